//! Fixed steps with second differences: Euler's, and Leimkuhler and Matthews'.

use rayon::prelude::*;

use super::bands::{Bands, Layout};
use super::row::{Differences, Sheet};
use super::update::{Setting, Update, shake};
use crate::grid::solver::{Clock, Leg, Solver, View, Visit};
use crate::grid::{MIN_TASK, Problem, Scheme};
use crate::memory::Buffer;
use crate::normals::{BLOCK, Normals};
use crate::reduce::squared_norm;
use crate::tape::Tape;
use crate::{Error, Result};

/// A box of up to so many sites stays in the cache, and is stepped as a whole.
const SMALL: usize = 4096;
/// About the sites for which normal numbers are made at once, and those that are stepped in a call.
const BATCH: usize = 1024;
const CALL: usize = 1 << 17;

/// How the steps go through memory.
enum Route {
    /// Back and forth between the field and a second one, with room for the normal numbers.
    Whole {
        spare: Buffer,
        noise: Buffer,
    },
    Banded(Bands),
}

pub(in crate::library::grid) struct Explicit {
    problem: Problem,
    /// Whether the noise is Leimkuhler and Matthews'.
    shared_noise: bool,
    field: Buffer,
    route: Route,
    /// The steps that are about to be taken. The last stands for all up to the clock.
    updates: Vec<Update>,
    /// The weight that the last step gave to the next one's normal numbers.
    carried: f64,
    /// While that is still owed: the number of that step, and the value on the sphere.
    owing: Option<(u64, f64)>,
}

/// None if the box is stepped as a whole. Euler's noise on a chain is one stream, so it cannot be cut.
fn layout(problem: &Problem, scheme: Scheme) -> Option<Layout> {
    let uncut = problem.is_noisy() && scheme == Scheme::Euler && problem.grid.dim() == 1;
    let banded = problem.grid.sites() > SMALL && !uncut;
    banded.then(|| Layout::new(&problem.grid, problem.is_noisy() && scheme == Scheme::Lm))
}

impl Explicit {
    pub fn new(problem: &Problem, scheme: Scheme) -> Result<Self> {
        let sites = problem.grid.own_sites().len();
        let shared_noise = problem.is_noisy() && scheme == Scheme::Lm;
        let room = if shared_noise { sites.next_multiple_of(BLOCK).max(BATCH) / 2 } else { 0 };
        let route = match layout(problem, scheme) {
            Some(layout) => Route::Banded(Bands::new(layout)?),
            None => Route::Whole { spare: Buffer::zeros(sites)?, noise: Buffer::zeros(room)? },
        };
        Ok(Self {
            problem: problem.clone(),
            shared_noise,
            field: Buffer::zeros(sites)?,
            route,
            updates: Vec::new(),
            carried: 0.0,
            owing: None,
        })
    }

    /// The numbers that the steps hold beside the field.
    pub fn workspace(problem: &Problem, scheme: Scheme) -> usize {
        layout(problem, scheme).map_or(problem.grid.sites(), |layout| layout.workspace())
    }

    /// The coefficients of the next step, or of up to `most` if they are all the same.
    fn plan(&mut self, clock: &mut Clock, leg: &Leg, most: usize) -> Result<Update> {
        let (grid, before) = (&self.problem.grid, *clock);
        let equation = leg.piece.at(before.time)?;
        let h = clock.tick(leg.end, leg.dt, 1);
        let noise = match self.shared_noise && !leg.piece.is_lone() {
            true => leg.piece.at(before.time + 0.5 * h)?.noise,
            false => equation.noise,
        };
        let sigma = (2.0 * noise * h / grid.cell_volume()).sqrt();
        let owed = if self.owing.is_some() { self.carried } else { 0.0 };
        let spread = match self.shared_noise {
            true => (self.carried * self.carried + 0.75 * sigma * sigma).sqrt() - self.carried,
            false => sigma,
        };
        let steady = !self.shared_noise || (self.carried == 0.5 * sigma && self.owing.is_some());
        if steady && leg.piece.is_lone() && equation.contact[1] == 0.0 && most > 1 && clock.time < leg.end {
            clock.tick(leg.end, leg.dt, most as u64 - 1);
        }
        let held = !self.problem.surface.is_empty();
        let contact = [before.time, clock.time].map(|t| if held { equation.contact_at(t) } else { 0.0 });
        if self.shared_noise {
            self.carried = 0.5 * sigma;
            self.owing = Some((clock.steps, contact[1]));
        }
        let reaction = equation.reaction.scaled(h);
        let differences = Differences::new(grid, 1.0, h, equation.diffusivity);
        Ok(Update {
            differences,
            reaction,
            cubic: reaction.as_odd_cubic(),
            spread,
            owed,
            contact,
            number: before.steps,
        })
    }

