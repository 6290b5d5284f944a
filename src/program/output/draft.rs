//! The file of a main table while its run goes on.
//!
//! Its rows are safe in the checkpoint, and the file is written again at the end. So it is no reason
//! to stop if it cannot be written now, as when a spreadsheet holds it.

use super::Subfolder;
use super::table::write_csv;
use crate::program::studies::Table;

#[derive(Default)]
pub(super) struct Draft {
    /// The lines that have not reached the file, and whether they are to replace it.
    waiting: Vec<u8>,
    replaces: bool,
    warned: bool,
}

impl Draft {
    /// Writes the `first` rows, or further ones. Returns a warning the first time that this fails.
    pub fn add(&mut self, subfolder: &Subfolder, part: &Table, first: bool) -> Option<String> {
        if first {
            (self.waiting, self.replaces) = (Vec::new(), true);
        }
        let name = format!("{}.csv", part.name);
        let written = write_csv(&mut self.waiting, part, first).and_then(|()| match self.replaces {
            true => subfolder.write_bytes(&name, &self.waiting),
            false => subfolder.append(&name, &self.waiting),
        });
        let Err(cause) = written else {
            (self.waiting, self.replaces) = (Vec::new(), false);
            return None;
        };
        let path = subfolder.path(&name);
        let warning = format!("cannot write {}: {cause}; the run goes on, and tries again", path.display());
        (!std::mem::replace(&mut self.warned, true)).then_some(warning)
    }
}
