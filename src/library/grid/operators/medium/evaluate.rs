//! From formulas and given fields to arrays. Each entry depends on its site alone, so a process works out
//! its halo by itself.

use super::arrays::{Along, SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::grid::problem::{Coefficient, Moment, Placement, Points, Role, System, Varying};

impl SiteArrays {
    /// The arrays of this process's slabs and of a `halo`, if the system has any. The equation is multiplied by a `scale`.
    pub fn new(system: &System, scale: f64, halo: usize, moment: Moment) -> Result<Option<Self>> {
        let Some(mut arrays) = Self::blank(system, system.grid.own_slabs(), halo + 1) else {
            return Ok(None);
        };
        (arrays.derives, arrays.scale) = (true, scale);
        let made =
            arrays.prepare().and_then(|()| arrays.hold(system)).and_then(|()| arrays.evaluate(moment, true));
        system.grid.processes.all_succeed(made)?;
        arrays.census = arrays.take_census();
        arrays.average_factors();
        Ok(Some(arrays))
    }

    /// Brings the arrays to another time. All processes must do so together.
    pub fn update(&mut self, moment: Moment) -> Result<()> {
        if !self.varies_in_time() || self.is_at(moment) {
            return Ok(());
        }
        let outcome = self.evaluate(moment, self.moment.is_none());
        self.grid.processes.all_succeed(outcome).map(|()| self.average_factors())
    }

    pub(super) fn points(&self, time: f64, placement: Placement) -> Points<'_> {
        Points { grid: &self.grid, key: self.disorder, time, placement }
    }

    /// Makes the domain, the links that only it decides, and the parts of formulas that never change.
    pub(super) fn prepare(&mut self) -> Result<()> {
        let inhomogeneity = self.inhomogeneity.clone();
        if let Some(domain) = &inhomogeneity.domain {
            self.write(Slot::Inside, |this, first, values| {
                domain.within(None, this.points(0.0, Placement::Sites), first, values)?;
                values.iter_mut().for_each(|value| *value = f64::from(*value != 0.0));
                Ok([0.0, f64::from(values.contains(&1.0))])
            })?;
        }
        for axis in (0..self.grid.dim()).filter(|_| inhomogeneity.has_links()) {
            if inhomogeneity.find(Role::Diffusivity(axis)).is_none() {
                self.write(Slot::Link(axis), |this, first, values| {
                    this.open_links(axis, first, values);
                    Ok([1.0; 2])
                })?;
            }
        }
        self.prepare_currents()?;
        for (i, Varying { role, coefficient, .. }) in inhomogeneity.varying.iter().enumerate() {
            let (rest, parts) = coefficient.split(&self.grid);
            self.rests.push(rest);
            for (k, part) in parts.iter().enumerate() {
                self.write(Slot::Part(i, k), |this, first, values| {
                    part.fill(this.points(0.0, role.placement()), first, &[], values).map(|()| NO_RANGE)
                })?;
            }
        }
        Ok(())
    }

    /// Evaluates the coefficients that change in time, or `all`.
    pub(super) fn evaluate(&mut self, moment: Moment, all: bool) -> Result<()> {
        let inhomogeneity = self.inhomogeneity.clone();
        let is_due = |coefficient: &Coefficient| all || coefficient.varies_in_time();
        self.moment = None;
        let mut parameters_change = false;
        for (i, varying) in
            inhomogeneity.varying.iter().enumerate().filter(|(_, varying)| is_due(&varying.coefficient))
        {
            self.evaluate_varying(i, varying, moment.time)?;
            parameters_change |= matches!(varying.role, Role::Parameter(_));
        }
        if let Some(local) = inhomogeneity.local.as_ref().filter(|_| self.derives)
            && (parameters_change || local.varies_in_time)
        {
            self.derive(local, moment)?;
        }
        self.evaluate_faces(moment.time, is_due)?;
        self.moment = Some(moment);
        Ok(())
    }

    fn evaluate_varying(
        &mut self,
        number: usize,
        &Varying { role, factor, .. }: &Varying,
        time: f64,
    ) -> Result<()> {
        let coefficient = self.rests[number].clone();
        let factor = if let Role::Parameter(_) = role { factor } else { self.scale * factor };
        let slot = match role {
            Role::Diffusivity(axis) if coefficient.formula().is_none() => {
                return self.harmonic_means(axis, &coefficient, factor);
            }
            Role::Diffusivity(axis) => Slot::Link(axis),
            Role::Term(power) => Slot::Term(power),
            Role::Noise => Slot::Noise,
            Role::Parameter(i) => Slot::Parameter(i),
        };
        self.write(slot, |this, first, values| {
            let points = this.points(time, role.placement());
            let parts: Vec<&[f64]> =
                (0..).map_while(|k| this.get_from(Slot::Part(number, k), first)).collect();
            coefficient.fill(points, first, &parts, values)?;
            let mut open = Vec::new();
            if let Role::Diffusivity(axis) = role {
                open.resize(values.len(), 0.0);
                this.open_links(axis, first, &mut open);
            }
            let mask = if open.is_empty() { this.inside(first) } else { Some(&open[..]) };
            let mut range = coefficient.check(points, first, mask, values)?;
            let ends = if range[0] <= range[1] { &mut range[..] } else { &mut [] };
            for numbers in [values, &mut *ends] {
                match role {
                    Role::Noise => numbers.iter_mut().for_each(|value| *value = (factor * *value).sqrt()),
                    _ => numbers.iter_mut().for_each(|value| *value *= factor),
                }
            }
            ends.sort_by(f64::total_cmp);
            Ok(range)
        })
    }

    /// Gives each link the harmonic mean of its two ends, as for resistors in series.
    fn harmonic_means(&mut self, axis: usize, coefficient: &Coefficient, factor: f64) -> Result<()> {
        let mut sites = Buffer::zeros(self.len)?;
        self.in_parts(&mut sites, |first, values| {
            let points = self.points(0.0, Placement::Sites);
            coefficient.fill(points, first, &[], values)?;
            coefficient.check(points, first, self.inside(first), values)
        })?;
        self.write(Slot::Link(axis), |this, first, links| {
            this.open_links(axis, first, links);
            let (along, mut range) = (Along::new(&this.grid, axis), NO_RANGE);
            for (site, link) in (first..).zip(links).filter(|(_, link)| **link != 0.0) {
                let [a, b] = [site, along.next(site).unwrap_or(site)].map(|end| sites[this.place(end)]);
                *link = if a + b > 0.0 { factor * 2.0 * a * (b / (a + b)) } else { 0.0 };
                range = cover(range, [*link; 2]);
            }
            Ok(range)
        })
    }
}
