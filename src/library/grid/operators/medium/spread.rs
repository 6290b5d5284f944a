//! Bounds on an inhomogeneous equation at one time, as uniform equations that are at least as hard.

use super::arrays::Slot;
use super::survey::{Ranges, Survey};
use crate::library::base::error::{Error, Result};
use crate::library::base::number::{Rounded, dot};
use crate::library::grid::problem::{Equation, Inhomogeneity, Moment, Piece, Role, Surface, System};

#[derive(Debug, PartialEq)]
pub(crate) struct Spread {
    pub moment: Moment,
    /// One for each combination of the coefficients' extremes. Each has the weakest links and the most noise.
    pub corners: Vec<Equation>,
    /// The greatest diffusivity along each axis.
    pub strongest: [f64; 3],
    /// The fastest decay of a mode by diffusion, and that rate where the links are weakest.
    pub diffusive_rates: [f64; 2],
    /// For each face, its least leak and its strongest drive.
    pub surfaces: Vec<[f64; 2]>,
    /// The least length c/|C| over which the field falls from a face with C < 0.
    pub surface_length: f64,
    /// The largest |m| that is held.
    pub held_size: f64,
}

impl Spread {
    /// `equation` is that of the schedule, and `largest` the largest k² along each axis.
    pub fn new(
        system: &System,
        survey: &Survey,
        largest: [f64; 3],
        (piece, t): (Piece, f64),
        equation: Equation,
    ) -> Result<Self> {
        let (grid, moment, ranges) = (&system.grid, piece.moment(t), survey.ranges(piece, t));
        let inhomogeneity = system.inhomogeneity.as_deref().expect("only that has a survey");
        let mut corners = corners(inhomogeneity, &ranges, moment, equation)?;
        let varies = |axis: usize| inhomogeneity.find(Role::Diffusivity(axis)).is_some();
        // The least and the greatest c along an axis.
        let diffusivities = [0, 1, 2].map(|axis| match varies(axis) {
            true => ranges.of(Slot::Link(axis)).unwrap_or_default(),
            false => {
                let values = || corners.iter().map(|corner| corner.diffusivity[axis]);
                [values().fold(f64::INFINITY, f64::min), values().fold(0.0, f64::max)]
            }
        });
        let [weakest, strongest] = [0, 1].map(|end| diffusivities.map(|range| range[end]));
        if system.is_conserved() && inhomogeneity.local.is_some() {
            // The chemical potential has a site's terms over its factor w, times the mean of w.
            for corner in corners.iter_mut().filter(|corner| corner.diffusivity[0] > 0.0) {
                corner.reaction = corner.reaction.scaled(strongest[0] / corner.diffusivity[0]);
            }
        }
        corners.iter_mut().for_each(|corner| corner.diffusivity = weakest);
        let uniform = [0, 1, 2].map(|axis| if varies(axis) { 0.0 } else { strongest[axis] });
        let cut_links = system.held.stiffness(grid.link_weights(strongest));
        let fastest = dot(uniform, largest) + ranges.row_sum / grid.spacing().powi(2) + cut_links;
        // A site of a domain may have no neighbour at all.
        let slowest = if inhomogeneity.domain.is_some() { 0.0 } else { dot(weakest, largest) };

        let (mut surfaces, mut surface_length) = (Vec::new(), f64::INFINITY);
        for (i, face) in inhomogeneity.faces.iter().enumerate() {
            let of_values =
                (0..face.values.len()).filter_map(|component| ranges.of(Slot::FaceValue(i, component)));
            let Some(value) = of_values.map(|[low, high]| high.max(-low)).reduce(f64::hypot) else {
                continue;
            };
            let [least, greatest] = ranges.of(Slot::FaceLink(i)).unwrap_or(diffusivities[face.axis]);
            let enhancement = ranges.of(Slot::FaceEnhancement(i)).map(|[least, _]| least);
            let negative = enhancement.filter(|&c| c < 0.0);
            if let Some(c) = negative.filter(|c| 2.0 * least + c * grid.spacing() <= 0.0) {
                let fix = format!(
                    "the field then changes within less than half a cell; give a spacing well below {:.2}",
                    Rounded(least / -c)
                );
                return Err(Error::invalid(
                    "boundary",
                    format!("C = {} on {}", Rounded(c), face.name()),
                    fix,
                ));
            }
            surface_length = negative.map_or(surface_length, |c| surface_length.min(least / -c));
            let diffusivity = if negative.is_some() { least } else { greatest };
            surfaces.push(Surface { diffusivity, value, enhancement }.rates(grid.spacing()));
        }
        let held_size = system.held_values.as_ref().map_or(0.0, |initial| initial.size());
        Ok(Self {
            moment,
            corners,
            strongest,
            diffusive_rates: [fastest.abs(), slowest],
            surfaces,
            surface_length,
            held_size,
        })
    }

    /// The bounds of the equation that runs faster by a factor.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.corners.iter_mut().for_each(|corner| *corner = corner.scaled(factor));
        let rates =
            self.surfaces.iter_mut().flatten().chain(&mut self.diffusive_rates).chain(&mut self.strongest);
        rates.for_each(|rate| *rate *= factor);
        self
    }

    /// About the most that the faces and the held sites add to F.
    pub fn drive(&self) -> f64 {
        self.surfaces
            .iter()
            .fold(self.held_size * self.diffusive_rates[0], |most, [_, drive]| drive.max(most))
    }

    /// The fastest rate at which a face amplifies the field next to it.
    pub fn surface_growth(&self) -> f64 {
        self.surfaces.iter().fold(0.0, |most, [leak, _]| (-leak).max(most))
    }
}

fn corners(
    inhomogeneity: &Inhomogeneity,
    ranges: &Ranges,
    moment: Moment,
    equation: Equation,
) -> Result<Vec<Equation>> {
    let mut corners = vec![equation];
    if let Some(local) = &inhomogeneity.local {
        // The rates are not monotonic in the parameters, and may peak where one is 0.
        let [first, second] = [0, 1].map(|i| match ranges.of(Slot::Parameter(i)) {
            Some([low, high]) => {
                [low, if low * high < 0.0 { 0.0 } else { low.midpoint(high) }, high].map(Some).to_vec()
            }
            None => vec![None],
        });
        let pairs = first.iter().flat_map(|&a| second.iter().map(move |&b| [a, b]));
        corners = pairs.map(|values| (local.at)(moment.row, moment.time, values)).collect::<Result<_>>()?;
    }
    for varying in &inhomogeneity.varying {
        match varying.role {
            Role::Term(power) => {
                let with = |mut corner: Equation, term: f64| {
                    corner.reaction.terms[power] = term;
                    corner
                };
                let ends = ranges.of(Slot::Term(power)).unwrap_or_default();
                corners = corners.iter().flat_map(|&corner| ends.map(|end| with(corner, end))).collect();
                corners.dedup();
            }
            Role::Noise => {
                let [_, amplitude] = ranges.of(Slot::Noise).unwrap_or_default();
                corners.iter_mut().for_each(|corner| corner.noise = amplitude * amplitude);
            }
            Role::Diffusivity(_) | Role::Parameter(_) => {}
        }
    }
    Ok(corners)
}
