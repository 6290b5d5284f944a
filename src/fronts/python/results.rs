//! A step's results as Python objects.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use super::keywords::with_keywords;
use crate::program::input;
use crate::program::output::Results;
use crate::program::studies::{Cell, ColumnType, Table};

/// The `Results` of `_core.pyi`.
pub(super) fn convert(py: Python<'_>, results: Results) -> PyResult<Bound<'_, PyDict>> {
    let Results { command, options: resolved, summary, tables } = results;
    let (converted, frames) = (PyDict::new(py), PyDict::new(py));
    tables.into_iter().try_for_each(|table| frames.set_item(&table.name, columns(py, &table)?))?;
    converted.set_item("command", command)?;
    for (key, lines) in [("summary", summary.lines), ("warnings", summary.warnings)] {
        converted.set_item(key, lines.iter().map(|line| with_keywords(line)).collect::<Vec<_>>())?;
    }
    converted.set_item("options", options(py, &resolved)?)?;
    converted.set_item("tables", frames)?;
    Ok(converted)
}

/// An array for each column, or a list if it is text.
fn columns<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    for (j, (name, kind)) in table.types().enumerate() {
        let texts = table.rows().map(|row| row[j].to_string());
        let numbers =
            table.rows().map(|row| if let Cell::Number(value) = row[j] { value + 0.0 } else { f64::NAN });
        match kind {
            ColumnType::Float => columns.set_item(name, numbers.collect::<Vec<_>>().into_pyarray(py)),
            ColumnType::Integer => {
                columns.set_item(name, numbers.map(|x| x as i64).collect::<Vec<_>>().into_pyarray(py))
            }
            ColumnType::Boolean => {
                columns.set_item(name, texts.map(|text| text == "true").collect::<Vec<_>>().into_pyarray(py))
            }
            ColumnType::Text => columns.set_item(name, texts.collect::<Vec<_>>()),
        }?;
    }
    Ok(columns)
}

pub(super) fn options<'py>(py: Python<'py>, options: &toml::Table) -> PyResult<Bound<'py, PyDict>> {
    let dictionary = PyDict::new(py);
    for (key, value) in options {
        let key = key.replace('-', "_");
        match input::recorded::plain(value) {
            toml::Value::Integer(whole) => dictionary.set_item(key, whole),
            toml::Value::Float(real) => dictionary.set_item(key, real),
            toml::Value::Boolean(flag) => dictionary.set_item(key, flag),
            // Only a seed is too large for TOML's integers.
            other => match (other.as_str().unwrap_or_default(), key.as_str()) {
                (text, "seed") => dictionary.set_item(key, input::seed(text).ok()),
                (text, _) => dictionary.set_item(key, text),
            },
        }?;
    }
    Ok(dictionary)
}
