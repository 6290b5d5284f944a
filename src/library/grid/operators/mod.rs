//! The two discretizations in space.

mod interface;
mod spectral;
mod stencil;
mod view;

pub(crate) use interface::{Line, Space, Totals};
pub(crate) use spectral::{ByAxis, Column, Dead, ModeSpace, Outer, Propagator, State, Transform, phi};
pub(crate) use stencil::{
    Differences, Halo, Plain, Setting, Sheet, SiteSpace, Update, shake, stencil_weights,
};
pub(crate) use view::{Modes, View, Visit};
