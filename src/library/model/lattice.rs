//! The seven lattices, with bonds of length 1.

use std::f64::consts::{PI, SQRT_2};
use std::fmt;
use std::str::FromStr;

use libm::tgamma;

use crate::library::base::error::{Error, Result};

pub(crate) const EULER_GAMMA: f64 = 0.577_215_664_901_532_9;

/// A lattice of Ising spins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Lattice {
    /// One dimension, 2 neighbours.
    Chain,
    /// Two dimensions, 3 neighbours.
    Honeycomb,
    /// Two dimensions, 4 neighbours.
    Square,
    /// Two dimensions, 6 neighbours.
    Triangular,
    /// Three dimensions, 6 neighbours.
    Cubic,
    /// Three dimensions, 8 neighbours.
    Bcc,
    /// Three dimensions, 12 neighbours.
    Fcc,
}

impl Lattice {
    /// Every lattice, by dimension and number of neighbours.
    pub const ALL: &[Self] =
        &[Self::Chain, Self::Honeycomb, Self::Square, Self::Triangular, Self::Cubic, Self::Bcc, Self::Fcc];

    /// The chain, the square or the cubic lattice.
    pub fn hypercubic(dim: usize) -> Result<Self> {
        match dim {
            1 => Ok(Self::Chain),
            2 => Ok(Self::Square),
            3 => Ok(Self::Cubic),
            _ => Err(Error::invalid("dimension", dim, "choose 1, 2 or 3")),
        }
    }

    /// The name used on the command line and in tables.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chain => "chain",
            Self::Honeycomb => "honeycomb",
            Self::Square => "square",
            Self::Triangular => "triangular",
            Self::Cubic => "cubic",
            Self::Bcc => "bcc",
            Self::Fcc => "fcc",
        }
    }

    /// The dimension d.
    pub fn dim(self) -> usize {
        match self {
            Self::Chain => 1,
            Self::Honeycomb | Self::Square | Self::Triangular => 2,
            Self::Cubic | Self::Bcc | Self::Fcc => 3,
        }
    }

    /// The coordination number z.
    pub fn neighbours(self) -> usize {
        match self {
            Self::Chain => 2,
            Self::Honeycomb => 3,
            Self::Square => 4,
            Self::Triangular | Self::Cubic => 6,
            Self::Bcc => 8,
            Self::Fcc => 12,
        }
    }

    /// The volume per site v.
    pub fn volume(self) -> f64 {
        let root3 = 3f64.sqrt();
        match self {
            Self::Chain | Self::Square | Self::Cubic => 1.0,
            Self::Honeycomb => 0.75 * root3,
            Self::Triangular => 0.5 * root3,
            Self::Bcc => 4.0 / (3.0 * root3),
            Self::Fcc => 1.0 / SQRT_2,
        }
    }

    /// Whether every bond lies along a coordinate axis.
    pub fn is_hypercubic(self) -> bool {
        self.neighbours() == 2 * self.dim()
    }

    /// Whether flipping one sublattice turns the antiferromagnet into the ferromagnet.
    pub(crate) fn is_bipartite(self) -> bool {
        !matches!(self, Self::Triangular | Self::Fcc)
    }

    /// Watson's integral W: the mean number of visits of a random walk to its starting site. It is infinite
    /// below three dimensions.
    pub fn watson_integral(self) -> f64 {
        match self {
            Self::Cubic => {
                let product: f64 = [1.0, 5.0, 7.0, 11.0].map(|n| tgamma(n / 24.0)).iter().product();
                6f64.sqrt() * product / (32.0 * PI.powi(3))
            }
            Self::Bcc => tgamma(0.25).powi(4) / (4.0 * PI.powi(3)),
            Self::Fcc => 9.0 * tgamma(1.0 / 3.0).powi(6) / (2f64.powf(14.0 / 3.0) * PI.powi(4)),
            _ => f64::INFINITY,
        }
    }

    /// The radius a of the sphere whose far field equals that of one pinned site.
    pub fn matched_cutoff(self) -> f64 {
        let planar = (-EULER_GAMMA).exp();
        match self {
            Self::Chain => 0.0,
            Self::Honeycomb => planar / 2.0,
            Self::Square => planar / 8f64.sqrt(),
            Self::Triangular => planar / 12f64.sqrt(),
            Self::Cubic | Self::Bcc | Self::Fcc => 3.0 * self.volume() / (2.0 * PI * self.watson_integral()),
        }
    }
}

impl fmt::Display for Lattice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Lattice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut all = Self::ALL.iter().copied();
        all.find(|lattice| lattice.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|lattice| lattice.name()).collect();
            let fix = format!("choose one of {}", names.join(", "));
            Error::invalid("lattice", format!("{text:?}"), fix)
        })
    }
}
