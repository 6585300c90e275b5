//! Logs on different clocks, and clocks that start again.

use eqf::logs::SensorKind::{Fix, Imu};
use eqf::logs::{Clock, ErrorKind, Options, Recording, WarningKind};

use super::write::text::*;
use super::{Read, log, read};
use crate::support::assert_says;

/// Two seconds of an IMU from `start`, and the receiver's log.
fn beside(time: &str, start: i64, receiver: impl AsRef<[u8]>) -> Recording {
    Recording::default().bytes("imu.csv", imu_table(time, start, 200)).bytes("gnss", receiver)
}

/// How many milliseconds after the IMU's first sample the first fix is.
fn delay(read: &Read) -> i64 {
    (read.of(Fix)[0].0 - read.of(Imu)[0].0) / 1000
}

#[test]
fn known_clocks_are_aligned_to_the_imus() {
    const NOON: i64 = 43_200;
    let millis = 1000 * NOON as u32 + 500;
    let receivers: [Vec<u8>; _] = [
        nmea_epoch(millis, 48.0).into(),
        gga("120000.50", 48.0, 1).into(),
        ubx_epoch(millis, 48.0),
        packet(2, 28, &[(0, &ints(&[millis as i32 + 18_000, 1, 480_000_000]))]),
        (POS_HEADER.to_owned() + &pos_epoch(millis, 48.0)).into(),
    ];
    for (time, start, clock) in [
        ("time (GPS)", SUNDAY + NOON + 18, Clock::Gps),
        ("gps_time", SUNDAY + NOON + 18 - 315_964_800, Clock::Gps),
        ("time (UTC)", SUNDAY + NOON, Clock::Utc),
        ("gps_tow", NOON + 18, Clock::GpsOfWeek),
    ] {
        for (index, receiver) in receivers.iter().enumerate() {
            let read = read(beside(time, start, receiver));
            let read = read.unwrap_or_else(|error| panic!("{time}, {index}: {error}"));
            assert_eq!((delay(&read), read.clock), (500, clock), "{time}, {index}");
            assert_eq!(read.of(Imu)[0].0, start * 1_000_000);
        }
    }
}

#[test]
fn an_unstated_clock_is_told_of_with_the_gap() {
    let nmea: String = (0..30).map(|k| nmea_epoch(1000 * k, 48.0)).collect();
    let unsure = read(beside("time", SUNDAY + 18, &nmea)).unwrap();
    assert_says(unsure.said(WarningKind::Clock), &["imu.csv", "18.000 s apart", "`time (GPS)`"]);

    let apart = read(beside("time", SUNDAY + 18, nmea_epoch(0, 48.0))).unwrap_err();
    assert_eq!(apart.kind(), ErrorKind::Clock);
    assert_says(apart, &["18.000 s after the end of gnss on UTC"]);

    let imu = |options| {
        let table = Recording::default().bytes("imu.csv", imu_table("time", SUNDAY + 18, 200));
        read(table.with_options(options).bytes("gnss", &nmea)).unwrap()
    };
    assert_eq!(delay(&imu(Options::new().clock(Clock::Gps))), 0);
    assert_eq!(delay(&imu(Options::new().shift(-18.25))), 250);
}

#[track_caller]
fn assert_runs_on(bytes: impl AsRef<[u8]>, steps: &[i64]) {
    let millis = read(log(bytes)).unwrap().millis(0);
    assert_eq!(millis.windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>(), steps);
}

#[test]
fn time_runs_on_through_midnight() {
    let [before, after] = ["235959.50", "000000.50"];
    assert_runs_on(gga(before, 48.0, 1) + &gga(after, 48.0, 1), &[1000]);
    assert_runs_on(rmc(before, 48.0, "311223") + &gga(after, 48.0, 1), &[1000]);
    assert_runs_on(rmc(before, 48.0, "311223") + &rmc(before, 48.0, "020124"), &[172_800_000]);
    // The date comes only after midnight, and holds for what came before.
    for date in [rmc(after, 48.0, "070124"), sentence("GPZDA,000000.53,07,01,2024,,")] {
        let read = read(log(gga(before, 48.0, 1) + &gga(after, 48.0, 1) + &date)).unwrap();
        assert_eq!((read.clock, read.millis(SUNDAY)), (Clock::Utc, vec![-500, 500]));
    }
    assert_runs_on("utc,lat,lon\n23:59:59.5,48,11\n00:00:00.5,48,11\n", &[1000]);
}

#[test]
fn time_runs_on_through_a_weeks_end() {
    let last = pvt(604_799_500, [2024, 1, 6, 23, 59, 41, 500], 48.0, [3, 1]);
    assert_runs_on([last, pvt(500, [2024, 1, 6, 23, 59, 42, 500], 48.0, [3, 1])].concat(), &[1000]);
    let bare = |millis| packet(2, 28, &[(0, &ints(&[millis, 1, 480_000_000]))]);
    assert_runs_on([bare(604_799_500), bare(500)].concat(), &[1000]);
    assert_runs_on("tow,lat,lon\n604799.5,48,11\n0.5,48,11\n", &[1000]);
    assert_runs_on("week,tow,lat,lon\n2295,604799.5,48,11\n2296,0.5,48,11\n", &[1000]);
}

#[test]
fn time_runs_on_through_a_leap_second() {
    let times = ["235959.50", "235960.50", "000000.50", "000001.50"];
    assert_runs_on(times.map(|time| gga(time, 48.0, 1)).concat(), &[1000; 3]);
    // One that was, and one that no table has.
    for [old, new] in [["311216", "010117"], ["311235", "010136"]] {
        let sentences = times.iter().zip([old, old, new, new]).map(|(t, date)| rmc(t, 48.0, date));
        assert_runs_on(sentences.collect::<String>(), &[1000; 3]);
    }
    // A slow receiver does not show the second itself.
    assert_runs_on(rmc("235955", 48.0, "311216") + &rmc("000005", 48.0, "010117"), &[11_000]);

    let utc = [
        [2016, 12, 31, 23, 59, 59, 500],
        [2016, 12, 31, 23, 59, 60, 500],
        [2017, 1, 1, 0, 0, 0, 500],
    ];
    let both = |k: usize| {
        [pvt(16_500 + 1000 * k as i32, utc[k], 48.0, [3, 1]), gga(times[k], 48.0, 1).into()]
            .concat()
    };
    assert_runs_on((0..3).flat_map(both).collect::<Vec<_>>(), &[1000; 2]);
    let stamps = ["2016-12-31T23:59:59.5Z", "2016-12-31T23:59:60.5Z", "2017-01-01T00:00:00.5Z"];
    assert_runs_on(format!("time,lat,lon\n{},48,11\n", stamps.join(",48,11\n")), &[1000; 2]);
}

#[test]
fn a_receiver_that_learns_of_leap_seconds_late_keeps_its_time() {
    let epoch = |k: i32, ahead: i32| {
        let second = 20 + k - ahead;
        let packet = pvt(20_000 + 1000 * k, [2024, 1, 7, 0, 0, second, 0], 48.0, [3, 1]);
        [packet, gga(&format!("0000{second:02}"), 48.0, 1).into()].concat()
    };
    let bytes = [epoch(0, 16), epoch(1, 16), epoch(2, 18), epoch(3, 18)].concat();
    let read = read(log(bytes)).unwrap();
    assert_eq!((read.millis(SUNDAY), read.warnings), (vec![2000, 3000, 4000, 5000], vec![]));
}
