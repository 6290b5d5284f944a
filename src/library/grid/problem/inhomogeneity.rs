//! All that makes the equation differ from site to site: coefficients, faces, the domain and held sites.

use std::fmt;
use std::sync::Arc;

use super::coefficient::{Coefficient, Placement, Sign, Source};
use super::equation::Equation;
use super::face::Face;
use super::geometry::{Boundary, Grid};
use super::probes::Placed;
use super::reaction::Reaction;
use crate::library::base::error::Result;

/// What a coefficient stands for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// c along an axis, in ∇·(c∇m).
    Diffusivity(usize),
    /// The coefficient of a power of m in the local term.
    Term(usize),
    Noise,
    /// One of the two arguments of a [`LocalEquation`].
    Parameter(usize),
}

impl Role {
    pub fn placement(self) -> Placement {
        if let Self::Diffusivity(axis) = self { Placement::After(axis) } else { Placement::Sites }
    }
}

/// A coefficient that varies in space. Times the `factor`, it replaces that of the uniform equation.
#[derive(Debug, Clone)]
pub(crate) struct Varying {
    pub role: Role,
    pub factor: f64,
    pub coefficient: Coefficient,
}

type AtSite = dyn Fn(usize, f64, [Option<f64>; 2]) -> Result<Equation> + Send + Sync;

/// A whole equation for each site, as spins with a temperature of their own have. Its c stands outside
/// the Laplacian.
#[derive(Clone)]
pub(crate) struct LocalEquation {
    /// From the piece of the table of knots, the time, and the site's values of those parameters that vary.
    pub at: Arc<AtSite>,
    /// The most terms of its reaction.
    pub terms: usize,
    /// Whether its noise differs from site to site.
    pub has_noise: bool,
    pub is_isotropic: bool,
    pub varies_in_time: bool,
}

impl fmt::Debug for LocalEquation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LocalEquation").finish_non_exhaustive()
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Inhomogeneity {
    pub varying: Vec<Varying>,
    pub local: Option<LocalEquation>,
    /// The box has no flux through them, and they add to that.
    pub faces: Vec<Face>,
    /// The field exists where the first is not 0, and keeps its initial value where the second is not.
    pub domain: Option<Coefficient>,
    pub hold: Option<Coefficient>,
}

impl Inhomogeneity {
    pub fn coefficients(&self) -> impl Iterator<Item = &Coefficient> {
        let of_faces = self.faces.iter().flat_map(|face| face.values.iter().chain(&face.enhancement));
        let varying = self.varying.iter().map(|varying| &varying.coefficient);
        varying.chain(of_faces).chain(&self.domain).chain(&self.hold)
    }

    pub fn find(&self, role: Role) -> Option<&Varying> {
        self.varying.iter().find(|varying| varying.role == role)
    }

    pub fn is_random(&self) -> bool {
        self.coefficients().any(Coefficient::is_random)
    }

    pub fn varies_in_time(&self) -> bool {
        self.coefficients().any(Coefficient::varies_in_time)
            || self.local.as_ref().is_some_and(|local| local.varies_in_time)
    }

    /// Whether the noise varies in both space and time.
    pub fn has_changing_noise(&self) -> bool {
        let changes =
            |role: Role| self.find(role).is_some_and(|varying| varying.coefficient.varies_in_time());
        let of_spins = |local: &LocalEquation| {
            local.has_noise && (local.varies_in_time || (0..2).map(Role::Parameter).any(changes))
        };
        changes(Role::Noise) || self.local.as_ref().is_some_and(of_spins)
    }

    /// The formulas that depend on t.
    pub(super) fn timed<'a>(&'a self, grid: &'a Grid) -> impl Iterator<Item = Placed<'a>> {
        let in_bulk =
            self.varying.iter().map(|varying| (&varying.coefficient, varying.role.placement(), None));
        let on_face = |face: &'a Face| {
            let layer = Some((face.axis, if face.is_upper { grid.shape()[face.axis] - 1 } else { 0 }));
            face.values
                .iter()
                .chain(&face.enhancement)
                .map(move |coefficient| (coefficient, face.placement(), layer))
        };
        in_bulk.chain(self.faces.iter().flat_map(on_face)).filter_map(|(coefficient, placement, layer)| {
            let formula = coefficient.formula().filter(|formula| formula.varies_in_time())?;
            Some(Placed { coefficient, formula, placement, layer })
        })
    }

    /// Whether each link has a weight of its own.
    pub fn has_links(&self) -> bool {
        let varies = (0..3).any(|axis| self.find(Role::Diffusivity(axis)).is_some());
        varies || self.local.is_some() || self.domain.is_some()
    }

    /// The name of something that has no spectral form. Only the terms of the reaction have one.
    pub fn needs_differences(&self) -> Option<&'static str> {
        let others = self.varying.iter().filter(|varying| !matches!(varying.role, Role::Term(_)));
        let others =
            others.map(|varying| &varying.coefficient).chain(self.faces.iter().flat_map(|face| &face.values));
        others.chain(&self.domain).chain(&self.hold).map(|coefficient| coefficient.name).next()
    }

    /// Links with weights of their own know no boundary but no flux, so absorbing ones become faces.
    pub(super) fn with_absorbing_faces(mut self, grid: &Grid) -> Self {
        let zero =
            Coefficient { name: "boundary", source: Source::Formula(0.0.into()), sign: Sign::Any, stream: 0 };
        let has_links = self.has_links();
        for axis in
            (0..grid.dim()).filter(|&axis| has_links && grid.boundary_along(axis) == Boundary::Absorbing)
        {
            let face =
                |is_upper: bool| Face { axis, is_upper, values: vec![zero.clone()], enhancement: None };
            self.faces.extend([false, true].map(face));
        }
        self
    }

    /// The part of an equation that is uniform. What multiplies an array is 1, and what is added to one is 0.
    pub fn uniform_part(&self, mut equation: Equation) -> Equation {
        if let Some(local) = &self.local {
            equation.diffusivity = [1.0; 3];
            equation.reaction = Reaction::new(&[]);
            equation.noise = if local.has_noise { 1.0 } else { equation.noise };
        }
        for varying in &self.varying {
            match varying.role {
                Role::Diffusivity(axis) => equation.diffusivity[axis] = 1.0,
                Role::Term(power) => equation.reaction.terms[power] = 0.0,
                Role::Noise => equation.noise = 1.0,
                Role::Parameter(_) => {}
            }
        }
        equation
    }
}
