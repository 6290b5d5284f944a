//! The options of `evolve`.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::boundary::{self, Boundaries};
use super::start::Start;
use crate::library::base::number::Exact;
use crate::library::grid::{self, Sphere};
use crate::program::input::measures::{self, Measures};
use crate::program::input::{self, Expression, List, Shape, Varied};
use crate::program::studies::exterior::Method;
use crate::program::studies::physics::{self, Kind, Noise, number_or};
use crate::program::studies::{as_float, as_text};

/// For the help of each front end.
pub(crate) const EQUATIONS: &str = "\
model A   ∂m/∂t = M [∇·(K∇m) − Rm − Um³ + h] + η        Langevin; Allen-Cahn without noise
model B   ∂m/∂t = −M∇² [∇·(K∇m) − Rm − Um³ + h] + ∇·ζ   Cahn-Hilliard, with ‹conserved›

K, R, U, h and M are ‹stiffness›, ‹mass›, ‹cubic›, ‹field› and ‹mobility›. The noise has
⟨ηη′⟩ = 2ΓM δ(r − r′) δ(t − t′), where Γ is ‹noise›. ‹diffusion› and ‹decay› give D = 2K
and κ = 2R instead, and ‹temperature› takes the coefficients from the Ising model.
All but M may be fields, or formulas in x, y, z and t.";

// The headings of the help.
const MODEL: &str = "Model";
const GRID: &str = "Grid and boundary conditions";
const START: &str = "Initial condition and times";
const MEASUREMENTS: &str = "Measurements";
const NOISE: &str = "Noise and ensembles";
const STEPS: &str = "Time steps";
const OUTPUT: &str = "Output";

