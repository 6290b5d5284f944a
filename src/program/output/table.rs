//! Tables as CSV.

use std::fmt::{self, Write as _};
use std::io::{self, Write};

use crate::library::base::number::Exact;
use crate::program::studies::{Cell, Table};

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Number(value) => Exact(*value).fmt(f),
            Self::Text(text) => f.write_str(text),
        }
    }
}

pub(crate) fn write_csv(out: &mut dyn Write, table: &Table, with_header: bool) -> io::Result<()> {
    // The I/O error is unwrapped, so that a closed pipe can still be recognized.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    let mut text = String::new();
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
