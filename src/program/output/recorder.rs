//! Takes one study's results to the console and to its folder.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use ndarray::ArrayD;
use rayon::prelude::*;

use super::archive::{NonRootArchive, Store};
use super::draft::Draft;
use super::html::{Head, Section};
use super::{Console, Subfolder, npy, plot, table, vtk};
use crate::library::base::bytes;
use crate::program::failure::Outcome;
use crate::program::studies::figure::Figure;
use crate::program::studies::{Archive, Formats, Parts, PlotFormat, SavedFields, Sink, Table, Watch};

/// A study's part of the output folder.
pub(crate) enum Place {
    Nowhere,
    Subfolder(Subfolder),
    /// The path of a subfolder that another process writes.
    Elsewhere(PathBuf),
}

pub(crate) struct Recorder {
    console: Arc<dyn Console>,
    place: Place,
    formats: Formats,
    /// The rows of the main table that the console has had.
    shown: usize,
    draft: Draft,
    /// What the report will show.
    section: Section,
}

impl Recorder {
    pub fn new(console: Arc<dyn Console>, place: Place, formats: Formats) -> Self {
        Self { console, place, formats, shown: 0, draft: Draft::default(), section: Section::default() }
    }

    pub fn into_section(self) -> Section {
        self.section
    }

    fn subfolder(&self) -> Option<&Subfolder> {
        if let Place::Subfolder(subfolder) = &self.place { Some(subfolder) } else { None }
    }
}

/// A table that is written again need not have the [array columns](Sink::array_column) that it had.
fn discard_array_columns(subfolder: &Subfolder, table: &str) {
    subfolder.discard_stale(|name| name.starts_with(&format!("{table}_")) && name.ends_with(".npy"));
}

/// Removes the run's files with some `extensions`, apart from the `current` ones and those that they stand in for.
fn discard_others(subfolder: &Subfolder, extensions: &[&str], current: &[String]) {
    let usual = |name: &str| name.replace(".new.", ".");
    let current: HashSet<String> = current.iter().map(|name| usual(name)).collect();
    subfolder.discard_stale(|name| {
        extensions.iter().any(|extension| name.ends_with(extension)) && !current.contains(&usual(name))
    });
}

impl Sink for Recorder {
    fn say(&mut self, line: String) {
        self.console.tell(&line);
        self.section.summary.lines.push(line);
    }

    fn warn(&mut self, line: String) {
        self.console.warn(&line);
        self.section.summary.warnings.push(line);
    }

    fn watch(&self) -> Arc<dyn Watch> {
        self.console.clone()
    }

    fn show(&mut self, part: &Table) -> Outcome {
        self.shown += part.rows().count();
        self.console.rows(part)
    }

    fn draft(&mut self, part: &Table, first: bool) {
        let Place::Subfolder(subfolder) = &self.place else { return };
        if subfolder.holds_earlier_results() {
            return;
        }
        if first {
            // A run that is killed keeps its warnings. If this fails, it is tried again at the end.
            self.section.summary.describe(part, &format!("{}.csv", part.name));
            let _ = self.section.summary.write(subfolder);
        }
        self.draft.add(subfolder, part, first).inspect(|warning| self.console.warn(warning));
    }

    fn withdraw_if_replacing(&mut self) {
        if self.subfolder().is_some_and(Subfolder::holds_earlier_results) {
            self.place = Place::Nowhere;
        }
    }

    fn table(&mut self, table: &Table) -> Outcome {
        // Neither copy is given up because the other cannot be written.
        let printed = self.console.table(table, self.shown);
        if let Some(subfolder) = self.subfolder() {
            discard_array_columns(subfolder, &table.name);
            let file = subfolder
                .write_result(&format!("{}.csv", table.name), |out| table::write_csv(out, table, true))?;
            self.section.summary.describe(table, &file);
            self.section.tables.push(Head::of(table, 40, file));
        }
        printed
    }

    fn keeps_files(&self) -> bool {
        !matches!(self.place, Place::Nowhere) || self.console.keeper().is_some()
    }

    fn side_table(&mut self, parts: Parts) -> Outcome {
        let Some(subfolder) = self.subfolder() else {
            let Some(keeper) = self.console.keeper() else { return Ok(()) };
            for part in parts {
                keeper.side_table(part?);
            }
            return Ok(());
        };
        let Some(first) = parts.next().transpose()? else { return Ok(()) };
        discard_array_columns(subfolder, &first.name);
        let mut further = 0;
        let file = subfolder.write_result(&format!("{}.csv", first.name), |out| {
            table::write_csv(out, &first, true)?;
            for part in parts {
                let part = part.map_err(io::Error::other)?;
                table::write_csv(out, &part, false)?;
                further += part.rows().count();
            }
            Ok(())
        })?;
        self.section.summary.describe(&first, &file);
        let mut head = Head::of(&first, 6, file);
        head.total += further;
        self.section.tables.push(head);
        Ok(())
    }

    fn array_column(&mut self, table: &str, column: &str, cells: ArrayD<f64>) -> Outcome {
        let name = format!("{table}_{column}");
        let Some(subfolder) = self.subfolder() else {
            self.console.keeper().inspect(|keeper| keeper.array(name, cells));
            return Ok(());
        };
        subfolder.write(&format!("{name}.npy"), |out| {
            npy::write_header(out, cells.shape())?;
            bytes::write(out, cells.as_slice().expect("C order"))
        })
    }

    fn draws_figures(&self) -> bool {
        self.formats.plots != Some(PlotFormat::None)
    }

    fn figures(&mut self, figures: Vec<Figure>) -> Outcome {
        let format = self.formats.plots.unwrap_or_default();
        let Some(subfolder) = self.subfolder() else {
            self.console.keeper().inspect(|keeper| keeper.figures(figures, format));
            return Ok(());
        };
        let pictures: Outcome<Vec<_>> =
            figures.par_iter().with_max_len(1).map(|figure| plot::save(figure, format, subfolder)).collect();
        let pictures: Vec<_> = pictures?.into_iter().flatten().collect();
        // Earlier plots may have another format, or nothing left to show since the run was extended.
        let names: Vec<String> = pictures.iter().map(|picture| picture.name.clone()).collect();
        discard_others(subfolder, &plot::KINDS.map(|(extension, _)| extension), &names);
        self.section.pictures.extend(pictures);
        Ok(())
    }

    fn export_fields(&mut self, fields: &SavedFields) -> Outcome {
        let Some(subfolder) = self.subfolder() else { return Ok(()) };
        let written = if self.formats.vtk { vtk::save(fields, subfolder)? } else { Vec::new() };
        discard_others(subfolder, &vtk::EXTENSIONS, &written);
        Ok(())
    }

    fn archive(&mut self, outputs: usize) -> Outcome<Option<Arc<dyn Archive>>> {
        let archive: Arc<dyn Archive> = match &self.place {
            Place::Nowhere => return Ok(self.console.keeper().map(|keeper| keeper as Arc<dyn Archive>)),
            Place::Subfolder(subfolder) => Arc::new(Store::open(subfolder.clone(), outputs)?),
            Place::Elsewhere(path) => Arc::new(NonRootArchive(path.clone())),
        };
        Ok(Some(archive))
    }
}
