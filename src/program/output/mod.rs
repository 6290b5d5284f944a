//! Where results go: the terminal, and a folder of tables, fields, plots and a report.

mod archive;
mod folder;
mod html;
mod npy;
mod plot;
mod progress;
mod recorder;
mod shelf;
mod signals;
mod table;

use std::io::Write;

pub(crate) use archive::Checksummed;
pub(crate) use folder::{Claim, Folder};
pub(crate) use html::{Section, write_report};
pub(crate) use recorder::Recorder;
pub(crate) use shelf::Shelf;
pub(crate) use signals::interrupted;
pub(crate) use table::{Format, print};

use crate::failure::Outcome;
use crate::studies::Input;

/// Writes a line to standard error. Control characters, which may come from a user's file, are not
/// passed to the terminal, and a closed stream is no reason to stop.
pub(crate) fn tell(line: &str) {
    let clean: String = line.chars().map(|c| if c.is_control() && c != '\n' { ' ' } else { c }).collect();
    let _ = writeln!(std::io::stderr(), "{clean}");
}

/// Writes an input of a study as the file that `run.toml` refers to.
pub(crate) fn write_input(input: &Input, out: &mut dyn Write) -> std::io::Result<()> {
    match input {
        Input::Field(field) => {
            let ordered = field.as_standard_layout();
            npy::write(out, field.shape(), ordered.as_slice().expect("standard layout"))
        }
        Input::Table(table) => table::write_csv(out, table, true),
    }
}

/// Saves a copy of an input beside a study's results.
pub(crate) fn save_input(shelf: &Shelf, input: &Input) -> Outcome {
    shelf.write(&input.file_name(), |out| write_input(input, out))
}
