//! Marks off NMEA sentences and UBX packets among whatever else a receiver sends.

/// The most bytes in a sentence. The standard allows 82, and receivers' own sentences are longer.
const MAX_SENTENCE_BYTES: usize = 1024;
/// The most bytes in a packet. The raw measurements of 255 signals take half as many.
pub const MAX_PACKET_BYTES: usize = 16 * 1024;
/// The class of the packets that hold a solution.
pub const NAV: u8 = 1;
pub const SYNC: [u8; 2] = [0xb5, 0x62];

/// What some bytes start with.
#[cfg_attr(not(feature = "gnss"), allow(dead_code))]
pub enum Frame<'a> {
    /// What stands between `$` and the checksum, and whether there was one.
    Sentence(&'a str, bool),
    /// The class and number of a UBX packet, and its payload.
    Packet([u8; 2], &'a [u8]),
    Damaged(&'static str),
    /// It stops too soon, which is damage unless the log ends with it.
    Short,
}

/// The frame at the start of `bytes`, and the bytes to step over. They hold a whole packet unless the
/// log ends. Straight after a sound frame the reader is `in_step`, and a marker is no accident.
pub fn frame(bytes: &[u8], in_step: bool) -> Option<(Frame<'_>, usize)> {
    match bytes {
        [b'$', rest @ ..] => sentence(rest, in_step),
        [0xb5, 0x62, rest @ ..] => packet(rest, in_step),
        [0xb5] => Some((Frame::Short, 1)),
        _ if in_step && lacks_marker(bytes) => {
            Some((Frame::Damaged("a sentence or a packet has lost its first bytes"), 1))
        }
        _ => None,
    }
}

/// Whether the bytes would be a frame with a right checksum, but for their marker.
fn lacks_marker(bytes: &[u8]) -> bool {
    let is_sound = |found| matches!(found, Some((Frame::Sentence(_, true) | Frame::Packet(..), _)));
    let mut starts = (0..3).filter_map(|lost| bytes.get(lost..));
    starts.any(|rest| {
        is_sound(sentence(rest, false))
            || rest.first() == Some(&NAV) && is_sound(packet(rest, false))
    })
}

fn sentence(bytes: &[u8], in_step: bool) -> Option<(Frame<'_>, usize)> {
    let address = bytes.iter().take(10).take_while(|c| matches!(c, b'A'..=b'Z' | b'0'..=b'9'));
    let address = address.count();
    let is_addressed = address >= 4 && matches!(bytes.get(address), Some(b',' | b'*') | None);
    if !is_addressed && !in_step {
        return None;
    }
    let is_end = |byte: &u8| matches!(byte, b'*' | b'$' | b'\r' | b'\n' | 0 | 0xff);
    let length = bytes.iter().take(MAX_SENTENCE_BYTES).take_while(|byte| !is_end(byte)).count();
    let (body, rest) = bytes.split_at(length);
    let text = str::from_utf8(body).unwrap_or_default();
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let frame = match rest {
        [b'*', high, low, ..] if digit(high).and(digit(low)).is_some() => {
            let stated = (digit(high)? << 4 | digit(low)?) as u8;
            match body.iter().fold(stated, |sum, byte| sum ^ byte) {
                0 if is_addressed => return Some((Frame::Sentence(text, true), length + 4)),
                // Some receivers sum the `$` too in their replies to commands.
                0 | b'$' if !is_addressed => return None,
                _ => Frame::Damaged("the sentence's checksum is wrong"),
            }
        }
        [b'\r' | b'\n', ..] if is_addressed && !text.is_empty() => {
            return Some((Frame::Sentence(text.trim_end(), false), length + 1));
        }
        _ if is_addressed && length == MAX_SENTENCE_BYTES => {
            Frame::Damaged("a sentence is over the limit of 1,024 bytes")
        }
        _ if is_addressed || rest.is_empty() => Frame::Short,
        _ => return None,
    };
    Some((frame, 1))
}

fn packet(bytes: &[u8], in_step: bool) -> Option<(Frame<'_>, usize)> {
    let &[class, id, low, high, ..] = bytes else { return in_step.then_some((Frame::Short, 1)) };
    let length = usize::from(u16::from_le_bytes([low, high]));
    // Out of step the marker may be chance, and summing a long packet at each one would be slow.
    if !in_step && length > 256 {
        return None;
    }
    let frame = match bytes.get(..length + 6).and_then(<[u8]>::split_last_chunk) {
        _ if length + 8 > MAX_PACKET_BYTES => {
            Frame::Damaged("a packet is over the limit of 16 KiB")
        }
        Some((summed, stated)) if class != 0 && checksum(summed) == *stated => {
            return Some((Frame::Packet([class, id], &summed[4..]), length + 8));
        }
        // The rest of a card or a flash chip was never written.
        None | Some((_, [_, 0 | 0xff])) => Frame::Short,
        Some(_) => Frame::Damaged("the packet's checksum is wrong"),
    };
    (in_step || class == NAV).then_some((frame, 1))
}

/// Fletcher's checksum, in eight bits.
fn checksum(bytes: &[u8]) -> [u8; 2] {
    bytes.iter().fold([0, 0], |[sum, sums], byte| {
        let sum = sum.wrapping_add(*byte);
        [sum, sums.wrapping_add(sum)]
    })
}

/// Whether a log starts with a receiver's output.
pub fn has_frames(start: &[u8]) -> bool {
    memchr::memchr2_iter(b'$', SYNC[0], start).any(|at| match frame(&start[at..], at == 0) {
        Some((Frame::Sentence(_, true) | Frame::Packet(..), _)) => true,
        Some((Frame::Sentence(text, false), _)) => matches!(text.get(2..6), Some("GGA," | "RMC,")),
        _ => false,
    })
}
