//! What users type and save: numbers, lists, and files as their tools write them.

mod field;
mod field_file;
mod given;
mod layout;
mod list;
mod matrix;
pub(crate) mod measures;
mod names;
mod npy;
mod points;
mod protocol;
pub(crate) mod recorded;
mod scalar;
mod sheet;
mod spacing;
mod text;
mod unnamed;
mod varying;

pub(crate) use field::{Content, Expected, Field};
pub(crate) use given::GivenField;
#[cfg(feature = "python")]
pub(crate) use given::order_of_axes;
pub(crate) use list::{Item, List, Shape, Span};
pub(crate) use protocol::{NAMES as PROTOCOL_COLUMNS, Protocol};
pub(crate) use scalar::{count, number, seed, temperature};
pub(crate) use text::{nearest, quoted, read_text, with_home};
pub(crate) use varying::{
    Expression, Varied, formula, formula_in, has_extension, has_operators, split_outside_brackets,
};

#[cfg(test)]
pub(crate) mod tests;
