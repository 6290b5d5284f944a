//! What an inhomogeneity does to the currents of a conserved field.

use rayon::prelude::*;

use super::arrays::{Along, SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::simd::vectorize;

impl SiteArrays {
    /// Closes the links that leave the domain.
    pub(super) fn prepare_currents(&mut self) -> Result<()> {
        let is_due = self.is_conserved && self.derives && self.inhomogeneity.domain.is_some();
        for axis in (0..self.grid.dim()).filter(|_| is_due) {
            self.write(Slot::Open(axis), |this, first, open| {
                this.open_links(axis, first, open);
                Ok([0.0, 1.0])
            })?;
        }
        Ok(())
    }

    /// Finds the mean of the factors w, which are 0 outside the domain. All processes take part.
    pub(super) fn average_factors(&mut self) {
        let own = self.grid.own_sites();
        let Some(factors) = self.get_from(Slot::Factor(0), own.start).filter(|_| self.is_conserved) else {
            return;
        };
        let granules = factors[..own.len()].par_chunks(self.grid.granule());
        let parts: Vec<[f64; 1]> = granules.map(|factors| [factors.iter().sum()]).collect();

        self.mean_factor = self.grid.processes.sum(&parts)[0] / self.domain_sites();
    }

    /// Turns the right side of model A into −δF/δm, for the [free energy](super::energy) of sites with factors w.
    pub fn weigh_forces(&self, first: usize, forces: &mut [f64]) {
        if self.has_factors() {
            (first..)
                .zip(forces)
                .for_each(|(site, force)| *force *= self.mean_factor * self.symmetrizer(site));
        }
    }

    pub fn has_closed_links(&self) -> bool {
        self.get(Slot::Open(0)).is_some()
    }

    /// Sets `out` to Σ (u_i − u_j) over the open links, for some slabs from the site `first` on between two others.
    pub fn sum_outflows(&self, first: usize, slabs: [&[f64]; 3], out: &mut [f64]) {
        out.fill(0.0);
        let open = |axis: usize| (self.get(Slot::Open(axis)).unwrap_or_default(), None);
        self.add_differences(open, [-1.0; 3], first, slabs, out);
    }

    /// Multiplies the random currents along an axis by √Γ, for the mean Γ of a link's ends, and by 0 if it is closed.
    pub fn weigh_currents(&self, axis: usize, first: usize, currents: &mut [f64]) {
        if let Some(open) = self.get_from(Slot::Open(axis), first) {
            vectorize!(currents.iter_mut().zip(open).for_each(|(current, open)| *current *= open));
        }
        let Some(amplitudes) = self.get(Slot::Noise) else { return };
        let along = Along::new(&self.grid, axis);
        for (site, current) in (first..).zip(currents) {
            let [a, b] = [site, along.next(site).unwrap_or(site)].map(|end| amplitudes[self.place(end)]);
            *current *= (0.5 * (a * a + b * b)).sqrt();
        }
    }
}
