//! ULog's definitions of messages: `name:type field;type[count] field;`, where types may nest.

use std::collections::HashMap;

use super::fields::{Field, Fields, Number};
use crate::logs::binary::window::Flaw;

const MAX_DEPTH: usize = 16;
const MAX_TEXT_BYTES: usize = 4 << 20;
const BAD_FORMAT: Flaw = Flaw::Damaged("a message's format is damaged or missing");

/// The bytes of a message. Padding at its end need not be logged.
#[derive(Clone, Copy, Default)]
pub struct Size {
    pub least: usize,
    pub most: usize,
}

#[derive(Default)]
pub struct Formats {
    texts: HashMap<String, String>,
    text_bytes: usize,
    /// Kept so that a format that is nested many times over is worked out once.
    sizes: HashMap<String, Size>,
}

impl Formats {
    pub fn add(&mut self, definition: &[u8]) -> Result<(), Flaw> {
        self.text_bytes += definition.len();
        if self.text_bytes > MAX_TEXT_BYTES {
            return Err(Flaw::Limit("the formats are over the limit of 4 MiB"));
        }
        let text = str::from_utf8(definition).or(Err(BAD_FORMAT))?;
        let (name, fields) = text.trim_end_matches('\0').split_once(':').ok_or(BAD_FORMAT)?;
        self.texts.entry(name.into()).or_insert_with(|| fields.into());
        Ok(())
    }

    pub fn size(&mut self, name: &str) -> Result<Size, Flaw> {
        self.nested_size(name, 0)
    }

    /// The numbers at the top level. An array's first four are `name[0]` and so on.
    pub fn fields(&mut self, name: &str) -> Result<Fields, Flaw> {
        let mut fields = Fields::default();
        self.walk(name, 0, &mut |name, count, first| match count {
            None => fields.0.push((name.into(), first)),
            Some(count) => fields.0.extend((0..count.min(4)).map(|index| {
                let offset = first.offset + index * first.number.bytes();
                (format!("{name}[{index}]"), Field { offset, ..first })
            })),
        })?;
        Ok(fields)
    }

    fn nested_size(&mut self, name: &str, depth: usize) -> Result<Size, Flaw> {
        if let Some(&size) = self.sizes.get(name) {
            return Ok(size);
        }
        let size = self.walk(name, depth, &mut |_, _, _| {})?;
        self.sizes.insert(name.into(), size);
        Ok(size)
    }

    fn walk(
        &mut self,
        name: &str,
        depth: usize,
        visit: &mut dyn FnMut(&str, Option<usize>, Field),
    ) -> Result<Size, Flaw> {
        if depth >= MAX_DEPTH {
            return Err(Flaw::Limit("a format is nested deeper than the limit of 16"));
        }
        let text = self.texts.get(name).ok_or(BAD_FORMAT)?.clone();
        let mut size = Size::default();
        for field in text.split(';').filter(|field| !field.is_empty()) {
            let (kind, name) = field.split_once(' ').ok_or(BAD_FORMAT)?;
            let (kind, count) = match kind.strip_suffix(']').and_then(|kind| kind.split_once('[')) {
                Some((kind, count)) => {
                    (kind, Some(count.parse::<u16>().or(Err(BAD_FORMAT))?.into()))
                }
                None => (kind, None),
            };
            let bytes = match number(kind) {
                Some(number) => {
                    visit(name, count, Field { offset: size.most, number, counts: 1.0 });
                    number.bytes()
                }
                None => self.nested_size(kind, depth + 1)?.most,
            };
            size.most += bytes * count.unwrap_or(1);
            if size.most > usize::from(u16::MAX) {
                return Err(Flaw::Limit("a format is over the limit of 65,535 bytes"));
            }
            if !name.starts_with("_padding") {
                size.least = size.most;
            }
        }
        Ok(size)
    }
}

fn number(kind: &str) -> Option<Number> {
    Some(match kind {
        "int8_t" => Number::Signed(1),
        "int16_t" => Number::Signed(2),
        "int32_t" => Number::Signed(4),
        "int64_t" => Number::Signed(8),
        "uint8_t" | "bool" | "char" => Number::Unsigned(1),
        "uint16_t" => Number::Unsigned(2),
        "uint32_t" => Number::Unsigned(4),
        "uint64_t" => Number::Unsigned(8),
        "float" => Number::Float(4),
        "double" => Number::Float(8),
        _ => return None,
    })
}
