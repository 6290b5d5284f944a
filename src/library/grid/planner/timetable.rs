//! The longest fixed step that keeps steady moments within 1%, for each stretch of a schedule.

use super::stability::stencil_limit;
use crate::library::base::number::round_down;
use crate::library::grid::integrators::Scheme;
use crate::library::grid::operators::{Discretization, Rates, Rhs};
use crate::library::grid::problem::TimedEquation;

/// The times of one stretch allow steps that differ by this factor at most…
const SPREAD: f64 = 1.2;
/// …unless it is no longer than so many steps.
const FEWEST_STEPS: f64 = 32.0;
/// The e-folds of an exponential that Heun's steps follow in any case.
pub(crate) const FOLDS: f64 = 5.0;

/// An interval of time in which the rates change little.
#[derive(Debug, Clone)]
pub(crate) struct Stretch {
    pub end: f64,
    pub step: f64,
    /// At the time that needs the shortest step.
    pub rates: Rates,
}

#[derive(Debug)]
pub(crate) struct Timetable {
    /// In order. The last has no end.
    stretches: Vec<Stretch>,
    pub longest_step: f64,
}

/// The product of rate and step with which a scheme of some order follows e^(−2·rate·t) to 0.5%,
/// over so many e-folds of the rate.
pub(crate) fn rate_times_step(order: usize, folds: f64) -> f64 {
    if order == 1 { 0.005 / folds } else { (0.015 / folds).sqrt() }
}

/// The step for the steady state of one equation.
fn accurate_step(space: &Discretization, scheme: Scheme, rates: &Rates) -> f64 {
    let Rates { diffusive, typical, reactive, .. } = *rates;
    let (linear, is_conserved) = (rates.rhs.steepest(0.0), space.system.is_conserved());
    let accurate = match (scheme, space.system.properties.noisy) {
        (Scheme::Etdrk4, _) => 0.2 / reactive.max(0.25 * diffusive),
        (Scheme::Etdrk2, _) => (0.2 / reactive.max(0.25 * diffusive)).min(0.1 / typical),
        // Heun's scheme understates the variance of a mode by a quarter of (rate × step)². In a
        // steep potential the rare values err most.
        (Scheme::Heun, true) => {
            let local = (5.0 * typical).max(0.55 * reactive * rates.steepness().min(10.0));
            // A small conserved field has no slow modes to dilute the error of the fast ones.
            let side = space.grid().longest_side() as f64;
            let margin = if is_conserved { 1.0 + 4.0 / side } else { 1.0 };
            (1.0 / (3.4 * diffusive + local)).min(rate_times_step(2, FOLDS) / linear) / margin
        }
        (Scheme::Heun, false) => (0.1 / typical).min(1.0 / diffusive),
        // In a steep potential, a step from a rare value would overshoot and run away.
        (Scheme::Lm, true) => {
            // A conserved mean may hold the field high up on its side.
            let margin = (rates.steepness() / 7.0).clamp(1.0, if is_conserved { 12.0 } else { 4.0 });
            (1.8 / (diffusive + reactive * margin)).min(0.15 / typical)
        }
        // Euler's stencil overstates it by half of rate × step.
        (Scheme::Euler, true) if scheme.is_stencil(space.laplacian) => {
            0.005 / typical.max(0.25 * diffusive + 0.5 * typical)
        }
        (Scheme::Euler | Scheme::Lm, _) => (0.005 / typical).min(1.0 / diffusive),
    };
    // The steps of the exponential schemes are far below their limits.
    let stable = if scheme.is_stencil(space.laplacian) { 0.6 * stencil_limit(rates) } else { f64::INFINITY };
    accurate.min(stable).clamp(1e-60, 1e60)
}

