//! Messages and failures in the terms of Python's keywords.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::program::failure;
use crate::program::output::spelling::{option, spelled};

pyo3::create_exception!(_core, Failure, PyException, "Its arguments are those of a `Described` failure.");

/// Whether the input was refused, the message, and the keyword that is at fault or would put it right.
pub(super) type Described = (bool, String, Option<String>);

/// The Python keyword for a long option. `from` is a reserved word in Python.
pub(super) fn keyword(long: &str) -> String {
    if long == "from" { "from_".to_owned() } else { long.replace('-', "_") }
}

pub(super) fn with_keywords(message: &str) -> String {
    spelled(message, |option, _| keyword(&option.long) + if option.is_flag { "=True" } else { "" })
}

pub(super) fn describe(failure: &failure::Failure) -> Described {
    let marked = failure.to_string();
    let message = with_keywords(&marked);
    let at_fault = match failure {
        failure::Failure::Value { option: name, .. } => option(name).map(|option| keyword(&option.long)),
        _ => None,
    };
    let mut words = message.split(|c: char| !c.is_alphanumeric() && c != '_');
    let prefix = at_fault
        .iter()
        .find(|&keyword| !words.any(|word| word == keyword))
        .map(|keyword| format!("{keyword}: "));
    let mut named = None;
    spelled(&marked, |option, _| named.get_or_insert_with(|| keyword(&option.long)).clone());
    (failure.is_refusal(), prefix.unwrap_or_default() + &message, at_fault.or(named))
}

pub(super) fn raise(failure: impl Into<failure::Failure>) -> PyErr {
    Failure::new_err(describe(&failure.into()))
}
