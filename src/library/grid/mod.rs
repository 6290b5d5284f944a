//! The TDGL and correlation equations on boxes of 1, 2 and 3 dimensions.
//!
//! ```text
//! ∂m/∂t = ½D∇²m − ½κm + αγ_H + η        linear
//! ∂m/∂t = ½D∇²m + α(f(m) − m) + η       nonlinear
//! ∂G/∂t = D∇²G − κG                     correlation
//! ```
//!
//! A [`Problem`] joins a [`Grid`] and an [`Equation`], and starts a [`Simulation`]. Threads come
//! from the current rayon pool, and their number never changes a result.
//!
//! ```
//! use glauber_tdgl::grid::{Boundary, Equation, Grid, Initial, Problem};
//! use glauber_tdgl::model::{Lattice, Model};
//!
//! let cold = Model::new(Lattice::Square).at(2.0, 0.0)?;
//! let equation = Equation::nonlinear(&cold.diffusion, &cold.reaction())?;
//! let grid = Grid::new(&[16, 16], 1.0, Boundary::Periodic)?;
//!
//! let mut run = Problem::new(grid, equation)?.start(&Initial::Uniform(0.1))?;
//! run.advance_to(1000.0)?;
//! assert!((run.field()[[0, 0]] - 0.9334528596602717).abs() < 1e-8);
//! # Ok::<(), glauber_tdgl::Error>(())
//! ```

mod equation;
mod geometry;
mod implicit;
mod initial;
mod lm;
mod method;
mod pace;
mod problem;
mod reaction;
mod round_off;
mod schedule;
mod scheme;
mod simulation;
mod solver;
mod spectral;
mod split;
mod stability;
mod stencil;
#[cfg(test)]
mod tests;
mod timetable;

pub use equation::Equation;
pub(crate) use geometry::Laplacian;
pub use geometry::{Boundary, Grid};
pub use initial::Initial;
pub(crate) use initial::{Stored, Values};
pub use problem::{Problem, Stepping};
pub(crate) use reaction::{Reaction, evaluate, with_terms};
pub(crate) use round_off::Front;
pub use schedule::Schedule;
pub use scheme::Scheme;
pub use simulation::Simulation;
pub(crate) use solver::{Known, View};
pub(crate) use spectral::{ByAxis, Dead, Outer, Transform};
pub(crate) use stability::Rates;
pub use stencil::Sphere;

/// Fewer sites than this are not worth handing to another thread.
pub(crate) const MIN_TASK: usize = 8192;
