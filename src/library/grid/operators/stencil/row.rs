//! Second differences, a row of sites at a time.

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

use super::sheet::Sheet;
use crate::library::base::simd::dispatch;
use crate::library::grid::problem::{Boundary, Grid};

/// The sites that are worked on together.
pub(super) const WIDTH: usize = 8;

/// What becomes of the sites from a `place` in a sheet on, from what the output held, their own values and the
/// operator's result.
pub(crate) trait Finish: Copy {
    fn of<S: Simd>(&self, place: usize, old: f64x8<S>, own: f64x8<S>, sum: f64x8<S>) -> f64x8<S>;
}

/// The operator's result, added to the output if `ADDED`.
#[derive(Clone, Copy)]
pub(crate) struct Plain<const ADDED: bool>;

impl<const ADDED: bool> Finish for Plain<ADDED> {
    #[inline(always)]
    fn of<S: Simd>(&self, _: usize, old: f64x8<S>, _: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        if ADDED { old + sum } else { sum }
    }
}

/// The operator u ↦ `centre`·u + Σ weights\[i\]·(the two neighbours along level i), for the levels
/// of [`Grid::levels`]. The ghost site past a Neumann boundary mirrors the last one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Differences {
    dim: usize,
    extents: [usize; 3],
    boundaries: [Boundary; 3],
    pub weights: [f64; 3],
    centre: f64,
}

/// A stretch of a row, and what lies around it.
#[derive(Clone, Copy)]
struct Row<'a> {
    u: &'a [f64],
    /// Its place in the sheet.
    start: usize,
    /// The values just past its ends.
    ends: [f64; 2],
    /// The rows on either side along the slabs, and then along the rows of a slab.
    neighbours: [&'a [f64]; 4],
    /// The centre's weight at its first site, in between, and at its last.
    centres: [f64; 3],
}

impl Differences {
    /// The operator `identity`·u + `factor`·Σ c_i ∂_i² u.
    pub fn new(grid: &Grid, identity: f64, factor: f64, diffusivity: [f64; 3]) -> Self {
        let weights = grid.link_weights(diffusivity.map(|c| factor * c));
        Self {
            dim: grid.dim(),
            extents: grid.extents(),
            boundaries: grid.levels(|| Boundary::Periodic, |axis| grid.boundary_along(axis)),
            weights,
            centre: identity - 2.0 * weights.iter().sum::<f64>(),
        }
    }

    /// Applies the operator to a sheet, and `finish`es each site of `out`.
    pub fn apply(&self, sheet: Sheet, out: &mut [f64], finish: impl Finish) {
        let this = *self;
        match self.dim {
            1 => dispatch!(simd => this.along_chain(simd, sheet, out, finish)),
            2 => dispatch!(simd => this.across_slabs::<2, _>(simd, sheet, out, finish)),
            _ => dispatch!(simd => this.across_slabs::<3, _>(simd, sheet, out, finish)),
        }
    }

    #[inline(always)]
    fn along_chain<S: Simd>(self, simd: S, sheet: Sheet, out: &mut [f64], finish: impl Finish) {
        let Sheet { first, before, own: u, after } = sheet;
        let bounded = self.boundaries[2] != Boundary::Periodic;
        let last = first + u.len() - 1;
        let left = if bounded && first == 0 { u[0] } else { before[0] };
        let right = if bounded && last + 1 == self.extents[2] { u[u.len() - 1] } else { after[0] };
        let centres = [
            self.centre + self.dirichlet_correction(2, first),
            self.centre,
            self.centre + self.dirichlet_correction(2, last),
        ];
        self.along::<1, S>(
            simd,
            Row { u, start: 0, ends: [left, right], neighbours: [u; 4], centres },
            out,
            finish,
        );
    }

