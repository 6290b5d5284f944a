//! Where results go: a console, and a folder of tables, fields, plots and a report.

mod archive;
mod checksum;
mod close;
mod console;
mod draft;
mod folder;
mod header;
mod html;
mod markup;
mod npy;
pub(crate) mod plot;
mod receipt;
mod recorder;
#[cfg(feature = "python")]
mod released;
#[cfg(feature = "python")]
mod results;
pub(crate) mod spelling;
mod subfolder;
mod summary;
pub(crate) mod table;
mod vtk;

use std::io::{self, Write};

pub(crate) use checksum::{Checksummed, checksum};
#[cfg(unix)]
pub(crate) use close::close;
pub(crate) use console::Console;
#[cfg(feature = "python")]
pub(crate) use console::Keeper;
pub(crate) use folder::{Claim, Folder, VIEWED};
pub(crate) use html::{finished_sections, write_report};
pub(crate) use receipt::is_finished;
pub(crate) use recorder::{Place, Recorder};
#[cfg(feature = "python")]
pub(crate) use results::Results;
pub(crate) use subfolder::Subfolder;

use crate::library::base::bytes;
use crate::program::studies::Input;

/// Writes an input of a study as the file that `run.toml` refers to.
pub(crate) fn write_input(input: &Input, out: &mut dyn Write) -> io::Result<()> {
    match input {
        Input::Field(_, field) | Input::Evaluated(_, field) => {
            let mut outcome = npy::write_header(out, &field.shape);
            let write = |part: &[f64]| {
                outcome = std::mem::replace(&mut outcome, Ok(())).and_then(|()| bytes::write(out, part))
            };
            field.scan(write).map_err(io::Error::other)?;
            outcome
        }
        Input::Table(table) => table::write_csv(out, table, true),
    }
}
