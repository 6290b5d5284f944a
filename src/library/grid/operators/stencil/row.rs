//! The way of a stencil along a row of sites.
//!
//! Loads limit the speed. So the rows of two slabs are taken together, and each serves the other as a neighbour from
//! a register. Nothing here loops over an array of rows or of vectors: the compiler would then keep them in memory.

use fearless_simd::Simd;

use super::pack::{Neighbourhood, Pack, Rule};

/// A row of sites, or a stretch of a chain, with the place for its new values. All slices have one length.
pub(super) struct Row<'a, R> {
    pub u: &'a [f64],
    pub out: &'a mut [f64],
    /// The rows on either side within its slab.
    pub adjacent: [&'a [f64]; 2],
    /// The values just past its ends.
    pub outside: [f64; 2],
    pub weights: [f64; 3],
    /// The weight of the sites themselves, and what is added to it at the first and at the last.
    pub centre: f64,
    pub corrections: Option<[f64; 2]>,
    pub rule: R,
}

/// A row, perhaps with the same row of the next slab, between those of two `outer` slabs.
pub(super) struct Rows<'a, R> {
    pub lower: Row<'a, R>,
    pub upper: Option<Row<'a, R>>,
    pub outer: [&'a [f64]; 2],
}

/// Whether a pack holds the first site of its row, and whether it holds the last.
type AtEnds = [bool; 2];

impl<R: Rule> Rows<'_, R> {
    /// `PAIRED` says whether there may be an upper row. Two rows must fill a pack.
    #[inline(always)]
    pub fn apply<const DIM: usize, const PAIRED: bool, S: Simd>(mut self, simd: S) {
        let (n, width) = (self.lower.u.len(), Pack::<S>::WIDTH);
        if !PAIRED && n < width {
            for x in 0..n {
                let pack = Pack::single(simd, x);
                self.update::<DIM, false, S>(pack, [x == 0, x + 1 == n], self.previous(pack));
            }
            return;
        }
        let (first, last) = (Pack::full(simd, 0), Pack::full(simd, n - width));
        // The last pack may overlap the one before it, so its output is read before anything is stored.
        let previous = self.previous(last);
        if n == width {
            return self.update::<DIM, PAIRED, S>(last, [true; 2], previous);
        }
        self.update::<DIM, PAIRED, S>(first, [true, false], self.previous(first));
        let mut x = width;
        while x + width < n {
            let pack = Pack::full(simd, x);
            self.update::<DIM, PAIRED, S>(pack, [false; 2], self.previous(pack));
            x += width;
        }
        self.update::<DIM, PAIRED, S>(last, [false, true], previous);
    }

    /// What the two outputs hold.
    #[inline(always)]
    fn previous<S: Simd>(&self, pack: Pack<S>) -> [S::f64s; 2] {
        [pack.load(self.lower.out), pack.load(self.upper.as_ref().unwrap_or(&self.lower).out)]
    }

    #[inline(always)]
    fn update<const DIM: usize, const PAIRED: bool, S: Simd>(
        &mut self,
        pack: Pack<S>,
        ends: AtEnds,
        previous: [S::f64s; 2],
    ) {
        let (before, own, after) =
            (pack.load(self.outer[0]), pack.load(self.lower.u), pack.load(self.outer[1]));
        if PAIRED && let Some(upper) = &mut self.upper {
            let next = pack.load(upper.u);
            let lower_values = self.lower.at::<DIM, S>(pack, ends, [before, own, next], previous[0]);
            pack.store(upper.at::<DIM, S>(pack, ends, [own, next, after], previous[1]), upper.out);
            pack.store(lower_values, self.lower.out);
        } else {
            pack.store(
                self.lower.at::<DIM, S>(pack, ends, [before, own, after], previous[0]),
                self.lower.out,
            );
        }
    }
}

impl<R: Rule> Row<'_, R> {
    /// The new values of a pack, from its own and those of the slabs on either side.
    #[inline(always)]
    fn at<const DIM: usize, S: Simd>(
        &self,
        pack: Pack<S>,
        [is_first, is_last]: AtEnds,
        [before, own, after]: [S::f64s; 3],
        previous: S::f64s,
    ) -> S::f64s {
        let left = if is_first { pack.prepend(self.outside[0], own) } else { pack.moved(-1).load(self.u) };
        let right = if is_last { pack.append(own, self.outside[1]) } else { pack.moved(1).load(self.u) };
        let mut centre = pack.splat(self.centre);
        if is_first && let Some([correction, _]) = self.corrections {
            centre += pack.prepend(correction, pack.splat(0.0));
        }
        if is_last && let Some([_, correction]) = self.corrections {
            centre += pack.append(pack.splat(0.0), correction);
        }
        let adjacent = if DIM == 3 { pack.load(self.adjacent[0]) + pack.load(self.adjacent[1]) } else { own };
        let sums = [before + after, adjacent, left + right];
        self.rule.at(pack, Neighbourhood::<S, DIM> { own, centre, sums, weights: self.weights }, previous)
    }
}
