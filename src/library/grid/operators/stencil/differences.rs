//! Second differences on a sheet: the neighbours of each row, within the box and past its boundaries.

use fearless_simd::Simd;

use super::pack::{Pack, Rule};
use super::row::{Row, Rows};
use super::sheet::Sheet;
use crate::library::base::simd::dispatch;
use crate::library::grid::problem::{Boundary, Grid};

/// The operator u ↦ `centre`·u + Σ weights\[i\]·(the two neighbours along level i), for the levels
/// of [`Grid::levels`]. The ghost site past a Neumann boundary mirrors the last one.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Differences {
    dim: usize,
    extents: [usize; 3],
    ends: Ends,
    pub weights: [f64; 3],
    centre: f64,
}

/// The boundaries of each level.
#[derive(Debug, Clone, Copy)]
struct Ends {
    bounded: [bool; 3],
    /// The ghost site past a Dirichlet boundary has the opposite sign, which adds this to the centre's weight.
    corrections: Option<[f64; 3]>,
}

const PERIODIC: Ends = Ends { bounded: [false; 3], corrections: None };
/// In rows this short, the work around the loop takes longer than the loop. So they get code of their own.
const SHORT_ROW: usize = 8;

/// A slab of a sheet, with the place for its new values.
struct Slab<'a, R> {
    index: usize,
    sites: &'a [f64],
    out: &'a mut [f64],
    rule: R,
}

impl Differences {
    /// The operator `identity`·u + `factor`·Σ c_i ∂_i² u.
    pub fn new(grid: &Grid, identity: f64, factor: f64, diffusivity: [f64; 3]) -> Self {
        let weights = grid.link_weights(diffusivity.map(|c| factor * c));
        let boundaries = grid.levels(|| Boundary::Periodic, |axis| grid.boundary_along(axis));
        let absorbing = boundaries.map(|boundary| boundary == Boundary::Absorbing);
        let corrections = [0, 1, 2].map(|level| if absorbing[level] { -2.0 * weights[level] } else { 0.0 });
        let ends = Ends {
            bounded: boundaries.map(|boundary| boundary != Boundary::Periodic),
            corrections: absorbing.contains(&true).then_some(corrections),
        };
        let centre = identity - 2.0 * weights.iter().sum::<f64>();
        Self { dim: grid.dim(), extents: grid.extents(), ends, weights, centre }
    }

    #[inline(always)]
    pub fn is_periodic(&self) -> bool {
        self.ends.bounded == PERIODIC.bounded
    }

    /// Sets `out` to what a rule makes of the operator on a sheet.
    pub(super) fn apply(&self, sheet: Sheet, out: &mut [f64], rule: impl Rule) {
        match self.dim {
            1 => dispatch!(simd => self.along_chain(simd, sheet, out, rule)),
            2 => dispatch!(simd => self.across_slabs::<2, _>(simd, sheet, out, rule)),
            _ => dispatch!(simd => self.across_slabs::<3, _>(simd, sheet, out, rule)),
        }
    }

    /// The same for a box that [is periodic](Self::is_periodic). Its loops are compiled without any test for a boundary.
    pub(super) fn apply_periodic(&self, sheet: Sheet, out: &mut [f64], rule: impl Rule) {
        let [slabs, _, n] = self.extents;
        match self.dim {
            1 => dispatch!(simd => self.periodic(self.extents).along_chain(simd, sheet, out, rule)),
            2 if n == SHORT_ROW => {
                dispatch!(simd => self.periodic([slabs, 1, SHORT_ROW]).across_slabs::<2, _>(simd, sheet, out, rule))
            }
            2 => dispatch!(simd => self.periodic(self.extents).across_slabs::<2, _>(simd, sheet, out, rule)),
            _ => dispatch!(simd => self.periodic(self.extents).across_slabs::<3, _>(simd, sheet, out, rule)),
        }
    }

    /// A copy of which the compiler knows the boundaries, and any of the `extents` that are constants.
    #[inline(always)]
    fn periodic(&self, extents: [usize; 3]) -> Self {
        Self { ends: PERIODIC, extents, ..*self }
    }

    #[inline(always)]
    fn along_chain<S: Simd>(self, simd: S, sheet: Sheet, out: &mut [f64], rule: impl Rule) {
        let Sheet { first, before, own: u, after } = sheet;
        let (is_first, is_last) = (first == 0, first + u.len() == self.extents[2]);
        let left = if self.ends.bounded[2] && is_first { u[0] } else { before[0] };
        let right = if self.ends.bounded[2] && is_last { u[u.len() - 1] } else { after[0] };
        let row = Row {
            u,
            out: &mut out[..u.len()],
            adjacent: [u; 2],
            outside: [left, right],
            weights: self.weights,
            centre: self.centre,
            corrections: self
                .ends
                .corrections
                .map(|[.., c]| [c * f64::from(is_first), c * f64::from(is_last)]),
            rule: rule.for_part(0, u.len()),
        };
        Rows { lower: row, upper: None, outer: [u; 2] }.apply::<1, false, S>(simd);
    }

