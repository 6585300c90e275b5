//! What a format implements.
//!
//! A format is a [`Format`] in the table of `formats.rs`, and a [`Source`] that reads its file piece
//! by piece into a [`Sink`]. It converts units and nothing else. The stream chooses among the
//! channels, sorts them, aligns the clocks, and leaves out duplicates, NaN and "no fix".

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use tempfile::NamedTempFile;

use super::sink::Sink;
use crate::logs::error::{Error, Place};
use crate::logs::lines::unreadable;
use crate::logs::options::Options;

/// So much of a file's start is shown to [`Format::sniff`].
pub(in crate::logs) const SNIFF_BYTES: u64 = 64 * 1024;

/// Opens a log. It may declare channels and the clock at once, or leave that to the reading.
pub(in crate::logs) type Open = fn(&Input, &mut Sink) -> Result<Box<dyn Source>, Error>;

/// A kind of file.
pub(in crate::logs) struct Format {
    /// As users know it: "PX4 ULog".
    pub name: &'static str,
    /// The Cargo feature that reads it.
    pub feature: &'static str,
    /// Whether a file that starts with these bytes is of this format.
    pub sniff: fn(&[u8]) -> bool,
    /// `None` when the feature is off.
    pub open: Option<Open>,
    /// Whether its samples come in the order of time. If not, the stream reads far ahead to sort them.
    pub ordered: bool,
    /// Whether it is a bag. That may be split over files, and its drivers may ignore ROS's units.
    pub is_ros: bool,
}

/// An open log.
pub(in crate::logs) trait Source: Send {
    /// Reads a bounded piece, such as a row or a message, and says whether there may be more.
    ///
    /// An `Err` ends the log. Damage that can be stepped over goes through [`Sink::damage`].
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error>;
}

/// The bytes of a log.
pub(in crate::logs) trait Bytes: Read + Seek + Send {}

impl<T: Read + Seek + Send> Bytes for T {}

/// Tells where in a log the reading is.
struct Watched(Box<dyn Bytes>, Arc<AtomicU64>);

impl Read for Watched {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|count| _ = self.1.fetch_add(*count as u64, Relaxed))
    }
}

impl Seek for Watched {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.0.seek(to).inspect(|position| self.1.store(*position, Relaxed))
    }
}

/// A log that can be opened any number of times.
#[derive(Clone, Debug)]
pub(in crate::logs) struct Input {
    /// The path, or what messages call it.
    pub name: PathBuf,
    pub options: Options,
    memory: Option<Arc<[u8]>>,
    /// A copy of what is not a file, made when one is first needed.
    copy: Arc<OnceLock<Result<NamedTempFile, Error>>>,
    position: Arc<AtomicU64>,
    /// The logs of its archive.
    neighbours: Arc<[Self]>,
}

impl Input {
    pub fn new(name: &Path, memory: Option<Arc<[u8]>>, options: Options) -> Self {
        let (copy, position, neighbours) = Default::default();
        Self { name: name.into(), options, memory, copy, position, neighbours }
    }

    /// A log from an archive.
    #[cfg(feature = "zip")]
    pub fn unpacked(name: &Path, copy: NamedTempFile, options: Options) -> Self {
        Self { copy: Arc::new(Ok(copy).into()), ..Self::new(name, None, options) }
    }

    /// The logs of one archive, each of which can then find the others [`beside`](Self::beside) it.
    #[cfg(feature = "zip")]
    pub fn together(logs: Vec<Self>) -> Vec<Self> {
        let neighbours: Arc<[Self]> = logs.as_slice().into();
        logs.into_iter().map(|log| Self { neighbours: neighbours.clone(), ..log }).collect()
    }

    /// The same log, for a reading that has its own progress.
    pub fn unwatched(&self) -> Self {
        Self { position: Arc::default(), ..self.clone() }
    }

    /// The bytes read, and the bytes in all.
    pub fn progress(&self) -> (u64, u64) {
        let on_disk = || Some(self.path().ok()?.metadata().ok()?.len());
        let length =
            self.memory.as_ref().map(|bytes| bytes.len() as u64).or_else(on_disk).unwrap_or(0);
        (self.position.load(Relaxed).min(length), length)
    }

    /// The file of this name in the same folder, if there is one.
    pub fn beside(&self, name: &str) -> Option<Self> {
        let path = self.name.with_file_name(name);
        let packed = self.neighbours.iter().find(|other| other.name == path).map(Self::unwatched);
        let is_file = self.memory.is_none() && path.is_file();
        packed.or_else(|| is_file.then(|| Self::new(&path, None, Options::new())))
    }

    pub fn is_folder(&self) -> bool {
        self.memory.is_none() && self.name.is_dir()
    }

    /// The log from its start, not buffered.
    pub fn open(&self) -> Result<Box<dyn Bytes>, Error> {
        let bytes: Box<dyn Bytes> = match &self.memory {
            Some(bytes) => Box::new(Cursor::new(bytes.clone())),
            None => Box::new(File::open(self.path()?).map_err(|cause| self.unreadable(&cause))?),
        };
        self.position.store(0, Relaxed);
        Ok(Box::new(Watched(bytes, self.position.clone())))
    }

    /// A file that holds the log. A pipe or a buffer is copied to a temporary one.
    pub fn path(&self) -> Result<&Path, Error> {
        let is_stdin = self.name == Path::new("-");
        if self.memory.is_none() && !is_stdin && self.name.is_file() {
            return Ok(&self.name);
        }
        let copy = || {
            let mut source: Box<dyn Read> = match &self.memory {
                Some(bytes) => Box::new(&bytes[..]),
                None if is_stdin => Box::new(io::stdin()),
                None => Box::new(File::open(&self.name)?),
            };
            let mut file = NamedTempFile::new()?;
            io::copy(&mut source, &mut file)?;
            file.flush().map(|()| file)
        };
        let copy = self.copy.get_or_init(|| copy().map_err(|cause| self.unreadable(&cause)));
        copy.as_ref().map(NamedTempFile::path).map_err(Error::clone)
    }

    /// The first [`SNIFF_BYTES`].
    pub fn start(&self) -> Result<Vec<u8>, Error> {
        let mut start = Vec::new();
        let read = self.unwatched().open()?.take(SNIFF_BYTES).read_to_end(&mut start);
        read.map(|_| start).map_err(|cause| self.unreadable(&cause))
    }

    pub fn unreadable(&self, cause: &io::Error) -> Error {
        unreadable(&Place::file(&self.name), cause)
    }
}
