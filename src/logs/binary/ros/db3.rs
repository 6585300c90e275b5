//! The SQLite container of ROS 2: a table of topics, and one of messages in the order of logging.

use std::collections::VecDeque;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::limits::Limit;
use rusqlite::{Connection, OpenFlags};

use super::message::{Encoding, Type};
use super::topics::{MAX_MESSAGE_BYTES, Topics};
use crate::logs::binary::window::Flaw;
use crate::logs::error::{Error, ErrorKind, Spot, excerpt};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

/// The rows that one query reads, about.
const BATCH: u32 = 256;

pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let path = input.path()?;
    let cut_page = cut_page(&input.start()?, path);
    let is_cut_off = cut_page.is_some();
    let mut topics = Topics::default();
    let database = connect(path).and_then(|database| {
        let query = "SELECT id, name, type, serialization_format FROM topics";
        let mut statement = database.prepare(query)?;
        let mut rows = statement.query([])?;
        let (mut defined, mut last) = (Ok(()), None);
        while let (Ok(()), Some(row)) = (&defined, rows.next()?) {
            let text = |column| Ok::<_, rusqlite::Error>(row.get_ref(column)?.as_bytes()?);
            let (id, kind) = (row.get(0)?, Type::named(text(2)?).zip(Encoding::named(text(3)?)));
            defined = match last.replace(id) >= Some(id) {
                true => Err(Flaw::Damaged("its topics are out of order")),
                false => topics.define(id, text(1)?, kind),
            };
        }
        drop(rows);
        drop(statement);
        database.prepare("SELECT topic_id, timestamp, data FROM messages")?;
        Ok((database, defined))
    });
    let (database, defined) = database.map_err(|cause| {
        let (kind, what) = match cause.sqlite_error_code() {
            None | Some(rusqlite::ErrorCode::Unknown) if !is_cut_off => {
                (ErrorKind::Unsupported, "is an SQLite file, but no ROS 2 bag")
            }
            _ => (ErrorKind::Damaged, "its table of topics cannot be read"),
        };
        sink.file.error(kind, format!("{what}: {}", excerpt(&cause.to_string())))
    })?;
    defined.or_else(|flaw| flaw.report(Spot::Unknown, sink))?;
    topics.declare(sink)?;

    // SQLite loads only the values that are asked for, so images stay on the disk.
    let sensors: Vec<_> = topics.sensors().map(|id| id.to_string()).collect();
    let end = cut_page.map_or(i64::MAX, |bytes| last_whole_row(&database, bytes));
    let query = format!(
        "SELECT rowid, topic_id, timestamp, length(data), \
         CASE WHEN topic_id IN ({}) AND length(data) <= {MAX_MESSAGE_BYTES} THEN data END \
         FROM messages WHERE rowid > ?1 AND rowid <= {end} ORDER BY rowid",
        sensors.join(",")
    );
    Ok(Box::new(Db3 { database, query, topics, is_cut_off, last: -1, leap: 0 }))
}

/// If the file is shorter than its header says, the bytes that are left of its last page.
fn cut_page(header: &[u8], path: &Path) -> Option<u64> {
    let number = |at: usize, bytes: usize| {
        let digits = header.iter().skip(at).take(bytes);
        digits.fold(0, |number, &digit| number << 8 | u64::from(digit))
    };
    let page = if number(16, 2) == 1 { 65_536 } else { number(16, 2) };
    let length = path.metadata().ok()?.len();
    (length < page * number(28, 4)).then(|| length % page)
}

