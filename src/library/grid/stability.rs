//! How long a fixed step may be.
//!
//! A step must not amplify a small disturbance of the uniform state that the field settles to.
//! That is necessary, and not enough: a field far from that state may still run away.

use super::{Equation, Scheme};
use crate::number::{bisect, round};

/// The rates that a step has to cope with.
pub(super) struct Rates {
    /// The fastest decay of a mode by diffusion.
    pub diffusive: f64,
    /// The reaction's decay rate at m = 0, which exponential schemes integrate exactly…
    decay: f64,
    /// …and at the uniform steady state.
    relaxation: f64,
    /// The largest of the reaction's rates over the range of a spin, and as far as noise reaches.
    reactive: f64,
}

impl Rates {
    pub fn new(equation: &Equation, diffusive: f64, cell_volume: f64) -> Self {
        let reaction = &equation.reaction;
        let relaxation = reaction.relaxation_rate();
        let steepest = |m: f64| reaction.slope(m).abs().max(reaction.slope(-m).abs());
        // A site has the variance Γ/dV over the rate that pulls it back. It may stray four times as far.
        let beyond_noise =
            |&m: &f64| m * m * (steepest(m) / 3.0 + 0.5 * diffusive) >= 16.0 * equation.noise / cell_volume;
        let reach = (0..400).map(|i| 1.2f64.powi(i)).find(beyond_noise).unwrap_or(1.0);
        let slopes = [0.0, 1.0, reach].map(steepest);
        Self {
            diffusive,
            decay: reaction.decay(),
            relaxation,
            reactive: slopes.into_iter().fold(relaxation, f64::max),
        }
    }

    pub fn fastest(&self) -> f64 {
        self.diffusive + self.reactive
    }

    /// The longest stable step of the forward Euler stencil.
    pub fn stencil_limit(&self) -> f64 {
        2.0 / (self.diffusive + self.relaxation.max(0.0))
    }

    /// The longest stable step of an exponential scheme, which may be infinite.
    pub fn exponential_limit(&self, scheme: Scheme) -> f64 {
        let explicit = self.decay - self.relaxation;
        if self.relaxation <= 0.0 || explicit.abs() <= 1e-12 * self.relaxation {
            return f64::INFINITY;
        }
        let modes = || (0..40).map(|i| self.diffusive * 0.7f64.powi(i)).chain([0.0]);
        let stable = |h: f64| {
            modes()
                .all(|rate| scheme.amplification(-h * (rate + self.decay), h * explicit).abs() <= 1.0 + 1e-12)
        };
        let mut trials = (0..80).map(|i| 0.1 * 1.15f64.powi(i) / explicit.abs());
        trials.find(|&h| !stable(h)).map_or(f64::INFINITY, |h| bisect(h / 1.15, h, stable))
    }

    /// A step that resolves the reaction, and the modes that carry most of the noise.
    pub fn accurate_step(&self) -> f64 {
        0.2 / self.reactive.max(0.25 * self.diffusive)
    }
}

/// Rounds down to a few significant digits, so that the step can be typed back in.
pub(super) fn round_down(step: f64, digits: usize) -> f64 {
    let nearest = round(step, digits);
    let unit = 10f64.powf(step.log10().floor() + 1.0 - digits as f64);
    if nearest <= step { nearest } else { round(nearest - unit, digits) }
}
