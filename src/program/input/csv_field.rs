//! A field from a text table, with or without a title, a header row and an index column.

use ndarray::ArrayD;

use super::Expected;
use super::sheet::{Row, Sheet, is_numeric};
use crate::failure::{Failure, Outcome, refuse};

/// Headers of a first column that holds no values of the field.
const INDEX_NAMES: [&str; 9] = ["", "unnamed: 0", "index", "row", "site", "i", "x", "y", "r"];

pub(super) fn parse(text: &str, expected: Expected, notes: &mut Vec<String>) -> Outcome<ArrayD<f64>> {
    let dim = expected.shape.map(<[usize]>::len).or(expected.dim);
    let mut sheet = Sheet::parse(text);
    if let Some(row) = decimal_comma_column(&sheet) {
        match dim {
            Some(1) => sheet = Sheet::with_separator(text, b';'),
            Some(_) => {}
            None => {
                return Err(row.refuse(
                    "this is one number with a decimal comma, or two numbers; say which with --dim",
                ));
            }
        }
    }
    let Body { header, rows } = Body::of(&sheet)?;
    // A table that starts further right in a spreadsheet has empty columns before it.
    let indent = |row: &&Row| row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let mut first = rows.iter().map(indent).min().unwrap_or(0);
    let width = rows[0].cells.len();
    if let Some(row) = rows.iter().find(|row| row.cells.len() != width) {
        let (found, line) = (row.cells.len(), rows[0].line);
        return Err(row.refuse(format_args!(
            "it has {found} values, but line {line} has {width}; every row needs the same number"
        )));
    }
    if let Some(header) = header.filter(|_| width - first > 1) {
        let name = header.cells.get(first).unwrap_or_default().to_lowercase();
        let named = header.cells.len() == width
            && INDEX_NAMES.contains(&name.as_str())
            && (!header.comment || dim == Some(1));
        // R, and pandas with spaces, leave the index without a header.
        let unnamed =
            header.cells.len() + 1 == width && counts(rows.iter().map(|row| &row.cells[first]), [0, 1]);
        first += usize::from(named || (unnamed && !header.comment));
    }

    let (mut rows, mut columns) = (&rows[..], first..width);
    let (header, index) = numbered_margins(rows, first, header.is_some_and(|row| !row.comment), expected)?;
    if header {
        notes.push(format!("line {} of the field was read as column numbers", rows[0].line));
        rows = &rows[1..];
    }
    if index {
        notes.push("the first column of the field was read as row numbers".to_owned());
        columns.start += 1;
    }
    let cells = rows.iter().flat_map(|row| columns.clone().map(|column| sheet.number(row, column)));
    let values = cells.collect::<Outcome<Vec<f64>>>()?;
    let shape = match (expected.shape, [rows.len(), columns.len()]) {
        (Some(shape), table) if fits(shape, table) => shape.to_vec(),
        (None, [1, n] | [n, 1]) if dim.is_none() => vec![n],
        (_, table) => table.to_vec(),
    };
    ArrayD::from_shape_vec(shape, values).map_err(|cause| Failure::Input(cause.to_string()))
}

/// The rows of numbers, and the last row before them.
struct Body<'a> {
    header: Option<&'a Row>,
    rows: Vec<&'a Row>,
}

impl<'a> Body<'a> {
    fn of(sheet: &'a Sheet) -> Outcome<Self> {
        let width = sheet.rows.iter().rev().find(|row| !row.comment).map_or(0, |row| row.cells.len());
        // A row of numbers with a slip in it must not pass for a title.
        let is_text = |row: &Row| {
            let numbers = row.cells.iter().filter(|cell| is_numeric(cell)).count();
            let labelled = !is_numeric(&row.cells[0]);
            let titled =
                !row.cells[0].is_empty() && (row.cells.len() < width || 2 * numbers < row.cells.len());
            let numbered = row.cells.len() > 1 && counts(row.cells.iter().skip(1), [0]);
            let short_header = row.cells.len() + 1 == width && counts(row.cells.iter(), [0]);
            let sentence = sheet.separator == b' ' && 2 * numbers < row.cells.len();
            row.comment || numbers == 0 || short_header || sentence || (labelled && (titled || numbered))
        };
        let start = sheet.rows.iter().take_while(|row| is_text(row)).count();
        let rows: Vec<&Row> = sheet.rows[start..].iter().filter(|row| !row.comment).collect();
        if rows.is_empty() {
            refuse!("it holds no rows of numbers");
        }
        let before = || sheet.rows[..start].iter().rev();
        let header = before().find(|row| !row.comment).or(before().next());
        Ok(Self { header: header.filter(|row| row.cells.len() + 1 >= width), rows })
    }
}

