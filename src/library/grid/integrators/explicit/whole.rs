//! Explicit steps on a box that is taken as a whole, back and forth between the field and a copy.
//!
//! This serves boxes that stay in the cache, and those that cannot be cut into bands.

use std::ops::Range;

use super::update::Update;
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::{BATCH, BLOCK, Normals, blocks};
use crate::library::grid::operators::{Halo, Sheet, Stencil, room_for_factors};
use crate::library::grid::problem::Grid;

pub(super) struct WholeBox {
    /// This process's sites.
    sites: Range<usize>,
    /// The field after an Euler step.
    stepped: Buffer,
    factors: Buffer,
    /// The normal numbers of two batches of steps in single precision, for one component after the other.
    noise: Buffer,
    /// The steps of a batch, and the numbers of a step. Without noise that is 0.
    batch: usize,
    stride: usize,
    /// Only if other processes share the box.
    halo: Option<Halo>,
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
    /// `noisy` says whether the steps are handed normal numbers.
    pub fn new(grid: &Grid, components: usize, noisy: bool) -> Result<Self> {
        let sites = grid.own_sites();
        let covered = blocks(sites.clone()).len() * BLOCK;
        let (batch, stride) = ((BATCH / 2 / covered).max(1), if noisy { covered } else { 0 });
        Ok(Self {
            stepped: Buffer::zeros(components * sites.len())?,
            factors: room_for_factors(components, sites.len())?,
            noise: Buffer::zeros(components * batch * stride)?,
            batch,
            stride,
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
        let [euler, corrector @ ..] = stages else { return };
        let noise = bytemuck::cast_slice_mut::<f64, f32>(&mut self.noise);
        let (first, len, count) = (self.sites.start, self.sites.len(), normals.len());
        let (batch, stride, blocks) = (self.batch, self.stride, blocks(self.sites.clone()));
        let of = |component: usize| component * len..(component + 1) * len;
        let place = |component: usize, slot: usize| (2 * batch * component + slot) * stride;
        let draw = |noise: &mut [f32], step: u64, slot: usize| {
            let steps = (end - step).min(batch as u64) as usize;
            for (c, normals) in normals.iter().enumerate().filter(|_| stride > 0) {
                normals.fill_steps(step, blocks.clone(), &mut noise[place(c, slot)..place(c, slot + steps)]);
            }
        };
        let numbers = |c: usize, slot: usize| {
            if stride > 0 { place(c, slot) + first % BLOCK..place(c, slot + 1) } else { 0..0 }
        };
        let factors = if count > 1 { &mut *self.factors } else { &mut [] };
        let couple = |stage: &Update, old: &[f64], factors: &mut [f64]| {
            if count > 1 {
                stencil.couple(&stage.kernel, first, Components::new(old, count), factors);
            }
        };
        let (mut old, mut new, mut slot) = (&mut **field, &mut *self.stepped, 0);
        let swaps = if corrector.is_empty() { end - euler.number } else { 0 };
        draw(noise, euler.number, slot);
        for c in 0..count {
            euler.add_deferred_noise(stencil, (c, first), &noise[numbers(c, slot)], &mut old[of(c)]);
        }
        while euler.number < end {
            let (goes_on, next_slot) =
                (euler.number + 1 < end, if slot + 1 < 2 * batch { slot + 1 } else { 0 });
            if goes_on && (next_slot == 0 || next_slot == batch) {
                draw(noise, euler.number + 1, next_slot);
            }
            couple(euler, old, factors);
            for c in 0..count {
                let sheet = surrounded(&mut self.halo, &old[of(c)], stencil.slab);
                let next = goes_on.then_some((&*euler, &noise[numbers(c, next_slot)]));
                euler.apply(stencil, (c, factors), (sheet, &noise[numbers(c, slot)]), next, &mut new[of(c)]);
            }
            if let [corrector] = corrector {
                couple(corrector, new, factors);
                for c in 0..count {
                    let predicted = surrounded(&mut self.halo, &new[of(c)], stencil.slab);
                    corrector.apply(
                        stencil,
                        (c, factors),
                        (predicted, &noise[numbers(c, slot)]),
                        None,
                        &mut old[of(c)],
                    );
                }
            } else {
                std::mem::swap(&mut old, &mut new);
            }
            (euler.number, slot) = (euler.number + 1, next_slot);
        }
        if swaps % 2 == 1 {
            std::mem::swap(field, &mut self.stepped);
        }
    }
}
