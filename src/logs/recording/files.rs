//! From what the user named to open logs: folders, formats, and recordings in several parts.

use std::path::{Path, PathBuf};

use super::log::Log;
use crate::logs::error::{Error, ErrorKind, Place, Warning, WarningKind};
use crate::logs::formats::{FORMATS, TABLE};
use crate::logs::stream::source::{Format, Input};

/// The most files in a folder.
pub(super) const MAX_FILES: usize = 1024;

struct Found {
    format: &'static Format,
    parts: Vec<Input>,
    /// Whether it only lay in a folder, and so need not be a log.
    optional: bool,
}

pub(super) fn open(inputs: &[Input], skips: bool) -> Result<(Vec<Log>, Vec<Warning>), Error> {
    let mut found: Vec<Found> = Vec::new();
    for input in inputs {
        let members = members(input)?;
        let optional = members.is_some();
        for input in members.unwrap_or_else(|| vec![input.unwatched()]) {
            let start = input.start()?;
            let format = FORMATS.iter().find(|format| (format.sniff)(&start)).unwrap_or(&TABLE);
            let series = part(&input.name).filter(|_| format.is_ros).map(|(series, _)| series);
            let is_earlier_part = |log: &&mut Found| {
                log.format.name == format.name
                    && series.is_some()
                    && part(&log.parts[0].name).map(|(series, _)| series) == series
            };
            match found.iter_mut().find(is_earlier_part) {
                Some(log) => log.parts.push(input),
                None => found.push(Found { format, parts: vec![input], optional }),
            }
        }
    }
    let (mut logs, mut warnings, mut passed_over) = (Vec::new(), Vec::new(), None);
    for Found { format, mut parts, optional } in found {
        parts.sort_by_key(|input| part(&input.name).map(|(_, number)| number));
        use ErrorKind::{Empty, NotText, Unsupported};
        match Log::open(format, parts, skips).and_then(Log::primed) {
            Ok(log) => logs.push(log),
            Err(error) if optional && matches!(error.kind(), Empty | NotText | Unsupported) => {
                passed_over.get_or_insert_with(|| error.clone());
                warnings.push(error.into_warning(WarningKind::Channel, "is passed over"));
            }
            Err(error) => return Err(error),
        }
    }
    if logs.iter().any(|log| !log.sink.lanes.is_empty()) {
        return Ok((logs, warnings));
    }
    let name = inputs.first().map_or(Path::new("the recording"), |input| &input.name);
    let mut message = String::from("holds no samples of a sensor that a stream has");
    if let Some(reason) = logs.iter().find_map(|log| log.sink.warnings.first()) {
        message += &format!(" ({reason})");
    }
    Err(passed_over.unwrap_or_else(|| Place::file(name).error(ErrorKind::Empty, message)))
}

/// The logs in a folder or an archive, if it is one.
fn members(input: &Input) -> Result<Option<Vec<Input>>, Error> {
    if input.is_folder() {
        return list(input).map(Some);
    }
    #[cfg(feature = "zip")]
    if input.start()?.starts_with(b"PK\x03\x04") {
        return Ok(Some(super::archive::unpack(input)?).filter(|logs| !logs.is_empty()));
    }
    Ok(None)
}

pub(super) fn could_be_log(path: &Path) -> bool {
    let others =
        "yaml yml json toml md html pdf png jpg svg mp4 m4a caf db3-wal db3-shm db3-journal";
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] == b'.');
    !is_hidden && path.extension().is_none_or(|end| others.split(' ').all(|other| end != other))
}

/// The files in a folder that could be logs, by name.
fn list(folder: &Input) -> Result<Vec<Input>, Error> {
    let mut paths = Vec::new();
    for entry in folder.name.read_dir().map_err(|cause| folder.unreadable(&cause))? {
        let path = entry.map_err(|cause| folder.unreadable(&cause))?.path();
        if path.is_file() && could_be_log(&path) {
            paths.push(path);
        }
        if paths.len() > MAX_FILES {
            let message = format!("has more than the limit of {MAX_FILES} files; name the logs");
            return Err(Place::file(&folder.name).error(ErrorKind::Limit, message));
        }
    }
    paths.sort();
    Ok(paths.iter().map(|path| Input::new(path, None, folder.options.clone())).collect())
}

/// What the parts of a split recording share, and this one's number: ROS names them `run_0.mcap`
/// and `run_1.mcap`, and may put the time at which each began before the number.
fn part(path: &Path) -> Option<(PathBuf, u32)> {
    let name = Path::new(path.file_name()?.to_str()?.trim_end_matches(".zstd"));
    let (series, number) = name.file_stem()?.to_str()?.rsplit_once('_')?;
    let is_time =
        |text: &str| text.len() == 19 && text.bytes().all(|b| b.is_ascii_digit() || b == b'-');
    let series = match series.split_at_checked(series.len().saturating_sub(19)) {
        Some((prefix, time)) if is_time(time) => prefix,
        _ => series,
    };
    Some((path.with_file_name(format!("{series}_")), number.parse().ok()?))
}
