//! What one run recorded of one sensor in one log.

use std::ops::Range;

/// What a residual is the difference from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Against {
    /// A measurement that the filter was given.
    Measurement,
    /// A measurement that was withheld from it.
    Withheld,
    /// The truth.
    Truth,
}

/// One coordinate of a residual, given the coordinates before it. These are independent, so a
/// measurement of any size is a list of them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Coordinate {
    pub residual: f64,
    pub std: f64,
}

impl Coordinate {
    pub fn normalised(&self) -> f64 {
        self.residual / self.std
    }

    /// The change in the residual, in standard deviations, and in the logarithm of those.
    pub fn change_to(&self, other: &Self) -> [f64; 2] {
        [(other.residual - self.residual) / self.std, (other.std / self.std).ln()]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Entry {
    pub time: f64,
    /// One for each degree of freedom, or else one that stands for them all.
    pub coordinates: Range<usize>,
    /// The degrees of freedom.
    pub size: usize,
    pub nis: f64,
    /// It is not known of a residual that was recorded by its NIS alone, and neither are the signs.
    pub squared_norm: Option<f64>,
    pub is_outlier: bool,
}

/// The normalised innovation squared beyond which a residual of this size is an outlier: χ²'s
/// quantile of about 1 in 100,000, by Wilson and Hilferty's cube.
fn threshold(size: usize) -> f64 {
    let spread = 2.0 / (9.0 * size as f64);
    size as f64 * (1.0 - spread + 4.265 * spread.sqrt()).powi(3)
}

impl Entry {
    /// How many degrees of freedom each of its coordinates stands for.
    pub fn repeats(&self) -> f64 {
        self.size as f64 / self.coordinates.len() as f64
    }

    /// What stands for the normalised innovation squared in the log-density. The tail is Cauchy's:
    /// about the heaviest that is still a density, so that calling everything an outlier never pays.
    pub fn loss(&self) -> f64 {
        if !self.is_outlier {
            return self.nis;
        }
        let threshold = threshold(self.size);
        threshold + (self.size as f64 + 1.0) * (self.nis / threshold).ln()
    }

    /// The slope of the loss in the normalised innovation squared.
    pub fn weight(&self) -> f64 {
        if self.is_outlier { (self.size as f64 + 1.0) / self.nis } else { 1.0 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Stream {
    pub log: usize,
    pub name: String,
    pub against: Against,
    pub entries: Vec<Entry>,
    pub coordinates: Vec<Coordinate>,
}

impl Stream {
    pub fn of(&self, entry: &Entry) -> &[Coordinate] {
        &self.coordinates[entry.coordinates.clone()]
    }

    /// The same sensor in the same log, in another run.
    pub fn among<'a>(&self, streams: &'a [Self]) -> Option<&'a Self> {
        let same = |other: &&Self| {
            (other.log, other.against, &other.name) == (self.log, self.against, &self.name)
        };
        streams.iter().find(same)
    }

    /// Adds a residual with `size` degrees of freedom.
    pub fn push(
        &mut self,
        (time, size, nis): (f64, usize, f64),
        squared_norm: Option<f64>,
        coordinates: impl IntoIterator<Item = Coordinate>,
    ) {
        let first = self.coordinates.len();
        self.coordinates.extend(coordinates);
        let (coordinates, is_outlier) = (first..self.coordinates.len(), nis > threshold(size));
        self.entries.push(Entry { time, coordinates, size, nis, squared_norm, is_outlier });
    }

    /// The earliest time and the latest.
    pub fn span(&self) -> (f64, f64) {
        let times = self.entries.iter().map(|entry| entry.time);
        times.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), time| (a.min(time), b.max(time)))
    }

    /// The measurements of each stamp, such as the features of one image.
    pub fn moments(&self) -> Vec<&[Entry]> {
        self.entries.chunk_by(|a, b| a.time == b.time).collect()
    }
}
