//! ULog and DataFlash.

use std::collections::HashMap;

/// Appends a number of the type that this letter of DataFlash names.
fn put(out: &mut Vec<u8>, letter: char, value: f64) {
    let (bytes, counts) = match letter {
        'f' => return out.extend((value as f32).to_le_bytes()),
        'd' => return out.extend(value.to_le_bytes()),
        'b' | 'B' => (1, 1.0),
        'h' | 'H' => (2, 1.0),
        'c' | 'C' => (2, 100.0),
        'i' | 'I' => (4, 1.0),
        'e' | 'E' => (4, 100.0),
        'L' => (4, 1e7),
        'Q' => (8, 1.0),
        _ => panic!("no type {letter}"),
    };
    out.extend(&((value * counts).round() as i64).to_le_bytes()[..bytes]);
}

fn pack(out: &mut Vec<u8>, letters: &str, values: &[f64]) {
    assert_eq!(letters.len(), values.len());
    letters.chars().zip(values).for_each(|(letter, value)| put(out, letter, *value));
}

pub struct Ulog {
    pub bytes: Vec<u8>,
}

impl Ulog {
    pub fn new() -> Self {
        let mut log = Self { bytes: b"ULog\x01\x12\x35\x01\0\0\0\0\0\0\0\0".to_vec() };
        log.message(b'B', &[0; 40]);
        log
    }

    /// With the IMU as topic 0 and the receiver as topic 1, in the fields of version 1.15.
    pub fn px4() -> Self {
        let mut log = Self::new();
        log.format(
            "sensor_combined:uint64_t timestamp;float[3] gyro_rad;\
             int32_t accelerometer_timestamp_relative;float[3] accelerometer_m_s2;\
             uint8_t[4] _padding0;",
        );
        log.format(
            "vehicle_gps_position:uint64_t timestamp;uint64_t timestamp_sample;\
             double latitude_deg;double longitude_deg;double altitude_msl_m;\
             double altitude_ellipsoid_m;uint64_t time_utc_usec;float s_variance_m_s;float eph;\
             float epv;float hdop;float vel_n_m_s;float vel_e_m_s;float vel_d_m_s;uint8_t fix_type;\
             bool vel_ned_valid;uint8_t satellites_used;",
        );
        log.subscribe(0, "sensor_combined", 0);
        log.subscribe(1, "vehicle_gps_position", 0);
        log
    }

    pub fn message(&mut self, kind: u8, content: &[u8]) {
        self.bytes.extend((content.len() as u16).to_le_bytes());
        self.bytes.push(kind);
        self.bytes.extend(content);
    }

    pub fn format(&mut self, text: &str) {
        self.message(b'F', text.as_bytes());
    }

    pub fn subscribe(&mut self, id: u16, topic: &str, instance: u8) {
        self.message(b'A', &[&[instance][..], &id.to_le_bytes(), topic.as_bytes()].concat());
    }

    pub fn data(&mut self, id: u16, letters: &str, values: &[f64]) {
        let mut content = id.to_le_bytes().to_vec();
        pack(&mut content, letters, values);
        self.message(b'D', &content);
    }

    pub fn imu(&mut self, micros: u64, [p, q, r, x, y, z]: [f64; 6]) {
        self.data(0, "Qfffifff", &[micros as f64, p, q, r, 0.0, x, y, z]);
    }

    /// Boot was at 1,700,000,000 s of UTC. It moves 3 m/s north, 4 east and 0.5 down.
    pub fn fix(&mut self, micros: u64, latitude: f64, status: f64) {
        let time = micros as f64;
        let place = [time, 0.0, latitude, -11.5, 500.25, 547.5, 1.7e15 + time];
        let rest = [0.25, 1.5, 2.5, 0.75, 3.0, 4.0, 0.5, status, 1.0, 12.0];
        self.data(1, "QQddddQfffffffBBB", &[&place[..], &rest].concat());
    }
}

#[derive(Default)]
pub struct DataFlash {
    pub bytes: Vec<u8>,
    types: HashMap<&'static str, (u8, &'static str)>,
}

impl DataFlash {
    /// With the messages of version 4.
    pub fn ardupilot() -> Self {
        let mut log = Self::default();
        log.format("IMU", "QBffffffBB", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,GH,AH");
        let labels = "TimeUS,I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ";
        log.format("GPS", "QBBIHBcLLefff", labels);
        log
    }

    pub fn format(&mut self, name: &'static str, letters: &'static str, labels: &str) {
        let (id, mut sample) = (self.types.len() as u8 + 1, vec![0; 3]);
        pack(&mut sample, letters, &vec![0.0; letters.len()]);
        self.bytes.extend([0xa3, 0x95, 0x80, id, sample.len() as u8]);
        for (text, width) in [(name, 4), (letters, 16), (labels, 64)] {
            assert!(text.len() <= width);
            self.bytes.extend(text.bytes().chain([0; 64]).take(width));
        }
        self.types.insert(name, (id, letters));
    }

    pub fn data(&mut self, name: &str, values: &[f64]) {
        let (id, letters) = self.types[name];
        self.bytes.extend([0xa3, 0x95, id]);
        pack(&mut self.bytes, letters, values);
    }

    pub fn imu(&mut self, micros: u64, instance: u8, [p, q, r, x, y, z]: [f64; 6]) {
        self.data("IMU", &[micros as f64, instance.into(), p, q, r, x, y, z, 1.0, 1.0]);
    }

    /// Boot was 100 s into GPS week 2,000. It moves 2 m/s towards 30°, and 0.5 m/s down.
    pub fn fix(&mut self, micros: u64, instance: u8, latitude: f64, status: f64) {
        let time = [micros as f64, instance.into(), status, 1e5 + micros as f64 / 1e3, 2000.0];
        let rest = [12.0, 0.75, latitude, -11.5, 500.25, 2.0, 30.0, 0.5];
        self.data("GPS", &[&time[..], &rest].concat());
    }
}
