//! Vortices of a field of two components: the plaquettes around which its angle winds.
//!
//! Along a link the angle takes the shorter way round. The winding is the signed number of times that it passes
//! the first axis, which needs no arctangent. Both plaquettes of a link get exactly opposite terms from it, so the
//! windings of a periodic box sum to 0.

use rayon::prelude::*;

use crate::library::base::components::Components;
use crate::library::grid::{Grid, MIN_TASK};

/// The field is moved by this part of its size, in no special direction. A vortex that lies exactly on a site or a
/// link then belongs to one plaquette, and a domain wall of parallel vectors has none.
const OFFSET: [f64; 2] = [0.83e-11, 0.57e-11];

/// Finds the windings of one field.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Windings {
    /// The inverse of the largest |m|.
    scale: f64,
    resolution: f64,
}

impl Windings {
    /// Whether a field of so many components has any.
    pub fn exist(grid: &Grid, components: usize) -> bool {
        components == 2 && grid.dim() > 1
    }

    /// For a field of some `size`. Vectors below the part `resolution` of that have no direction.
    pub fn new(size: f64, resolution: f64) -> Self {
        Self { scale: 1.0 / size.max(f64::MIN_POSITIVE), resolution }
    }

    /// +1 if the angle turns anticlockwise along the `corners`, −1 if it turns the other way, and else 0.
    #[inline]
    pub fn around(self, corners: [[f64; 2]; 4]) -> i8 {
        let [a, b, c, d] = corners.map(|[x, y]| [self.scale * x + OFFSET[0], self.scale * y + OFFSET[1]]);
        let winding = crossing(a, b) + crossing(b, c) + crossing(c, d) + crossing(d, a);
        // One corner without a direction may be the core.
        let lost = |[x, y]: &&[f64; 2]| self.scale * x.hypot(*y) <= self.resolution;
        if winding == 0 || corners.iter().filter(lost).count() > 1 { 0 } else { winding }
    }

    /// The plaquettes that wind, in a field of which this process has a part. If the field has holes, it is
    /// `inside` where that is not 0, and all corners must be.
    pub(super) fn count(self, grid: &Grid, field: Components, inside: Option<&[f64]>) -> f64 {
        let (slab, own) = (grid.slab(), grid.own_slabs());
        let arrays = [field.get(0), field.get(1), inside.unwrap_or_default()];
        let halos = arrays.map(|array| {
            let [mut before, mut after] = [(); 2].map(|()| vec![0.0; slab.min(array.len())]);
            if !array.is_empty() {
                grid.halos(array, &mut before, &mut after);
            }
            after
        });
        let layer =
            |i: usize| [0, 1, 2].map(|k| arrays[k].get(i * slab..(i + 1) * slab).unwrap_or(&halos[k]));
        let of_slab = |i: usize| {
            let has_next = grid.wraps(0) || own.start + i + 1 < grid.shape()[0];
            self.count_from(grid, layer(i), has_next.then(|| layer(i + 1)))
        };
        let count: usize =
            (0..own.len()).into_par_iter().with_min_len(MIN_TASK.div_ceil(slab)).map(of_slab).sum();
        grid.processes.sum(&[[count as f64]])[0]
    }

    /// Those within a slab, and between it and the `next`.
    fn count_from(self, grid: &Grid, own: Layer, next: Option<Layer>) -> usize {
        let winds = |corners: [(Layer, usize); 4]| {
            self.around(corners.map(|([x, y, _], site)| [x[site], y[site]])) != 0
                && corners.iter().all(|([_, _, inside], site)| inside.get(*site) != Some(&0.0))
        };
        let ([_, rows, len], wraps) = (grid.extents(), grid.levels(|| false, |axis| grid.wraps(axis)));
        let after =
            |i: usize, n: usize, wraps: bool| if i + 1 < n { Some(i + 1) } else { wraps.then_some(0) };
        let mut count = 0;
        for row in 0..rows {
            let below = after(row, rows, wraps[1]);
            for x in 0..len {
                let (here, right) = (row * len + x, after(x, len, wraps[2]));
                let neighbours = [right.map(|right| row * len + right), below.map(|below| below * len + x)];
                for (next, other) in neighbours.into_iter().filter_map(|other| next.zip(other)) {
                    count += usize::from(winds([(own, here), (next, here), (next, other), (own, other)]));
                }
                if let (Some(below), Some(right)) = (below, right) {
                    let corners = [here, below * len + x, below * len + right, row * len + right];
                    count += usize::from(winds(corners.map(|site| (own, site))));
                }
            }
        }
        count
    }
}

/// The two components of a slab, and its part of that mask if there is one.
type Layer<'a> = [&'a [f64]; 3];

/// +1 if the straight way from one vector to another passes the positive first axis upwards, and −1 if downwards.
#[inline(always)]
fn crossing([x, y]: [f64; 2], [to_x, to_y]: [f64; 2]) -> i8 {
    let cross = x * to_y - y * to_x;
    i8::from(y <= 0.0 && to_y > 0.0 && cross > 0.0) - i8::from(y > 0.0 && to_y <= 0.0 && cross < 0.0)
}
