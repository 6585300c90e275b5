//! Users' words, made safe for C, C++, Rust, LaTeX and comments.

use std::collections::BTreeSet;

/// Keywords of the three languages, lower-case macros of compilers, standard headers and
/// Windows, and the names of headers that the exported one must not shadow.
const RESERVED: &str = "abstract alignas alignof and and_eq as asm assert async auto await become \
    bitand bitor bool box break case catch char char16_t char32_t char8_t class co_await co_return \
    co_yield compl complex concept const const_cast consteval constexpr constinit continue crate \
    decltype default delete do double dyn dynamic_cast else endian enum errno explicit export extern \
    false far features final float fn for friend gen goto i386 if imaginary impl in inline int let \
    limits linux long loop macro match math math_errhandling mips mod move mut mutable namespace \
    near new noexcept noreturn not not_eq nullptr operator or or_eq override pascal priv private protected pub \
    public ref register reinterpret_cast requires restrict return self short signal signed sizeof \
    static static_assert static_cast stderr stdin stdio stdlib stdout string struct sun super switch \
    template this thread_local throw trait true try type typedef typeid typename typeof \
    typeof_unqual union unix unsafe unsigned unsized use using virtual void volatile wchar_t where \
    while xor xor_eq yield";

const GREEK: [&str; 25] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa",
    "lambda", "mu", "nu", "xi", "omicron", "pi", "rho", "sigma", "sigma", "tau", "upsilon", "phi",
    "chi", "psi", "omega",
];

/// A character in ASCII: itself, a Greek letter's name, or its number.
fn spelt(character: char) -> String {
    match character.to_lowercase().next() {
        _ if character.is_ascii() => character.into(),
        Some(letter @ 'α'..='ω') => GREEK[letter as usize - 'α' as usize].into(),
        _ => format!("u{:04x}", u32::from(character)),
    }
}

/// Lower-case ASCII words joined by single underscores, starting with a letter.
pub(super) fn words(text: &str) -> String {
    let ascii: String = text.trim_start_matches("r#").chars().map(spelt).collect();
    let words = ascii.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_").to_ascii_lowercase();
    match joined.chars().next() {
        None => "value".into(),
        Some('0'..='9') => format!("item_{joined}"),
        Some(_) => joined,
    }
}

/// [`words`], with an underscore after them if they are reserved.
pub(super) fn identifier(text: &str) -> String {
    let words = words(text);
    if RESERVED.split_whitespace().any(|word| word == words) { words + "_" } else { words }
}

pub(super) fn camel_case(words: &str) -> String {
    let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..];
    words.split('_').filter(|word| !word.is_empty()).map(capital).collect()
}

/// Hands out names that differ, in camel case too.
#[derive(Default)]
pub(super) struct Namespace(BTreeSet<String>);

impl Namespace {
    /// The first of `wanted`, `wanted_2` and so on that is free in place of the `$` of each form.
    pub fn claim(&mut self, wanted: &str, forms: &[&str]) -> String {
        let mut name = wanted.to_owned();
        for number in 2.. {
            let keys = forms.iter().map(|form| camel_case(&form.replace('$', &name)));
            if keys.clone().all(|key| !self.0.contains(&key)) {
                self.0.extend(keys);
                break;
            }
            name = format!("{}_{number}", wanted.trim_end_matches('_'));
        }
        name
    }
}

/// One line of printable ASCII that can neither end a comment, nor start one, nor continue a line.
pub(super) fn comment(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        if matches!((safe.chars().next_back(), character), (Some('*'), '/') | (Some('/'), '*'))
            || (safe.ends_with('?') && character == '?')
        {
            safe.push(' ');
        }
        match character {
            '\\' => safe.push('|'),
            '©' => safe.push_str("(c)"),
            _ if character.is_control() || character.is_whitespace() => safe.push(' '),
            _ => safe.push_str(&spelt(character)),
        }
    }
    safe.trim_end().to_owned()
}

/// Text that LaTeX prints as it stands, in text mode.
pub(super) fn latex(text: &str) -> String {
    let escape = |character: char| match character {
        '_' | '#' | '$' | '%' | '&' | '{' | '}' => format!("\\{character}"),
        '^' | '~' => format!("\\{character}{{}}"),
        _ => character.into(),
    };
    comment(text).chars().map(escape).collect()
}
