//! The rates that a fixed step has to cope with, and how long it may be.
//!
//! A step must not amplify a small disturbance of the uniform state that the field settles to.
//! That is necessary, and not enough: a field far from that state may still run away.

use crate::library::base::number::bisect;
use crate::library::grid::builder::Problem;
use crate::library::grid::integrators::Scheme;
use crate::library::grid::operators::stencil_weights;
use crate::library::grid::problem::{Equation, TimedEquation};

/// The rates of one equation. None depends on the unit of m.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rates {
    pub equation: Equation,
    /// The fastest decay of a mode by diffusion.
    pub diffusive: f64,
    /// The reaction's decay rate at the uniform steady state.
    pub relaxation: f64,
    /// The largest |m| of a uniform steady state.
    pub extent: f64,
    /// How far noise takes a site, typically and rarely.
    pub noise_rms: f64,
    pub noise_peak: f64,
    /// The reaction's fastest rate over the values that are typical…
    pub typical: f64,
    /// …and over those that noise reaches rarely.
    pub reactive: f64,
}

impl Rates {
    fn new(equation: Equation, diffusive: f64, cell_volume: f64) -> Self {
        let reaction = &equation.reaction;
        let (relaxation, extent) = reaction.steady_state();
        // A site has the variance Γ/dV over the rate that pulls it back.
        let stray = |deviations: f64| {
            let pull = |m: f64| reaction.slope(m).abs().max(reaction.slope(-m).abs()) / 3.0 + 0.5 * diffusive;
            let within = |m: f64| m * m * pull(m) < deviations * deviations * equation.noise / cell_volume;
            if equation.noise > 0.0 { bisect(-70.0, 70.0, |power| within(10f64.powf(power))) } else { -400.0 }
        };
        let [noise_rms, noise_peak] = [1.0, 4.0].map(|deviations| 10f64.powf(stray(deviations)));
        let [typical, reactive] = [noise_rms, noise_peak].map(|m| reaction.steepest(m.max(extent)));
        Self { equation, diffusive, relaxation, extent, noise_rms, noise_peak, typical, reactive }
    }

    /// Whether noise is what shapes the field, and not the motion of domain walls.
    pub fn is_thermal(&self) -> bool {
        self.noise_rms > 0.1 * self.extent
    }

    /// By how much the reaction's rate falls over half the reach of the noise: 4 for a cubic term.
    pub(crate) fn steepness(&self) -> f64 {
        let reaction = &self.equation.reaction;
        (self.reactive / reaction.steepest(0.5 * self.noise_peak))
            .min(2f64.powi(reaction.degree() as i32 - 1))
    }

    /// The longest stable step of the Euler and Heun stencils.
    pub(crate) fn stencil_limit(&self) -> f64 {
        2.0 / (self.diffusive + self.relaxation.max(0.0))
    }

    /// The part of the relaxation that exponential schemes do not integrate exactly.
    fn explicit(&self) -> f64 {
        if self.relaxation > 0.0 { self.equation.reaction.decay() - self.relaxation } else { 0.0 }
    }

    /// The longest stable step of an exponential scheme, which may be infinite.
    fn exponential_limit(&self, scheme: Scheme) -> f64 {
        let explicit = self.explicit();
        let decay = self.equation.reaction.decay();
        if explicit.abs() <= 1e-12 * self.relaxation.abs() {
            return f64::INFINITY;
        }
        let modes = || (0..40).map(|i| self.diffusive * 0.7f64.powi(i)).chain([0.0]);
        let gain = |h: f64, rate: f64| scheme.amplification(-h * (rate + decay), h * explicit).abs();
        let stable = |h: f64| modes().all(|rate| gain(h, rate) <= 1.0 + 1e-12);
        let mut trials = (0..80).map(|i| 0.1 * 1.15f64.powi(i) / explicit.abs());
        trials.find(|&h| !stable(h)).map_or(f64::INFINITY, |h| bisect(h / 1.15, h, stable))
    }
}

/// The equations of a schedule that are the hardest in some way.
#[derive(Debug)]
pub(crate) struct ExtremeRates(Vec<Rates>);

impl ExtremeRates {
    const MEASURES: [fn(&Rates) -> f64; 9] = [
        |rates| -rates.stencil_limit(),
        |rates| rates.explicit().abs(),
        |rates| rates.diffusive,
        |rates| rates.relaxation,
        |rates| rates.typical,
        |rates| rates.reactive,
        |rates| rates.diffusive + rates.reactive,
        |rates| -rates.equation.reaction.decay(),
        |rates| rates.equation.noise,
    ];

    fn of(problem: &Problem) -> Self {
        let mut hardest = vec![problem.rates_of(problem.properties.first); Self::MEASURES.len()];
        let mut before = problem.properties.first;
        for TimedEquation { equation, .. } in problem.sampled().flatten() {
            if std::mem::replace(&mut before, equation) != equation {
                let rates = problem.rates_of(equation);
                let records = hardest.iter_mut().zip(Self::MEASURES);
                records
                    .filter(|(record, of)| of(&rates) > of(record))
                    .for_each(|(record, _)| *record = rates);
            }
        }
        hardest.dedup_by_key(|rates| rates.equation);
        Self(hardest)
    }
}

impl Problem {
    /// The longest fixed step with which `scheme` can be stable. It may be infinite.
    pub fn largest_stable_step(&self, scheme: Scheme) -> f64 {
        let limit = |rates: &Rates| match self.is_stencil(scheme) {
            true => rates.stencil_limit(),
            false => rates.exponential_limit(scheme),
        };
        self.rates().iter().map(limit).fold(f64::INFINITY, f64::min)
    }

    /// The rates at the hardest times of the run.
    pub(crate) fn rates(&self) -> &[Rates] {
        &self.cache.extreme_rates.get_or_init(|| ExtremeRates::of(self)).0
    }

    /// The fastest decay of a mode by diffusion.
    pub(crate) fn diffusive_rate(&self, equation: &Equation) -> f64 {
        let along =
            |axis: usize| equation.diffusivity[axis] * self.grid.largest_eigenvalue(axis, self.laplacian);
        let cuts = self.held.stiffness(stencil_weights(&self.grid, equation));
        (0..self.grid.dim()).map(along).sum::<f64>() + cuts
    }

    pub(crate) fn rates_of(&self, equation: Equation) -> Rates {
        // Steps are divided by the rates, so none may be −0.
        Rates::new(equation, self.diffusive_rate(&equation).abs(), self.grid.cell_volume())
    }
}
