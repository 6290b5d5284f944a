//! The terminal: the main table on standard output, and all else on standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::ValueEnum;
use indicatif::HumanDuration;

use super::launcher::Launch;
use super::progress::Progress;
use super::signals::{self, Deferral};
use super::streams::{print, tell};
use crate::program::failure::Outcome;
use crate::program::output::Console;
use crate::program::output::table::write_csv;
use crate::program::studies::{Cell, Prepared, Table, Watch};

/// The width of a column whose numbers are not known yet. Few are longer.
const NUMBER: usize = 22;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    Table,
    Csv,
}

impl Format {
    /// `mpirun` gives its processes a terminal, wherever its own output goes.
    pub fn of_standard_output() -> Self {
        if io::stdout().is_terminal() && Launch::detect().is_none() { Self::Table } else { Self::Csv }
    }
}

pub(super) struct Terminal {
    /// How the main table goes to standard output, if it does.
    format: Option<Format>,
    /// Whether this process prints. Of several, only the first does.
    speaks: bool,
    progress: Progress,
    headed: AtomicBool,
}

impl Terminal {
    pub fn new(format: Option<Format>, speaks: bool) -> Self {
        Self { format: format.filter(|_| speaks), speaks, progress: Progress::new(), headed: false.into() }
    }

    /// Prints rows. Unless they are the `whole` table, columns get a width that later rows fit too.
    fn print_rows(&self, part: &Table, whole: bool) -> Outcome {
        let Some(format) = self.format else { return Ok(()) };
        self.progress.clear();
        let header = !self.headed.swap(true, Ordering::Relaxed);
        print(|out| match format {
            Format::Csv => write_csv(out, part, header),
            Format::Table => write_aligned(out, part, header, whole),
        })
    }
}

impl Watch for Terminal {
    fn progress(&self, done: f64) {
        if self.speaks {
            self.progress.show(done);
        }
    }

    fn begin_part(&self, name: Option<&str>) {
        self.progress.restart(name);
    }

    fn forecast(&self, seconds: f64) {
        let duration = Duration::try_from_secs_f64(seconds.max(1.0)).unwrap_or(Duration::from_secs(1 << 40));
        self.tell(&format!("the run will take about {}", HumanDuration(duration)));
    }

    fn interrupted(&self) -> bool {
        signals::interrupted()
    }
}

impl Console for Terminal {
    fn tell(&self, line: &str) {
        if self.speaks {
            self.progress.clear();
            tell(line);
        }
    }

    fn warn(&self, line: &str) {
        self.tell(&format!("warning: {line}"));
    }

    fn begin(&self, _: &Prepared) {
        self.progress.restart(None);
    }

    fn rows(&self, part: &Table) -> Outcome {
        self.print_rows(part, false)
    }

    fn table(&self, table: &Table, shown: usize) -> Outcome {
        if shown == 0 {
            return self.print_rows(table, true);
        }
        let mut rest = Table::new(&table.name, &table.columns);
        table.rows().skip(shown).for_each(|row| rest.push(row.to_vec()));
        self.print_rows(&rest, false)
    }

    fn defer_stops(&self) -> Option<Box<dyn Send + Sync>> {
        Some(Box::new(Deferral::new()))
    }
}

fn write_aligned(out: &mut dyn Write, table: &Table, header: bool, whole: bool) -> io::Result<()> {
    let texts = |row: &[Cell]| row.iter().map(Cell::to_string).collect::<Vec<_>>();
    let lines = || header.then(|| table.columns.clone()).into_iter().chain(table.rows().map(texts));
    let mut widths: Vec<usize> = (0..table.columns.len()).map(|j| if j == 0 { 16 } else { NUMBER }).collect();
    if whole {
        widths.fill(0);
        lines().for_each(|line| {
            widths.iter_mut().zip(line).for_each(|(width, text)| *width = text.len().max(*width))
        });
    }
    for line in lines() {
        let padded: Vec<String> =
            line.iter().zip(&widths).map(|(text, &width)| format!("{text:<width$}")).collect();
        writeln!(out, "{}", padded.join("  ").trim_end())?;
    }
    Ok(())
}
