//! Fields that are listed point by point: the coordinates, and then the value.

use super::layout::step;
use super::matrix::Matrix;
use crate::failure::Outcome;
use crate::memory;

/// The coordinates of a matrix that has every point of a box once.
pub(super) struct Points {
    /// The first column of coordinates.
    first: usize,
    /// The distinct values along each axis, in increasing order.
    axes: Vec<Vec<f64>>,
    orderly: bool,
}

impl Points {
    /// The cause completes a sentence. With `uneven`, the coordinates need only give the order.
    pub fn of(matrix: &Matrix, first: usize, uneven: bool) -> Result<Self, String> {
        let mut points = Self { first, axes: Vec::new(), orderly: true };
        for column in first..matrix.width - 1 {
            let mut distinct: Vec<f64> = Vec::new();
            memory::grow(&mut distinct, matrix.rows()).map_err(|error| error.to_string())?;
            distinct.extend(matrix.column(column).map(|x| x + 0.0));
            distinct.sort_unstable_by(f64::total_cmp);
            distinct.dedup();
            distinct.shrink_to_fit();
            if distinct.len() > 1 && !uneven && step(distinct.iter().copied()).is_none() {
                return Err(format!(
                    "those in column {} are not evenly spaced; put the field on an even grid",
                    column + 1
                ));
            }
            points.axes.push(distinct);
        }
        let sites: f64 = points.axes.iter().map(|axis| axis.len() as f64).product();
        let mut seen = vec![false; matrix.rows()];
        let once = |i: usize| !std::mem::replace(&mut seen[points.site(matrix.row(i))], true);
        if sites != matrix.rows() as f64 || !(0..matrix.rows()).all(once) {
            return Err(format!(
                "its {} rows are not the {sites} points of their box, each once; keep one whole frame",
                matrix.rows()
            ));
        }
        // Nested loops change one coordinate at almost every row, and no other.
        let changes = |column: usize| {
            matrix.column(column).zip(matrix.column(column).skip(1)).filter(|(a, b)| a != b).count()
        };
        let mut counts: Vec<(usize, usize)> =
            (first..).zip(&points.axes).map(|(column, axis)| (changes(column), axis.len())).collect();
        counts.sort_unstable();
        let nested = counts.iter().try_fold(1, |outer, &(changes, len)| {
            (len > 1 && changes + 1 == outer * len).then_some(outer * len)
        });
        let monotonic = points.axes.len() > 1 || step(matrix.column(first)).is_some();
        points.orderly = nested.is_some() && monotonic;
        Ok(points)
    }

    /// Whether the rows run through the box as nested loops do.
    pub fn is_orderly(&self) -> bool {
        self.orderly
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Vec::len).collect()
    }

    pub fn steps(&self) -> Vec<f64> {
        self.axes.iter().filter_map(|axis| step(axis.iter().copied())).collect()
    }

    /// The field, with the first coordinate along its first axis.
    pub fn values(&self, matrix: &Matrix) -> Outcome<Vec<f64>> {
        let mut values = Vec::new();
        memory::grow(&mut values, matrix.rows())?;
        values.resize(matrix.rows(), 0.0);
        for row in matrix.values.chunks(matrix.width) {
            values[self.site(row)] = row[matrix.width - 1];
        }
        Ok(values)
    }

    fn site(&self, row: &[f64]) -> usize {
        let place = |site: usize, (axis, x): (&Vec<f64>, &f64)| {
            site * axis.len() + axis.partition_point(|other| other < x)
        };
        self.axes.iter().zip(&row[self.first..]).fold(0, place)
    }
}
