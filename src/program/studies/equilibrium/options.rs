//! The options of `equilibrium`.

use super::sampler::Sampler;
use crate::program::input::{self, List, Varied};
use crate::program::studies::physics::{self, Noise};
use crate::program::studies::{as_float, as_text};
use clap::Args;
use serde::Serialize;

#[derive(Debug, Clone, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Equilibrium {
    /// The points along each axis of the periodic box [default: 16]
    #[arg(long, value_name = "LIST", alias = "side")]
    pub(super) sides: Option<List<usize>>,
    /// U of the nonlinear term −Um³. With a temperature it replaces the Ising model's own term
    #[arg(long, value_name = "U")]
    #[serde(serialize_with = "as_float")]
    pub(super) cubic: Option<Varied>,
    /// The whole local term Σ C_i m^i, up to degree 12; needs --diffusion or --stiffness
    #[arg(long, value_name = "C0,C1,…")]
    pub(super) reaction: Option<List>,
    /// The components of a vector field: 2 for the XY model, 3 for the Heisenberg model, up to 64 [default: 1]
    #[arg(long, value_name = "N", value_parser = physics::components)]
    pub(super) components: Option<usize>,
    /// Strengths Γ of the noise [default: thermal, with a temperature]
    #[arg(long, value_name = "LIST")]
    pub(super) noise: Option<Varied<Noise>>,
    /// The distance between points [default: 1]
    #[arg(long, value_name = "DX", value_parser = input::number)]
    pub(super) spacing: Option<f64>,
    /// Langevin dynamics, or Monte Carlo with cluster flips, whose times count sweeps [default: langevin]
    #[arg(long, value_enum, ignore_case = true)]
    pub(super) sampler: Option<Sampler>,
    /// Independent runs at each point, from ordered and disordered starts [default: 32]
    #[arg(long, value_name = "N", value_parser = input::count)]
    pub(super) samples: Option<usize>,
    /// The time over which each run is averaged [default: for errors of about 1%]
    #[arg(long, value_name = "TIME", value_parser = input::number)]
    pub(super) duration: Option<f64>,
    /// The time before that [default: until all starts agree, or a quarter of --duration]
    #[arg(long, value_name = "TIME", value_parser = input::number)]
    pub(super) warmup: Option<f64>,
    /// The step of Leimkuhler and Matthews' scheme [default: for a bias below 0.3%]
    #[arg(long, value_parser = input::number)]
    pub(super) dt: Option<f64>,
    /// The seed of the noise [default: drawn]
    #[arg(long, value_parser = input::seed)]
    #[serde(serialize_with = "as_text")]
    pub(super) seed: Option<u64>,
    /// The time between checkpoints in --out [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = input::number)]
    #[serde(skip)]
    pub(super) checkpoint_every: Option<f64>,
    /// Resume from the checkpoint in --out, also with more samples or a longer duration
    #[arg(long)]
    #[serde(skip)]
    pub resume: bool,
}
