//! Writes logs, by the formats' specifications. The benchmark of reading uses these too.

pub mod autopilot;
pub mod ros;
pub mod text;

use autopilot::{DataFlash, Ulog};
use ros::{Bag, Codec, Message};

/// A container, and how its chunks are compressed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Ulog,
    DataFlash,
    Ros1(Codec),
    Mcap(Codec),
    Db3,
}

pub const FORMATS: [Format; 9] = [
    Format::Ulog,
    Format::DataFlash,
    Format::Ros1(Codec::None),
    Format::Ros1(Codec::Lz4),
    Format::Ros1(Codec::Bz2),
    Format::Mcap(Codec::None),
    Format::Mcap(Codec::Lz4),
    Format::Mcap(Codec::Zstd),
    Format::Db3,
];

/// In microseconds.
pub fn time(k: u32) -> u64 {
    1_000_000 + 10_000 * u64::from(k)
}

/// The rates and forces of sample `k`, whose last bits are noise, as a sensor's are.
pub fn imu(k: u32) -> [f64; 6] {
    let noise = |axis: u32| f64::from((6 * k + axis).wrapping_mul(2_654_435_761) >> 22) / 65_536.0;
    [noise(0), -noise(1), noise(2), 0.5 + noise(3), -1.5 + noise(4), 9.75 + noise(5)]
}

/// `samples` of an IMU at 100 Hz, with a fix after every twentieth, in chunks of `chunk` messages.
pub fn drive(format: Format, samples: u32, chunk: usize) -> Vec<u8> {
    let (mut ulog, mut flash, mut bag) = (Ulog::px4(), DataFlash::ardupilot(), Bag::default());
    bag.chunk = chunk;
    for k in 0..samples {
        let (micros, values) = (time(k), imu(k));
        let (nanos, latitude) = (micros as i64 * 1000, 48.0 + f64::from(k / 20) * 1e-6);
        let has_fix = k % 20 == 0;
        match format {
            Format::Ulog => {
                ulog.imu(micros, values);
                has_fix.then(|| ulog.fix(micros, latitude, 3.0));
            }
            Format::DataFlash => {
                flash.imu(micros, 0, values);
                has_fix.then(|| flash.fix(micros, 0, latitude, 3.0));
            }
            _ => {
                bag.add("/imu", Message::imu(nanos, values));
                has_fix.then(|| bag.add("/fix", Message::fix(nanos, latitude, 0)));
            }
        }
    }
    match format {
        Format::Ulog => ulog.bytes,
        Format::DataFlash => flash.bytes,
        ros => bag.write(ros),
    }
}
