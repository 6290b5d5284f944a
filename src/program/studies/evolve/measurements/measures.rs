//! The columns that follow the built-in ones: those of a vector field, and the user's own means of `--measure`.

use super::columns::check_name;
use crate::library::analysis::Observable;
use crate::library::base::components::MAX_COMPONENTS;
use crate::library::formula::Variable;
use crate::library::grid::{Coefficient, Sign, Source, System};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::measures::Definition;
use crate::program::studies::Context;
use crate::program::studies::evolve::options::Evolve;
use crate::program::studies::evolve::problem::given_fields::{check_variables, stream};

const MAX_MEASURES: usize = 1000;

/// The further columns of a vector field.
pub(super) const OF_VECTORS: [(&str, Observable); 2] =
    [("magnetization", Observable::Magnetization), ("defects", Observable::Defects)];

/// One of those, or a definition that has been checked.
pub(crate) struct Measure {
    pub name: String,
    /// Of its formula, if the user has given one.
    pub text: Option<String>,
    pub observable: Observable,
}

impl Evolve {
    fn definitions(&self) -> impl Iterator<Item = &Definition> {
        self.measure.iter().flat_map(|each| &each.0)
    }

    pub(crate) fn has_random_measure(&self) -> bool {
        self.definitions().any(|definition| definition.formula.uses(Variable::is_random))
    }

    pub(crate) fn measures(&self, system: &System, context: &mut Context) -> Outcome<Vec<Measure>> {
        let count = self.definitions().count();
        if count > MAX_MEASURES {
            refuse!("‹measure› has {count} formulas, and at most {MAX_MEASURES} are allowed");
        }
        if self.has_random_measure() && system.has_disorder() {
            context.warnings.push(
                "the rand and randn of ‹measure› are its own, and independent of the disorder".to_owned(),
            );
        }
        let built_in = OF_VECTORS.into_iter().filter(|_| system.is_vector());
        let mut measures: Vec<Measure> = built_in
            .map(|(name, observable)| Measure { name: name.to_owned(), text: None, observable })
            .collect();
        let mut names: Vec<String> = measures.iter().map(|measure| measure.name.clone()).collect();
        for (definition, stream) in self.definitions().zip(stream::FIRST_OF_MEASURES..) {
            let Definition { name, text, formula } = definition.clone();
            check_name("measure", &name, &names)?;
            check_variables("measure", &formula, system.grid.dim())
                .map_err(|failure| failure.about("measure"))?;
            let is_used = |&k: &usize| formula.uses(|variable| variable == Variable::Supplied(k));
            if let Some(k) = (system.components + 1..=MAX_COMPONENTS).find(is_used) {
                refuse!(
                    "‹measure› {name} uses m{k}, and the field has {} component(s); see ‹components›",
                    system.components
                );
            }
            names.push(name.clone());
            let formula =
                Coefficient { name: "measure", source: Source::Formula(formula), sign: Sign::Any, stream };
            measures.push(Measure { name, text: Some(text), observable: Observable::Formula(formula) });
        }
        Ok(measures)
    }
}
