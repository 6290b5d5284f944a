//! Folders that have no [`Summary`]: those of earlier releases.

use std::fs;
use std::path::Path;

use super::html::sections_of;
use super::receipt::RECEIPT;
use super::spelling::marked;
use super::summary::Summary;
use crate::program::input::recorded;
use crate::program::studies::ColumnType;

/// What the step's part of the report says.
pub(super) fn summary(folder: &Path) -> Summary {
    let section = section(folder).unwrap_or_default();
    let lines = |opening: &str| {
        let paragraphs = section.lines().filter_map(|line| line.strip_prefix(opening)?.strip_suffix("</p>"));
        paragraphs.map(|html| marked(&unescaped(html))).collect()
    };
    Summary { lines: lines("<p>"), warnings: lines("<p class=\"warning\">Warning: "), ..Summary::default() }
}

/// A finished step of format 2 keeps its section. Otherwise it is in the report, here or one folder up.
fn section(folder: &Path) -> Option<String> {
    let in_report = || {
        let (root, number, _) = recorded::find_step(folder)?;
        sections_of(&fs::read_to_string(root.join("report.html")).ok()?).nth(number)
    };
    fs::read_to_string(folder.join(RECEIPT)).ok().or_else(in_report)
}

fn unescaped(html: &str) -> String {
    html.replace("&lt;", "<").replace("&gt;", ">").replace("&quot;", "\"").replace("&amp;", "&")
}

/// The type of a column that no summary describes. That also holds for the further tables of a resumed run, until it ends.
pub(super) fn column_type(name: &str) -> ColumnType {
    match name {
        "sample" | "side" | "larger_side" | "modes" => ColumnType::Integer,
        "pass" | "reached" => ColumnType::Boolean,
        "lattice" | "check" | "term" => ColumnType::Text,
        _ => ColumnType::Float,
    }
}
