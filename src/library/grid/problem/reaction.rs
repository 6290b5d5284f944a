//! The local term g(m) of ∂m/∂t = ½D∇²m + g(m): a polynomial.
//!
//! For a vector field it has odd powers and a constant h, and stands for φ(|m|²)m + he₁.

use fearless_simd::prelude::*;

use crate::library::base::polynomial::{degree, derivative, evaluate, roots};
use crate::library::base::reduce::{NO_RANGE, cover};

/// A lattice has at most 12 neighbours, and the degree is at most their number.
pub(crate) const MAX_TERMS: usize = 13;

/// g(m) = Σ c_i m^i between two limits, and constant beyond them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Reaction {
    pub terms: [f64; MAX_TERMS],
    limits: [f64; 2],
}

/// Evaluates `$body` with the constant `$N` set to a number of terms that is enough for a reaction.
/// The loops in `$body` are then unrolled over the terms and vectorized over the sites.
macro_rules! with_terms {
    ($reaction:expr, $N:ident => $body:expr) => {
        match $reaction.degree() {
            ..=3 => {
                const $N: usize = 4;
                $body
            }
            4..=6 => {
                const $N: usize = 7;
                $body
            }
            _ => {
                const $N: usize = 13;
                $body
            }
        }
    };
}
pub(crate) use with_terms;

impl Reaction {
    pub fn new(polynomial: &[f64]) -> Self {
        let mut terms = [0.0; MAX_TERMS];
        terms[..polynomial.len()].copy_from_slice(polynomial);
        Self { terms, limits: [f64::NEG_INFINITY, f64::INFINITY] }
    }

    /// A mean over spins is defined for |m| ≤ 1 only. Noise carries a field further, to where the
    /// polynomial may turn round and push it off to infinity. So on each side g is held at the
    /// value where the restoring force is largest.
    pub fn confined(mut self) -> Self {
        if self.degree() > 1 {
            let turns = roots(&derivative(&self.terms));
            self.limits = [-1.0, 1.0].map(|side: f64| {
                let outside = turns.iter().map(|m| m * side).filter(|&m| m > 1.0);
                side * if self.slope(side) >= 0.0 { 1.0 } else { outside.fold(f64::INFINITY, f64::min) }
            });
        }
        self
    }

    pub fn limits(&self) -> [f64; 2] {
        self.limits
    }

    pub fn degree(&self) -> usize {
        degree(&self.terms)
    }

    /// c₁ and c₃, if g is c₁m + c₃m³ everywhere.
    pub fn as_odd_cubic(&self) -> Option<[f64; 2]> {
        let [constant, linear, square, cubic, ..] = self.terms;
        let unlimited = self.limits.iter().all(|limit| limit.is_infinite());
        (self.degree() <= 3 && constant == 0.0 && square == 0.0 && unlimited).then_some([linear, cubic])
    }

    /// g(0).
    pub fn source(&self) -> f64 {
        self.terms[0]
    }

    /// −g′(0).
    pub fn decay(&self) -> f64 {
        -self.terms[1]
    }

    /// g′ of the polynomial, at m or at the limit that m has passed.
    pub fn slope(&self, m: f64) -> f64 {
        evaluate(&self.derivative().terms, self.clamp(m))
    }

    /// The polynomial g′, between the same limits.
    pub fn derivative(&self) -> Self {
        let terms = std::array::from_fn(|i| self.terms.get(i + 1).map_or(0.0, |term| (i + 1) as f64 * term));
        Self { terms, ..*self }
    }

    /// The mean of g over a small variance about each m, to first order.
    pub fn smoothed(&self, variance: f64) -> Self {
        let bend = self.derivative().derivative().terms;
        Self { terms: std::array::from_fn(|i| self.terms[i] + 0.5 * variance * bend[i]), ..*self }
    }

    /// The least and the greatest g′ over a range of m.
    pub fn slopes(&self, range: [f64; 2]) -> [f64; 2] {
        let (derivative, degree) = (self.derivative(), self.degree());
        sampled_range(range, |m| evaluate(&derivative.terms[..degree.max(1)], self.clamp(m)))
    }

    /// The same for φ, which is the slope of a vector field's local term across the direction of m. On a
    /// sphere of minima it is 0, and not the round-off of that.
    pub fn transverse_slopes(&self, range: [f64; 2]) -> [f64; 2] {
        let (factor, round_off) = (self.in_squares(), 1e-12 * self.decay().abs());
        sampled_range(range, |m| {
            Some(factor.value(m * m)).filter(|slope| slope.abs() > round_off).unwrap_or(0.0)
        })
    }

    /// Whether a vector field can have it.
    pub fn suits_vectors(&self) -> bool {
        self.without_source().is_odd() && self.limits.iter().all(|limit| limit.is_infinite())
    }

    /// The polynomial φ of a vector field.
    pub fn in_squares(&self) -> Self {
        Self { terms: std::array::from_fn(|i| self.terms.get(2 * i + 1).copied().unwrap_or(0.0)), ..*self }
    }

    pub fn without_source(self) -> Self {
        self.with_linear_terms(-self.source(), 0.0)
    }