impl Timetable {
    pub fn new(space: &Discretization, scheme: Scheme) -> Self {
        let mut builder = Builder { space, scheme, stretches: Vec::new(), opening: None };
        let mut before: Option<Stretch> = None;
        let (follows_formulas, mut latest_piece) = (space.system.schedule.follows_formulas(), 0);
        for (TimedEquation { piece, time, .. }, rhs) in space.sampled(space.system.examined_until()) {
            // Formulas are examined only as far as the run goes, so a later piece must not change a stretch.
            if std::mem::replace(&mut latest_piece, piece) != piece && follows_formulas {
                builder.opening = None;
            }
            let here = match &before {
                Some(before) if before.rates.rhs == rhs => Stretch { end: time, ..before.clone() },
                _ => builder.at(time, rhs),
            };
            if let Some(before) = before.filter(|before| before.end < time) {
                builder.cover(&before, &here);
            }
            before = Some(here);
        }
        let last = before.unwrap_or_else(|| builder.at(space.system.start, space.first.clone()));
        builder.opening.take_if(|_| follows_formulas);
        builder.push(Stretch { end: f64::INFINITY, ..last });
        let digits = if scheme == Scheme::Heun || !space.system.schedule.is_constant() { 2 } else { 1 };
        let mut stretches = builder.stretches;
        stretches.iter_mut().for_each(|stretch| stretch.step = round_down(stretch.step, digits));
        Self { longest_step: stretches.iter().map(|stretch| stretch.step).fold(0.0, f64::max), stretches }
    }

    /// The stretch that starts at or runs through time `t`.
    pub fn at(&self, t: f64) -> &Stretch {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.end <= t)]
    }

    /// About how many steps lead from one time to another.
    pub fn count_steps(&self, start: f64, end: f64) -> f64 {
        let starts = [start].into_iter().chain(self.stretches.iter().map(|stretch| stretch.end));
        starts
            .zip(&self.stretches)
            .map(|(from, stretch)| (stretch.end.min(end) - from).max(0.0) / stretch.step)
            .sum()
    }
}

struct Builder<'a> {
    space: &'a Discretization,
    scheme: Scheme,
    stretches: Vec<Stretch>,
    /// The first part of the last stretch, which later parts must resemble.
    opening: Option<Stretch>,
}

fn is_within(factor: f64, a: f64, b: f64) -> bool {
    a.max(b) <= factor * a.min(b)
}

impl Builder<'_> {
    /// A stretch of one instant.
    fn at(&self, time: f64, rhs: Rhs) -> Stretch {
        let rates = Rates::new(rhs);
        Stretch { end: time, step: accurate_step(self.space, self.scheme, &rates), rates }
    }

    /// Adds the time between two samples of one piece, in halves if their steps differ much.
    fn cover(&mut self, first: &Stretch, last: &Stretch) {
        let hardest = if first.step < last.step { first } else { last };
        let middle = 0.5 * first.end + 0.5 * last.end;
        let uneven = !is_within(SPREAD, first.step, last.step)
            && last.end - first.end > FEWEST_STEPS * hardest.step
            && first.end < middle
            && middle < last.end;
        match uneven.then(|| self.space.rhs_at(middle)) {
            Some(Ok(rhs)) => {
                let middle = self.at(middle, rhs);
                self.cover(first, &middle);
                self.cover(&middle, last);
            }
            _ => self.push(Stretch { end: last.end, ..hardest.clone() }),
        }
    }

    /// Adds a part, to the last stretch if it resembles that.
    fn push(&mut self, part: Stretch) {
        let resembles = |opening: &Stretch| {
            is_within(SPREAD.sqrt(), opening.step, part.step)
                && is_within(2.0, opening.rates.noise_rms, part.rates.noise_rms)
                && is_within(2.0, opening.rates.extent, part.rates.extent)
        };
        match self.stretches.last_mut().filter(|_| self.opening.as_ref().is_some_and(resembles)) {
            Some(last) if part.step < last.step => *last = part,
            Some(last) => last.end = part.end,
            None => {
                self.opening = Some(part.clone());
                self.stretches.push(part);
            }
        }
    }
}
