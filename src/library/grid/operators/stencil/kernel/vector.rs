//! A kernel for a vector field. One pass finds the factor φ(|m|²) that couples the components, and the stencil of
//! each then takes that from the cache.

use super::rules::Coupled;
use super::{Dirichlet, Kernel, Noise, Stencil};
use crate::library::base::components::Components;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Sheet, VectorTerm};

/// Room for the factors of so many sites. A scalar field needs none.
pub(crate) fn room_for_factors(components: usize, sites: usize) -> Result<Buffer> {
    Buffer::staggered(if components > 1 { sites } else { 0 }, 5)
}

impl Stencil {
    /// Does some work with the local term of a kernel, from a site on.
    pub(in crate::library::grid::operators) fn with_vector_term<R>(
        &self,
        kernel: &Kernel,
        first: usize,
        work: impl FnOnce(VectorTerm) -> R,
    ) -> R {
        let varying = self.arrays.get(kernel.arrays).map(|arrays| arrays.local_terms(first).by_power());
        work(VectorTerm::new(&kernel.reaction, kernel.factors[1], varying.as_ref()))
    }

    /// Finds the `factors` with which a kernel is [applied](Self::apply) to each component.
    #[inline(never)]
    pub fn couple(&self, kernel: &Kernel, first: usize, old: Components, factors: &mut [f64]) {
        self.with_vector_term(kernel, first, |term| term.factors(old, factors));
    }

    #[inline(never)]
    pub(super) fn apply_to_component(
        &self,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        (old, factors): (Sheet, &[f64]),
        noise: [Noise; 2],
        new: &mut [f64],
    ) {
        let ([a, b], is_first) = (kernel.factors, dirichlet.component() == Some(0));
        let source = if is_first { kernel.reaction.source() } else { 0.0 };
        let arrays = self.arrays.get(kernel.arrays);
        if arrays.is_some_and(|arrays| arrays.has_links()) {
            let terms = old.own.iter().zip(factors).map(|(u, factor)| (a + factor) * u + source);
            vectorize!(kernel.assign(terms, new));
        } else {
            kernel.apply_common(Coupled { factors, source }, old, noise, new);
        }
        let Some(arrays) = arrays else { return self.add_cut_links(kernel, dirichlet, old, new) };
        if let Some(sources) = arrays.local_terms(old.first * self.slab).by_power()[0].filter(|_| is_first) {
            vectorize!(new.iter_mut().zip(sources).for_each(|(new, h)| *new += b * h));
        }
        self.add_irregular_links(arrays, kernel, dirichlet, old, new);
    }
}
