//! The autocorrelation and the persistence of a field, relative to an earlier time: the waiting time.

use rayon::prelude::*;

use crate::library::base::checkpoint::{CheckpointStream, Share};
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::{Census, Grid};

/// The field at a waiting time, and a bit for each site that has kept its sign ever since. A vector keeps
/// its sign while it stays within a right angle of what it was.
pub(crate) struct TwoTimeReference {
    grid: Grid,
    field: Buffer,
    /// The bits, padded to whole 64-bit words for each granule (block of sites).
    persistent: Buffer,
}

fn words(grid: &Grid, sites: usize) -> usize {
    sites / grid.granule() * grid.granule().div_ceil(64) + (sites % grid.granule()).div_ceil(64)
}

/// A bit for each of up to 64 sites, the first one highest.
#[inline(always)]
fn same_signs(now: Components, then: Components) -> u64 {
    let append = |word: u64, same: bool| word << 1 | u64::from(same);
    if now.count() == 1 {
        let same = |(now, then): (&f64, &f64)| now.partial_cmp(&0.0) == then.partial_cmp(&0.0);
        return now.get(0).iter().zip(then.get(0)).map(same).fold(0, append);
    }
    let [mut products, mut squares, mut earlier] = [[0.0; 64]; 3];
    now.products(then, &mut products);
    now.products(now, &mut squares);
    then.products(then, &mut earlier);
    (0..now.sites()).map(|i| products[i] > 0.0 || squares[i] + earlier[i] == 0.0).fold(0, append)
}

impl TwoTimeReference {
    /// Its memory for so many components, in arrays over the sites.
    pub fn copies(components: usize) -> f64 {
        components as f64 + 1.0 / 64.0
    }

    /// A blank one, to be filled by [`remember`](Self::remember) or from a checkpoint.
    pub fn new(grid: &Grid, components: usize) -> Result<Self> {
        let sites = grid.own_sites().len();
        Ok(Self {
            grid: grid.clone(),
            field: Buffer::zeros(components * sites)?,
            persistent: Buffer::zeros(words(grid, sites))?,
        })
    }

    pub fn remember(&mut self, field: &[f64]) {
        self.field.copy_from_slice(field);
        bytemuck::cast_slice_mut(&mut self.persistent).fill(u64::MAX);
    }

    /// The autocorrelation ⟨m(t) m(s)⟩ and the persistence, with the field as it is now. They are means
    /// over the domain, if there is one.
    pub fn compare(&mut self, field: &[f64], domain: Option<Census>) -> [f64; 2] {
        let len = self.grid.granule();
        let persistent =
            bytemuck::cast_slice_mut::<f64, u64>(&mut self.persistent).par_chunks_mut(len.div_ceil(64));
        let task = |((now, then), persistent): ((Components, Components), &mut [u64])| {
            vectorize!({
                for (start, word) in (0..now.sites()).step_by(64).zip(&mut *persistent) {
                    let sites = start..now.sites().min(start + 64);
                    *word &= same_signs(now.part(sites.clone()), then.part(sites));
                }
                let count: u32 = persistent.iter().map(|word| word.count_ones()).sum();
                let mut products = 0.0;
                for component in 0..now.count() {
                    products += reduce::products(now.get(component), then.get(component));
                }
                [products, count.into()]
            })
        };
        let [now, then] = [field, &self.field].map(|values| self.grid.components(values).par_chunks(len));
        let parts: Vec<_> = now.zip(then).zip(persistent).map(task).collect();
        let ([products, kept], all) = (self.grid.processes.sum(&parts), self.grid.sites() as f64);
        let sites = domain.map_or(all, |census| census.sites);
        // The sites outside stay 0, and so have kept their sign.
        [products / sites, (kept - (all - sites)) / sites]
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        let grid = &self.grid;
        grid.transfer_sites(stream, &mut self.field);
        let before = words(grid, grid.own_sites().start);
        let share = Share { before, after: words(grid, grid.sites()) - before - self.persistent.len() };
        stream.array(&grid.processes, share, [&mut *self.persistent].into_iter());
    }
}
