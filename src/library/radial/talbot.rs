//! The inverse Laplace transform, by the midpoint rule on Talbot's contour.
//!
//! The contour z(θ) = N(σ + μθ cot νθ + iηθ) has the constants of Trefethen, Weideman and
//! Schmelzer. For singularities on the negative real axis, its error falls as 3.89^−N at any t.

use std::f64::consts::PI;

use num_complex::Complex64;

/// Nodes z and weights w such that f(t) = Σ Re(w F(z/t)) / t for the transform F of a real f.
///
/// Only the upper half of the `count` nodes is returned: the others are their conjugates. None
/// lies on the real axis, where the transforms have removable poles.
pub(super) fn nodes(count: usize) -> impl Iterator<Item = (Complex64, Complex64)> {
    let (sigma, mu, nu, eta) = (-0.6122, 0.5017, 0.6407, 0.2645);
    let n = count as f64;
    (0..count / 2).map(move |k| {
        let theta = (2 * k + 1) as f64 * PI / n;
        let cot = 1.0 / (nu * theta).tan();
        let z = n * Complex64::new(sigma + mu * theta * cot, eta * theta);
        let tangent = Complex64::new(mu * (cot - nu * theta * (1.0 + cot * cot)), eta);
        (z, -2.0 * Complex64::I * z.exp() * tangent)
    })
}
