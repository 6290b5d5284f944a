//! The two discretizations in space.

mod interface;
mod spectral;
mod stencil;
mod view;

pub(crate) use interface::{Line, Operator, Totals};
pub(crate) use spectral::{
    ByAxis, Column, OuterPass, Propagator, SpectralOperator, State, Transform, ZeroModes, phi,
};
pub(crate) use stencil::{
    Differences, Halo, Plain, Setting, Sheet, StencilOperator, Update, add_noise, stencil_weights,
};
pub(crate) use view::{Modes, View, Visit};
