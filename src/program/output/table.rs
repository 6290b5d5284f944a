//! Tables as text.

use std::fmt::{self, Write as _};
use std::io::{self, BufWriter, ErrorKind, IsTerminal, Write};

use clap::ValueEnum;

use crate::failure::{Failure, Outcome};
use crate::number::Exact;
use crate::studies::{Cell, Table};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub(crate) enum Format {
    Table,
    Csv,
}

impl Format {
    pub fn of_standard_output() -> Self {
        if io::stdout().is_terminal() { Self::Table } else { Self::Csv }
    }

    pub(super) fn write(self, out: &mut dyn Write, table: &Table) -> io::Result<()> {
        match self {
            Self::Csv => write_csv(out, table, true),
            Self::Table => write_aligned(out, table),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Number(value) => Exact(*value).fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

/// Writes to standard output. A reader that has had enough, such as `head`, is no failure.
pub(crate) fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::Run(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}

pub(super) fn write_csv(out: &mut dyn Write, table: &Table, with_header: bool) -> io::Result<()> {
    // The cause is unwrapped, so that a closed pipe is still known for one.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    };
    let (mut writer, mut text) = (csv::Writer::from_writer(out), String::new());
    if with_header {
        writer.write_record(&table.columns).map_err(plain)?;
    }
    for row in table.rows() {
        for cell in row {
            text.clear();
            write!(text, "{cell}").map_err(io::Error::other)?;
            writer.write_field(&text).map_err(plain)?;
        }
        writer.write_record(None::<&str>).map_err(plain)?;
    }
    writer.flush()
}

fn write_aligned(out: &mut dyn Write, table: &Table) -> io::Result<()> {
    let texts = |row: &[Cell]| row.iter().map(Cell::to_string).collect::<Vec<_>>();
    let lines = || [table.columns.clone()].into_iter().chain(table.rows().map(texts));
    let mut widths = vec![0; table.columns.len()];
    for line in lines() {
        widths.iter_mut().zip(line).for_each(|(width, text)| *width = text.len().max(*width));
    }
    for line in lines() {
        let padded: Vec<String> =
            line.iter().zip(&widths).map(|(text, &width)| format!("{text:<width$}")).collect();
        writeln!(out, "{}", padded.join("  ").trim_end())?;
    }
    Ok(())
}
