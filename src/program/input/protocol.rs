//! Protocols: tables of coefficients against time.

use std::path::Path;

use super::sheet::{Dialect, Row, is_numeric};
use super::text::{Lines, TABLE_LIMIT};
use super::{nearest, quoted, temperature};
use crate::library::base::number::Exact;
use crate::library::model::Temperature;
use crate::program::failure::{Failure, Outcome, refuse};

/// The columns: the time, the temperature, and then those of [`Protocol::numbers`].
pub(crate) const NAMES: [&str; 7] = ["t", "temperature", "field", "diffusion", "decay", "cubic", "noise"];
const MAX_ROWS: usize = 1_000_000;

/// The place of each of [`NAMES`].
type Places = [Option<usize>; NAMES.len()];

/// The columns of a protocol. There is at least one apart from the times.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Protocol {
    pub times: Vec<f64>,
    pub temperatures: Option<Vec<Temperature>>,
    /// The field, D, κ, U and Γ.
    pub numbers: [Option<Vec<f64>>; 5],
    /// The line of the file that each row came from.
    pub lines: Vec<usize>,
}

impl Protocol {
    /// Reads a file. Columns that were skipped are reported in `notes`.
    pub fn read(path: &Path, notes: &mut Vec<String>) -> Outcome<Self> {
        let mut read = || {
            let mut lines = Lines::open(path, TABLE_LIMIT)?;
            let protocol = Self::parse(&mut lines, notes)?;
            notes.extend(lines.encoding_note(path));
            Ok(protocol)
        };
        read().map_err(|failure: Failure| failure.within(path.display()))
    }

    pub(super) fn parse(lines: &mut Lines, notes: &mut Vec<String>) -> Outcome<Self> {
        let mut text = Vec::new();
        while let Some((_, line)) = lines.next()?.filter(|&(number, _)| number <= 3 * MAX_ROWS) {
            text.push(without_units(line));
        }
        if lines.number > 3 * MAX_ROWS {
            refuse!("it has more than {MAX_ROWS} rows; give fewer, as values are linear between them");
        }
        let (dialect, mut all) = Dialect::of(&text, None);
        all.retain(|row| !row.cells.is_empty());
        let named = |row: &Row| row.cells.iter().filter(|cell| column_of(cell).is_some()).count();
        let opens = |row: &Row| {
            let early = row.cells.iter().filter(|cell| !cell.is_empty()).take(2).any(is_numeric);
            !row.comment
                && named(row) == 0
                && row.cells.len() > 1
                && 2 * row.numbers() >= row.cells.len().min(3)
                && early
        };
        let start = all.iter().position(opens).unwrap_or(all.len());
        // A title may hold one of the names too, but not as half of its words.
        let heads = |&i: &usize| named(&all[i]) > 0 && !is_sentence(&all[i], &dialect, all.get(start));
        let header = (0..start).filter(heads).max_by_key(|&i| named(&all[i]));
        let mut rows: Vec<&Row> =
            all[header.map_or(start, |i| i + 1)..].iter().filter(|row| !row.comment).collect();
        if let Some(units) = rows.first().filter(|row| row.numbers() == 0) {
            notes.push(format!("line {} of the protocol has no numbers, and was skipped", units.line));
            rows.remove(0);
        }
        if !(1..=MAX_ROWS).contains(&rows.len()) {
            refuse!(
                "it has {} rows of numbers; give 1 to {MAX_ROWS} under a header such as t,temperature,field",
                rows.len()
            );
        }
        let unnamed = all[..start]
            .iter()
            .all(|row| row.cells.len() != 3 || is_sentence(row, &dialect, None) && named(row) < 2);
        let (width, places) = match header.map(|i| &all[i]) {
            Some(header) => columns(header, &rows, notes)?,
            None if rows[0].cells.len() == 3 && unnamed => {
                notes.push("the protocol has no header, and was read as t, temperature, field".to_owned());
                (3, std::array::from_fn(|name| (name < 3).then_some(name)))
            }
            None => {
                return Err(rows[0].refuse(format_args!(
                    "the columns have no known names; put a header above them, from {}",
                    NAMES.join(", ")
                )));
            }
        };
        if let Some(row) = rows.iter().find(|row| row.cells.len() > width) {
            let count = row.cells.len();
            return Err(row.refuse(format_args!(
                "it has {count} values for {width} columns; with decimal commas, separate them by semicolons"
            )));
        }
        Self::from_rows(&dialect, &rows, places)
    }

