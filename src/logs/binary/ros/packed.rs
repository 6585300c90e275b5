//! A ROS 2 bag whose files were compressed whole, as `.mcap.zstd` or `.db3.zstd`.

use std::io::{BufRead, BufReader, Seek, SeekFrom};

use tempfile::NamedTempFile;

use super::unpack::{Codec, TOO_DENSE, allowance};
use crate::logs::binary::window::Flaw;
use crate::logs::binary::{DB3, MCAP};
use crate::logs::error::{Error, ErrorKind, Spot};
use crate::logs::stream::sink::Sink;
use crate::logs::stream::source::{Input, Source};

/// Both containers need to seek, so the bag is unpacked to a temporary file.
pub fn open(input: &Input, sink: &mut Sink) -> Result<Box<dyn Source>, Error> {
    let unreadable = |cause| input.unreadable(&cause);
    let mut packed = BufReader::new(input.open()?);
    let mut start = Vec::new();
    // An error here shows again below, unless it leaves nothing to know the bag by.
    let _ = Codec::Zstd.unpack(&mut packed, 16, &mut start);
    let format = [MCAP, DB3].into_iter().find(|format| (format.sniff)(&start));
    let Some(open) = format.as_ref().and_then(|format| format.open) else {
        let message = match format {
            Some(format) => {
                format!("is a {}, which needs the feature `{}`", format.name, format.feature)
            }
            None => {
                "is compressed with zstd, and is damaged or no ROS 2 bag; unpack it first".into()
            }
        };
        return Err(sink.file.error(ErrorKind::Unsupported, message));
    };

    let limit = allowance(packed.seek(SeekFrom::End(0)).map_err(unreadable)?);
    packed.rewind().map_err(unreadable)?;
    let mut copy = NamedTempFile::new().map_err(unreadable)?;
    let unpacked = Codec::Zstd.unpack(&mut packed, limit, &mut copy);
    let spot = Spot::Byte(packed.stream_position().map_err(unreadable)?);
    match unpacked {
        Ok(size) if size > limit => TOO_DENSE.report(spot, sink)?,
        Ok(_) => {}
        Err(cause) if cause.raw_os_error().is_some() => return Err(unreadable(cause)),
        // The bag itself shows that it is cut off.
        Err(cause)
            if cause.get_ref().is_some_and(|cause| is_short(cause))
                && packed.fill_buf().map_err(unreadable)?.is_empty() => {}
        Err(_) => Flaw::Damaged("it cannot be unpacked past here").report(spot, sink)?,
    }
    let bag = open(&Input::new(copy.path(), None, input.options.clone()), sink)?;
    Ok(Box::new(Unpacked { bag, _copy: copy }))
}

/// Whether the decoder ran out of bytes.
fn is_short(error: &(dyn std::error::Error + 'static)) -> bool {
    let is_end = |cause: &std::io::Error| cause.kind() == std::io::ErrorKind::UnexpectedEof;
    error.downcast_ref().is_some_and(is_end) || error.source().is_some_and(is_short)
}

struct Unpacked {
    bag: Box<dyn Source>,
    _copy: NamedTempFile,
}

impl Source for Unpacked {
    fn read(&mut self, sink: &mut Sink) -> Result<bool, Error> {
        self.bag.read(sink)
    }
}
