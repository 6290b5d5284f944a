//! Time averages of a noisy field on a periodic box, and what an ensemble of them says.

use std::f64::consts::PI;

use crate::grid::Grid;
use crate::reduce;
use crate::simd::vectorized;
use crate::tape::Tape;

/// |M| is averaged over blocks of 1, 2, 4, … measurements, for its autocorrelation time.
const LEVELS: usize = 28;
/// A block is long enough when it spans so many autocorrelation times.
const WINDOW: f64 = 5.0;

/// The mean of m², of M⁴ and of the squared lowest mode, and for each level the mean and the mean
/// square of the blocks.
pub(crate) const RECORD: usize = 3 + 2 * LEVELS;
pub(crate) const OBSERVABLES: [&str; 6] =
    ["mean_square", "magnetization", "susceptibility", "binder", "xi", "tau"];

/// The lowest wave along the first axis, on each site.
pub(crate) struct Wave([Vec<f64>; 2]);

impl Wave {
    pub fn new(grid: &Grid) -> Self {
        let phase = |site: usize| 2.0 * PI * (site / grid.slab()) as f64 / grid.shape()[0] as f64;
        let on_sites = |part: fn(f64) -> f64| (0..grid.sites()).map(phase).map(part).collect();
        Self([on_sites(f64::cos), on_sites(f64::sin)])
    }
}

/// The running sums of one sample. Their size does not depend on its length.
pub(crate) struct Averages {
    pub count: usize,
    sums: [f64; RECORD],
    /// The first half of the block that is open on each level.
    halves: [f64; LEVELS],
}

impl Averages {
    pub const NONE: Self = Self { count: 0, sums: [0.0; RECORD], halves: [0.0; LEVELS] };

    pub fn add(&mut self, field: &[f64], Wave([cosine, sine]): &Wave) {
        let totals = vectorized(
            #[inline(always)]
            || {
                let along = |wave: &[f64]| reduce::products(field, wave);
                [reduce::sum(field, |m| m), along(field), along(cosine), along(sine)]
            },
        );
        let [mean, square, real, imaginary] = totals.map(|total| total / field.len() as f64);
        let (moments, levels) = self.sums.split_at_mut(3);
        moments
            .iter_mut()
            .zip([square, mean.powi(4), real * real + imaginary * imaginary])
            .for_each(|(sum, term)| *sum += term);
        let mut block = mean.abs();
        for (level, (sums, half)) in levels.chunks_mut(2).zip(&mut self.halves).enumerate() {
            (sums[0], sums[1]) = (sums[0] + block, sums[1] + block * block);
            if self.count >> level & 1 == 0 {
                *half = block;
                break;
            }
            block = 0.5 * (*half + block);
        }
        self.count += 1;
    }

    pub fn record(&self) -> [f64; RECORD] {
        std::array::from_fn(|i| self.sums[i] / (self.count >> ((i.max(3) - 3) / 2)).max(1) as f64)
    }

    pub fn state(&mut self, tape: &mut Tape) {
        tape.index(&mut self.count);
        tape.numbers(&mut self.sums);
        tape.numbers(&mut self.halves);
    }
}

/// What turns records into observables.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Units {
    pub volume: f64,
    pub noise: f64,
    pub side: usize,
    pub spacing: f64,
    /// The time between measurements, and their number.
    pub interval: f64,
    pub count: usize,
}

/// The [`OBSERVABLES`] and their errors. ξ has none where S(k) does not fall from k = 0.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimates {
    pub values: [Option<f64>; 6],
    pub errors: [Option<f64>; 6],
    /// By how many standard errors the even and the odd samples differ, in m² or in |M|.
    pub discord: f64,
}

impl Units {
    /// The errors are those of the jackknife, which leaves out one sample at a time.
    pub fn estimate(&self, records: &[[f64; RECORD]]) -> Estimates {
        let n = records.len() as f64;
        let totals: [f64; RECORD] = std::array::from_fn(|i| records.iter().map(|record| record[i]).sum());
        let means = totals.map(|total| total / n);
        let top = (self.count.ilog2() as usize).min(LEVELS - 1);
        let long = |&level: &usize| {
            self.interval * 2f64.powi(level as i32) >= WINDOW * self.blocked_time(&means, level + 1)
        };
        let level = (0..top).find(long).unwrap_or(top.max(1) - 1);
        let without = |record: &[f64; RECORD]| {
            self.observe(&std::array::from_fn(|i| (totals[i] - record[i]) / (n - 1.0)), level)
        };
        let (whole, parts): ([f64; 6], Vec<[f64; 6]>) =
            (self.observe(&means, level), records.iter().map(without).collect());
        let error = |i: usize| {
            let centre = parts.iter().map(|part| part[i]).sum::<f64>() / n;
            (parts.iter().map(|part| (part[i] - centre).powi(2)).sum::<f64>() * (n - 1.0) / n).sqrt()
        };
        let known = |value: f64| value.is_finite().then_some(value);
        Estimates {
            values: whole.map(known),
            errors: std::array::from_fn(|i| known(whole[i]).and(known(error(i)))),
            discord: discord(records, 0).max(discord(records, 3)),
        }
    }

    /// The autocorrelation time that the variance of blocks gives. It falls short by about τ/length.
    fn blocked_time(&self, means: &[f64; RECORD], level: usize) -> f64 {
        let variance = |level: usize| means[4 + 2 * level] - means[3 + 2 * level].powi(2);
        0.5 * self.interval * 2f64.powi(level as i32) * variance(level) / variance(0)
    }

    fn observe(&self, means: &[f64; RECORD], level: usize) -> [f64; 6] {
        let [mean_square, fourth, lowest_mode, modulus, square, ..] = *means;
        let susceptibility = self.volume * (square - modulus * modulus) / self.noise;
        let binder = 1.0 - fourth / square / (3.0 * square);
        let xi = self.spacing * (square / lowest_mode - 1.0).sqrt() / (2.0 * (PI / self.side as f64).sin());
        // Two lengths of block take out the shortfall.
        let summed = 2.0 * self.blocked_time(means, level + 1) - self.blocked_time(means, level);
        // Summed at intervals Δ, an exponential decay gives ½Δ coth(Δ/2τ).
        let half = 0.5 * self.interval;
        let tau = if summed > half { half / (half / summed).atanh() } else { summed };
        [mean_square, modulus, susceptibility, binder, xi, tau]
    }
}

fn discord(records: &[[f64; RECORD]], entry: usize) -> f64 {
    let mut halves = [super::Average::default(); 2];
    records.iter().enumerate().for_each(|(i, record)| halves[i % 2].add(record[entry]));
    let [even, odd] = halves;
    // Few samples know their own scatter poorly, which Student's tails make up for.
    let tails = 1.0 + 6.0 / (records.len() as f64 - 2.0);
    let gap = even.mean().zip(odd.mean()).map(|(even, odd)| (even - odd).abs());
    let error = even.error().zip(odd.error()).map(|(even, odd)| even.hypot(odd));
    gap.zip(error).map_or(0.0, |(gap, error)| gap / error / tails)
}
