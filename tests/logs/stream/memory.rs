//! Memory does not grow with a log's length. The benchmark measures it for every format.

use eqf::logs::{READ_AHEAD, Recording};

use super::log;
use super::write::ros::Codec;
use super::write::text::{imu_table, nmea_epoch};
use super::write::{Format, drive};

#[test]
fn a_streams_memory_does_not_grow() {
    let text = |samples| {
        let nmea: String = (0..samples / 20).map(|k| nmea_epoch(200 * k, 48.0)).collect();
        log(imu_table("time (UTC)", super::write::text::SUNDAY, samples)).bytes("gnss", nmea)
    };
    let writers: [&dyn Fn(u32) -> Recording; _] =
        [&text, &|samples| log(drive(Format::Ulog, samples, 0)), &|samples| {
            log(drive(Format::Mcap(Codec::None), samples, 500))
        }];
    for write in writers {
        let peak = |samples: u32| {
            let recording = write(samples);
            let measured = allocation_counter::measure(|| {
                let count = recording.stream().unwrap().map(Result::unwrap).count();
                assert_eq!(count as u32, samples + samples / 20);
            });
            measured.bytes_max
        };
        let short = READ_AHEAD as u32 / 16 * 20;
        assert!(peak(3 * short) < peak(short) + 4096);
    }
}
