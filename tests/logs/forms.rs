//! Ways to save one table, which must all read the same.

use std::io::{self, Cursor, Read};

use eqf::logs::{Imu, Options, Reader};
use eqf::nalgebra::Vector3;

use crate::support::*;

const ROWS: usize = 8;

fn clean() -> String {
    imu_log(ROWS)
}

#[track_caller]
fn assert_same(bytes: impl AsRef<[u8]>) {
    let outcome = read::<Imu>(bytes).unwrap();
    assert_eq!(outcome.records, imu_samples(ROWS));
    assert_eq!(outcome.warnings, []);
}

fn with_column(name: &str, cell: &str) -> String {
    map_lines(&clean(), |at, line| format!("{line},{}", if at == 1 { name } else { cell }))
}

#[test]
fn encodings() {
    assert_same(clean());
    assert_same(format!("\u{feff}{}", clean()));
    for mark in ["\u{feff}", ""] {
        let text = format!("{mark}{}", with_column("Temp °C", "20"));
        assert_same(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_same(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
}

#[test]
fn windows_1252_keeps_the_units() {
    let text = b"t [\xb5s];gx [\xb0/s];gy [\xb0/s];gz [\xb0/s];ax [m/s\xb2];ay;az;Ort\n\
        2500;180;0;0;0;0;9,5;K\xf6ln\n";
    let sample = read::<Imu>(text).unwrap().records[0];
    assert_eq!(sample.time.nanos(), 2_500_000);
    assert_eq!(sample.gyro.unwrap().x, std::f64::consts::PI);
    assert_eq!(sample.accel.unwrap().z, 9.5);
}

#[test]
fn line_ends() {
    assert_same(clean().replace('\n', "\r\n"));
    assert_same(clean().replace('\n', "\r"));
    assert_same(clean().replace('\n', "\r\r\n"));
    assert_same(clean().trim_end());
    assert_same(clean() + "\0\0\0\0");
}

#[test]
fn a_source_that_gives_one_byte_at_a_time() {
    struct Trickle(Cursor<Vec<u8>>);
    impl Read for Trickle {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.0.by_ref().take(1).read(out)
        }
    }
    let text = format!("\u{feff}{}oops,1,2,3,4,5,6\n", clean()).replace('\n', "\r\n");
    let source = Trickle(Cursor::new(text.encode_utf16().flat_map(u16::to_le_bytes).collect()));
    let mut rows: Vec<_> = Reader::<Imu>::new("pipe", source, &Options::new()).unwrap().collect();
    assert_eq!(rows.pop().unwrap().unwrap_err().line(), Some(10));
    assert_eq!(rows.into_iter().collect::<Result<Vec<_>, _>>().unwrap(), imu_samples(ROWS));
}

#[test]
fn separators_and_decimal_commas() {
    for separator in [";", "\t", "|", " ", "   "] {
        let text = clean().replace(',', separator);
        assert_same(&text);
        assert_same(text.replace('.', ","));
    }
    assert_same(format!("sep=;\n{}", clean().replace(',', ";")));
}

#[test]
fn quotes_and_padding() {
    let quoted =
        |glue: &str| map_lines(&clean(), |_, line| format!("\"{}\"", line.replace(',', glue)));
    assert_same(quoted("\",\""));
    assert_same(quoted("\", \""));
    assert_same(quoted("\",\"").replace('.', ","));
    assert_same(map_lines(&clean(), |_, line| format!("  {}\u{a0}", line.replace(',', " ,\t"))));
    assert_same(clean().replace(",-", ",−"));
}

#[test]
fn empty_rows_and_comments() {
    for filler in
        ["", "   ", ",,,,,,", "# it's 5\" long, or so", "% note", "// note", "\"# a, b\",,"]
    {
        assert_same(map_lines(&clean(), |_, line| format!("{filler}\n{line}\n{filler}")));
    }
    assert_same(with_line(&clean(), 4, &format!("{HEADER}\n{}", clean().lines().nth(3).unwrap())));
}

#[test]
fn things_above_the_header() {
    for title in [
        "Flight 7",
        "Device;XS-1\nRate,100\ntime,09:30:00\n",
        "An \"unclosed quote",
        ",Gyroscope,,,Accelerometer,,",
        "# columns: time gyro_x gyro_y gyro_z accel_x accel_y accel_z\nRate,100",
        "Log of time gyro_x gyro_y gyro_z accel_x accel_y accel_z",
    ] {
        assert_same(format!("{title}\n{}", clean()));
    }
}

#[test]
fn a_header_in_a_comment() {
    assert_same(format!("# {}", clean()));
    assert_same(with_line(&clean().replace(',', " "), 1, &format!("# {HEADER}")));
    let spaced = HEADER.replace(',', " ");
    assert_same(with_line(&clean(), 1, &format!("# {spaced}\n# we took g to be as it is here")));
}

#[test]
fn a_row_of_units() {
    for units in ["s,rad/s,rad/s,rad/s,m/s²,m/s²,m/s²", "-,-,-,-,-,-,-", "#[s],,,,,,"] {
        assert_same(with_line(&clean(), 1, &format!("{HEADER}\n{units}")));
    }
    let sample =
        read::<Imu>(format!("{HEADER}\nms,,,,(g),(g),(g)\n5,0,0,0,0,0,1\n")).unwrap().records[0];
    assert_eq!((sample.time.nanos(), sample.accel.unwrap().z), (5_000_000, 9.80665));
}

#[test]
fn extra_columns() {
    assert_same(with_column("", ""));
    assert_same(with_column("note", "\"two, and\n# more\n\nlines\""));
    assert_same(with_column("x_m,y_m,z_m", "1,2,3"));
    assert_same(with_column("time_ms,gps_time", "7,n/a"));
    assert_same(map_lines(&clean(), |at, line| {
        format!("{},{line}", if at == 1 { "" } else { "\"#4\"" })
    }));
    assert_same(map_lines(&clean(), |at, line| {
        format!("{line}{}", if at == 1 { "" } else { "," })
    }));
}

#[test]
fn any_order_and_letter_case() {
    assert_same(map_lines(&clean(), |_, line| line.rsplit(',').collect::<Vec<_>>().join(",")));
    assert_same(clean().to_uppercase());
}

#[test]
fn empty_cells_are_a_slower_sensor() {
    let text = format!(
        "{HEADER},mx,my,mz\n0,1,2,3,0,0,9,,,\n0,,,,,,,4,5,6\n0.01,,,,,,,,,\n0.02,1,2,3,,,,,,\n"
    );
    let outcome = read::<Imu>(text).unwrap();
    let sampled = outcome.records.iter().map(|r| [r.gyro, r.accel, r.mag].map(|v| v.is_some()));
    assert!(sampled.eq([[true, true, false], [false, false, true], [true, false, false]]));
    assert_eq!(outcome.records[1].mag, Some(Vector3::new(4.0, 5.0, 6.0)));
    assert_eq!(outcome.warnings, []);
}

#[test]
fn a_reader_outlives_the_bytes_that_it_borrowed() {
    let text = imu_log(3);
    let reader = eqf::logs::Reader::<Imu>::from_bytes("log", text.as_bytes(), &Options::new());
    drop(text);
    assert_eq!(reader.unwrap().collect::<Result<Vec<_>, _>>().unwrap(), imu_samples(3));
}
