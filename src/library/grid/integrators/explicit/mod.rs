//! Explicit fixed steps for the Langevin equation du = F(u, t) dt + σ dW, on the stencil.
//!
//! With standard normal numbers R_n, and s = σ√h:
//!
//! ```text
//! Euler-Maruyama           u′ = u + hF(u, t) + sR_n
//! stochastic Heun          u′ = ½[p + hF(p, t + h)] + ½[u + sR_n], with p the Euler step
//! Leimkuhler and Matthews  u′ = u + hF(u, t) + aR_n + ½sR_(n+1)
//! ```
//!
//! The last term is *deferred* to the next step, which so needs only its own R_n. Between equal steps
//! a = ½s. Otherwise a gives the noise its exact variance, from the first step on.
//!
//! Kloeden and Platen, Numerical Solution of Stochastic Differential Equations (1992); Leimkuhler and
//! Matthews, Appl. Math. Res. Express 2013, 34.

mod bands;
mod batches;
mod currents;
mod sweep;
mod update;
mod whole;

use bands::{BandLayout, Bands};
use currents::Currents;
use rayon::prelude::*;
use update::Update;
use whole::WholeBox;

use super::interface::{Clock, Integrator, Interval};
use super::scheme::Scheme;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BATCH, Normals};
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::squared_norm;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{
    Dirichlet, Discretization, Noise, NoiseWeight, Rhs, Stencil, View, Visit,
};

/// A box of up to so many sites stays in the cache, and is stepped as a whole.
const SMALL: usize = 4096;
/// About the sites that are stepped in a call.
const CALL: usize = 1 << 17;

/// How the steps go through memory.
enum Route {
    Whole(Box<WholeBox>),
    Banded(Bands),
    Conserved(Box<Currents>),
}

pub(crate) struct Explicit {
    stencil: Stencil,
    key: RandomKey,
    /// For each component.
    normals: Vec<Normals>,
    scheme: Scheme,
    /// Whether the noise is Leimkuhler and Matthews'.
    shared_noise: bool,
    field: Buffer,
    route: Route,
    /// The stages that are about to be taken. Those of the last step stand for all up to the clock.
    updates: Vec<Update>,
    /// The weight that the last step gave to the next one's normal numbers.
    carried: f64,
    /// While that term is deferred: the number of that step, and the value of the held sites.
    deferred: Option<(u64, Dirichlet)>,
    /// F at the end of the last Heun step, with its piece and its time. The next step starts from it.
    latest: Option<((usize, f64), Rhs)>,
}

/// Whether the normal numbers are made in vectors. Euler's scheme draws from streams.
fn draws_vectors(space: &Discretization, scheme: Scheme) -> bool {
    space.is_noisy() && scheme != Scheme::Euler
}

/// None if the box is stepped as a whole. Euler's noise on a chain is one stream, so it cannot be
/// cut, a band needs a slab for each stage, and a conserved field has passes of its own.
fn layout(space: &Discretization, scheme: Scheme) -> Option<BandLayout> {
    let (grid, stages) = (space.grid(), scheme.order());
    let uncut = space.is_noisy() && scheme == Scheme::Euler && grid.dim() == 1;
    let banded = grid.sites() > SMALL && !uncut && !space.system.is_conserved() && grid.thinnest() >= stages;
    banded.then(|| BandLayout::new(space, stages, draws_vectors(space, scheme)))
}

impl Explicit {
    pub fn new(space: &Discretization, scheme: Scheme, key: RandomKey) -> Result<Self> {
        let (components, stages) = (space.system.components, scheme.order());
        let route = match layout(space, scheme) {
            Some(layout) => Route::Banded(Bands::new(layout)?),
            None if space.system.is_conserved() => Route::Conserved(Box::new(Currents::new(space, stages)?)),
            None => {
                Route::Whole(Box::new(WholeBox::new(space.grid(), components, draws_vectors(space, scheme))?))
            }
        };
        Ok(Self {
            stencil: Stencil::new(space, stages),
            key,
            normals: (0..components).map(|component| Normals::new(key.for_component(component))).collect(),
            scheme,
            shared_noise: space.is_noisy() && scheme == Scheme::Lm,
            field: Buffer::zeros(space.system.own_len())?,
            route,
            updates: Vec::new(),
            carried: 0.0,
            deferred: None,
            latest: None,
        })
    }

    /// The numbers that the steps hold in addition to the field.
    pub fn workspace(space: &Discretization, scheme: Scheme) -> usize {
        if space.system.is_conserved() {
            return Currents::workspace(space, scheme.order());
        }
        let whole = (1 + usize::from(draws_vectors(space, scheme))) * space.system.own_len()
            + usize::from(space.system.is_vector()) * space.grid().own_sites().len();
        layout(space, scheme).map_or(whole, |layout| layout.workspace())
    }

    /// The slabs past this process's on which the steps compute.
    pub fn halo(space: &Discretization, scheme: Scheme) -> usize {
        layout(space, scheme).map_or(1, |layout| layout.depth)
    }

