//! The memory and the disk that a run takes, and how it is shared among processes.

use crate::library::analysis::{Meter, PassageFinder, TwoTimeReference};
use crate::library::grid::{Grid, SolverPlan};
use crate::program::failure::Outcome;
use crate::program::studies::Context;
use crate::program::studies::ensemble_run::RunPolicy;
use crate::program::studies::evolve::measurements::layout::RecordLayout;
use crate::program::studies::evolve::options::Fields;
use crate::program::studies::evolve::problem::setup::Setup;

/// How much a run gives.
pub(crate) struct Size {
    pub outputs: usize,
    pub waits: usize,
    pub measures: usize,
    pub has_event: bool,
    pub samples: usize,
    pub fields: Fields,
}

impl Size {
    /// Shares the work among the processes, and checks the memory and the disk that it takes.
    pub fn settle(
        &self,
        setup: &mut Setup,
        checkpoint_every: Option<f64>,
        context: &mut Context,
    ) -> Outcome<RunPolicy> {
        let grid = setup.shared.clone();
        let (sites, components) = (grid.sites() as f64, setup.solver.system().components);
        let shells = if setup.measures_shells(context.keeps_files) { shells(&grid) } else { 0.0 };
        let scalars = RecordLayout::measures(self.has_event, self.measures).end;
        let record = scalars as f64 + 2.0 * self.waits as f64 + shells;
        let saved = match self.fields {
            Fields::All => self.outputs as f64,
            Fields::Last => 1.0,
            Fields::None => 0.0,
        };
        // A row of a table takes some 60 bytes, and one of samples.csv 200.
        let outputs = self.outputs as f64;
        let records = (self.outputs * self.samples) as f64;
        let array = 8.0 * saved * sites;
        context.vtk_bytes =
            array * (components + usize::from(setup.solver.system().domain().is_some())) as f64;
        let results =
            array * components as f64 + 8.0 * records * record + 60.0 * outputs * record + 200.0 * records;
        let held = if context.in_memory { results } else { 0.0 };
        let bytes = |solver: &SolverPlan| {
            let meter = Meter::copies(solver.grid(), solver.is_spectral(), shells > 0.0);
            let finder = if self.has_event { PassageFinder::copies(solver) } else { 0.0 };
            8.0 * (solver.copies()
                + meter
                + finder
                + self.waits as f64 * TwoTimeReference::copies(components))
                * solver.grid().own_sites().len() as f64
                + held
        };
        // Samples need not talk to each other, so a box is cut only if they are too few or too large.
        let crowded = bytes(&setup.solver) > context.memory;
        let split = grid.processes.count > 1 && (self.samples < context.processes.count || crowded);
        if split {
            setup.solver.space.system.grid = grid.clone();
        }
        let bytes = if split && !grid.processes.is_member() { 0.0 } else { bytes(&setup.solver) };
        let policy = RunPolicy::new(
            self.samples,
            [self.outputs, record as usize],
            bytes,
            split.then_some(grid.processes),
            checkpoint_every,
            context,
        )?;
        // A new checkpoint is complete before the old one is removed.
        let running = if split { 1 } else { policy.distribution.width * policy.distribution.processes.count };
        context.disk += results
            + 16.0
                * sites
                * running as f64
                * (setup.solver.saved_copies() + (self.waits * components) as f64);
        Ok(policy)
    }
}

/// At most the number of a record's averages over shells.
fn shells(grid: &Grid) -> f64 {
    1.5 * grid.longest_side() as f64 * (grid.dim() as f64).sqrt() + 6.0
}
