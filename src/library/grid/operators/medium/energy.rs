//! What an inhomogeneity adds to the free energy.
//!
//! With a factor w outside the Laplacian, the equation descends the gradient energy plus Σ V_i/w_i. Times
//! the mean of w, that is the usual free energy where w is uniform.

use rayon::prelude::*;

use super::arrays::{Along, SiteArrays, Slot};
use crate::library::base::components::Components;
use crate::library::grid::operators::VectorTerm;
use crate::library::grid::problem::{HeldSites, Reaction};

impl SiteArrays {
    /// The sum over the sites, of which this process has the `field`. It includes the gradient energy if the
    /// links have weights of their own. There is none if the factors w differ from axis to axis.
    pub fn energy(&self, diffusivity: [f64; 3], sphere: &HeldSites, field: Components) -> Option<f64> {
        let is_defined = self.inhomogeneity.local.as_ref().is_none_or(|local| local.is_isotropic);
        let of_component = |component: usize| self.component_energy(diffusivity, sphere, field, component);
        is_defined.then(|| (0..field.count()).map(of_component).sum())
    }

    /// The potential of the varying terms at some sites.
    fn potential(&self, first: usize, sites: Components, out: &mut [f64]) {
        match sites.count() {
            1 => self.local_terms(first).add_potential(sites.get(0), out),
            _ => VectorTerm::new(&Reaction::new(&[]), 1.0, Some(&self.local_terms(first).by_power()))
                .potential(sites, out),
        }
    }

    /// What the faces and the links add for one component. The first also gets the potential of all.
    fn component_energy(
        &self,
        diffusivity: [f64; 3],
        sphere: &HeldSites,
        all: Components,
        component: usize,
    ) -> f64 {
        let (grid, own, field) = (&self.grid, self.grid.own_sites(), all.get(component));
        let weights = diffusivity.map(|c| c / grid.spacing().powi(2));
        let (mut before, mut after) = (vec![0.0; grid.slab()], vec![0.0; grid.slab()]);
        grid.halos(field, &mut before, &mut after);
        let value = |site: usize| match own.contains(&site) {
            true => field[site - own.start],
            false => after[site % grid.slab()],
        };
        let task = |(i, sites): (usize, Components)| {
            let (first, values) = (own.start + i * grid.granule(), sites.get(component));
            let mut local = vec![0.0; values.len()];
            if component == 0 {
                self.potential(first, sites, &mut local);
            }
            self.visit_faces(diffusivity, (component, first..first + values.len()), |site, surface| {
                local[site - first] += surface.energy(grid.spacing(), values[site - first]);
            });
            let factors = self.get_from(Slot::Factor(0), first).map_or(&[][..], |all| &all[..values.len()]);
            (first..)
                .zip(&mut local[..factors.len()])
                .for_each(|(site, energy)| *energy *= self.symmetrizer(site));
            let mut energy: f64 = local.iter().sum();
            for (axis, weight) in weights.iter().enumerate().take(grid.dim()) {
                let (along, links) =
                    (Along::new(grid, axis), self.get_from(Slot::Link(axis), first).unwrap_or_default());
                let of_link = |((site, m), link): ((usize, &f64), &f64)| {
                    along.next(site).map_or(0.0, |next| link * (value(next) - m).powi(2))
                };
                energy += 0.5 * weight * (first..).zip(values).zip(links).map(of_link).sum::<f64>();
            }
            [energy, factors.iter().sum()]
        };
        let parts: Vec<[f64; 2]> = all.par_chunks(grid.granule()).enumerate().map(task).collect();
        let [mut energy, factors] = grid.processes.sum(&parts);
        if self.has_links() {
            energy += sphere.energy(grid, |site| self.inward_links(weights, false, site), field);
        }
        if self.has_factors() { energy * factors / self.domain_sites() } else { energy }
    }
}
