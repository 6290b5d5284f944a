//! Explicit steps of a conserved field. A stage takes two passes: one for the chemical potential, and one for the
//! divergence of its currents.

use rayon::prelude::*;

use super::update::Update;
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::normals::Normals;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Discretization, Halo, NoiseWeight, SiteMobility, Stencil, room_for_factors,
};

pub(super) struct Currents {
    mobility: SiteMobility,
    halo: Halo,
    /// That of one component, and what couples it to the others.
    potential: Buffer,
    factors: Buffer,
    /// The field after an Euler step, and after Heun's corrector.
    stepped: Buffer,
    corrected: Buffer,
    /// The divergence of a step's random currents. It is empty without noise.
    noise: Buffer,
    /// Whether each stage has a Γ of its own at each site.
    has_changing_noise: bool,
}

impl Currents {
    /// For steps of so many stages.
    pub fn new(space: &Discretization, stages: usize) -> Result<Self> {
        let (grid, len) = (space.grid(), space.system.own_len());
        Ok(Self {
            mobility: SiteMobility::new(grid)?,
            halo: Halo::new(grid)?,
            potential: Buffer::staggered(grid.own_sites().len(), 1)?,
            factors: room_for_factors(space.system.components, grid.own_sites().len())?,
            stepped: Buffer::staggered(len, 2)?,
            corrected: Buffer::staggered((stages - 1) * len, 3)?,
            noise: Buffer::staggered(usize::from(space.is_noisy()) * len, 4)?,
            has_changing_noise: space.system.has_changing_noise(),
        })
    }

    /// The numbers that it holds.
    pub fn workspace(space: &Discretization, stages: usize) -> usize {
        (stages + usize::from(space.is_noisy())) * space.system.own_len()
            + space.system.components.min(2) * space.grid().own_sites().len()
            + 4 * space.grid().slab()
    }

    /// Repeats the `stages` of one step, up to the step number `end`. Their kernels have no identity.
    pub fn repeat(
        &mut self,
        stencil: &Stencil,
        normals: &[Normals],
        stages: &[Update],
        end: u64,
        field: &mut Buffer,
    ) {
        let [euler, corrector @ ..] = stages else { return };
        for step in euler.number..end {
            self.draw_noise(stencil, euler.noise_weight, (normals, step));
            if euler.deferred_weight > 0.0 {
                self.add_noise(euler.deferred_weight, field);
            }
            let mut new = std::mem::take(&mut self.stepped);
            self.stage(stencil, euler, [field, field], &mut new);
            if let [corrector] = corrector {
                if self.has_changing_noise {
                    self.draw_noise(stencil, corrector.noise_weight, (normals, step));
                }
                let mut corrected = std::mem::take(&mut self.corrected);
                self.stage(stencil, corrector, [&new, field], &mut corrected);
                self.corrected = std::mem::replace(&mut new, corrected);
            }
            self.stepped = std::mem::replace(field, new);
        }
    }

    /// Draws the noise of a step, for a Γ at the time of a `weight`.
    pub fn draw_noise(&mut self, stencil: &Stencil, weight: NoiseWeight, (normals, step): (&[Normals], u64)) {
        let sites = stencil.grid.own_sites().len();
        for (&normals, noise) in normals.iter().zip(self.noise.chunks_mut(sites)) {
            self.mobility.draw_noise((stencil, weight), (normals, step), &mut self.potential, noise);
        }
    }

    /// Adds a multiple of the noise that was drawn last.
    pub fn add_noise(&self, weight: f64, field: &mut [f64]) {
        vectorize!(field.iter_mut().zip(&*self.noise).for_each(|(m, noise)| *m += weight * noise));
    }

    /// Sets `new` to the mean of the `old` field and the one at the `start` of the step, plus the currents of the
    /// first, and the noise.
    fn stage(&mut self, stencil: &Stencil, update: &Update, [old, start]: [&[f64]; 2], new: &mut [f64]) {
        let (sites, len, weight) =
            (stencil.grid.own_sites().len(), stencil.grid.granule(), update.noise_weight.scale);
        if stencil.components > 1 {
            let (first, old) = (stencil.grid.own_sites().start, Components::new(old, stencil.components));
            let granules = old.par_chunks(len).zip(self.factors.par_chunks_mut(len)).enumerate();
            granules.for_each(|(i, (old, factors))| {
                stencil.couple(&update.kernel, first + i * len, old, factors)
            });
        }
        for (component, new) in new.chunks_mut(sites).enumerate() {
            let [old, start] = [old, start].map(|field| &field[component * sites..][..sites]);
            let noise = self.noise.get(component * sites..).unwrap_or_default();
            self.halo.refresh(old);
            self.potential.par_chunks_mut(len).enumerate().for_each(|(i, potential)| {
                let sheet = self.halo.sheet(old, i * len, potential.len());
                let factors = self.factors.get(i * len..).unwrap_or_default();
                stencil.apply_potential(
                    &update.kernel,
                    update.dirichlet[0].of(component),
                    sheet,
                    factors,
                    potential,
                );
            });
            self.mobility.apply(stencil, &self.potential, new, |first, new| {
                let (noise, bases) =
                    (noise.get(first..).unwrap_or_default(), old[first..].iter().zip(&start[first..]));
                vectorize!({
                    new.iter_mut().zip(noise).for_each(|(change, noise)| *change += weight * noise);
                    new.iter_mut()
                        .zip(bases)
                        .for_each(|(change, (old, start))| *change += 0.5 * (old + start));
                });
            });
        }
    }
}
