//! A model's settings by name: one table gives their flags, their file and what can be tuned.

mod file;
mod tables;
mod value;

use std::path::Path;

pub use value::SettingValue;

use super::RunError;
use super::error::ensure;
use crate::tune::{Tunable, Tuned};

/// Settings that can be read from a file, written to one, and tuned by name.
///
/// ```
/// use eqf::app::{Setting, SettingsTable};
///
/// #[derive(Clone, Default)]
/// struct Sonar {
///     depth_std: f64,
/// }
///
/// impl SettingsTable for Sonar {
///     const MODEL: &str = "sonar";
///
///     fn table() -> Vec<Setting<Self>> {
///         vec![Setting::new("depth_std", "m", "A ping's noise", |s: &mut Self| &mut s.depth_std).tuned()]
///     }
/// }
///
/// let text = Sonar { depth_std: 0.2 }.to_toml();
/// assert_eq!(Sonar::default().with_toml(&text, "sonar.toml")?.depth_std, 0.2);
/// # Ok::<(), eqf::app::RunError>(())
/// ```
pub trait SettingsTable: Clone + Default + Send + Sync + 'static {
    /// The model's name. A file that was written for another is refused.
    const MODEL: &str;

    /// A row for each setting.
    fn table() -> Vec<Setting<Self>>;

    /// Whether the model takes these settings. By default it takes any.
    ///
    /// # Errors
    /// If it does not.
    fn validate(&self) -> Result<(), crate::Error> {
        Ok(())
    }

    /// These settings, but for those that a TOML file gives.
    ///
    /// # Errors
    /// If the file cannot be read, and as for [`with_toml`](Self::with_toml).
    fn with_file(self, path: impl AsRef<Path>) -> Result<Self, RunError> {
        let name = path.as_ref().display().to_string();
        let text = std::fs::read_to_string(path).map_err(|cause| {
            std::io::Error::new(cause.kind(), format!("cannot read {name}: {cause}"))
        })?;
        self.with_toml(&text, &name)
    }

    /// Likewise, from the text of the file of this `name`.
    ///
    /// # Errors
    /// If it is not TOML, is of a later version or for another model, or has an unknown key or a
    /// bad value. The message names the line.
    fn with_toml(self, text: &str, name: &str) -> Result<Self, RunError> {
        file::read(self, text).map_err(|(offset, fault)| {
            let line = 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count();
            RunError::Settings { file: name.to_owned(), line, fault }
        })
    }

    /// A TOML file of every setting, with its meaning and its unit.
    fn to_toml(&self) -> String {
        file::write(self, &[], "")
    }

    /// What a [`Tuner`](crate::tune::Tuner) needs to free the settings of these names. With no
    /// names they are the [usual](Setting::tuned) ones, less any noise that is zero.
    ///
    /// # Errors
    /// If a name is unknown, or its setting holds no number.
    fn tunables(&self, names: &[&str]) -> Result<Vec<Tunable<Self>>, RunError> {
        let (table, mut copy) = (Self::table(), self.clone());
        if names.is_empty() {
            let is_usual = |row: &&Setting<Self>| {
                let numbers = (row.field)(&mut self.clone()).numbers().to_vec();
                row.is_tuned && (row.bounds.is_some() || !numbers.contains(&0.0))
            };
            return Ok(table.iter().filter(is_usual).flat_map(|row| row.free(&mut copy)).collect());
        }
        let mut all = Vec::new();
        for name in names {
            let free =
                find(&table, &name.replace('-', "_")).map_err(RunError::Unfit)?.free(&mut copy);
            ensure!(!free.is_empty(), "`{name}` holds no number, so it cannot be tuned");
            all.extend(free);
        }
        Ok(all)
    }
}

impl<S: SettingsTable> Tuned<S> {
    /// The tuned settings as a TOML file, with their standard errors and the report as comments
    /// (feature `app`). The tuned values are rounded as in the report.
    pub fn to_toml(&self) -> String {
        file::write(&self.settings, &self.parameters, &self.to_string())
    }
}

/// One row of a [`SettingsTable`].
#[derive(Debug)]
#[must_use]
pub struct Setting<S> {
    pub(super) name: &'static str,
    pub(super) unit: &'static str,
    pub(super) help: &'static str,
    pub(super) field: fn(&mut S) -> &mut dyn SettingValue,
    #[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only flags read it"))]
    pub(super) switch: Option<(&'static str, &'static str)>,
    is_tuned: bool,
    bounds: Option<(f64, f64)>,
}

impl<S: 'static> Setting<S> {
    /// The field with this key in a file. Its flag has dashes in place of the underscores.
    pub fn new(
        name: &'static str,
        unit: &'static str,
        help: &'static str,
        field: fn(&mut S) -> &mut dyn SettingValue,
    ) -> Self {
        Self { name, unit, help, field, switch: None, is_tuned: false, bounds: None }
    }

    /// Makes it one of those that are tuned when the user names none.
    pub fn tuned(self) -> Self {
        Self { is_tuned: true, ..self }
    }

    /// Gives it [bounds](Tunable::between) for tuning, as one that may be zero or negative needs.
    pub fn between(self, lower: f64, upper: f64) -> Self {
        Self { bounds: Some((lower, upper)), ..self }
    }

    /// Gives a `bool` a flag with no value, such as `no-wheels`, that reverses its default.
    pub fn switch(self, flag: &'static str, help: &'static str) -> Self {
        Self { switch: Some((flag, help)), ..self }
    }

    /// The name under which one of its `count` numbers is tuned.
    fn name_of(&self, index: usize, count: usize) -> String {
        if count == 1 { self.name.to_owned() } else { format!("{}[{index}]", self.name) }
    }

    fn free(&self, settings: &mut S) -> Vec<Tunable<S>> {
        let (field, count) = (self.field, (self.field)(settings).numbers().len());
        let one = |index: usize| {
            let name = self.name_of(index, count);
            let number = Tunable::new(name, move |all| &mut field(all).numbers()[index]);
            self.bounds
                .into_iter()
                .fold(number, |number, (lower, upper)| number.between(lower, upper))
        };
        (0..count).map(one).collect()
    }
}

fn find<'a, S>(table: &'a [Setting<S>], name: &str) -> Result<&'a Setting<S>, String> {
    table.iter().find(|row| row.name == name).ok_or_else(|| {
        let names: Vec<_> = table.iter().map(|row| row.name).collect();
        format!("there is no setting `{name}`; there are {}", names.join(", "))
    })
}