    #[inline(always)]
    fn across_slabs<const DIM: usize, S: Simd>(
        self,
        simd: S,
        sheet: Sheet,
        out: &mut [f64],
        finish: impl Finish,
    ) {
        // The commonest boxes get loops without any test for a boundary.
        const PERIODIC: [Boundary; 3] = [Boundary::Periodic; 3];
        match self.boundaries {
            PERIODIC => Self { boundaries: PERIODIC, ..self }.rows::<DIM, S>(simd, sheet, out, finish),
            _ => self.rows::<DIM, S>(simd, sheet, out, finish),
        }
    }

    #[inline(always)]
    fn rows<const DIM: usize, S: Simd>(
        self,
        simd: S,
        sheet: Sheet,
        mut out: &mut [f64],
        finish: impl Finish,
    ) {
        let [slabs, rows, n] = self.extents;
        let rows = if DIM == 2 { 1 } else { rows };
        let bounded = |level: usize| self.boundaries[level] != Boundary::Periodic;
        let absorbs = (0..3).any(|level| self.boundaries[level] == Boundary::Absorbing);
        let len = rows * n;
        let ends = [self.dirichlet_correction(2, 0), self.dirichlet_correction(2, n - 1)];
        let mut before = &sheet.before[..len];
        let mut rest = sheet.own;
        let mut slab = sheet.first;
        while let Some(own) = rest.split_off(..len) {
            let after = if bounded(0) && slab + 1 == slabs {
                own
            } else {
                rest.get(..len).unwrap_or(&sheet.after[..len])
            };
            before = if bounded(0) && slab == 0 { own } else { before };
            let mut above = if bounded(1) { &own[..n] } else { &own[len - n..] };
            for row in 0..rows {
                let (u, later) = own[row * n..].split_at(n);
                let below = later.get(..n).unwrap_or(if bounded(1) { u } else { &own[..n] });
                let mut centres = [self.centre; 3];
                if absorbs {
                    let centre =
                        self.centre + self.dirichlet_correction(0, slab) + self.dirichlet_correction(1, row);
                    centres = [centre + ends[0], centre, centre + ends[1]];
                }
                let neighbours = [&before[row * n..], &after[row * n..], above, below];
                let row = Row {
                    u,
                    start: (slab - sheet.first) * len + row * n,
                    ends: if bounded(2) { [u[0], u[n - 1]] } else { [u[n - 1], u[0]] },
                    neighbours,
                    centres,
                };
                self.along::<DIM, S>(simd, row, out.split_off_mut(..n).expect("a row for each"), finish);
                above = u;
            }
            (before, slab) = (own, slab + 1);
        }
    }

    /// One pack of sites, from its own values, its centres and the sums of its neighbours by level.
    #[inline(always)]
    fn combine<const DIM: usize, S: Simd>(
        &self,
        own: f64x8<S>,
        centres: f64x8<S>,
        sides: [f64x8<S>; 3],
    ) -> f64x8<S> {
        let mut sum = centres * own + sides[2] * self.weights[2];
        if DIM > 1 {
            sum += sides[0] * self.weights[0];
        }
        if DIM > 2 {
            sum += sides[1] * self.weights[1];
        }
        sum
    }

