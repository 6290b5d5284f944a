//! The linear equation, exactly in time.
//!
//! Over a time h, a mode with the decay rate λ = −z/h becomes
//! e^z m + hφ₁(z)·source + √(2Γh φ₁(2z)/dV)·ξ, with ξ a standard normal number. If the coefficients
//! change, their integrals take the place of those products with h.

use std::f64::consts::PI;

use super::interface::{Clock, Integrator, Interval};
use super::quadrature::IntegratedCoefficients;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    ByAxis, Discretization, Modes, OuterPass, Propagator, Transform, View, Visit, ZeroModes,
};
use crate::library::grid::problem::{Boundary, Equation};

/// What the work array holds.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Work {
    /// The field as it was given. There are no modes yet.
    Given,
    Nothing,
    HalfTransformed,
    Sites,
}

pub(crate) struct Linear {
    transform: Transform,
    evolution: Evolution,
    /// Without noise these stay the modes at the time `origin`, and no round-off builds up.
    modes: Buffer,
    origin: f64,
    /// Since the origin, if the coefficients change.
    integrals: Option<IntegratedCoefficients>,
    work: Buffer,
    holds: Work,
    /// The modes that had died when the work array was made.
    zero_modes: ZeroModes,
    /// Σ(∂_i m)² for each axis.
    gradients: Option<[f64; 3]>,
    /// Whether a source feeds modes in every column, so that none dies.
    feeds_all: bool,
}

/// The way from the stored modes to the present ones.
struct Evolution {
    /// The equation now.
    equation: Equation,
    key: RandomKey,
    cell_volume: f64,
    propagator: Propagator,
    /// The modes of a field that is 1 everywhere, as factors, if there is a source.
    uniform: Option<ByAxis>,
    sites: f64,
    /// The time, and what the source adds to a uniform field if it is not constant.
    h: f64,
    gain: Option<f64>,
}

impl Evolution {
    /// The present modes of a column, without new noise.
    #[inline(always)]
    fn carry(&self, column: usize, old: &[f64], new: &mut [f64]) {
        let n = new.len();
        let modes = self.propagator.column(column).sized(n);
        let old = &old[..n];
        for k in 0..n {
            new[k] = modes.exp(k) * old[k];
        }
        let feed = self.h * self.equation.reaction.source();
        match (&self.uniform, self.gain) {
            (_, Some(gain)) if column == 0 => new[0] += gain * self.sites.sqrt(),
            (_, Some(_)) => {}
            (Some(uniform), None) => {
                let feed = feed * uniform.across(column).iter().product::<f64>();
                let along = uniform.along();
                for k in 0..if feed == 0.0 { 0 } else { along.len().min(n) } {
                    new[k] += feed * along[k] * modes.phi(k)[0];
                }
            }
            (None, None) => {}
        }
    }

    /// Adds the noise of a step. `room` is used up.
    #[inline(always)]
    fn add_noise(&self, step: u64, column: usize, room: &mut [f64], new: &mut [f64]) {
        let n = new.len();
        let modes = self.propagator.column(column).sized(n);
        let room = &mut room[..n];
        let spread = (2.0 * self.equation.noise * self.h / self.cell_volume).sqrt();
        self.key.draw_normals(step, column, room, |_, normal| normal);
        for k in 0..n {
            new[k] += spread * modes.noise(k) * room[k];
        }
    }
}

impl Linear {
    pub fn new(problem: &Discretization, key: RandomKey) -> Result<Self> {
        let grid = &problem.grid;
        let transform = Transform::new(&problem.grid)?;
        let uniform = |axis: usize| uniform_modes(grid.shape()[axis], grid.boundary(), axis == 0);
        let evolution = Evolution {
            equation: problem.properties.first,
            key,
            cell_volume: grid.cell_volume(),
            propagator: Propagator::new(grid, problem.laplacian),
            uniform: problem.properties.sourced.then(|| ByAxis::new(grid, 1.0, uniform)),
            sites: grid.sites() as f64,
            h: 0.0,
            gain: None,
        };
        Ok(Self {
            evolution,
            modes: Buffer::zeros(transform.own_modes())?,
            origin: problem.start,
            integrals: (!problem.schedule.is_constant()).then(IntegratedCoefficients::default),
            work: Buffer::zeros(grid.own_sites().len())?,
            holds: Work::Given,
            zero_modes: ZeroModes::default(),
            gradients: None,
            feeds_all: problem.properties.sourced && grid.boundary() == Boundary::Absorbing,
            transform,
        })
    }

    fn is_noisy(&self) -> bool {
        self.evolution.equation.noise > 0.0
    }

    fn start(&mut self) {
        if self.holds == Work::Given {
            self.transform.store_modes(&mut self.work, &mut self.modes);
        }
        self.holds = Work::Nothing;
    }

