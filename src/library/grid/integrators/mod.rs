//! The methods in time. They know F through the operators alone, and never see the equation.

mod bdf;
mod chebyshev;
mod explicit;
mod exponential;
mod interface;
mod linear;
mod quadrature;
mod scheme;

pub(crate) use bdf::{BDF_COPIES, Bdf, POINTS};
pub(crate) use chebyshev::{Chebyshev, SpectralBounds};
pub(crate) use explicit::Explicit;
pub(crate) use exponential::Exponential;
pub(crate) use interface::{Clock, Integrator, Interval};
pub(crate) use linear::Linear;
pub use scheme::Scheme;
pub(crate) use scheme::{Stage, tableau, weigh};
