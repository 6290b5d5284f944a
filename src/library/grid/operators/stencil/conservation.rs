//! What implicit steps on the sites need for a conserved field: its means, its mobility and a preconditioner.
//!
//! Jacobi's preconditioner is of no use for an equation of fourth order. This one inverts a uniform equation on the
//! modes of the whole box, as in fictitious domain methods. A few more iterations make up for faces and edges.

use super::kernel::Stencil;
use super::mobility::SiteMobility;
use super::regions::Regions;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::dot;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    ByAxis, Discretization, Laplacian, OuterPass, Preconditioner, Rhs, Transform,
};
use crate::library::grid::problem::System;

pub(super) struct Conservation {
    mobility: SiteMobility,
    pub regions: Regions,
    /// The mean of each region, for one component after the other.
    pub means: Vec<f64>,
    /// Scratch space as large as the field.
    spare: Buffer,
    transform: Transform,
    eigenvalues: ByAxis,
}

impl Conservation {
    pub fn new(space: &Discretization) -> Result<Self> {
        let (grid, regions) = (space.grid().closed(), Regions::new(&space.system)?);
        Ok(Self {
            mobility: SiteMobility::new(&grid)?,
            means: vec![0.0; space.system.components * regions.count()],
            regions,
            spare: Buffer::staggered(space.system.own_len(), 13)?,
            transform: Transform::new(&grid)?,
            eigenvalues: ByAxis::eigenvalues(&grid, Laplacian::Differences),
        })
    }

    /// The arrays over the sites that it holds. The regions of a domain take up to three if it is porous.
    pub fn copies(space: &Discretization) -> f64 {
        let System { grid, components, .. } = &space.system;
        *components as f64 + 3.0 * f64::from(space.system.domain().is_some()) + Transform::copies(grid)
    }

    /// Replaces each component of a vector by K times that.
    pub fn apply_mobility(&mut self, stencil: &Stencil, vector: &mut Buffer) {
        let sites = stencil.grid.own_sites().len();
        for (potential, out) in vector.chunks(sites).zip(self.spare.chunks_mut(sites)) {
            self.mobility.apply(stencil, potential, out, |_, _| {});
        }
        std::mem::swap(vector, &mut self.spare);
    }

    /// Replaces one component of r by P⁻¹r, and returns ⟨r, P⁻¹r⟩.
    pub fn precondition(&self, rhs: &Rhs, preconditioner: &Preconditioner, values: &mut [f64]) -> f64 {
        let Self { transform, eigenvalues, .. } = self;
        let (scale, greatest) =
            (preconditioner.scale, Laplacian::Differences.greatest_eigenvalue(transform.grid()));
        let diffusivity = eigenvalues.arranged(rhs.typical_diffusivity());
        transform.begin(values);
        let [product] = transform.visit_modes(values, [], &OuterPass::BOTH, |column, modes, []| {
            let ([row, site], mobility) =
                (eigenvalues.across(column), eigenvalues.mobility(Some(greatest), column));
            let across = dot(diffusivity, [0.0, row, site]);
            let inverse = |k2: f64| preconditioner.inverse(mobility.at(k2), across + diffusivity[0] * k2);
            vectorize!({
                let terms = |[r, k2]: [f64; 2]| [inverse(k2) * (scale * r) * (scale * r)];
                let product = reduce::sums([modes, eigenvalues.along()], terms);
                modes.iter_mut().zip(eigenvalues.along()).for_each(|(mode, &k2)| *mode *= inverse(k2));
                product
            })
        });
        transform.finish(values, &Default::default(), &|_, _| {});
        product
    }
}
