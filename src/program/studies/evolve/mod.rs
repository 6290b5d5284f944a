//! `evolve`: a field on a box.

mod boundary;
mod figures;
mod measurements;
mod options;
mod problem;
mod results;
mod run;
mod start;

use measurements::measures::Measure;
use measurements::observations::Observations;
use measurements::until::Until;
use options::Fields;
pub(crate) use options::{EQUATIONS, Evolve};
#[cfg(feature = "python")]
pub(crate) use problem::lineage::output_times;
use problem::physics::Physics;
pub(super) use problem::resolve::grid_on;
pub(crate) use problem::setup::Setup;
#[cfg(feature = "python")]
pub(crate) use results::round_off;
use results::step_errors;
use run::size::Size;

use super::ensemble_run::RunPolicy;
use super::physics::Kind;
use super::times::{self, check_waits, joined, last_of_increasing};
use super::{Context, Job, ModelOptions, Study, Table, check_effort};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::List;

/// A run that has been checked.
struct Plan {
    setup: Setup,
    /// The output times, which include the waiting times.
    times: Vec<f64>,
    waits: Vec<f64>,
    measures: Vec<Measure>,
    observations: Option<Observations>,
    until: Option<Until>,
    samples: usize,
    fields: Fields,
    /// The boundary conditions and the shapes, for a subtitle.
    geometry: Vec<(&'static str, String)>,
    policy: RunPolicy,
    resume: bool,
}

impl Plan {
    fn kind(&self) -> Kind {
        self.setup.physics.builder.kind
    }

    /// The number of measures that the user has not defined. They come first.
    fn built_in_measures(&self) -> usize {
        self.measures.iter().filter(|measure| measure.text.is_none()).count()
    }

    fn last(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

impl Study for Evolve {
    const TAKES_FIELDS: bool = true;
    const KEEPS_FIGURES: bool = true;

    fn wants_vtk(&self) -> bool {
        self.vtk
    }

    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        if self.vtk && self.fields == Some(Fields::None) {
            refuse!("‹vtk› writes the saved fields, and ‹fields› none saves none; give ‹fields› all or last");
        }
        let mut setup = self.set_up(options, false, context)?;
        let start = setup.solver.start_time();
        let given = self.times.insert(self.output_times(&setup.physics, start));
        let last = last_of_increasing(given, start)?;
        self.waits.iter_mut().for_each(|waits| times::snap(waits, given, context));
        let waits = check_waits(self.waits.as_deref().unwrap_or_default(), start, last)?;
        let times = joined(given, &waits);
        let samples = *self.samples.get_or_insert(1);
        Table::check_size(&[times.len(), waits.len().max(1)])?;
        let measures = self.measures(setup.solver.system(), context)?;
        // A run with an event may end at once, so a generous last time is no sign of long work.
        let (sure_end, sure_outputs) = if self.until.is_some() { (start, 1) } else { (last, times.len()) };
        let observations = self.observations(&measures, sure_outputs * samples, context)?;
        let observed = observations.as_ref().map_or(&[][..], |observations| &observations.names);
        let until =
            self.until.as_ref().map(|text| Until::new(text, &setup, &measures, observed)).transpose()?;
        self.report_unused_output(&setup, context);
        let steps = (setup.solver.passes(sure_end).unwrap_or(0.0) + times.len() as f64) * samples as f64;
        let updates = steps * setup.solver.grid().sites() as f64 / context.processes.count as f64;
        check_effort("steps", steps, updates, "shorten ‹t›, lengthen ‹dt› or lower ‹samples›", context)?;

        // Default values are left out of run.toml, so that it is the same as if they had not been given.
        self.start = self.start.filter(|&start| start != 0.0);
        self.fields = self.fields.filter(|&fields| fields != Fields::All);
        let size = Size {
            outputs: times.len(),
            waits: waits.len(),
            measures: measures.len(),
            has_event: until.is_some(),
            samples,
            fields: self.fields.unwrap_or(Fields::All),
        };
        let policy = size.settle(&mut setup, self.checkpoint_every, context)?;
        let plan = Plan {
            setup,
            times,
            waits,
            measures,
            observations,
            until,
            samples,
            fields: size.fields,
            geometry: self.geometry(),
            policy,
            resume: context.resume,
        };
        context.warnings.extend(step_errors::up_to(&plan.setup.solver, sure_end));
        context.warnings.extend(step_errors::foreseen(&plan));
        Ok(Box::new(move |sink| run::run(&plan, sink)))
    }
}

impl Evolve {
    fn output_times(&self, physics: &Physics, start: f64) -> List {
        let over_protocol =
            physics.horizon.filter(|&end| end > start).map(|end| List::range("lin", start, end, 11));
        self.times
            .clone()
            .or(over_protocol)
            .unwrap_or_else(|| List::of(&[0.0, 1.0, 10.0, 100.0].map(|t| start + t)))
    }

    /// Warns of the options about samples and files that have no effect.
    fn report_unused_output(&self, setup: &Setup, context: &mut Context) {
        if let Some(samples) = self.samples.filter(|&samples| samples > 1 && setup.seed.is_none()) {
            context.warnings.push(format!("nothing in this run is random, so its {samples} samples are all the same; add ‹noise› or a random start"));
        }
        if context.keeps_files {
            return;
        }
        if self.waits.as_ref().is_some_and(|waits| !waits.is_empty()) {
            context
                .warnings
                .push("what ‹waits› measures goes to two_time.csv; add ‹out› to keep it".to_owned());
        }
        let given =
            [("‹fields›", self.fields.is_some()), ("‹checkpoint-every›", self.checkpoint_every.is_some())];
        for (option, _) in given.into_iter().filter(|&(_, given)| given) {
            context.warn_of_no_folder(option);
        }
    }
}
