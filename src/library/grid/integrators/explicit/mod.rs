//! Fixed steps with second differences: Euler's, Heun's, and Leimkuhler and Matthews'.

mod bands;
mod whole;

use bands::{BandLayout, Bands};
use rayon::prelude::*;
use whole::{BATCH, WholeBox};

use super::interface::{Clock, Integrator, Interval};
use super::scheme::Scheme;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BLOCK, Normals};
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::squared_norm;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{Differences, Discretization, Setting, Update, View, Visit, add_noise};
use crate::library::grid::problem::Equation;

/// A box of up to so many sites stays in the cache, and is stepped as a whole.
const SMALL: usize = 4096;
/// About the sites that are stepped in a call.
const CALL: usize = 1 << 17;

/// How the steps go through memory.
enum Route {
    WholeBox(Box<WholeBox>),
    Banded(Bands),
}

pub(crate) struct Explicit {
    problem: Discretization,
    key: RandomKey,
    scheme: Scheme,
    /// Whether the noise is Leimkuhler and Matthews'.
    shared_noise: bool,
    field: Buffer,
    route: Route,
    /// The stages that are about to be taken. Those of the last step stand for all up to the clock.
    updates: Vec<Update>,
    /// The weight that the last step gave to the next one's normal numbers.
    carried: f64,
    /// While that is still owed: the number of that step, and the value on the sphere.
    deferred: Option<(u64, f64)>,
}

/// Whether the normal numbers are made in vectors. Euler's scheme draws from streams.
fn draws_vectors(problem: &Discretization, scheme: Scheme) -> bool {
    problem.properties.noisy && scheme != Scheme::Euler
}

/// None if the box is stepped as a whole. Euler's noise on a chain is one stream, so it cannot be
/// cut, and a band needs a slab for each stage.
fn layout(problem: &Discretization, scheme: Scheme) -> Option<BandLayout> {
    let (grid, stages) = (&problem.grid, scheme.stages().len());
    let uncut = problem.properties.noisy && scheme == Scheme::Euler && grid.dim() == 1;
    let banded = grid.sites() > SMALL && !uncut && grid.thinnest() >= stages;
    banded.then(|| BandLayout::new(grid, stages, draws_vectors(problem, scheme)))
}

impl Explicit {
    pub fn new(problem: &Discretization, scheme: Scheme, key: RandomKey) -> Result<Self> {
        let (grid, stages) = (&problem.grid, scheme.stages().len());
        let route = match layout(problem, scheme) {
            Some(layout) => Route::Banded(Bands::new(layout)?),
            None => Route::WholeBox(Box::new(WholeBox::new(grid, stages, draws_vectors(problem, scheme))?)),
        };
        Ok(Self {
            problem: problem.clone(),
            key,
            scheme,
            shared_noise: problem.properties.noisy && scheme == Scheme::Lm,
            field: Buffer::zeros(grid.own_sites().len())?,
            route,
            updates: Vec::new(),
            carried: 0.0,
            deferred: None,
        })
    }

    /// The numbers that the steps hold beside the field.
    pub fn workspace(problem: &Discretization, scheme: Scheme) -> usize {
        let whole = scheme.stages().len() * problem.grid.own_sites().len();
        layout(problem, scheme).map_or(whole, |layout| layout.workspace())
    }

