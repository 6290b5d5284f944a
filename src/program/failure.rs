//! How the program fails.

use crate::Error;
use crate::processes::Processes;

/// The result of anything the program does.
pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum Failure {
    /// The user asked for something that makes no sense. Exit status 2.
    #[error("{0}")]
    Input(String),
    /// A run or a check failed. Exit status 1.
    #[error("{0}")]
    Run(String),
}

impl Failure {
    pub fn status(&self) -> u8 {
        if matches!(self, Self::Input(_)) { 2 } else { 1 }
    }

    /// Says where the failure happened.
    pub fn within(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(cause) => Self::Input(format!("{place}: {cause}")),
            Self::Run(cause) => Self::Run(format!("{place}: {cause}")),
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Diverged { .. } | Error::Stalled { .. } => Self::Run(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

/// Makes the first failure of any process that of all.
pub(crate) fn agree<T>(processes: &Processes, outcome: Outcome<T>) -> Outcome<T> {
    let coded = outcome.as_ref().err().map(|failure| format!("{}{failure}", failure.status()));
    match processes.first_message(coded).as_deref().map(|coded| coded.split_at(1)) {
        None => outcome,
        Some(("2", cause)) => Err(Failure::Input(cause.to_owned())),
        Some((_, cause)) => Err(Failure::Run(cause.to_owned())),
    }
}

/// Returns a [`Failure::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::failure::Failure::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
