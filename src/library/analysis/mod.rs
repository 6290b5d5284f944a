//! What is measured on a field: its moments, domain length and free energy, and its averages over
//! shells in space and in k.
//!
//! ```
//! use glauber_tdgl::analysis::Meter;
//! use glauber_tdgl::grid::{Boundary, Equation, Grid, Initial, Problem};
//!
//! let grid = Grid::new(&[32, 32], 1.0, Boundary::Periodic)?;
//! let mut meter = Meter::new(&grid)?.with_shells();
//! let problem = Problem::new(grid, Equation::linear(&[0.5], 0.0, 0.0)?)?;
//! let seen = meter.measure(&mut problem.start(&Initial::Mode(vec![2, 0]))?)?;
//!
//! assert!((seen.mean_square - 0.5).abs() < 1e-14);
//! assert!((seen.correlation[0] - 0.5).abs() < 1e-14);
//! # Ok::<(), glauber_tdgl::Error>(())
//! ```

pub(crate) mod crossing;
mod gradient;
mod lengths;
mod measurement;
mod meter;
mod moments;
mod observable;
mod passage;
mod shells;
mod spectrum;
mod statistics;
pub(crate) mod steady;
mod sums;
mod tally;
#[cfg(test)]
mod tests;
mod two_time;
mod vortices;
mod walls;

pub(crate) use lengths::domain_lengths;
pub use measurement::Measurement;
pub use meter::Meter;
pub(crate) use meter::resolution;
pub(crate) use observable::Observable;
pub(crate) use passage::{Event, PassageFinder};
pub use shells::Shells;
pub(crate) use statistics::{Average, Line, PolynomialFit, normal_deviate};
pub(crate) use two_time::TwoTimeReference;
pub(crate) use vortices::Windings;
