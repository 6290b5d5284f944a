//! A Chebyshev expansion of the exponential, for the linear equation du/dt = −Au + f(t) on the stencil.
//!
//! Over a time h the solution is e^−Ah u + R(A) f, where R(λ) = (e^−μh − e^−λh)/(λ − μ) for a
//! forcing that decays at the rate μ. Both functions are expanded over the spectrum of A, to round-off,
//! and summed by Clenshaw's recurrence. That takes about √(37‖A‖h) sweeps.
//!
//! The error of an expansion is relative to the field that it starts from. So a field that drains
//! into the held sites takes one expansion for every few e-folds.
//!
//! Tal-Ezer and Kosloff, J. Chem. Phys. 81, 3967 (1984).

use std::collections::btree_map::{BTreeMap, Entry};
use std::f64::consts::PI;

use rayon::prelude::*;

use super::interface::{Clock, Integrator, Interval};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::squared_norm;
use crate::library::base::simd::vectorize;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{
    Dirichlet, Discretization, Halo, Rhs, Stencil, Transform, View, Visit,
};

/// The largest ‖A‖h of one expansion. Its round-off grows in proportion.
const LONGEST: f64 = 2e5;
/// The most e-folds that diffusion may take off the field in one expansion.
const MOST_FOLDS: f64 = 9.0;
/// A transient is over when it is so many e-folds below the steady state.
const SETTLED_FOLDS: f64 = 80.0;

/// Bounds on the spectrum of A, and the times that follow from them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SpectralBounds {
    /// The spectrum lies within `width` above the equation's own decay rate.
    width: f64,
    /// The longest time for one expansion.
    longest: f64,
    /// No transient decays more slowly than this.
    slowest: f64,
}

impl SpectralBounds {
    pub fn new(space: &Discretization) -> Self {
        let (rhs, decay) = (&space.first, space.first.decay());
        let [least, width] = Stencil::new(space, 1).diffusive_rates(rhs);
        let drain = if rhs.has_constant_dirichlet_value() { least } else { 0.0 };
        Self {
            width,
            // The factor e^(−decay·h) must not underflow.
            longest: (LONGEST / width).min(if decay < 0.0 { 2.0 } else { 500.0 } / decay.abs()),
            slowest: (decay + drain).max(0.0).abs(),
        }
    }

    fn terms(&self, h: f64) -> usize {
        (37.0 * self.width * h).sqrt() as usize + 16
    }

    /// About how many sweeps it takes to reach a time.
    pub fn sweeps(&self, time: f64) -> f64 {
        let time = time.min(SETTLED_FOLDS / self.slowest);
        (time / self.longest).ceil() * self.terms(time.min(self.longest)) as f64
    }
}

pub(crate) struct Chebyshev {
    stencil: Stencil,
    halo: Halo,
    rhs: Rhs,
    spectrum: SpectralBounds,
    /// The time of the given field, and that at which it reaches its steady state, once that is known.
    origin: f64,
    settled: Option<f64>,
    /// Cosine transforms of lengths that are powers of two. Each is planned once.
    transforms: BTreeMap<usize, Transform>,
    field: Buffer,
    /// The last two terms of the recurrence.
    terms: [Buffer; 2],
}

impl Chebyshev {
    pub fn new(space: &Discretization) -> Result<Self> {
        let array = |turn: usize| Buffer::staggered(space.system.own_len(), turn);
        Ok(Self {
            stencil: Stencil::new(space, 1),
            halo: Halo::new(space.grid())?,
            rhs: space.first.clone(),
            spectrum: SpectralBounds::new(space),
            origin: 0.0,
            settled: None,
            transforms: BTreeMap::new(),
            field: array(0)?,
            terms: [array(1)?, array(2)?],
        })
    }

    /// The largest modulus of any component of a field. It is not finite if the field has overflowed.
    fn size(&self, field: &[f64]) -> f64 {
        let overflowed = field.par_chunks(MIN_TASK).any(|part| !squared_norm(part).is_finite());
        let [low, high] = self.stencil.grid.range(field);
        if self.stencil.grid.processes.any(overflowed) { f64::INFINITY } else { high.max(-low) }
    }

    /// About the size of the steady state. It is 0 without forcing.
    fn steady_size(&self) -> f64 {
        let sourced = self.rhs.source().abs() / (self.spectrum.width + self.rhs.decay().abs());
        self.rhs.dirichlet_terms(0.0).iter().fold(sourced, |size, (amplitude, _)| size.max(amplitude.abs()))
    }

    /// The time from which nothing changes. The first call must find the field that was given.
    fn settled(&mut self) -> f64 {
        let settled = self.settled.unwrap_or_else(|| {
            let above = self.size(&self.field).ln() - self.steady_size().max(f64::MIN_POSITIVE).ln();
            self.origin + (SETTLED_FOLDS + above.max(0.0)) / self.spectrum.slowest
        });
        *self.settled.insert(settled)
    }

