//! ROS messages, and the three containers.

use std::io::Write;

use super::Format;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Codec {
    None,
    Bz2,
    Lz4,
    Zstd,
}

impl Codec {
    pub fn pack(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::None => bytes.to_vec(),
            Self::Bz2 => {
                let mut encoder =
                    bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
                encoder.write_all(bytes).unwrap();
                encoder.finish().unwrap()
            }
            Self::Lz4 => {
                let info = lz4_flex::frame::FrameInfo::new().content_checksum(true);
                let mut encoder = lz4_flex::frame::FrameEncoder::with_frame_info(info, Vec::new());
                encoder.write_all(bytes).unwrap();
                encoder.finish().unwrap()
            }
            Self::Zstd => ruzstd::encoding::compress_to_vec(
                bytes,
                ruzstd::encoding::CompressionLevel::Fastest,
            ),
        }
    }

    fn name(self) -> &'static str {
        ["none", "bz2", "lz4", "zstd"][self as usize]
    }
}

/// A field of a message.
#[derive(Clone)]
pub enum Part {
    Byte(i8),
    Short(u16),
    Text(&'static str),
    Floats(Vec<f64>),
}

#[derive(Clone)]
pub struct Message {
    pub kind: &'static str,
    /// That of the header, if there is one.
    pub stamp: Option<i64>,
    /// When it was logged.
    pub received: i64,
    pub parts: Vec<Part>,
}

impl Message {
    /// It is logged 3 ms after its stamp.
    pub fn new(kind: &'static str, stamp: i64, floats: &[&[f64]]) -> Self {
        let parts = vec![Part::Floats(floats.concat())];
        Self { kind, stamp: Some(stamp), received: stamp + 3_000_000, parts }
    }

    /// With no orientation.
    pub fn imu(stamp: i64, values: [f64; 6]) -> Self {
        let (gyro, accel) = values.split_at(3);
        Self::new(
            "sensor_msgs/Imu",
            stamp,
            &[&[0.0; 4], &[-1.0; 9], gyro, &[0.0; 9], accel, &[0.0; 9]],
        )
    }

    /// With standard deviations of 2 m east, 3 m north and 4 m up.
    pub fn fix(stamp: i64, latitude: f64, status: i8) -> Self {
        let covariance = [4.0, 0.0, 0.0, 0.0, 9.0, 0.0, 0.0, 0.0, 16.0];
        let mut fix =
            Self::new("sensor_msgs/NavSatFix", stamp, &[&[latitude, -11.5, 547.5], &covariance]);
        fix.parts.splice(0..0, [Part::Byte(status), Part::Short(1)]);
        fix.parts.push(Part::Byte(2));
        fix
    }

    /// `cdr` is the second byte of CDR's header, or `None` for ROS 1.
    fn encode(&self, cdr: Option<u8>) -> Vec<u8> {
        let mut out = Vec::new();
        let put = |out: &mut Vec<u8>, little: &[u8]| {
            let widest = cdr.map_or(1, |form| if form < 2 { 8 } else { 4 });
            out.resize(out.len().next_multiple_of(little.len().min(widest)), 0);
            match cdr {
                Some(0 | 6) => out.extend(little.iter().rev()),
                _ => out.extend(little),
            }
        };
        if let Some(stamp) = self.stamp {
            cdr.is_none().then(|| put(&mut out, &7_u32.to_le_bytes()));
            put(&mut out, &((stamp / 1_000_000_000) as u32).to_le_bytes());
            put(&mut out, &((stamp % 1_000_000_000) as u32).to_le_bytes());
        }
        for part in self.stamp.map(|_| Part::Text("imu_link")).iter().chain(&self.parts) {
            match part {
                Part::Byte(byte) => put(&mut out, &byte.to_le_bytes()),
                Part::Short(short) => put(&mut out, &short.to_le_bytes()),
                Part::Floats(floats) => floats.iter().for_each(|x| put(&mut out, &x.to_le_bytes())),
                Part::Text(text) => {
                    let text = [text.as_bytes(), cdr.map_or(b"", |_| b"\0")].concat();
                    put(&mut out, &(text.len() as u32).to_le_bytes());
                    out.extend(text);
                }
            }
        }
        let Some(form) = cdr else { return out };
        out.resize(out.len().next_multiple_of(4), 0);
        [&[0, form, 0, 0][..], &out].concat()
    }
}

pub struct Bag {
    /// The name and type of each.
    topics: Vec<(String, &'static str)>,
    messages: Vec<(usize, Message)>,
    /// The messages in a chunk.
    pub chunk: usize,
    /// The second byte of CDR's header, which gives the byte order and the version.
    pub cdr: u8,
    /// How each message of ROS 2 is compressed.
    pub each: Codec,
}

impl Default for Bag {
    fn default() -> Self {
        Self { topics: Vec::new(), messages: Vec::new(), chunk: 25, cdr: 1, each: Codec::None }
    }
}

pub fn counted(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&(bytes.as_ref().len() as u32).to_le_bytes(), bytes.as_ref()].concat()
}

fn fields(fields: &[(&str, &[u8])]) -> Vec<u8> {
    fields
        .iter()
        .flat_map(|(name, value)| counted([name.as_bytes(), b"=", value].concat()))
        .collect()
}

pub fn bag_record(header: &[(&str, &[u8])], data: &[u8]) -> Vec<u8> {
    [counted(fields(header)), counted(data)].concat()
}

pub fn bag_chunk(codec: Codec, size: usize, packed: &[u8]) -> Vec<u8> {
    let size = (size as u32).to_le_bytes();
    bag_record(&[("compression", codec.name().as_bytes()), ("op", &[5]), ("size", &size)], packed)
}

pub fn mcap_record(opcode: u8, fields: &[&[u8]]) -> Vec<u8> {
    let content = fields.concat();
    [&[opcode][..], &(content.len() as u64).to_le_bytes(), &content].concat()
}

pub fn mcap_chunk(codec: Codec, records: &[u8]) -> Vec<u8> {
    let (packed, crc) = (codec.pack(records), crc32fast::hash(records).to_le_bytes());
    let [size, length] = [records.len(), packed.len()].map(|bytes| (bytes as u64).to_le_bytes());
    let name = counted(if codec == Codec::None { "" } else { codec.name() });
    mcap_record(6, &[&[0; 16], &size, &crc, &name, &length, &packed])
}

impl Bag {
    pub fn add(&mut self, topic: &str, message: Message) {
        let known = self.topics.iter().position(|(name, _)| name == topic);
        let id = known.unwrap_or_else(|| {
            self.topics.push((topic.into(), message.kind));
            self.topics.len() - 1
        });
        self.messages.push((id, message));
    }

