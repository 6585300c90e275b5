//! The binary logs of autopilots and of ROS.

// The formats share their parts, and none uses them all.
#![cfg_attr(
    not(all(
        feature = "rosbag",
        feature = "mcap",
        feature = "db3",
        feature = "ulog",
        feature = "dataflash"
    )),
    allow(dead_code)
)]

#[cfg(any(feature = "ulog", feature = "dataflash"))]
mod autopilot;
#[cfg(any(feature = "rosbag", feature = "mcap", feature = "db3"))]
mod ros;
mod window;

use super::stream::source::{Format, Open};

/// `Some($open)` if one of the features is on.
macro_rules! with {
    ($($feature:literal)|+, $open:path) => {{
        #[cfg(any($(feature = $feature),+))]
        let open: Option<Open> = Some($open);
        #[cfg(not(any($(feature = $feature),+)))]
        let open: Option<Open> = None;
        open
    }};
}

const MCAP_MAGIC: &[u8] = b"\x89MCAP0\r\n";
const ZSTD_MAGIC: &[u8] = b"\x28\xb5\x2f\xfd";

pub(super) const ULOG: Format = Format {
    name: "PX4 ULog",
    feature: "ulog",
    sniff: |start| start.starts_with(b"ULog\x01\x12\x35"),
    open: with!("ulog", autopilot::ulog::open),
    ordered: false,
    is_ros: false,
};

pub(super) const DATAFLASH: Format = Format {
    name: "ArduPilot DataFlash",
    feature: "dataflash",
    sniff: |start| start.starts_with(b"\xa3\x95\x80"),
    open: with!("dataflash", autopilot::dataflash::open),
    ordered: false,
    is_ros: false,
};

pub(super) const ROS_BAG: Format = Format {
    name: "ROS 1 bag",
    feature: "rosbag",
    sniff: |start| start.starts_with(b"#ROSBAG V"),
    open: with!("rosbag", ros::bag::open),
    ordered: false,
    is_ros: true,
};

pub(super) const MCAP: Format = Format {
    name: "ROS bag in MCAP",
    feature: "mcap",
    sniff: |start| start.starts_with(MCAP_MAGIC),
    open: with!("mcap", ros::mcap::open),
    ..ROS_BAG
};

pub(super) const DB3: Format = Format {
    name: "ROS 2 bag in SQLite",
    feature: "db3",
    sniff: |start| start.starts_with(b"SQLite format 3\0"),
    open: with!("db3", ros::db3::open),
    ..ROS_BAG
};

pub(super) const PACKED_BAG: Format = Format {
    name: "compressed ROS 2 bag",
    feature: "mcap",
    sniff: |start| start.starts_with(ZSTD_MAGIC),
    open: with!("mcap" | "db3", ros::packed::open),
    ..ROS_BAG
};