    /// At least `count` coefficients of f(λ) in the polynomials T_k(x), where x runs from 1 at the
    /// slow end of the spectrum to −1 at the fast end.
    fn expand(&mut self, count: usize, f: impl Fn(f64) -> f64) -> Result<Vec<f64>> {
        let nodes = count.min(1 << 60).next_power_of_two();
        let transform = match self.transforms.entry(nodes) {
            Entry::Occupied(planned) => planned.into_mut(),
            Entry::Vacant(place) => place.insert(Transform::cosine(nodes)?),
        };
        let n = nodes as f64;
        let node = |i: usize| self.spectrum.width * (0.5 * PI * (i as f64 + 0.5) / n).sin().powi(2);
        let mut values: Vec<f64> = (0..nodes).map(|i| f(self.rhs.decay() + node(i))).collect();
        let mut coefficients = vec![0.0; nodes];
        transform.store_modes(&mut values, &mut coefficients);
        for (k, coefficient) in coefficients.iter_mut().enumerate() {
            *coefficient *= (if k == 0 { 1.0 } else { 2.0 } / n).sqrt();
        }
        Ok(coefficients)
    }

    /// One term of the recurrence: b_k = `factor`·X b_(k+1) − b_(k+2) + `propagated`·u + `sourced`, where X
    /// is A mapped onto x. The boundary forcing enters as the `dirichlet` value of b_(k+1).
    fn recur(&mut self, factor: f64, propagated: f64, sourced: f64, dirichlet: Dirichlet) {
        let (stencil, len) = (&self.stencil, self.stencil.grid.granule());
        let kernel = stencil.kernel(&self.rhs, factor, 2.0 * factor / self.spectrum.width);
        let (own, [newer, older]) = (stencil.grid.own_sites(), &mut self.terms);
        let components =
            newer.chunks_mut(own.len()).zip(older.chunks_mut(own.len())).zip(self.field.chunks(own.len()));
        for (component, ((newer, older), field)) in components.enumerate() {
            let sourced = if component == 0 { sourced } else { 0.0 };
            stencil.impose(own.start, dirichlet, newer);
            self.halo.refresh(newer);
            older.par_chunks_mut(len).zip(field.par_chunks(len)).enumerate().for_each(|(i, (out, u))| {
                vectorize!(out.iter_mut().zip(u).for_each(|(out, u)| *out = propagated * u + sourced - *out));
                stencil.diffuse::<true>(&kernel, dirichlet, self.halo.sheet(newer, i * len, out.len()), out);
            });
        }
        self.terms.swap(0, 1);
    }
}

/// (e^−μh − e^−λh)/(λ − μ), also where the rates are close.
fn response(lambda: f64, mu: f64, h: f64) -> f64 {
    let gap = (lambda - mu).abs();
    (-lambda.min(mu) * h).exp() * if gap * h < 1e-100 { h } else { -(-gap * h).exp_m1() / gap }
}

impl Integrator for Chebyshev {
    fn reset(&mut self, clock: &Clock) -> &mut [f64] {
        (self.origin, self.settled) = (clock.time, None);
        &mut self.field
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        let SpectralBounds { width, longest, .. } = self.spectrum;
        let (start, settled, size) = (clock.time, self.settled(), self.size(&self.field));
        let vanished = size < f64::MIN_POSITIVE && self.steady_size() == 0.0;
        if vanished {
            self.field.fill(0.0);
        }
        if vanished || start >= settled {
            clock.arrive(interval.end);
            return Ok(());
        }
        let longest = if clock.proposal > 0.0 { longest.min(clock.proposal) } else { longest };
        let end = interval.end.min(settled).min((start + longest).max(start.next_up()));
        let h = end - start;
        let forcing = self.rhs.dirichlet_terms(start);
        let source = self.rhs.source();
        let count = self.spectrum.terms(h);
        let propagated = self.expand(count, |lambda| (-lambda * h).exp())?;
        let sourced = self.expand(count, |lambda| source * response(lambda, 0.0, h))?;
        let force = self
            .expand(count, |lambda| forcing.iter().map(|&(size, mu)| size * response(lambda, mu, h)).sum())?;
        self.terms.iter_mut().for_each(|term| term.fill(0.0));
        for k in (0..count).rev() {
            let factor = if k == 0 { 1.0 } else { 2.0 };
            self.recur(
                factor,
                propagated[k],
                sourced[k],
                Dirichlet::given(force[k] * width / (2.0 * factor)),
            );
            if k % 16 == 1 && !(interval.watch)(end - h * k as f64 / count as f64) {
                return Ok(());
            }
        }
        let (own, dirichlet) = (self.stencil.grid.own_sites(), self.stencil.dirichlet(&self.rhs, end));
        self.terms[0]
            .chunks_mut(own.len())
            .for_each(|sites| self.stencil.impose(own.start, dirichlet, sites));
        let new_size = self.size(&self.terms[0]);
        if !new_size.is_finite() {
            return Err(Error::Diverged { time: end });
        }
        let kept = new_size.max(self.steady_size()).max(f64::MIN_POSITIVE);
        let folds = (size.ln() - kept.ln() - self.rhs.decay() * h).max(0.0);
        let fitting = 0.7 * h * MOST_FOLDS / folds;
        if folds > MOST_FOLDS && start + fitting > start {
            clock.proposal = fitting;
            return Ok(());
        } else if clock.proposal > 0.0 && end < interval.end {
            clock.proposal = fitting.min(4.0 * h);
        }
        std::mem::swap(&mut self.field, &mut self.terms[0]);
        clock.arrive(end);
        Ok(())
    }

    fn view(&mut self, _: Visit) -> View<'_> {
        View::from(&*self.field)
    }

    fn transfer_state(&mut self, _: &Clock, stream: &mut CheckpointStream) {
        // Reading replaces the field that was given.
        self.settled();
        self.stencil.grid.transfer_sites(stream, &mut self.field);
    }
}