    /// Adds the noise that the last step owes, which makes the sites the field at the clock's time.
    fn pay_noise(&mut self) {
        let Some((number, contact)) = self.owing.take() else { return };
        let (problem, weight) = (&self.problem, self.carried);
        let normals = Normals::new(problem.member());
        let first = problem.grid.own_sites().start;
        self.field.par_chunks_mut(MIN_TASK).enumerate().for_each(|(i, sites)| {
            let mut room = [0.0; BATCH + BLOCK];
            for (first, sites) in (first + i * MIN_TASK..).step_by(BATCH).zip(sites.chunks_mut(BATCH)) {
                normals.fill(number, first..first + sites.len(), &mut room);
                shake(&problem.surface, first, (weight, contact), &room[Normals::offset(first)..], sites);
            }
        });
    }

    /// Takes the steps that are planned, up to the number `end`.
    fn step(&mut self, end: u64) {
        let grid = &self.problem.grid;
        let normals = Normals::new(self.problem.member());
        let streams = (!self.shared_noise).then(|| self.problem.member());
        let setting =
            Setting { surface: &self.problem.surface, streams, slab: grid.slab(), row: grid.extents()[2] };
        let (spare, noise) = match &mut self.route {
            Route::Banded(bands) => {
                return bands.sweep(grid, setting, normals, &self.updates, &mut self.field);
            }
            Route::Whole { spare, noise } => (spare, bytemuck::cast_slice_mut::<f64, f32>(noise)),
        };
        let sites = self.field.len();
        let stride = self.field.len().next_multiple_of(BLOCK);
        let update = &mut self.updates[0];
        while update.number < end {
            let mut steps = (end - update.number) as usize;
            if self.shared_noise {
                steps = steps.min(noise.len() / stride);
                normals.fill_steps(update.number, stride / BLOCK, &mut noise[..steps * stride]);
            }
            for step in 0..steps {
                let normals = noise.get(step * stride..).unwrap_or_default();
                let own = &mut *self.field;
                if self.shared_noise {
                    update.settle(setting, 0, normals, own);
                }
                let old = Sheet { first: 0, before: &own[sites - setting.slab..], own, after: own };
                update.apply(setting, old, normals, spare);
                std::mem::swap(&mut self.field, spare);
                update.number += 1;
            }
        }
    }
}

impl Solver for Explicit {
    fn reset(&mut self, _: &Clock) -> &mut [f64] {
        self.owing = None;
        &mut self.field
    }

    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()> {
        let mut next = *clock;
        let (depth, alike) = match &self.route {
            Route::Banded(bands) => (bands.depth(), 1),
            Route::Whole { .. } => (1, CALL.div_ceil(self.field.len().max(64))),
        };
        while next.steps < clock.steps + alike as u64 && next.time < leg.end {
            self.updates.clear();
            while self.updates.len() < depth && next.time < leg.end {
                let update = self.plan(&mut next, leg, alike)?;
                self.updates.push(update);
            }
            self.step(next.steps);
        }
        // Reading the whole field costs as much as a step, so it is done now and then.
        let due = next.time == leg.end || next.steps / 256 > clock.steps / 256;
        let wild = |part: &[f64]| !(0.0..1e300).contains(&squared_norm(part));
        if due && self.problem.grid.processes.any(self.field.par_chunks(MIN_TASK).any(wild)) {
            return Err(Error::Diverged { time: next.time });
        }
        *clock = next;
        Ok(())
    }

    fn view(&mut self, _: Visit) -> View<'_> {
        self.pay_noise();
        View::from(&*self.field)
    }

    fn state(&mut self, _: &Clock, tape: &mut Tape) {
        self.pay_noise();
        self.problem.grid.tape_sites(tape, &mut self.field);
        if self.shared_noise {
            tape.number(&mut self.carried);
        }
    }
}
