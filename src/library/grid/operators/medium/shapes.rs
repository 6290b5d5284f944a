//! The domain and the held sites.

use rayon::prelude::*;

use super::arrays::{Along, Census, SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::reduce::NO_RANGE;
use crate::library::grid::MIN_TASK;
use crate::library::grid::problem::{Placement, System};

impl SiteArrays {
    /// Sets each link from the site `first` on to 1 if both its ends are in the domain, and else to 0.
    pub(super) fn open_links(&self, axis: usize, first: usize, open: &mut [f64]) {
        let (along, inside) = (Along::new(&self.grid, axis), self.get(Slot::Inside));
        let is_inside = |site: usize| {
            let place = self.place(site);
            place < self.len && inside.is_none_or(|inside| inside[place] != 0.0)
        };
        for (site, open) in (first..).zip(open) {
            *open = f64::from(is_inside(site) && along.next(site).is_some_and(is_inside));
        }
    }

    /// Gives the values of the shape that holds sites, if there is one, and returns their range.
    pub(super) fn fill_holds(&self, first: usize, holds: &mut [f64]) -> Result<[f64; 2]> {
        let Some(hold) = &self.inhomogeneity.hold else { return Ok(NO_RANGE) };
        let points = self.points(0.0, Placement::Sites);
        hold.fill(points, first, &[], holds)?;
        hold.check(points, first, self.inside(first), holds)
    }

    pub(super) fn hold(&mut self, system: &System) -> Result<()> {
        // Outside a domain all components are 0, so one array serves them.
        let of_domain = usize::from(self.inhomogeneity.domain.is_some());
        let arrays = if self.inhomogeneity.hold.is_some() { system.components } else { of_domain };
        (0..arrays).try_for_each(|component| self.hold_component(system, component))
    }

    fn hold_component(&mut self, system: &System, component: usize) -> Result<()> {
        let mut held = self.take(Slot::Held(component), self.len)?;
        if let Some(initial) = &system.held_values {
            let keys = [system.disorder.starting_at(system.start), system.disorder];
            for run in self.runs().into_iter().filter(|run| !run.is_empty()) {
                let values = &mut held[self.place(run.start)..][..run.len()];
                initial.fill(&self.grid, keys, (component, run.start), values)?;
            }
        }
        self.in_parts(&mut held, |first, values| {
            let (inside, mut holds) = (self.inside(first), vec![0.0; values.len()]);
            self.fill_holds(first, &mut holds)?;
            for (i, value) in values.iter_mut().enumerate() {
                let is_outside = inside.is_some_and(|inside| inside[i] == 0.0);
                *value = if is_outside {
                    0.0
                } else if holds[i] == 0.0 {
                    f64::NAN
                } else {
                    *value
                };
            }
            Ok(NO_RANGE)
        })?;
        self.put(Slot::Held(component), held, NO_RANGE);
        Ok(())
    }

    pub(super) fn take_census(&self) -> Option<Census> {
        let own = self.grid.own_sites();
        let inside = self.inside(own.start)?;
        let count = |first: usize| {
            let mut open = vec![0.0; MIN_TASK.min(own.end - first)];
            let mut counts = [inside[first - own.start..][..open.len()].iter().sum(), 0.0];
            for axis in 0..self.grid.dim() {
                self.open_links(axis, first, &mut open);
                counts[1] += open.iter().sum::<f64>();
            }
            counts
        };
        let parts: Vec<[f64; 2]> = own.clone().into_par_iter().step_by(MIN_TASK).map(count).collect();
        let [sites, bonds] = self.grid.processes.sum(&parts);
        Some(Census { sites, bonds })
    }
}
