//! What a study hands on: words, tables, figures and saved state. The output layer decides where
//! they go.

use std::io::{self, Read, Write};

use super::figure::Figure;
use crate::failure::{Outcome, refuse};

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
        [$($crate::studies::Cell::from($value)),*]
    };
}
pub(crate) use cells;

#[derive(Debug, Clone)]
pub(crate) struct Table {
    /// The name of its file, without `.csv`.
    pub name: String,
    pub columns: Vec<String>,
    cells: Vec<Cell>,
}

impl Table {
    pub fn new(name: &str, columns: &[impl AsRef<str>]) -> Self {
        Self {
            name: name.to_owned(),
            columns: columns.iter().map(|column| column.as_ref().to_owned()).collect(),
            cells: Vec::new(),
        }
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

/// Where a study's results go.
pub(crate) trait Sink: Send + Sync {
    /// A line of the summary.
    fn say(&mut self, line: String);

    fn warn(&mut self, line: String);

    /// The part of the work that is done.
    fn progress(&self, done: f64);

    /// The study's main table.
    fn table(&mut self, table: &Table) -> Outcome;

    /// Whether there is a folder. Without one, what follows is dropped and need not be made.
    fn keeps_files(&self) -> bool;

    /// A further table.
    fn side_table(&mut self, parts: Parts) -> Outcome;

    fn figures(&mut self, figures: Vec<Figure>) -> Outcome;

    /// The store of a long run, if there is a folder.
    fn archive(&mut self) -> Outcome<Option<Box<dyn Archive>>>;
}

/// The fields, the records and the checkpoint of a run on a box.
pub(crate) trait Archive: Send + Sync {
    fn save_field(&mut self, index: usize, shape: &[usize], values: &[f64]) -> Outcome;

    /// Adds a record. All have the same length.
    fn append(&mut self, record: &[f64]) -> Outcome;

    fn read(&mut self, index: usize, record: &mut [f64]) -> Outcome;

    /// Makes the records so far, and the state that `write` gives, the point to resume from.
    fn checkpoint(&mut self, write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>) -> Outcome;

    /// Goes back to the checkpoint, and gives its state to `read`. Returns whether there was one.
    fn resume(&mut self, read: &mut dyn FnMut(&mut dyn Read) -> io::Result<()>) -> Outcome<bool>;

    /// Whether the user has asked the run to stop.
    fn interrupted(&self) -> bool;
}
