//! Logs that are cut off, damaged, or made to exhaust their reader.

use std::sync::LazyLock;

use eqf::logs::{ErrorKind, Sample, SensorKind, WarningKind};
use proptest::prelude::*;
use proptest::sample::Index;

use super::write::ros::{Bag, Codec, Message, bag_chunk, mcap_chunk, mcap_record};
use super::write::{FORMATS, Format, drive, imu};
use super::{Read, config, log, read};
use crate::support::assert_says;

/// The messages in a chunk, and about those in two pages of a database.
const CHUNK: usize = 25;

/// A format's log, and its samples.
type Clean = (Format, Vec<u8>, Vec<Sample>);

static CLEAN: LazyLock<Vec<Clean>> = LazyLock::new(|| {
    let clean = |format| {
        let bytes = drive(format, 200, CHUNK);
        let samples = read(log(&bytes)).unwrap().samples;
        (format, bytes, samples)
    };
    FORMATS.map(clean).into()
});

/// How many of the clean samples were lost, and how many others were given.
fn lost_and_false(read: &Read, clean: &[Sample]) -> (usize, usize) {
    let is_in = |sample: &Sample, samples: &[Sample]| {
        samples.iter().any(|other| other.time == sample.time && other.reading == sample.reading)
    };
    let true_ones = read.samples.iter().filter(|sample| is_in(sample, clean)).count();
    (clean.len().saturating_sub(true_ones), read.samples.len() - true_ones)
}

proptest! {
    #![proptest_config(config(200))]

    /// Bytes anywhere are overwritten, lost or added.
    #[test]
    fn no_damage_makes_a_reader_panic(
        edits in prop::collection::vec(
            (any::<Index>(), 0..9_usize, prop::collection::vec(prop_oneof![Just(0), Just(255), any::<u8>()], 8), 0..4),
            1..4,
        ),
    ) {
        let packed = Codec::Zstd.pack(&CLEAN[5].1);
        for clean in CLEAN.iter().map(|(_, bytes, _)| bytes).chain([&packed]) {
            let mut bytes = clean.clone();
            for (at, count, new, how) in &edits {
                // The definitions are a small part of a log, and get a larger part of the damage.
                let at = at.index(if *how == 0 { 800 } else { bytes.len() - 8 });
                bytes.splice(at..at + count, new[..if *how == 1 { 4 } else { *count }].iter().copied());
            }
            let strict = read(log(&bytes));
            let lenient = read(log(&bytes).skip_damage());
            if let Ok(strict) = strict {
                prop_assert_eq!(strict.samples, lenient.unwrap().samples);
            } else if let Ok(lenient) = lenient {
                prop_assert!(lenient.skipped > 0);
            }
        }
    }
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn a_log_that_is_cut_off_gives_what_it_has(share in 0.3..0.9) {
        for (format, bytes, clean) in &*CLEAN {
            let cut = (bytes.len() as f64 * share) as usize;
            let read = read(log(&bytes[..cut])).unwrap();
            let (lost, false_ones) = lost_and_false(&read, clean);
            prop_assert_eq!(false_ones, 0, "{:?}", format);
            prop_assert!(lost as f64 <= (1.0 - share) * 210.0 + 2.0 * CHUNK as f64, "{format:?}: {lost}");
            // An autopilot's log may end after any message.
            let warned = read.said(WarningKind::CutOff).lines().count();
            prop_assert!(warned == 1 || warned == 0 && matches!(format, Format::Ulog | Format::DataFlash));
        }
    }

    #[test]
    fn a_bad_sector_is_refused_with_its_place_or_skipped(
        share in 0.3..0.8,
        sector in prop::collection::vec(any::<u8>(), 512),
    ) {
        for (format, bytes, clean) in &*CLEAN {
            let (mut bytes, at) = (bytes.clone(), (bytes.len() as f64 * share) as usize);
            // Where a page starts, since SQLite cannot know of damage to values alone.
            let at = if *format == Format::Db3 { at / 4096 * 4096 } else { at };
            bytes[at..at + 512].copy_from_slice(&sector);
            let error = read(log(&bytes)).unwrap_err();
            prop_assert!(matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Limit), "{error}");
            match error.byte() {
                Some(byte) => prop_assert!(byte.abs_diff(at as u64) < 10_000, "{format:?}: {error}"),
                None => assert_says(&error, &["log, row "]),
            }
            let read = read(log(&bytes).skip_damage()).unwrap();
            let (lost, false_ones) = lost_and_false(&read, clean);
            prop_assert!(lost <= 2 * CHUNK && false_ones == 0, "{format:?}: {lost}, {false_ones}");
            assert_says(read.said(WarningKind::Skipped), &[&format!("skipped {} ", read.skipped)]);
        }
    }
}