/// Whether the first row and the first column are bare numberings 0, 1, 2, …, as pandas writes
/// them. The shape decides if it is known. Otherwise the way the other cells are written does.
fn numbered_margins(
    rows: &[&Row],
    first: usize,
    has_header: bool,
    expected: Expected,
) -> Outcome<(bool, bool)> {
    let (height, width) = (rows.len(), rows[0].cells.len() - first);
    let header = !has_header && height > 1 && counts(rows[0].cells.iter().skip(first), [0]);
    let index = width > 1 && height > 1 && counts(rows.iter().map(|row| &row.cells[first]), [0]);
    if let Some(shape) = expected.shape {
        let choices = [(false, false), (header, false), (false, index)];
        let fitting = choices
            .into_iter()
            .find(|&(h, i)| fits(shape, [height - usize::from(h), width - usize::from(i)]));
        return Ok(fitting.unwrap_or_default());
    }
    // pandas leaves the corner empty when it writes both, so only one of them can be a numbering.
    let header = header && !(index && height > 2);
    if !header && !index {
        return Ok((false, false));
    }
    let rest = || {
        rows[usize::from(header)..].iter().flat_map(|row| row.cells.iter().skip(first + usize::from(index)))
    };
    let whole = |cell: &str| cell.parse::<i64>().is_ok();
    // pandas gives every float a point. A file that mixes 1 with 0.5 is not from there.
    let (floats, integers) = (!rest().any(whole), rest().all(whole));
    let spins = rest().all(|cell| ["1", "-1"].contains(&cell));
    match (header != index && (spins || (floats && width > 1)), floats || integers) {
        (true, _) => Ok((header, index)),
        (false, false) => Ok((false, false)),
        (false, true) => {
            let which = if header { "this line" } else { "the first column" };
            Err(rows[0].refuse(format_args!(
                "{which} counts from 0, so it may be a numbering or part of the field; say which with --shape"
            )))
        }
    }
}

/// Whether a table of rows and columns holds a field in C order.
fn fits(shape: &[usize], [rows, columns]: [usize; 2]) -> bool {
    let sites: f64 = shape.iter().map(|&n| n as f64).product();
    let breaks = [1.0, shape[shape.len() - 1] as f64, sites / shape[0] as f64, sites];
    (rows * columns) as f64 == sites && breaks.contains(&(columns as f64))
}

/// Whether the cells are whole numbers that count up from one of `starts`.
fn counts<'a, const N: usize>(cells: impl Iterator<Item = &'a str>, starts: [usize; N]) -> bool {
    let numbers: Vec<Option<usize>> = cells.map(|cell| cell.parse().ok()).collect();
    starts.into_iter().any(|start| numbers.iter().zip(start..).all(|(&number, i)| number == Some(i)))
}

/// The first row with a comma, if every row could be one number with a decimal comma.
fn decimal_comma_column(sheet: &Sheet) -> Option<&Row> {
    let rows = || sheet.rows.iter().filter(|row| !row.comment && is_numeric(&row.cells[0]));
    let single = |row: &Row| {
        let fraction = row.cells.get(1).unwrap_or("0");
        row.cells.len() <= 2
            && !row.cells.as_slice().contains('.')
            && fraction.starts_with(|c: char| c.is_ascii_digit())
    };
    // A header of two cells, as pandas writes over an index and a column, speaks for two columns.
    let headed = sheet
        .rows
        .iter()
        .any(|row| row.cells.len() == 2 && !is_numeric(&row.cells[0]) && !row.cells.as_slice().contains(' '));
    rows()
        .find(|row| row.cells.len() == 2)
        .filter(|_| sheet.separator == b',' && !headed && rows().count() > 1 && rows().all(single))
}
