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

mod builder;
mod integrators;
mod operators;
mod planner;
mod problem;
mod simulation;
#[cfg(test)]
mod tests;

pub use builder::Problem;
pub use integrators::Scheme;
pub(crate) use operators::{
    ByAxis, Census, Discretization, Laplacian, OuterPass, Rates, Rhs, SiteArrays, Transform, View, Visit,
    ZeroModes,
};
pub use planner::Stepping;
pub(crate) use planner::{
    Front, Refusal, Request, SolverPlan, default_laplacian, plan, plan_steady_averages,
};
pub(crate) use problem::{
    AXES, Coefficient, EquationInTime, Face, HeldSites, Inhomogeneity, InitialFormula, LocalEquation,
    Mobility, Placement, Points, Reaction, Role, Sign, Source, Span, Stored, System, Values, Varying,
    with_terms,
};
pub use problem::{Boundary, Equation, Grid, Initial, Schedule, Sphere};
pub use simulation::Simulation;

/// Fewer sites than this are not worth handing to another thread.
pub(crate) const MIN_TASK: usize = 8192;
