//! The logs of one run, and their samples merged into one stream.

mod align;
#[cfg(feature = "zip")]
mod archive;
mod choice;
mod files;
mod log;
mod merge;
mod pairing;

use std::path::Path;

pub use self::log::READ_AHEAD;
pub use self::merge::{Channel, Stream};
use super::error::Error;
use super::field::Field;
use super::options::Options;
use super::stream::source::Input;

/// The logs of one run, in any mix of formats, and how to read them. It can be
/// [streamed](Self::stream) any number of times, as for a survey before the filter's pass.
///
/// ```
/// use eqf::logs::{Reading, Recording};
///
/// // For files and folders: Recording::new(["imu.csv", "gnss.pos"])
/// let recording = Recording::default()
///     .bytes("gyro.csv", "time,gyro_x,gyro_y,gyro_z\n0.1,0,0,1\n0.3,0,0,1\n")
///     .bytes("gnss.csv", "time,latitude,longitude\n0.2,48.1,11.5\n");
/// let samples = recording.stream()?.collect::<Result<Vec<_>, _>>()?;
/// assert!(matches!(samples[1].reading, Reading::Fix(_)));
/// # Ok::<(), eqf::logs::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Recording {
    inputs: Vec<Input>,
    chosen: Vec<String>,
    all_channels: bool,
    skips: bool,
    paired: bool,
}

impl Recording {
    /// The fields of a table, whose columns and units its [`Options`] can set.
    pub const FIELDS: &[Field] = super::tables::FIELDS;

    /// The logs at these paths. A folder or a ZIP archive stands for the logs in it, and `-` for
    /// standard input.
    pub fn new(paths: impl IntoIterator<Item: AsRef<Path>>) -> Self {
        paths.into_iter().fold(Self::default(), Self::file)
    }

    /// Adds a file or a folder.
    #[must_use]
    pub fn file(mut self, path: impl AsRef<Path>) -> Self {
        self.inputs.push(Input::new(path.as_ref(), None, Options::new()));
        self
    }

    /// Adds a log from memory, which is copied. Messages call it `name`.
    #[must_use]
    pub fn bytes(mut self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) -> Self {
        self.inputs.push(Input::new(name.as_ref(), Some(bytes.as_ref().into()), Options::new()));
        self
    }

    /// Sets the columns, units and clock of the log that was added last.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        if let Some(last) = self.inputs.last_mut() {
            last.options = options;
        }
        self
    }

    /// Takes the [`Channel`]s of this name, or of the file of this name, in place of the others of
    /// their kinds. Without it, a stream takes one channel of each kind.
    #[must_use]
    pub fn choose(mut self, name: impl Into<String>) -> Self {
        self.chosen.push(name.into());
        self
    }

    /// Takes every channel, to see what the logs hold. Logs that do not overlap in time are then a
    /// warning, not an error.
    #[must_use]
    pub fn all_channels(self) -> Self {
        Self { all_channels: true, ..self }
    }

    /// Skips and counts damaged rows and packets. Without it, the first one ends the stream.
    #[must_use]
    pub fn skip_damage(self) -> Self {
        Self { skips: true, ..self }
    }

    /// Joins a gyroscope and an accelerometer that have their own stamps into
    /// [`Reading::Imu`](super::Reading::Imu), at the gyroscope's times and on its channel.
    ///
    /// Each rate gets the mean of the forces since the rate before, or else the latest force. A rate
    /// with no force in the second before it stays alone.
    #[must_use]
    pub fn paired(self) -> Self {
        Self { paired: true, ..self }
    }

    /// Opens the logs, chooses their channels and aligns their clocks.
    ///
    /// # Errors
    /// If a log cannot be read or holds no sensor, a chosen name is not found, or the logs do not
    /// overlap in time.
    pub fn stream(&self) -> Result<Stream, Error> {
        let (mut logs, mut warnings) = files::open(&self.inputs, self.skips)?;
        let choice = choice::Choice::new(&self.chosen, self.all_channels, &logs)?;
        choice.decide(&mut logs, &mut warnings);
        let clock = align::align(&mut logs, self.all_channels, &mut warnings)?;
        Stream::new(logs, choice, clock, self.paired, warnings)
    }
}
