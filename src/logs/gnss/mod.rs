//! What satellite receivers and their software write (feature `gnss`).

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
    split: false,
};
