//! `--settings`, and a flag for each row of a model's table.

use std::marker::PhantomData;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};

use crate::app::{RunError, Setting, SettingsTable};

const FILE: &str = "settings";

/// `--settings FILE`, and a flag for each of the settings `S` that overrides it.
#[derive(Clone, Debug)]
pub struct SettingsFlags<S> {
    file: Option<PathBuf>,
    /// For each row of the table, the text of its flag.
    given: Vec<Option<String>>,
    settings: PhantomData<S>,
}

impl<S: SettingsTable> SettingsFlags<S> {
    /// `base`, with the file laid over it, and the flags over that.
    ///
    /// # Errors
    /// If the file is refused, or the model does not take the result.
    pub fn over(&self, base: S) -> Result<S, RunError> {
        let mut settings = self.file.iter().try_fold(base, S::with_file)?;
        for (row, text) in S::table().iter().zip(&self.given) {
            let read = text.as_ref().map(|text| (row.field)(&mut settings).read(text));
            read.transpose().map_err(RunError::Unfit)?;
        }
        settings.validate()?;
        Ok(settings)
    }

    /// The file, which no output of the run may replace.
    pub fn path(&self) -> Option<&PathBuf> {
        self.file.as_ref()
    }
}

fn arg<S: SettingsTable>(row: &Setting<S>) -> Arg {
    let (field, mut defaults) = (row.field, S::default());
    let (arg, default) = (Arg::new(row.name), field(&mut defaults).text());
    if let Some((flag, help)) = row.switch {
        let reversed = if default == "true" { "false" } else { "true" };
        return arg.long(flag).help(help).num_args(0).default_missing_value(reversed);
    }
    let check = move |text: &str| match field(&mut S::default()).read(text) {
        Ok(()) => Ok(text.to_owned()),
        Err(expected) => Err(format!("give {expected}")),
    };
    let is_vector = field(&mut S::default()).read("0,0,0").is_ok();
    let (value, unit) = match row.unit {
        unit if is_vector => ("X,Y,Z", format!(" ({unit})")),
        "" => ("VALUE", String::new()),
        unit => (unit, String::new()),
    };
    arg.long(row.name.replace('_', "-"))
        .value_name(value)
        .value_parser(check)
        .allow_hyphen_values(true)
        .help(format!("{}{unit} [default: {default}]", row.help))
}

impl<S: SettingsTable> Args for SettingsFlags<S> {
    fn augment_args(command: Command) -> Command {
        let file = Arg::new(FILE)
            .long(FILE)
            .value_name("FILE.toml")
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath)
            .help("Take the settings from this file, as `eqf tune` writes it; flags override it");
        let table = S::table();
        let all = [file].into_iter().chain(table.iter().map(arg));
        command.args(all.map(|arg| arg.action(ArgAction::Set).help_heading("Settings")))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<S: SettingsTable> FromArgMatches for SettingsFlags<S> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = S::table().iter().map(|row| matches.get_one(row.name).cloned()).collect();
        Ok(Self { file: matches.get_one(FILE).cloned(), given, settings: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
