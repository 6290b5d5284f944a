//! Bounds on the rates of F, over the values that a field takes in its steady state.

use std::f64::consts::PI;

use super::rhs::Rhs;
use crate::library::base::number::bisect;
use crate::library::grid::problem::{Boundary, Equation, Grid, Reaction};

/// No rate depends on the unit of m.
#[derive(Debug, Clone)]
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
        let damping = rhs.spread.as_ref().map_or(rhs.diffusive_rate, |spread| spread.diffusive_rates[1]);
        let surfaces = rhs.spread.as_ref().map_or(&[][..], |spread| &spread.surfaces);
        let mut all = [f64::NEG_INFINITY; 6];
        for equation in rhs.steady_equations() {
            let rates = local_rates(&equation, surfaces, damping, &rhs);
            all = std::array::from_fn(|i| all[i].max(rates[i]));
        }
        let [relaxation, extent, noise_rms, noise_peak, typical, reactive] = all;
        Self {
            diffusive: rhs.diffusive_rate,
            rhs,
            relaxation,
            extent,
            noise_rms,
            noise_peak,
            typical,
            reactive,
        }
    }

    /// Whether noise is what shapes the field, and not the motion of domain walls.
    pub fn is_thermal(&self) -> bool {
        self.noise_rms > 0.1 * self.extent
    }

    /// By how much the reaction's rate falls over half of `noise_peak`: 4 for a cubic term.
    pub fn steepness(&self) -> f64 {
        let degrees = self.rhs.equations().iter().map(|equation| equation.reaction.degree() as i32);
        (self.reactive / self.rhs.steepest(0.5 * self.noise_peak))
            .min(2f64.powi(degrees.max().unwrap_or(0) - 1))
    }

    /// The least width of a domain wall along an axis. It is infinite if there is none, or if noise
    /// outweighs it.
    pub fn domain_wall_width(&self, grid: &Grid) -> f64 {
        // The phases of a conserved field coexist, whatever the source.
        let coexisting =
            |reaction: Reaction| if self.rhs.conserved.is_some() { reaction.balanced() } else { reaction };
        let bistable = self
            .rhs
            .unforced()
            .map(coexisting)
            .filter(|reaction| reaction.phases().len() > 1 && !self.is_thermal());
        let relaxation = bistable.map(|reaction| reaction.steady_state().0).fold(0.0, f64::max);
        let coupled = grid.shape().iter().zip(self.rhs.diffusivity()).filter(|&(&n, c)| n > 1 && c > 0.0);
        coupled.map(|(_, c)| (4.0 * c / relaxation).sqrt()).fold(f64::INFINITY, f64::min)
    }

    /// About the rate at which the last of a field decays. Dirichlet boundaries add to it.
    pub fn slowest_decay(&self, grid: &Grid) -> f64 {
        if let Some(conserved) = self.rhs.conserved {
            let longest = grid.longest_side() as f64;
            let mobility = (PI / longest).powi(2);
            return -mobility * self.rhs.slopes([conserved.mean; 2])[1];
        }
        let wavenumber = |axis: usize| PI / (grid.shape()[axis] as f64 * grid.spacing());
        let absorbing = (0..grid.dim()).filter(|&axis| grid.boundary_along(axis) == Boundary::Absorbing);
        let leaks = absorbing.map(|axis| self.rhs.diffusivity()[axis] * wavenumber(axis).powi(2));
        self.rhs.decay() + leaks.sum::<f64>()
    }
}

/// The fields of [`Rates`] from `relaxation` on, for one equation. Diffusion damps a site at half the rate
/// `diffusive`, and each face has a leak and a drive.
fn local_rates(equation: &Equation, surfaces: &[[f64; 2]], diffusive: f64, rhs: &Rhs) -> [f64; 6] {
    let reaction = &equation.reaction;
    let (mut relaxation, mut extent) = reaction.steady_state();
    for (leak, drive) in surfaces.iter().flat_map(|&[leak, drive]| [(leak, drive), (leak, -drive)]) {
        for m in reaction.with_linear_terms(drive, -leak).phases() {
            (relaxation, extent) = (relaxation.max(-reaction.slope(m)), extent.max(m.abs()));
        }
    }
    // Each component of a site has the variance Γ/dV over its relaxation rate.
    let log_fluctuation = |deviations: f64| {
        let pull = |m: f64| reaction.slope(m).abs().max(reaction.slope(-m).abs()) / 3.0 + 0.5 * diffusive;
        let within = |m: f64| m * m * pull(m) < deviations * deviations * equation.noise / rhs.cell_volume;
        if equation.noise > 0.0 { bisect(-70.0, 70.0, |power| within(10f64.powf(power))) } else { -400.0 }
    };
    // The length of N such components is about √N σ, and seldom 3σ more.
    let usual = (rhs.components as f64).sqrt();
    let [noise_rms, noise_peak] =
        [usual, usual + 3.0].map(|deviations| 10f64.powf(log_fluctuation(deviations)));
    let [typical, reactive] = [noise_rms, noise_peak].map(|m| reaction.steepest(m.max(extent)));
    [relaxation, extent, noise_rms, noise_peak, typical, reactive]
}
