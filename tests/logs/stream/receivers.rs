//! NMEA, UBX and RTKLIB's solutions.

use approx::assert_abs_diff_eq;
use eqf::logs::FixStatus::*;
use eqf::logs::{Clock, ErrorKind, Height, Location, WarningKind};
use eqf::nalgebra::{Vector2, Vector3};
use proptest::prelude::*;
use proptest::sample::Index;

use super::write::text::*;
use super::{assert_accuracy, config, log, place, read};
use crate::support::assert_says;

fn latitude(k: u32) -> f64 {
    48.0 + f64::from(k) * 1e-5
}

/// Both protocols at 5 Hz.
fn mixed(epochs: u32) -> Vec<u8> {
    let epoch = |k| [ubx_epoch(200 * k, latitude(k)), nmea_epoch(200 * k, latitude(k)).into()];
    (0..epochs).flat_map(epoch).flatten().collect()
}

#[test]
fn the_sentences_of_an_epoch_are_one_fix() {
    let text = rmc("120000.50", 48.25, "070124")
        + &gga("120000.50", 48.25, 4)
        + &sentence("GNGSV,1,1,00")
        + &sentence("PGRMC,A,218.8,100,,,,,,A,3,1,2,4,30")
        + &sentence("GNGLL,4815.0,N,01130.0,W,120000.50,A,D")
        + &sentence("GNGST,120000.50,9,9,9,9,0.02,0.01,0.03");
    let read = read(log(text)).unwrap();
    assert_eq!((read.clock, read.millis(SUNDAY)), (Clock::Utc, vec![43_200_500]));
    let fix = read.fixes()[0];
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!((fix.status, fix.satellites, fix.hdop), (RtkFixed, Some(12), Some(0.75)));
    assert_eq!((fix.std(), fix.climb), (Some(Vector3::new(0.01, 0.02, 0.03)), None));
    assert_abs_diff_eq!(fix.ground_velocity.unwrap(), Vector2::new(2.5722, 4.4552), epsilon = 1e-4);
    assert_eq!(read.warnings, []);
}

#[test]
fn each_sentence_with_a_position_serves_alone() {
    for (body, height, above, status) in [
        ("GPGGA,000001,3330.0,S,07015.0,E,2,8,1,20,M,,M,,", 20.0, Height::Sea, Differential),
        ("GNGNS,000001,3330.0,S,07015.0,E,NFA,8,1,20,-5,,", 15.0, Height::Ellipsoid, RtkFloat),
        ("GPRMC,000001,A,3330.0,S,07015.0,E,,,,,", 0.0, Height::Missing, Unstated),
        ("GPGLL,3330.0,S,07015.0,E,000001,A,A", 0.0, Height::Missing, Single),
        (
            "PUBX,00,000001,3330.0,S,07015.0,E,9,G2,2,3,0,0,0,,1,1,1,4,0,0",
            9.0,
            Height::Ellipsoid,
            TwoD,
        ),
    ] {
        let read = read(log(sentence(body))).unwrap();
        let fix = read.fixes()[0];
        assert_eq!((place(&fix), fix.height, fix.status), ([-33.5, 70.25, height], above, status));
        assert_eq!((read.clock, read.millis(0)), (Clock::UtcOfDay, vec![1000]));
    }
}

#[test]
fn a_course_joins_its_epoch_whether_it_is_sent_first_or_last() {
    for leads in [true, false] {
        let epoch = |k: u32| {
            let course = sentence(&format!("GPVTG,90.0,T,,M,{k},N,0,K,A"));
            let fix = gga(&format!("00000{k}"), 48.0, 1);
            if leads { course + &fix } else { fix + &course }
        };
        let fixes = read(log((1..4).map(epoch).collect::<String>())).unwrap().fixes();
        let knots = fixes.iter().map(|fix| (fix.ground_velocity.unwrap().x / 0.5144).round());
        assert_eq!(knots.collect::<Vec<_>>(), [1.0, 2.0, 3.0]);
    }
}

#[test]
fn epochs_without_a_fix_are_counted_and_their_dates_are_not_believed() {
    let blank = sentence("GNRMC,,V,,,,,,,,,,N,V") + &sentence("GNGGA,,,,,,0,00,99.99,,,,,,");
    let text = blank.repeat(2)
        + &sentence("GPRMC,235947.00,V,4800.0,N,01130.0,W,,,050180,,,N")
        + &gga("000001.00", 48.0, 6)
        + &sentence("GPGGA,000002.00,0000.0,N,00000.0,E,1,00,,,M,,M,,")
        + &nmea_epoch(3000, 48.0);
    let read = read(log(text)).unwrap();
    assert_eq!(read.millis(SUNDAY), [3000]);
    assert_says(read.said(WarningKind::NoFix), &["line 1", "5 epochs with no fix"]);
}

