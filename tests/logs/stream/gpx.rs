//! Tracks in GPX.

use approx::assert_abs_diff_eq;
use eqf::logs::{Clock, ErrorKind, FixStatus, Height, WarningKind};
use eqf::nalgebra::Vector2;
use proptest::prelude::*;
use proptest::sample::Index;

use super::write::text::{GPX_END, GPX_START, gpx_point};
use super::{config, log, place, read};
use crate::support::assert_says;

const TRACK: &str = r#"<?xml version="1.0" encoding="ISO-8859-1"?>
<gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">
<time>2030-01-01T00:00:00Z</time><wpt lat="1" lon="2"><time>2024-01-01T00:00:00Z</time></wpt>
<trk><name>Café & back</name><trkseg>
  <trkpt lon='-11.5' lat='48.25'>
    <ele> 500.5 </ele><time>2024-01-01T01:00:00.25+01:00</time><course>90</course><speed>2</speed>
    <geoidheight>47</geoidheight><fix>dgps</fix><sat>9</sat><hdop>0.8</hdop>
    <extensions><x:time>soon</x:time></extensions>
  </trkpt>
  <!-- <trkpt lat="5" lon="5"/> -->
  <trkpt lat="48.25" lon="-11.5"><time>2024-01-01T00:00:01Z</time><fix>none</fix></trkpt>
</trkseg><trkseg>
  <trkpt lat="48.5" lon="-11.5"><ele/><time><![CDATA[2024-01-01T00:00:02Z]]></time></trkpt>
</trkseg></trk></gpx>"#;

fn track(points: u32) -> String {
    let points = (0..points).map(|k| gpx_point(1000 * k, 48.0 + f64::from(k) / 64.0));
    format!("{GPX_START}{}{GPX_END}", String::from_iter(points))
}

#[test]
fn the_points_of_a_track_are_fixes_in_any_encoding() {
    let latin: Vec<u8> = TRACK.chars().map(|c| c as u8).collect();
    let wide = "\u{feff}".encode_utf16().chain(TRACK.encode_utf16()).flat_map(u16::to_le_bytes);
    for bytes in [TRACK.into(), latin, wide.collect(), TRACK.replace('\n', "").into()] {
        let read = read(log(bytes)).unwrap();
        assert_eq!((read.clock, read.millis(1_704_067_200)), (Clock::Utc, vec![250, 2000]));
        let [first, last] = read.fixes()[..] else { unreachable!() };
        assert_eq!((place(&first), first.height), ([48.25, -11.5, 547.5], Height::Ellipsoid));
        assert_eq!(first.status, FixStatus::Differential);
        assert_eq!((first.satellites, first.hdop), (Some(9), Some(0.8)));
        assert_abs_diff_eq!(first.ground_velocity.unwrap(), Vector2::x() * 2.0, epsilon = 1e-12);
        assert_eq!((place(&last), last.height), ([48.5, -11.5, 0.0], Height::Missing));
        assert_eq!((read.warnings.len(), read.warnings[0].kind()), (1, WarningKind::NoFix));
    }
}

#[test]
fn a_bad_point_is_refused_with_its_place_or_skipped() {
    let (clean, point) = (track(3), gpx_point(1000, 48.015_625));
    let at = clean.find(&point).unwrap();
    for (old, new, says) in [
        ("520", "5x0", "`5x0` is not a number"),
        ("lat=", "alt=", "lacks `lat`"),
        ("48.0", "98.0", "no place on the Earth"),
        ("time>", "name>", "has no time"),
        ("T00", "T99", "is not a time"),
        ("</ele>", "</elf>", "no XML"),
    ] {
        let text = clean.replace(&point, &point.replace(old, new));
        let error = read(log(&text)).unwrap_err();
        assert_says(&error, &[says]);
        assert!((at..at + point.len()).contains(&(error.byte().unwrap() as usize)), "{error}");
        let read = read(log(&text).skip_damage()).unwrap();
        assert_eq!((read.samples.len(), read.skipped), (2, 1));
    }
}

#[test]
fn a_track_that_is_cut_anywhere_gives_its_whole_points() {
    let text = track(3);
    for cut in (GPX_START.len()..text.len() - 1).map(|length| &text[..length]) {
        let read = read(log(cut)).unwrap();
        assert_eq!(read.samples.len(), cut.matches("</trkpt>").count(), "{cut}");
        assert_eq!(read.said(WarningKind::CutOff).lines().count(), 1, "{cut}");
    }
}

#[test]
fn nesting_and_length_are_limited() {
    for endless in ["<a>", "text"] {
        let error = read(log(GPX_START.to_owned() + &endless.repeat(100_000))).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit);
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn no_damage_makes_the_reader_panic(edits in prop::collection::vec(any::<(Index, u8)>(), 1..6)) {
        let mut bytes = TRACK.as_bytes().to_vec();
        edits.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        if let Ok(strict) = read(log(&bytes)) {
            prop_assert_eq!(strict.samples, read(log(&bytes).skip_damage()).unwrap().samples);
        }
    }
}
