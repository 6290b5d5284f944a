//! Explicit steps on a box that is taken as a whole, back and forth between the field and a copy.
//!
//! This serves boxes that stay in the cache, and those that cannot be cut into bands.

use std::ops::Range;

use super::batches::NoiseBatches;
use super::update::Update;
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::Normals;
use crate::library::grid::operators::{Halo, Sheet, Stencil, room_for_factors};
use crate::library::grid::problem::Grid;

pub(super) struct WholeBox {
    /// This process's sites.
    sites: Range<usize>,
    /// The field after an Euler step.
    stepped: Buffer,
    factors: Buffer,
    noise: NoiseBatches,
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
        Ok(Self {
            stepped: Buffer::zeros(components * sites.len())?,
            factors: room_for_factors(components, sites.len())?,
            noise: NoiseBatches::new(sites.clone(), components, noisy)?,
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
        let (first, len, count) = (self.sites.start, self.sites.len(), normals.len());
        let (noise, of) = (&mut self.noise, |component: usize| component * len..(component + 1) * len);
        let factors = if count > 1 { &mut *self.factors } else { &mut [] };
        let couple = |stage: &Update, old: &[f64], factors: &mut [f64]| {
            if count > 1 {
                stencil.couple(&stage.kernel, first, Components::new(old, count), factors);
            }
        };
        let (mut old, mut new, mut slot) = (&mut **field, &mut *self.stepped, 0);
        let ends_in_second_array = corrector.is_empty() && (end - euler.number) % 2 == 1;
        noise.draw(normals, euler.number..end, slot);
        for c in 0..count {
            euler.add_deferred_noise(stencil, (c, first), noise.get(c, slot), &mut old[of(c)]);
        }
        while euler.number < end {
            let next_slot = (euler.number + 1 < end).then(|| noise.slot_after(slot));
            if let Some(slot) = next_slot {
                noise.draw(normals, euler.number + 1..end, slot);
            }
            couple(euler, old, factors);
            for c in 0..count {
                let sheet = surrounded(&mut self.halo, &old[of(c)], stencil.slab);
                let next = next_slot.map(|slot| (&*euler, noise.get(c, slot)));
                euler.apply(stencil, (c, factors), (sheet, noise.get(c, slot)), next, &mut new[of(c)]);
            }
            if let [corrector] = corrector {
                couple(corrector, new, factors);
                for c in 0..count {
                    let predicted = surrounded(&mut self.halo, &new[of(c)], stencil.slab);
                    corrector.apply(
                        stencil,
                        (c, factors),
                        (predicted, noise.get(c, slot)),
                        None,
                        &mut old[of(c)],
                    );
                }
            } else {
                std::mem::swap(&mut old, &mut new);
            }
            (euler.number, slot) = (euler.number + 1, next_slot.unwrap_or(0));
        }
        if ends_in_second_array {
            std::mem::swap(field, &mut self.stepped);
        }
    }
}
