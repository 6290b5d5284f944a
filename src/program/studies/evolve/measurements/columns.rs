//! The columns that every run has, and the names that a user may give to further ones.

use crate::library::analysis::Observable;
use crate::library::formula::is_reserved;
use crate::program::failure::{Failure, Outcome};
use crate::program::input::quoted;

/// The scalars of the series, and then the one that only `samples.csv` has.
pub(crate) const BUILT_IN: [(&str, Observable); 7] = [
    ("mean", Observable::Mean),
    ("mean_square", Observable::MeanSquare),
    ("min", Observable::Min),
    ("max", Observable::Max),
    ("length", Observable::Length),
    ("free_energy", Observable::FreeEnergy),
    ("wall_density", Observable::WallDensity),
];
/// The number of the former. A record of format 1 has those, and then its shells.
pub(crate) const SERIES: usize = 6;

/// A name is also part of the name of a file.
const LONGEST_NAME: usize = 64;

pub(crate) fn built_in_names() -> [&'static str; 7] {
    BUILT_IN.map(|(name, _)| name)
}

pub(crate) fn error_of(column: &str) -> String {
    format!("{column}_error")
}

/// Checks the name that an option gives to a column, after some `others` that the user has named.
pub(super) fn check_name(option: &str, name: &str, others: &[String]) -> Outcome {
    let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    // Some file systems do not tell the cases apart.
    let clashes = |other: &&str| {
        let [name, other] = [name, other].map(str::to_lowercase);
        name == other || name == error_of(&other) || other == error_of(&name)
    };
    let mut columns = built_in_names().into_iter().chain(others.iter().map(String::as_str));
    let cause = if !is_identifier || name.len() > LONGEST_NAME {
        format!(
            "is not a plain identifier; use up to {LONGEST_NAME} ASCII letters, digits and _, with no digit first"
        )
    } else if let Some(column) = columns.find(clashes) {
        format!("is taken by the column {column}, or by its error; choose another")
    } else if ["t", "sample"].contains(&name) {
        "is taken by a column; choose another".to_owned()
    } else if name == "m" || is_reserved(name) {
        "is taken, since it has a meaning in formulas; choose another".to_owned()
    } else {
        return Ok(());
    };
    Err(Failure::Input(format!("invalid ‹{option}›: the name {} {cause}", quoted(name))).about(option))
}
