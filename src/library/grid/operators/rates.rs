//! Bounds on the rates of F, over the values that a field takes in its steady state.

use std::f64::consts::PI;

use super::rhs::Rhs;
use crate::library::base::number::bisect;
use crate::library::grid::problem::{Boundary, Equation, Grid};

/// No rate depends on the unit of m.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates {
    pub rhs: Rhs,
    /// The fastest decay of a mode by diffusion.
    pub diffusive: f64,
    /// The reaction's decay rate at the uniform steady state.
    pub relaxation: f64,
    /// The largest |m| of a uniform steady state.
    pub extent: f64,
    /// The root mean square of a site's fluctuations, and a fluctuation of 4σ.
    pub noise_rms: f64,
    pub noise_peak: f64,
    /// The reaction's fastest rate over the values that are typical…
    pub typical: f64,
    /// …and over those that noise reaches rarely.
    pub reactive: f64,
}

impl Rates {
    pub fn new(rhs: Rhs) -> Self {
        let Rhs { equation, cell_volume, diffusive_rate: diffusive } = rhs;
        let reaction = &equation.reaction;
        let (relaxation, extent) = reaction.steady_state();
        // A site has the variance Γ/dV over its relaxation rate.
        let log_fluctuation = |deviations: f64| {
            let pull = |m: f64| reaction.slope(m).abs().max(reaction.slope(-m).abs()) / 3.0 + 0.5 * diffusive;
            let within = |m: f64| m * m * pull(m) < deviations * deviations * equation.noise / cell_volume;
            if equation.noise > 0.0 { bisect(-70.0, 70.0, |power| within(10f64.powf(power))) } else { -400.0 }
        };
        let [noise_rms, noise_peak] = [1.0, 4.0].map(|deviations| 10f64.powf(log_fluctuation(deviations)));
        let [typical, reactive] = [noise_rms, noise_peak].map(|m| reaction.steepest(m.max(extent)));
        Self { rhs, diffusive, relaxation, extent, noise_rms, noise_peak, typical, reactive }
    }

    /// Whether noise is what shapes the field, and not the motion of domain walls.
    pub fn is_thermal(&self) -> bool {
        self.noise_rms > 0.1 * self.extent
    }

    /// By how much the reaction's rate falls over half of `noise_peak`: 4 for a cubic term.
    pub fn steepness(&self) -> f64 {
        let reaction = &self.rhs.equation.reaction;
        (self.reactive / reaction.steepest(0.5 * self.noise_peak))
            .min(2f64.powi(reaction.degree() as i32 - 1))
    }

    /// The least width of a domain wall along an axis. It is infinite if there is none, or if noise
    /// outweighs it.
    pub fn domain_wall_width(&self, grid: &Grid) -> f64 {
        let Equation { diffusivity, reaction, .. } = self.rhs.equation;
        let has_walls = reaction.phases().len() > 1 && !self.is_thermal();
        let coupled = grid.shape().iter().zip(diffusivity).filter(|&(&n, c)| has_walls && n > 1 && c > 0.0);
        coupled.map(|(_, c)| (4.0 * c / self.relaxation).sqrt()).fold(f64::INFINITY, f64::min)
    }

    /// About the rate at which the last of a field decays. Dirichlet boundaries add to it.
    pub fn slowest_decay(&self, grid: &Grid) -> f64 {
        let wavenumber = |axis: usize| PI / (grid.shape()[axis] as f64 * grid.spacing());
        let absorbing = (0..grid.dim()).filter(|&axis| grid.boundary_along(axis) == Boundary::Absorbing);
        let leaks = absorbing.map(|axis| self.rhs.equation.diffusivity[axis] * wavenumber(axis).powi(2));
        self.rhs.decay() + leaks.sum::<f64>()
    }
}
