//! A command as Python asks for it.

use std::collections::BTreeMap;

use clap::FromArgMatches;
use ndarray::Dimension;
use numpy::{PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::library::base::memory;
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{Field, GivenField, Protocol};
use crate::program::session;
use crate::program::studies::{Command, Given, Parent};

/// The names of a protocol's columns, and its rows as they would stand in a file.
pub(super) type Columns = (Vec<String>, Vec<Vec<String>>);

/// The words of a command line, the fields by the names of their options, and a protocol.
#[derive(FromPyObject)]
pub(super) struct Request<'py>(Vec<String>, BTreeMap<String, Labelled<'py>>, Option<Columns>);

/// The class `Field` of the package's module `_fields`.
#[derive(FromPyObject)]
pub(super) struct Labelled<'py> {
    values: PyReadonlyArrayDyn<'py, f64>,
    coordinates: Vec<(String, Vec<f64>)>,
    header: Option<Vec<String>>,
    has_components: bool,
    is_spatial: bool,
    parent: Option<(Vec<(String, String)>, f64)>,
}

impl Request<'_> {
    /// Also returns the warnings about the protocol.
    pub fn parse(&self) -> Outcome<(Command, Given, Vec<String>)> {
        let Self(words, fields, protocol) = self;
        let parsed = session::parser()
            .try_get_matches_from(words)
            .and_then(|matches| Command::from_arg_matches(&matches));
        let command = parsed.map_err(|error| {
            let (long, cause) = session::explain(&error);
            Failure::Input(format!("invalid ‹{long}›: {cause}")).about(&long)
        })?;
        let mut notes = Vec::new();
        let protocol = protocol.as_ref().map(|(names, rows)| Protocol::from_columns(names, rows, &mut notes));
        let copy = |(name, field): (&String, &Labelled)| {
            Ok((name.clone(), field.copy().map_err(|failure| failure.about(name))?))
        };
        let given = Given {
            protocol: protocol.transpose().map_err(|failure| failure.about("protocol"))?,
            fields: fields.iter().map(copy).collect::<Outcome<_>>()?,
            parent: fields.get("initial").and_then(Labelled::parent),
            observer: None,
        };
        Ok((command, given, notes))
    }
}

impl Labelled<'_> {
    /// A copy, so that the array's holder may change it.
    pub fn copy(&self) -> Outcome<GivenField> {
        let (view, mut values) = (self.values.as_array(), Vec::new());
        let shape = self.values.shape();
        if view.is_empty() || view.ndim() == 0 {
            refuse!("it has the shape {shape:?}; a field has 1, 2 or 3 axes, none of them empty");
        }
        memory::grow(&mut values, view.len())?;
        match view.as_slice() {
            Some(ordered) => values.extend(ordered),
            None => values.extend(&view),
        }
        if !values.iter().all(|value: &f64| value.is_finite())
            && let Some((site, value)) = view.indexed_iter().find(|(_, value)| !value.is_finite())
        {
            let site = site.slice();
            refuse!("it holds {value} at {site:?}; a field must be finite, with no value missing");
        }
        let field = Field {
            has_components: self.has_components,
            is_spatial: self.is_spatial,
            ..Field::new(shape.to_vec(), values)
        };
        Ok(match &self.header {
            Some(names) => GivenField::Table(names.clone(), field),
            None => GivenField::Array(field, self.coordinates.clone()),
        })
    }

    pub fn parent(&self) -> Option<Parent> {
        let (options, time) = self.parent.as_ref()?;
        let options = options.iter().map(|(key, value)| (key.replace('_', "-"), value.as_str().into()));
        Some(Parent { options: options.collect(), time: *time })
    }
}
