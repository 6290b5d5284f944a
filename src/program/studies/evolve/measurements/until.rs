//! `--until`: the condition at which each sample stops.

use super::columns::{BUILT_IN, built_in_names};
use super::measures::Measure;
use crate::library::analysis::{Event, Observable};
use crate::library::formula::Names;
use crate::program::failure::{Failure, Outcome};
use crate::program::input::{formula_in, quoted};
use crate::program::studies::evolve::problem::setup::Setup;

pub(crate) struct Until {
    /// On one line, for messages.
    pub text: String,
    pub event: Event,
}

impl Until {
    /// The names that Python `observes` are columns too, but only at the outputs.
    pub fn new(text: &str, setup: &Setup, measures: &[Measure], observed: &[String]) -> Outcome<Self> {
        let refuse =
            |cause: &str| Failure::Input(format!("invalid ‹until› {}: {cause}", quoted(text))).about("until");
        let own = measures.iter().map(|measure| &measure.name).chain(observed).map(String::as_str);
        let supplied: Vec<&str> = built_in_names().into_iter().chain(own).collect();
        let names = |count: usize| Names { at_sites: false, supplied: &supplied[..count] };
        let condition = formula_in(text, names(supplied.len() - observed.len())).map_err(|cause| {
            match formula_in(text, names(supplied.len())) {
                Ok(_) => refuse(
                    "the functions of ‹observe› are called only at the outputs; use a formula of ‹measure›",
                ),
                Err(_) => refuse(&cause),
            }
        })?;
        match condition.as_number() {
            Some(0.0 | 1.0) => {}
            Some(_) => {
                return Err(refuse("this is no condition; the last of ‹times› is the latest end of a run"));
            }
            None if condition.has_comparison() => {}
            None => return Err(refuse("this is no condition; compare it with a value, as in mean > 0")),
        }
        let further = measures.iter().map(|measure| measure.observable.clone());
        let all: Vec<Observable> =
            BUILT_IN.into_iter().map(|(_, observable)| observable).chain(further).collect();
        let event = Event::new(condition, all.iter().cloned());
        let is_missing = |(_, observable): &(&&str, &Observable)| {
            event.observables.contains(observable) && !setup.has(observable)
        };
        if let Some((column, observable)) = supplied.iter().zip(&all).find(is_missing) {
            let reason = match observable {
                Observable::Length if setup.solver.system().is_vector() => " without a whole periodic box",
                Observable::Defects => " without two components in a plane or a volume",
                _ => "",
            };
            return Err(refuse(&format!("this equation has no {column}{reason}; use another column")));
        }
        let is_of_mean =
            |observable: &Observable| matches!(observable, Observable::Mean | Observable::Magnetization);
        let is_constant = !event.observables.is_empty() && event.observables.iter().all(is_of_mean);
        if setup.solver.system().is_conserved() && is_constant {
            return Err(refuse("with ‹conserved› the mean never changes; use another column, as in max > 0"));
        }
        Ok(Self { text: text.split_whitespace().collect::<Vec<_>>().join(" "), event })
    }
}
