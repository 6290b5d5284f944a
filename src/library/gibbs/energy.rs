//! The free energy of a periodic box with second differences, in units of the noise strength Γ.

use crate::library::grid::{Reaction, System};

/// F/Γ = Σ_bonds ½b(m − m′)² + Σ_sites W(m). A field has the Gibbs weight exp(−F/Γ).
#[derive(Debug, Clone)]
pub(crate) struct Energy {
    pub shape: Vec<usize>,
    /// The b of each axis.
    pub couplings: Vec<f64>,
    pub components: usize,
    /// −W′, along the first axis of a vector field.
    pub force: Reaction,
}

impl Energy {
    pub fn new(system: &System) -> Self {
        let (grid, equation) = (&system.grid, &system.properties.first);
        let scale = grid.cell_volume() / equation.noise;
        let coupling = |diffusivity: &f64| diffusivity * scale / grid.spacing().powi(2);
        Self {
            shape: grid.shape().to_vec(),
            couplings: equation.diffusivity[..grid.dim()].iter().map(coupling).collect(),
            components: system.components,
            force: equation.reaction.scaled(scale),
        }
    }

    /// Whether its coefficients are safe from overflow, and its potential is confining.
    pub fn is_finite(&self) -> bool {
        self.couplings.iter().chain(&self.force.terms).all(|term| term.abs() < 1e150) && self.force.confines()
    }

    pub fn sites(&self) -> usize {
        self.shape.iter().product()
    }

    /// The distance in C order between neighbours along an axis.
    pub fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The sum of b over the bonds of a site.
    pub fn stiffness(&self) -> f64 {
        2.0 * self.couplings.iter().sum::<f64>()
    }

    /// W(to) − W(from).
    pub fn rise(&self, from: f64, to: f64) -> f64 {
        self.force.potential_change::<13>()(from, to)
    }
}
