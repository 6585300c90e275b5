//! A ZIP archive, as phones' apps export a run. It stands for the folder that it would unpack to.

use std::io::{self, BufReader, Read};
use std::path::Path;

use tempfile::NamedTempFile;
use zip::ZipArchive;

use super::files::{MAX_FILES, could_be_log};
use crate::logs::error::{Error, ErrorKind, Place, excerpt};
use crate::logs::stream::source::Input;

/// The logs in it, unpacked to temporary files. A workbook has none.
pub(super) fn unpack(archive: &Input) -> Result<Vec<Input>, Error> {
    let file = Place::file(&archive.name);
    let damaged = |place: &Place, cause: &dyn std::error::Error| {
        let message = format!("cannot be unpacked: {}", excerpt(&cause.to_string()));
        place.error(ErrorKind::Damaged, message)
    };
    let bytes = BufReader::new(archive.unwatched().open()?);
    let mut zip = ZipArchive::new(bytes).map_err(|cause| damaged(&file, &cause))?;
    if zip.len() > MAX_FILES {
        let message = format!("has more than the limit of {MAX_FILES} files; unpack it first");
        return Err(file.error(ErrorKind::Limit, message));
    }
    let mut members = Vec::new();
    for index in 0..zip.len() {
        let member = zip.by_index_raw(index).map_err(|cause| damaged(&file, &cause))?;
        match member.enclosed_name().filter(|name| member.is_file() && could_be_log(name)) {
            Some(name) if ["[Content_Types].xml", "mimetype"].map(Path::new).contains(&&*name) => {
                return Ok(Vec::new());
            }
            Some(name) => members.push((name.components().count(), name, member.size(), index)),
            None => {}
        }
    }
    // As in a folder, what lies deeper is left alone: phyphox keeps notes there.
    members.sort();
    let depth = members.first().map(|(depth, ..)| *depth);
    members.retain(|(own, ..)| Some(*own) == depth);
    let size = members.iter().fold(0_u64, |sum, (.., size, _)| sum.saturating_add(*size));
    if size > archive.progress().1.saturating_mul(100).saturating_add(64 << 20) {
        let message = "unpacks to more than the limit of 100 times its size, plus 64 MiB";
        return Err(file.error(ErrorKind::Limit, message));
    }
    let unpack = |(_, name, size, index): (_, std::path::PathBuf, u64, _)| {
        let name = archive.name.join(name.to_string_lossy().replace(char::is_control, "\u{fffd}"));
        let place = Place::file(&name);
        let mut copy = NamedTempFile::new().map_err(|cause| archive.unreadable(&cause))?;
        let member = zip.by_index(index).map_err(|cause| damaged(&place, &cause))?;
        match io::copy(&mut member.take(size + 1), &mut copy) {
            Ok(count) if count == size => Ok(Input::unpacked(&name, copy, archive.options.clone())),
            Ok(_) => Err(place.error(ErrorKind::Damaged, "does not have its stated size")),
            Err(cause) => Err(damaged(&place, &cause)),
        }
    };
    members.into_iter().map(unpack).collect::<Result<_, _>>().map(Input::together)
}
