//! The two discretizations in space.

mod discretization;
mod interface;
mod laplacian;
mod rates;
mod rhs;
mod spectral;
mod stencil;
mod view;

pub(crate) use discretization::Discretization;
pub(crate) use interface::{Contents, Operator, Pass, Totals};
pub(crate) use laplacian::Laplacian;
pub(crate) use rates::Rates;
pub(crate) use rhs::{Rhs, Symbol};
pub(crate) use spectral::{
    ByAxis, Column, OuterPass, Propagator, SourceModes, SpectralOperator, Transform, ZeroModes, phi,
};
pub(crate) use stencil::{Dirichlet, Halo, Kernel, Sheet, Stencil, StencilOperator};
pub(crate) use view::{View, Visit};
