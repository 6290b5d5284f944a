//! Explicit steps on a box that is taken as a whole, back and forth between the field and a copy.
//!
//! This serves boxes that stay in the cache, and those that cannot be cut into bands.

use std::ops::Range;

use super::update::Update;
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BLOCK, Normals};
use crate::library::grid::operators::{Halo, Sheet, Stencil, room_for_factors};
use crate::library::grid::problem::Grid;

/// About the sites for which normal numbers are made at once.
pub(crate) const BATCH: usize = 1024;

pub(super) struct WholeBox {
    /// This process's sites.
    sites: Range<usize>,
    /// The field after an Euler step, and after Heun's corrector.
    stepped: Buffer,
    corrected: Buffer,
    factors: Buffer,
    /// The normal numbers of some steps in single precision, and their number for each component.
    noise: Buffer,
    room: usize,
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
    pub fn new(grid: &Grid, components: usize, stages: usize, noisy: bool) -> Result<Self> {
        let sites = grid.own_sites();
        let room = if noisy { (blocks(&sites).len() * BLOCK).max(BATCH) } else { 0 };
        Ok(Self {
            stepped: Buffer::zeros(components * sites.len())?,
            corrected: Buffer::zeros((stages - 1) * components * sites.len())?,
            factors: room_for_factors(components, sites.len())?,
            noise: Buffer::zeros(components * room / 2)?,
            room,
            halo: (grid.processes.count > 1).then(|| Halo::new(grid)).transpose()?,
            sites,
        })
    }

    /// Repeats the `stages` of one step, up to the step number `end`.
    pub fn repeat(
        &mut self,
        stencil: &Stencil,
        normals: &[Normals],
        stages: &mut [Update],
        end: u64,
        field: &mut Buffer,
    ) {
        // With their number known, the loops over the components cost a tiny scalar field nothing.
        match normals {
            &[only] => self.repeat_on(stencil, &[only], stages, end, field),
            _ => self.repeat_on(stencil, normals, stages, end, field),
        }
    }

    /// There are `normals` for each component.
    #[inline(always)]
    fn repeat_on(
        &mut self,
        stencil: &Stencil,
        normals: &[Normals],
        stages: &mut [Update],
        end: u64,
        field: &mut Buffer,
    ) {
        let noise = bytemuck::cast_slice_mut::<f64, f32>(&mut self.noise);
        let (first, len, count) = (self.sites.start, self.sites.len(), normals.len());
        let (blocks, offset) = (blocks(&self.sites), Normals::offset(first));
        let (stride, of) = (blocks.len() * BLOCK, |component: usize| component * len..(component + 1) * len);
        let factors = if count > 1 { &mut *self.factors } else { &mut [] };
        let couple = |stage: &Update, old: &[f64], factors: &mut [f64]| {
            if count > 1 {
                stencil.couple(&stage.kernel, first, Components::new(old, count), factors);
            }
        };
        let [euler, corrector @ ..] = stages else { return };
        while euler.number < end {
            let mut steps = (end - euler.number) as usize;
            if self.room > 0 {
                steps = steps.min(self.room / stride);
                for (normals, room) in normals.iter().zip(noise.chunks_mut(self.room)) {
                    normals.fill_steps(euler.number, blocks.clone(), &mut room[..steps * stride]);
                }
            }
            for step in 0..steps {
                let normals = |component: usize| {
                    noise.get(component * self.room + step * stride + offset..).unwrap_or_default()
                };
                for c in 0..count {
                    euler.add_deferred_noise(stencil, (c, first), normals(c), &mut field[of(c)]);
                }
                couple(euler, field, factors);
                for c in 0..count {
                    let old = surrounded(&mut self.halo, &field[of(c)], stencil.slab);
                    euler.apply(stencil, (c, factors), old, normals(c), &mut self.stepped[of(c)]);
                }
                if let [corrector] = corrector {
                    couple(corrector, &self.stepped, factors);
                    for c in 0..count {
                        let predicted = surrounded(&mut self.halo, &self.stepped[of(c)], stencil.slab);
                        corrector.correct(
                            stencil,
                            (c, factors),
                            (predicted, &field[of(c)]),
                            normals(c),
                            &mut self.corrected[of(c)],
                        );
                    }
                    std::mem::swap(field, &mut self.corrected);
                } else {
                    std::mem::swap(field, &mut self.stepped);
                }
                euler.number += 1;
            }
        }
    }
}
