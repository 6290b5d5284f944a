//! The one parser of options. Every front end hands it the words of a command line.

use std::error::Error as _;

use clap::Subcommand;
use clap::error::{ContextKind, ErrorKind};

use crate::program::studies::Command;

/// The parser of a command and its options, without the program's name.
pub(crate) fn parser() -> clap::Command {
    lenient(Command::augment_subcommands(clap::Command::new("tdgl").no_binary_name(true)))
}

/// Lets the values of a command's options start with a minus, and have any case.
pub(crate) fn lenient(command: clap::Command) -> clap::Command {
    command.mut_subcommands(|command| {
        command.mut_args(|arg| match arg.get_action().takes_values() && !arg.is_positional() {
            true => arg.allow_hyphen_values(true).ignore_case(true),
            false => arg,
        })
    })
}

/// The long name of the option that an error is about, and its cause.
pub(crate) fn explain(error: &clap::Error) -> (String, String) {
    let context = |kind| error.get(kind).map(ToString::to_string).unwrap_or_default();
    let long = |kind| context(kind).trim_start_matches('-').split(' ').next().unwrap_or_default().to_owned();
    let cause = match (error.kind(), error.source()) {
        (ErrorKind::ArgumentConflict, _) => {
            format!("it cannot go with `{}`; leave out one of them", long(ContextKind::PriorArg))
        }
        (_, Some(cause)) => cause.to_string(),
        _ if context(ContextKind::ValidValue).is_empty() => "give a value".to_owned(),
        _ => format!("choose one of {}", context(ContextKind::ValidValue)),
    };
    (long(ContextKind::InvalidArg), cause)
}
