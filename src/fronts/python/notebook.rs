//! A console that keeps everything in memory, for Python to collect.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::ArrayD;
use numpy::{IntoPyArray, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::failure::Outcome;
use crate::grid::Grid;
use crate::memory;
use crate::output::spelling::with_flags;
use crate::output::{Console, Keeper, plot};
use crate::studies::figure::Figure;
use crate::studies::{Archive, Cell, Prepared, Table, Watch};

#[derive(Default)]
pub(super) struct Notebook {
    pub stop: AtomicBool,
    /// The step under way, and those before it.
    kept: Mutex<Kept>,
    earlier: Mutex<Vec<Kept>>,
    /// The warnings that Python has not had yet.
    unseen: Mutex<Vec<String>>,
}

#[derive(Default)]
struct Kept {
    done: f64,
    summary: Vec<String>,
    warnings: Vec<String>,
    options: toml::Table,
    /// The main table first.
    tables: Vec<Table>,
    fields: Vec<(usize, ArrayD<f64>)>,
    records: Vec<f64>,
    figures: Vec<Figure>,
}

/// The notebook as a session sees it.
pub(super) struct Front(pub Arc<Notebook>);

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Notebook {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        lock(&self.kept)
    }

    /// The part of the work that is done, and the warnings since the last look.
    pub fn news(&self) -> (f64, Vec<String>) {
        (self.kept().done, std::mem::take(&mut lock(&self.unseen)))
    }

    /// One for each step that has begun.
    pub fn reports<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyDict>>> {
        let steps =
            std::mem::take(&mut *lock(&self.earlier)).into_iter().chain([std::mem::take(&mut *self.kept())]);
        steps.skip(1).map(|step| step.report(py)).collect()
    }
}

impl Kept {
    fn report(self, py: Python<'_>) -> PyResult<Bound<'_, PyDict>> {
        let Self { summary, warnings, options, tables, fields, figures, .. } = self;
        let (report, frames) = (PyDict::new(py), PyDict::new(py));
        tables.iter().try_for_each(|table| frames.set_item(&table.name, columns(py, table)?))?;
        let fields: Vec<_> =
            fields.into_iter().map(|(index, field)| (index, field.into_pyarray(py))).collect();
        report.set_item("summary", summary)?;
        report.set_item("warnings", warnings)?;
        report.set_item("options", super::dictionary(py, &options)?)?;
        report.set_item("tables", frames)?;
        report.set_item("fields", fields)?;
        report.set_item("figures", Figures(figures))?;
        Ok(report)
    }
}

/// An array for each column of numbers, and a list for each column of words.
fn columns<'py>(py: Python<'py>, table: &Table) -> PyResult<Bound<'py, PyDict>> {
    let columns = PyDict::new(py);
    for (j, name) in table.columns.iter().enumerate() {
        let cells = || table.rows().map(|row| &row[j]);
        let number = |cell: &Cell| match cell {
            Cell::Number(value) => Some(value + 0.0),
            Cell::Empty => Some(f64::NAN),
            Cell::Text(_) => None,
        };
        match cells().map(number).collect::<Option<Vec<f64>>>() {
            Some(numbers) => columns.set_item(name, numbers.into_pyarray(py)),
            None => columns.set_item(name, cells().map(Cell::to_string).collect::<Vec<_>>()),
        }?;
    }
    Ok(columns)
}

impl Watch for Front {
    fn progress(&self, done: f64) {
        self.0.kept().done = done;
    }

    fn interrupted(&self) -> bool {
        self.0.stop.load(Ordering::Relaxed)
    }
}

impl Console for Front {
    fn tell(&self, line: &str) {
        self.0.kept().summary.push(with_flags(line));
    }

    fn announce(&self, _: &str) {}

    fn warn(&self, line: &str) {
        self.0.kept().warnings.push(with_flags(line));
        lock(&self.0.unseen).push(with_flags(line));
    }

    fn begin(&self, step: &Prepared) {
        let options = step.model.clone().into_iter().chain(step.own.clone()).collect();
        lock(&self.0.earlier)
            .push(std::mem::replace(&mut self.0.kept(), Kept { options, ..Kept::default() }));
    }

    fn table(&self, table: &Table, _: usize) -> Outcome {
        self.0.kept().tables = vec![table.clone()];
        Ok(())
    }

    fn keeper(&self) -> Option<Arc<dyn Keeper>> {
        Some(self.0.clone())
    }
}

impl Keeper for Notebook {
    fn side_table(&self, part: Table) {
        let tables = &mut self.kept().tables;
        match tables.last_mut().filter(|table| table.name == part.name) {
            Some(table) => part.rows().for_each(|row| table.push(row.iter().cloned())),
            None => tables.push(part),
        }
    }

    fn figures(&self, figures: Vec<Figure>) {
        self.kept().figures.extend(figures);
    }
}

impl Archive for Notebook {
    fn save_field(&self, index: usize, grid: &Grid, values: &[f64]) -> Outcome {
        let mut copy = Vec::new();
        memory::grow(&mut copy, values.len())?;
        copy.extend(values);
        self.kept()
            .fields
            .push((index, ArrayD::from_shape_vec(grid.shape(), copy).expect("a value for each site")));
        Ok(())
    }

    fn append(&self, records: &[f64]) -> Outcome {
        let kept = &mut self.kept().records;
        memory::grow(kept, records.len())?;
        kept.extend(records);
        Ok(())
    }

    fn read(&self, first: usize, numbers: &mut [f64]) -> Outcome {
        numbers.copy_from_slice(&self.kept().records[first..][..numbers.len()]);
        Ok(())
    }
}

/// Figures that have not been drawn yet.
#[pyclass(frozen)]
pub(super) struct Figures(Vec<Figure>);

#[pymethods]
impl Figures {
    /// The name and the PNG file of each, for the run's fields in C order.
    fn draw<'py>(
        &self,
        py: Python<'py>,
        fields: Vec<PyReadonlyArrayDyn<'py, f64>>,
    ) -> PyResult<Vec<(String, Bound<'py, PyBytes>)>> {
        let values: Vec<&[f64]> = fields.iter().map(|field| field.as_slice()).collect::<Result<_, _>>()?;
        let drawn: Vec<_> =
            self.0.iter().map(|figure| plot::render(figure, &values)).collect::<std::io::Result<_>>()?;
        Ok(drawn.into_iter().flatten().map(|(name, png)| (name, PyBytes::new(py, &png))).collect())
    }
}
