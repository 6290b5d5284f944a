//! The continuum kinetics of the Ising model.
//!
//! A least-squares fit makes Glauber's flip rate linear. Its slopes give a diffusion constant D and
//! a decay rate κ at each temperature, and with those this crate solves the time-dependent
//! Ginzburg-Landau (TDGL) equation of the magnet, and the equation of its correlation function.
//!
//! | module | what it does |
//! |---|---|
//! | [`model`] | from a lattice and a temperature to D, κ and the nonlinear term |
//! | [`radial`] | the correlation outside a sphere, in unbounded space |
//! | [`grid`] | fields on boxes, with noise, boundary conditions and protocols |
//! | [`spins`] | Monte Carlo of real spins |
//! | [`analysis`] | the structure factor, domain length and free energy of a field |
//! | [`exact`] | closed forms to check against |
//!
//! ```
//! use glauber_tdgl::model::{Lattice, Model};
//! use glauber_tdgl::radial::Exterior;
//!
//! let c = Model::new(Lattice::Square).at(3.2, 0.0)?;
//! let problem = Exterior::new(2, Lattice::Square.matched_cutoff(), c.diffusion[0], c.decay)?;
//! let p = problem.steady(&[5.0])?;
//! assert!((p.values[0] - 0.0747899998588671).abs() < 1e-12);
//! # Ok::<(), glauber_tdgl::Error>(())
//! ```
//!
//! The default feature `cli` builds the `tdgl` program. A library user can turn it off.

// Some helpers of the solvers serve the program alone.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod fronts;
mod library;
#[cfg(feature = "cli")]
mod program;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use fronts::cli::main as run_program;
pub use library::base::error::{Error, Result};
pub use library::{analysis, exact, grid, model, radial, spins};
