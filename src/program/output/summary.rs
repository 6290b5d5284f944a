//! `.summary`: a step's summary lines and warnings, and how its tables are to be read. It is
//! TOML, for programs.

use serde::{Deserialize, Serialize};

use super::Subfolder;
use crate::program::failure::Outcome;
use crate::program::studies::{ColumnType, Table};

pub(super) const FILE: &str = ".summary";
pub(super) const FORMAT: u32 = 1;

/// Its lines [mark](super::spelling) the options that they name.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Summary {
    #[serde(rename = "summary")]
    pub lines: Vec<String>,
    pub warnings: Vec<String>,
    pub failure: Option<String>,
    #[serde(rename = "table", default)]
    pub(super) tables: Vec<Description>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Description {
    pub name: String,
    pub file: String,
    pub columns: Vec<(String, ColumnType)>,
}

impl Summary {
    /// Notes a table that has been written, in place of an earlier note of it.
    pub(super) fn describe(&mut self, table: &Table, file: &str) {
        self.tables.retain(|earlier| earlier.name != table.name);
        let columns = table.types().map(|(name, kind)| (name.to_owned(), kind)).collect();
        self.tables.push(Description { name: table.name.clone(), file: file.to_owned(), columns });
    }

    pub fn write(&self, subfolder: &Subfolder) -> Outcome {
        let text = toml::to_string(self).expect("lists of texts");
        subfolder.write(FILE, |out| write!(out, "format = {FORMAT}\n{text}"))
    }
}
