//! Formulas of the field with names, as in `m4=m^4`.

use std::str::FromStr;
use std::sync::LazyLock;

use serde::Serializer;

use super::text::quoted;
use super::varying::{formula_in, split_outside_brackets};
use crate::library::base::components::MAX_COMPONENTS;
use crate::library::formula::{Formula, Names};

/// The field or its length, and then its components.
static FIELD_NAMES: LazyLock<Vec<String>> = LazyLock::new(|| {
    ["m".to_owned()].into_iter().chain((1..=MAX_COMPONENTS).map(|k| format!("m{k}"))).collect()
});

/// Some definitions, separated by commas.
#[derive(Debug, Clone)]
pub(crate) struct Measures(pub Vec<Definition>);

#[derive(Debug, Clone)]
pub(crate) struct Definition {
    pub name: String,
    pub text: String,
    /// Its supplied variables are the [`FIELD_NAMES`].
    pub formula: Formula,
}

impl FromStr for Measures {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        split_outside_brackets(text).map(Definition::parse).collect::<Result<_, _>>().map(Self)
    }
}

impl Definition {
    fn parse(whole: &str) -> Result<Self, String> {
        let is_comparison =
            |&(name, text): &(&str, &str)| name.ends_with(['<', '>', '!']) || text.starts_with('=');
        let Some((name, text)) = whole.split_once('=').filter(|parts| !is_comparison(parts)) else {
            return Err(format!("{} has no name; write NAME=FORMULA, as in m4=m^4", quoted(whole)));
        };
        let supplied: Vec<&str> = FIELD_NAMES.iter().map(String::as_str).collect();
        let formula = formula_in(text.trim(), Names { at_sites: true, supplied: &supplied })?;
        Ok(Self { name: name.trim().to_owned(), text: text.trim().to_owned(), formula })
    }
}

/// Writes all occurrences of the option as one.
pub(crate) fn serialize<S: Serializer>(given: &[Measures], serializer: S) -> Result<S::Ok, S::Error> {
    let texts =
        given.iter().flat_map(|each| &each.0).map(|Definition { name, text, .. }| format!("{name}={text}"));
    serializer.serialize_str(&texts.collect::<Vec<_>>().join(","))
}
