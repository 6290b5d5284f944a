//! The running sums of one sample.

use std::f64::consts::PI;

use bytemuck::{Pod, Zeroable};

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::components::{Components, MAX_COMPONENTS, signed_length};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::Grid;

/// |M| is averaged over blocks of 1, 2, 4, … measurements, for its autocorrelation time.
pub(super) const LEVELS: usize = 28;

/// The length of a [`Record`], in numbers.
pub(crate) const RECORD: usize = size_of::<Record>() / size_of::<f64>();
/// Up to checkpoint format 2, a record ended before `origin`. Padded with zeros, it is still valid for
/// an even potential.
pub(crate) const RECORD_OF_FORMAT_2: usize = 3 + 2 * LEVELS;

/// The time averages of one sample. Variances are taken about an origin near the mean, so that
/// they keep their digits at weak noise.
#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Record {
    pub(super) mean_square: f64,
    pub(super) fourth_moment: f64,
    /// The squared amplitude of the lowest nonzero Fourier mode.
    pub(super) lowest_mode: f64,
    /// For each level, the mean and the mean square of the blocks of |M| − |origin|.
    pub(super) blocks: [[f64; 2]; LEVELS],
    pub(super) origin: f64,
    /// The mean and the mean square of M − origin. For a vector field the origin lies on the first axis, and the mean
    /// is that of the first component.
    pub(super) signed: [f64; 2],
    /// The least and the greatest M, and the same for single sites if they are tracked. In an even
    /// potential these are of |M| and |m|, and for a vector field of lengths with the sign of the first component.
    pub(super) ranges: [[f64; 2]; 2],
}

/// The cosine and sine of the lowest nonzero Fourier mode along the first axis, at each site.
pub(crate) struct Wave([Vec<f64>; 2]);

impl Wave {
    pub fn new(grid: &Grid) -> Self {
        let phase = |site: usize| 2.0 * PI * (site / grid.slab()) as f64 / grid.shape()[0] as f64;
        let on_sites = |part: fn(f64) -> f64| (0..grid.sites()).map(phase).map(part).collect();
        Self([on_sites(f64::cos), on_sites(f64::sin)])
    }
}

/// The accumulators of one sample. Their size does not depend on the length of the run.
pub(crate) struct Averages {
    pub count: usize,
    even: bool,
    watches_sites: bool,
    sums: Record,
    /// On each blocking level, the first half of the block that is not complete yet.
    halves: [f64; LEVELS],
}

impl Averages {
    /// For a potential that is `even`, or not. The range of the sites takes time, and is seldom needed.
    pub fn new(even: bool, watches_sites: bool) -> Self {
        Self { count: 0, even, watches_sites, sums: Record::zeroed(), halves: [0.0; LEVELS] }
    }

    pub fn add(&mut self, field: &[f64], Wave([cosine, sine]): &Wave) {
        let (mut means, mut square, mut lowest_mode) = ([0.0; MAX_COMPONENTS], 0.0, 0.0);
        for (field, mean) in field.chunks(cosine.len()).zip(&mut means) {
            let totals = vectorize!({
                let along = |wave: &[f64]| reduce::products(field, wave);
                [reduce::sum(field, |m| m), along(field), along(cosine), along(sine)]
            });
            let [own_mean, own_square, real, imaginary] = totals.map(|total| total / field.len() as f64);
            *mean = own_mean;
            square += own_square;
            lowest_mode += real * real + imaginary * imaginary;
        }
        let means = &means[..field.len() / cosine.len()];
        let mean = signed_length(means);
        let of_sites = self.range_of_sites(Components::new(field, means.len()));
        let ranges = [[if self.even { mean.abs() } else { mean }; 2], of_sites];
        let sums = &mut self.sums;
        if self.count == 0 {
            (sums.origin, sums.ranges) = (mean, ranges);
        }
        sums.mean_square += square;
        sums.fourth_moment += mean.powi(4);
        sums.lowest_mode += lowest_mode;
        for (range, [low, high]) in sums.ranges.iter_mut().zip(ranges) {
            *range = [range[0].min(low), range[1].max(high)];
        }
        let add = |[sum, squares]: &mut [f64; 2], term: f64| {
            (*sum, *squares) = (*sum + term, *squares + term * term)
        };
        add(&mut sums.signed, means[0] - sums.origin);
        sums.signed[1] += means[1..].iter().map(|other| other * other).sum::<f64>();
        let mut block = mean.abs() - sums.origin.abs();
        for (level, (sums, half)) in sums.blocks.iter_mut().zip(&mut self.halves).enumerate() {
            add(sums, block);
            if self.count >> level & 1 == 0 {
                *half = block;
                break;
            }
            block = 0.5 * (*half + block);
        }
        self.count += 1;
    }

    fn range_of_sites(&self, field: Components) -> [f64; 2] {
        if !self.watches_sites {
            return [0.0; 2];
        }
        let mut lengths = Vec::new();
        if field.count() > 1 {
            lengths.resize(field.sites(), 0.0);
            field.lengths(&mut lengths);
            lengths
                .iter_mut()
                .zip(field.get(0))
                .for_each(|(length, first)| *length = length.copysign(*first));
        }
        let field = if lengths.is_empty() { field.get(0) } else { &lengths };
        vectorize!({
            let [low, high] = reduce::extremes(field);
            if self.even { [reduce::least_size(field), high.max(-low)] } else { [low, high] }
        })
    }

    pub fn record(&self) -> [f64; RECORD] {
        let (mut record, count) = (self.sums, self.count as f64);
        let [first, second] = &mut record.signed;
        for sum in
            [&mut record.mean_square, &mut record.fourth_moment, &mut record.lowest_mode, first, second]
        {
            *sum /= count;
        }
        for (level, sums) in record.blocks.iter_mut().enumerate() {
            *sums = sums.map(|sum| sum / (self.count >> level).max(1) as f64);
        }
        bytemuck::cast(record)
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        let len = if stream.format < 3 { RECORD_OF_FORMAT_2 } else { RECORD };
        stream.index(&mut self.count);
        stream.numbers(&mut bytemuck::cast_mut::<_, [f64; RECORD]>(&mut self.sums)[..len]);
        stream.numbers(&mut self.halves);
    }
}

/// The mean and the mean square of x + `by`, from those of x.
pub(super) fn moved([mean, square]: [f64; 2], by: f64) -> [f64; 2] {
    [mean + by, square + by * (2.0 * mean + by)]
}

impl Record {
    /// The same averages about another origin.
    pub(super) fn about(&self, origin: f64) -> Self {
        Self {
            blocks: self.blocks.map(|block| moved(block, self.origin.abs() - origin.abs())),
            signed: moved(self.signed, self.origin - origin),
            origin,
            ..*self
        }
    }

    /// A function of each average of two records that have one origin.
    pub(super) fn combine(&self, other: &Self, of: impl Fn(f64, f64) -> f64) -> Self {
        let [a, b]: [[f64; RECORD]; 2] = [*self, *other].map(bytemuck::cast);
        let combined: [f64; RECORD] = std::array::from_fn(|i| of(a[i], b[i]));
        Self { origin: self.origin, ranges: self.ranges, ..bytemuck::cast(combined) }
    }

    /// The variance of the blocks of |M| on a level.
    pub(super) fn variance(&self, level: usize) -> f64 {
        self.blocks[level][1] - self.blocks[level][0].powi(2)
    }

    pub(super) fn signed_variance(&self) -> f64 {
        self.signed[1] - self.signed[0].powi(2)
    }
}