#[derive(Debug, Clone, Args, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) struct Evolve {
    /// The equation for m, or that for the correlation G [default: nonlinear with --cubic or --reaction, and
    /// otherwise linear]
    #[arg(long, help_heading = MODEL)]
    pub(super) equation: Option<Kind>,
    /// U of the nonlinear term −Um³. With a temperature it replaces the Ising model's own term
    #[arg(long, value_name = "U", help_heading = MODEL)]
    #[serde(serialize_with = "as_float")]
    pub(super) cubic: Option<Varied>,
    /// The whole local term Σ C_i m^i, up to degree 12; needs --diffusion or --stiffness
    #[arg(long, value_name = "C0,C1,…", help_heading = MODEL)]
    pub(super) reaction: Option<List>,
    /// The components of a vector field: 2 for the XY model, 3 for the Heisenberg model, up to 64 [default: 1]
    #[arg(long, value_name = "N", value_parser = physics::components, help_heading = MODEL)]
    pub(super) components: Option<usize>,
    /// Conserve the mean of m: model B, the Cahn-Hilliard equation, with conserved noise
    #[arg(long, help_heading = MODEL)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) conserved: bool,
    /// The mobility, which multiplies the right side of the equation and the strength of its noise [default: 1]
    #[arg(long, value_name = "M", value_parser = input::number, help_heading = MODEL)]
    pub(super) mobility: Option<f64>,
    /// The number of points along x, y and z, as in 256x128 [default: that of the initial field, or 1024,
    /// 128x128 or 48x48x48]
    #[arg(long, help_heading = GRID)]
    pub(super) shape: Option<Shape>,
    /// The distance between points [default: 1]
    #[arg(long, value_name = "DX", value_parser = input::number, help_heading = GRID)]
    pub(super) spacing: Option<f64>,
    /// Where x, y and z are 0 in formulas and plots; r stays the distance from the center [default: center]
    #[arg(long, help_heading = GRID)]
    pub(super) origin: Option<Origin>,
    /// periodic, no-flux (Neumann), absorbing or value:V (Dirichlet), or robin:C,H1. A FACE is x, x-, x+, y
    /// and so on; without one, all other faces are meant. Repeatable [default: periodic]
    #[arg(long, value_name = "[FACE=]KIND", help_heading = GRID)]
    #[serde(serialize_with = "boundary::serialize")]
    pub(super) boundary: Vec<Boundaries>,
    /// The field exists where this is not 0, with no flux through the edge; implies --method fd
    #[arg(long, value_name = "FORMULA|FILE", help_heading = GRID)]
    pub(super) domain: Option<Expression>,
    /// The field keeps its initial value where this is not 0; implies --method fd
    #[arg(long, value_name = "FORMULA|FILE", help_heading = GRID)]
    pub(super) hold: Option<Expression>,
    /// The Laplacian: spectral, or finite differences, which give the lattice φ⁴ model [default: spectral]
    #[arg(long, help_heading = GRID)]
    pub(super) method: Option<Method>,
    /// Hold m = 0, or G = 1, within the radius A of the origin or on that one site; implies --method fd
    #[arg(long, value_name = "A|site", help_heading = GRID)]
    #[serde(serialize_with = "as_text")]
    pub(super) sphere: Option<Held>,
    /// uniform:M, mode:N1,N2, gaussian:WIDTH, droplet:R, wall (a flat domain wall), random:AMPLITUDE, a
    /// formula for each component, or a .npy, .npz or .csv file [default: random:0.1 for a nonlinear or
    /// conserved field; uniform:0 for a linear one with noise, and for G; otherwise uniform:1]
    #[arg(long, value_name = "START", help_heading = START)]
    #[serde(serialize_with = "as_text")]
    pub(super) initial: Option<Start>,
    /// The time of the initial field [default: 0]
    #[arg(long, value_name = "T", value_parser = input::number, help_heading = START)]
    pub(super) start: Option<f64>,
    /// Output times, in increasing order [default: 0,1,10,100, or over the protocol]
    #[arg(short, long, value_name = "LIST", alias = "time", help_heading = START)]
    pub(super) times: Option<List>,
    /// Waiting times, from which the autocorrelation and the persistence are measured; they are output times
    /// too
    #[arg(long, value_name = "LIST", alias = "wait", help_heading = MEASUREMENTS)]
    pub(super) waits: Option<List>,
    /// A further column: the mean over the sites of a formula in m, x, y, z, r, t and the components m1,
    /// m2, …; repeatable
    #[arg(long, value_name = "NAME=FORMULA", help_heading = MEASUREMENTS)]
    #[serde(serialize_with = "measures::serialize", skip_serializing_if = "Vec::is_empty")]
    pub(super) measure: Vec<Measures>,
    /// Functions of each sample's field and the time, by name. They are called at every output, and what they
    /// return joins the series
    #[arg(long, value_name = "NAMES", hide = true, help_heading = MEASUREMENTS)]
    pub(super) observe: Option<String>,
    /// Stop each sample when this condition on t and the columns of the series first holds, as in "mean > 0".
    /// This gives first-passage times, such as those of nucleation
    #[arg(long, value_name = "FORMULA", help_heading = MEASUREMENTS)]
    pub(super) until: Option<String>,
    /// A CSV file of coefficients over time, interpolated linearly. Its columns are t and any of temperature,
    /// field, diffusion, decay, cubic and noise
    #[arg(long, value_name = "FILE", help_heading = MODEL)]
    pub(super) protocol: Option<PathBuf>,
    /// White noise of the strength Γ, which is the temperature of the Langevin equation. thermal takes the
    /// Ising model's own
    #[arg(long, value_name = "thermal|GAMMA", help_heading = NOISE)]
    pub(super) noise: Option<Varied<Noise>>,
    /// The seed of the noise, of the disorder and of a random start [default: drawn]
    #[arg(long, value_parser = input::seed, help_heading = NOISE)]
    #[serde(serialize_with = "as_text")]
    pub(super) seed: Option<u64>,
    /// Average over this many runs, and add standard errors [default: 1]
    #[arg(long, value_name = "N", value_parser = input::count, help_heading = NOISE)]
    pub(super) samples: Option<usize>,
    /// The relative error of each adaptive (BDF) step; these are the default without noise [default: 1e-6]
    #[arg(long, value_parser = input::number, conflicts_with = "dt", help_heading = STEPS)]
    pub(super) tolerance: Option<f64>,
    /// Take fixed steps of at most this length
    #[arg(long, value_parser = input::number, help_heading = STEPS)]
    pub(super) dt: Option<f64>,
    /// Shorten fixed steps where that is needed for moments within 1% [default: on, unless --dt is given]
    #[arg(long, help_heading = STEPS)]
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) auto_dt: bool,
    /// Start fixed steps at this length, and double it as the run ages
    #[arg(long, value_name = "DT", value_parser = input::number, conflicts_with = "tolerance", help_heading = STEPS)]
    pub(super) first_dt: Option<f64>,
    /// The scheme of fixed steps. heun is the fastest for noisy transients, and lm (Leimkuhler-Matthews) for
    /// steady averages; both imply --method fd [default: with noise, heun for fd and etdrk2 for spectral;
    /// with --dt alone, etdrk4, or euler with a sphere]
    #[arg(long, help_heading = STEPS)]
    pub(super) scheme: Option<Scheme>,
    /// The fields that are saved [default: all]
    #[arg(long, help_heading = OUTPUT)]
    pub(super) fields: Option<Fields>,
    /// Also write the saved fields as a time series for ParaView, fields.pvd
    #[arg(long, help_heading = OUTPUT)]
    #[serde(skip)]
    pub(super) vtk: bool,
    /// The time between checkpoints in --out [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = input::number, help_heading = OUTPUT)]
    #[serde(skip)]
    pub(super) checkpoint_every: Option<f64>,
    /// Resume from the checkpoint in --out, also with later times or more samples
    #[arg(long, help_heading = OUTPUT)]
    #[serde(skip)]
    pub resume: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Fields {
    All,
    Last,
    None,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Origin {
    #[value(alias = "centre")]
    Center,
    Corner,
}

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Scheme {
    Etdrk4,
    Etdrk2,
    Euler,
    Lm,
    Heun,
}

impl From<Scheme> for grid::Scheme {
    fn from(scheme: Scheme) -> Self {
        match scheme {
            Scheme::Etdrk4 => Self::Etdrk4,
            Scheme::Etdrk2 => Self::Etdrk2,
            Scheme::Euler => Self::Euler,
            Scheme::Lm => Self::Lm,
            Scheme::Heun => Self::Heun,
        }
    }
}

impl From<grid::Scheme> for Scheme {
    fn from(scheme: grid::Scheme) -> Self {
        match scheme {
            grid::Scheme::Etdrk4 => Self::Etdrk4,
            grid::Scheme::Etdrk2 => Self::Etdrk2,
            grid::Scheme::Euler => Self::Euler,
            grid::Scheme::Lm => Self::Lm,
            grid::Scheme::Heun => Self::Heun,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Held(pub Sphere);

impl FromStr for Held {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(Self(number_or("site", text)?.map_or(Sphere::Site, Sphere::Radius)))
    }
}

impl fmt::Display for Held {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Sphere::Radius(radius) => Exact(radius).fmt(f),
            Sphere::Site => f.write_str("site"),
        }
    }
}