/// SQLite takes the rest of a page that is cut off for zeros, so the rows that could be in its
/// `bytes` are left out.
fn last_whole_row(database: &Connection, bytes: u64) -> i64 {
    let (mut last, mut doubtful, mut total) = (-1, VecDeque::new(), 0);
    // An error is the cut, where the rows end.
    let _ =
        database.prepare("SELECT rowid, length(data) FROM messages").and_then(|mut statement| {
            for row in statement.query_map([], |row| Ok((row.get(0)?, row.get::<_, u32>(1)?)))? {
                let (id, length): (i64, u64) =
                    row.map(|(id, length)| (id, u64::from(length) + 1))?;
                if doubtful.back().is_some_and(|(before, _)| id <= *before) {
                    break;
                }
                doubtful.push_back((id, length));
                total += length;
                while let Some((id, length)) =
                    doubtful.pop_front_if(|(_, own)| total - *own > bytes)
                {
                    (last, total) = (id, total - length);
                }
            }
            Ok(())
        });
    last
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // A logger that was killed leaves its last messages in a write-ahead log. Without one the file is
    // opened as immutable, which takes no locks and makes no files, so it works on a read-only card.
    let mut log = path.as_os_str().to_owned();
    log.push("-wal");
    let immutable = u8::from(!Path::new(&log).metadata().is_ok_and(|log| log.len() > 0));
    let bytes = path.as_os_str().as_encoded_bytes();
    let escaped: String = bytes.iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let database =
        Connection::open_with_flags(format!("file:{escaped}?immutable={immutable}"), flags)?;
    // A view could run a query of the file's choosing, without end.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_TRUSTED_SCHEMA, false)?;
    database.set_limit(Limit::SQLITE_LIMIT_LENGTH, 1 << 20)?;
    // Nothing is written. Without this, SQLite reads no part of a file that is cut off.
    database.execute_batch("PRAGMA writable_schema = ON; PRAGMA cell_size_check = ON")?;
    Ok(database)
}

struct Db3 {
    database: Connection,
    query: String,
    topics: Topics,
    is_cut_off: bool,
    /// The row that the next query starts after.
    last: i64,
    /// How many rows were passed over at the last try to get past a damaged page.
    leap: i64,
}

impl Db3 {
    /// Says whether there are more rows. The outer error is the database's.
    fn batch(&mut self, sink: &mut Sink) -> rusqlite::Result<Result<bool, Error>> {
        let mut statement = self.database.prepare(&self.query)?;
        let mut rows = statement.query([self.last])?;
        let mut count = 0;
        while let Some(row) = rows.next()? {
            let id: i64 = row.get(0)?;
            if id <= self.last {
                return Err(rusqlite::Error::IntegralValueOutOfRange(0, id));
            }
            // An id that damage made too large must not become the place to go on from.
            let follows = id - 1 == std::mem::replace(&mut self.last, id);
            self.leap = 0;
            let (topic, received, length): (u32, i64, u32) =
                (row.get(1)?, row.get(2)?, row.get(3)?);
            let (spot, bytes) =
                (Spot::Row(id as u64), row.get_ref(4)?.as_blob().unwrap_or_default());
            let read = self.topics.wanted(topic, length.into(), spot, sink).and_then(|topic| {
                topic.map_or(Ok(()), |topic| self.topics.read(topic, received, bytes, spot, sink))
            });
            count += 1;
            if read.is_err() || count >= BATCH && follows || count == 16 * BATCH {
                return Ok(read.map(|()| true));
            }
        }
        Ok(Ok(false))
    }

    /// Leaps ever further, until a query finds a page that can be read.
    fn pass_damage(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        if self.leap == 0 {
            Flaw::Damaged("the table of messages is damaged here").report(self.spot(), sink)?;
        }
        self.leap = self.leap.saturating_add(1 + self.leap / 4);
        self.last = self.last.saturating_add(self.leap);
        Ok(self.last < i64::MAX)
    }

    fn spot(&self) -> Spot {
        Spot::Row(self.last.saturating_add(1).max(1) as u64)
    }
}

impl Source for Db3 {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        let more = match self.batch(sink) {
            Ok(more) => more?,
            Err(_) if self.is_cut_off => false,
            Err(_) => self.pass_damage(sink)?,
        };
        if !more {
            if self.is_cut_off {
                sink.cut_off(self.spot());
            }
            self.topics.finish(sink)?;
        }
        Ok(more)
    }
}
