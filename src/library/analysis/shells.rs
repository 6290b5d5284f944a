//! Averages over spherical shells.
//!
//! The mirror images of a point lie in one shell. They are added first, a row at a time, so only
//! one point in 2^d has to be sorted.

use rayon::prelude::*;

use crate::grid::{Grid, MIN_TASK};
use crate::simd::vectorized;

/// Shells of equal thickness about an origin. Shell j holds the points whose distance, in
/// thicknesses, rounds to j. Empty shells are left out.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Shells {
    /// The mean distance of each shell's points.
    pub radii: Vec<f64>,
    /// The number of points in each shell.
    pub counts: Vec<f64>,
    /// The j of each shell.
    numbers: Vec<usize>,
    extents: [usize; 3],
    /// For each level, the squared distance of each offset from the origin, in thicknesses.
    squares: [Vec<f64>; 3],
}

impl Shells {
    /// Shells of `thickness`, for points that lie `step(axis)` thicknesses apart.
    pub(super) fn new(grid: &Grid, thickness: f64, step: impl Fn(usize) -> f64) -> Self {
        let squares =
            |axis: usize| (0..=grid.shape()[axis] / 2).map(|j| (j as f64 * step(axis)).powi(2)).collect();
        let mut shells = Self {
            radii: Vec::new(),
            counts: Vec::new(),
            numbers: Vec::new(),
            extents: grid.extents(),
            squares: grid.levels(|| vec![0.0], squares),
        };
        let copies = |level: usize, offset: usize| images(shells.extents[level], 0, offset).count() as f64;
        let along: Vec<f64> = (0..shells.squares[2].len()).map(|j| copies(2, j)).collect();
        let totals = |weight: fn(f64) -> f64| {
            shells.totals(|[slab, row], folded| {
                let (rows, across) =
                    (copies(0, slab) * copies(1, row), shells.squares[0][slab] + shells.squares[1][row]);
                for ((sum, copies), square) in folded.iter_mut().zip(&along).zip(&shells.squares[2]) {
                    *sum = rows * copies * weight(across + square);
                }
            })
        };
        let (counts, distances) = (totals(|_| 1.0), totals(f64::sqrt));
        shells.numbers = (0..counts.len()).filter(|&j| counts[j] > 0.0).collect();
        shells.radii = shells.numbers.iter().map(|&j| thickness * distances[j] / counts[j]).collect();
        shells.counts = shells.numbers.iter().map(|&j| counts[j]).collect();
        shells
    }

    /// The mean of `values` over each shell. The origin is the middle point if `centred`, or else
    /// the first, with distances taken round the box.
    pub(super) fn means(&self, values: &[f64], centred: bool) -> Vec<f64> {
        let [_, rows, n] = self.extents;
        let origins = self.extents.map(|n| if centred { n / 2 } else { 0 });
        let back = if origins[2] == 0 { n } else { origins[2] };
        let totals = self.totals(|[slab, row], folded| {
            folded.fill(0.0);
            for slab in images(self.extents[0], origins[0], slab) {
                for row in images(rows, origins[1], row) {
                    let line = &values[(slab * rows + row) * n..][..n];
                    let (ahead, behind) = (&line[origins[2]..][..n.div_ceil(2)], &line[back - n / 2..back]);
                    vectorized(
                        #[inline(always)]
                        || {
                            folded.iter_mut().zip(ahead).for_each(|(sum, value)| *sum += value);
                            folded[1..]
                                .iter_mut()
                                .zip(behind.iter().rev())
                                .for_each(|(sum, value)| *sum += value);
                        },
                    );
                }
            }
        });
        self.numbers.iter().zip(&self.counts).map(|(&j, count)| totals[j] / count).collect()
    }

    /// Sums over each shell what `fold` gives for the offsets along a row, at the offsets of a slab
    /// and a row.
    fn totals(&self, fold: impl Fn([usize; 2], &mut [f64]) + Sync) -> Vec<f64> {
        let [slabs, rows, sites] = &self.squares;
        let shell = |square: f64| (square.sqrt() + 0.5) as usize;
        let count = 1 + shell(self.squares.iter().map(|squares| squares[squares.len() - 1]).sum());
        let lines = slabs.len() * rows.len();
        // A fixed division keeps the order of the additions free of the threads.
        let per_task = lines.div_ceil(16).max(MIN_TASK / sites.len());
        let task = |task: usize| {
            let (mut totals, mut folded) = (vec![0.0; count], vec![0.0; sites.len()]);
            for line in (task * per_task..lines).take(per_task) {
                let (slab, row) = (line / rows.len(), line % rows.len());
                fold([slab, row], &mut folded);
                let across = slabs[slab] + rows[row];
                for (sum, square) in folded.iter().zip(sites) {
                    totals[shell(across + square)] += sum;
                }
            }
            totals
        };
        let parts: Vec<Vec<f64>> = (0..lines.div_ceil(per_task)).into_par_iter().map(task).collect();
        (0..count).map(|j| parts.iter().map(|part| part[j]).sum()).collect()
    }
}

/// The one or two indices at an offset from the origin, on a ring of n.
fn images(n: usize, origin: usize, offset: usize) -> impl Iterator<Item = usize> {
    let (ahead, behind) = ((origin + offset) % n, (origin + n - offset) % n);
    [ahead, behind].into_iter().take(if ahead == behind { 1 } else { 2 })
}
