//! ROS bags in their three containers, which hold the same messages.

#[cfg(feature = "rosbag")]
pub mod bag;
mod chunks;
#[cfg(feature = "db3")]
pub mod db3;
#[cfg(feature = "mcap")]
pub mod mcap;
mod message;
#[cfg(any(feature = "mcap", feature = "db3"))]
pub mod packed;
mod topics;
mod unpack;
