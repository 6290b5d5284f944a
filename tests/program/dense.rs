//! A plain integrator for small boxes: dense matrices, and extrapolated linearly implicit Euler steps.

use std::f64::consts::PI;

use ndarray::linalg::kron;
use ndarray::{Array1, Array2, Axis, concatenate};

/// About the relative error that round-off leaves in a solution, after the extrapolation.
pub const ROUND_OFF: f64 = 1e-11;

/// The equation ∂m/∂t = `mobility`·(`linear`·m + Σ `local`\[site, p\] m^p) at one time.
///
/// The sites of a vector field are those of one component after the other, and m^p stands for |m|^(p − 1) m.
pub struct Terms {
    pub components: usize,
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
    /// Those of a vector field, from the ones that each component would have alone. They differ in their sources.
    pub fn stacked(each: Vec<Self>) -> Self {
        let blocks = |matrix: &Array2<f64>| kron(&Array2::eye(each.len()), matrix);
        let local: Vec<_> = each.iter().map(|terms| terms.local.view()).collect();
        Self {
            components: each.len(),
            mobility: each[0].mobility.as_ref().map(blocks),
            linear: blocks(&each[0].linear),
            local: concatenate(Axis(0), &local).unwrap(),
        }
    }

    /// The entries of the same site as one, in all components.
    fn partners(&self, entry: usize) -> impl Iterator<Item = usize> {
        let sites = self.local.nrows() / self.components;
        (entry % sites..self.local.nrows()).step_by(sites)
    }

    /// Σ c_p·weight(p)·|m|^(p − lowest) at an entry, with m in place of |m| for a scalar.
    fn polynomial(&self, field: &Array1<f64>, entry: usize, lowest: usize, weight: fn(f64) -> f64) -> f64 {
        let length = self.partners(entry).fold(0.0, |length: f64, other| length.hypot(field[other]));
        let m = if self.components == 1 { field[entry] } else { length };
        let terms = self.local.row(entry).into_iter().enumerate().skip(lowest);
        terms.map(|(p, c)| c * weight(p as f64) * m.powi((p - lowest) as i32)).sum()
    }

    fn local_term(&self, field: &Array1<f64>) -> Array1<f64> {
        Array1::from_shape_fn(field.len(), |i| {
            self.local[[i, 0]] + self.polynomial(field, i, 1, |_| 1.0) * field[i]
        })
    }

    fn local_jacobian(&self, field: &Array1<f64>) -> Array2<f64> {
        let mut jacobian = Array2::zeros((field.len(), field.len()));
        for i in 0..field.len() {
            if self.components == 1 {
                jacobian[[i, i]] = self.polynomial(field, i, 1, |p| p);
                continue;
            }
            let slope = self.polynomial(field, i, 3, |p| p - 1.0);
            self.partners(i).for_each(|j| jacobian[[i, j]] = slope * field[i] * field[j]);
            jacobian[[i, i]] += self.polynomial(field, i, 1, |_| 1.0);
        }
        jacobian
    }
}

impl Dense<'_> {
    fn euler(&self, piece: usize, t: f64, h: f64, steps: usize, start: &Array1<f64>) -> Option<Array1<f64>> {
        let (terms, h) = ((self.terms)(piece, t), h / steps as f64);
        let jacobian = terms.local_jacobian(start) + terms.linear;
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
            let force = terms.linear.dot(&field) + terms.local_term(&field);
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
