//! Cells to numbers, with one decimal mark for the whole file.

use std::borrow::Cow;

use super::error::{ErrorKind, excerpt};
use super::stamp::Stamp;

/// What is wrong with a cell. The caller knows where it is.
pub(super) type Fault = (ErrorKind, String);

/// Whether a cell is data rather than a name, whatever its file's conventions.
pub(super) fn is_numeric(cell: &str) -> bool {
    Numbers::new(b';').parse(cell).is_ok() || Stamp::from_iso(cell).is_some()
}

/// The digits after the decimal mark, if the cell is a plain decimal number.
pub(super) fn decimals(cell: &str) -> Option<usize> {
    let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
    let mut digits = whole.trim_start_matches(['+', '-']).bytes().chain(fraction.bytes());
    digits.all(|byte| byte.is_ascii_digit()).then_some(fraction.len())
}

pub(super) struct Numbers {
    separator: u8,
    /// The decimal mark, once a cell has shown it.
    mark: Option<char>,
}

impl Numbers {
    pub fn new(separator: u8) -> Self {
        Self { separator, mark: None }
    }

    /// Whether decimal points are known to be the file's mark.
    pub fn has_points(&self) -> bool {
        self.mark == Some('.')
    }

    /// The value of the usual cell, quickly. Any other is for [`parse`](Self::parse).
    #[inline]
    pub fn parse_value(&self, cell: &str) -> Option<f64> {
        self.has_points().then(|| cell.parse().ok()).flatten().filter(|v: &f64| v.is_finite())
    }

    /// The finite value of a cell, and its text as Rust spells it.
    pub fn parse<'a>(&mut self, cell: &'a str) -> Result<(f64, Cow<'a, str>), Fault> {
        let (value, text) = match cell.parse::<f64>() {
            Ok(value) => (value, Cow::Borrowed(cell)),
            Err(_) => {
                let text = cell.replace(',', ".").replace('−', "-");
                (text.parse().map_err(|_| not_a_number(cell))?, Cow::Owned(text))
            }
        };
        if !value.is_finite() {
            let message = format!("`{}` is not a finite number; correct it", excerpt(cell));
            return Err((ErrorKind::BadCell, message));
        }
        if let Some(mark) = cell.bytes().find(|byte| matches!(byte, b'.' | b',')) {
            self.check_mark(mark.into(), cell)?;
        }
        Ok((value, text))
    }

    fn check_mark(&mut self, mark: char, cell: &str) -> Result<(), Fault> {
        let doubt = match self.mark {
            Some(known) if known == mark => return Ok(()),
            Some(known) => {
                format!("has `{mark}` where earlier numbers have `{known}` for decimals")
            }
            None if mark == ',' && self.separator == b',' && could_be_thousands(cell) => {
                "has a comma that could mark decimals or thousands".into()
            }
            None => {
                self.mark = Some(mark);
                return Ok(());
            }
        };
        let advice = "save the file with one decimal mark and no thousands separators";
        Err((ErrorKind::Ambiguous, format!("`{}` {doubt}; {advice}", excerpt(cell))))
    }
}

fn could_be_thousands(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-']);
    decimals(digits) == Some(3) && (5..=7).contains(&digits.len()) && !digits.starts_with('0')
}

fn not_a_number(cell: &str) -> Fault {
    let is_mark = |c: char| matches!(c, '.' | ',' | '\'' | '’') || c.is_whitespace();
    let groups: Vec<_> = cell.trim_start_matches(['+', '-']).split(is_mark).collect();
    let grouped = groups.get(1).is_some_and(|group| group.len() == 3)
        && groups.iter().all(|group| group.parse::<u64>().is_ok());
    let advice = match grouped {
        true => "save the file without thousands separators",
        false => "write it like -12.5",
    };
    (ErrorKind::BadCell, format!("`{}` is not a number; {advice}", excerpt(cell)))
}
