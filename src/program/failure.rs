//! How the program fails.

use crate::Error;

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
            Error::Diverged { .. } => Self::Run(error.to_string()),
            _ => Self::Input(error.to_string()),
        }
    }
}

/// Returns a [`Failure::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::failure::Failure::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
