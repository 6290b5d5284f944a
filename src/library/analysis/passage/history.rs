//! The readings so far, and what they let one expect of the next.

use super::event::{Event, Reading, either_way};
use super::site_noise::SiteNoise;
use super::variation::{DEVIATIONS, Variation};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::reduce::cover;

/// The sites that may have a rare fluctuation at once.
const RARE_SITES: f64 = 3.0;
/// A path that is seen only at steps h acts as if the threshold lay so many σ√h further off: −ζ(½)/√2π.
const THRESHOLD_SHIFT: f64 = 0.5826;

pub(super) struct History<'a> {
    pub event: &'a Event,
    is_noisy: bool,
    pub at_start: Reading,
    /// The last two.
    previous: Reading,
    pub last: Reading,
    /// One for each observable.
    pub variations: Vec<Variation>,
}

impl<'a> History<'a> {
    pub fn new(event: &'a Event, reading: Reading, is_noisy: bool) -> Self {
        let variations = vec![Variation::new(is_noisy); reading.values.len()];
        Self {
            event,
            is_noisy,
            at_start: reading.clone(),
            previous: reading.clone(),
            last: reading,
            variations,
        }
    }

    fn updated(&self, i: usize, next: &Reading) -> Variation {
        self.variations[i].updated([&self.previous, &self.last, next], i)
    }

    pub fn push(&mut self, next: Reading) {
        for i in 0..self.variations.len() {
            self.variations[i] = self.updated(i, &next);
        }
        self.previous = std::mem::replace(&mut self.last, next);
    }

    /// Whether the condition may have held in the steps that have led to the next reading.
    pub fn may_have_held(&self, next: &Reading, steps: u64) -> bool {
        let peak = |i: usize| if self.is_noisy { 0.0 } else { self.event.passed_peak(i, &self.last, next) };
        let margin = |i: usize| self.updated(i, next).margin(next.time - self.last.time, steps) + peak(i);
        self.event.may_hold_between(&self.last, next, margin) || self.event.holds(next)
    }

    /// Whether the condition is not expected to hold within some steps that take a span of time.
    pub fn is_far(&self, span: f64, steps: u64, noise: &mut SiteNoise) -> bool {
        let seen = |i: usize| either_way(self.variations[i].reach(span, steps));
        // The first test is the cheaper one.
        !self.event.may_hold_after(&self.last, span, seen) && {
            let of_sites = noise.changes(&self.event.observables, span, DEVIATIONS, RARE_SITES);
            !self.event.may_hold_after(&self.last, span, |i| cover(seen(i), of_sites[i]))
        }
    }

    /// Whether the condition holds at the last reading, with the continuity correction for discrete monitoring.
    pub fn is_near_miss(&self, noise: &mut SiteNoise) -> bool {
        let step = self.last.time - self.previous.time;
        let of_sites = noise.changes(&self.event.observables, step, THRESHOLD_SHIFT, 1.0);
        let seen = |i: usize| either_way(THRESHOLD_SHIFT * self.variations[i].noise(step));
        self.event.may_hold_after(&self.last, 0.0, |i| cover(seen(i), of_sites[i]))
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        for reading in [&mut self.previous, &mut self.last] {
            stream.number(&mut reading.time);
            stream.numbers(&mut reading.values);
            stream.numbers(&mut reading.range);
        }
        self.variations.iter_mut().for_each(|variation| variation.transfer_state(stream));
    }
}
