//! Sums over the sites of a field, in one pass.

use rayon::prelude::*;

use crate::grid::{Boundary, Grid, MIN_TASK, Reaction, with_terms};
use crate::simd::{self, LANES, vectorized};

#[derive(Debug, Clone, Copy)]
pub(super) struct Sums {
    pub field: f64,
    /// Σm² and Σm⁴ in units of the largest |m|, where they neither overflow nor underflow.
    powers: [f64; 2],
    pub potential: f64,
    pub min: f64,
    pub max: f64,
    /// Pairs of neighbours, and those among them of opposite sign.
    pub bonds: usize,
    pub walls: usize,
}

impl Sums {
    const NONE: Self = Self {
        field: 0.0,
        powers: [0.0; 2],
        potential: 0.0,
        min: f64::INFINITY,
        max: f64::NEG_INFINITY,
        bonds: 0,
        walls: 0,
    };

    pub fn of(grid: &Grid, reaction: &Reaction, field: &[f64]) -> Self {
        let [_, _, n] = grid.extents();
        let run = n * MIN_TASK.div_ceil(n);
        let task = |(i, values): (usize, &[f64])| {
            vectorized(
                #[inline(always)]
                || {
                    let (min, max) = extremes(values);
                    let inverse = 1.0 / unit(min, max);
                    let square = |m: f64| (m * inverse) * (m * inverse);
                    let mut sums = Self {
                        field: simd::sum(values, |m| m),
                        powers: [simd::sum(values, square), simd::sum(values, |m| square(m) * square(m))],
                        potential: with_terms!(reaction, N => simd::sum(values, reaction.potential::<N>())),
                        min,
                        max,
                        ..Self::NONE
                    };
                    for line in (i * run / n..).take(values.len() / n) {
                        sums.count_walls(grid, field, line);
                    }
                    sums
                },
            )
        };
        let parts: Vec<Self> = field.par_chunks(run).enumerate().map(task).collect();
        parts.into_iter().fold(Self::NONE, Self::join)
    }

    /// Counts the bonds from one row to the next site along each axis.
    #[inline(always)]
    fn count_walls(&mut self, grid: &Grid, field: &[f64], line: usize) {
        let [slabs, rows, n] = grid.extents();
        let row = |line: usize| &field[line * n..][..n];
        let wraps = |extent: usize| grid.boundary() == Boundary::Periodic && extent > 1;
        self.compare(row(line), &row(line)[1..]);
        if wraps(n) {
            self.compare(&row(line)[n - 1..], row(line));
        }
        for (i, extent, stride) in [(line / rows, slabs, rows), (line % rows, rows, 1)] {
            if i + 1 < extent {
                self.compare(row(line), row(line + stride));
            } else if wraps(extent) {
                self.compare(row(line), row(line - i * stride));
            }
        }
    }

    #[inline(always)]
    fn compare(&mut self, here: &[f64], there: &[f64]) {
        self.bonds += here.len().min(there.len());
        for (a, b) in here.iter().zip(there) {
            self.walls += usize::from((*a < 0.0) != (*b < 0.0));
        }
    }

    /// The mean of m² over `sites` sites.
    pub fn mean_square(&self, sites: f64) -> f64 {
        self.powers[0] / sites * unit(self.min, self.max).powi(2)
    }

    /// ⟨m²⟩²/⟨m⁴⟩: the part of the volume in which m has its full size.
    pub fn participation(&self, sites: f64) -> f64 {
        self.powers[0].powi(2) / (sites * self.powers[1])
    }

    fn join(self, other: Self) -> Self {
        let (min, max) = (self.min.min(other.min), self.max.max(other.max));
        let rescaled =
            |part: Self, i: usize| part.powers[i] * (unit(part.min, part.max) / unit(min, max)).powi(2 << i);
        Self {
            field: self.field + other.field,
            powers: [0, 1].map(|i| rescaled(self, i) + rescaled(other, i)),
            potential: self.potential + other.potential,
            min,
            max,
            bonds: self.bonds + other.bonds,
            walls: self.walls + other.walls,
        }
    }
}

/// The largest |m|, kept away from 0.
#[inline(always)]
fn unit(min: f64, max: f64) -> f64 {
    max.max(-min).max(f64::MIN_POSITIVE)
}

#[inline(always)]
fn extremes(values: &[f64]) -> (f64, f64) {
    let (chunks, rest) = values.as_chunks::<LANES>();
    let (mut low, mut high) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    for chunk in chunks {
        for i in 0..LANES {
            low[i] = if chunk[i] < low[i] { chunk[i] } else { low[i] };
            high[i] = if chunk[i] > high[i] { chunk[i] } else { high[i] };
        }
    }
    (
        low.iter().chain(rest).copied().fold(low[0], f64::min),
        high.iter().chain(rest).copied().fold(high[0], f64::max),
    )
}
