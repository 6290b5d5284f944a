//! Second differences, a row of sites at a time.

use crate::Result;
use crate::grid::{Boundary, Grid};
use crate::memory::Buffer;

/// The sites that are worked on together.
const WIDTH: usize = 8;

type Pack = [f64; WIDTH];

/// Consecutive slabs, and the one on either side of them. Past a wall that one is not read.
#[derive(Clone, Copy)]
pub(super) struct Sheet<'a> {
    /// The index of the first slab.
    pub first: usize,
    pub before: &'a [f64],
    pub own: &'a [f64],
    pub after: &'a [f64],
}

/// The slabs on either side of this process's.
pub(super) struct Halo {
    grid: Grid,
    sides: [Buffer; 2],
}

impl Halo {
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self { grid: grid.clone(), sides: [Buffer::zeros(grid.slab())?, Buffer::zeros(grid.slab())?] })
    }

    pub fn refresh(&mut self, field: &[f64]) {
        let [before, after] = &mut self.sides;
        self.grid.halos(field, before, after);
    }

    /// The `len` sites of this process's field from `start` on, which are whole slabs.
    pub fn sheet<'a>(&'a self, field: &'a [f64], start: usize, len: usize) -> Sheet<'a> {
        let slab = self.grid.slab();
        Sheet {
            first: self.grid.own_slabs().start + start / slab,
            before: start.checked_sub(slab).map_or(&self.sides[0], |before| &field[before..start]),
            own: &field[start..][..len],
            after: field.get(start + len..start + len + slab).unwrap_or(&self.sides[1]),
        }
    }
}

/// The operator u ↦ `centre`·u + Σ weights\[i\]·(the two neighbours along level i), for the levels
/// of [`Grid::levels`]. Past a wall lies the mirror image of the last site.
#[derive(Debug, Clone, Copy)]
pub(super) struct Differences {
    dim: usize,
    extents: [usize; 3],
    boundary: Boundary,
    pub weights: [f64; 3],
    centre: f64,
}

