//! Second differences along one row of sites.

use crate::grid::{Boundary, Grid};

/// The operator u ↦ `centre`·u + Σ weights\[i\]·(the two neighbours along level i), for the levels
/// of [`Grid::levels`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Differences {
    dim: usize,
    extents: [usize; 3],
    boundary: Boundary,
    pub weights: [f64; 3],
    centre: f64,
}

impl Differences {
    /// The operator `identity`·u + `factor`·Σ c_i ∂_i² u.
    pub fn new(grid: &Grid, identity: f64, factor: f64, diffusivity: [f64; 3]) -> Self {
        let weights = grid.levels(|| 0.0, |axis| factor * diffusivity[axis] / grid.spacing().powi(2));
        Self {
            dim: grid.dim(),
            extents: grid.extents(),
            boundary: grid.boundary(),
            weights,
            centre: identity - 2.0 * weights.iter().sum::<f64>(),
        }
    }

    /// The indices before and after `i` on a level. Past a wall lies the mirror image of `i` itself.
    #[inline(always)]
    pub fn neighbours(&self, level: usize, i: usize) -> [usize; 2] {
        let last = self.extents[level] - 1;
        let past = if self.boundary == Boundary::Periodic { [last, 0] } else { [i, i] };
        [if i == 0 { past[0] } else { i - 1 }, if i == last { past[1] } else { i + 1 }]
    }

    /// Sets `out[x] = update(out[x], u[x], (operator u)[x])` along row `[slab, row]`. `slabs` are
    /// the one before it, its own and the one after, as [`neighbours`](Self::neighbours) has them.
    #[inline(always)]
    pub fn apply(
        &self,
        slabs: [&[f64]; 3],
        at: [usize; 2],
        out: &mut [f64],
        update: impl Fn(f64, f64, f64) -> f64,
    ) {
        match self.dim {
            1 => self.apply_in::<1>(slabs, at, out, update),
            2 => self.apply_in::<2>(slabs, at, out, update),
            _ => self.apply_in::<3>(slabs, at, out, update),
        }
    }

    #[inline(always)]
    fn apply_in<const DIM: usize>(
        &self,
        slabs: [&[f64]; 3],
        [slab, row]: [usize; 2],
        out: &mut [f64],
        update: impl Fn(f64, f64, f64) -> f64,
    ) {
        let n = out.len();
        let [above, below] = self.neighbours(1, row);
        let (u, before, after) =
            (&slabs[1][row * n..][..n], &slabs[0][row * n..][..n], &slabs[2][row * n..][..n]);
        let (above, below) = (&slabs[1][above * n..][..n], &slabs[1][below * n..][..n]);
        let [w0, w1, w2] = self.weights;
        let centre = self.centre + self.absorbed(0, slab) + self.absorbed(1, row);
        let site = {
            #[inline(always)]
            |x: usize, centre: f64, beside: f64, old: f64| {
                let mut sum = centre * u[x] + w2 * beside;
                if DIM > 1 {
                    sum += w0 * (before[x] + after[x]);
                }
                if DIM > 2 {
                    sum += w1 * (above[x] + below[x]);
                }
                update(old, u[x], sum)
            }
        };
        for x in 1..n - 1 {
            out[x] = site(x, centre, u[x - 1] + u[x + 1], out[x]);
        }
        for &x in &[0, n - 1][..n.min(2)] {
            let [left, right] = self.neighbours(2, x);
            out[x] = site(x, centre + self.absorbed(2, x), u[left] + u[right], out[x]);
        }
    }

    /// The image in an absorbing wall has the opposite sign, which changes the centre's weight.
    #[inline(always)]
    fn absorbed(&self, level: usize, i: usize) -> f64 {
        let walls = u8::from(i == 0) + u8::from(i + 1 == self.extents[level]);
        match self.boundary {
            Boundary::Absorbing => -2.0 * self.weights[level] * f64::from(walls),
            _ => 0.0,
        }
    }
}
