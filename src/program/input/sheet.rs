//! Rows and cells of a text table, whatever its separator and decimal mark.

use csv::StringRecord;

use super::{number, quoted};
use crate::program::failure::{Failure, Outcome};

/// Tried in this order. A space stands for any run of white space.
const SEPARATORS: [u8; 5] = [b';', b'\t', b'|', b',', b' '];

/// What programs write for a number they do not have.
const MISSING: [&str; 12] =
    ["nan", "inf", "infinity", "na", "n/a", "null", "none", "#n/a", "#div/0!", "#value!", "#num!", "#ref!"];

/// A line that is not blank, without the empty cells at its end.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub line: usize,
    pub cells: StringRecord,
    /// The number of cells, with those empty ones.
    pub written: usize,
    /// Whether it stood behind `#` or `%`, as the header from `numpy.savetxt` does.
    pub comment: bool,
    /// The places of the cells that were taken out, in increasing order.
    pub omitted: Vec<usize>,
}

impl Row {
    /// The row without some columns, which are in increasing order.
    pub fn without(mut self, columns: &[usize]) -> Self {
        if !columns.is_empty() {
            let kept = self.cells.iter().enumerate().filter(|(j, _)| !columns.contains(j));
            self.cells = kept.map(|(_, cell)| cell).collect();
            self.written -= columns.partition_point(|&j| j < self.written);
            self.omitted = columns.to_vec();
        }
        self
    }

    /// The number that a cell's column has in the file, from 1.
    fn column_number(&self, cell: usize) -> usize {
        1 + self.omitted.iter().fold(cell, |place, &omitted| place + usize::from(omitted <= place))
    }

    /// The cells that were meant as numbers.
    pub fn numbers(&self) -> usize {
        self.cells.iter().filter(|cell| is_numeric(cell)).count()
    }

    /// The empty cells at its start.
    pub fn indent(&self) -> usize {
        self.cells.iter().take_while(|cell| cell.is_empty()).count()
    }

    /// Whether it is a word in some column, and numbers after that.
    pub fn is_worded(&self, column: usize) -> bool {
        let word = self.cells.get(column).is_some_and(|cell| !cell.is_empty() && !is_numeric(cell));
        word && self.numbers() > 0 && self.numbers() + column + 1 == self.cells.len()
    }

    pub fn refuse(&self, cause: impl std::fmt::Display) -> Failure {
        // A header that was never in a file has no line.
        let place = if self.line == 0 { String::new() } else { format!("line {}: ", self.line) };
        Failure::Input(format!("{place}{cause}"))
    }
}

/// How a table is written.
#[derive(Debug)]
pub(super) struct Dialect {
    pub separator: u8,
    /// Whether some number has a comma, or a point, that can only be a decimal mark.
    pub decimal_comma: bool,
    decimal_point: bool,
}

impl Dialect {
    /// The dialect of some lines, and their rows. Unless the separator is given, it is the one that
    /// makes numbers of the most cells.
    pub fn of(lines: &[String], separator: Option<u8>) -> (Self, Vec<Row>) {
        let clip = |line: &'_ String| line.chars().take(2000).collect::<String>();
        let data: Vec<String> = lines.iter().filter(|line| Self::is_data(line)).take(40).map(clip).collect();
        let score = |&separator: &u8| {
            let rows: Vec<StringRecord> =
                data.iter().map(|line| split(without_remark(line), separator).0).collect();
            let cells = || rows.iter().flatten().filter(|cell| !cell.is_empty());
            let numbers = cells().filter(|cell| readings(cell).iter().any(Option::is_some)).count();
            (100 * (numbers + 1) / (cells().count() + 1), rows.iter().map(StringRecord::len).sum::<usize>())
        };
        let separator = separator.or_else(|| SEPARATORS.into_iter().rev().max_by_key(score)).unwrap_or(b',');
        let mut dialect = Self { separator, decimal_comma: false, decimal_point: false };
        let rows: Vec<Row> =
            (1..).zip(lines).filter_map(|(number, line)| dialect.row(number, line)).collect();
        rows.iter().filter(|row| !row.comment).for_each(|row| dialect.observe(row));
        (dialect, rows)
    }

    /// Whether a line starts with a number, or is a label and then numbers.
    pub fn is_data(line: &str) -> bool {
        let mut cells = line
            .split(SEPARATORS.map(char::from))
            .map(|cell| cell.trim_matches('"'))
            .filter(|cell| !cell.is_empty());
        let first = cells.next().unwrap_or("#");
        let rest = cells.next().is_some_and(starts_as_number) && cells.all(starts_as_number);
        let numbers = || line.split([';', '\t', '|', ',']).filter(|cell| number(cell).is_ok()).count();
        starts_as_number(first)
            || !first.starts_with(['#', '%']) && (rest && !line.contains(' ') || numbers() > 2)
    }

