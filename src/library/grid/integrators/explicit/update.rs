//! One stage of an explicit step on some slabs of one component.

use crate::library::base::random::RandomKey;
use crate::library::grid::operators::{Dirichlet, Kernel, Noise, NoiseWeight, Sheet, Stencil};

/// A component by its number, and for a vector field the factors that [couple](Stencil::couple) it to the others.
pub(super) type Component<'a> = (usize, &'a [f64]);

/// The weights of a corrector include its factor ½, and its output must hold the field at the start of the step.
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
    /// The half of the noise that the previous step deferred, if it did.
    #[inline(always)]
    fn deferred<'a>(&self, normals: &'a [f32]) -> Option<Noise<'a>> {
        let weight = self.noise_weight.scaled_to(self.deferred_weight);
        (self.deferred_weight > 0.0).then_some(Noise { weight, normals })
    }

    /// Adds that half to the sites from `first` on. Only the first of some steps in a row needs a pass for it.
    pub fn add_deferred_noise(
        &self,
        stencil: &Stencil,
        (component, first): (usize, usize),
        normals: &[f32],
        sites: &mut [f64],
    ) {
        if let Some(noise) = self.deferred(normals) {
            stencil.add_noise(first, noise, sites);
            stencil.impose(first, self.dirichlet[0].of(component), sites);
        }
    }

    /// Takes the stage. `normals` are empty if there is no noise, or if the step draws its own. If the `next` stage
    /// is given with its numbers, what this one defers to it is added at once.
    #[inline(always)]
    pub fn apply(
        &self,
        stencil: &Stencil,
        (component, factors): Component,
        (old, normals): (Sheet, &[f32]),
        next: Option<(&Self, &[f32])>,
        new: &mut [f64],
    ) {
        let deferred = next.and_then(|(next, normals)| Some((next.deferred(normals)?, next.dirichlet[0])));
        let (deferred, after) = deferred.unwrap_or((Noise::default(), self.dirichlet[1]));
        let (first, noise) = (old.first * stencil.slab, Noise { weight: self.noise_weight, normals });
        stencil.apply(&self.kernel, self.dirichlet[0].of(component), (old, factors), [noise, deferred], new);
        if let Some(key) = self.own_draws {
            stencil.draw_noise(first, self.noise_weight, (key.for_component(component), self.number), new);
        }
        if !stencil.is_uniform() {
            stencil.impose(first, after.of(component), new);
        }
    }
}