    /// The largest |g′| for |m| up to a size.
    pub fn steepest(&self, size: f64) -> f64 {
        let [low, high] = self.slopes([-size, size]);
        high.abs().max(low.abs())
    }

    /// Whether a large field of either sign meets a restoring force.
    pub fn confines(&self) -> bool {
        let pull = |side: f64, limit: f64| match limit.is_finite() {
            true => -side * evaluate(&self.terms, limit),
            false => -self.terms[self.degree()] * side.powi(self.degree() as i32 + 1),
        };
        pull(-1.0, self.limits[0]) > 0.0 && pull(1.0, self.limits[1]) > 0.0
    }

    pub fn may_blow_up(&self) -> bool {
        self.degree() >= 2 && !self.confines()
    }

    /// The slope g′ at an end of a range of m from which a uniform field would blow up in a finite
    /// time. It is 0 if neither end is such a one.
    pub fn runaway_rate(&self, [low, high]: [f64; 2]) -> f64 {
        if !self.may_blow_up() {
            return 0.0;
        }
        let roots = roots(&self.terms);
        let escapes = |m: f64, side: f64, limit: f64| {
            let pushed_out = side * evaluate(&self.terms, m) > 0.0;
            limit.is_infinite() && pushed_out && roots.iter().all(|root| side * root < side * m)
        };
        let rate = |m: f64, side: f64, limit: f64| if escapes(m, side, limit) { self.slope(m) } else { 0.0 };
        rate(low, -1.0, self.limits[0]).max(rate(high, 1.0, self.limits[1])).max(0.0)
    }

    /// The uniform states that are stable, in order.
    pub fn phases(&self) -> Vec<f64> {
        let within = |m: &f64| (self.limits[0] - 1e-9..=self.limits[1] + 1e-9).contains(m);
        roots(&self.terms).into_iter().filter(within).filter(|&m| self.slope(m) < 0.0).collect()
    }

    /// Whether g(−m) = −g(m), so that the potential is even.
    pub fn is_odd(&self) -> bool {
        self.terms.iter().step_by(2).all(|&term| term == 0.0)
    }

    /// Whether there are several phases, and they are not just mirror images.
    pub fn has_metastable_phase(&self) -> bool {
        self.phases().len() > if self.is_odd() { 2 } else { 1 }
    }

    /// The uniform states at rest, stable or not.
    pub fn fixed_points(&self) -> Vec<f64> {
        let mut points = roots(&self.terms);
        points.extend((self.source() == 0.0 && !points.contains(&0.0)).then_some(0.0));
        points.retain(|&m| self.clamp(m) == m);
        points
    }

    /// g(m).
    pub fn value(&self, m: f64) -> f64 {
        evaluate(&self.terms, self.clamp(m))
    }

    /// The fastest rate −g′ at which a uniform field returns to one of the [`phases`](Self::phases),
    /// and their largest |m|. With none it is the rate at m = 0.
    pub fn steady_state(&self) -> (f64, f64) {
        let phases = self.phases();
        let rate = phases.iter().map(|&m| -self.slope(m)).reduce(f64::max).unwrap_or(self.decay());
        (rate, phases.iter().fold(0.0, |extent, m| m.abs().max(extent)))
    }

    /// The reaction g + `source` + `slope`·m.
    pub fn with_linear_terms(mut self, source: f64, slope: f64) -> Self {
        self.terms[0] += source;
        self.terms[1] += slope;
        self
    }

    /// g(`origin` + v) − g(`origin`) as a function of v, by Taylor's expansion. It keeps the digits of a small v.
    pub fn about(mut self, origin: f64) -> Self {
        for lowest in 0..MAX_TERMS - 1 {
            for power in (lowest..MAX_TERMS - 1).rev() {
                self.terms[power] += origin * self.terms[power + 1];
            }
        }
        self.terms[0] = 0.0;
        Self { limits: self.limits.map(|limit| limit - origin), ..self }
    }

    /// The reaction with the source at which two phases coexist. That is exact for a cubic, and for any
    /// potential that is symmetric about some point.
    pub fn balanced(self) -> Self {
        let mut turns = roots(&derivative(&self.terms));
        turns.retain(|&m| self.clamp(m) == m);
        let [first, .., last] = turns[..] else { return self };
        self.with_linear_terms(-self.value(first).midpoint(self.value(last)), 0.0)
    }

