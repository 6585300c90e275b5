//! What a run has to tell its user.

use std::fmt::{self, Display};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use indicatif::ProgressBar;

use super::console;
use crate::logs::{Warning, WarningKind};

/// A journal keeps this many notes, so that a long bad log cannot fill the memory or the screen.
const MOST_NOTES: usize = 200;

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteKind {
    /// A fact about the logs or the run.
    Found,
    /// A fault in the data that was mended.
    Repaired,
    /// Data that were left out.
    Rejected,
    /// Something that may make the result wrong.
    Warning,
}

/// A sentence for the user.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Note {
    /// What it is about.
    pub kind: NoteKind,
    /// The sentence. It may quote a log, but has no control characters.
    pub text: String,
    /// A log's faults print as warnings, whatever became of them.
    warns: bool,
}

impl Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.warns { "warning: " } else { "" }, self.text)
    }
}

/// Collects the notes of a run, from its logs and its model, for the screen and the report.
///
/// Clones share their notes. A note that it already has is dropped, so a log that is read twice
/// warns once. It keeps the first 200.
#[derive(Clone, Debug, Default)]
pub struct Journal {
    notes: Arc<Mutex<Vec<Note>>>,
    prints: bool,
}

impl Journal {
    /// A journal that prints nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// The program's one journal that prints: notes and progress go to standard error, and scores
    /// to standard output.
    pub fn console() -> Self {
        static CONSOLE: LazyLock<Journal> =
            LazyLock::new(|| Journal { prints: true, ..Journal::new() });
        CONSOLE.clone()
    }

    /// Adds a note.
    pub fn note(&self, kind: NoteKind, text: impl Display) {
        self.add(kind, &text, kind == NoteKind::Warning);
    }

    /// Adds what a log's reader has to say.
    pub fn warning(&self, warning: &Warning) {
        use WarningKind::{CutOff, NoFix, NotANumber, Skipped};

        let is_left_out = matches!(warning.kind(), CutOff | NoFix | NotANumber | Skipped);
        self.add(if is_left_out { NoteKind::Rejected } else { NoteKind::Warning }, warning, true);
    }

    fn add(&self, kind: NoteKind, text: &dyn Display, warns: bool) {
        let mut note = Note { kind, text: printable(&text.to_string()), warns };
        let mut notes = self.lock();
        if notes.len() > MOST_NOTES || notes.contains(&note) {
            return;
        }
        if notes.len() == MOST_NOTES {
            let text = format!("notes after the first {MOST_NOTES} are left out");
            note = Note { kind: NoteKind::Warning, text, warns: true };
        }
        if self.prints {
            console::say(&note);
        }
        notes.push(note);
    }

    /// The notes so far, in their order.
    pub fn notes(&self) -> Vec<Note> {
        self.lock().clone()
    }

    pub(super) fn prints(&self) -> bool {
        self.prints
    }

    /// A bar for reading `bytes`. It is hidden if they are few, or this journal does not print.
    pub(super) fn progress(&self, name: &str, bytes: u64) -> ProgressBar {
        const MANY: u64 = 1 << 20;
        match self.prints && bytes >= MANY {
            true => console::progress(&printable(name), bytes),
            false => ProgressBar::hidden(),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Note>> {
        self.notes.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Text without the characters that would steer a terminal, or that XML cannot spell.
pub(super) fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}