    /// Adds the stages of the next step, which stand for up to `most` steps if those are all the same.
    fn plan(&mut self, clock: &mut Clock, interval: &Interval, most: u64) -> Result<()> {
        let (grid, before) = (&self.problem.grid, *clock);
        let equation = interval.piece.at(before.time)?;
        let h = clock.tick(interval.end, interval.dt, 1);
        let later = |time: f64| if interval.piece.is_lone() { Ok(equation) } else { interval.piece.at(time) };
        let noise = match draws_vectors(&self.problem, self.scheme) {
            true => later(before.time + 0.5 * h)?.noise,
            false => equation.noise,
        };
        let sigma = (2.0 * noise * h / grid.cell_volume()).sqrt();
        let deferred_weight = if self.deferred.is_some() { self.carried } else { 0.0 };
        let spread = match self.shared_noise {
            true => (self.carried * self.carried + 0.75 * sigma * sigma).sqrt() - self.carried,
            false => sigma,
        };
        let steady = !self.shared_noise || (self.carried == 0.5 * sigma && self.deferred.is_some());
        if steady
            && interval.piece.is_lone()
            && equation.dirichlet_value[1] == 0.0
            && most > 1
            && clock.time < interval.end
        {
            clock.tick(interval.end, interval.dt, most - 1);
        }
        let any_held = !self.problem.held.is_empty();
        let dirichlet_value =
            [before.time, clock.time].map(|t| if any_held { equation.dirichlet_value_at(t) } else { 0.0 });
        if self.shared_noise {
            self.carried = 0.5 * sigma;
            self.deferred = Some((clock.steps, dirichlet_value[1]));
        }
        let stage = |weight: f64, equation: &Equation, dirichlet_value: [f64; 2]| {
            let reaction = equation.reaction.scaled(weight * h);
            Update {
                differences: Differences::new(grid, weight, weight * h, equation.diffusivity),
                reaction,
                cubic: reaction.as_odd_cubic(),
                spread: weight * spread,
                deferred_weight,
                dirichlet_value,
                number: before.steps,
            }
        };
        self.updates.push(stage(1.0, &equation, dirichlet_value));
        if self.scheme == Scheme::Heun {
            self.updates.push(stage(0.5, &later(clock.time)?, [dirichlet_value[1]; 2]));
        }
        Ok(())
    }

    /// Adds the noise that the last step owes, which makes the sites the field at the clock's time.
    fn add_deferred_noise(&mut self) {
        let Some((number, dirichlet_value)) = self.deferred.take() else { return };
        let (problem, weight) = (&self.problem, self.carried);
        let normals = Normals::new(self.key);
        let first = problem.grid.own_sites().start;
        self.field.par_chunks_mut(MIN_TASK).enumerate().for_each(|(i, sites)| {
            let mut room = [0.0; BATCH + BLOCK];
            for (first, sites) in (first + i * MIN_TASK..).step_by(BATCH).zip(sites.chunks_mut(BATCH)) {
                normals.fill(number, first..first + sites.len(), &mut room);
                add_noise(
                    &problem.held,
                    first,
                    (weight, dirichlet_value),
                    &room[Normals::offset(first)..],
                    sites,
                );
            }
        });
    }

    /// Takes the steps that are planned, up to the number `end`.
    fn step(&mut self, end: u64) {
        let grid = &self.problem.grid;
        let normals = Normals::new(self.key);
        let streams = (self.scheme == Scheme::Euler).then_some(self.key);
        let setting =
            Setting { held: &self.problem.held, streams, slab: grid.slab(), row: grid.extents()[2] };
        match &mut self.route {
            Route::Banded(bands) => bands.sweep(grid, setting, normals, &self.updates, &mut self.field),
            Route::WholeBox(whole) => whole.repeat(setting, normals, &mut self.updates, end, &mut self.field),
        }
    }
}

impl Integrator for Explicit {
    fn reset(&mut self, _: &Clock) -> &mut [f64] {
        self.deferred = None;
        &mut self.field
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        let mut next = *clock;
        let (depth, alike) = match &self.route {
            Route::Banded(bands) => (bands.depth(), 1),
            Route::WholeBox(_) => (1, CALL.div_ceil(self.problem.grid.sites().max(64)) as u64),
        };
        let last = clock.steps.saturating_add(interval.most);
        let goes_on = |next: &Clock| next.time < interval.end && next.steps < last;
        while next.steps < clock.steps + alike && goes_on(&next) {
            self.updates.clear();
            while self.updates.len() < depth && goes_on(&next) {
                let most = alike.min(last - next.steps);
                self.plan(&mut next, interval, most)?;
            }
            self.step(next.steps);
        }
        // Reading the whole field costs as much as a step, so it is done now and then.
        let due = next.time == interval.end || next.steps / 256 > clock.steps / 256;
        let wild = |part: &[f64]| !(0.0..1e300).contains(&squared_norm(part));
        if due && self.problem.grid.processes.any(self.field.par_chunks(MIN_TASK).any(wild)) {
            return Err(Error::Diverged { time: next.time });
        }
        *clock = next;
        Ok(())
    }

    fn view(&mut self, _: Visit) -> View<'_> {
        self.add_deferred_noise();
        View::from(&*self.field)
    }

    fn transfer_state(&mut self, _: &Clock, stream: &mut CheckpointStream) {
        self.add_deferred_noise();
        self.problem.grid.transfer_sites(stream, &mut self.field);
        if self.shared_noise {
            stream.number(&mut self.carried);
        }
    }
}
