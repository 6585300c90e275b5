//! The formats that a stream reads, in the order in which they are tried.

use super::lines::as_text;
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
    gnss::GPX,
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
    is_ros: false,
};

/// What to tell a user whose file starts so, if it is of a kind that is often taken for a log.
pub(super) fn foreign(start: &[u8]) -> Option<&'static str> {
    let text = as_text(start);
    let text = text.trim_ascii_start();
    let has =
        |part: &str| memchr::memmem::find(&text[..text.len().min(1024)], part.as_bytes()).is_some();
    Some(match (start, text) {
        (_, [b'<', ..]) if has("<kml") => "is KML, which is for maps; give the track as GPX or CSV",
        (_, [b'{', ..]) if has("\"Feature") => {
            "is GeoJSON, which is for maps; give the track as GPX or CSV"
        }
        (_, [b'F', b'M', b'T', b',', ..]) => {
            "is an ArduPilot log as text; give the `.bin` that it was made from"
        }
        // Microseconds since 1970, and the first byte of a packet.
        ([0, 4..=7, _, _, _, _, _, _, 0xfd | 0xfe, ..], _) => {
            "is MAVLink telemetry; give the autopilot's own log, a `.ulg` or a `.bin`"
        }
        _ if has("RINEX VERSION / TYPE") => {
            "is RINEX, which has no positions; solve it with RTKLIB, and give the `.pos`"
        }
        _ => return None,
    })
}
