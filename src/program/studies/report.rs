//! What a study hands on: words, tables, figures and saved state. The output layer decides where
//! they go.

use std::sync::Arc;

use ndarray::ArrayD;
use serde::{Deserialize, Serialize};

use super::SavedFields;
use super::figure::Figure;
use crate::library::base::checkpoint::{CheckpointStream, Source};
use crate::library::grid::Grid;
use crate::program::failure::{Failure, Outcome, refuse};

/// The most rows in a table that is held in memory.
const MAX_ROWS: usize = 2_000_000;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Cell {
    /// A value that does not apply.
    Empty,
    Number(f64),
    Text(Box<str>),
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<Option<f64>> for Cell {
    fn from(value: Option<f64>) -> Self {
        value.map_or(Self::Empty, Self::Number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

/// An array of cells, from values of any type that has one.
macro_rules! cells {
    ($($value:expr),* $(,)?) => {
        [$($crate::program::studies::Cell::from($value)),*]
    };
}
pub(crate) use cells;

/// What the cells of a column hold.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ColumnType {
    Float,
    Integer,
    /// The texts `true` and `false`.
    Boolean,
    Text,
}

#[derive(Debug, Clone)]
pub(crate) struct Table {
    /// The name of its file, without `.csv`.
    pub name: String,
    pub columns: Vec<String>,
    /// The types that the cells do not show.
    declared: Vec<(String, ColumnType)>,
    cells: Vec<Cell>,
}

impl Table {
    pub fn new(name: &str, columns: &[impl AsRef<str>]) -> Self {
        Self {
            name: name.to_owned(),
            columns: columns.iter().map(|column| column.as_ref().to_owned()).collect(),
            declared: Vec::new(),
            cells: Vec::new(),
        }
    }

    pub fn with_type(mut self, kind: ColumnType, columns: &[&str]) -> Self {
        self.declared.extend(columns.iter().map(|&column| (column.to_owned(), kind)));
        self
    }

    /// Each column with its type. Unless that was declared, it is text if a cell is, and otherwise float.
    pub fn types(&self) -> impl Iterator<Item = (&str, ColumnType)> {
        self.columns.iter().enumerate().map(|(j, name)| {
            let declared = self.declared.iter().find(|(column, _)| column == name).map(|&(_, kind)| kind);
            let worded = || self.rows().any(|row| matches!(row[j], Cell::Text(_)));
            (
                name.as_str(),
                declared.unwrap_or_else(|| if worded() { ColumnType::Text } else { ColumnType::Float }),
            )
        })
    }

    /// Refuses a table with a row for each combination of lists of these lengths, if it is too long.
    pub fn check_size(lengths: &[usize]) -> Outcome {
        let rows: f64 = lengths.iter().map(|&len| len as f64).product();
        if rows > MAX_ROWS as f64 {
            refuse!(
                "the lists make a table of {rows} rows, and at most {MAX_ROWS} are allowed; shorten them"
            );
        }
        Ok(())
    }

    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        self.cells.extend(row);
        debug_assert!(self.cells.len().is_multiple_of(self.columns.len()));
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunks(self.columns.len())
    }
}

/// A table in parts with the same name and columns, so that it need not fit in memory.
pub(crate) type Parts<'a> = &'a mut dyn Iterator<Item = Outcome<Table>>;

/// The observer of a long run: it receives the progress, and can ask for a stop.
pub(crate) trait Watch: Send + Sync {
    /// Reports the fraction of the work that is done.
    fn progress(&self, done: f64);

    /// The progress that follows is that of a new part of the work, which has a name or is the main one.
    fn begin_part(&self, _name: Option<&str>) {}

    /// The seconds that the rest of the work is expected to take.
    fn forecast(&self, _seconds: f64) {}

    /// Whether a stop has been asked for.
    fn interrupted(&self) -> bool;
}

/// Where a study's results go.
pub(crate) trait Sink: Send + Sync {
    /// A line of the summary.
    fn say(&mut self, line: String);

    fn warn(&mut self, line: String);

    fn watch(&self) -> Arc<dyn Watch>;

    /// Reports the fraction of the work that is done, and fails if a stop was asked for. It is for work
    /// without checkpoints.
    fn progress(&self, done: f64) -> Outcome {
        let watch = self.watch();
        watch.progress(done);
        if watch.interrupted() { Err(Failure::Run("interrupted".to_owned())) } else { Ok(()) }
    }

    /// Further rows of the main table, which will not change.
    fn show(&mut self, part: &Table) -> Outcome;

    /// Rows for the main table's file while the run goes on: the `first` ones, or further ones.
    fn draft(&mut self, part: &Table, first: bool);

    /// Stops writing to the folder, if that still has the complete results of an earlier run.
    fn withdraw_if_replacing(&mut self);

    /// The study's main table.
    fn table(&mut self, table: &Table) -> Outcome;

    /// Whether more than that is kept. Otherwise what follows is dropped, and need not be made.
    fn keeps_files(&self) -> bool;

    /// A further table.
    fn side_table(&mut self, parts: Parts) -> Outcome;

    /// A column of a table whose cells are arrays. The rows are its first axis. It follows that table.
    fn array_column(&mut self, table: &str, column: &str, cells: ArrayD<f64>) -> Outcome;

    /// Otherwise they are dropped, and need not be made.
    fn draws_figures(&self) -> bool;

    fn figures(&mut self, figures: Vec<Figure>) -> Outcome;

    /// Writes the fields in any further format that was asked for.
    fn export_fields(&mut self, fields: &SavedFields) -> Outcome;

    /// The store of a long run with so many output times.
    fn archive(&mut self, outputs: usize) -> Outcome<Option<Arc<dyn Archive>>>;
}

/// The state in a checkpoint.
pub(crate) struct Saved {
    pub format: u64,
    /// The checksum at its end.
    pub sum: u32,
    pub source: Box<dyn Source>,
}

/// The fields, the records and the checkpoint of a long run. One in memory has no checkpoint.
pub(crate) trait Archive: Send + Sync {
    /// Every process that shares the box gives its own sites.
    fn save_field(&self, index: usize, grid: &Grid, values: &[f64]) -> Outcome;

    fn append(&self, records: &[f64]) -> Outcome;

    /// Reads the numbers that were appended, from the `first` on.
    fn read(&self, first: usize, numbers: &mut [f64]) -> Outcome;

    /// Forgets the numbers before the `first`.
    fn rebase(&self, _first: usize) {}

    /// Makes the fields and records so far, and a state, the point to resume from.
    fn checkpoint(&self, _state: &mut dyn FnMut(&mut CheckpointStream)) -> Outcome {
        Ok(())
    }

    /// Goes back to the checkpoint, if there is one.
    fn resume(&self) -> Outcome<Option<Saved>> {
        Ok(None)
    }

    /// Drops the checkpoint.
    fn start_over(&self) -> Outcome {
        Ok(())
    }
}