    pub fn write(&self, format: Format) -> Vec<u8> {
        match format {
            Format::Ros1(codec) => self.ros1(codec),
            Format::Mcap(codec) => self.mcap(codec),
            _ => {
                let file = tempfile::NamedTempFile::new().unwrap();
                self.insert(&rusqlite::Connection::open(&file).unwrap());
                std::fs::read(file).unwrap()
            }
        }
    }

    /// The records of each chunk. A topic is defined before its first message.
    fn chunks(
        &self,
        define: impl Fn(usize) -> Vec<u8>,
        record: impl Fn(usize, &Message) -> Vec<u8>,
    ) -> impl Iterator<Item = Vec<u8>> {
        let mut defined = 0;
        self.messages.chunks(self.chunk).map(move |messages| {
            let mut records = Vec::new();
            for (id, message) in messages {
                if *id == defined {
                    records.extend(define(*id));
                    defined += 1;
                }
                records.extend(record(*id, message));
            }
            records
        })
    }

    fn ros1(&self, codec: Codec) -> Vec<u8> {
        let define = |id: usize| {
            let ((topic, kind), id) = (&self.topics[id], (id as u32).to_le_bytes());
            let data = fields(&[("md5sum", b"*"), ("type", kind.as_bytes())]);
            bag_record(&[("conn", &id), ("op", &[7]), ("topic", topic.as_bytes())], &data)
        };
        let record = |id: usize, message: &Message| {
            let time = [message.received / 1_000_000_000, message.received % 1_000_000_000];
            let (id, time) =
                ((id as u32).to_le_bytes(), time.map(|part| (part as u32).to_le_bytes()));
            let header = [("conn", &id[..]), ("op", &[2]), ("time", time.as_flattened())];
            bag_record(&header, &message.encode(None))
        };
        let start = |index: usize| {
            let header = [("index_pos", &(index as u64).to_le_bytes()[..]), ("op", &[3])];
            [&b"#ROSBAG V2.0\n"[..], &bag_record(&header, b"    ")].concat()
        };
        let mut body = Vec::new();
        for records in self.chunks(define, record) {
            body.extend(bag_chunk(codec, records.len(), &codec.pack(&records)));
            body.extend(bag_record(&[("op", &[4]), ("ver", &[1, 0, 0, 0])], &[0; 12]));
        }
        let index = (0..self.topics.len()).flat_map(define).collect();
        [start(start(0).len() + body.len()), body, index].concat()
    }

    fn ros2(&self, message: &Message) -> Vec<u8> {
        self.each.pack(&message.encode(Some(self.cdr)))
    }

    fn mcap(&self, codec: Codec) -> Vec<u8> {
        let define = |id: usize| {
            let ((topic, kind), id) = (&self.topics[id], (id as u16 + 1).to_le_bytes());
            let name = counted(kind.replace('/', "/msg/"));
            let schema = mcap_record(3, &[&id, &name, &counted("ros2msg"), &[0; 4]]);
            [schema, mcap_record(4, &[&id, &id, &counted(topic), &counted("cdr"), &[0; 4]])]
                .concat()
        };
        let record = |id: usize, message: &Message| {
            let (id, time) = ((id as u16 + 1).to_le_bytes(), message.received.to_le_bytes());
            mcap_record(5, &[&id, &[0; 4], &time, &time, &self.ros2(message)])
        };
        let magic = b"\x89MCAP0\r\n";
        let mut file = [&magic[..], &mcap_record(1, &[&counted("ros2"), &counted("")])].concat();
        self.chunks(define, record).for_each(|records| file.extend(mcap_chunk(codec, &records)));
        file.extend(mcap_record(0x0f, &[&[0; 4]]));
        let summary = (file.len() as u64).to_le_bytes();
        file.extend((0..self.topics.len()).flat_map(define));
        [&file[..], &mcap_record(2, &[&summary, &[0; 12]]), magic].concat()
    }

    pub fn insert(&self, database: &rusqlite::Connection) {
        let tables = "PRAGMA synchronous = OFF; BEGIN; \
            CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT); \
            CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB)";
        database.execute_batch(tables).unwrap();
        for (topic, kind) in &self.topics {
            let row = (topic, kind.replace('/', "/msg/"));
            database.execute("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr')", row).unwrap();
        }
        let mut insert = database.prepare("INSERT INTO messages VALUES (NULL, ?, ?, ?)").unwrap();
        for (id, message) in &self.messages {
            insert.execute((*id as i64 + 1, message.received, self.ros2(message))).unwrap();
        }
        database.execute_batch("COMMIT").unwrap();
    }
}
