//! The connected clusters of a periodic box, from its bonds.
//!
//! Sites that are bonded along a row form a *segment*. Union-find then joins segments, of which
//! there are far fewer than sites.

use crate::library::base::union_find::{flatten, join};
use crate::library::gibbs::Energy;

/// The number of sites whose bonds fit in one 64-bit word.
pub(super) const WORD: usize = 64;
/// About this many sites are sampled to estimate which cluster is the largest.
const VOTERS: usize = 50;

pub(super) struct Labels {
    /// For each axis, a bit for each site: whether it is bonded to the site before it.
    pub bonds: Vec<Vec<u64>>,
    /// A bit for the first site of each row.
    row_starts: Vec<u64>,
    /// The segment of each site, counted from 1, and that of the site before it along some axis.
    segments: Vec<u32>,
    previous: Vec<u32>,
    /// For each segment, an earlier one of its cluster. The first is its own parent, and is the label.
    parents: Vec<u32>,
    /// The number of sampled sites with each label. All are 0 between two searches.
    votes: Vec<u8>,
    count: usize,
}

/// Gives each site the value of the site before it along an axis.
#[inline(always)]
pub(super) fn shift<T: Copy>(energy: &Energy, axis: usize, values: &[T], shifted: &mut [T]) {
    let (sites, stride) = (energy.sites(), energy.stride(axis));
    let ring = stride * energy.shape[axis];
    // One long copy would use an instruction that is very slow on some processors at such offsets.
    for (to, from) in shifted[stride..sites].chunks_mut(256).zip(values[..sites - stride].chunks(256)) {
        to.copy_from_slice(from);
    }
    for (from, to) in values[..sites].chunks_exact(ring).zip(shifted.chunks_exact_mut(ring)) {
        match stride {
            1 => to[0] = from[ring - 1],
            _ => to[..stride].copy_from_slice(&from[ring - stride..]),
        }
    }
}

impl Labels {
    pub fn new(energy: &Energy) -> Self {
        let (sites, dim) = (energy.sites(), energy.shape.len());
        let words = vec![0; sites.div_ceil(WORD)];
        let mut row_starts = words.clone();
        for site in (0..sites).step_by(energy.shape[dim - 1]) {
            row_starts[site / WORD] |= 1 << (site % WORD);
        }
        let [segments, previous] = [(); 2].map(|()| vec![0; sites]);
        let (parents, votes) = (vec![0; sites + 1], vec![0; sites + 1]);
        Self { bonds: vec![words; dim], row_starts, segments, previous, parents, votes, count: 0 }
    }

    /// Labels the clusters of the present bonds.
    #[inline(always)]
    pub fn find(&mut self, energy: &Energy) {
        self.number_segments();
        let parents = &mut self.parents[..=self.count];
        parents.iter_mut().zip(0..).for_each(|(parent, own)| *parent = own);
        for (axis, bonds) in self.bonds.iter().enumerate() {
            shift(energy, axis, &self.segments, &mut self.previous);
            let pairs = self.segments.chunks(WORD).zip(self.previous.chunks(WORD));
            for ((&bonds, &starts), (own, previous)) in bonds.iter().zip(&self.row_starts).zip(pairs) {
                // Along a row, only the bond through the boundary is not in a segment yet.
                let mut bonds = if axis + 1 == self.bonds.len() { bonds & starts } else { bonds };
                while bonds != 0 {
                    let site = bonds.trailing_zeros() as usize;
                    join(parents, own[site], previous[site]);
                    bonds &= bonds - 1;
                }
            }
        }
        flatten(parents);
    }

    /// The most frequent label among some evenly spread sites. It depends on the bonds alone.
    pub fn largest(&mut self) -> usize {
        let voters = self.segments.iter().step_by((self.segments.len() / VOTERS) | 1).take(2 * VOTERS);
        let labels = voters.map(|&segment| self.parents[segment as usize] as usize);
        labels.clone().for_each(|label| self.votes[label] += 1);
        let tallies = labels.map(|label| (std::mem::take(&mut self.votes[label]), label));
        tallies.max().map_or(0, |(_, label)| label)
    }

    #[inline(always)]
    fn number_segments(&mut self) {
        let along_rows = self.bonds[self.bonds.len() - 1].iter().zip(&self.row_starts);
        let mut count = 0;
        for (segments, (bonds, row_starts)) in self.segments.chunks_mut(WORD).zip(along_rows) {
            let mut starts = !bonds | row_starts;
            for segment in segments {
                count += starts as u32 & 1;
                starts >>= 1;
                *segment = count;
            }
        }
        self.count = count as usize;
    }

    /// The label of each segment, which is the number of a segment.
    pub fn of_segments(&self) -> &[u32] {
        &self.parents[..=self.count]
    }

    /// The segment of each site.
    pub fn segments(&self) -> &[u32] {
        &self.segments
    }
}
