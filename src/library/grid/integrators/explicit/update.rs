//! One stage of an explicit step on some slabs of one component.

use crate::library::base::random::RandomKey;
use crate::library::grid::operators::{Dirichlet, Kernel, NoiseWeight, Sheet, Stencil};

/// A component by its number, and for a vector field the factors that [couple](Stencil::couple) it to the others.
pub(super) type Component<'a> = (usize, &'a [f64]);

/// The weights of a corrector include its factor ½.
#[derive(Clone, Copy)]
pub(super) struct Update {
    pub kernel: Kernel,
    /// The weight of the step's normal numbers, and the one that the step before deferred.
    pub noise_weight: NoiseWeight,
    pub deferred_weight: f64,
    /// Before the stage and after it.
    pub dirichlet: [Dirichlet; 2],
    pub number: u64,
    /// Euler's scheme draws its normal numbers row by row. The other schemes are handed theirs.
    pub own_draws: Option<RandomKey>,
}

impl Update {
    /// Adds the half of the noise that the previous step deferred, to the sites from `first` on.
    pub fn add_deferred_noise(
        &self,
        stencil: &Stencil,
        (component, first): (usize, usize),
        normals: &[f32],
        sites: &mut [f64],
    ) {
        if self.deferred_weight > 0.0 {
            let weight = self.noise_weight.scaled_to(self.deferred_weight);
            stencil.add_noise(first, weight, normals, self.dirichlet[0].of(component), sites);
        }
    }

    /// An Euler step. `normals` are empty if there is no noise, or if the step draws its own.
    pub fn apply(
        &self,
        stencil: &Stencil,
        (component, factors): Component,
        old: Sheet,
        normals: &[f32],
        new: &mut [f64],
    ) {
        stencil.apply(&self.kernel, self.dirichlet[0].of(component), old, factors, new);
        let first = old.first * stencil.slab;
        if let Some(key) = self.own_draws {
            stencil.draw_noise(first, self.noise_weight, (key.for_component(component), self.number), new);
        }
        stencil.add_noise(first, self.noise_weight, normals, self.dirichlet[1].of(component), new);
    }

    /// Heun's corrector, from the `predicted` field and the one at the `start` of the step.
    pub fn correct(
        &self,
        stencil: &Stencil,
        (component, factors): Component,
        (predicted, start): (Sheet, &[f64]),
        normals: &[f32],
        new: &mut [f64],
    ) {
        stencil.apply(&self.kernel, self.dirichlet[0].of(component), predicted, factors, new);
        let (first, after) = (predicted.first * stencil.slab, self.dirichlet[1].of(component));
        stencil.add_with_noise(first, (0.5, start), (self.noise_weight, normals), after, new);
    }
}
