//! Scaled modified Bessel functions of order 0, for any positive argument.

use std::f64::consts::PI;

use complex_bessel::{besseli_scaled, besselk_scaled};

/// From here on three terms of the asymptotic series are exact to round-off.
const LARGE: f64 = 1e5;

/// e^−x I₀(x).
pub(crate) fn i0_scaled(x: f64) -> f64 {
    if x > LARGE {
        return asymptotic(x) / (2.0 * PI * x).sqrt();
    }
    besseli_scaled(0.0, x.into()).map_or(1.0, |value| value.re)
}

/// e^x K₀(x), which is infinite at 0.
pub(crate) fn k0_scaled(x: f64) -> f64 {
    if x > LARGE {
        return asymptotic(-x) * (0.5 * PI / x).sqrt();
    }
    besselk_scaled(0.0, x.into()).map_or(f64::INFINITY, |value| value.re)
}

fn asymptotic(x: f64) -> f64 {
    1.0 + (1.0 + 9.0 / (16.0 * x)) / (8.0 * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_asymptotic_series_joins_on() {
        for f in [i0_scaled, k0_scaled] {
            assert!((f(LARGE.next_up()) / f(LARGE) - 1.0).abs() < 1e-14);
        }
    }
}
