//! A plain integrator for small boxes: dense matrices, and extrapolated linearly implicit Euler steps.

use std::f64::consts::PI;

use ndarray::linalg::kron;
use ndarray::{Array1, Array2};

/// About the relative error that round-off leaves in a solution, after the extrapolation.
pub const ROUND_OFF: f64 = 1e-11;

/// The equation ∂m/∂t = `mobility`·(`linear`·m + Σ `local`\[site, p\] m^p) at one time.
pub struct Terms {
    pub mobility: Option<Array2<f64>>,
    pub linear: Array2<f64>,
    pub local: Array2<f64>,
}

pub struct Dense<'a> {
    /// On the piece with so many knots before it, at a time.
    pub terms: &'a dyn Fn(usize, f64) -> Terms,
    pub knots: Vec<f64>,
    /// The sites that keep their value.
    pub held: Vec<usize>,
    /// The relative error of a step at one order less than that of the result.
    pub tolerance: f64,
}

/// ∂² along an axis, as a sum over its eigenmodes.
fn along(n: usize, boundary: &str, spectral: bool) -> Array2<f64> {
    let mut matrix = Array2::zeros((n, n));
    for k in 0..n {
        let (half_waves, sine) = match boundary {
            "periodic" => (2 * k.div_ceil(2), k % 2 == 1),
            "no-flux" => (k, false),
            _ => (k + 1, true),
        };
        let phase = PI * half_waves as f64 / n as f64;
        let wave = Array1::from_shape_fn(n, |i| {
            (phase * (i as f64 + 0.5) - if sine { 0.5 * PI } else { 0.0 }).cos()
        });
        let rate = if spectral { phase * phase } else { 2.0 - 2.0 * phase.cos() } / wave.dot(&wave);
        matrix -= &Array2::from_shape_fn((n, n), |(i, j)| rate * wave[i] * wave[j]);
    }
    matrix
}

pub fn laplacian(shape: &[usize], boundaries: &[&str], spectral: bool) -> Array2<f64> {
    shape.iter().zip(boundaries).fold(Array2::zeros((1, 1)), |across, (&n, boundary)| {
        kron(&across, &Array2::eye(n)) + kron(&Array2::eye(across.nrows()), &along(n, boundary, spectral))
    })
}

/// The inverse of a matrix, if its pivots are positive.
fn inverse(mut matrix: Array2<f64>) -> Option<Array2<f64>> {
    let mut inverse = Array2::eye(matrix.nrows());
    for i in 0..matrix.nrows() {
        let pivot = Some(matrix[[i, i]]).filter(|&pivot| pivot > 0.0)?;
        let (row, other) = (&matrix.row(i) / pivot, &inverse.row(i) / pivot);
        for j in 0..matrix.nrows() {
            let factor = matrix[[j, i]] - f64::from(i == j);
            matrix.row_mut(j).scaled_add(-factor, &row);
            inverse.row_mut(j).scaled_add(-factor, &other);
        }
    }
    Some(inverse)
}

pub fn size(field: &Array1<f64>) -> f64 {
    field.fold(0.0, |most, m| m.abs().max(most))
}

impl Terms {
    fn polynomial(&self, field: &Array1<f64>, monomial: impl Fn(f64, i32) -> f64) -> Array1<f64> {
        let of_site =
            |i: usize| self.local.row(i).iter().zip(0..).map(|(c, p)| c * monomial(field[i], p)).sum();
        Array1::from_shape_fn(field.len(), of_site)
    }
}

impl Dense<'_> {
    fn euler(&self, piece: usize, t: f64, h: f64, steps: usize, start: &Array1<f64>) -> Option<Array1<f64>> {
        let (terms, h) = ((self.terms)(piece, t), h / steps as f64);
        let slopes = terms.polynomial(start, |m, p| f64::from(p) * m.powi((p - 1).max(0)));
        let jacobian = Array2::from_diag(&slopes) + terms.linear;
        let jacobian = terms.mobility.map_or(jacobian.clone(), |mobility| mobility.dot(&jacobian));
        let mut matrix = Array2::eye(start.len()) - h * jacobian;
        for &site in &self.held {
            matrix.row_mut(site).fill(0.0);
            matrix.column_mut(site).fill(0.0);
            matrix[[site, site]] = 1.0;
        }
        let (inverse, mut field) = (inverse(matrix)?, start.clone());
        for step in 1..=steps {
            let terms = (self.terms)(piece, t + h * step as f64);
            let force = terms.linear.dot(&field) + terms.polynomial(&field, f64::powi);
            let mut rate = terms.mobility.map_or(force.clone(), |mobility| mobility.dot(&force));
            self.held.iter().for_each(|&site| rate[site] = 0.0);
            field.scaled_add(h, &inverse.dot(&rate));
        }
        Some(field)
    }

    /// The time that is reached, and the field then. That is the `end`, unless the square of the field
    /// nears underflow or overflow, or it takes more than `steps` steps.
    pub fn solve(&self, mut field: Array1<f64>, end: f64, steps: usize) -> (f64, Array1<f64>) {
        let (mut t, mut proposal) = (0.0, 1e-12 * end);
        for _ in 0..steps {
            let piece = self.knots.partition_point(|&knot| knot <= t);
            let stop = self.knots.get(piece).map_or(end, |knot| knot.min(end));
            let h = proposal.min(stop - t);
            let table: Option<Vec<_>> = (1..=6).map(|steps| self.euler(piece, t, h, steps, &field)).collect();
            let Some(mut table) = table else {
                proposal = 0.3 * h;
                continue;
            };
            for level in 1..6 {
                for j in (level..6).rev() {
                    table[j] =
                        &table[j] + (&table[j] - &table[j - 1]) * ((j + 1 - level) as f64 / level as f64);
                }
            }
            let excess =
                size(&(&table[5] - &table[4])) / (self.tolerance * size(&table[5]).max(size(&field)));
            if excess <= 1.0 {
                (field, t) = (table.swap_remove(5), if h == stop - t { stop } else { t + h });
            }
            if t == end || !(1e-140..1e100).contains(&size(&field)) {
                break;
            }
            proposal = h * (0.8 * excess.powf(-1.0 / 6.0)).clamp(0.2, 2.0);
        }
        (t, field)
    }
}