#[test]
fn a_tail_that_was_never_written_is_a_cut_off_end() {
    for (format, bytes, clean) in CLEAN.iter().filter(|(format, ..)| *format != Format::Db3) {
        for blank in [0, 0xff] {
            let bytes = [&bytes[..bytes.len() * 3 / 4], &[blank; 20_000]].concat();
            let read = read(log(bytes)).unwrap_or_else(|error| panic!("{format:?}: {error}"));
            let (lost, false_ones) = lost_and_false(&read, clean);
            assert!(lost < 53 + CHUNK && false_ones == 0, "{format:?}: {lost}, {false_ones}");
            assert_eq!((read.warnings.len(), read.warnings[0].kind()), (1, WarningKind::CutOff));
        }
    }
}

fn find(bytes: &[u8], part: &[u8]) -> usize {
    bytes.windows(part.len()).position(|window| window == part).unwrap()
}

#[test]
fn a_bag_whose_recorder_was_killed_gives_its_last_chunk() {
    for codec in [Codec::None, Codec::Lz4] {
        let mut bytes = drive(Format::Ros1(codec), 20, CHUNK);
        // The index's place and the chunk's lengths are still zero, and nothing follows the chunk.
        let (index, size) = (find(&bytes, b"index_pos=") + 10, find(&bytes, b"size=") + 5);
        let length = u32::from_le_bytes(bytes[size + 4..size + 8].try_into().unwrap());
        bytes.truncate(size + 8 + length as usize);
        bytes[index..index + 8].fill(0);
        bytes[size..size + 8].fill(0);
        let read = read(log(bytes)).unwrap();
        assert_eq!((read.samples.len(), read.said(WarningKind::CutOff).lines().count()), (21, 1));
    }
}

#[test]
fn the_index_makes_up_for_a_damaged_first_chunk() {
    for (format, magic) in
        [(Format::Ros1(Codec::Bz2), &b"BZh"[..]), (Format::Mcap(Codec::None), b"/imu")]
    {
        let mut bytes = drive(format, 200, CHUNK);
        let at = find(&bytes, magic) + 200;
        bytes[at] ^= 1;
        assert_says(read(log(&bytes)).unwrap_err(), &["log, byte ", "the chunk"]);
        let read = read(log(&bytes).skip_damage()).unwrap();
        assert_eq!((read.samples.len(), read.skipped), (210 - CHUNK, 1));
    }
}

#[test]
fn a_wrong_length_is_not_taken_for_the_end() {
    let mut bytes = drive(Format::Ros1(Codec::None), 200, CHUNK);
    let length = find(&bytes, b"time=") + 13;
    bytes[length + 2] = 0x7f;
    assert_eq!(read(log(&bytes)).unwrap_err().kind(), ErrorKind::Damaged);
    assert_eq!(read(log(&bytes).skip_damage()).unwrap().of(SensorKind::Imu).len(), 199);
}

#[test]
fn lengths_are_not_trusted() {
    let bag = |record: Vec<u8>| [Bag::default().write(Format::Ros1(Codec::None)), record].concat();
    let mcap = |record: Vec<u8>| [b"\x89MCAP0\r\n".to_vec(), record].concat();
    let zeros = Codec::Bz2.pack(&vec![0; 1 << 20]);
    let mut huge = mcap_record(5, &[&[0; 22]]);
    huge[1..9].fill(0xfe);
    let mut long = Bag::default();
    long.add("/imu", Message::new("sensor_msgs/Imu", 1, &[&[0.0; 9000]]));
    let mut short = Bag::default();
    short.add("/imu", Message::new("sensor_msgs/Imu", 1, &[&imu(0)]));
    for (bytes, says) in [
        (bag(bag_chunk(Codec::Bz2, 4_000_000_000, &zeros)), "limit of 256 MiB"),
        (bag(bag_chunk(Codec::Bz2, 200_000_000, &zeros)), "10,000 times"),
        (bag(bag_chunk(Codec::Bz2, 100, &zeros.repeat(1000))), "its stated size"),
        (mcap(huge), "limit of 256 MiB"),
        (mcap(mcap_chunk(Codec::Lz4, &mcap_chunk(Codec::Lz4, &[]))), "a chunk holds a chunk"),
        (long.write(Format::Mcap(Codec::Lz4)), "limit of 64 KiB"),
        (long.write(Format::Db3), "limit of 64 KiB"),
        (short.write(Format::Db3), "row 1: a message of `/imu` does not fit its type"),
    ] {
        let recording = log(bytes);
        let memory =
            allocation_counter::measure(|| assert_says(read(recording).unwrap_err(), &[says]));
        assert!(memory.bytes_max < 4 << 20, "{says}: {}", memory.bytes_max);
    }
}
