//! The linear equation with constant coefficients, exactly in time.
//!
//! Over a time h, a mode with the decay rate λ = −z/h becomes
//! e^z m + hφ₁(z)·source + √(2Γh φ₁(2z)/dV)·ξ, with ξ a standard normal number.

use std::f64::consts::PI;
use std::io;

use super::propagator::{ByAxis, Propagator};
use super::transform::{Dead, Outer, Transform};
use crate::grid::scheme::dot;
use crate::grid::solver::{Clock, Leg, Solver};
use crate::grid::{Boundary, Equation, Grid, Laplacian};
use crate::memory::Buffer;
use crate::random::Member;
use crate::simd::{self, vectorized};
use crate::{Error, Result};

pub(in crate::library::grid) struct Linear {
    equation: Equation,
    member: Member,
    cell_volume: f64,
    transform: Transform,
    propagator: Propagator,
    /// The modes of a field that is 1 everywhere, as factors.
    uniform: ByAxis,
    /// Whether a source feeds modes in every column, so that none dies.
    feeds_all: bool,
    /// Without noise these stay the initial modes, and no round-off builds up.
    modes: Buffer,
    /// Until then `work` is the initial field as it was given, and there are no modes.
    started: bool,
    work: Buffer,
    /// Set while `work` is only half transformed.
    unfinished: Option<Dead>,
    gradient_energy: Option<f64>,
}

impl Linear {
    pub fn new(
        grid: &Grid,
        laplacian: Laplacian,
        equation: Equation,
        member: Member,
        field: Buffer,
    ) -> Result<Self> {
        Ok(Self {
            equation,
            member,
            cell_volume: grid.cell_volume(),
            transform: Transform::new(grid)?,
            propagator: Propagator::new(grid, laplacian),
            uniform: ByAxis::new(grid, 1.0, |axis| uniform_modes(grid.shape()[axis], grid.boundary())),
            feeds_all: equation.reaction.source() != 0.0 && grid.boundary() == Boundary::Absorbing,
            modes: Buffer::zeros(field.len())?,
            started: false,
            work: field,
            unfinished: None,
            gradient_energy: None,
        })
    }

    fn start(&mut self) {
        if !std::mem::replace(&mut self.started, true) {
            self.transform.store_modes(&mut self.work, &mut self.modes);
        }
    }

    /// Leaves the modes after a time h in `work`, half transformed. Returns their squared norm.
    fn propagate(&mut self, h: f64, step: u64) -> f64 {
        let Equation { diffusivity, reaction, noise, .. } = self.equation;
        self.propagator.set(h, diffusivity, reaction.decay());
        let dead = if noise > 0.0 || self.feeds_all { Dead::default() } else { self.propagator.dead() };
        let pass = Outer { read: false, write: true, dead };
        let (propagator, uniform, member) = (&self.propagator, &self.uniform, self.member);
        let weights = propagator.arranged(diffusivity);
        let spread = (2.0 * noise * h / self.cell_volume).sqrt();
        let advance = |column: usize, new: &mut [f64], old: &mut [f64]| {
            let n = new.len();
            let feed = h * reaction.source() * uniform.across(column).iter().product::<f64>();
            vectorized(
                #[inline(always)]
                || {
                    let modes = propagator.column(column).sized(n);
                    let (old, uniform) = (&mut old[..n], &uniform.along()[..n]);
                    for k in 0..n {
                        new[k] = modes.exp(k) * old[k];
                    }
                    if feed != 0.0 {
                        for k in 0..n {
                            new[k] += feed * uniform[k] * modes.phi(k)[0];
                        }
                    }
                    if noise > 0.0 {
                        member.draw_normals(step, column, old, |_, normal| normal);
                        for k in 0..n {
                            new[k] += spread * modes.noise(k) * old[k];
                        }
                        old.copy_from_slice(new);
                    }
                    let norm = simd::sum(new, |m| m * m);
                    let [row, site] = propagator.eigenvalues.across(column);
                    let along = simd::weighted_squares(new, propagator.eigenvalues.along());
                    [norm, 0.5 * dot(weights, [along, row * norm, site * norm])]
                },
            )
        };
        let [norm, energy] = self.transform.visit_modes(&mut self.work, &mut self.modes, &pass, advance);
        (self.unfinished, self.gradient_energy) = (Some(pass.dead), Some(energy));
        norm
    }
}

impl Solver for Linear {
    fn advance(&mut self, clock: &mut Clock, leg: &mut Leg) -> Result<()> {
        self.start();
        let since = if self.equation.noise > 0.0 { clock.time } else { 0.0 };
        if !self.propagate(leg.end - since, clock.steps).is_finite() {
            return Err(Error::Diverged { time: leg.end });
        }
        clock.arrive(leg.end);
        Ok(())
    }

    fn field(&mut self) -> &[f64] {
        if let Some(dead) = self.unfinished.take() {
            self.transform.finish(&mut self.work, &dead);
        }
        &self.work
    }

    fn gradient_energy(&self) -> Option<f64> {
        self.gradient_energy
    }

    fn state(&mut self, visit: &mut dyn FnMut(&mut [f64]) -> io::Result<()>) -> io::Result<()> {
        self.start();
        if self.equation.noise > 0.0 { visit(&mut self.modes) } else { Ok(()) }
    }

    fn restored(&mut self, clock: &Clock) {
        self.propagate(if self.equation.noise > 0.0 { 0.0 } else { clock.time }, clock.steps);
    }
}

/// The transform of n ones.
fn uniform_modes(n: usize, boundary: Boundary) -> Vec<f64> {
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
    (0..n).map(mode).collect()
}
