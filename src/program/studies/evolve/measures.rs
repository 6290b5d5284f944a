//! `--measure`: the user's own means over the sites.

use std::str::FromStr;

use serde::Serializer;

use super::columns::check_name;
use super::given_fields::{check_variables, stream};
use super::options::Evolve;
use crate::library::formula::{Formula, Names, Variable};
use crate::library::grid::{Coefficient, Sign, Source, System};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{formula_in, quoted, split_outside_brackets};
use crate::program::studies::Context;

const MAX_MEASURES: usize = 1000;

/// Some definitions, separated by commas.
#[derive(Debug, Clone)]
pub(super) struct Measures(Vec<Definition>);

#[derive(Debug, Clone)]
struct Definition {
    name: String,
    text: String,
    formula: Formula,
}

/// One that has been checked.
pub(super) struct Measure {
    pub name: String,
    pub text: String,
    pub formula: Coefficient,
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
        let formula = formula_in(text.trim(), Names { at_sites: true, supplied: &["m"] })?;
        Ok(Self { name: name.trim().to_owned(), text: text.trim().to_owned(), formula })
    }
}

/// Writes all occurrences of the option as one.
pub(super) fn serialize<S: Serializer>(given: &[Measures], serializer: S) -> Result<S::Ok, S::Error> {
    let texts =
        given.iter().flat_map(|each| &each.0).map(|Definition { name, text, .. }| format!("{name}={text}"));
    serializer.serialize_str(&texts.collect::<Vec<_>>().join(","))
}

impl Evolve {
    fn definitions(&self) -> impl Iterator<Item = &Definition> {
        self.measure.iter().flat_map(|each| &each.0)
    }

    pub(super) fn has_random_measure(&self) -> bool {
        self.definitions().any(|definition| definition.formula.uses(Variable::is_random))
    }

    pub(super) fn measures(&self, system: &System, context: &mut Context) -> Outcome<Vec<Measure>> {
        let count = self.definitions().count();
        if count > MAX_MEASURES {
            refuse!("‹measure› has {count} formulas, and at most {MAX_MEASURES} are allowed");
        }
        if self.has_random_measure() && system.has_disorder() {
            context.warnings.push(
                "the rand and randn of ‹measure› are its own, and independent of the disorder".to_owned(),
            );
        }
        let (mut measures, mut names) = (Vec::new(), Vec::new());
        for (definition, stream) in self.definitions().zip(stream::FIRST_OF_MEASURES..) {
            let Definition { name, text, formula } = definition.clone();
            check_name("measure", &name, &names)?;
            check_variables("measure", &formula, system.grid.dim())
                .map_err(|failure| failure.about("measure"))?;
            names.push(name.clone());
            let formula =
                Coefficient { name: "measure", source: Source::Formula(formula), sign: Sign::Any, stream };
            measures.push(Measure { name, text, formula });
        }
        Ok(measures)
    }
}
