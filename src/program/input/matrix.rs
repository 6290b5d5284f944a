//! A text table as a matrix of numbers, with what stood above it and between its rows.
//!
//! Only the first lines are held as text. They settle the dialect, the header and the width.

use super::names::{is_coordinate, is_corner, is_value};
use super::sheet::{self, Dialect, Row, is_numeric};
use super::text::Lines;
use super::{quoted, spacing};
use crate::library::base::memory;
use crate::program::failure::{Outcome, refuse};

/// The number of lines, and roughly of bytes, that are examined first.
const HEAD: [usize; 2] = [200, 1 << 20];

/// How the numbers of some cells were written. pandas writes floats with a decimal point, and labels without.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Spelling {
    pub whole: bool,
    pub pointed: bool,
}

#[derive(Debug, Default)]
pub(super) struct Matrix {
    /// A name for each column, and whether they stood in a comment.
    pub names: Vec<String>,
    pub commented: bool,
    pub values: Vec<f64>,
    pub width: usize,
    /// The line of the first row.
    pub line: usize,
    /// The rows that follow a blank line or a comment.
    pub breaks: Vec<usize>,
    /// By whether a cell is past the first row, and past the first column.
    pub spelling: [[Spelling; 2]; 2],
    /// The number of title lines that were skipped.
    pub titles: usize,
    /// The number of text columns that were skipped.
    pub worded: usize,
}

/// The state between two lines of the body.
struct Reader {
    dialect: Dialect,
    matrix: Matrix,
    /// The cells before the first number.
    indent: usize,
    /// Whether the last of those is a word that labels the row.
    labelled: bool,
    /// Further columns of words, which are taken out of each row.
    omitted: Vec<usize>,
    broken: bool,
    /// A row of separators alone. It is an error if numbers follow.
    hollow: Option<Row>,
}

impl Matrix {
    /// Numbers that were never text, row by row under their names.
    pub fn of_columns(names: Vec<String>, values: Vec<f64>) -> Self {
        let spelling = [[Spelling { whole: true, pointed: true }; 2]; 2];
        Self { width: names.len(), names, values, line: 2, spelling, ..Self::default() }
    }

    pub fn rows(&self) -> usize {
        self.values.len() / self.width
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.width..][..self.width]
    }

    pub fn column(&self, j: usize) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.values[j..].iter().step_by(self.width).copied()
    }

    /// The number of runs of equal values in the first rows of a column.
    pub fn runs(&self, j: usize, rows: usize) -> usize {
        1 + (1..rows).filter(|&i| self.row(i)[j] != self.row(i - 1)[j]).count()
    }

    /// `dim` is the dimension of the box, if that is known.
    pub fn read(lines: &mut Lines, dim: Option<usize>) -> Outcome<Self> {
        let (mut head, mut bytes) = (Vec::new(), 0);
        while (head.len() < HEAD[0] && bytes < HEAD[1]
            || !head.iter().any(|line: &String| Dialect::is_data(line)))
            && bytes < 64 * HEAD[1]
            && let Some((_, line)) = lines.next()?
        {
            bytes += line.len() + 1;
            head.push(line.to_owned());
        }
        let (mut dialect, mut rows) = Dialect::of(&head, None);
        match (decimal_comma_column(&dialect, &rows), dim) {
            (Some(_), Some(1)) => (dialect, rows) = Dialect::of(&head, Some(b';')),
            (Some(row), None) => {
                return Err(row.refuse(
                    "this is one number with a decimal comma, or two numbers; say which with ‹dim›",
                ));
            }
            _ => {}
        }
        let mut reader = Reader::new(dialect, rows)?;
        for (number, line) in (1..).zip(&head).skip(reader.matrix.line - 1) {
            reader.take(number, line)?;
        }
        while let Some((number, line)) = lines.next()? {
            reader.take(number, line)?;
        }
        Ok(reader.matrix)
    }
}