    /// Adds the stages of the next step, which stand for up to `most` steps if those are all the same.
    fn queue_step(&mut self, clock: &mut Clock, interval: &Interval, most: u64) -> Result<()> {
        let before = *clock;
        let rhs = match self.latest.take() {
            Some((at, rhs)) if at == (interval.piece.index, before.time) => rhs,
            _ => interval.rhs(before.time)?,
        };
        let h = clock.tick(interval.end, interval.dt, 1);
        let s = match draws_vectors(interval.space, self.scheme) {
            true => interval.rhs(before.time + 0.5 * h)?.noise_amplitude(h),
            false => rhs.noise_amplitude(h),
        };
        let deferred_weight = if self.deferred.is_some() { self.carried } else { 0.0 };
        let noise_weight = match self.shared_noise {
            true => (self.carried * self.carried + 0.75 * s * s).sqrt() - self.carried,
            false => s,
        };
        let steady = !self.shared_noise || (self.carried == 0.5 * s && self.deferred.is_some());
        let autonomous = interval.piece.is_constant() && rhs.has_constant_dirichlet_value();
        if steady && autonomous && most > 1 && clock.time < interval.end {
            clock.tick(interval.end, interval.dt, most - 1);
        }
        let dirichlet = [before.time, clock.time].map(|t| self.stencil.dirichlet(&rhs, t));
        if self.shared_noise {
            self.carried = 0.5 * s;
            self.deferred = Some((clock.steps, dirichlet[1]));
        }
        let own_draws = (self.scheme == Scheme::Euler && s > 0.0).then_some(self.key);
        self.stencil.prepare(&rhs)?;
        // The mobility of a conserved field comes between its kernel and the identity.
        let identity = f64::from(rhs.conserved.is_none());
        let kernel = self.stencil.kernel(&rhs, identity, h);
        let noise_weight = kernel.noise(noise_weight);
        let euler =
            Update { kernel, noise_weight, deferred_weight, dirichlet, number: before.steps, own_draws };
        self.updates.push(euler);
        if self.scheme == Scheme::Heun {
            let (end, dirichlet) = (interval.rhs(clock.time)?, [dirichlet[1]; 2]);
            self.stencil.prepare(&end)?;
            let kernel = self.stencil.kernel(&end, 0.5 * identity, 0.5 * h);
            let kernel = if identity == 0.0 { kernel } else { kernel.keeping(0.5) };
            self.updates.push(Update { kernel, noise_weight: kernel.noise(0.5 * s), dirichlet, ..euler });
            self.latest = Some(((interval.piece.index, clock.time), end));
        }
        Ok(())
    }

    /// Adds the noise that the last step deferred, which makes the sites the field at the clock's time.
    fn add_deferred_noise(&mut self) {
        let Some((number, dirichlet)) = self.deferred.take() else { return };
        let (stencil, normals, weight) =
            (&self.stencil, &self.normals[..], NoiseWeight::default().scaled_to(self.carried));
        if let Route::Conserved(currents) = &mut self.route {
            currents.draw_noise(stencil, weight, (normals, number));
            return currents.add_noise(weight.scale, &mut self.field);
        }
        let own = stencil.grid.own_sites();
        for (component, (field, normals)) in self.field.chunks_mut(own.len()).zip(normals).enumerate() {
            field.par_chunks_mut(MIN_TASK).enumerate().for_each(|(i, sites)| {
                let mut room = [0.0; BATCH];
                for (first, sites) in (own.start + i * MIN_TASK..).step_by(BATCH).zip(sites.chunks_mut(BATCH))
                {
                    normals.fill(number, first, &mut room[..sites.len()]);
                    stencil.add_noise(first, Noise { weight, normals: &room }, sites);
                    stencil.impose(first, dirichlet.of(component), sites);
                }
            });
        }
    }

    /// Takes the steps that are queued, up to the number `end`.
    fn step(&mut self, end: u64) {
        let (stencil, normals) = (&self.stencil, &self.normals[..]);
        match &mut self.route {
            Route::Banded(bands) => bands.sweep(stencil, normals, &self.updates, &mut self.field),
            Route::Conserved(currents) => {
                currents.repeat(stencil, normals, &self.updates, end, &mut self.field)
            }
            Route::Whole(whole) => whole.repeat(stencil, normals, &mut self.updates, end, &mut self.field),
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
            Route::Whole(_) | Route::Conserved(_) => {
                (1, CALL.div_ceil(self.normals.len() * self.stencil.grid.sites().max(64)) as u64)
            }
        };
        let last = clock.steps.saturating_add(interval.most);
        let goes_on = |next: &Clock| next.time < interval.end && next.steps < last;
        while next.steps < clock.steps + alike && goes_on(&next) {
            self.updates.clear();
            while self.updates.len() < depth && goes_on(&next) {
                let most = alike.min(last - next.steps);
                self.queue_step(&mut next, interval, most)?;
            }
            self.step(next.steps);
        }
        // Reading the whole field costs as much as a step, so it is done now and then.
        let due = next.time == interval.end || next.steps / 256 > clock.steps / 256;
        let overflows = |part: &[f64]| !(0.0..1e300).contains(&squared_norm(part));
        if due && self.stencil.grid.processes.any(self.field.par_chunks(MIN_TASK).any(overflows)) {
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
        self.stencil.grid.transfer_sites(stream, &mut self.field);
        if self.shared_noise {
            stream.number(&mut self.carried);
        }
    }
}
