//! How far an observable may move unseen, judged by the readings so far.
//!
//! The measure is the distance of each reading from the chord through its neighbours. For a smooth observable
//! that grows as the square of the time between them, and with noise as its root.

use super::event::Reading;
use crate::library::base::checkpoint::CheckpointStream;

/// A Brownian bridge leaves the range of its ends by so many σ√τ with a probability of 2e-8.
pub(super) const DEVIATIONS: f64 = 3.0;
/// The factor by which the curvature of a smooth observable may exceed the one that was seen.
const SAFETY: f64 = 4.0;
/// The readings over which σ is averaged.
const MEMORY: f64 = 16.0;
/// The standard deviation of a normal number over its mean modulus: √(π/2).
const NORMAL_RATIO: f64 = 1.253_314_137_315_500_3;

#[derive(Debug, Clone, Copy)]
pub(super) struct Variation {
    is_noisy: bool,
    /// With noise, the σ of a Brownian motion. Without, half the second derivative.
    roughness: f64,
    /// The estimates that it is made of, and about the mean of the last two.
    count: f64,
    recent: f64,
    slope: f64,
    /// The least change that has been seen. It is infinite before the first, and while there is no value.
    least_change: f64,
}

/// The distance of observable `i` in the middle reading from the chord through the other two.
pub(super) fn off_chord([first, middle, last]: [&Reading; 3], i: usize) -> f64 {
    let part = (middle.time - first.time) / (last.time - first.time);
    ((middle.values[i] - first.values[i]) - part * (last.values[i] - first.values[i])).abs()
}

impl Variation {
    pub fn new(is_noisy: bool) -> Self {
        Self { is_noisy, roughness: 0.0, count: 0.0, recent: 0.0, slope: 0.0, least_change: f64::INFINITY }
    }

    /// With a new reading of observable `i`, which is the last of three. At the start the first two are one.
    pub fn updated(mut self, readings @ [first, middle, last]: [&Reading; 3], i: usize) -> Self {
        let (before, after) = (middle.time - first.time, last.time - middle.time);
        let change = (last.values[i] - middle.values[i]).abs();
        if !change.is_finite() {
            return Self::new(self.is_noisy);
        }
        self.slope = change / after;
        if change > 0.0 {
            self.least_change = self.least_change.min(change);
        }
        let (estimate, weight) = match self.is_noisy {
            true => {
                let bridge = (before * after / (before + after)).sqrt();
                (NORMAL_RATIO * off_chord(readings, i) / bridge, 1.0 / (self.count + 1.0).min(MEMORY))
            }
            false => (off_chord(readings, i) / (before * after), 0.75),
        };
        if estimate.is_finite() {
            self.roughness += weight * (estimate - self.roughness);
            self.recent += 0.5 * (estimate - self.recent);
            self.count += 1.0;
        }
        self
    }

    /// The standard deviation of what noise adds in a span of time.
    pub fn noise(&self, span: f64) -> f64 {
        // With weak noise the roughness is the curvature of a transient, and must fade with that.
        self.roughness.min(6.0 * self.recent) * span.sqrt()
    }

    /// How far it may leave the range of two readings that lie a span apart, with some steps between them.
    pub fn margin(&self, span: f64, steps: u64) -> f64 {
        let rough = if self.is_noisy {
            DEVIATIONS * self.noise(span)
        } else {
            SAFETY * self.roughness * (0.5 * span).powi(2)
        };
        // A count moves by jumps, and may stand still before one.
        if steps > 1 { rough + 2.0 * self.least_change } else { rough }
    }

    /// How far it may move from the last reading, likewise.
    pub fn reach(&self, span: f64, steps: u64) -> f64 {
        self.margin(span, steps) + self.slope * span
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        for number in
            [&mut self.roughness, &mut self.count, &mut self.recent, &mut self.slope, &mut self.least_change]
        {
            stream.number(number);
        }
    }
}
