//! The correlation equation outside an absorbing sphere of radius a, in 1, 2 and 3 dimensions.
//!
//! ```text
//! ∂G/∂t = D∇²G − κG,    G(a, t) = 1,    G(r > a, 0) = 0,    G = P − Q e^−κt
//! ```
//!
//! A Laplace transform removes time, so there are no steps and a late time costs as little as an
//! early one. The outer boundary is at infinity.
//!
//! ```
//! use glauber_tdgl::radial::Exterior;
//!
//! let problem = Exterior::new(3, 1.0, 0.25, 0.0)?;
//! let g = problem.correlation(&[10.0], &[2.0])?;
//! assert!((g.values[[0, 0]] - 0.3273604230092885).abs() < g.error);
//! assert!(g.error < 1e-11);
//! # Ok::<(), glauber_tdgl::Error>(())
//! ```

mod ageing;
mod differences;
mod elements;
mod solve;
mod talbot;
mod transforms;

pub use ageing::Ageing;
use num_complex::Complex64;
pub use solve::{Estimate, Interface};

use crate::library::base::error::{Error, Result, USE_NONLINEAR, bounded, not_negative, require, scale};
use crate::library::base::number::Exact;

/// How space is discretized.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Polynomial elements, which converge exponentially. The default, with 48 terms, is accurate
    /// to round-off.
    Spectral {
        /// The most coefficients on one element.
        terms: usize,
    },
    /// Second-order differences on a logarithmic mesh.
    Differences {
        /// The number of mesh points.
        points: usize,
    },
}

impl Method {
    pub(crate) const TERMS: usize = 48;
}

impl Default for Method {
    fn default() -> Self {
        Self::Spectral { terms: Self::TERMS }
    }
}

/// The problem outside the sphere.
#[derive(Debug, Clone, PartialEq)]
pub struct Exterior {
    dim: usize,
    cutoff: f64,
    diffusion: f64,
    decay: f64,
    magnetization: f64,
    site_volume: f64,
    start: Option<Start>,
    method: Method,
}

/// The steady state that a quench starts from.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Start {
    length: f64,
    magnetization: f64,
}

/// A solution of ∇²u = q²u with u(a) = 1.
struct Profile {
    /// u at each distance asked for.
    values: Vec<Complex64>,
    /// 1 − u at the first distance, found without that subtraction.
    drop: Complex64,
    /// −u′(a).
    flux: Complex64,
}

impl Exterior {
    /// The problem in `dim` dimensions, with the radius a, D > 0 and κ ≥ 0.
    pub fn new(dim: usize, cutoff: f64, diffusion: f64, decay: f64) -> Result<Self> {
        if !(1..=3).contains(&dim) {
            return Err(Error::invalid("dimension", dim, "choose 1, 2 or 3"));
        }
        if not_negative("cutoff", cutoff)? > 0.0 {
            scale("cutoff", cutoff)?;
        } else if dim > 1 {
            let fix = format!("a point absorbs nothing in {dim} dimensions; give a radius a > 0");
            return Err(Error::invalid("cutoff", 0, fix));
        }
        let below = format!("with κ < 0, below T_c, there is no steady correlation; {USE_NONLINEAR}");
        require("decay", bounded("decay", decay)?, decay >= 0.0, &below)?;
        Ok(Self {
            dim,
            cutoff,
            diffusion: scale("diffusion constant", diffusion)?,
            decay: decay.abs(),
            magnetization: 0.0,
            site_volume: 1.0,
            start: None,
            method: Method::default(),
        })
    }

    /// Adds a field, under which m relaxes to `magnetization` at the rate κ/2. G is then the
    /// connected correlation, with the value 1 − m(t)² on the sphere.
    pub fn with_magnetization(mut self, magnetization: f64) -> Result<Self> {
        let within = magnetization.abs() <= 1.0;
        self.magnetization = require("magnetization", magnetization, within, "|m| is at most 1")?;
        Ok(self)
    }

    /// Sets the volume v for each spin, which is 1 unless it is given. Only the [`ageing`](Self::ageing)
    /// from the waiting time 0 depends on it.
    pub fn with_site_volume(mut self, volume: f64) -> Result<Self> {
        self.site_volume = scale("site volume", volume)?;
        Ok(self)
    }

    /// Starts G from the steady state of `before`, in place of independent spins.
    pub fn starting_from(mut self, before: &Self) -> Result<Self> {
        if (before.dim, before.cutoff) != (self.dim, self.cutoff) {
            let fix = "a quench keeps the dimension and the cutoff";
            return Err(Error::invalid("initial cutoff", Exact(before.cutoff), fix));
        }
        self.start = Some(Start { length: before.correlation_length(), magnetization: before.magnetization });
        Ok(self)
    }

    /// Chooses the method, with 8 to 1,000,000 terms or points.
    pub fn with_method(mut self, method: Method) -> Result<Self> {
        let (Method::Spectral { terms: count } | Method::Differences { points: count }) = method;
        if !(8..=1_000_000).contains(&count) {
            return Err(Error::invalid("number of points", count, "give 8 to 1000000"));
        }
        self.method = method;
        Ok(self)
    }

    /// The dimension.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// The radius a of the sphere.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// D.
    pub fn diffusion(&self) -> f64 {
        self.diffusion
    }

    /// κ.
    pub fn decay(&self) -> f64 {
        self.decay
    }

    /// ξ = √(D/κ), which is infinite at T_c.
    pub fn correlation_length(&self) -> f64 {
        self.diffusion.sqrt() / self.decay.sqrt()
    }

    /// P(a) = 1 − m∞².
    pub fn steady_contact(&self) -> f64 {
        (1.0 - self.magnetization) * (1.0 + self.magnetization)
    }
}
