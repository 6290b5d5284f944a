//! The coefficients of a model as a line of text, for a summary or a subtitle.

use std::collections::BTreeMap;
use std::fmt;

/// The options in the order of the line, with their symbols. Those of one group take each other's place.
const GROUPS: [&[(&str, &str)]; 9] = [
    &[("temperature", "T")],
    &[("coupling", "J")],
    &[("diffusion", "D"), ("stiffness", "K")],
    &[("decay", "κ"), ("mass", "R")],
    &[("cubic", "U")],
    &[("reaction", "reaction")],
    &[("field", "h")],
    &[("alpha", "α")],
    &[("noise", "Γ")],
];

#[derive(Debug, Clone)]
pub(super) struct CoefficientList {
    /// The lattice or the dimension.
    space: String,
    is_of_spins: bool,
    /// By the number of their group.
    entries: BTreeMap<usize, String>,
}

impl CoefficientList {
    pub fn new(space: String, is_of_spins: bool) -> Self {
        Self { space, is_of_spins, entries: BTreeMap::new() }
    }

    /// The group of an option, and its symbol.
    fn find(&self, option: &str) -> (usize, &'static str) {
        let mut options =
            GROUPS.iter().enumerate().flat_map(|(i, group)| group.iter().map(move |entry| (i, entry)));
        let (group, (_, symbol)) = options.find(|(_, (name, _))| *name == option).expect("a coefficient");
        (group, if option == "field" && self.is_of_spins { "H" } else { symbol })
    }

    pub fn set(&mut self, option: &str, value: impl fmt::Display) {
        self.describe(option, format_args!("= {value}"));
    }

    /// Puts some words after the symbol of an option.
    pub fn describe(&mut self, option: &str, words: impl fmt::Display) {
        let (group, symbol) = self.find(option);
        self.entries.insert(group, format!("{symbol} {words}"));
    }

    pub fn remove(&mut self, option: &str) {
        self.entries.remove(&self.find(option).0);
    }
}

impl fmt::Display for CoefficientList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.space)?;
        self.entries.values().try_for_each(|entry| write!(f, ", {entry}"))
    }
}
