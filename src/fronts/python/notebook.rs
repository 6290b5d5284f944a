//! A console that keeps everything in memory, for Python to collect.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::ArrayD;
use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use super::keywords::with_keywords;
use super::results;
use crate::library::base::memory;
use crate::library::grid::Grid;
use crate::program::failure::Outcome;
use crate::program::output::{Console, Keeper, Results, plot};
use crate::program::studies::figure::Figure;
use crate::program::studies::{Archive, PlotFormat, Prepared, Table, Watch};

#[derive(Default)]
pub(super) struct Notebook {
    pub stop: AtomicBool,
    /// The step under way, and those before it.
    kept: Mutex<Kept>,
    earlier: Mutex<Vec<Kept>>,
    /// The warnings that have not been passed to Python yet.
    unseen: Mutex<Vec<String>>,
}

#[derive(Default)]
struct Kept {
    done: f64,
    results: Results,
    fields: Vec<(usize, ArrayD<f64>)>,
    arrays: Vec<(String, ArrayD<f64>)>,
    records: Vec<f64>,
    figures: Figures,
}

/// A step's results, its fields with the numbers of their outputs, its other arrays by name, and its figures.
pub(super) type Report<'py> =
    (Bound<'py, PyDict>, Vec<(usize, Array<'py>)>, Vec<(String, Array<'py>)>, Figures);

pub(super) type Array<'py> = Bound<'py, PyArrayDyn<f64>>;

/// The notebook as a session sees it.
pub(super) struct Front(pub Arc<Notebook>);

pub(super) fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Notebook {
    fn kept(&self) -> MutexGuard<'_, Kept> {
        lock(&self.kept)
    }

    /// The fraction of the work that is done, and the warnings since the last call.
    pub fn news(&self) -> (f64, Vec<String>) {
        (self.kept().done, std::mem::take(&mut lock(&self.unseen)))
    }

    /// One for each step that has begun.
    pub fn reports<'py>(&self, py: Python<'py>) -> PyResult<Vec<Report<'py>>> {
        let steps =
            std::mem::take(&mut *lock(&self.earlier)).into_iter().chain([std::mem::take(&mut *self.kept())]);
        steps.skip(1).map(|step| step.report(py)).collect()
    }
}

impl Kept {
    fn report(self, py: Python<'_>) -> PyResult<Report<'_>> {
        let fields = self.fields.into_iter().map(|(index, field)| (index, field.into_pyarray(py)));
        let arrays = self.arrays.into_iter().map(|(name, array)| (name, array.into_pyarray(py)));
        Ok((results::convert(py, self.results)?, fields.collect(), arrays.collect(), self.figures))
    }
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
        self.0.kept().results.summary.lines.push(line.to_owned());
    }

    fn announce(&self, _: &str) {}

    fn warn(&self, line: &str) {
        self.0.kept().results.summary.warnings.push(line.to_owned());
        lock(&self.0.unseen).push(with_keywords(line));
    }

    fn begin(&self, step: &Prepared) {
        let options = step.model.clone().into_iter().chain(step.own_options()).collect();
        let results = Results { command: step.command.to_owned(), options, ..Results::default() };
        lock(&self.0.earlier)
            .push(std::mem::replace(&mut self.0.kept(), Kept { results, ..Kept::default() }));
    }

    fn table(&self, table: &Table, _: usize) -> Outcome {
        self.0.kept().results.tables = vec![table.clone()];
        Ok(())
    }

    fn keeper(&self) -> Option<Arc<dyn Keeper>> {
        Some(self.0.clone())
    }
}

impl Keeper for Notebook {
    fn side_table(&self, part: Table) {
        let tables = &mut self.kept().results.tables;
        match tables.last_mut().filter(|table| table.name == part.name) {
            Some(table) => part.rows().for_each(|row| table.push(row.iter().cloned())),
            None => tables.push(part),
        }
    }

    fn array(&self, name: String, values: ArrayD<f64>) {
        self.kept().arrays.push((name, values));
    }

    fn figures(&self, figures: Vec<Figure>, format: PlotFormat) {
        let kept = &mut self.kept().figures;
        kept.figures.extend(figures);
        kept.format = format;
    }
}

impl Archive for Notebook {
    fn save_field(&self, index: usize, grid: &Grid, values: &[f64]) -> Outcome {
        let mut copy = Vec::new();
        memory::grow(&mut copy, values.len())?;
        copy.extend(values);
        let shape = grid.field_shape(grid.components(values).count());
        self.kept().fields.push((index, ArrayD::from_shape_vec(shape, copy).expect("a value for each site")));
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
#[derive(Default)]
pub(super) struct Figures {
    figures: Vec<Figure>,
    format: PlotFormat,
}

#[pymethods]
impl Figures {
    /// The name and the file of each, for the run's fields in C order.
    fn draw<'py>(
        &self,
        py: Python<'py>,
        fields: Vec<PyReadonlyArrayDyn<'py, f64>>,
    ) -> PyResult<Vec<(String, Bound<'py, PyBytes>)>> {
        let values: Vec<&[f64]> = fields.iter().map(|field| field.as_slice()).collect::<Result<_, _>>()?;
        let drawn: Vec<_> = self
            .figures
            .iter()
            .map(|figure| plot::render(figure, self.format, &values))
            .collect::<std::io::Result<_>>()?;
        Ok(drawn.into_iter().flatten().map(|(name, file)| (name, PyBytes::new(py, &file))).collect())
    }
}
