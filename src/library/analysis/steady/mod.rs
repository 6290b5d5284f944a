//! Time averages of a noisy field on a periodic box, and the estimates from an ensemble of them.

mod agreement;
mod averages;

use std::f64::consts::PI;

use agreement::{Samples, has_outliers};
pub(crate) use averages::{Averages, RECORD, RECORD_OF_FORMAT_2, Wave};
use averages::{LEVELS, Record};

/// A block is long enough when it spans this many autocorrelation times.
const WINDOW: f64 = 5.0;
/// The error bars count as covering a rare event once this many samples, or a quarter of all, have had it.
const MIN_SAMPLES_WITH_EVENT: usize = 8;

pub(crate) const OBSERVABLES: [&str; 6] =
    ["mean_square", "magnetization", "susceptibility", "binder", "xi", "tau"];
/// Indices into [`OBSERVABLES`].
pub(crate) const SUSCEPTIBILITY: usize = 2;
pub(crate) const BINDER: usize = 3;
const XI: usize = 4;
pub(crate) const TAU: usize = 5;

/// The parameters that are needed to turn records into observables.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Normalization {
    pub volume: f64,
    pub noise: f64,
    pub side: usize,
    pub spacing: f64,
    /// Whether the potential is even, so that ⟨M⟩ = 0.
    pub even: bool,
    /// The number of initial conditions that the samples cycle through.
    pub starts: usize,
    /// The time between measurements, and their number.
    pub interval: f64,
    pub count: usize,
    /// Whether time is continuous, and not a count of sweeps.
    pub continuous: bool,
}

/// The [`OBSERVABLES`] and their errors. ξ has none where S(k) does not fall from k = 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimates {
    pub values: [Option<f64>; 6],
    pub errors: [Option<f64>; 6],
    /// By how many standard errors the starts differ in m² or |M|, and in M unless the potential is even.
    pub z_score: f64,
    pub signed_z_score: f64,
    /// The fraction of the variance of M that is between samples rather than within them, unless the
    /// potential is even.
    pub between_samples: f64,
    /// Whether a few samples account for most of the error of a variance.
    pub has_outliers: bool,
    /// The extremes that several samples have reached, laid out as the ranges of a [`Record`].
    pub ranges: [[f64; 2]; 2],
}

impl Estimates {
    pub fn tau(&self) -> f64 {
        self.values[TAU].unwrap_or(0.0)
    }

    pub fn magnetization(&self) -> f64 {
        self.values[1].unwrap_or(0.0)
    }

    /// The Binder cumulant may be near 0, so its error is divided by at least ⅔.
    pub fn relative_error(&self, observable: usize) -> Option<f64> {
        let least = if observable == BINDER { 2.0 / 3.0 } else { 0.0 };
        Some(self.errors[observable]? / self.values[observable]?.abs().max(least))
    }
}

impl Normalization {
    /// From the records of a point's samples. The errors are those of the jackknife, which leaves
    /// out one sample at a time.
    pub fn estimate(&self, records: &[f64]) -> Estimates {
        let records: &[Record] = bytemuck::cast_slice(records);
        let records: Vec<Record> = records.iter().map(|record| record.about(records[0].origin)).collect();
        let n = records.len() as f64;
        let totals =
            records[1..].iter().fold(records[0], |totals, record| totals.combine(record, |a, b| a + b));
        let means = totals.combine(&totals, |total, _| total / n);
        let top = (self.count.ilog2() as usize).min(LEVELS - 1);
        let long = |&level: &usize| {
            self.interval * 2f64.powi(level as i32) >= WINDOW * self.blocked_time(&means, level + 1)
        };
        let level = (0..top).find(long).unwrap_or(top.max(1) - 1);
        let without = |record: &Record| totals.combine(record, |total, own| (total - own) / (n - 1.0));
        let mut whole = self.observe(&means, level);
        whole[XI..=TAU].iter_mut().filter(|value| **value <= 0.0).for_each(|value| *value = f64::NAN);
        let parts: Vec<[f64; 6]> =
            records.iter().map(|record| self.observe(&without(record), level)).collect();
        let error = |i: usize| {
            let centre = parts.iter().map(|part| part[i]).sum::<f64>() / n;
            (parts.iter().map(|part| (part[i] - centre).powi(2)).sum::<f64>() * (n - 1.0) / n).sqrt()
        };
        let known = |value: f64| value.is_finite().then_some(value);
        let samples = Samples { records: &records, starts: self.starts, count: self.count };
        let [square_score, modulus_score] =
            [|record: &Record| record.mean_square, |record: &Record| record.blocks[0][0]]
                .map(|of| samples.z_score(of));
        let outliers_in = |variance: fn(&Record) -> f64| {
            has_outliers(records.iter().map(|record| variance(&means) - variance(&without(record))).collect())
        };
        let within_samples = records.iter().map(Record::signed_variance).sum::<f64>() / n;
        let reached = |range: usize, end: usize, outwards: f64| {
            let mut ends: Vec<f64> =
                records.iter().map(|record| outwards * record.ranges[range][end]).collect();
            ends.sort_by(|a, b| b.total_cmp(a));
            outwards * ends[records.len().div_ceil(4).min(MIN_SAMPLES_WITH_EVENT) - 1]
        };
        Estimates {
            values: whole.map(known),
            errors: std::array::from_fn(|i| known(whole[i]).and(known(error(i)))),
            z_score: square_score.max(modulus_score).max(samples.z_score_from_blocks()),
            signed_z_score: if self.even { 0.0 } else { samples.z_score(|record| record.signed[0]) },
            between_samples: if self.even { 0.0 } else { 1.0 - within_samples / means.signed_variance() },
            has_outliers: outliers_in(|record| record.variance(0))
                || !self.even && outliers_in(Record::signed_variance),
            ranges: [0, 1].map(|range| [reached(range, 0, -1.0), reached(range, 1, 1.0)]),
        }
    }

    /// The autocorrelation time from the variance of block means. It is too small by a fraction of about
    /// τ/(block length).
    fn blocked_time(&self, means: &Record, level: usize) -> f64 {
        0.5 * self.interval * 2f64.powi(level as i32) * means.variance(level) / means.variance(0)
    }

    fn observe(&self, means: &Record, level: usize) -> [f64; 6] {
        let [modulus, square] = averages::moved(means.blocks[0], means.origin.abs());
        let susceptibility = self.volume * means.variance(0) / self.noise;
        let binder = 1.0 - means.fourth_moment / square / (3.0 * square);
        let zero_mode = if self.even { square } else { means.signed_variance() };
        // The root keeps the sign, so that the jackknife has an error also for a ξ near 0.
        let excess = zero_mode / means.lowest_mode - 1.0;
        let xi = self.spacing * excess.abs().sqrt().copysign(excess) / (2.0 * (PI / self.side as f64).sin());
        // Extrapolation from two block lengths removes that bias.
        let summed = 2.0 * self.blocked_time(means, level + 1) - self.blocked_time(means, level);
        // Summed at intervals Δ, an exponential decay gives ½Δ coth(Δ/2τ). Sweeps sum at intervals of 1.
        let half = 0.5 * self.interval;
        let tau = if summed > half { half / (half / summed).atanh() } else { summed };
        let tau = if self.continuous || summed <= half { tau } else { 0.5 / (0.5 / tau).tanh() };
        [means.mean_square, modulus, susceptibility, binder, xi, tau]
    }
}
