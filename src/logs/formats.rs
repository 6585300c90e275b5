//! The formats that a stream reads, in the order in which they are tried.

use super::stream::source::Format;
use super::{binary, gnss, tables};

/// Containers with a magic number come first. A row stands here even when its feature is off, so
/// that the message can name the feature.
pub(super) const FORMATS: &[Format] = &[
    binary::ULOG,
    binary::DATAFLASH,
    binary::ROS_BAG,
    binary::MCAP,
    binary::DB3,
    binary::PACKED_BAG,
    gnss::RTKLIB,
    gnss::RECEIVER,
];

/// What is of no other format is tried as a table.
pub(super) const TABLE: Format = Format {
    name: "CSV",
    feature: "logs",
    sniff: |_| true,
    open: Some(tables::open),
    ordered: true,
    split: false,
};
