//! The discretizations in space, spectral and by second differences, which make a problem du/dt = F(u, t).
//!
//! A term or a boundary condition is implemented here. Nothing here takes a time step.

mod conserved;
mod discretization;
mod interface;
mod laplacian;
mod medium;
mod rates;
mod rhs;
mod spectral;
mod stencil;
mod transform;
mod vector;
mod view;

pub(crate) use conserved::Hessian;
pub(crate) use discretization::Discretization;
use interface::MOST_ITERATIONS;
pub(crate) use interface::{Contents, Line, ModeMobility, Operator, Pass, Preconditioner, Totals};
pub(crate) use laplacian::Laplacian;
pub(crate) use medium::{Census, SiteArrays, TermArrays};
pub(crate) use rates::Rates;
pub(crate) use rhs::{Rhs, Symbol};
pub(crate) use spectral::{ByAxis, Column, Propagator, SourceModes, SpectralOperator, phi};
pub(crate) use stencil::{
    Dirichlet, Halo, Kernel, Noise, NoiseWeight, Sheet, SiteMobility, Stencil, StencilOperator,
    room_for_factors,
};
pub(crate) use transform::{OuterPass, Transform, Visit, ZeroModes};
pub(crate) use vector::VectorTerm;
pub(crate) use view::{Modes, View};
