//! The autocorrelation C(t, s) after a quench, and the response.
//!
//! C is G(r, s) convolved with the heat kernel K of the equation for m over the lag t − s, with G = 1
//! inside the sphere. The equation for G turns both derivatives of C into sums of positive terms:
//!
//! ```text
//! ∂C/∂s = ½(B + A),   ∂C/∂t = ½(A − B),   so that   TR = ½B   and   X = B/(A + B)
//! A = ∫ K ∂G/∂s       B = K(a)·(the flux of DG out of the sphere) + κ·(K within the sphere)
//! ```
//!
//! At the waiting time s = 0 a spin is correlated with its own site alone, so C is K(0) times the
//! volume of a site.

use std::f64::consts::PI;

use super::Exterior;
use super::solve::{Estimate, ROUND_OFF, check_time};
use super::transforms::{Pass, Transforms};
use crate::library::base::error::{Error, Result, require};
use crate::library::base::number::Exact;

/// The two-time quantities for a time t and an earlier waiting time s.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Ageing {
    /// C(t, s).
    pub autocorrelation: f64,
    /// T R(t, s). It is infinite for s = 0.
    pub response: f64,
    /// X = T R / (∂C/∂s).
    pub ratio: f64,
}

impl Exterior {
    /// The two-time quantities from a waiting time to each of some later times, with a relative error. The
    /// quench must start from independent spins, without a field.
    pub fn ageing(&self, wait: f64, times: &[f64]) -> Result<Estimate<Vec<Ageing>>> {
        require("magnetization", self.magnetization, self.magnetization == 0.0, "ageing is for H = 0")?;
        require("wait", check_time(wait)?, self.start.is_none(), "ageing starts from independent spins")?;
        for &t in times {
            require(
                "time",
                check_time(t)?,
                t > wait,
                &format!("give times past the waiting time {}", Exact(wait)),
            )?;
        }
        let [values, check] = [Pass::Answer, Pass::Check].map(|pass| self.spread(pass, wait, times));
        let numbers = |value: &Ageing| [value.autocorrelation, value.response, value.ratio];
        let mut error: f64 = 0.0;
        for (value, rough) in values.iter().flat_map(numbers).zip(check.iter().flat_map(numbers)) {
            if value.is_nan() {
                return Err(Error::Diverged { time: wait });
            } else if (1e-290..f64::INFINITY).contains(&value) {
                error = error.max(self.truncation(value, rough) / value + 1e3 * ROUND_OFF);
            }
        }
        Ok(Estimate { values, error })
    }

    fn spread(&self, pass: Pass, wait: f64, times: &[f64]) -> Vec<Ageing> {
        let a = self.cutoff;
        let dim = self.dim as i32;
        let rule = gauss_legendre(if pass == Pass::Answer { 16 } else { 13 });
        let area = |r: f64| [2.0, 2.0 * PI, 4.0 * PI][self.dim - 1] * r.powi(dim - 1);
        let width = |t: f64| (self.diffusion * (t - wait)).sqrt();
        let (xs, weights) = quadrature(
            &rule,
            &self.panels(wait, times.iter().copied().map(width).fold(f64::INFINITY, f64::min)),
        );
        let solved = (wait > 0.0).then(|| Transforms::new(self, pass, wait, &xs).correlation_and_rate());
        let at = |&t: &f64| {
            let variance = width(t).powi(2);
            // The kernel is taken relative to its value on the sphere, so that X stays accurate
            // when it underflows.
            let peak = (2.0 * PI * variance).powf(-0.5 * f64::from(dim));
            let decay = (-0.5 * self.decay * (t - wait)).exp();
            let Some([g, rate]) = &solved else {
                let autocorrelation = decay * (self.site_volume * peak).min(1.0);
                return Ageing { autocorrelation, response: f64::INFINITY, ratio: 0.5 };
            };
            let on_sphere = (-0.5 * a * a / variance).exp();
            let outside = |values: &[f64]| -> f64 {
                let kernel = |x: f64| area(a + x) * (-x * (a + 0.5 * x) / variance).exp();
                xs.iter()
                    .zip(&weights)
                    .zip(values)
                    .map(|((&x, weight), value)| peak * weight * kernel(x) * value)
                    .sum()
            };
            let (radii, lengths) =
                quadrature(&rule, &[0.0, 0.25, 0.5, 1.0].map(|part| part * a.min(9.0 * width(t))));
            let inside: f64 = radii
                .iter()
                .zip(lengths)
                .map(|(&r, dr)| peak * area(r) * dr * (-0.5 * r * r / variance).exp())
                .sum();
            let flux = peak * area(a) * self.diffusion * g.flux;
            let drain = self.decay * inside;
            let loss = flux + if drain > 0.0 { drain / on_sphere } else { 0.0 };
            Ageing {
                autocorrelation: (decay * (inside + on_sphere * outside(&g.values))).min(1.0),
                response: 0.5 * decay * (flux * on_sphere + drain),
                ratio: 1.0 / (1.0 + outside(&rate.values).max(0.0) / loss),
            }
        };
        times.iter().map(at).collect()
    }

    /// The edges of panels outside the sphere, as far as G reaches. They double from the finest
    /// scale, which resolves a kernel of any width down to the `narrowest`.
    fn panels(&self, wait: f64, narrowest: f64) -> Vec<f64> {
        let spread = (self.diffusion * wait).sqrt().min(4.0 * self.correlation_length());
        let curved = if self.dim > 1 { self.cutoff } else { f64::INFINITY };
        let finest =
            0.25 * spread.min(curved).min(narrowest).min(narrowest * narrowest / self.cutoff).max(1e-200);
        let edges = std::iter::successors(Some(finest), |&edge| (edge < 13.0 * spread).then_some(2.0 * edge));
        [0.0].into_iter().chain(edges).collect()
    }
}

/// The points and weights of a rule on each panel.
fn quadrature(rule: &[(f64, f64)], edges: &[f64]) -> (Vec<f64>, Vec<f64>) {
    let on = |panel: &[f64]| {
        let middle = 0.5 * (panel[0] + panel[1]);
        let half = 0.5 * (panel[1] - panel[0]);
        rule.iter().map(move |(x, weight)| (middle + half * x, half * weight))
    };
    edges.windows(2).flat_map(on).unzip()
}

/// The roots of Legendre's polynomial in increasing order, by Newton's method, and their weights.
fn gauss_legendre(count: u32) -> Vec<(f64, f64)> {
    let n = f64::from(count);
    let value_and_slope = |x: f64| {
        let next = |(before, value): (f64, f64), k: f64| {
            (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * before) / k)
        };
        let (before, value) = (1..=count).map(f64::from).fold((0.0, 1.0), next);
        (value, n * (x * value - before) / (x * x - 1.0))
    };
    let node = |i: u32| {
        let guess = -(PI * (f64::from(i) + 0.75) / (n + 0.5)).cos();
        let x = (0..6).fold(guess, |x, _| x - value_and_slope(x).0 / value_and_slope(x).1);
        (x, 2.0 / ((1.0 - x * x) * value_and_slope(x).1.powi(2)))
    };
    (0..count).map(node).collect()
}