    /// The cells of a line, unless it is blank.
    pub fn row(&self, number: usize, line: &str) -> Option<Row> {
        let start = line.trim_start();
        let first = start.split(SEPARATORS.map(char::from)).next().unwrap_or_default();
        let comment = start.starts_with(['#', '%']) && !is_missing(first);
        let content = if comment { start.trim_start_matches(['#', '%']) } else { without_remark(line) };
        // The header that numpy.savetxt is given need not share the separator of the data.
        let own = SEPARATORS.into_iter().find(|&s| content.contains(char::from(s))).filter(|_| comment);
        // pandas writes a lone missing value as "".
        let (cells, written) = if content == "\"\"" {
            (vec!["nan"].into(), 1)
        } else {
            split(content, own.unwrap_or(self.separator))
        };
        let blank = cells.is_empty() && written <= 1
            || start.get(..4).is_some_and(|word| word.eq_ignore_ascii_case("sep="));
        (!blank).then_some(Row { line: number, cells, written, comment, omitted: Vec::new() })
    }

    /// Learns the decimal mark from a row.
    pub fn observe(&mut self, row: &Row) {
        let proves = |mark: char, reading: usize| {
            let marked = row.cells.iter().filter(|cell| cell.contains(mark));
            marked.map(readings).any(|both| both[reading].is_some() && both[1 - reading].is_none())
        };
        self.decimal_point = self.decimal_point || proves('.', 0);
        self.decimal_comma = self.decimal_comma || proves(',', 1);
    }

    /// The number in a cell.
    pub fn number(&self, row: &Row, column: usize) -> Outcome<f64> {
        let cell = row.cells.get(column).unwrap_or_default();
        let refuse =
            |cause: String| row.refuse(format_args!("in column {}, {cause}", row.column_number(column)));
        if !cell.contains(',')
            && (self.decimal_point || !self.decimal_comma)
            && let Ok(value) = number(cell)
        {
            return Ok(value);
        }
        match (readings(cell), self.decimal_point, self.decimal_comma) {
            ([None, None], ..) if cell.is_empty() => Err(refuse("a number is missing".to_owned())),
            ([None, None], ..) => number(cell).map_err(refuse),
            ([Some(value), None] | [None, Some(value)], ..) => Ok(value),
            ([Some(a), Some(b)], ..) if a == b => Ok(a),
            ([Some(value), _], true, false) => Ok(value),
            ([_, Some(value)], false, known) if cell.contains(',') && (known || self.separator == b';') => {
                Ok(value)
            }
            _ => Err(refuse(format!(
                "{} may have a decimal mark or a thousands separator; save the numbers without grouping, with a decimal point",
                quoted(cell)
            ))),
        }
    }
}

/// Whether a cell was meant as a number, however badly.
pub(super) fn is_numeric(cell: &str) -> bool {
    is_missing(cell) || (starts_as_number(cell) && (!cell.contains(' ') || readings(cell) != [None; 2]))
}

/// Whether a word is a number with a typo at its start, such as `O.5`.
pub(super) fn is_mistyped(cell: &str) -> bool {
    let rest = cell.trim_start_matches(['-', '+']).chars().skip(1).collect::<String>();
    ["O", "o", "l"].contains(&cell) || rest.contains('.') && number(&rest).is_ok()
}

/// Whether a cell is neither a number nor the mark of a missing one. A date is text.
pub(super) fn is_text(cell: &str) -> bool {
    !cell.is_empty() && !is_missing(cell) && readings(cell) == [None; 2]
}

fn is_missing(cell: &str) -> bool {
    MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell.trim_start_matches(['-', '+'])))
}

fn starts_as_number(text: &str) -> bool {
    text.trim_start_matches(['-', '+', '−', '–', '.']).starts_with(|c: char| c.is_ascii_digit())
}

fn without_remark(line: &str) -> &str {
    line.split_once(" # ").map_or(line, |(content, _)| content)
}

/// The cells without the empty ones at the end, and their number with them.
fn split(line: &str, separator: u8) -> (StringRecord, usize) {
    let mut cells: StringRecord = match separator {
        b' ' => line.split_whitespace().map(|cell| cell.trim_matches('"')).collect(),
        _ if !line.contains('"') => line.split(char::from(separator)).map(str::trim).collect(),
        _ => {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(separator)
                .has_headers(false)
                .from_reader(line.as_bytes());
            let record = reader.records().next().and_then(Result::ok).unwrap_or_default();
            record.iter().map(|cell| cell.trim().trim_matches('"')).collect()
        }
    };
    let empty = cells.iter().rev().take_while(|cell| cell.is_empty()).count();
    let written = cells.len();
    cells.truncate(written - empty);
    (cells, written)
}

/// The value of a cell if the decimal mark is a point, and if it is a comma. The other mark, a space
/// or an apostrophe may then set off groups of three digits.
fn readings(cell: &str) -> [Option<f64>; 2] {
    [('.', ','), (',', '.')].map(|(mark, other)| {
        let (whole, fraction) =
            cell.split_once(mark).map_or((cell, None), |(whole, fraction)| (whole, Some(fraction)));
        let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
        let lead = groups[0].trim_start_matches(['-', '+', '−', '–']);
        let digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let grouped = (1..=3).contains(&lead.len())
            && !lead.starts_with('0')
            && digits(lead)
            && groups[1..].iter().all(|group| group.len() == 3 && digits(group));
        if (groups.len() > 1 && !grouped) || (mark == ',' && fraction == Some("")) {
            return None;
        }
        number(&fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat()))).ok()
    })
}
