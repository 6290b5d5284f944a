//! `compare`: the continuum answer, the linear model on its lattice, and Monte Carlo with the linear
//! and with the exact rate.

mod answers;
mod spins;
mod verdict;

use clap::Args;
use serde::Serialize;

use super::ensemble_run::RunPolicy;
use super::evolve::grid_on;
use super::medium::{Medium, couplings, is_uniform};
use super::times::{check_waits, last_of_increasing};
use super::{Context, Job, ModelOptions, Sink, Study, Table, as_text, cells, check_effort};
use crate::library::analysis::Average;
use crate::library::base::error::{not_negative, scale};
use crate::library::base::number::Exact;
use crate::library::grid::{Boundary, Grid};
use crate::library::model::Coefficients;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{self, List, Shape};

/// Errors come from the scatter of at least this many independent batches.
const MIN_BATCHES: usize = 32;

#[derive(Debug, Clone, Args, Serialize)]
pub(crate) struct Compare {
    /// Times, in increasing order [default: log:0.1:100:10]
    #[arg(short, long, value_name = "LIST", alias = "time")]
    times: Option<List>,
    /// Whole distances for the correlation [default: 1,2,4,8]
    #[arg(short, long, value_name = "LIST", alias = "radius")]
    radii: Option<List>,
    /// Waiting times from which the autocorrelation is compared too
    #[arg(long, value_name = "LIST", alias = "wait")]
    waits: Option<List>,
    /// The periodic lattice [default: 4096, 128x128 or 32x32x32]
    #[arg(long)]
    shape: Option<Shape>,
    /// Replicas of the lattice, rounded up to fill at least 32 equal batches [default: 2048]
    #[arg(long, value_name = "N", value_parser = input::count)]
    samples: Option<usize>,
    /// The seed of the Monte Carlo [default: drawn]
    #[arg(long, value_parser = input::seed)]
    #[serde(serialize_with = "as_text")]
    seed: Option<u64>,
}

