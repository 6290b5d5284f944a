//! What a conserved mobility changes in the rates of F.
//!
//! Both models are solved as du/dt = K·F_A(u) + noise. F_A is the right side of model A, with its coefficients
//! and Γ multiplied by the greatest mobility that a mode can have. The *relative mobility* K is 1 in model A,
//! and in model B it is −∇² over its greatest eigenvalue. So every upper bound on a rate of F_A holds for both.
//!
//! Newton's system for model B is (α + KH)δ = r, with the Hessian H of the free energy. With δ = Kw it is
//! symmetric, and conjugate gradients solve it.

use super::laplacian::Laplacian;
use crate::library::grid::problem::{Grid, System};

/// The most that a wall's motion disturbs, in widths of the wall. Its mobility is that of this length.
const WALL_REACH: f64 = 100.0;

impl Laplacian {
    /// The k² to which a conserved mobility is relative. No mode of the box has more.
    pub(super) fn greatest_eigenvalue(self, grid: &Grid) -> f64 {
        let axes = grid.shape().iter().filter(|&&n| n > 1).count().max(1);
        axes as f64 * (self.wavenumber(std::f64::consts::PI) / grid.spacing()).powi(2)
    }

    /// The greatest mobility of a mode, by which the coefficients of F_A are multiplied.
    pub(super) fn greatest_mobility(self, system: &System) -> f64 {
        let of_modes = if system.is_conserved() { self.greatest_eigenvalue(&system.grid) } else { 1.0 };
        system.mobility.coefficient * of_modes
    }
}

/// The rates of a conserved field.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Conserved {
    /// Its approximate mean, or the length of that.
    pub mean: f64,
    /// Where the links are weakest, diffusion adds this times K to H.
    stiffness: f64,
    /// The k² at which K is 1.
    greatest_eigenvalue: f64,
    /// Whether the links differ, by their weights or by a domain.
    has_links: bool,
}

impl Conserved {
    pub(super) fn new(system: &System, laplacian: Laplacian, diffusivity: [f64; 3]) -> Self {
        let coupled = system.grid.shape().iter().zip(diffusivity).filter(|&(&n, _)| n > 1);
        let weakest = coupled.map(|(_, c)| c).reduce(f64::min).unwrap_or(diffusivity[0]);
        let has_links = system.has_links();
        let greatest_eigenvalue = laplacian.greatest_eigenvalue(&system.grid);
        Self {
            mean: system.mean(),
            stiffness: (weakest * greatest_eigenvalue).abs(),
            greatest_eigenvalue,
            has_links,
        }
    }

    /// The fastest growth of a mode, where the local term has some slope. That is the greatest
    /// K(slope − stiffness·K), and 0 outside the spinodal.
    pub fn growth_rate(&self, slope: f64) -> f64 {
        self.rate_of(self.fastest_mode(slope), slope)
    }

    /// The same for one wave.
    pub(super) fn growth_rate_of(&self, wavenumber: f64, slope: f64) -> f64 {
        self.rate_of((wavenumber * wavenumber / self.greatest_eigenvalue).min(1.0), slope)
    }

    fn rate_of(&self, mobility: f64, slope: f64) -> f64 {
        mobility * (slope - self.stiffness * mobility)
    }

    /// The wavenumber of the mode that grows fastest.
    pub fn fastest_wavenumber(&self, slope: f64) -> f64 {
        (self.fastest_mode(slope) * self.greatest_eigenvalue).sqrt()
    }

    /// The diffusivity with which a packet of such waves spreads.
    pub(super) fn spreading(&self, slope: f64) -> f64 {
        2.0 * slope.max(0.0) / self.greatest_eigenvalue
    }

    /// Whether some link or axis has D = 0.
    pub fn lacks_stiffness(&self) -> bool {
        self.stiffness == 0.0
    }

    fn fastest_mode(&self, slope: f64) -> f64 {
        if slope > 0.0 { (0.5 * slope / self.stiffness).min(1.0) } else { 0.0 }
    }

    /// The Hessian of a field in which the local term has these least and greatest slopes.
    pub fn hessian(&self, slopes: [f64; 2]) -> Hessian {
        Hessian { stiffness: self.stiffness, slopes, has_links: self.has_links }
    }
}

/// Estimates of the spectrum of α/K + H. Its least eigenvalues belong to the motions of domain walls.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Hessian {
    stiffness: f64,
    slopes: [f64; 2],
    has_links: bool,
}

impl Hessian {
    /// The local part of H within the domains. A preconditioner takes it for all sites.
    pub fn in_bulk(&self) -> f64 {
        (-self.slopes[0]).max(0.0)
    }

    /// About the least K of a wall's motion.
    pub fn wall_mobility(&self) -> f64 {
        (self.steepest() / (WALL_REACH * self.stiffness)).min(1.0)
    }

    fn steepest(&self) -> f64 {
        self.in_bulk().max(self.slopes[1]).max(f64::MIN_POSITIVE)
    }

    /// The α at which a wave as short as a wall is wide has α/K = H.
    fn wall_rate(&self) -> f64 {
        self.steepest() * (self.steepest() / self.stiffness).min(1.0)
    }

    /// A bound on the error of δ, over √(r·P⁻¹r) for the residual r and the preconditioner P. There is none if
    /// the links differ, since P then overrates a weak link or a narrow passage.
    ///
    /// A wall that is bent with the wavenumber q has α/K ∝ α/q and H ∝ q². So the least eigenvalue falls as α^⅔.
    pub fn error_per_residual(&self, alpha: f64) -> Option<f64> {
        let Self { stiffness, slopes: [_, high], has_links } = *self;
        let of_waves =
            if alpha < stiffness { 2.0 * alpha.sqrt() * stiffness.sqrt() } else { alpha + stiffness };
        let of_walls = self.steepest() * (alpha / self.wall_rate()).powf(2.0 / 3.0);
        let least = match high > 0.0 {
            true => of_walls.min(alpha / self.wall_mobility()).min(0.5 * of_waves),
            false => of_waves - high,
        };
        (!has_links).then(|| (of_waves + self.in_bulk()).sqrt() / least)
    }

    /// The α at which the least eigenvalue of the walls outweighs some `change` of H.
    pub fn alpha_above(&self, change: f64) -> f64 {
        (self.wall_rate() * (change / self.steepest()).powf(1.5)).max(change * self.wall_mobility())
    }
}
