//! The operator of second differences, on the sites. Only this one has held sites, faces and weighted links.

mod conservation;
mod differences;
mod kernel;
mod mobility;
mod operator;
mod pack;
mod regions;
mod row;
mod sheet;
mod tridiagonal;

pub(crate) use kernel::{Dirichlet, Kernel, Noise, NoiseWeight, Stencil, room_for_factors};
pub(crate) use mobility::SiteMobility;
pub(crate) use operator::StencilOperator;
pub(crate) use sheet::{Halo, Sheet};
