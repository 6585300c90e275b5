//! The logs of PX4 and ArduPilot. Both describe their own messages, as named fields packed end to end.

#[cfg(feature = "dataflash")]
pub mod dataflash;
#[cfg(feature = "dataflash")]
mod dataflash_sensors;
mod fields;
#[cfg(feature = "ulog")]
pub mod ulog;
#[cfg(feature = "ulog")]
mod ulog_formats;
#[cfg(feature = "ulog")]
mod ulog_sensors;
