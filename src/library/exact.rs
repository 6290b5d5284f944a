//! Closed forms. No solver calls them: they are what the solvers are checked against.

use std::f64::consts::PI;

use errorfunctions::RealErrorFunctions;

use crate::library::base::bessel::k0_scaled;
use crate::library::model::{EULER_GAMMA, Lattice};
use crate::library::radial::Exterior;

/// The steady profile P(r) with P(a) = 1, for r ≥ a.
///
/// It is e^−(r−a)/ξ, K₀(r/ξ)/K₀(a/ξ) and (a/r) e^−(r−a)/ξ in one, two and three dimensions.
pub fn steady(problem: &Exterior, r: f64) -> f64 {
    let (a, xi) = (problem.cutoff(), problem.correlation_length());
    let spreading = match problem.dim() {
        2 if xi.is_finite() => k0_scaled(r / xi) / k0_scaled(a / xi),
        3 => a / r,
        _ => 1.0,
    };
    spreading * (-(r - a) / xi).exp()
}

/// G(r, t) from G(a, t) = 1 and G(r > a, 0) = 0, for r ≥ a and t > 0. Two dimensions have no
/// closed form.
pub fn correlation(problem: &Exterior, t: f64, r: f64) -> Option<f64> {
    let spreading = match problem.dim() {
        1 => 1.0,
        3 => problem.cutoff() / r,
        _ => return None,
    };
    let u = (r - problem.cutoff()) / (4.0 * problem.diffusion() * t).sqrt();
    let v = (problem.decay() * t).sqrt();
    let outgoing = (-2.0 * u * v).exp() * libm::erfc(u - v);
    let image = (-u * u - v * v).exp() * (u + v).erfcx();
    Some(0.5 * spreading * (outgoing + image))
}

/// The interface density from the flux through the sphere, for the G of [`correlation`] and a
/// volume v per site. Two dimensions have only a form for late times at κ = 0.
pub fn flux_density(problem: &Exterior, volume: f64, t: f64) -> Option<f64> {
    let (a, spread) = (problem.cutoff(), problem.diffusion() * t);
    let kt = problem.decay() * t;
    let slope = libm::erf(kt.sqrt()) / problem.correlation_length() + (-kt).exp() / (PI * spread).sqrt();
    let logarithm = (4.0 * spread / (a * a)).ln() - EULER_GAMMA;
    let density = match problem.dim() {
        1 => 0.5 * slope,
        3 => PI * a * (1.0 + a * slope) / 3.0,
        _ if kt == 0.0 && logarithm > 2.0 => 0.5 * PI / logarithm,
        _ => return None,
    };
    Some(density / volume).filter(|density| density.is_finite())
}

/// T_c/J of the true Ising model. It is exact in two dimensions. In three it is the accepted
/// numerical estimate.
pub fn ising_critical_temperature(lattice: Lattice) -> f64 {
    match lattice {
        Lattice::Chain => 0.0,
        Lattice::Honeycomb => 2.0 / (2.0 + 3f64.sqrt()).ln(),
        Lattice::Square => 2.0 / (1.0 + 2f64.sqrt()).ln(),
        Lattice::Triangular => 4.0 / 3f64.ln(),
        Lattice::Cubic => 4.5115,
        Lattice::Bcc => 6.354,
        Lattice::Fcc => 9.797,
    }
}

/// The c in 1/τ_H = 1/τ + cH² for a weak field, at J = α = 1: β²⟨S sech² βS tanh βS⟩.
pub(crate) fn field_relaxation(lattice: Lattice, temperature: f64) -> f64 {
    neighbour_mean(lattice, |s| {
        s * (s / temperature).tanh() / (temperature * (s / temperature).cosh()).powi(2)
    })
}

/// The c in 1/τ = c(T − T_c)/T_c near T_c, at J = α = 1: β_c⟨S² sech² β_c S⟩.
pub(crate) fn critical_slowing(lattice: Lattice, critical_temperature: f64) -> f64 {
    neighbour_mean(lattice, |s| (s / (s / critical_temperature).cosh()).powi(2) / critical_temperature)
}

/// The mean of a function of the sum S of the neighbours, over all their states.
fn neighbour_mean(lattice: Lattice, f: impl Fn(f64) -> f64) -> f64 {
    let z = lattice.neighbours() as u32;
    let sums = (0..1u32 << z).map(|state| 2.0 * f64::from(state.count_ones()) - f64::from(z));
    sums.map(f).sum::<f64>() / f64::from(1u32 << z)
}
