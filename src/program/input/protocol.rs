//! Protocols: tables of t, temperature and field.

use std::path::Path;

use super::sheet::{Row, Sheet, is_numeric};
use super::{nearest, quoted, read_text, temperature, text};
use crate::failure::{Outcome, refuse};
use crate::model::Temperature;
use crate::number::Exact;

const NAMES: [&str; 3] = ["t", "temperature", "field"];
const MAX_ROWS: usize = 1_000_000;

/// The columns of a protocol. One of the last two may be missing.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Protocol {
    pub times: Vec<f64>,
    pub temperatures: Option<Vec<Temperature>>,
    pub fields: Option<Vec<f64>>,
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
}

impl Protocol {
    /// Reads a file. Columns that were passed over go to `notes`.
    pub fn read(path: &Path, notes: &mut Vec<String>) -> Outcome<Self> {
        let protocol = read_text(path, text::TABLE_LIMIT, notes).and_then(|text| Self::parse(&text, notes));
        protocol.map_err(|failure| failure.within(path.display()))
    }

    pub(super) fn parse(text: &str, notes: &mut Vec<String>) -> Outcome<Self> {
        let sheet = Sheet::parse(text);
        let named = |row: &Row| row.cells.iter().filter(|cell| column_of(cell).is_some()).count();
        let opens = |row: &Row| {
            !row.comment
                && named(row) == 0
                && row.cells.iter().filter(|cell| is_numeric(cell)).count() > 1
                && row.cells.iter().filter(|cell| !cell.is_empty()).take(2).any(is_numeric)
        };
        let start = sheet.rows.iter().position(opens).unwrap_or(sheet.rows.len());
        // Of the rows before the numbers, the header names the most columns.
        let header = (0..start).filter(|&i| named(&sheet.rows[i]) > 0).max_by_key(|&i| named(&sheet.rows[i]));
        let mut rows: Vec<&Row> =
            sheet.rows[header.map_or(start, |i| i + 1)..].iter().filter(|row| !row.comment).collect();
        if let Some(units) = rows.first().filter(|row| !row.cells.iter().any(is_numeric)) {
            notes.push(format!("line {} of the protocol has no numbers, and was passed over", units.line));
            rows.remove(0);
        }
        if !(1..=MAX_ROWS).contains(&rows.len()) {
            refuse!(
                "it has {} rows of numbers; give 1 to {MAX_ROWS} under the header t,temperature,field",
                rows.len()
            );
        }
        let (width, [time, temperatures, fields]) = match header.map(|i| &sheet.rows[i]) {
            Some(header) => columns(header, &rows, notes)?,
            None if rows[0].cells.len() == 3
                && sheet.rows[..start].iter().all(|row| row.comment || row.cells.len() != 3) =>
            {
                notes.push("the protocol has no header, and was read as t, temperature, field".to_owned());
                (3, [Some(0), Some(1), Some(2)])
            }
            None => {
                return Err(rows[0].refuse(
                    "the columns have no known names; put the header t,temperature,field above them",
                ));
            }
        };
        if let Some(row) = rows.iter().find(|row| row.cells.len() > width) {
            return Err(row.refuse(format_args!(
                "it has {} values for {width} columns; with decimal commas, separate them by semicolons",
                row.cells.len()
            )));
        }
        let numbers =
            |column: usize| rows.iter().map(|row| sheet.number(row, column)).collect::<Outcome<Vec<f64>>>();
        let temperature_at = |row: &Row, column: usize| match row.cells.get(column).unwrap_or_default() {
            cell if cell.ends_with(['c', 'C', 'l', 'L']) => {
                temperature(&cell.replace(',', ".")).map_err(|cause| row.refuse(cause))
            }
            _ => sheet.number(row, column).map(Temperature::Absolute),
        };
        let times = numbers(time.unwrap_or_default())?;
        if let Some(i) = (1..times.len()).find(|&i| times[i] < times[i - 1]) {
            let (t, before) = (Exact(times[i]), Exact(times[i - 1]));
            return Err(
                rows[i].refuse(format_args!("t = {t} comes after t = {before}; sort the rows by time"))
            );
        }
        Ok(Self {
            times,
            temperatures: temperatures
                .map(|column| rows.iter().map(|row| temperature_at(row, column)).collect())
                .transpose()?,
            fields: fields.map(numbers).transpose()?,
            lines: rows.iter().map(|row| row.line).collect(),
        })
    }
}

/// Which of [`NAMES`] a header cell means, whatever its case or unit.
fn column_of(cell: &str) -> Option<usize> {
    match cell.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase().as_str() {
        "t" | "time" => Some(0),
        "temperature" | "temp" => Some(1),
        "field" | "h" => Some(2),
        _ => None,
    }
}

/// The number of columns, and the place of each of [`NAMES`].
fn columns(header: &Row, rows: &[&Row], notes: &mut Vec<String>) -> Outcome<(usize, [Option<usize>; 3])> {
    // An index column may have no cell in the header.
    let numbered = |(i, row): (usize, &&Row)| {
        row.cells.len() == header.cells.len() + 1 && [Ok(i), Ok(i + 1)].contains(&row.cells[0].parse())
    };
    let shift = usize::from(rows.len() > 1 && rows.iter().enumerate().all(numbered));
    if shift == 1 {
        notes.push("the first column of the protocol was read as row numbers".to_owned());
    }
    let clocks = header.cells.iter().filter(|cell| column_of(cell) == Some(0)).count();
    let (mut places, mut unknown) = ([None; 3], Vec::new());
    for (i, cell) in header.cells.iter().enumerate() {
        // Beside another time, a capital T is the temperature.
        let capital = cell.split(['(', '[', ' ']).next() == Some("T");
        match column_of(cell).map(|name| if clocks > 1 && capital { 1 } else { name }) {
            Some(name) if places[name].replace(i + shift).is_some() => {
                return Err(header.refuse(format_args!(
                    "two columns hold the {}; remove one",
                    ["time", NAMES[1], NAMES[2]][name]
                )));
            }
            None if !["", "index", "unnamed: 0"].contains(&cell.to_lowercase().as_str()) => {
                unknown.push(cell)
            }
            _ => {}
        }
    }
    let absent = || (0..3).filter(|&name| places[name].is_none()).map(|name| NAMES[name]);
    for cell in unknown {
        // With a column absent, an unknown one may be that one misspelt.
        if absent().count() > 0
            && !rows.iter().all(|row| {
                row.cells.iter().filter(|cell| is_numeric(cell)).count() + absent().count() <= 3 + shift
            })
        {
            return Err(header.refuse(format_args!(
                "the column {} is unknown; did you mean `{}`?",
                quoted(cell),
                nearest(cell, absent())
            )));
        }
        notes.push(format!("the protocol's column {} is not used", quoted(cell)));
    }
    if places[0].is_none() || places[1..] == [None, None] {
        return Err(header.refuse("a protocol needs the column t, and temperature or field or both"));
    }
    Ok((header.cells.len() + shift, places))
}
