//! Explicit steps on a box that is taken as a whole, back and forth between the field and a copy.
//!
//! This serves boxes that stay in the cache, and those that cannot be cut into bands.

use std::ops::Range;

use super::update::Update;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BLOCK, Normals};
use crate::library::grid::operators::{Halo, Sheet, Stencil};
use crate::library::grid::problem::Grid;

/// About the sites for which normal numbers are made at once.
pub(crate) const BATCH: usize = 1024;

pub(super) struct WholeBox {
    /// This process's sites.
    sites: Range<usize>,
    /// The field after an Euler step, and after Heun's corrector.
    stepped: Buffer,
    corrected: Buffer,
    /// The normal numbers of some steps, in single precision.
    noise: Buffer,
    /// Only if other processes share the box.
    halo: Option<Halo>,
}

/// The blocks of normal numbers that cover some sites.
fn blocks(sites: &Range<usize>) -> Range<usize> {
    sites.start / BLOCK..sites.end.div_ceil(BLOCK)
}

/// A process's field, with the slabs on either side of it.
#[inline]
fn surrounded<'a>(halo: &'a mut Option<Halo>, own: &'a [f64], slab: usize) -> Sheet<'a> {
    let Some(halo) = halo else {
        return Sheet { first: 0, before: &own[own.len() - slab..], own, after: own };
    };
    halo.refresh(own);
    halo.sheet(own, 0, own.len())
}

impl WholeBox {
    /// For steps of so many stages. `noisy` says whether they are handed normal numbers.
    pub fn new(grid: &Grid, stages: usize, noisy: bool) -> Result<Self> {
        let sites = grid.own_sites();
        Ok(Self {
            stepped: Buffer::zeros(sites.len())?,
            corrected: Buffer::zeros((stages - 1) * sites.len())?,
            noise: Buffer::zeros(if noisy { (blocks(&sites).len() * BLOCK).max(BATCH) / 2 } else { 0 })?,
            halo: (grid.processes.count > 1).then(|| Halo::new(grid)).transpose()?,
            sites,
        })
    }

    /// Repeats the `stages` of one step, up to the step number `end`.
    pub fn repeat(
        &mut self,
        stencil: &Stencil,
        normals: Normals,
        stages: &mut [Update],
        end: u64,
        field: &mut Buffer,
    ) {
        let noise = bytemuck::cast_slice_mut::<f64, f32>(&mut self.noise);
        let (blocks, offset) = (blocks(&self.sites), Normals::offset(self.sites.start));
        let stride = blocks.len() * BLOCK;
        let [euler, corrector @ ..] = stages else { return };
        while euler.number < end {
            let mut steps = (end - euler.number) as usize;
            if !noise.is_empty() {
                steps = steps.min(noise.len() / stride);
                normals.fill_steps(euler.number, blocks.clone(), &mut noise[..steps * stride]);
            }
            for step in 0..steps {
                let normals = noise.get(step * stride + offset..).unwrap_or_default();
                euler.add_deferred_noise(stencil, self.sites.start, normals, field);
                let old = surrounded(&mut self.halo, field, stencil.slab);
                euler.apply(stencil, old, normals, &mut self.stepped);
                if let [corrector] = corrector {
                    let predicted = surrounded(&mut self.halo, &self.stepped, stencil.slab);
                    corrector.correct(stencil, predicted, field, normals, &mut self.corrected);
                    std::mem::swap(field, &mut self.corrected);
                } else {
                    std::mem::swap(field, &mut self.stepped);
                }
                euler.number += 1;
            }
        }
    }
}
