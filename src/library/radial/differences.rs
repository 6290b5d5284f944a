//! u″ + (d − 1)u′/r = q²u, by second-order differences in flux form.
//!
//! The points are evenly spaced in y = ln(1 + (r − a)/ℓ). This spatial discretization shares nothing with
//! the spectral elements, which makes each a check on the other.

use num_complex::Complex64;

use super::{Exterior, Profile};

/// A mesh as a ladder network: point i holds `volumes[i]`, and passes a flux to point i + 1
/// through `conductances[i]`. The last conductance leads to infinity.
pub(super) struct Differences {
    length: f64,
    step: f64,
    volumes: Vec<f64>,
    conductances: Vec<f64>,
}

impl Differences {
    /// A mesh of `points` that resolves each of the `lengths`, and reaches well past them and past
    /// the distance `farthest`.
    pub fn new(problem: &Exterior, points: usize, lengths: &[f64], farthest: f64) -> Self {
        let (dim, a) = (problem.dim, problem.cutoff);
        let lengths = || lengths.iter().copied().filter(|length| length.is_finite());
        let end = (2.0 * farthest + 32.0 * lengths().fold(0.0, f64::max)).max(a);
        let end = if end > 0.0 { end } else { 1.0 };
        let length = lengths().fold(if dim == 1 { end } else { a }, f64::min);
        let step = (end / length).ln_1p() / (points - 1) as f64;
        // Areas are in units of the sphere's own.
        let area = |y: f64| (1.0 + length * y.exp_m1() / a).powi(dim as i32 - 1);
        let stretch = |y: f64| length * y.exp() * step;
        let ys = (0..points).map(|i| i as f64 * step);
        let mut volumes: Vec<f64> = ys.clone().map(|y| area(y) * stretch(y)).collect();
        let faces = ys.map(|y| y + 0.5 * step);
        let mut conductances: Vec<f64> = faces.map(|y| area(y) / stretch(y)).collect();
        volumes[0] *= 0.5;
        volumes[points - 1] *= 0.5;
        // Past the end only an undamped field is left. In three dimensions it still leaks flux.
        conductances[points - 1] = if dim == 3 { (a + end) / (a * a) } else { 0.0 };
        Self { length, step, volumes, conductances }
    }

    /// The solution with u(a) = 1, at the distances `xs` from the sphere.
    pub fn solve(&self, q: Complex64, xs: &[f64]) -> Profile {
        let n = self.volumes.len();
        // Elimination from the far end: `flux` is what leaves point i outwards, per unit of u.
        let mut flux = q * self.volumes[n - 1] * q + self.conductances[n - 1];
        let mut gains = vec![Complex64::ZERO; n];
        for i in (0..n - 1).rev() {
            gains[i + 1] = flux / self.conductances[i];
            flux = flux * (1.0 + gains[i + 1]).finv() + q * self.volumes[i] * q;
        }
        // ln u is interpolated, which keeps a steep profile positive.
        let (mut log, mut drop) = (Complex64::ZERO, Complex64::ZERO);
        let advance = |gain: &Complex64| {
            log -= (1.0 + gain).ln();
            drop += gain * log.exp();
            (log, drop)
        };
        let (logs, drops): (Vec<_>, Vec<_>) = gains.iter().map(advance).unzip();
        Profile {
            values: xs.iter().map(|&x| self.interpolate(&logs, x).exp()).collect(),
            drop: self.interpolate(&drops, xs.first().copied().unwrap_or(0.0)),
            flux,
        }
    }

    /// The cubic through the four nearest points, whose error is of higher order than the mesh's.
    fn interpolate(&self, values: &[Complex64], x: f64) -> Complex64 {
        let position = (x / self.length).ln_1p() / self.step;
        let first = (position as usize).saturating_sub(1).min(values.len() - 4);
        let stencil = first..first + 4;
        let weight = |i: usize| -> f64 {
            let others = stencil.clone().filter(|&j| j != i);
            others.map(|j| (position - j as f64) / (i as f64 - j as f64)).product()
        };
        stencil.clone().map(|i| weight(i) * values[i]).sum()
    }
}
