//! The results of a step, and how they are read from its folder.

use std::fs::{self, File};
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;

use super::released;
use super::summary::{self, Description, Summary};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{quoted, recorded};
use crate::program::studies::{Cell, ColumnType, Table};

#[derive(Default)]
pub(crate) struct Results {
    pub command: String,
    /// With every default resolved.
    pub options: toml::Table,
    pub summary: Summary,
    /// The main table first.
    pub tables: Vec<Table>,
}

impl Results {
    /// None unless a step has written the folder. One that was killed may have no tables.
    pub fn read(folder: &Path) -> Outcome<Option<Self>> {
        let Some(mut options) = recorded::options_of(folder) else { return Ok(None) };
        let command = options.get("command").and_then(toml::Value::as_str).unwrap_or_default().to_owned();
        options.retain(|key, _| !["command", "out", "title"].contains(&key));
        let path = folder.join(summary::FILE);
        let summary = read_summary(&path).map_err(|failure| failure.within(path.display()))?;
        let summary = summary.unwrap_or_else(|| released::summary(folder));
        // A resumed run describes its main table at once, and still has the other tables from when
        // it last stopped.
        let names = match command.as_str() {
            "evolve" => vec![
                "series",
                "profile",
                "structure",
                "correlation",
                "lengths",
                "two_time",
                "samples",
                "passages",
                "coefficients",
            ],
            "equilibrium" => vec!["equilibrium", "crossings"],
            other => vec![other],
        };
        let mut tables = Vec::new();
        for name in names {
            let description = summary.tables.iter().find(|table| table.name == name);
            let path = folder.join(description.map_or(format!("{name}.csv"), |table| table.file.clone()));
            if path.parent() == Some(folder) && path.exists() {
                tables.push(
                    read_table(&path, name, description).map_err(|failure| failure.within(path.display()))?,
                );
            }
        }
        Ok(Some(Self { command, options, summary, tables }))
    }
}

fn unreadable(cause: impl std::fmt::Display) -> Failure {
    Failure::Input(format!("cannot read it: {cause}; repeat the run's command to write it again"))
}

fn read_summary(path: &Path) -> Outcome<Option<Summary>> {
    let document: toml::Table = match fs::read_to_string(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(None),
        text => text.map_err(unreadable)?.parse().map_err(unreadable)?,
    };
    if document.get("format").and_then(toml::Value::as_integer) > Some(summary::FORMAT.into()) {
        refuse!("a later version of this program wrote it");
    }
    document.try_into().map(Some).map_err(unreadable)
}

fn read_table(path: &Path, name: &str, description: Option<&Description>) -> Outcome<Table> {
    let mut file = File::open(path).map_err(unreadable)?;
    let length = whole_lines(&mut file).map_err(unreadable)?;
    let mut reader = csv::Reader::from_reader(file.take(length));
    let columns: Vec<String> = reader.headers().map_err(unreadable)?.iter().map(str::to_owned).collect();
    let type_of = |column: &String| {
        let described = description.and_then(|table| table.columns.iter().find(|(name, _)| name == column));
        described.map_or_else(|| released::column_type(column), |&(_, kind)| kind)
    };
    let types: Vec<ColumnType> = columns.iter().map(type_of).collect();
    let declare = |table: Table, (column, &kind): (&String, _)| table.with_type(kind, &[column]);
    let mut table = columns.iter().zip(&types).fold(Table::new(name, &columns), declare);
    let (mut record, mut row) = (csv::StringRecord::new(), Vec::new());
    while reader.read_record(&mut record).map_err(unreadable)? {
        for (text, kind) in record.iter().zip(&types) {
            row.push(match (kind, text.parse()) {
                (ColumnType::Text | ColumnType::Boolean, _) => text.into(),
                (_, Ok(number)) => Cell::Number(number),
                (ColumnType::Float, _) if text.is_empty() => Cell::Empty,
                _ => {
                    let line = record.position().map_or(0, csv::Position::line);
                    return Err(unreadable(format_args!("on line {line}, {} is no number", quoted(text))));
                }
            });
        }
        table.push(row.drain(..));
    }
    Ok(table)
}

/// The length of a file up to its last line end. A run that is under way or was killed may have
/// written a part of a row, and so a part of a number.
fn whole_lines(file: &mut File) -> std::io::Result<u64> {
    let start = file.metadata()?.len().saturating_sub(1 << 16);
    let mut tail = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.read_to_end(&mut tail)?;
    file.rewind()?;
    Ok(start + tail.iter().rposition(|&byte| byte == b'\n').map_or(tail.len(), |end| end + 1) as u64)
}