    #[inline(always)]
    fn along<const DIM: usize, S: Simd>(&self, simd: S, row: Row, out: &mut [f64], finish: impl Finish) {
        let n = out.len();
        if n < WIDTH {
            return self.along_short::<DIM, S>(simd, row, out, finish);
        }
        let (u, [a, b, c, d]) = (&row.u[..n], row.neighbours);
        let (a, b, c, d) = (&a[..n], &b[..n], &c[..n], &d[..n]);
        let first = f64x8::splat(simd, row.centres[0]);
        let centre = f64x8::splat(simd, row.centres[1]);
        let last = f64x8::splat(simd, row.centres[2]);
        let dirichlet = self.boundaries[2] == Boundary::Absorbing;
        macro_rules! load {
            ($values:expr, $x:expr) => {
                f64x8::from_slice(simd, &$values[$x..$x + WIDTH])
            };
        }
        // A closure might not be inlined, and would then stay on the baseline.
        macro_rules! pack {
            ([$a:expr, $b:expr, $c:expr, $d:expr, $out:expr], $x:expr, $place:expr, $before:expr, $own:expr, $after:expr, $centres:expr) => {{
                let along = $before.slide::<7>($own) + $own.slide::<1>($after);
                let sides = [load!($a, $x) + load!($b, $x), load!($c, $x) + load!($d, $x), along];
                finish.of(
                    row.start + $place,
                    load!($out, $x),
                    $own,
                    self.combine::<DIM, S>($own, $centres, sides),
                )
            }};
        }
        let mut before = f64x8::splat(simd, row.ends[0]);
        let mut own = load!(u, 0);
        let right = f64x8::splat(simd, row.ends[1]);
        let mut centres = if dirichlet { first.slide::<7>(centre) } else { centre };
        if n == WIDTH {
            centres = if dirichlet { first.slide::<7>(centre.slide::<2>(last)) } else { centres };
            return pack!([a, b, c, d, out], 0, 0, before, own, right, centres).store_slice(out);
        }
        // The last pack may overlap the one before it, so it is made before anything is stored.
        let end = n - WIDTH;
        let closing = if dirichlet { centre.slide::<1>(last) } else { centre };
        let tail =
            pack!([a, b, c, d, out], end, end, f64x8::splat(simd, u[end - 1]), load!(u, end), right, closing);
        let inner = end / WIDTH;
        {
            let (next, out) = (packs(&u[WIDTH..], inner), &mut out.as_chunks_mut::<WIDTH>().0[..inner]);
            let (a, b, c, d) = (packs(a, inner), packs(b, inner), packs(c, inner), packs(d, inner));
            for i in 0..inner {
                let after = load!(next[i], 0);
                pack!([a[i], b[i], c[i], d[i], out[i]], 0, i * WIDTH, before, own, after, centres)
                    .store_array(&mut out[i]);
                (before, own, centres) = (own, after, centre);
            }
        }
        let x = inner * WIDTH;
        if x < end {
            let after = f64x8::splat(simd, u[x + WIDTH]);
            pack!([a, b, c, d, out], x, x, before, own, after, centres).store_slice(&mut out[x..x + WIDTH]);
        }
        tail.store_slice(&mut out[end..]);
    }

    /// A row that does not fill a pack.
    #[inline(always)]
    fn along_short<const DIM: usize, S: Simd>(
        &self,
        simd: S,
        row: Row,
        out: &mut [f64],
        finish: impl Finish,
    ) {
        let (n, [a, b, c, d]) = (out.len(), row.neighbours);
        let mut packs = [[0.0; WIDTH]; 6];
        for x in 0..n {
            let left = if x == 0 { row.ends[0] } else { row.u[x - 1] };
            let right = if x + 1 == n { row.ends[1] } else { row.u[x + 1] };
            let centre = row.centres[if x == 0 { 0 } else { 1 + usize::from(x + 1 == n) }];
            let values = [out[x], row.u[x], centre, a[x] + b[x], c[x] + d[x], left + right];
            (0..6).for_each(|i| packs[i][x] = values[i]);
        }
        let pack = |i: usize| f64x8::from_slice(simd, &packs[i]);
        let sum = self.combine::<DIM, S>(pack(1), pack(2), [pack(3), pack(4), pack(5)]);
        out.copy_from_slice(&finish.of(row.start, pack(0), pack(1), sum).as_slice()[..n]);
    }

    /// The ghost site past a Dirichlet boundary has the opposite sign, which changes the centre's weight.
    #[inline(always)]
    fn dirichlet_correction(&self, level: usize, i: usize) -> f64 {
        let faces = u8::from(i == 0) + u8::from(i + 1 == self.extents[level]);
        match self.boundaries[level] {
            Boundary::Absorbing => -2.0 * self.weights[level] * f64::from(faces),
            _ => 0.0,
        }
    }
}

/// The first `count` packs of some values.
#[inline(always)]
fn packs(values: &[f64], count: usize) -> &[[f64; WIDTH]] {
    &values.as_chunks().0[..count]
}
