//! What the name of a column or of an axis says about it.

const INDICES: [&str; 9] = ["", "unnamed: 0", "index", "idx", "id", "n", "site", "step", "#"];
/// The names of each axis, with that of a position before those of an index.
const AXES: [&[&str]; 3] =
    [&["x", "r", "i", "ix", "row"], &["y", "j", "iy", "col", "column"], &["z", "k", "iz"]];
const TIMES: [&str; 3] = ["t", "time", "frame"];
/// Further names of axes that run through time, or through an ensemble.
const NOT_SPACE: [&str; 10] = [
    "times",
    "step",
    "iteration",
    "sample",
    "replica",
    "realization",
    "realisation",
    "run",
    "seed",
    "ensemble",
];
const VALUES: [&str; 8] = ["m", "phi", "φ", "psi", "u", "value", "field", "magnetization"];

/// A header without its unit or its case.
fn bare(name: &str) -> String {
    name.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase()
}

/// The axis that a coordinate runs along, and its place among the names of that axis.
pub(super) fn axis_of(name: &str) -> Option<(usize, usize)> {
    let name = bare(name);
    (0..).zip(AXES).find_map(|(axis, names)| Some((axis, names.iter().position(|&known| known == name)?)))
}

pub(super) fn is_coordinate(name: &str) -> bool {
    axis_of(name).is_some()
}

pub(super) fn is_time(name: &str) -> bool {
    TIMES.contains(&bare(name).as_str())
}

/// Whether an axis of an array runs through time or through an ensemble.
pub(super) fn is_not_space(name: &str) -> bool {
    is_time(name) || NOT_SPACE.contains(&bare(name).as_str())
}

/// Whether it is a usual name of a field's values.
pub(super) fn is_value(name: &str) -> bool {
    VALUES.contains(&bare(name).as_str())
}

/// Whether it is what pandas calls an index that it has written and read again.
pub(super) fn is_old_index(name: &str) -> bool {
    bare(name).starts_with("unnamed: 0") || ["index", "level_0"].contains(&name)
}

/// Whether a header can stand over a column of labels.
pub(super) fn is_corner(name: &str) -> bool {
    INDICES.contains(&bare(name).as_str()) || is_coordinate(name) || name.contains(['/', '\\'])
}