    #[inline(always)]
    fn across_slabs<const DIM: usize, S: Simd>(
        self,
        simd: S,
        sheet: Sheet,
        mut out: &mut [f64],
        rule: impl Rule,
    ) {
        let [slabs, rows, n] = self.extents;
        let len = if DIM == 2 { n } else { rows * n };
        let (mut own, mut index, mut start) = (sheet.own, sheet.first, 0);
        let (is_first, is_last) = (index == 0, (slabs - index) * len == own.len());
        let mut before = if self.ends.bounded[0] && is_first { own } else { sheet.before };
        let after = if self.ends.bounded[0] && is_last { &own[own.len() - len..] } else { sheet.after };
        // Processors with only two lanes are spared the code for pairs.
        while const { Pack::<S>::WIDTH > 2 }
            && n >= Pack::<S>::WIDTH
            && let (Some(pair), Some(out)) = (own.split_off(..2 * len), out.split_off_mut(..2 * len))
        {
            let (pair, out) = (pair.split_at(len), out.split_at_mut(len));
            let lower = Slab { index, sites: pair.0, out: out.0, rule: rule.for_part(start, len) };
            let upper =
                Slab { index: index + 1, sites: pair.1, out: out.1, rule: rule.for_part(start + len, len) };
            let outer = [before, if own.is_empty() { after } else { own }];
            self.on_slabs::<DIM, true, S, _>(simd, lower, Some(upper), outer);
            (before, index, start) = (pair.1, index + 2, start + 2 * len);
        }
        while let (Some(sites), Some(out)) = (own.split_off(..len), out.split_off_mut(..len)) {
            let slab = Slab { index, sites, out, rule: rule.for_part(start, len) };
            let outer = [before, if own.is_empty() { after } else { own }];
            self.on_slabs::<DIM, false, S, _>(simd, slab, None, outer);
            (before, index, start) = (sites, index + 1, start + len);
        }
    }

    /// Takes one slab or a pair, between two others.
    #[inline(always)]
    fn on_slabs<const DIM: usize, const PAIRED: bool, S: Simd, R: Rule>(
        &self,
        simd: S,
        mut lower: Slab<R>,
        mut upper: Option<Slab<R>>,
        [before, after]: [&[f64]; 2],
    ) {
        let [_, rows, n] = self.extents;
        for row in 0..if DIM == 2 { 1 } else { rows } {
            let upper = match &mut upper {
                Some(slab) if PAIRED => Some(self.row::<DIM, R>(slab, row)),
                _ => None,
            };
            let outer = [&before[row * n..][..n], &after[row * n..][..n]];
            Rows { lower: self.row::<DIM, R>(&mut lower, row), upper, outer }.apply::<DIM, PAIRED, S>(simd);
        }
    }

    #[inline(always)]
    fn row<'a, const DIM: usize, R: Rule>(&self, slab: &'a mut Slab<R>, row: usize) -> Row<'a, R> {
        let [_, rows, n] = self.extents;
        let (u, out) = (&slab.sites[row * n..][..n], &mut slab.out[row * n..][..n]);
        let (mut adjacent, mut centre, mut corrections) = ([u; 2], self.centre, None);
        if let Some([across_slabs, across_rows, along]) = self.ends.corrections {
            centre = centre + across_slabs * self.faces(0, slab.index) + across_rows * self.faces(1, row);
            corrections = Some([along; 2]);
        }
        if DIM == 3 {
            let [above_first, below_last] = self.past_ends(1);
            let above = if row == 0 { above_first } else { row - 1 };
            let below = if row + 1 == rows { below_last } else { row + 1 };
            adjacent = [&slab.sites[above * n..][..n], &slab.sites[below * n..][..n]];
        }
        let ([left, right], rule) = (self.past_ends(2), slab.rule.for_part(row * n, n));
        Row {
            u,
            out,
            adjacent,
            outside: [u[left], u[right]],
            weights: self.weights,
            centre,
            corrections,
            rule,
        }
    }

    /// The indices that stand for the neighbours past the two ends of a level.
    #[inline(always)]
    fn past_ends(&self, level: usize) -> [usize; 2] {
        let last = self.extents[level] - 1;
        if self.ends.bounded[level] { [0, last] } else { [last, 0] }
    }

    /// The number of faces of a level that its index `i` touches.
    #[inline(always)]
    fn faces(&self, level: usize, i: usize) -> f64 {
        f64::from(u8::from(i == 0) + u8::from(i + 1 == self.extents[level]))
    }
}