impl Reader {
    fn new(dialect: Dialect, rows: Vec<Row>) -> Outcome<Self> {
        let omitted = columns_of_words(&rows);
        let rows: Vec<Row> = rows.into_iter().map(|row| row.without(&omitted)).collect();
        let filled: Vec<&Row> = rows.iter().filter(|row| !row.cells.is_empty()).collect();
        let plain: Vec<&Row> = filled.iter().copied().filter(|row| !row.comment).collect();
        let width = plain.iter().rev().find(|row| row.numbers() > 0).map_or(0, |row| row.cells.len());
        // A table that starts further right in a spreadsheet has empty columns before it.
        let last_numeric = plain.iter().rev().take_while(|row| row.numbers() > 0);
        let indent = last_numeric.map(|row| row.indent()).min().unwrap_or(0);
        let worded = matches!(plain[..], [.., a, b] if [a, b].iter().all(|row| row.is_worded(indent)));
        let is_header = |row: &Row| row.numbers() == 0 && row.cells.len() == width;
        let of_points = filled.iter().position(|row| is_header(row) && names_points(row));
        // Below a header, a row with a typo must not be taken for another header.
        let is_below_header = |i: usize, row: &Row| {
            let follows = i > 0 && !filled[i - 1].comment && is_header(filled[i - 1]);
            let mostly_numbers = row.cells.len() == width && 2 * row.numbers() >= width;
            let labels_columns = worded || row.cells.get(indent).is_some_and(is_corner);
            let of_chain = follows && width == 1 && is_value(&filled[i - 1].cells[0]);
            let of_table =
                of_points.is_some_and(|header| header < i) || follows && mostly_numbers && !labels_columns;
            of_table && row.numbers() > 0 || of_chain && row.cells[0].contains(char::is_numeric)
        };
        let is_body = |(i, row): (usize, &&Row)| {
            !row.comment
                && (is_below_header(i, row) || !is_text(row, width, indent, worded, dialect.separator))
        };
        let Some(start) = filled.iter().enumerate().position(is_body) else {
            refuse!("it holds no rows of numbers")
        };
        let first = filled[start];
        let above = || filled[..start].iter().rev();
        let width = first.cells.len();
        let indent = indent + usize::from(worded);
        let fits = |row: &&&Row| (width - 1..=first.written.max(width)).contains(&row.cells.len());
        let named = of_points.filter(|&header| header < start).map(|header| &filled[header]);
        let header = named.or(above().find(|row| !row.comment)).or(above().next()).filter(fits);
        let mut matrix = Matrix {
            width: width.max(indent + 1) - indent,
            line: first.line,
            titles: start,
            worded: usize::from(worded) + omitted.len(),
            ..Matrix::default()
        };
        if let Some(header) = header {
            let mut names: Vec<String> = header.cells.iter().map(str::to_owned).collect();
            let mut unfilled =
                names.iter().enumerate().filter(|&(j, _)| j + usize::from(worded) < indent || j >= width);
            if let Some((j, name)) = unfilled
                .find(|(_, name)| !name.is_empty())
                .filter(|_| !header.comment && header.cells.len() > 1)
            {
                return Err(header.refuse(format_args!(
                    "column {} under {} is empty; fill it or remove it",
                    j + 1,
                    quoted(name)
                )));
            }
            // R, and pandas with spaces, leave the index without a header.
            let short = names.len() < width;
            names.splice(..0, short.then(String::new));
            matrix.names = names.into_iter().take(width).skip(indent).collect();
            (matrix.commented, matrix.titles) = (header.comment, start - 1);
            if short
                && (header.comment
                    || header.cells.len() == 1 && header.numbers() == 0 && header.cells[0].contains(' '))
            {
                (matrix.names, matrix.titles) = (Vec::new(), start);
            }
        }
        Ok(Self { dialect, matrix, indent, labelled: worded, omitted, broken: false, hollow: None })
    }

    fn take(&mut self, number: usize, line: &str) -> Outcome {
        let before = self.matrix.values.len();
        let width = self.matrix.width;
        memory::grow(&mut self.matrix.values, width)?;
        if self.indent > 0 || !self.omitted.is_empty() || !self.take_plain(line) {
            self.matrix.values.truncate(before);
            match self.dialect.row(number, line).map(|row| row.without(&self.omitted)) {
                Some(row) if !row.comment && row.cells.is_empty() => {
                    self.hollow = self.hollow.take().or(Some(row))
                }
                Some(row) if !row.comment => self.take_row(&row)?,
                _ => self.broken = true,
            }
        }
        if self.matrix.values.len() == before {
            return Ok(());
        } else if let Some(row) = &self.hollow {
            return Err(row.refuse("the row is empty, and numbers follow; fill it or remove it"));
        } else if std::mem::take(&mut self.broken) {
            memory::grow(&mut self.matrix.breaks, 1)?;
            self.matrix.breaks.push(before / width);
        }
        Ok(())
    }

    /// The quick way, for a line of nothing but numbers with decimal points.
    fn take_plain(&mut self, line: &str) -> bool {
        let separator = char::from(self.dialect.separator);
        let end = self.matrix.values.len() + self.matrix.width;
        let mut cells = line.split(separator).filter(|cell| separator != ' ' || !cell.is_empty());
        let push = |cell: &str| match cell.trim().parse::<f64>() {
            Ok(value) if value.is_finite() && self.matrix.values.len() < end => {
                self.matrix.push(cell, value);
                true
            }
            _ => false,
        };
        !self.dialect.decimal_comma && cells.all(push) && self.matrix.values.len() == end
    }

    fn take_row(&mut self, row: &Row) -> Outcome {
        let found = row.cells.len();
        let width = self.indent + self.matrix.width;
        if found > width || row.written < width || row.indent() + usize::from(self.labelled) < self.indent {
            let line = self.matrix.line;
            return Err(row.refuse(format_args!(
                "it has {found} values, but line {line} has {width}; every row needs the same number"
            )));
        }
        self.dialect.observe(row);
        for column in self.indent..width {
            let value = self.dialect.number(row, column)?;
            self.matrix.push(&row.cells[column], value);
        }
        Ok(())
    }
}

