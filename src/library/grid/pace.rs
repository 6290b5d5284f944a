//! Fixed steps that keep the moments of the field within 1%.
//!
//! A transient needs far shorter steps than the steady state does, above all at order 1. So steps
//! may start at a *first* length, and double as the run ages until they reach dt. They are short
//! again whenever the coefficients change. None of this depends on the output times, so a run can
//! be extended.

use super::schedule::Piece;
use super::stability::Rates;
use super::{Initial, Problem, Scheme, Stepping};
use crate::Result;
use crate::number::round_down;

/// A step doubles when it has become this small a part of the time since the last change…
const STEPS_PER_AGE: f64 = 10_000.0;
/// …which keeps an exponential within 1% for so many e-folds.
const GRADED_FOLDS: f64 = 12.0;
/// The e-folds of a decay that a scheme of order 1 follows to 1%.
pub(crate) const DECAY_FOLDS: f64 = 5.0;
/// The steps for a change of the coefficients by their own size.
const STEPS_PER_CHANGE: f64 = 50.0;

impl Rates {
    /// The rate at which the initial field changes, apart from its roughness.
    fn initial(&self, size: f64) -> f64 {
        self.typical.max(self.equation.reaction.steepest(size))
    }

    /// How far a field of some size grows before it saturates. Diffusion first takes 3 e-folds off.
    fn growth_folds(&self, size: f64) -> f64 {
        let seed = size.max(self.jitter).max(self.equation.reaction.source().abs() / self.typical);
        if self.equation.reaction.decay() < 0.0 && seed > 0.0 { (self.extent / seed).ln() + 3.0 } else { 0.0 }
    }

    /// Whether noise is what shapes the field, and not the motion of walls.
    pub fn is_thermal(&self) -> bool {
        self.jitter > 0.1 * self.extent
    }
}

impl Problem {
    /// The step for the steady state.
    pub(crate) fn steady_step(&self, scheme: Scheme) -> f64 {
        let accurate = |rates: &Rates| {
            let Rates { diffusive, typical, reactive, .. } = *rates;
            match (scheme, self.is_noisy()) {
                (Scheme::Etdrk4, _) => 0.2 / reactive.max(0.25 * diffusive),
                (Scheme::Etdrk2, _) => (0.2 / reactive.max(0.25 * diffusive)).min(0.1 / typical),
                (Scheme::Lm, true) if rates.is_thermal() => {
                    (1.8 / (diffusive + reactive)).min(0.15 / typical)
                }
                // Euler's stencil overstates the variance of a mode by half its decay in a step.
                (Scheme::Euler, true) if self.is_stencil(scheme) => {
                    0.005 / typical.max(0.25 * diffusive + 0.5 * typical)
                }
                _ => (0.005 / typical).min(1.0 / diffusive),
            }
        };
        let shortest = self.rates().iter().map(accurate).fold(1e60, f64::min);
        round_down(shortest.min(0.6 * self.largest_stable_step(scheme)).max(1e-60), 1)
    }

    /// The first step, if it differs from the later ones, and the longest.
    pub(crate) fn default_steps(&self, scheme: Scheme, initial: &Initial) -> (Option<f64>, f64) {
        let size = initial.size();
        let folds = self.rates().iter().map(|rates| rates.growth_folds(size)).fold(DECAY_FOLDS, f64::max);
        let accurate = |rates: &Rates| match scheme {
            Scheme::Etdrk4 => 0.2 / rates.initial(size),
            Scheme::Etdrk2 => 0.1 / rates.initial(size),
            _ => 0.007 / (folds * rates.initial(size) + rates.diffusive),
        };
        let steady = self.steady_step(scheme);
        let first = round_down(self.rates().iter().map(accurate).fold(steady, f64::min).max(1e-60), 1);
        let dt = if folds > GRADED_FOLDS && scheme.order() == 1 { first } else { steady };
        ((first < dt || !self.schedule.is_constant()).then_some(first), dt)
    }

    /// The longest step at time `t`, and the time until which that holds.
    pub(super) fn step_at(&self, piece: Piece, t: f64) -> Result<(f64, f64)> {
        let Stepping::Fixed { dt, .. } = self.stepping() else { return Ok((f64::INFINITY, f64::INFINITY)) };
        let Some(first) = self.first_step else { return Ok((dt, f64::INFINITY)) };
        let since = piece.start().max(self.start);
        let change = piece.change(since)?;
        if change > 0.0 {
            return Ok((first.min((piece.end - since) / (STEPS_PER_CHANGE * change)), f64::INFINITY));
        }
        let grades = (0..).map(|doublings| first * 2f64.powi(doublings)).take_while(|&h| h < dt);
        let mut grades = grades.map(|h| (h, since + 2.0 * STEPS_PER_AGE * h));
        Ok(grades.find(|&(_, until)| t < until).unwrap_or((dt, f64::INFINITY)))
    }

    /// The share that steps of order 1 miss of what a changing source or noise has fed in by a time.
    /// They take the source at their start, and so lag by half a step. Euler's stencil takes the noise so too.
    pub(crate) fn ramp_lag(&self, time: f64) -> Result<f64> {
        let Stepping::Fixed { dt, scheme } = self.stepping() else { return Ok(0.0) };
        if scheme.order() > 1 || time <= self.start {
            return Ok(0.0);
        }
        let piece = self.schedule.piece(time.next_down());
        let since = piece.start().max(self.start);
        let steps = self.count_steps(dt, since, time);
        let lag = |from: f64, to: f64| {
            if from == to { 0.0 } else { (to - from).abs() / (to.abs() + from.abs()) / steps }
        };
        let (first, last) = (piece.at(since)?, piece.at(time)?);
        let noise_lags = scheme == Scheme::Euler && self.is_stencil(scheme);
        let noise = if noise_lags { lag(first.noise, last.noise) } else { 0.0 };
        Ok(lag(first.reaction.source(), last.reaction.source()).max(noise))
    }

    /// About how many steps of at most `dt` lead from one time to another.
    pub(super) fn count_steps(&self, dt: f64, since: f64, time: f64) -> f64 {
        let (mut t, mut count) = (since, 0.0);
        while t < time {
            let piece = self.schedule.piece(t);
            let (h, until) = self.step_at(piece, t).unwrap_or((dt, time));
            let end = time.min(piece.end).min(until);
            count += ((end - t) / h).ceil();
            t = end;
        }
        count
    }
}
