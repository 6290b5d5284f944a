//! A kernel in an inhomogeneous medium. None of this is inlined, so that it costs a small uniform box nothing.

use super::{Dirichlet, Kernel, Stencil};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{Sheet, SiteArrays};
use crate::library::grid::problem::with_terms;

impl Stencil {
    #[inline(never)]
    pub(super) fn apply_in_medium(
        &self,
        arrays: &SiteArrays,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        old: Sheet,
        new: &mut [f64],
    ) {
        if arrays.has_links() {
            start_with_local_term(kernel, old.own, new)
        } else {
            kernel.apply_uniform(old, Default::default(), new)
        }
        arrays.local_terms(old.first * self.slab).add(kernel.factors[1], old.own, new);
        self.add_irregular_links(arrays, kernel, dirichlet, old, new);
    }

    /// Adds what the uniform stencil leaves out: links with weights of their own, faces, and the cut links of a sphere.
    #[inline(never)]
    pub(super) fn add_irregular_links(
        &self,
        arrays: &SiteArrays,
        kernel: &Kernel,
        dirichlet: Dirichlet,
        old: Sheet,
        new: &mut [f64],
    ) {
        let (first, b) = (old.first * self.slab, kernel.factors[1]);
        let weights = kernel.diffusivity.map(|c| b * c / self.grid.spacing().powi(2));
        if arrays.has_links() {
            arrays.add_diffusion(weights, first, [old.before, old.own, old.after], new);
        }
        let (driven, component) = dirichlet.component().map_or((0.0, 0), |component| (1.0, component));
        arrays.face_rates(
            kernel.diffusivity,
            (component, first..first + new.len()),
            |site, [leak, drive]| {
                new[site - first] += b * (driven * drive - leak * old.own[site - first]);
            },
        );
        let inward = |site: usize| arrays.inward_links(weights, true, site);
        self.held.add_cuts(first, inward, dirichlet.in_sphere(), old.own, new);
    }
}

/// Sets `new` to a·u + b·g(u).
fn start_with_local_term(kernel: &Kernel, old: &[f64], new: &mut [f64]) {
    let (a, reaction) = (kernel.factors[0], &kernel.reaction);
    vectorize!(match kernel.cubic {
        Some([linear, cubic]) =>
            kernel.assign(old.iter().map(|&u| a * u + (u * cubic * u + linear) * u), new),
        None => with_terms!(reaction, N => {
            let g = reaction.unrolled::<N>();
            kernel.assign(old.iter().map(|&u| a * u + g(u)), new);
        }),
    });
}
