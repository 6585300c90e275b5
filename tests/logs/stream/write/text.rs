//! NMEA, UBX, RTKLIB's solutions and tables.

/// With its checksum and line end.
pub fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// `ddmm.mm` for a northern latitude.
fn minutes(latitude: f64) -> String {
    format!("{:02}{:011.8}", latitude as u32, latitude.fract() * 60.0)
}

/// At 11.5° west, 500.25 m above the sea and 547.5 m above the ellipsoid.
pub fn gga(time: &str, latitude: f64, quality: u8) -> String {
    let north = minutes(latitude);
    sentence(&format!("GNGGA,{time},{north},N,01130.0,W,{quality},12,0.75,500.25,M,47.25,M,,"))
}

/// Moving at 10 knots towards 30°.
pub fn rmc(time: &str, latitude: f64, date: &str) -> String {
    sentence(&format!("GNRMC,{time},A,{},N,01130.0,W,10.0,30.0,{date},,,A", minutes(latitude)))
}

/// A packet of the class NAV with these fields at their offsets, and zeros between.
pub fn packet(id: u8, length: usize, fields: &[(usize, &[u8])]) -> Vec<u8> {
    let mut payload = vec![0; length];
    fields.iter().for_each(|(at, bytes)| payload[*at..][..bytes.len()].copy_from_slice(bytes));
    let summed = [&[1, id][..], &(length as u16).to_le_bytes(), &payload].concat();
    let sum = summed.iter().map(|&byte| usize::from(byte)).sum::<usize>();
    let weighted = summed.iter().rev().zip(1..).map(|(&byte, n)| usize::from(byte) * n);
    [&[0xb5, 0x62][..], &summed, &[sum as u8, weighted.sum::<usize>() as u8]].concat()
}

pub fn ints(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// NAV-PVT at a GPS time of the week and at `[year, month, day, hour, minute, second, ms]` of UTC,
/// with the type of fix and its flags. It moves 3 m/s north, 4 east and 0.5 down.
pub fn pvt(of_week: i32, utc: [i32; 7], latitude: f64, status: [u8; 2]) -> Vec<u8> {
    let [year, calendar @ .., millis] = utc;
    let place = [-115_000_000, (latitude * 1e7).round() as i32, 547_500, 500_250, 1500, 2500];
    let fields: [(usize, &[u8]); _] = [
        (0, &ints(&[of_week, year])),
        (6, &calendar.map(|part| part as u8)),
        (11, &[7]),
        (16, &ints(&[millis * 1_000_000 - 40_000])),
        (20, &status),
        (23, &[21]),
        (24, &ints(&place)),
        (48, &ints(&[3000, 4000, 500, 5000, 0, 250])),
    ];
    packet(7, 92, &fields)
}

/// The start of Sunday, 7 January 2024, as Unix time.
pub const SUNDAY: i64 = 1_704_585_600;

/// Hours, minutes, seconds and milliseconds.
fn clock(millis: u32) -> [u32; 4] {
    [millis / 3_600_000, millis / 60_000 % 60, millis / 1000 % 60, millis % 1000]
}

/// An epoch `millis` of UTC after [`SUNDAY`], in NMEA.
pub fn nmea_epoch(millis: u32, latitude: f64) -> String {
    let [hours, minutes, seconds, millis] = clock(millis);
    let time = format!("{hours:02}{minutes:02}{seconds:02}.{:02}", millis / 10);
    rmc(&time, latitude, "070124") + &gga(&time, latitude, 1)
}

/// The same in UBX.
pub fn ubx_epoch(millis: u32, latitude: f64) -> Vec<u8> {
    let [hours, minutes, seconds, rest] = clock(millis).map(|part| part as i32);
    pvt(millis as i32 + 18_000, [2024, 1, 7, hours, minutes, seconds, rest], latitude, [3, 1])
}

pub const POS_HEADER: &str = "%  GPST latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) \
                              sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio\n";

/// The same in a solution file, in GPS time.
pub fn pos_epoch(millis: u32, latitude: f64) -> String {
    let [hours, minutes, seconds, millis] = clock(millis + 18_000);
    format!(
        "2024/01/07 {hours:02}:{minutes:02}:{seconds:02}.{millis:03} {latitude:14.9} -11.500000000 \
         547.5000 1 12 0.0200 0.0100 0.0300 0.0000 0.0000 0.0000 0.00 0.0\n"
    )
}

/// `samples` of an IMU at 100 Hz from `start`, under this heading for the time.
pub fn imu_table(time: &str, start: i64, samples: u32) -> String {
    let row = |k: u32| {
        let [p, q, r, x, y, z] = super::imu(k);
        let (whole, rest) = (start + i64::from(k / 100), k % 100);
        format!("{whole}.{rest:02},{p:.6},{q:.6},{r:.6},{x:.5},{y:.5},{z:.5}\n")
    };
    let header = format!("{time},gyro_x,gyro_y,gyro_z,accel_x,accel_y,accel_z\n");
    header + &(0..samples).map(row).collect::<String>()
}

pub const GPX_START: &str = "<?xml version=\"1.0\"?>\n<gpx version=\"1.1\"><trk><trkseg>\n";
pub const GPX_END: &str = "</trkseg></trk></gpx>\n";

/// A track point, so many milliseconds after [`SUNDAY`].
pub fn gpx_point(millis: u32, latitude: f64) -> String {
    let time = jiff::Timestamp::from_millisecond(1000 * SUNDAY + i64::from(millis)).unwrap();
    format!("<trkpt lat=\"{latitude}\" lon=\"-11.5\"><ele>520</ele><time>{time}</time></trkpt>\n")
}
