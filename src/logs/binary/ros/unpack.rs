//! Decompression, within limits.

use std::io::{self, BufRead, Read, Write};

use crate::logs::binary::window::Flaw;

/// The most bytes in a record, or in a chunk once it is unpacked.
pub const MAX_RECORD_BYTES: u64 = 256 << 20;
pub const TOO_LONG: Flaw = Flaw::Limit("a record or a chunk is over the limit of 256 MiB");
pub const TOO_DENSE: Flaw =
    Flaw::Limit("it unpacks to more than the limit of 10,000 times its size, plus 16 MiB");

/// The most bytes that a file may unpack to. Blank images and maps shrink a thousandfold.
pub fn allowance(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(10_000).saturating_add(16 << 20)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Codec {
    None,
    #[cfg(feature = "rosbag")]
    Bz2,
    #[cfg(any(feature = "rosbag", feature = "mcap"))]
    Lz4,
    #[cfg(any(feature = "mcap", feature = "db3"))]
    Zstd,
}

impl Codec {
    /// Unpacks until `limit` is passed by one byte, and gives the count. On an error, `out` has what
    /// came before it.
    pub fn unpack(
        self,
        mut packed: impl BufRead,
        limit: u64,
        out: &mut impl Write,
    ) -> io::Result<u64> {
        let mut count = 0;
        // Frames may be joined end to end.
        while count <= limit && !packed.fill_buf()?.is_empty() {
            let mut copy = |from: &mut dyn Read| io::copy(&mut from.take(limit + 1 - count), out);
            count += match self {
                Self::None => copy(&mut packed)?,
                #[cfg(feature = "rosbag")]
                Self::Bz2 => copy(&mut bzip2::bufread::BzDecoder::new(&mut packed))?,
                #[cfg(any(feature = "rosbag", feature = "mcap"))]
                Self::Lz4 => copy(&mut lz4_flex::frame::FrameDecoder::new(&mut packed))?,
                #[cfg(any(feature = "mcap", feature = "db3"))]
                Self::Zstd => {
                    let frame = ruzstd::decoding::StreamingDecoder::new(&mut packed);
                    let mut frame = frame.map_err(io::Error::other)?;
                    let copied = copy(&mut frame)?;
                    // The decoder works the checksum out, but does not compare it.
                    let stated = frame.decoder.get_checksum_from_data();
                    let differs = stated != frame.decoder.get_calculated_checksum();
                    if stated.is_some() && differs && count + copied <= limit {
                        return Err(io::Error::other("the checksum is wrong"));
                    }
                    copied
                }
            };
        }
        Ok(count)
    }
}
