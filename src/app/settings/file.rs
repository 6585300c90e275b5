//! The TOML file of a model's settings.

use toml::de::{DeTable, DeValue};

use super::{SettingValue, SettingsTable, find};
use crate::tune::{Finding, Fitted};

/// Raise it when a key changes its meaning, and go on reading the earlier ones. A file that states
/// no version is of version 1.
const VERSION: &str = "1";

/// The offset of the byte at fault, and what is wrong.
type Fault = (usize, String);

pub(super) fn read<S: SettingsTable>(mut settings: S, text: &str) -> Result<S, Fault> {
    let not_toml = |error: toml::de::Error| {
        (
            error.span().map_or(0, |span| span.start),
            format!("this is not TOML: {}", error.message()),
        )
    };
    let mut entries = Vec::from_iter(DeTable::parse(text).map_err(not_toml)?.into_inner());
    // The heading explains any other fault, so it is read first.
    entries.sort_by_key(|(key, _)| {
        (key.get_ref() != "version", key.get_ref() != "model", key.span().start)
    });

    // Settings may fit only together, so a refusal is blamed on the line since which it has stood.
    let (table, mut refusal) = (S::table(), None::<Fault>);
    for (key, value) in entries {
        let (offset, key) = (key.span().start, &**key.get_ref());
        let (written, value) = (&text[value.span()], spelt(value.get_ref()));
        let outcome = match key {
            "version" if value != VERSION => Err(format!(
                "the file is of version {written}, and this eqf reads version {VERSION}"
            )),
            "model" if value != S::MODEL => {
                Err(format!("these settings are for {written}, not for \"{}\"", S::MODEL))
            }
            "version" | "model" => continue,
            _ => find(&table, key).and_then(|row| {
                let read = (row.field)(&mut settings).read(&value);
                read.map_err(|expected| format!("`{key}` is {written}, but must be {expected}"))
            }),
        };
        outcome.map_err(|fault| (offset, fault))?;
        refusal = settings.validate().err().map(|error| {
            let fault = error.to_string();
            refusal.take().filter(|(_, known)| *known == fault).unwrap_or((offset, fault))
        });
    }
    refusal.map_or(Ok(settings), Err)
}

/// A value as its flag would spell it. What no flag could is empty.
fn spelt(value: &DeValue) -> String {
    match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Float(number) => number.as_str().to_owned(),
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
            .map_or(String::new(), |number| number.to_string()),
        DeValue::Boolean(truth) => truth.to_string(),
        DeValue::Array(items) => {
            items.iter().map(|item| spelt(item.get_ref())).collect::<Vec<_>>().join(",")
        }
        DeValue::Datetime(_) | DeValue::Table(_) => String::new(),
    }
}

fn as_toml(value: &dyn SettingValue) -> String {
    let text = value.text();
    let is_bare = |part: &str| part.parse::<f64>().is_ok() || part.parse::<bool>().is_ok();
    match text.split(',').all(is_bare) {
        true if text.contains(',') => format!("[{}]", text.replace(',', ", ")),
        true => text.to_lowercase(),
        false => format!("{text:?}"),
    }
}

pub(super) fn write<S: SettingsTable>(settings: &S, fitted: &[Fitted], report: &str) -> String {
    let mut text = format!(
        "# Settings for `--settings`. Flags override them, and one that is left out has its default.\n\
         version = {VERSION}\nmodel = {:?}\n",
        S::MODEL
    );
    let mut settings = settings.clone();
    for row in S::table() {
        let (value, mut remarks) = ((row.field)(&mut settings), Vec::new());
        let count = value.numbers().len();
        for (index, number) in value.numbers().iter_mut().enumerate() {
            let name = row.name_of(index, count);
            let Some(one) = fitted.iter().find(|one| one.name == name) else { continue };
            if matches!(one.finding, Finding::Determined | Finding::Limited) {
                *number = one.rounded().parse().unwrap_or(*number);
            }
            remarks.push(one.remark());
        }
        let unit = if row.unit.is_empty() { String::new() } else { format!(" ({})", row.unit) };
        text += &format!("\n# {}{unit}\n{} = {}", row.help, row.name, as_toml(value));
        if !remarks.is_empty() {
            text += &format!("  # {}", remarks.join(" | "));
        }
        text.push('\n');
    }
    if !report.is_empty() {
        text.push('\n');
        text.extend(report.lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n"));
    }
    text
}