/// A stretch of a row, and what lies around it.
#[derive(Clone, Copy)]
struct Row<'a> {
    u: &'a [f64],
    /// The values just past its ends.
    ends: [f64; 2],
    /// The rows on either side along the slabs, and then along the rows of a slab.
    beside: [&'a [f64]; 4],
    /// The centre's weight at its first site, in between, and at its last.
    centres: [f64; 3],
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

    /// Sets `out[x] = update(out[x], u[x], (operator u)[x])` on a sheet.
    #[inline(always)]
    pub fn apply(&self, sheet: Sheet, out: &mut [f64], update: impl Fn(f64, f64, f64) -> f64) {
        match self.dim {
            1 => self.along_chain(sheet, out, update),
            2 => self.across_slabs::<2>(sheet, out, update),
            _ => self.across_slabs::<3>(sheet, out, update),
        }
    }

    #[inline(always)]
    fn along_chain(&self, sheet: Sheet, out: &mut [f64], update: impl Fn(f64, f64, f64) -> f64) {
        let Sheet { first, before, own: u, after } = sheet;
        let (walled, last) = (self.boundary != Boundary::Periodic, first + u.len() - 1);
        let left = if walled && first == 0 { u[0] } else { before[0] };
        let right = if walled && last + 1 == self.extents[2] { u[u.len() - 1] } else { after[0] };
        let centres =
            [self.centre + self.absorbed(2, first), self.centre, self.centre + self.absorbed(2, last)];
        self.along::<1>(Row { u, ends: [left, right], beside: [u; 4], centres }, out, &update);
    }

    #[inline(always)]
    fn across_slabs<const DIM: usize>(
        &self,
        sheet: Sheet,
        out: &mut [f64],
        update: impl Fn(f64, f64, f64) -> f64,
    ) {
        let [slabs, rows, n] = self.extents;
        let (rows, walled) = (if DIM == 2 { 1 } else { rows }, self.boundary != Boundary::Periodic);
        let (len, ends) = (rows * n, [self.absorbed(2, 0), self.absorbed(2, n - 1)]);
        let (mut before, mut rest, mut out, mut slab) = (sheet.before, sheet.own, out, sheet.first);
        while let Some(own) = rest.split_off(..len) {
            let after =
                if walled && slab + 1 == slabs { own } else { rest.get(..len).unwrap_or(sheet.after) };
            before = if walled && slab == 0 { own } else { before };
            for row in 0..rows {
                let past = if walled { [row, row] } else { [rows - 1, 0] };
                let above = if row == 0 { past[0] } else { row - 1 };
                let below = if row + 1 == rows { past[1] } else { row + 1 };
                let u = &own[row * n..][..n];
                let beside = [&before[row * n..], &after[row * n..], &own[above * n..], &own[below * n..]];
                let mut centres = [self.centre; 3];
                if self.boundary == Boundary::Absorbing {
                    let centre = self.centre + self.absorbed(0, slab) + self.absorbed(1, row);
                    centres = [centre + ends[0], centre, centre + ends[1]];
                }
                let row = Row {
                    u,
                    ends: if walled { [u[0], u[n - 1]] } else { [u[n - 1], u[0]] },
                    beside,
                    centres,
                };
                self.along::<DIM>(row, out.split_off_mut(..n).unwrap_or_default(), &update);
            }
            (before, slab) = (own, slab + 1);
        }
    }

    #[inline(always)]
    fn along<const DIM: usize>(&self, row: Row, out: &mut [f64], update: &impl Fn(f64, f64, f64) -> f64) {
        let (n, [w0, w1, w2]) = (out.len(), self.weights);
        let (u, [left, right], [first, centre, last]) = (&row.u[..n], row.ends, row.centres);
        let [a, b, c, d] = row.beside;
        let (a, b, c, d) = (&a[..n], &b[..n], &c[..n], &d[..n]);
        let site = {
            #[inline(always)]
            |old: f64, own: f64, centre: f64, sides: [f64; 3]| {
                let mut sum = centre * own + w2 * sides[2];
                if DIM > 1 {
                    sum += w0 * sides[0];
                }
                if DIM > 2 {
                    sum += w1 * sides[1];
                }
                update(old, own, sum)
            }
        };
        if n < WIDTH {
            for x in 0..n {
                let along = if x == 0 { left } else { u[x - 1] } + if x + 1 == n { right } else { u[x + 1] };
                let centre = if x == 0 {
                    first
                } else if x + 1 == n {
                    last
                } else {
                    centre
                };
                out[x] = site(out[x], u[x], centre, [a[x] + b[x], c[x] + d[x], along]);
            }
            return;
        }
        // The sites at each end go as one pack, so that no site is left to scalar arithmetic.
        let edge = {
            #[inline(always)]
            |x: usize, old: Pack, [left, right]: [f64; 2], [first, last]: [f64; 2]| {
                let (own, a, b, c, d) = (pack(u, x), pack(a, x), pack(b, x), pack(c, x), pack(d, x));
                let lefts = [left, own[0], own[1], own[2], own[3], own[4], own[5], own[6]];
                let rights = [own[1], own[2], own[3], own[4], own[5], own[6], own[7], right];
                let centres = [first, centre, centre, centre, centre, centre, centre, last];
                let mut new = [0.0; WIDTH];
                for i in 0..WIDTH {
                    new[i] =
                        site(old[i], own[i], centres[i], [a[i] + b[i], c[i] + d[i], lefts[i] + rights[i]]);
                }
                new
            }
        };
        if n == WIDTH {
            return out.copy_from_slice(&edge(0, pack(out, 0), [left, right], [first, last]));
        }
        let head = edge(0, pack(out, 0), [left, u[WIDTH]], [first, centre]);
        let tail = edge(n - WIDTH, pack(out, n - WIDTH), [u[n - WIDTH - 1], right], [centre, last]);
        let inner = (n - WIDTH - 1) / WIDTH * WIDTH;
        let (lefts, rights, own) = (&u[WIDTH - 1..][..inner], &u[WIDTH + 1..][..inner], &u[WIDTH..][..inner]);
        let (a, b, c, d) =
            (&a[WIDTH..][..inner], &b[WIDTH..][..inner], &c[WIDTH..][..inner], &d[WIDTH..][..inner]);
        let new = &mut out[WIDTH..][..inner];
        for x in 0..inner {
            new[x] = site(new[x], own[x], centre, [a[x] + b[x], c[x] + d[x], lefts[x] + rights[x]]);
        }
        out[..WIDTH].copy_from_slice(&head);
        out[n - WIDTH..].copy_from_slice(&tail);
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

#[inline(always)]
fn pack(values: &[f64], start: usize) -> Pack {
    *values[start..].first_chunk().expect("a whole pack")
}
