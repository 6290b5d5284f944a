//! The physics and the numerics. Nothing here knows of options, files or terminals.

pub mod analysis;
pub(crate) mod base;
pub(crate) mod ensemble;
pub mod exact;
pub(crate) mod formula;
pub(crate) mod gibbs;
pub mod grid;
pub mod model;
pub mod radial;
pub mod spins;
