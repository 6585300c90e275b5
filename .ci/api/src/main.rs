//! Prints the promises of a crate's API, one a line, from rustdoc's JSON. A later release keeps
//! them all if it prints every line again.

use std::collections::BTreeSet;
use std::error::Error;
use std::process::ExitCode;

use rustdoc_types::{
    Attribute, Crate, FORMAT_VERSION, Id, Item, ItemEnum, StructKind, VariantKind,
};

/// The exit status for a toolchain whose JSON cannot be read.
const OTHER_FORMAT: u8 = 3;

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("give the path of rustdoc's JSON")?;
    let text = std::fs::read_to_string(&path)?;
    if !text.contains(&format!("\"format_version\":{FORMAT_VERSION}")) {
        return Ok(OTHER_FORMAT.into());
    }
    let docs: Crate = serde_json::from_str(&text)?;
    let api = public_api::Builder::from_rustdoc_json(path).omit_blanket_impls(true).build()?;
    let modules: BTreeSet<String> = api
        .items()
        .filter_map(|item| Some(format!("{}::", item.to_string().strip_prefix("pub mod ")?)))
        .collect();

    let mut lines = BTreeSet::new();
    for item in api.items() {
        let mut line = without_private_paths(&item.to_string(), &modules);
        // The derives' bounds are their own checks of a struct, and say nothing to its users.
        if line.contains("Gate<") || line.contains("__Checked<") {
            line.truncate(line.find(" where ").unwrap_or(line.len()));
        }
        if is_promised(&line) {
            let closed = docs.index.get(&item.id()).and_then(|item| closed_list(&docs, item));
            lines.extend(closed.map(|list| format!("{line} {list}")));
            lines.insert(line);
        }
    }
    lines.iter().for_each(|line| println!("{line}"));
    Ok(ExitCode::SUCCESS)
}

/// That a type lacks a trait is no promise, and stable Rust cannot name the others.
fn is_promised(line: &str) -> bool {
    let unstable = [" Freeze for", " UnsafeUnpin for", " StructuralPartialEq for"];
    !(line.starts_with("impl")
        && (line.contains(" !") || unstable.iter().any(|x| line.contains(x))))
}

/// Drops each path but those of public modules, since an item may move between private ones.
fn without_private_paths(line: &str, modules: &BTreeSet<String>) -> String {
    let is_in_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let shorten = |word: &str| {
        let is_module = |part: &&str| part.ends_with("::") && part.starts_with(char::is_lowercase);
        let path: String = word.split_inclusive("::").take_while(is_module).collect();
        word[if modules.contains(&path) { 0 } else { path.len() }..].to_owned()
    };
    line.split_inclusive(|c| !is_in_path(c)).map(shorten).collect()
}

/// What a program must name in full to match, build or implement an item. So it must not grow.
fn closed_list(docs: &Crate, item: &Item) -> Option<String> {
    let is_required = |id: &Id| match &docs.index[id].inner {
        ItemEnum::Function(function) => !function.has_body,
        ItemEnum::AssocConst { value, .. } => value.is_none(),
        ItemEnum::AssocType { type_, .. } => type_.is_none(),
        _ => false,
    };
    let (verb, members) = match &item.inner {
        _ if item.attrs.contains(&Attribute::NonExhaustive) => return None,
        ItemEnum::Enum(it) if !it.has_stripped_variants => ("has only", it.variants.clone()),
        ItemEnum::Struct(it) => match &it.kind {
            StructKind::Plain { fields, has_stripped_fields: false } => {
                ("has only", fields.clone())
            }
            _ => return None,
        },
        ItemEnum::Variant(it) => match &it.kind {
            VariantKind::Struct { fields, .. } => ("has only", fields.clone()),
            _ => return None,
        },
        ItemEnum::Trait(it) => {
            ("requires only", it.items.iter().copied().filter(is_required).collect())
        }
        _ => return None,
    };
    let names: BTreeSet<_> = members.iter().filter_map(|id| docs.index[id].name.as_ref()).collect();
    Some(format!("{verb} {names:?}"))
}
