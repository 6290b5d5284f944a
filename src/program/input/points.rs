//! Fields that are listed point by point: a row has the coordinates of a point, and its value.

use super::matrix::Matrix;
use super::names::{axis_of, is_coordinate, is_corner, is_old_index, is_time, is_value};
use super::quoted;
use super::spacing::step;
use crate::library::base::memory;
use crate::program::failure::Outcome;

/// The roles of the columns of a matrix.
#[derive(Debug, Clone)]
pub(super) struct Columns {
    /// One for each axis.
    pub coordinates: Vec<usize>,
    pub value: usize,
}

impl Columns {
    /// Coordinates from the `first` column on, and the value in the last.
    pub fn by_place(matrix: &Matrix, first: usize) -> Self {
        Self { coordinates: (first..matrix.width - 1).collect(), value: matrix.width - 1 }
    }

    /// As the header names them, if it names points. An error completes a sentence about the header.
    pub fn by_name(matrix: &Matrix) -> Result<Option<Self>, String> {
        let name = |j: usize| matrix.names[j].as_str();
        let (mut coordinates, mut values): (Vec<usize>, Vec<usize>) =
            (0..matrix.names.len()).partition(|&j| is_coordinate(name(j)));
        values.retain(|&j| if j == 0 { !is_corner(name(j)) } else { !is_old_index(name(j)) });
        if coordinates.is_empty() {
            return Ok(None);
        }
        if let Some(time) = values.iter().position(|&j| is_time(name(j))).filter(|_| values.len() > 1) {
            let time = values.remove(time);
            if matrix.column(time).any(|t| t != matrix.row(0)[time]) {
                return Err(format!("{} has several values; keep the rows of one time", quoted(name(time))));
            }
        }
        coordinates.sort_by_key(|&j| axis_of(name(j)));
        // A point may have both its indices and its position.
        let mut one_each = coordinates.clone();
        one_each.dedup_by_key(|j| axis_of(name(*j)).map(|(axis, _)| axis));
        if one_each != coordinates && (coordinates.len() > 3 || !is_box(matrix, &coordinates)) {
            coordinates = one_each;
        }
        match values[..] {
            // Plotting programs call the value over a plane z.
            [] if coordinates.len() == 3 && (!matrix.commented || is_box(matrix, &coordinates[..2])) => {
                Ok(coordinates.pop().map(|value| Self { coordinates, value }))
            }
            [] => Ok(None),
            [value] => Ok(Some(Self { coordinates, value })),
            // One coordinate also labels the rows of a plane.
            _ if coordinates == [0] && !values.iter().any(|&j| is_value(name(j))) => Ok(None),
            _ if coordinates.len() == 1 && coordinates != [0] && values.len() > 3 => Ok(None),
            _ => {
                let names: Vec<String> = values.iter().take(5).map(|&j| quoted(name(j))).collect();
                Err(format!("there are {} columns of values ({}); keep one", values.len(), names.join(", ")))
            }
        }
    }
}

/// A matrix that has every point of a box once.
pub(super) struct Points {
    pub columns: Columns,
    /// The distinct coordinates along each axis, in increasing order.
    axes: Vec<Vec<f64>>,
}

impl Points {
    /// An error is a clause that completes the caller's message. With `uneven`, the coordinates need
    /// only give the order.
    pub fn of(matrix: &Matrix, columns: Columns, uneven: bool) -> Result<Self, String> {
        let points = Self::among(matrix, columns)?;
        for (axis, &column) in points.axes.iter().zip(&points.columns.coordinates) {
            if axis.len() > 1 && !uneven && printed_step(axis).is_none() {
                let name = matrix.names.get(column).map_or((column + 1).to_string(), |name| quoted(name));
                return Err(format!(
                    "those in column {name} are not evenly spaced; put the field on an even grid"
                ));
            }
        }
        if points.sites() != matrix.rows() as f64 || !points.are_distinct(matrix) {
            let (rows, sites) = (matrix.rows(), points.sites());
            return Err(format!(
                "its {rows} rows are not the {sites} points of their box, each once; keep one whole frame"
            ));
        }
        Ok(points)
    }

