//! `evolve`: a field on a box.

mod cautions;
mod course;
mod figures;
mod lineage;
mod options;
mod records;
mod run;
mod sample;
mod setup;
mod tables;
mod times;

pub(crate) use options::Evolve;
pub(super) use setup::grid_on;
pub(super) use times::{check_waits, joined, last_of_increasing};
#[cfg(feature = "python")]
pub(crate) use {lineage::output_times, run::blurred};

use super::campaign::Terms;
use super::physics::Kind;
use super::{Context, Job, ModelOptions, Study, Table, check_effort};
use crate::analysis::{Memory, Meter};
use crate::failure::Outcome;
use crate::grid::{Grid, Problem};
use crate::input::List;
use crate::memory;
use options::Fields;
use setup::Setup;

/// A run that has been checked.
struct Plan {
    setup: Setup,
    /// With the waits among them.
    times: Vec<f64>,
    waits: Vec<f64>,
    samples: usize,
    fields: Fields,
    terms: Terms,
    resume: bool,
}

impl Plan {
    fn kind(&self) -> Kind {
        self.setup.physics.recipe.kind
    }

    fn last(&self) -> f64 {
        self.times[self.times.len() - 1]
    }
}

impl Study for Evolve {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let mut setup = self.set_up(options, context)?;
        let start = setup.problem.start_time();
        let over_protocol =
            setup.physics.horizon.filter(|&end| end > start).map(|end| List::range("lin", start, end, 11));
        let given = self.times.get_or_insert_with(|| {
            over_protocol.unwrap_or(List::of(&[0.0, 1.0, 10.0, 100.0].map(|t| start + t)))
        });
        let last = last_of_increasing(given, start)?;
        let waits = check_waits(self.waits.as_deref().unwrap_or_default(), start, last)?;
        let (times, samples) = (joined(given, &waits), *self.samples.get_or_insert(1));
        Table::check_size(&[times.len(), waits.len().max(1)])?;
        if samples > 1 && setup.seed.is_none() {
            context.warnings.push(format!("nothing in this run is random, so its {samples} samples are all the same; add --noise or a random start"));
        }
        if !waits.is_empty() && !context.keeps_files {
            context
                .warnings
                .push("what --waits measures goes to two_time.csv; add --out to keep it".to_owned());
        }
        let steps = (setup.problem.passes(last).unwrap_or(0.0) + times.len() as f64) * samples as f64;
        let updates = steps * setup.problem.grid().sites() as f64 / context.processes.count as f64;
        check_effort("steps", steps, updates, "shorten -t, lengthen --dt or lower --samples", context)?;

        // The defaults stay out of run.toml, which so is that of a run without them.
        (self.start, self.fields) =
            (self.start.filter(|&start| start != 0.0), self.fields.filter(|&fields| fields != Fields::All));
        let size = Size {
            outputs: times.len(),
            waits: waits.len(),
            samples,
            fields: self.fields.unwrap_or(Fields::All),
        };
        let terms = size.settle(&mut setup, self.checkpoint_every, context)?;
        let plan = Plan { setup, times, waits, samples, fields: size.fields, terms, resume: context.resume };
        context.warnings.extend(cautions::of_the_span(&plan, self.picked));
        Ok(Box::new(move |sink| run::run(&plan, sink)))
    }
}

/// How much a run gives.
struct Size {
    outputs: usize,
    waits: usize,
    samples: usize,
    fields: Fields,
}

impl Size {
    /// Shares the work among the processes, and checks the memory and the disk that it takes.
    fn settle(
        &self,
        setup: &mut Setup,
        checkpoint_every: Option<f64>,
        context: &mut Context,
    ) -> Outcome<Terms> {
        let grid = setup.shared.clone();
        let (sites, shells) = (grid.sites() as f64, if context.keeps_files { shells(&grid) } else { 0.0 });
        let record = records::Layout::SCALARS as f64 + 2.0 * self.waits as f64 + shells;
        let saved = match self.fields {
            Fields::All => self.outputs as f64,
            Fields::Last => 1.0,
            Fields::None => 0.0,
        };
        // A row of a table takes some 60 bytes, and one of samples.csv 200.
        let (outputs, records) = (self.outputs as f64, (self.outputs * self.samples) as f64);
        let results = 8.0 * (saved * sites + records * record) + 60.0 * outputs * record + 200.0 * records;
        let held = if context.in_memory { results } else { 0.0 };
        let bytes = |problem: &Problem| {
            let meter = Meter::copies(problem.grid(), problem.transforms(), shells > 0.0);
            8.0 * (problem.copies() + meter + self.waits as f64 * Memory::COPIES)
                * problem.grid().own_sites().len() as f64
                + held
        };
        // Samples need not talk to each other, so a box is cut only if they are too few or too large.
        let crowded = bytes(&setup.problem) > memory::allowed(context.processes.on_node);
        let split = grid.processes.count > 1
            && (self.samples < context.processes.count || context.processes.any(crowded));
        if split {
            setup.problem = setup.problem.clone().on(grid.clone());
        }
        let bytes = if split && !grid.processes.is_member() { 0.0 } else { bytes(&setup.problem) };
        let terms = Terms::new(
            self.samples,
            [self.outputs, record as usize],
            bytes,
            split.then_some(grid.processes),
            checkpoint_every,
            context,
        )?;
        // A checkpoint stands beside the one that it replaces.
        let running = if split { 1 } else { terms.crew.width * terms.crew.processes.count };
        context.disk +=
            results + 16.0 * sites * running as f64 * (setup.problem.saved_copies() + self.waits as f64);
        Ok(terms)
    }
}

/// At most the number of a record's averages over shells.
fn shells(grid: &Grid) -> f64 {
    1.5 * grid.extents().into_iter().fold(1, usize::max) as f64 * (grid.dim() as f64).sqrt() + 6.0
}