/// What is compared.
struct Plan {
    medium: Medium,
    coefficients: Coefficients,
    grid: Grid,
    times: Vec<f64>,
    waits: Vec<f64>,
    distances: Vec<usize>,
    batches: usize,
    /// In each batch.
    replicas: usize,
    seed: u64,
    policy: RunPolicy,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Observable {
    Magnetization,
    Interface,
    Correlation(usize),
    /// From this waiting time.
    Autocorrelation(f64),
}

/// The results of the four methods for one observable at one time.
#[derive(Debug, Clone)]
struct Row {
    observable: Observable,
    t: f64,
    continuum: Option<f64>,
    lattice: Option<f64>,
    linear: Average,
    glauber: Average,
}

impl Study for Compare {
    fn prepare(&mut self, options: &mut ModelOptions, context: &mut Context) -> Outcome<Job> {
        let lattice = options.resolve_lattice(self.shape.as_ref().map(|shape| shape.0.len()))?;
        let (model, coefficients) = options.spins(lattice)?;
        if !lattice.is_hypercubic() {
            refuse!(
                "compare simulates the chain, the square and the cubic lattice, and not {lattice}; use ‹dim›"
            );
        } else if coefficients.field != 0.0 {
            refuse!(
                "compare works at H = 0, and not at H = {}; leave ‹field› out",
                Exact(coefficients.field)
            );
        } else if !is_uniform(&couplings(&model)) || model.bonds()[0] == 0.0 {
            refuse!("compare needs one coupling for all axes, other than 0; give a single ‹J›");
        }
        let dim = lattice.dim();
        let shape = &self.shape.get_or_insert_with(|| Shape(vec![[4096, 128, 32][dim - 1]; dim])).0;
        let grid = grid_on(lattice, shape, 1.0, Boundary::Periodic, &context.processes.alone())?;
        if shape.iter().any(|&n| n < 2 || (model.is_staggered() && n % 2 == 1)) {
            refuse!(
                "‹shape› {} needs at least 2 sites along each axis, and an even number if J < 0",
                Grid::describe(shape)
            );
        }
        let half = shape.iter().max().map_or(1, |n| n / 2) as f64;
        let doublings = half.log2().min(3.0) as usize;
        let radii = self.radii.get_or_insert_with(|| List::of(&[1.0, 2.0, 4.0, 8.0][..=doublings]));
        let on_lattice = |r: f64| r.fract() == 0.0 && (1.0..=half).contains(&r);
        if let Some(&r) = radii.iter().find(|&&r| !on_lattice(r)) {
            refuse!(
                "invalid distance {}: give whole numbers from 1 to {half}, half the longest axis",
                Exact(r)
            );
        }
        let times = self.times.get_or_insert_with(|| List::range("log", 0.1, 100.0, 10));
        let last = last_of_increasing(times, 0.0)?;
        let waits = check_waits(self.waits.as_deref().unwrap_or_default(), 0.0, last)?;
        times
            .iter()
            .chain(&waits)
            .try_for_each(|&t| if t > 0.0 { scale("time", t) } else { not_negative("time", t) }.map(drop))?;
        Table::check_size(&[times.len(), radii.len() + 2 + waits.len()])?;
        let samples = *self.samples.get_or_insert(2048);
        let batches = samples.div_ceil(64).max(MIN_BATCHES);
        // One update attempt on a word of 64 replicas costs about as much as 50 site updates of a stencil.
        let sweeps = 4.0 * batches as f64 * (coefficients.alpha * last + times.len() as f64);
        check_effort(
            "sweeps",
            sweeps,
            50.0 * sweeps * grid.sites() as f64,
            "shorten ‹t›, or lower ‹shape› or ‹samples›",
            context,
        )?;
        let pairs: usize = times.iter().map(|&t| waits.partition_point(|&wait| wait < t)).sum();
        let rules = if coefficients.decay >= 0.0 { 2 } else { 1 };
        let values = times.len() * (2 + radii.len()) + pairs;
        let bytes = 8.0 * grid.sites() as f64 * (4 + 2 * waits.len()) as f64;
        let policy = RunPolicy::new(rules * batches, [1, values], bytes, None, None, context)?;
        let plan = Plan {
            policy,
            waits,
            medium: Medium::of(model, coefficients.clone()),
            coefficients,
            grid,
            times: times.to_vec(),
            distances: radii.iter().map(|&r| r as usize).collect(),
            batches,
            replicas: samples.div_ceil(batches),
            seed: context.seed(&mut self.seed),
        };
        Ok(Box::new(move |sink| run(&plan, sink)))
    }
}

fn run(plan: &Plan, sink: &mut dyn Sink) -> Outcome {
    let processes = &plan.policy.distribution.processes;
    if !processes.is_member() {
        return Ok(());
    }
    plan.medium.introduce(sink);
    let shape = Grid::describe(plan.grid.shape());
    let batches = plan.batches;
    sink.say(format!(
        "{shape} spins, {} replicas in {batches} independent batches, seed {}",
        batches * plan.replicas,
        plan.seed
    ));
    let simulated = spins::simulate(plan, sink)?;
    if !processes.is_root() {
        return Ok(());
    }
    let rows = answers::rows(plan, &simulated)?;
    verdict::summarize(plan, &rows, sink);
    let columns = [
        "observable",
        "t",
        "r",
        "continuum",
        "lattice",
        "linear_mc",
        "linear_mc_error",
        "glauber_mc",
        "glauber_mc_error",
    ];
    let mut table = Table::new("compare", &columns);
    table.columns.extend((!plan.waits.is_empty()).then(|| "wait".to_owned()));
    for Row { observable, t, continuum, lattice, linear, glauber } in &rows {
        let (name, r, wait) = match *observable {
            Observable::Magnetization => ("magnetization", None, None),
            Observable::Interface => ("interface", None, None),
            Observable::Correlation(r) => ("correlation", Some(r as f64), None),
            Observable::Autocorrelation(wait) => ("autocorrelation", None, Some(wait)),
        };
        let row = cells![
            name,
            *t,
            r,
            *continuum,
            *lattice,
            linear.mean(),
            linear.error(),
            glauber.mean(),
            glauber.error(),
            wait
        ];
        table.push(row.into_iter().take(table.columns.len()).collect::<Vec<_>>());
    }
    sink.table(&table)?;
    sink.figures(verdict::figures(plan, &rows))
}