    /// Sets the evolution for a time h since the stored modes.
    fn aim(&mut self, h: f64) {
        let Evolution { equation, propagator, .. } = &mut self.evolution;
        match self.integrals {
            Some(integrals) => propagator.set(1.0, integrals.spread, integrals.decay),
            None => propagator.set(h, equation.diffusivity, equation.reaction.decay()),
        }
        self.evolution.h = h;
        self.evolution.gain = self.integrals.map(|integrals| integrals.gain);
    }

    /// Leaves the present modes in `work`, half transformed, with the noise of a step if one is
    /// given. Returns their squared norm.
    fn propagate(&mut self, step: Option<u64>) -> f64 {
        let evolution = &self.evolution;
        let zero_modes = if self.is_noisy() || self.feeds_all {
            ZeroModes::default()
        } else {
            evolution.propagator.zero_modes()
        };
        let eigenvalues = &evolution.propagator.eigenvalues;
        let advance = |column: usize, new: &mut [f64], [old]: [&mut [f64]; 1]| {
            vectorize!({
                evolution.carry(column, old, new);
                if let Some(step) = step {
                    evolution.add_noise(step, column, old, new);
                    old.copy_from_slice(new);
                }
                eigenvalues.weigh_squares(column, new)
            })
        };
        let pass = OuterPass { zero_modes, ..OuterPass::WRITE };
        let [norm, gradients @ ..] =
            self.transform.visit_modes(&mut self.work, [&mut self.modes], &pass, advance);
        (self.holds, self.zero_modes) = (Work::HalfTransformed, pass.zero_modes);
        self.gradients = Some(eigenvalues.unarranged(gradients));
        norm
    }

    fn present_modes(&self) -> Modes<'_> {
        let first = self.transform.own_columns().start;
        Box::new(move |column, line| {
            let old = &self.modes[(column - first) * line.len()..];
            vectorize!(self.evolution.carry(column, old, line));
        })
    }
}

impl Integrator for Linear {
    fn reset(&mut self, clock: &Clock) -> &mut [f64] {
        (self.origin, self.holds) = (clock.time, Work::Given);
        (self.zero_modes, self.gradients) = (ZeroModes::default(), None);
        self.integrals = self.integrals.map(|_| IntegratedCoefficients::default());
        &mut self.work
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        self.start();
        if let Some(integrals) = &mut self.integrals {
            *integrals =
                integrals.then(IntegratedCoefficients::over(interval.piece, clock.time, interval.end)?);
        }
        self.aim(interval.end - if self.is_noisy() { clock.time } else { self.origin });
        let growth = self.integrals.map(|integrals| integrals.gain.abs() + (-integrals.decay).exp());
        // At a knot the field is not asked for, and is made only if it may have run away.
        let due = growth.is_none_or(|growth| growth > 1e50 || growth.is_nan());
        if due && !self.propagate(self.is_noisy().then_some(clock.steps)).is_finite() {
            return Err(Error::Diverged { time: interval.end });
        }
        if self.is_noisy() {
            self.aim(0.0);
        }
        clock.arrive(interval.end);
        Ok(())
    }

    fn view(&mut self, visit: Visit) -> View<'_> {
        if self.holds == Work::Nothing {
            self.propagate(None);
        }
        let visited = self.holds == Work::HalfTransformed;
        if visited {
            self.transform.finish(&mut self.work, &self.zero_modes, visit);
            self.holds = Work::Sites;
        }
        View {
            sites: &self.work,
            visited,
            transform: Some(&self.transform),
            modes: (self.holds != Work::Given).then(|| self.present_modes()),
            zero_modes: self.zero_modes.clone(),
            gradients: self.gradients,
        }
    }

    fn transfer_state(&mut self, clock: &Clock, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.start();
        }
        if self.is_noisy() {
            self.transform.transfer_modes(stream, [&mut *self.modes].into_iter());
        }
        if let Some(IntegratedCoefficients { spread, decay, gain }) = &mut self.integrals {
            stream.numbers(spread);
            stream.number(decay);
            stream.number(gain);
        }
        if stream.is_reading() {
            self.aim(if self.is_noisy() { 0.0 } else { clock.time - self.origin });
            self.propagate(None);
        }
    }
}

/// The transform of n ones. With `short`, the zeros at its end are left out.
fn uniform_modes(n: usize, boundary: Boundary, short: bool) -> Vec<f64> {
    let len = n as f64;
    let mode = |k: usize| match boundary {
        Boundary::Absorbing if (n - k).is_multiple_of(2) => 0.0,
        Boundary::Absorbing => {
            let norm = if k == 0 { 1.0 } else { 2.0 } / len;
            norm.sqrt() / (0.5 * PI * (n - k) as f64 / len).sin()
        }
        _ if k == 0 => len.sqrt(),
        _ => 0.0,
    };
    (0..if short && boundary != Boundary::Absorbing { 1 } else { n }).map(mode).collect()
}
