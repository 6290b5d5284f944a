//! A command as Python asks for it, and a failure as Python gets it.

use clap::FromArgMatches;
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

use crate::failure::{self, Outcome, refuse};
use crate::input::{Field, Protocol};
use crate::memory;
use crate::output::spelling::with_flags;
use crate::session;
use crate::studies::{Command, Given};

pyo3::create_exception!(
    _core,
    Failure,
    PyException,
    "An exit status, and a message in the terms of the command line."
);

pub(super) fn raise(failure: impl Into<failure::Failure>) -> PyErr {
    let failure = failure.into();
    Failure::new_err((failure.status(), with_flags(&failure.to_string())))
}

/// The words of a command line, an initial field, and the names and rows of a protocol.
#[derive(FromPyObject)]
pub(super) struct Request<'py>(
    Vec<String>,
    Option<PyReadonlyArrayDyn<'py, f64>>,
    Option<(Vec<String>, Vec<Vec<String>>)>,
);

impl Request<'_> {
    /// Also returns the warnings about the protocol.
    pub fn parse(&self) -> Outcome<(Command, Given, Vec<String>)> {
        let Self(words, field, protocol) = self;
        let parsed = session::parser()
            .try_get_matches_from(words)
            .and_then(|matches| Command::from_arg_matches(&matches));
        let command = parsed.map_err(|error| {
            let (long, cause) = session::explain(&error);
            failure::Failure::Input(format!("invalid ‹{long}›: {cause}"))
        })?;
        let mut notes = Vec::new();
        let protocol = protocol
            .as_ref()
            .map(|(names, rows)| Protocol::from_columns(names, rows, &mut notes))
            .transpose();
        let protocol = protocol.map_err(|failure| failure.within("‹protocol›"))?;
        let field = field.as_ref().map(copy).transpose().map_err(|failure| failure.within("‹initial›"))?;
        Ok((command, Given { field, protocol }, notes))
    }
}

/// A copy of an array, which its holder may then change.
pub(super) fn copy(array: &PyReadonlyArrayDyn<'_, f64>) -> Outcome<Field> {
    let (view, mut values) = (array.as_array(), Vec::new());
    if view.is_empty() || view.ndim() == 0 {
        refuse!("it has the shape {:?}; a field has 1, 2 or 3 axes, none of them empty", array.shape());
    }
    memory::grow(&mut values, view.len())?;
    match view.as_slice() {
        Some(ordered) => values.extend(ordered),
        None => values.extend(&view),
    }
    if let Some(value) = values.iter().find(|value: &&f64| !value.is_finite()) {
        refuse!("it holds {value}; a field must be finite");
    }
    Ok(Field::new(array.shape().to_vec(), values))
}
