//! The names of the files that a run may write.

use std::io;
use std::path::{Path, PathBuf};

use super::RunError;
use super::error::ensure;
use crate::logs::Output;

/// Keeps a run's outputs apart from its inputs, and from each other.
#[derive(Debug)]
pub(super) struct Destinations {
    inputs: Vec<PathBuf>,
    taken: Vec<PathBuf>,
    pub has_stdout: bool,
}

impl Destinations {
    pub fn new(inputs: &[&Path]) -> Self {
        // Standard input may be a redirected file.
        let file = |path: &&Path| if *path == "-" { "/dev/stdin".into() } else { path.into() };
        Self { inputs: inputs.iter().map(file).collect(), taken: Vec::new(), has_stdout: false }
    }

    pub fn create(&mut self, path: &Path) -> Result<Output, RunError> {
        let inputs: Vec<&Path> = self.inputs.iter().map(PathBuf::as_path).collect();
        let output = Output::create(path, &inputs)?;
        let real = if output.is_stdout() { "-".into() } else { real_name(path)? };
        ensure!(!self.taken.contains(&real), "two outputs name the same file, {}", path.display());
        self.taken.push(real);
        self.has_stdout |= output.is_stdout();
        Ok(output)
    }
}

/// One name for a file that need not exist yet.
fn real_name(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    let in_real_folder = || Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?));
    Ok(path.canonicalize().ok().or_else(in_real_folder).unwrap_or(path))
}