#[test]
fn ubx_gives_velocity_accuracy_and_status() {
    let kinds = [[0, 0], [1, 1], [2, 1], [3, 0], [3, 1], [4, 3], [3, 0x43], [3, 0x83], [5, 1]];
    let epoch = |(k, status)| pvt(18_000 + 1000 * k, [2024, 1, 7, 0, 0, k, 0], 48.25, status);
    let read = read(log((0..).zip(kinds).flat_map(epoch).collect::<Vec<_>>())).unwrap();
    let statuses: Vec<_> = read.fixes().iter().map(|fix| fix.status).collect();
    assert_eq!(statuses, [TwoD, Single, Differential, RtkFloat, RtkFixed]);
    assert_eq!(read.millis(SUNDAY), [2000, 4000, 5000, 6000, 7000]);
    let fix = read.fixes()[1];
    assert_eq!((place(&fix), fix.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
    assert_eq!(fix.velocity(), Some(Vector3::new(4.0, 3.0, -0.5)));
    assert_eq!((fix.velocity_std, fix.satellites), (Some(Vector3::repeat(0.25)), Some(21)));
    assert_accuracy(&fix, 1.5, 2.5);
}

#[test]
fn the_packets_of_older_and_of_precise_receivers_are_joined() {
    let time = ints(&[19_000]);
    let coarse = ints(&[-115_000_000, 482_500_000, 547_500, 0]);
    let old = [
        packet(0x02, 28, &[(0, &time), (4, &coarse), (20, &ints(&[1500, 2500]))]),
        packet(0x12, 36, &[(0, &time), (4, &ints(&[300, 400, 50])), (28, &ints(&[25]))]),
        packet(0x06, 52, &[(0, &time), (8, &2296_u16.to_le_bytes()), (10, &[3, 15]), (47, &[7])]),
        packet(0x04, 18, &[(0, &time), (12, &[75])]),
    ];
    let plain = read(log(old.concat())).unwrap();
    let fix = plain.fixes()[0];
    assert_eq!((plain.millis(SUNDAY), place(&fix)), (vec![1000], [48.25, -11.5, 547.5]));
    assert_eq!((fix.status, fix.satellites, fix.hdop), (Differential, Some(7), Some(0.75)));
    assert_eq!(fix.velocity(), Some(Vector3::new(4.0, 3.0, -0.5)));
    assert_accuracy(&fix, 1.5, 2.5);

    let accuracies = ints(&[141, 100]);
    let fine =
        packet(0x14, 36, &[(4, &time), (8, &coarse), (24, &[255, 42, 3]), (28, &accuracies)]);
    let fixes = read(log([ubx_epoch(1000, 48.25), fine].concat())).unwrap().fixes();
    assert_eq!((fixes.len(), place(&fixes[0])), (1, [48.250_000_042, -11.500_000_001, 547.5003]));
    assert_accuracy(&fixes[0], 0.0141, 0.01);
}

#[test]
fn no_epoch_of_a_mixed_log_is_given_twice_or_lost() {
    // One protocol is sent ahead of the other, and each lacks some epochs.
    for (ubx_ahead, nmea_ahead) in [(0, 0), (2, 0), (0, 2)] {
        let mut bytes = Vec::new();
        for step in 0..102_u32 {
            let due = |ahead: u32| (step + ahead).checked_sub(2).filter(|k| *k < 100);
            let ubx = due(ubx_ahead).filter(|k| k % 7 != 3 || k % 5 == 0);
            bytes.extend(ubx.map_or(Vec::new(), |k| ubx_epoch(125 * k, latitude(k))));
            let nmea = due(nmea_ahead).filter(|k| k % 5 != 0);
            bytes.extend(nmea.map_or(String::new(), |k| nmea_epoch(125 * k, latitude(k))).bytes());
        }
        let read = read(log(bytes)).unwrap();
        assert_eq!((read.samples.len(), &read.warnings[..]), (100, &[][..]));
        for ((fix, millis), k) in read.fixes().iter().zip(read.millis(SUNDAY)).zip(0..) {
            assert_abs_diff_eq!(place(fix)[0], latitude(k), epsilon = 1e-9);
            let has_ubx = k % 7 != 3 || k % 5 == 0;
            assert_eq!(fix.climb.is_some(), has_ubx);
            assert_eq!(millis, i64::from(if has_ubx { 125 * k } else { 125 * k / 10 * 10 }));
        }
    }
}

#[test]
fn what_loggers_put_around_sentences_is_passed_over() {
    let text: String = (0..3).map(|k| nmea_epoch(1000 * k, latitude(k))).collect();
    let clean = read(log(&text)).unwrap().samples;
    let each = |change: fn(&str) -> String| text.lines().map(change).collect::<String>().into();
    let forms: [Vec<u8>; _] = [
        format!("47.25,M,,*61\r\n{}", text.trim_end()).into(),
        each(|line| format!("NMEA,{line},1704585600123\n")),
        each(|line| format!("# $5 each\r{line}\r\r")),
        each(|line| format!("{}\n", &line[..line.len() - 3])),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for bytes in forms {
        let read = read(log(bytes)).unwrap();
        assert_eq!((read.samples, read.warnings), (clean.clone(), vec![]));
    }
    let corrections =
        [&mixed(1)[..], &[0xd3, 0, 0x13, 0xb5, 0x62, 9, 9, 1, 0, b'$', 0, 1, 2]].concat();
    let read = read(log([corrections, ubx_epoch(200, 48.0)].concat())).unwrap();
    assert_eq!(read.samples.len(), 2);
    assert_says(read.said(WarningKind::Channel), &["of neither NMEA nor UBX"]);
}

#[test]
fn a_malformed_sentence_is_refused_unless_another_has_the_position() {
    let bad = sentence("GNGLL,4800.0,N,-1130.0,W,000001.00,A,A");
    let both = read(log(bad.clone() + &gga("000001.00", 48.0, 1))).unwrap();
    assert_eq!(place(&both.fixes()[0])[1], -11.5);
    assert_says(both.said(WarningKind::Column), &["line 1", "1 sentence with a malformed field"]);
    assert_says(read(log(gga("000000.00", 48.0, 1) + &bad)).unwrap_err(), &["line 2", "`GNGLL`"]);
}

#[test]
fn what_cannot_give_wgs_84_positions_says_so() {
    let text = sentence("GPDTM,999,,0.08,N,0.07,E,-47.7,W84") + &gga("000001", 48.0, 1);
    assert_says(read(log(text)).unwrap_err(), &["line 1", "datum `999`"]);
    assert_says(read(log(packet(0x35, 800, &[]))).unwrap_err(), &["must first be solved"]);
    let long = gga("000001", 48.0, 1) + "$GPGGA," + &"1".repeat(100_000);
    assert_says(read(log(long)).unwrap_err(), &["line 2", "limit of 1,024 bytes"]);
    let long = [ubx_epoch(0, 48.0), packet(0x35, 20_000, &[])].concat();
    assert_says(read(log(long)).unwrap_err(), &["byte 100", "limit of 16 KiB"]);
}

#[test]
fn any_wrong_byte_is_refused_with_its_place_or_skipped() {
    let packets: Vec<u8> = (0..3).flat_map(|k| ubx_epoch(200 * k, 48.0)).collect();
    let lines: Vec<u8> =
        (0..3).flat_map(|k| gga(&format!("00000{k}"), 48.0, 1).into_bytes()).collect();
    for (clean, end) in [(packets, 0), (lines, 2)] {
        let length = clean.len() / 3;
        for at in length..2 * length - end {
            let mut bytes = clean.clone();
            bytes[at] ^= 0x04;
            let error = read(log(&bytes)).expect_err(&format!("byte {at}"));
            assert_eq!(error.kind(), ErrorKind::Damaged);
            assert_eq!(error.byte().or(error.line()), Some(if end == 0 { 100 } else { 2 }));
            let read = read(log(&bytes).skip_damage()).unwrap();
            assert_eq!((read.samples.len(), read.skipped), (2, 1), "byte {at}");
        }
    }
}

#[test]
fn a_log_that_is_cut_anywhere_gives_its_whole_epochs() {
    let (bytes, whole) = (mixed(3), mixed(2).len());
    for cut in whole + 1..bytes.len() {
        for blank in [0, 200] {
            let read = read(log([&bytes[..cut], &vec![0; blank]].concat())).unwrap();
            assert_eq!(read.samples.len(), if cut < whole + 100 { 2 } else { 3 }, "{cut}");
            if (whole + 2..whole + 100).contains(&cut) {
                assert_says(read.said(WarningKind::CutOff), &[&format!("byte {whole}")]);
            }
        }
    }
}

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn damage_gives_no_false_fix(at: Index, lost in 0..300_usize, added: Vec<u8>) {
        let mut bytes = mixed(20);
        let at = 300 + at.index(bytes.len() - 600);
        bytes.splice(at..at + lost, added);
        let read = read(log(bytes).skip_damage()).unwrap();
        prop_assert!(read.samples.len() >= 18);
        for (fix, millis) in read.fixes().iter().zip(read.millis(SUNDAY)) {
            prop_assert!((place(fix)[0] - latitude(millis as u32 / 200)).abs() < 1e-9);
        }
    }

    /// The checksums are right, so every value reaches the arithmetic.
    #[test]
    fn no_content_makes_the_reader_panic(
        packets in prop::collection::vec((0..33_u8, prop::collection::vec(any::<u8>(), 92)), 1..40),
        fields in "(,(|A|N|-1|60|1e300|999999999|235960.9|311279|4800.0,N,01130.0,W)){1,14}",
    ) {
        let packets = packets.iter().flat_map(|(id, bytes)| packet(*id, 92, &[(0, bytes)]));
        let sentences = ["GPGGA", "GPRMC", "GPZDA", "GPGLL", "PUBX,00"].map(|name| sentence(&(name.to_owned() + &fields)));
        let bytes: Vec<u8> = mixed(1).into_iter().chain(packets).chain(sentences.concat().bytes()).collect();
        let read = read(log(bytes).skip_damage()).unwrap();
        prop_assert!(read.fixes().iter().all(|fix| place(fix)[0].abs() <= 90.0));
    }
}

#[test]
fn every_form_of_rtklib_solution_is_the_same_fix() {
    let rest = "Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio";
    let degrees = format!("latitude(deg) longitude(deg) height(m) {rest}");
    let tail = "2 9 0.0200 0.0100 0.0300 0.0000 0.0000 0.0000 0.00 0.0";
    let row = format!("0.000000000 -90.000000000 100.0000 {tail}");
    // At this place east is x, north is z, and up is −y.
    let ecef = "0.0000 -6378237.0000 0.0000 2 9 0.0100 0.0300 0.0200 0.0000 0.0000 0.0000 0.00 0.0";
    for (text, clock, millis) in [
        (format!("% GPST {degrees}\n2024/01/07 00:00:18.250 {row}\n"), Clock::Gps, 18_250),
        (format!("% UTC {degrees}\n2024/01/07 00:00:00.250 {row}\n"), Clock::Utc, 250),
        (format!("% JST {degrees}\n2024/01/07 09:00:00.250 {row}\n"), Clock::Utc, 250),
        (format!("%GPST {degrees}\n2296 18.250 {row}\n").replace(' ', ","), Clock::Gps, 18_250),
        (format!("2296 18.250 {row}\n"), Clock::Unstated, 18_250),
        (
            format!("% GPST x-ecef(m) y-ecef(m) z-ecef(m) {rest}\n2296 18.250 {ecef}\n"),
            Clock::Gps,
            18_250,
        ),
        (
            format!(
                "% GPST latitude(d'\") longitude(d'\") height(m) {rest}\n\
                 2296 18.250 0 00 00.00000 -89 59 60.00000 100.0000 {tail}\n"
            ),
            Clock::Gps,
            18_250,
        ),
    ] {
        let read = read(log(&text)).unwrap_or_else(|error| panic!("{text}{error}"));
        assert_eq!((read.clock, read.millis(SUNDAY)), (clock, vec![millis]), "{text}");
        let fix = read.fixes()[0];
        assert_abs_diff_eq!(place(&fix)[..], [0.0, -90.0, 100.0], epsilon = 1e-6);
        assert_abs_diff_eq!(fix.std().unwrap(), Vector3::new(0.01, 0.02, 0.03), epsilon = 1e-9);
        assert_eq!(
            (fix.status, fix.satellites, fix.height),
            (RtkFloat, Some(9), Height::Ellipsoid)
        );
    }
    let baseline =
        format!("% GPST e-baseline(m) n-baseline(m) u-baseline(m) {rest}\n2296 1 1 2 3 {tail}");
    let position = read(log(baseline)).unwrap().fixes()[0].position;
    assert_eq!(position, Location::Local(Vector3::new(1.0, 2.0, 3.0)));
    let sea =
        format!("% (lat/lon/height=WGS84/geodetic,Q=1:fix)\n{POS_HEADER}{}", pos_epoch(0, 48.0));
    assert_eq!(read(log(sea)).unwrap().fixes()[0].height, Height::Sea);
}

#[test]
fn a_bad_solution_is_refused_with_its_place_or_skipped() {
    let rows = [0, 1, 2].map(|k| pos_epoch(1000 * k, 48.0));
    let bad = [POS_HEADER, &rows[0], &rows[1].replace("547.5", "5x7.5"), &rows[2]].concat();
    assert_says(read(log(&bad)).unwrap_err(), &["line 3, column 5", "`5x7.5000`"]);
    let skipped = read(log(&bad).skip_damage()).unwrap();
    assert_eq!((skipped.millis(SUNDAY), skipped.skipped), (vec![18_000, 20_000], 1));
    let cut = read(log([POS_HEADER, &rows[0], &rows[1][..50]].concat())).unwrap();
    assert_says(cut.said(WarningKind::CutOff), &["line 3"]);
}