    /// The reaction `factor`·g.
    pub fn scaled(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| *term *= factor);
        self
    }

    /// g as a function, from its first `N` terms.
    #[inline(always)]
    pub fn unrolled<const N: usize>(&self) -> impl Fn(f64) -> f64 + Copy + use<N> {
        let this = *self;
        #[inline(always)]
        move |m| evaluate(&this.terms[..N], this.clamp(m))
    }

    /// g on a vector of sites, by fused multiply-adds.
    #[inline(always)]
    pub fn on_vector<const N: usize, S: Simd>(&self, simd: S, m: S::f64s) -> S::f64s {
        let low = S::f64s::splat(simd, self.limits[0]);
        let high = S::f64s::splat(simd, self.limits[1]);
        let m = low.simd_gt(m).select(low, m);
        let m = high.simd_lt(m).select(high, m);
        let mut sum = S::f64s::splat(simd, self.terms[N - 1]);
        for i in (0..N - 1).rev() {
            sum = sum.mul_add(m, self.terms[i]);
        }
        sum
    }

    /// As [`unrolled`](Self::unrolled) for a [`derivative`](Self::derivative), which is 0 beyond the limits.
    #[inline(always)]
    pub fn unrolled_slope<const N: usize>(&self) -> impl Fn(f64) -> f64 + Copy + use<N> {
        let this = *self;
        #[inline(always)]
        move |m| if this.clamp(m) == m { evaluate(&this.terms[..N], m) } else { 0.0 }
    }

    /// The potential V, with V′ = −g and V(0) = 0, as a function of the first `N` terms.
    #[inline(always)]
    pub fn potential<const N: usize>(&self) -> impl Fn(f64) -> f64 + Copy + use<N> {
        let this = *self;
        let integral: [f64; N] = std::array::from_fn(|i| this.terms[i] / (i + 1) as f64);
        let beyond = this.limits.map(|m| if m.is_finite() { evaluate(&this.terms, m) } else { 0.0 });
        #[inline(always)]
        move |m| {
            let inner = this.clamp(m);
            let pull = if m < inner { beyond[0] } else { beyond[1] };
            -inner * evaluate(&integral, inner) - pull * (m - inner)
        }
    }

    /// V(to) − V(from). It is a divided difference, and so keeps its digits when the two are close.
    #[inline(always)]
    pub fn potential_change<const N: usize>(&self) -> impl Fn(f64, f64) -> f64 + Copy + use<N> {
        let this = *self;
        let integral: [f64; N] = std::array::from_fn(|i| this.terms[i] / (i + 1) as f64);
        let beyond = this.limits.map(|m| if m.is_finite() { evaluate(&this.terms, m) } else { 0.0 });
        #[inline(always)]
        move |from, to| {
            let (a, b) = (this.clamp(from), this.clamp(to));
            let (mut at_a, mut mean_force) = (integral[N - 1], integral[N - 1]);
            for i in (0..N - 1).rev() {
                at_a = at_a * a + integral[i];
                mean_force = mean_force * b + at_a;
            }
            let outside = |m: f64, inner: f64| {
                let past = m - inner;
                beyond[0] * (if past < 0.0 { past } else { 0.0 })
                    + beyond[1] * (if past > 0.0 { past } else { 0.0 })
            };
            (a - b) * mean_force + (outside(from, a) - outside(to, b))
        }
    }

    /// Comparisons in this form compile to one instruction each, and pass a NaN on.
    #[inline(always)]
    fn clamp(&self, m: f64) -> f64 {
        let m = if self.limits[0] > m { self.limits[0] } else { m };
        if self.limits[1] < m { self.limits[1] } else { m }
    }
}

/// The least and the greatest value of a polynomial over a range, from some of its points.
fn sampled_range([low, high]: [f64; 2], polynomial: impl Fn(f64) -> f64) -> [f64; 2] {
    let points = (0..=8).map(|i| low + (high - low) * f64::from(i) / 8.0).chain([0f64.max(low).min(high)]);
    points.map(|m| [polynomial(m); 2]).fold(NO_RANGE, cover)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::library::model::{Lattice, Model};

    #[test]
    fn a_cubic_relaxes_at_twice_its_growth_rate() {
        for growth in [1e-12, 1.0, 1e6] {
            let rate = Reaction::new(&[0.0, growth, 0.0, -3.0]).steady_state().0;
            assert!((rate / growth - 2.0).abs() < 1e-12);
        }
    }

    #[test]
    fn every_lattice_pulls_a_large_field_back_down_its_potential() {
        for &lattice in Lattice::ALL {
            for (temperature, field) in [(0.5, 0.0), (2.0, 0.0), (4.0, 0.3), (3.0, -2.0), (30.0, 0.0)] {
                let polynomial = Model::new(lattice).at(temperature, field).unwrap().reaction();
                let reaction = Reaction::new(&polynomial).confined();
                let g = reaction.unrolled::<MAX_TERMS>();
                let potential = reaction.potential::<MAX_TERMS>();
                for m in (-100..=100).map(|i| 0.1 * f64::from(i)) {
                    assert!(m.abs() < 1.05 || g(m) * m < 0.0, "{lattice} at {temperature}: {m}");
                    assert!(m.abs() > 1.0 || g(m) == evaluate(&polynomial, m));
                    let force = (potential(m - 1e-6) - potential(m + 1e-6)) / 2e-6;
                    let change = reaction.potential_change::<MAX_TERMS>();
                    let plain = potential(m) - potential(0.7);
                    assert!((change(0.7, m) - plain).abs() < 1e-12 * (1.0 + plain.abs()));
                    let quotient = change(m, m + 2f64.powi(-40)) * 2f64.powi(40);
                    assert!(m.abs() > 1.0 || (quotient + g(m)).abs() < 1e-8);
                    assert!((force - g(m)).abs() < 1e-5 * (1.0 + g(m).abs()));
                }
            }
        }
    }
}
