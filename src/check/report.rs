//! What the checks found, and how it prints.

use std::fmt;

use crate::error::Error;
use crate::system::Reset;

/// The results of a check. It prints as a short table, followed by each failure.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "CheckReport")]
pub struct Report {
    /// Each law that was tried.
    pub laws: Vec<Law>,
    /// The fields on which `A` depends, the strongest first. It is `None` for a group, and for a
    /// system with an input action, whose `A` depends only on the origin input.
    pub dependence: Option<Vec<Dependence>>,
    /// A basis of the directions that no sensor sees. It is empty if no sensor was given.
    pub unobservable: Vec<Unobservable>,
    /// The number of steps over which observability was found, if it was.
    pub observed_steps: Option<usize>,
    /// What breaks no law but may spoil the filter, such as a reset that moves an unobservable
    /// direction.
    pub warnings: Vec<String>,
}

/// One law, and how it fared.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Law {
    /// A short name, such as `A`, `C range`, `right action` or `lift`.
    pub name: String,
    /// What should hold.
    pub statement: String,
    /// The number of points at which it was tried.
    pub points: usize,
    /// The number at which it failed.
    pub failed_points: usize,
    /// The first failure.
    pub failure: Option<Failure>,
    /// The points at which the model is singular, such as a range of zero. They are not failures:
    /// the filter refuses them with an error.
    pub refusals: Vec<String>,
}

/// The worst entry, at the first point where a law failed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    /// The coordinate that is wrong, such as `velocity.x`. It is empty if there was no value.
    pub entry: String,
    /// For a derivative, the coordinate with respect to which it is wrong.
    pub variable: Option<String>,
    /// The size of the error, or NaN if there was no value.
    pub error: f64,
    /// The number to give to `replay`, if the law is tried point by point.
    pub point: Option<usize>,
    pub(super) finding: String,
    pub(super) place: String,
    pub(super) advice: String,
}

/// How much `A` changes, about a fixed origin, when one field of the estimate does.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Dependence {
    /// The field of the estimate.
    pub field: String,
    /// The largest change in an entry of `A`.
    pub change: f64,
    /// That entry's row.
    pub entry: String,
    /// That entry's column.
    pub variable: String,
}

/// A change of the first state that no sensor sees, anywhere along the trajectory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unobservable {
    /// The fields that it moves.
    pub fields: Vec<String>,
    /// Its tangent coordinates that are not zero, by name. The first is 1.
    pub direction: Vec<(String, f64)>,
    /// The resets after which it is still unobservable. Under any other, the filter gains
    /// information about it that does not exist.
    pub kept_by: Vec<Reset>,
}

impl Report {
    pub(super) fn new(laws: Vec<Law>) -> Self {
        Self {
            laws,
            dependence: None,
            unobservable: Vec::new(),
            observed_steps: None,
            warnings: Vec::new(),
        }
    }

    /// Whether every law held.
    pub fn passed(&self) -> bool {
        self.laws.iter().all(|law| law.failure.is_none())
    }

    /// The law with this name, if there is one.
    pub fn law(&self, name: &str) -> Option<&Law> {
        // Sensors may share a name, and a failure must not hide behind a pass.
        self.laws.iter().filter(|law| law.name == name).min_by_key(|law| law.failure.is_none())
    }
}

impl Law {
    pub(super) fn new(name: &str, statement: &str) -> Self {
        let (name, statement) = (name.to_owned(), statement.to_owned());
        Self { name, statement, points: 0, failed_points: 0, failure: None, refusals: Vec::new() }
    }

    fn result(&self) -> String {
        match (self.failed_points, self.points, self.refusals.len()) {
            (0, 0, _) => "not tried".to_owned(),
            (0, _, 0) => "ok".to_owned(),
            (0, _, singular) => format!("ok, {singular} singular"),
            (failed, ..) => format!("FAILED at {failed}"),
        }
    }
}

#[track_caller]
pub(super) fn assert(result: Result<Report, Error>) -> Report {
    match result {
        Ok(report) if report.passed() => {
            println!("{report}");
            report
        }
        Ok(report) => panic!("a check failed\n\n{report}"),
        Err(error) => panic!("the check could not run: {error}"),
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = self.laws.iter().map(|law| law.name.chars().count()).max().unwrap_or(0);
        write!(f, "{:width$}  points  result", "law")?;
        for law in &self.laws {
            write!(f, "\n{:width$}  {:6}  {}", law.name, law.points, law.result())?;
        }
        for law in &self.laws {
            // `B` is refused wherever `A` is.
            if let Some(first) = law.refusals.first().filter(|_| law.name != "B") {
                write!(f, "\n\n{} is singular at {first}", law.name)?;
            }
        }
        match self.dependence.as_deref() {
            None => {}
            Some([]) => write!(f, "\n\nA does not depend on the estimate")?,
            Some(fields) => {
                write!(f, "\n\nA depends on the estimate of")?;
                fields.iter().try_for_each(|field| write!(f, "\n  {field}"))?;
            }
        }
        if let Some(steps) = self.observed_steps {
            let verdict = if self.unobservable.is_empty() { "observable" } else { "unobservable" };
            write!(f, "\n\n{verdict} over {steps} steps")?;
            self.unobservable.iter().try_for_each(|direction| write!(f, "\n  {direction}"))?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\n\nwarning: {warning}"))?;
        for law in &self.laws {
            if let Some(failure) = &law.failure {
                write!(f, "\n\nFAILED {}: {}\n{failure}", law.name, law.statement)?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "  {}\n  at {}", self.finding, self.place.replace('\n', "\n    "))?;
        write!(f, "\n  help: {}", self.advice)?;
        self.point.map_or(Ok(()), |point| {
            write!(f, "\n  to try this point alone, add `.replay({point})`")
        })
    }
}

impl fmt::Display for Dependence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { field, change, entry, variable } = self;
        write!(f, "{field}: by up to {change:.1e}, in d `{entry}` / d `{variable}`")
    }
}

impl fmt::Display for Unobservable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 6;
        write!(f, "{}:", self.fields.join(", "))?;
        for (index, (name, weight)) in self.direction.iter().take(SHOWN).enumerate() {
            match (index, if *weight < 0.0 { '-' } else { '+' }, weight.abs()) {
                (0, ..) => write!(f, " {name}")?,
                (_, sign, size) if (0.01..1e3).contains(&size) => {
                    write!(f, " {sign} {size:.3} {name}")?
                }
                (_, sign, size) => write!(f, " {sign} {size:.2e} {name}")?,
            }
        }
        if self.direction.len() > SHOWN { write!(f, " + …") } else { Ok(()) }
    }
}