impl Matrix {
    fn push(&mut self, cell: &str, value: f64) {
        let at = self.values.len();
        let spelling =
            &mut self.spelling[usize::from(at >= self.width)][usize::from(!at.is_multiple_of(self.width))];
        *(if cell.contains(['.', ',', 'e', 'E']) { &mut spelling.pointed } else { &mut spelling.whole }) =
            true;
        self.values.push(value);
    }
}

/// Whether a header has the names of coordinates, and of something else.
fn names_points(header: &Row) -> bool {
    let coordinates = header.cells.iter().filter(|name| is_coordinate(name)).count();
    let others = header.cells.len() - coordinates;
    others > 0 && coordinates > usize::from(header.comment || others > 1)
}

/// The columns that hold words in a table of numbers, other than labels at the start of each row.
fn columns_of_words(rows: &[Row]) -> Vec<usize> {
    let Some(last) = rows.iter().rfind(|row| !row.comment && row.numbers() > 0) else { return Vec::new() };
    let named =
        |row: &Row| row.numbers() == 0 && row.written == last.written && row.cells.iter().any(is_coordinate);
    let header = rows.iter().position(named);
    let body = rows[header.unwrap_or(0)..].iter().filter(|row| !row.comment && row.numbers() > 0);
    let body: Vec<&Row> = body.filter(|row| row.written == last.written).collect();
    let has_words = |&column: &usize| {
        let mut cells = body.iter().map(|row| row.cells.get(column).unwrap_or_default());
        match header {
            // Remarks may be left empty, and may start with a digit.
            Some(header) => {
                let is_spare = rows[header].cells.iter().any(is_value) || cells.clone().any(sheet::is_text);
                is_spare && cells.all(|cell| cell.is_empty() || sheet::is_text(cell))
            }
            None => body.len() > 2 && cells.all(|cell| !cell.is_empty() && !is_numeric(cell)),
        }
    };
    let columns: Vec<usize> = (0..last.written).filter(has_words).collect();
    let left = |header: &Row| {
        let lost = columns.iter().any(|&j| header.cells.get(j).is_some_and(is_value));
        let names = header.clone().without(&columns).cells;
        !lost && (names.iter().any(|name| !is_corner(name)) || names.iter().eq(["x", "y", "z"]))
    };
    match header.map(|header| &rows[header]) {
        // If the words stand for the values, reading them gives the error.
        Some(header) if !left(header) => Vec::new(),
        Some(header) if columns.iter().all(|&j| !header.cells.get(j).is_some_and(is_coordinate)) => columns,
        _ => columns.into_iter().filter(|&column| column != last.indent()).collect(),
    }
}

/// Whether a row is a title or a header. A row of numbers with a typo is neither.
fn is_text(row: &Row, width: usize, indent: usize, worded: bool, separator: u8) -> bool {
    let corner = row.cells.get(indent).unwrap_or_default();
    let numbers = row.numbers();
    let label = |cell: &str| super::number(&cell.replace(',', ".")).ok();
    let labels = |skip: usize| -> Option<Vec<f64>> { row.cells.iter().skip(skip).map(label).collect() };
    let regular = |labels: &Vec<f64>| labels[..] == [0.0] || spacing::step(labels.iter().copied()).is_some();
    let mostly_words =
        2 * numbers < row.cells.len() - row.indent() && (!is_numeric(corner) || separator == b' ');
    let short = row.cells.len() + 1 == width
        && labels(indent).is_some_and(|labels| regular(&labels) && labels.len() + 1 == width - indent);
    let cornered = !is_numeric(corner)
        && labels(indent + 1).filter(regular).is_some_and(|labels| is_corner(corner) || labels[0] == 0.0);
    let title = !is_numeric(corner) && !corner.is_empty() && row.cells.len() < width;
    // pandas writes this over a Series with an index of several levels, if nothing has a name.
    let stacked = row.indent() > indent + 1 && row.cells.iter().skip(row.indent()).eq(["0"]);
    match worded && row.is_worded(indent) && !is_corner(corner) {
        _ if width == indent + 1 && row.cells.len() == width && sheet::is_mistyped(corner) => false,
        true => row.cells.len() < width,
        false => numbers == 0 || mostly_words || short || cornered || title || stacked,
    }
}

/// The first row with a comma, if every row could be one number with a decimal comma.
fn decimal_comma_column<'a>(dialect: &Dialect, all: &'a [Row]) -> Option<&'a Row> {
    let starts_with_number = |row: &Row| row.cells.get(0).is_some_and(is_numeric);
    let rows = || all.iter().filter(|row| !row.comment && starts_with_number(row));
    let single = |row: &Row| {
        let fraction = row.cells.get(1).unwrap_or("0");
        row.cells.len() <= 2
            && !row.cells.as_slice().contains('.')
            && fraction.starts_with(|c: char| c.is_ascii_digit())
    };
    // A header of two cells, as pandas writes over an index and a column, indicates two columns.
    let header =
        |row: &Row| row.cells.len() == 2 && !starts_with_number(row) && !row.cells.as_slice().contains(' ');
    let possible =
        dialect.separator == b',' && !all.iter().any(header) && rows().count() > 1 && rows().all(single);
    rows().find(|row| row.cells.len() == 2).filter(|_| possible)
}
