//! u″ + (d − 1)u′/r = q²u, by polynomial elements of high degree.
//!
//! On each element the equation fixes the coefficients of u by a recurrence, and the error falls
//! exponentially with the degree. The elements are crossed inwards, the direction in which the
//! bounded solution grows. Whatever is assumed far out therefore dies away, which puts the outer
//! boundary at infinity, and u keeps its relative accuracy however small it is.

use num_complex::Complex64;

use super::{Exterior, Profile};

/// An element spans at most this many lengths 1/|q|…
const WIDTH: f64 = 4.0;
/// …and this part of its distance from the origin, where the equation is singular.
const TAPER: f64 = 0.4;
/// Decay lengths beyond the last radius. They damp the outer condition by e^−38.
const MARGIN: f64 = 19.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Elements {
    /// The most coefficients on an element.
    pub terms: usize,
    /// A factor on the size of every element.
    pub size: f64,
    /// Beyond this many decay lengths, u counts as 0.
    pub depth: f64,
}

impl Elements {
    /// The bounded solution with u(a) = 1, at increasing distances `xs` from the sphere.
    pub fn solve(&self, problem: &Exterior, q: Complex64, xs: &[f64]) -> Profile {
        let reached = xs.partition_point(|x| q.re * x <= self.depth);
        let last = xs[..reached].last().copied().unwrap_or(0.0);
        let mut sweep = InwardSweep { elements: self, problem, q, x: last, slope: -q };
        if q != Complex64::ZERO {
            sweep.x += MARGIN / q.re;
        } else if problem.dim == 3 {
            // Without decay, only u → 0 selects the solution. Any slope of that order will do, as its effect
            // fades with the distance covered. Below three dimensions, a bounded u carries no flux at all.
            sweep.x = 1e18 * (problem.cutoff + last);
            sweep.slope = (-0.5 / sweep.x).into();
        }
        sweep.inwards(last);

        // gains[j] = u(xs[j − 1]) / u(xs[j]) − 1, the sphere coming before xs[0].
        let mut gains = vec![Complex64::ZERO; reached];
        for j in (0..reached).rev() {
            gains[j] = sweep.inwards(if j == 0 { 0.0 } else { xs[j - 1] });
        }
        let mut profile =
            Profile { values: vec![Complex64::ZERO; xs.len()], drop: Complex64::ONE, flux: -sweep.slope };
        let mut u = Complex64::ONE;
        for (value, gain) in profile.values.iter_mut().zip(&gains) {
            u *= (1.0 + gain).finv();
            *value = u;
        }
        if let Some(gain) = gains.first() {
            profile.drop = gain * profile.values[0];
        }
        profile
    }
}

/// The state of the inward integration: the current point, and u′/u there.
struct InwardSweep<'a> {
    elements: &'a Elements,
    problem: &'a Exterior,
    q: Complex64,
    x: f64,
    slope: Complex64,
}

impl InwardSweep<'_> {
    /// Moves to `target`, and returns the relative growth of u on the way.
    fn inwards(&mut self, target: f64) -> Complex64 {
        let widest = WIDTH / self.q.norm();
        let mut total = Complex64::ZERO;
        while self.x > target {
            let r = self.problem.cutoff + self.x;
            let tapered = if self.problem.dim == 1 { widest } else { TAPER * r };
            let next = target.max(self.x - self.elements.size * widest.min(tapered));
            let gain = self.cross(next - self.x, r);
            total += gain + total * gain;
            self.x = next;
        }
        total
    }

    /// Crosses the element from r to r + h. With u = Σ c_k s^k at r + sh, and e = h/r,
    /// (k + 1)(k + 2) c_(k+2) = q²h² (c_k + e c_(k−1)) − e (k + 1)(k + d − 1) c_(k+1).
    fn cross(&mut self, h: f64, r: f64) -> Complex64 {
        let dim = self.problem.dim as f64;
        let e = if self.problem.dim == 1 { 0.0 } else { h / r };
        let qh2 = (self.q * h).powi(2);
        let mut before = Complex64::ZERO;
        let mut current = Complex64::ONE;
        let mut next = self.slope * h;
        let (mut gain, mut derivative) = (next, next);
        for k in (0..self.elements.terms - 2).map(|k| k as f64) {
            let inverse = 1.0 / ((k + 1.0) * (k + 2.0));
            let bend = e * (k + 1.0) * (k + dim - 1.0) * inverse;
            let new = qh2 * inverse * (current + e * before) - bend * next;
            gain += new;
            derivative += (k + 2.0) * new;
            if new.l1_norm() + next.l1_norm() <= 1e-18 * derivative.l1_norm() {
                break;
            }
            (before, current, next) = (current, next, new);
        }
        self.slope = derivative / (1.0 + gain) / h;
        gain
    }
}
