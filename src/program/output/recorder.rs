//! Takes one study's results to the terminal and to its folder.

use std::io;

use rayon::prelude::*;

use super::archive::Store;
use super::html::{Head, Section};
use super::progress::Progress;
use super::{Format, Shelf, plot, table, tell};
use crate::failure::Outcome;
use crate::studies::figure::Figure;
use crate::studies::{Archive, Parts, Sink, Table};

pub(crate) struct Recorder {
    /// How the main table goes to standard output, if it does.
    format: Option<Format>,
    shelf: Option<Shelf>,
    progress: Progress,
    /// What the report will show.
    section: Section,
}

impl Recorder {
    pub fn new(format: Option<Format>, shelf: Option<Shelf>) -> Self {
        Self { format, shelf, progress: Progress::new(), section: Section::default() }
    }

    pub fn into_section(self) -> Section {
        Section { shelf: self.shelf, ..self.section }
    }
}

impl Sink for Recorder {
    fn say(&mut self, line: String) {
        self.progress.clear();
        tell(&line);
        self.section.summary.push(line);
    }

    fn warn(&mut self, line: String) {
        self.progress.clear();
        tell(&format!("warning: {line}"));
        self.section.warnings.push(line);
    }

    fn progress(&self, done: f64) {
        self.progress.show(done);
    }

    fn table(&mut self, table: &Table) -> Outcome {
        self.progress.clear();
        // Neither copy is given up because the other cannot be written.
        let printed = self.format.map_or(Ok(()), |format| table::print(|out| format.write(out, table)));
        if let Some(shelf) = &self.shelf {
            shelf.write(&format!("{}.csv", table.name), |out| table::write_csv(out, table, true))?;
            self.section.tables.push(Head::of(table, 40));
        }
        printed
    }

    fn keeps_files(&self) -> bool {
        self.shelf.is_some()
    }

    fn side_table(&mut self, parts: Parts) -> Outcome {
        let (Some(shelf), Some(first)) = (&self.shelf, parts.next().transpose()?) else { return Ok(()) };
        let mut head = Head::of(&first, 6);
        shelf.write(&format!("{}.csv", first.name), |out| {
            table::write_csv(out, &first, true)?;
            for part in parts {
                let part = part.map_err(io::Error::other)?;
                table::write_csv(out, &part, false)?;
                head.total += part.rows().count();
            }
            Ok(())
        })?;
        self.section.tables.push(head);
        Ok(())
    }

    fn figures(&mut self, figures: Vec<Figure>) -> Outcome {
        let Some(shelf) = &self.shelf else { return Ok(()) };
        let pictures: Outcome<Vec<_>> =
            figures.par_iter().with_max_len(1).map(|figure| plot::save(figure, shelf)).collect();
        self.section.pictures.extend(pictures?.into_iter().flatten());
        Ok(())
    }

    fn archive(&mut self) -> Outcome<Option<Box<dyn Archive>>> {
        self.shelf.clone().map(|shelf| Ok(Box::new(Store::open(shelf)?) as Box<dyn Archive>)).transpose()
    }
}
