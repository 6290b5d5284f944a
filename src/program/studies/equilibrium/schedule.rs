//! The runs at each point, and how long they are.
//!
//! Unless a duration is given, pilot runs of growing length find the autocorrelation time, a warm-up
//! after which both starts agree, and the scatter. The runs that count are new ones, so that no
//! rule for stopping can bias them.

use super::{Plan, Point};
use crate::analysis::steady::{Estimates, Units};
use crate::number::round;

const TARGET: f64 = 0.01;
/// A run is long against τ from so many on, and a warm-up from so many.
pub(super) const LONG: [f64; 2] = [20.0, 4.0];
/// The standard errors by which the two starts may differ.
pub(super) const DISCORD: f64 = 3.3;
/// The most site updates for a point that the program asks for by itself: some minutes.
const BUDGET: f64 = 5e11;
const PILOTS: usize = 5;

/// The runs at one point in one stage.
#[derive(Debug, Clone, Copy)]
pub(super) struct Schedule {
    pub warmup: f64,
    pub interval: f64,
    pub count: usize,
    /// The pilots that may still follow, or None if these are the runs that count.
    pub pilots: Option<usize>,
}

impl Schedule {
    /// Measurements come at whole steps, about an `interval` apart.
    fn new(warmup: f64, duration: f64, interval: f64, dt: f64, pilots: Option<usize>) -> Self {
        let interval = dt * (interval.min(duration / 16.0) / dt).round().max(1.0);
        Self { warmup, interval, count: ((duration / interval).round() as usize).max(2), pilots }
    }

    pub fn first(point: &Point, dt: f64, duration: Option<f64>, warmup: Option<f64>) -> Self {
        let rates = &point.problem.rates()[0];
        let local = 1.0 / rates.typical;
        match duration {
            Some(duration) => Self::new(warmup.unwrap_or(0.25 * duration), duration, 0.5 * local, dt, None),
            None => {
                // A wall takes some (side)²/diffusive rate to leave the box.
                let crossing = if rates.diffusive > 0.0 && rates.extent > 0.0 {
                    (point.side as f64).powi(2) / rates.diffusive
                } else {
                    0.0
                };
                let duration = round(100.0 * local + 4.0 * crossing, 1);
                Self::new(warmup.unwrap_or(0.5 * duration), duration, 0.5 * local, dt, Some(PILOTS))
            }
        }
    }

    pub fn duration(&self) -> f64 {
        self.interval * self.count as f64
    }

    pub fn steps(&self, dt: f64) -> f64 {
        (self.warmup + self.duration()) / dt
    }

    /// What follows a pilot.
    pub fn next(&self, plan: &Plan, point: &Point, found: &Estimates) -> Self {
        let duration = self.duration();
        let tau = found.values[5].unwrap_or(0.0).max(0.0);
        let affordable = BUDGET * plan.dt / (point.problem.grid().sites() * plan.samples) as f64;
        let interval = self.interval.max(0.2 * tau.min(duration / LONG[0]));
        let settled = duration >= LONG[0] * tau && found.discord < 0.7 * DISCORD;
        if let Some(left) = self.pilots.filter(|&left| !settled && left > 0 && 8.0 * duration < affordable) {
            return Self::new(
                plan.warmup.unwrap_or(2.0 * duration),
                4.0 * duration,
                self.interval,
                plan.dt,
                Some(left - 1),
            );
        }
        // The cumulant may be near 0, so its error counts against its range.
        let relative =
            |i: usize| Some(found.errors[i]? / if i == 3 { 2.0 / 3.0 } else { found.values[i]?.abs() });
        let worst = (0..4).filter_map(relative).fold(0.0, f64::max);
        let needed = if settled { duration * (worst / TARGET).powi(2) } else { 2.0 * duration };
        let duration = round(needed.max(2.0 * LONG[0] * tau).min(affordable.max(duration)), 2);
        let warmup = round((2.0 * self.warmup).max(3.0 * LONG[1] * tau).min(affordable.max(self.warmup)), 2);
        Self::new(plan.warmup.unwrap_or(warmup), duration, interval, plan.dt, None)
    }

    pub fn units(&self, point: &Point) -> Units {
        let grid = point.problem.grid();
        Units {
            volume: grid.sites() as f64 * grid.cell_volume(),
            noise: point.problem.rates()[0].equation.noise,
            side: point.side,
            spacing: grid.spacing(),
            interval: self.interval,
            count: self.count,
        }
    }
}
