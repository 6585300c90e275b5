//! What satellite receivers and their software write (feature `gnss`).

mod frames;
#[cfg(feature = "gnss")]
mod gpx;
#[cfg(feature = "gnss")]
mod receiver;
#[cfg(feature = "gnss")]
mod rtklib;
mod sniff;

use super::stream::source::Format;

pub(super) const RTKLIB: Format = Format {
    name: "RTKLIB",
    feature: "gnss",
    sniff: sniff::is_rtklib,
    open: cfg_select! { feature = "gnss" => Some(rtklib::open), _ => None },
    ordered: true,
    is_ros: false,
};

pub(super) const RECEIVER: Format = Format {
    name: "NMEA or UBX",
    sniff: sniff::is_receiver,
    open: cfg_select! { feature = "gnss" => Some(receiver::open), _ => None },
    ..RTKLIB
};

pub(super) const GPX: Format = Format {
    name: "GPX",
    sniff: sniff::is_gpx,
    open: cfg_select! { feature = "gnss" => Some(gpx::open), _ => None },
    ..RTKLIB
};