    /// The box of some coordinates, whether or not the rows fill it.
    fn among(matrix: &Matrix, columns: Columns) -> Result<Self, String> {
        let axes = columns.coordinates.iter().map(|&column| distinct(matrix, column));
        Ok(Self { axes: axes.collect::<Result<_, _>>()?, columns })
    }

    fn sites(&self) -> f64 {
        self.axes.iter().map(|axis| axis.len() as f64).product()
    }

    fn are_distinct(&self, matrix: &Matrix) -> bool {
        let mut seen = vec![false; self.sites() as usize];
        (0..matrix.rows()).all(|i| !std::mem::replace(&mut seen[self.site(matrix.row(i))], true))
    }

    /// Whether the rows run through the box as nested loops do.
    pub fn is_orderly(&self, matrix: &Matrix) -> bool {
        let columns = self.columns.coordinates.iter().zip(&self.axes);
        let mut counts: Vec<_> =
            columns.map(|(&column, axis)| (matrix.runs(column, matrix.rows()), axis.len())).collect();
        counts.sort_unstable();
        let nested = counts
            .into_iter()
            .try_fold(1, |outer, (runs, len)| (len > 1 && runs == outer * len).then_some(runs));
        nested.is_some()
            && (self.axes.len() > 1 || step(matrix.column(self.columns.coordinates[0])).is_some())
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(Vec::len).collect()
    }

    pub fn steps(&self) -> Vec<f64> {
        self.axes.iter().filter_map(|axis| printed_step(axis)).collect()
    }

    /// The field, in C order.
    pub fn values(&self, matrix: &Matrix) -> Outcome<Vec<f64>> {
        let mut values = Vec::new();
        memory::grow(&mut values, matrix.rows())?;
        values.resize(matrix.rows(), 0.0);
        for row in matrix.values.chunks(matrix.width) {
            values[self.site(row)] = row[self.columns.value];
        }
        Ok(values)
    }

    fn site(&self, row: &[f64]) -> usize {
        let place = |site: usize, (axis, &column): (&Vec<f64>, &usize)| {
            site * axis.len() + axis.partition_point(|&other| other < row[column])
        };
        self.axes.iter().zip(&self.columns.coordinates).fold(0, place)
    }
}

/// The step of coordinates that are evenly spaced, to the digits that they were printed with.
fn printed_step(axis: &[f64]) -> Option<f64> {
    let mean = (axis.last()? - axis[0]) / (axis.len() - 1) as f64;
    let is_unit = |unit: &f64| axis.iter().all(|x| (x / unit - (x / unit).round()).abs() < 1e-6);
    let unit = Some(10f64.powf((0.1 * mean).log10().floor())).filter(is_unit).unwrap_or(0.0);
    let is_near = |(i, x): (usize, &f64)| (x - axis[0] - mean * i as f64).abs() < unit;
    step(axis.iter().copied()).or(axis.iter().enumerate().all(is_near).then_some(mean))
}

/// The values in a column, each once and in increasing order.
pub(super) fn distinct(matrix: &Matrix, column: usize) -> Result<Vec<f64>, String> {
    let mut distinct: Vec<f64> = Vec::new();
    memory::grow(&mut distinct, matrix.rows()).map_err(|error| error.to_string())?;
    distinct.extend(matrix.column(column).map(|x| x + 0.0));
    distinct.sort_unstable_by(f64::total_cmp);
    distinct.dedup();
    distinct.shrink_to_fit();
    Ok(distinct)
}

/// Whether the box of some coordinates has as many points as there are rows.
fn is_box(matrix: &Matrix, coordinates: &[usize]) -> bool {
    Points::among(matrix, Columns { coordinates: coordinates.to_vec(), value: 0 })
        .is_ok_and(|points| points.sites() == matrix.rows() as f64)
}
