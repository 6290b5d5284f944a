//! What an inhomogeneity adds to the free energy.
//!
//! With a factor w outside the Laplacian, the equation descends the gradient energy plus Σ V_i/w_i. Times
//! the mean of w, that is the usual free energy where w is uniform.

use rayon::prelude::*;

use super::arrays::{Along, SiteArrays, Slot};
use crate::library::grid::problem::HeldSites;

impl SiteArrays {
    /// The sum over the sites, of which this process has the `field`. It includes the gradient energy if the
    /// links have weights of their own. There is none if the factors w differ from axis to axis.
    pub fn energy(&self, diffusivity: [f64; 3], sphere: &HeldSites, field: &[f64]) -> Option<f64> {
        if self.inhomogeneity.local.as_ref().is_some_and(|local| !local.is_isotropic) {
            return None;
        }
        let (grid, own) = (&self.grid, self.grid.own_sites());
        let weights = diffusivity.map(|c| c / grid.spacing().powi(2));
        let (mut before, mut after) = (vec![0.0; grid.slab()], vec![0.0; grid.slab()]);
        grid.halos(field, &mut before, &mut after);
        let value = |site: usize| match own.contains(&site) {
            true => field[site - own.start],
            false => after[site % grid.slab()],
        };
        let task = |(i, values): (usize, &[f64])| {
            let first = own.start + i * grid.granule();
            let mut local = vec![0.0; values.len()];
            self.local_terms(first).add_potential(values, &mut local);
            self.visit_faces(diffusivity, first..first + values.len(), |site, surface| {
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
        let parts: Vec<[f64; 2]> = field.par_chunks(grid.granule()).enumerate().map(task).collect();
        let [mut energy, factors] = grid.processes.sum(&parts);
        if self.has_links() {
            energy += sphere.energy(grid, |site| self.inward_links(weights, false, site), field);
        }

        Some(if self.has_factors() { energy * factors / self.domain_sites() } else { energy })
    }
}