    fn from_rows(
        dialect: &Dialect,
        rows: &[&Row],
        [time, temperatures, others @ ..]: Places,
    ) -> Outcome<Self> {
        let numbers =
            |column: usize| rows.iter().map(|row| dialect.number(row, column)).collect::<Outcome<Vec<f64>>>();
        let temperature_at = |row: &Row, column: usize| match row.cells.get(column).unwrap_or_default() {
            cell if cell.ends_with(['c', 'C', 'l', 'L']) => {
                temperature(&cell.replace(',', ".")).map_err(|cause| row.refuse(cause))
            }
            _ => dialect.number(row, column).map(Temperature::Absolute),
        };
        let times = numbers(time.unwrap_or_default())?;
        if let Some(i) = (1..times.len()).find(|&i| times[i] < times[i - 1]) {
            let (t, before) = (Exact(times[i]), Exact(times[i - 1]));
            return Err(
                rows[i].refuse(format_args!("t = {t} comes after t = {before}; sort the rows by time"))
            );
        }
        let temperatures =
            temperatures.map(|column| rows.iter().map(|row| temperature_at(row, column)).collect());
        let [field, diffusion, decay, cubic, noise] = others.map(|place| place.map(numbers).transpose());
        Ok(Self {
            times,
            temperatures: temperatures.transpose()?,
            numbers: [field?, diffusion?, decay?, cubic?, noise?],
            lines: rows.iter().map(|row| row.line).collect(),
        })
    }

    /// The same from named columns, whose cells are written as in a file. The rows count from 1.
    #[cfg(feature = "python")]
    pub fn from_columns(names: &[String], rows: &[Vec<String>], notes: &mut Vec<String>) -> Outcome<Self> {
        let row = |(line, cells): (usize, &[String])| Row {
            line,
            cells: cells.into(),
            written: cells.len(),
            comment: false,
            omitted: Vec::new(),
        };
        let all: Vec<Row> =
            [names].into_iter().chain(rows.iter().map(Vec::as_slice)).enumerate().map(row).collect();
        let rows: Vec<&Row> = all[1..].iter().collect();
        if !(1..=MAX_ROWS).contains(&rows.len()) {
            refuse!("it has {} rows; give 1 to {MAX_ROWS}", rows.len());
        }
        Self::from_rows(&Dialect::of(&[], Some(b',')).0, &rows, columns(&all[0], &rows, notes)?.1)
    }
}

/// A line without what stands in brackets, whose spaces and commas would make further cells.
fn without_units(line: &str) -> String {
    let mut depth = 0;
    let outside = |&c: &char| {
        depth += i32::from(matches!(c, '(' | '['));
        let kept = depth <= 0;
        depth -= i32::from(matches!(c, ')' | ']'));
        kept
    };
    if Dialect::is_data(line) {
        line.to_owned()
    } else {
        line.chars().filter(outside).collect::<String>().replace(" / ", "/")
    }
}

/// Whether a row is prose, and no header for the `first` row of numbers.
fn is_sentence(row: &Row, dialect: &Dialect, first: Option<&Row>) -> bool {
    let unknown = row.cells.iter().filter(|cell| column_of(cell).is_none() && !is_index(cell)).count();
    let misfit = first.is_some_and(|first| {
        2 * row.cells.len() < first.cells.len()
            || row.cells.len() == 1
            || (row.comment && row.cells.len() > first.cells.len())
    });
    let worded = row.comment || dialect.separator == b' ';
    misfit || (worded && 2 * unknown > row.cells.len())
}

fn is_index(cell: &str) -> bool {
    ["", "index", "unnamed: 0"].contains(&cell.to_lowercase().as_str())
}

