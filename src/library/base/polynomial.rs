//! Real polynomials, as their coefficients from the power 0 up.

use super::number::bisect;

/// Σ c_i x^i, for at least one coefficient.
#[inline(always)]
pub(crate) fn evaluate(polynomial: &[f64], x: f64) -> f64 {
    let mut sum = polynomial[polynomial.len() - 1];
    for i in (0..polynomial.len() - 1).rev() {
        sum = sum * x + polynomial[i];
    }
    sum
}

#[inline]
pub(crate) fn degree(polynomial: &[f64]) -> usize {
    polynomial.iter().rposition(|&term| term != 0.0).unwrap_or(0)
}

pub(crate) fn derivative(polynomial: &[f64]) -> Vec<f64> {
    polynomial.iter().enumerate().skip(1).map(|(i, term)| i as f64 * term).collect()
}

/// The points at which a polynomial changes sign, in order. Its turning points separate them.
pub(crate) fn roots(polynomial: &[f64]) -> Vec<f64> {
    let degree = degree(polynomial);
    if degree == 0 {
        return Vec::new();
    }
    let polynomial = &polynomial[..=degree];
    // Fujiwara's bound, which scales with the unit of m.
    let ratio = |i: usize| (polynomial[i] / polynomial[degree]).abs().powf(1.0 / (degree - i) as f64);
    let far = (2.5 * (0..degree).map(ratio).fold(0.0, f64::max)).clamp(1e-20, 1e100);
    let fences = [vec![-far], roots(&derivative(polynomial)), vec![far]].concat();
    let above = |x: f64| evaluate(polynomial, x) > 0.0;
    let crossed = fences.windows(2).filter(|pair| above(pair[0]) != above(pair[1]));
    let root = |pair: &[f64]| match polynomial[0] == 0.0 && pair[0] < 0.0 && 0.0 < pair[1] {
        true => 0.0,
        false => bisect(pair[0], pair[1], |x| above(x) == above(pair[0])),
    };
    crossed.map(root).collect()
}
