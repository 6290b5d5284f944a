//! What can go wrong, with the value that caused it.

use super::number::{Bytes, Exact, Rounded};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A refused input or a failed run.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A value makes no sense, alone or with the others.
    #[error("invalid {name} {value}: {fix}")]
    #[non_exhaustive]
    Invalid {
        /// The quantity.
        name: &'static str,
        /// The value it was given.
        value: String,
        /// What would be accepted.
        fix: String,
    },
    /// A problem needs more memory than there is.
    #[error(
        "this run needs {} of memory, and {} is allowed here: choose a smaller shape",
        Bytes(*asked), Bytes(*allowed)
    )]
    #[non_exhaustive]
    Memory {
        /// Bytes needed.
        asked: f64,
        /// Bytes the machine or its container has.
        allowed: f64,
    },
    /// A fixed time step would amplify small errors.
    #[error(
        "the step dt = {} cannot be stable: the largest stable step is {}",
        Exact(*dt), Exact(*largest)
    )]
    #[non_exhaustive]
    Unstable {
        /// The step asked for.
        dt: f64,
        /// The largest stable step, rounded down.
        largest: f64,
    },
    /// The solution left the range of floating-point numbers.
    #[error("the solution stopped being finite by t = {}", Rounded(*time))]
    #[non_exhaustive]
    Diverged {
        /// The time at which this was seen.
        time: f64,
    },
    /// Adaptive steps became too short to continue, although the solution is finite.
    #[error(
        "the step shrank to nothing at t = {}: the tolerance cannot be met there, so give a larger one",
        Rounded(*time)
    )]
    #[non_exhaustive]
    Stalled {
        /// The time that was reached.
        time: f64,
    },
    /// One of several processes has failed by itself. Only the program has more than one.
    #[doc(hidden)]
    #[error("{message}")]
    #[non_exhaustive]
    OnRank { message: String },
}

/// The end of the advice where the linear model has no answer.
pub(crate) const USE_NONLINEAR: &str = "use the nonlinear equation";

impl Error {
    pub(crate) fn invalid(name: &'static str, value: impl ToString, fix: impl ToString) -> Self {
        Self::Invalid { name, value: value.to_string(), fix: fix.to_string() }
    }

    /// Says where an invalid value was met.
    pub(crate) fn at(mut self, place: String) -> Self {
        if let Self::Invalid { value, .. } = &mut self {
            *value = format!("{value} at {place}");
        }
        self
    }

    /// Adds another way to put an invalid value right.
    pub(crate) fn advising(mut self, alternative: String) -> Self {
        if let Self::Invalid { fix, .. } = &mut self {
            *fix = format!("{fix}, or {alternative}");
        }
        self
    }
}

/// Passes `value` on if it is finite and `accepted`.
pub(crate) fn require(name: &'static str, value: f64, accepted: bool, fix: &str) -> Result<f64> {
    if value.is_finite() && accepted { Ok(value) } else { Err(Error::invalid(name, Exact(value), fix)) }
}

/// Passes on a number whose powers cannot overflow.
pub(crate) fn bounded(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value.abs() <= 1e60, "give a finite number between -1e60 and 1e60")
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value > 0.0, "give a finite, positive number")
}

pub(crate) fn not_negative(name: &'static str, value: f64) -> Result<f64> {
    require(name, value, value >= 0.0, "give a finite number, 0 or more")
}

/// Passes on a scale whose squares, cubes and ratios with other scales cannot overflow.
pub(crate) fn scale(name: &'static str, value: f64) -> Result<f64> {
    let accepted = (1e-60..=1e60).contains(&positive(name, value)?);
    require(name, value, accepted, "choose units that put it between 1e-60 and 1e60")
}
