//! The potential of a sphere that is hardly larger than a cell.
//!
//! The lattice's own Green function solves the discrete Laplace equation everywhere but at the
//! origin, and far away it is ln r or 1/r. Less a constant, it is therefore the discrete solution
//! that has the far field of any given sphere.

use std::collections::HashMap;
use std::f64::consts::PI;

use complex_bessel::besseli_scaled;

use crate::library::model::Lattice;

/// That solution, for a sphere in two or three dimensions. It is 0 on the sphere, and rises outwards.
pub(super) struct Potential {
    dim: usize,
    on_sphere: f64,
    known: HashMap<[usize; 3], f64>,
}

impl Potential {
    /// The radius is in cells.
    pub fn new(dim: usize, radius: f64) -> Self {
        let on_sphere = match dim {
            2 => (radius / Lattice::Square.matched_cutoff()).ln() / (2.0 * PI),
            _ => (1.0 / Lattice::Cubic.matched_cutoff() - 1.0 / radius) / (4.0 * PI),
        };
        Self { dim, on_sphere, known: HashMap::new() }
    }

    pub fn at(&mut self, point: [isize; 3]) -> f64 {
        let mut offsets = point.map(isize::unsigned_abs);
        offsets.sort_unstable();
        let dim = self.dim;
        *self.known.entry(offsets).or_insert_with(|| kernel(&offsets[3 - dim..])) - self.on_sphere
    }
}

/// How much longer a random walk stays at its start than at an offset: ∫ (p₀(t) − p_x(t)) dt, with
/// p_x = Π e^−2t I_x(2t). The trapezoidal rule in ln t converges exponentially.
fn kernel(offsets: &[usize]) -> f64 {
    const STEP: f64 = 0.25;
    let along = |x: usize, t: f64| besseli_scaled(x as f64, (2.0 * t).into()).map_or(0.0, |value| value.re);
    let gap = |t: f64| {
        along(0, t).powi(offsets.len() as i32) - offsets.iter().map(|&x| along(x, t)).product::<f64>()
    };
    let times = (-100..=56).map(|i| (STEP * f64::from(i)).exp());
    times.map(|t| STEP * t * gap(t)).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernel_has_its_known_values() {
        for (offsets, value) in
            [(&[0, 1][..], 0.25), (&[1, 1], 1.0 / PI), (&[0, 2], 1.0 - 2.0 / PI), (&[0, 0, 1], 1.0 / 6.0)]
        {
            assert!((kernel(offsets) - value).abs() < 1e-7, "{offsets:?}: {}", kernel(offsets));
        }
    }
}
