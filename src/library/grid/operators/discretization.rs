//! A system after its discretization in space: du/dt = F(u, t) + noise.

use super::laplacian::Laplacian;
use super::rhs::Rhs;
use crate::library::base::error::Result;
use crate::library::grid::problem::{Equation, Grid, Piece, System};

#[derive(Debug, Clone)]
pub(crate) struct Discretization {
    pub system: System,
    pub laplacian: Laplacian,
    /// The largest k² along each axis.
    largest: [f64; 3],
    /// F at the start.
    pub first: Rhs,
}

impl Discretization {
    pub fn new(system: System, laplacian: Laplacian) -> Self {
        let grid = &system.grid;
        let largest =
            [0, 1, 2].map(|i| if i < grid.dim() { laplacian.largest_eigenvalue(grid, i) } else { 0.0 });
        Self { first: Rhs::new(&system, largest, system.properties.first), system, laplacian, largest }
    }

    pub fn grid(&self) -> &Grid {
        &self.system.grid
    }

    pub fn is_noisy(&self) -> bool {
        self.system.properties.noisy
    }

    /// Whether the coefficients never change.
    pub fn is_constant(&self) -> bool {
        self.system.schedule.is_constant()
    }

    /// F at time `t` of a piece, to which both its ends belong.
    #[inline(always)]
    pub fn rhs_on(&self, piece: Piece, t: f64) -> Result<Rhs> {
        if piece.is_constant() { Ok(self.first) } else { Ok(self.rhs_of(piece.at(t)?)) }
    }

    /// F from time `t` on.
    pub fn rhs_at(&self, t: f64) -> Result<Rhs> {
        self.rhs_on(self.system.schedule.piece(t), t)
    }

    #[inline(always)]
    pub fn rhs_of(&self, equation: Equation) -> Rhs {
        Rhs::new(&self.system, self.largest, equation)
    }
}
