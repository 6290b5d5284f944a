//! The methods in time.

mod bdf;
mod chebyshev;
mod explicit;
mod exponential;
mod interface;
mod linear;
mod quadrature;
mod scheme;

pub(crate) use bdf::{BDF_COPIES, Backward, POINTS};
pub(crate) use chebyshev::{Chebyshev, Spectrum};
pub(crate) use explicit::Explicit;
pub(crate) use exponential::{Exponential, InPlace};
pub(crate) use interface::{Clock, Known, Leg, Solver};
pub(crate) use linear::Linear;
pub use scheme::Scheme;
