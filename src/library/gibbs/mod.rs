//! The Gibbs distribution exp(−F/Γ) of a noisy field on a periodic box: its wells, and Monte Carlo sampling.

mod cluster;
mod energy;
mod landscape;

pub(crate) use cluster::ClusterSampler;
pub(crate) use energy::Energy;
pub(crate) use landscape::{Landscape, Start};
