//! The arrays of the faces, and their part of F.

use std::ops::Range;

use super::arrays::{SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::grid::problem::{Coefficient, Face, Role, Surface};

impl SiteArrays {
    pub(super) fn evaluate_faces(&mut self, time: f64, is_due: impl Fn(&Coefficient) -> bool) -> Result<()> {
        let inhomogeneity = self.inhomogeneity.clone();
        for (i, face) in inhomogeneity.faces.iter().enumerate() {
            let link = inhomogeneity.find(Role::Diffusivity(face.axis));
            // A surface field is an energy, and a Dirichlet value is not.
            let of_value = if face.enhancement.is_some() { self.scale } else { 1.0 };
            let values = face.values.iter().enumerate();
            let values = values.map(|(component, value)| (Slot::FaceValue(i, component), value, of_value));
            let others = [
                face.enhancement
                    .as_ref()
                    .map(|enhancement| (Slot::FaceEnhancement(i), enhancement, self.scale)),
                link.map(|link| (Slot::FaceLink(i), &link.coefficient, self.scale * link.factor)),
            ];
            let arrays = values.chain(others.into_iter().flatten());
            for (slot, coefficient, factor) in arrays.filter(|array| is_due(array.1)) {
                self.evaluate_on(face, slot, (coefficient, factor), time)?;
            }
        }
        Ok(())
    }

    fn evaluate_on(
        &mut self,
        face: &Face,
        slot: Slot,
        (coefficient, factor): (&Coefficient, f64),
        time: f64,
    ) -> Result<()> {
        let mut array = self.take(slot, self.grid.sites() / self.grid.shape()[face.axis])?;
        let (points, mut range) = (self.points(time, face.placement()), NO_RANGE);
        let mut filler = coefficient.filler(points);
        for (sites, place) in self.runs().into_iter().flat_map(|run| face.runs(&self.grid, run)) {
            let values = &mut array[place..][..sites.len()];
            filler.fill(sites.start, &[], values)?;
            range = cover(range, coefficient.check(points, sites.start, self.inside(sites.start), values)?);
            values.iter_mut().for_each(|value| *value *= factor);
        }
        self.put(slot, array, range.map(|end| factor * end));
        Ok(())
    }

    /// Shows each site of each face within the domain and some whole slabs to `visit`, with its condition on
    /// a component.
    #[inline]
    pub(super) fn visit_faces(
        &self,
        diffusivity: [f64; 3],
        (component, sites): (usize, Range<usize>),
        mut visit: impl FnMut(usize, Surface),
    ) {
        for (i, face) in self.inhomogeneity.faces.iter().enumerate() {
            let values = self.get(Slot::FaceValue(i, component));
            let [enhancements, links, factors, inside] =
                [Slot::FaceEnhancement(i), Slot::FaceLink(i), Slot::Factor(face.axis), Slot::Inside]
                    .map(|slot| self.get(slot));
            for (site, k) in face.runs(&self.grid, sites.clone()).flat_map(|(run, place)| run.zip(place..)) {
                let of_site = |array: Option<&[f64]>| array.map_or(1.0, |array| array[self.place(site)]);
                if of_site(inside) != 0.0 {
                    let diffusivity =
                        diffusivity[face.axis] * links.map_or(1.0, |links| links[k]) * of_site(factors);
                    let enhancement = enhancements.map(|enhancements| enhancements[k]);
                    let value = values.map_or(0.0, |values| values[k]);
                    visit(site, Surface { diffusivity, value, enhancement });
                }
            }
        }
    }

    /// Shows the leak and the drive of a component at each site of each face within some whole slabs to `visit`.
    #[inline]
    pub fn face_rates(
        &self,
        diffusivity: [f64; 3],
        (component, sites): (usize, Range<usize>),
        mut visit: impl FnMut(usize, [f64; 2]),
    ) {
        self.visit_faces(diffusivity, (component, sites), |site, surface| {
            visit(site, surface.rates(self.grid.spacing()))
        });
    }
}
