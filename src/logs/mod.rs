//! Sensor logs in, trajectories out (feature `logs`).
//!
//! A [`Recording`] merges any mix of logs into one [`Stream`] of [`Sample`]s, in the order of time.
//! Tables of text need only this feature. The other formats have one each: `gnss` (RTKLIB, NMEA, UBX
//! and GPX), `ulog`, `dataflash`, `rosbag`, `mcap`, `db3` and `zip`.
//!
//! A [`Reader`] streams [`Record`]s from a table of text, as loggers and spreadsheets write them. It
//! finds the encoding, the separator, the header and the units by itself, and converts to SI units
//! and radians. What it cannot know goes in [`Options`]; it refuses rather than guesses.
//!
//! ```
//! use eqf::logs::{Imu, Options, Reader};
//!
//! let text = "Bench test\n\
//!     Time (ms);Gyro X (°/s);Gyro Y (°/s);Gyro Z (°/s);Ax [g];Ay [g];Az [g]\n\
//!     10;0;0;180;0;0;1,0\n";
//! let mut log = Reader::<Imu>::new("bench.csv", text.as_bytes(), &Options::new())?;
//! let sample = log.next().unwrap()?;
//! assert_eq!(sample.time.to_string(), "0.010");
//! assert_eq!(sample.gyro.unwrap().z, std::f64::consts::PI);
//! assert_eq!(sample.accel.unwrap().z, 9.80665);
//! # Ok::<(), eqf::logs::Error>(())
//! ```
//!
//! [`CsvWriter`] and [`TumWriter`] write estimates, and an [`Output`] replaces its file only when the
//! run has succeeded.

mod binary;
mod clock;
mod columns;
mod dialect;
mod error;
mod field;
mod formats;
mod gnss;
mod header;
mod lines;
mod number;
mod options;
mod output;
mod plausibility;
mod reader;
mod recording;
mod records;
mod row;
mod rows;
mod stamp;
mod stream;
mod table;
mod tables;
mod timing;
mod unit;
mod writer;

pub use clock::Clock;
pub use error::{Error, ErrorKind, Warning, WarningKind};
pub use field::Field;
pub use options::Options;
pub use output::Output;
pub use reader::Reader;
pub use recording::{Channel, READ_AHEAD, Recording, Stream};
pub use records::{
    Attitude, Beacon, CameraPose, Feature, Imu, Odometry, PlanarPosition, PlanarStep, Position,
    Range, Sighting,
};
pub use row::{Record, Row};
pub use stamp::Stamp;
pub use stream::{
    Fix, FixStatus, Height, Inertial, Location, MAX_CHANNELS, Magnetic, Pose, Pressure, Reading,
    Sample, SensorKind, Wheels,
};
pub use timing::Summary;
pub use unit::{Quantity, Unit};
pub use writer::{CsvWriter, TumWriter};

/// The most bytes in a row of a log.
pub const MAX_LINE_BYTES: usize = 256 * 1024;
/// The most columns in a log.
pub const MAX_COLUMNS: usize = 4096;
/// The table must start within this many lines.
pub const MAX_PREAMBLE_LINES: u64 = 1000;
