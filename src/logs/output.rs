//! A file that appears only when it is complete.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

/// A destination that is replaced only by [`commit`](Self::commit). Dropping it, or a crash, leaves
/// an existing file as it was.
///
/// `-` and `/dev/stdout` mean standard output. That, a pipe or a device cannot be replaced, so it is
/// written as the data come. Errors name the path, and keep their [`io::ErrorKind`].
#[derive(Debug)]
pub struct Output {
    path: PathBuf,
    sink: Sink,
}

#[derive(Debug)]
enum Sink {
    Stdout(BufWriter<io::Stdout>),
    Stream(BufWriter<File>),
    /// The draft has no name, so that even a killed run leaves nothing behind.
    Draft {
        draft: BufWriter<File>,
        target: PathBuf,
    },
}

impl Output {
    /// Prepares to write `path`, which must not be any of `inputs`, by whatever name.
    ///
    /// # Errors
    /// If `path` is an input, a folder or read-only, or its folder cannot be written.
    pub fn create(path: impl AsRef<Path>, inputs: &[&Path]) -> io::Result<Self> {
        let path = path.as_ref();
        let sink = Sink::new(path, inputs).map_err(|cause| named(path, &cause))?;
        Ok(Self { path: path.into(), sink })
    }

    /// Whether this is standard output, where nothing else should then be printed.
    pub fn is_stdout(&self) -> bool {
        matches!(self.sink, Sink::Stdout(_))
    }

    /// Puts what was written in the target's place, in one step, with the target's permissions.
    ///
    /// # Errors
    /// If writing fails. An existing file is then as it was.
    pub fn commit(self) -> io::Result<()> {
        Self::commit_all(vec![self])
    }

    /// All are on the disk before the first is put in place, so a full disk changes none.
    pub(crate) fn commit_all(mut outputs: Vec<Self>) -> io::Result<()> {
        let mut complete = Vec::new();
        for output in &mut outputs {
            output.flush()?;
            if let Self { path, sink: Sink::Draft { draft, target } } = output {
                let copy =
                    copy_beside(target, draft.get_mut()).map_err(|cause| named(path, &cause))?;
                complete.push((copy, target, path));
            }
        }
        complete.into_iter().try_for_each(|(copy, target, path)| {
            copy.persist(target).map(drop).map_err(|cause| named(path, &cause.error))
        })
    }

    fn writer(&mut self) -> &mut dyn Write {
        match &mut self.sink {
            Sink::Stdout(stdout) => stdout,
            Sink::Stream(file) | Sink::Draft { draft: file, .. } => file,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer().write(bytes).map_err(|cause| named(&self.path, &cause))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer().flush().map_err(|cause| named(&self.path, &cause))
    }
}

impl Sink {
    fn new(path: &Path, inputs: &[&Path]) -> io::Result<Self> {
        let target = follow_links(path);
        let is_any = |names: &[&str]| names.iter().any(|name| target == Path::new(name));
        if is_any(&["-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"]) {
            return Ok(Self::Stdout(BufWriter::new(io::stdout())));
        }
        if let Ok(existing) = fs::metadata(path) {
            let real = fs::canonicalize(path).ok().filter(|_| existing.is_file());
            if real.is_some() && inputs.iter().any(|input| fs::canonicalize(input).ok() == real) {
                let message = "it is an input of this run; choose another name";
                return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
            }
            // Opening changes nothing, and refuses a folder or a read-only file before the run.
            let file = OpenOptions::new().append(true).open(path)?;
            if !existing.is_file() || is_descriptor(&target) {
                return Ok(Self::Stream(BufWriter::new(file)));
            }
        }
        if path.to_string_lossy().ends_with(std::path::is_separator) || path.file_name().is_none() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "it does not name a file"));
        }
        let draft = BufWriter::new(tempfile::tempfile_in(folder(&target))?);
        Ok(Self::Draft { draft, target })
    }
}

fn is_descriptor(path: &Path) -> bool {
    ["/dev/fd", "/dev/stdout", "/proc/self/fd"].iter().any(|start| path.starts_with(start))
}

/// The file to replace so that links to it stay links. It need not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| {
        let destination = fs::read_link(link).ok().filter(|_| !is_descriptor(link))?;
        Some(folder(link).join(destination))
    };
    std::iter::successors(Some(path.into()), next).take(MOST_LINKS).last().unwrap_or_default()
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn copy_beside(target: &Path, draft: &mut File) -> io::Result<tempfile::NamedTempFile> {
    // Created like any file, where a temporary one would be readable by its owner alone.
    let mut complete =
        tempfile::Builder::new().make_in(folder(target), |path| File::create_new(path))?;
    if let Ok(existing) = fs::metadata(target) {
        complete.as_file().set_permissions(existing.permissions())?;
    }
    draft.rewind()?;
    io::copy(draft, complete.as_file_mut())?;
    complete.as_file().sync_all()?;
    Ok(complete)
}

fn named(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("cannot write {}: {cause}", path.display()))
}
