//! How the program fails.

use crate::library::base::error::{Error, USE_NONLINEAR};
use crate::library::base::processes::Processes;

/// The result of anything the program does.
pub(crate) type Outcome<T = ()> = Result<T, Failure>;

/// The options behind the quantities that the solvers refuse, where the two have different names.
const OPTIONS: [(&str, &[&str]); 16] = [
    ("times", &["time"]),
    ("radii", &["radius", "distance"]),
    ("waits", &["wait"]),
    ("dim", &["dimension"]),
    ("warmup", &["warm-up"]),
    ("dt", &["step dt"]),
    ("first-dt", &["first step"]),
    ("checkpoint-every", &["checkpoint interval"]),
    ("temperature", &["temperature in units of T_c"]),
    ("diffusion", &["diffusion constant", "number of diffusion constants"]),
    ("coupling", &["number of couplings"]),
    ("cubic", &["cubic coefficient"]),
    ("reaction", &["reaction term", "number of reaction terms"]),
    ("sphere", &["sphere radius"]),
    ("points", &["number of points"]),
    (
        "initial",
        &["initial value", "width", "droplet radius", "amplitude", "mode number", "count of mode numbers"],
    ),
];

/// A message [marks](crate::program::output::spelling) the options that it names.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub(crate) enum Failure {
    /// The user asked for something that makes no sense. Exit status 2.
    #[error("{0}")]
    Input(String),
    /// Likewise, and the value of one option is at fault.
    #[error("{message}")]
    Value { option: String, message: String },
    /// A run or a check failed. Exit status 1.
    #[error("{0}")]
    Run(String),
}

impl Failure {
    pub fn is_refusal(&self) -> bool {
        !matches!(self, Self::Run(_))
    }

    pub fn status(&self) -> u8 {
        if self.is_refusal() { 2 } else { 1 }
    }

    /// Says where the failure happened.
    pub fn within(mut self, place: impl std::fmt::Display) -> Self {
        let (Self::Input(message) | Self::Value { message, .. } | Self::Run(message)) = &mut self;
        *message = format!("{place}: {message}");
        self
    }

    /// Says which option a refusal is about.
    pub fn about(self, option: &str) -> Self {
        match self {
            Self::Run(_) => self,
            refusal => Self::Value { option: option.to_owned(), message: refusal.to_string() },
        }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match &error {
            Error::Diverged { .. } | Error::Stalled { .. } => Self::Run(error.to_string()),
            Error::Invalid { name, fix, .. } => {
                let command =
                    if fix.ends_with(USE_NONLINEAR) { " (evolve ‹equation› nonlinear)" } else { "" };
                let option = OPTIONS.iter().find(|(_, quantities)| quantities.contains(name));
                Self::Input(format!("{error}{command}")).about(option.map_or(name, |(option, _)| option))
            }
            Error::Unstable { .. } => Self::Input(error.to_string()).about("dt"),
            _ => Self::Input(error.to_string()),
        }
    }
}

/// Makes all processes fail with the failure of the lowest rank that has one.
pub(crate) fn agree<T>(processes: &Processes, outcome: Outcome<T>) -> Outcome<T> {
    if processes.count == 1 {
        return outcome;
    }
    // If the root has failed too, its message is the first.
    let place = if processes.is_root() { String::new() } else { format!("on rank {}: ", processes.rank) };
    let coded = outcome.as_ref().err().map(|failure| format!("{}{place}{failure}", failure.status()));
    match processes.first_message(coded).as_deref().map(|coded| coded.split_at(1)) {
        None => outcome,
        Some(("2", cause)) => Err(Failure::Input(cause.to_owned())),
        Some((_, cause)) => Err(Failure::Run(cause.to_owned())),
    }
}

/// Returns a [`Failure::Input`] with a formatted message.
macro_rules! refuse {
    ($($message:tt)*) => {
        return Err($crate::program::failure::Failure::Input(format!($($message)*)))
    };
}
pub(crate) use refuse;
