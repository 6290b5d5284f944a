//! The [relative mobility](crate::library::grid::operators::conserved) of a conserved field on the sites, and
//! its noise.
//!
//! Both are divergences of currents on the links. A link through a boundary or out of the domain has none.

use rayon::prelude::*;

use super::differences::Differences;
use super::kernel::{NoiseWeight, Stencil};
use super::pack::Plain;
use super::sheet::Halo;
use crate::library::base::error::Result;
use crate::library::base::normals::{BATCH, Normals};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Laplacian, SiteArrays};
use crate::library::grid::problem::Grid;

pub(crate) struct SiteMobility {
    grid: Grid,
    /// Σ (u_i − u_j) over the neighbours. Its weights are whole numbers, so round-off has no bias.
    differences: Differences,
    /// The factor that makes K of that.
    weight: f64,
    halo: Halo,
}

impl SiteMobility {
    pub fn new(grid: &Grid) -> Result<Self> {
        let cell = grid.spacing().powi(2);
        Ok(Self {
            grid: grid.clone(),
            differences: Differences::new(&grid.closed(), 0.0, -1.0, [cell; 3]),
            weight: 1.0 / (cell * Laplacian::Differences.greatest_eigenvalue(grid)),
            halo: Halo::new(grid)?,
        })
    }

    /// Sets `out` to K·`potential`, and calls `finish(start, a part of that)` while the part is in the cache.
    pub fn apply(
        &mut self,
        stencil: &Stencil,
        potential: &[f64],
        out: &mut [f64],
        finish: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        self.halo.refresh(potential);
        let (len, weight) = (self.grid.granule(), self.weight);
        let arrays = stencil.arrays.first().filter(|arrays| arrays.has_closed_links());
        out.par_chunks_mut(len).enumerate().for_each(|(i, rates)| {
            let sheet = self.halo.sheet(potential, i * len, rates.len());
            match arrays {
                Some(arrays) => {
                    arrays.sum_outflows(
                        sheet.first * stencil.slab,
                        [sheet.before, sheet.own, sheet.after],
                        rates,
                    );
                }
                None => self.differences.apply(sheet, rates, Plain::<false>),
            }
            vectorize!(rates.iter_mut().for_each(|rate| *rate *= weight));
            finish(i * len, rates);
        });
    }

    /// Sets `noise` to the divergence of a step's random currents, whose covariance is K. The weight tells the
    /// time of a Γ that varies, and `currents` is scratch space.
    pub fn draw_noise(
        &mut self,
        (stencil, weight): (&Stencil, NoiseWeight),
        (normals, step): (Normals, u64),
        currents: &mut [f64],
        noise: &mut [f64],
    ) {
        let (grid, len, arrays) = (&self.grid, self.grid.granule(), stencil.arrays_of(weight));
        let granules = currents.par_chunks_mut(len).zip(noise.par_chunks_mut(len)).enumerate();
        granules.for_each(|(i, (currents, noise))| {
            noise.fill(0.0);
            for axis in (0..grid.dim()).rev() {
                let first = grid.own_sites().start + i * len;
                self.draw_currents(arrays, (normals, 3 * step + axis as u64), axis, first, currents);
                if axis > 0 {
                    let (stride, block) = (grid.stride(axis), grid.stride(axis - 1));
                    vectorize!(
                        for (currents, noise) in currents.chunks(block).zip(noise.chunks_mut(block)) {
                            add_divergence(&currents[block - stride..], currents, noise);
                        }
                    );
                }
            }
        });
        // The currents along the first axis also enter the next granule.
        self.halo.refresh(currents);
        noise.par_chunks_mut(len).enumerate().for_each(|(i, noise)| {
            let sheet = self.halo.sheet(currents, i * len, noise.len());
            vectorize!(add_divergence(sheet.before, sheet.own, noise));
        });
    }

    /// The random currents from each of some whole slabs' sites to the next along an axis.
    fn draw_currents(
        &self,
        arrays: Option<&SiteArrays>,
        (normals, counter): (Normals, u64),
        axis: usize,
        first: usize,
        currents: &mut [f64],
    ) {
        let (mut room, amplitude) = ([0.0; BATCH], self.weight.sqrt());
        for (first, currents) in (first..).step_by(BATCH).zip(currents.chunks_mut(BATCH)) {
            normals.fill(counter, first, &mut room[..currents.len()]);
            let pairs = currents.iter_mut().zip(&room);
            vectorize!(pairs.for_each(|(current, &normal)| *current = amplitude * f64::from(normal)));
        }
        if !self.grid.wraps(axis) {
            for (run, _) in self.grid.end_layer(axis, true, first..first + currents.len()) {
                currents[run.start - first..run.end - first].fill(0.0);
            }
        }
        arrays.inspect(|arrays| arrays.weigh_currents(axis, first, currents));
    }
}

/// Adds what flows into each of some layers, less what flows on to the next. The `entering` currents lead to the first.
#[inline(always)]
fn add_divergence(entering: &[f64], currents: &[f64], out: &mut [f64]) {
    let (head, tail) = out.split_at_mut(entering.len());
    let sides = [(head, entering, currents), (tail, currents, &currents[entering.len()..])];
    for (out, inflows, outflows) in sides {
        out.iter_mut()
            .zip(inflows)
            .zip(outflows)
            .for_each(|((sum, inflow), outflow)| *sum += inflow - outflow);
    }
}