/// The name in a header cell, without a unit that follows it.
fn name_in(cell: &str) -> &str {
    let words: Vec<&str> = cell
        .split(['(', '[', '/'])
        .next()
        .unwrap_or_default()
        .split([' ', '_'])
        .filter(|word| !word.is_empty())
        .collect();
    match words[..] {
        [kind, name, ..] if ["magnetic", "external"].contains(&kind.to_lowercase().as_str()) => name,
        [name] | [name, "in", ..] => name,
        [name, unit] if unit.chars().count() <= 3 && !["err", "std", "min", "max", "c"].contains(&unit) => {
            name
        }
        _ => cell,
    }
}

/// Which of [`NAMES`] a header cell means, whatever its case or unit.
fn column_of(cell: &str) -> Option<usize> {
    match name_in(cell).to_lowercase().as_str() {
        "time" | "times" => Some(0),
        "temp" => Some(1),
        "h" => Some(2),
        "kappa" | "κ" => Some(4),
        name => NAMES.iter().position(|&known| known == name),
    }
}

/// The number of columns, and the place of each of [`NAMES`].
fn columns(header: &Row, rows: &[&Row], notes: &mut Vec<String>) -> Outcome<(usize, Places)> {
    let counts =
        rows.iter().zip(0..).all(|(row, i)| [Ok(i), Ok(i + 1)].contains(&row.cells[0].parse::<u64>()));
    let mut cells: Vec<&str> = header.cells.iter().collect();
    // An index column may have no cell in the header.
    if counts && rows.len() > 1 && rows.iter().all(|row| row.cells.len() == cells.len() + 1) {
        cells.insert(0, "");
    }
    let capital = |cell: &str| name_in(cell) == "T";
    let has = |name: usize| cells.iter().any(|&cell| column_of(cell) == Some(name) && !capital(cell));
    let indexed = is_index(cells[0]) && rows.iter().all(|row| is_numeric(&row.cells[0]));
    let mut places = Places::default();
    // Without a time column, a column `T` is the time if the temperature has another, or else the index is.
    let capital_is_time = has(1) && cells.iter().any(|cell| capital(cell));
    if indexed && !has(0) && !capital_is_time {
        if counts {
            return Err(header.refuse("the first column has no name, and may be the time or count the rows; name the time `t` and the temperature `temperature`"));
        }
        notes.push("the first column of the protocol has no name, and was read as the time".to_owned());
        places[0] = Some(0);
    }
    let timed = has(0) || places[0].is_some();
    let mut unknown = Vec::new();
    for (i, &cell) in cells.iter().enumerate() {
        match column_of(cell).map(|name| if timed && capital(cell) { 1 } else { name }) {
            Some(name) if places[name].replace(i).is_some() => {
                return Err(header.refuse(format_args!(
                    "two columns hold the {}; remove one",
                    if name == 0 { "time" } else { NAMES[name] }
                )));
            }
            None if !is_index(cell) => unknown.push((i, cell)),
            _ => {}
        }
    }
    for (i, cell) in unknown {
        let absent = || {
            (0..NAMES.len())
                .filter(|&name| places[name].is_none())
                .map(|name| if name == 0 { "time" } else { NAMES[name] })
        };
        let near = nearest(cell, absent());
        let numeric = rows.iter().any(|row| row.cells.get(i).is_some_and(is_numeric));
        // Only a likely typo gets a suggestion. Any other guess might put a name on the wrong column.
        if numeric && strsim::normalized_damerau_levenshtein(&name_in(cell).to_lowercase(), near) >= 0.7 {
            return Err(
                header.refuse(format_args!("the column {} is unknown; did you mean `{near}`?", quoted(cell)))
            );
        } else if numeric && places[..3].contains(&None) {
            return Err(header.refuse(format_args!(
                "the column {} is unknown; remove it, or name each column for what it holds: {}",
                quoted(cell),
                NAMES.join(", ")
            )));
        }
        notes.push(format!("the protocol's column {} is not used", quoted(cell)));
    }
    if places[0].is_none() || places[1..].iter().all(Option::is_none) {
        return Err(header.refuse(format_args!(
            "a protocol needs the column t, and at least one of {}",
            NAMES[1..].join(", ")
        )));
    } else if !timed && places[1].is_none() {
        notes.push(
            "the protocol's column T was read as the time; call it `t`, or if it is the temperature, add a column `t`"
                .to_owned(),
        );
    }
    Ok((cells.len(), places))
}
