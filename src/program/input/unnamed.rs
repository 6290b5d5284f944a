//! Columns that look like coordinates, in a matrix that cannot be read as points. To read it as a
//! plane would take them for values.

use super::matrix::Matrix;
use super::points::{Columns, Points, distinct};
use super::spacing::step;
use crate::library::grid::Grid;
use crate::program::failure::{Outcome, refuse};

/// This many rows are unlikely to fill a box by chance, each at a different point.
const MANY: usize = 12;

pub(super) fn refuse_coordinates(matrix: &Matrix) -> Outcome {
    if let Some(flaw) = flaw_of_box(matrix).or_else(|| flaw_of_chain(matrix)) {
        let shape = Grid::describe(&[matrix.rows(), matrix.width]);
        refuse!("{flaw}. If every cell is a value, give ‹shape› {shape}");
    }
    Ok(())
}

fn flaw_of_box(matrix: &Matrix) -> Option<String> {
    // The coordinates of a box repeat, and stand before or after any number of values.
    let outer = (0..matrix.width).filter(|&j| j < 5 || j + 3 >= matrix.width);
    let sizes = outer.filter_map(|j| Some((j, distinct(matrix, j).ok()?.len())));
    let axes: Vec<(usize, usize)> = sizes.filter(|(_, len)| (2..=matrix.rows() / 2).contains(len)).collect();
    let subsets = (0..1u32 << axes.len()).filter(|subset| (2..=3).contains(&subset.count_ones()));
    let indexed = usize::from(step(matrix.column(0)).is_some());
    let candidates = subsets.filter_map(|subset| {
        let chosen = (0..).zip(&axes).filter(|(i, _)| subset >> i & 1 == 1);
        let chosen: Vec<(usize, usize)> = chosen.map(|(_, &axis)| axis).collect();
        let fill = filled_part(matrix, &chosen, indexed).filter(|_| chosen.len() < matrix.width)?;
        Some((fill, chosen.into_iter().map(|(column, _)| column).collect::<Vec<usize>>()))
    });
    let (_, coordinates) = candidates.rev().max_by(|a, b| a.0.total_cmp(&b.0))?;
    let values = matrix.width - coordinates.len() - indexed;
    let numbers: Vec<String> = coordinates.iter().map(|column| (column + 1).to_string()).collect();
    let cause = match Points::of(matrix, Columns { coordinates, value: 0 }, false) {
        _ if values > 1 => format!("there are {values} columns of values; keep one"),
        Err(cause) => cause,
        Ok(_) => "no header says so; name the columns x, y and m".to_owned(),
    };
    Some(format!("its columns {} look like coordinates, but {cause}", numbers.join(" and ")))
}

/// The fraction of their box that some columns fill, unless they could do so by chance. Each comes with its
/// number of distinct values, and `first` is the first column that is no index.
fn filled_part(matrix: &Matrix, axes: &[(usize, usize)], first: usize) -> Option<f64> {
    let coordinate = |i: usize, axis: usize| axes.get(axis).map_or(0.0, |&(column, _)| matrix.row(i)[column]);
    let point = |i: usize| [0, 1, 2].map(|axis| (coordinate(i, axis) + 0.0).to_bits());
    let same = |i: usize, j: usize| point(i) == point(j);
    let period = (1..matrix.rows()).find(|&i| same(i, 0));
    let frame = period.filter(|&len| (len..matrix.rows()).all(|i| same(i, i - len)));
    let rows = frame.filter(|&len| 2 * len <= matrix.rows()).unwrap_or(matrix.rows());
    let fill = rows as f64 / axes.iter().map(|&(_, len)| len as f64).product::<f64>();
    // About so many rows of random values would repeat an earlier one.
    let by_chance = 0.5 * rows as f64 * fill;
    let convincing = if rows >= MANY {
        // One mistyped coordinate adds up to two runs.
        let is_sorted = |&(column, len): &(usize, usize)| matrix.runs(column, rows) <= len + 2;
        let sorted = fill >= 0.4 && rows >= 3 * matrix.width && axes.iter().any(is_sorted);
        // A wide matrix has more columns that could match by chance.
        fill == 1.0 || sorted || by_chance >= (4 + matrix.width).min(20) as f64
    } else {
        let place = first..first + axes.len();
        let cells = || (0..matrix.rows()).map(|i| &matrix.row(i)[place.clone()]);
        let nearly = place.end + 1 == matrix.width && rows > 4 && fill >= 0.75;
        let ascending =
            || cells().is_sorted() || cells().is_sorted_by(|a, b| a.iter().rev().le(b.iter().rev()));
        let spins = || cells().flatten().all(|m| m.abs() == 1.0);
        axes.iter().map(|axis| axis.0).eq(place.clone()) && (fill == 1.0 || nearly) && ascending() && !spins()
    };
    let repeats = || {
        let mut points: Vec<[u64; 3]> = (0..rows).map(point).collect();
        points.sort_unstable();
        points.windows(2).filter(|pair| pair[0] == pair[1]).count()
    };
    (convincing && fill <= 1.1 && repeats() <= (by_chance / 9.0) as usize).then_some(fill)
}

/// The coordinates of a chain rise in steps that are mostly equal.
fn flaw_of_chain(matrix: &Matrix) -> Option<String> {
    if matrix.width != 2 || matrix.rows() < 6 || step(matrix.column(0)).is_some() {
        return None;
    }
    let mut steps: Vec<f64> = matrix.column(0).skip(1).zip(matrix.column(0)).map(|(b, a)| b - a).collect();
    steps.sort_unstable_by(f64::total_cmp);
    let median = steps[steps.len() / 2];
    let usual = steps.iter().filter(|&step| (step / median - 1.0).abs() < 1e-3).count();
    let cause = "its column 1 looks like coordinates, but they are not evenly spaced; give every point once";
    (median > 0.0 && usual > 3 && 4 * usual >= 3 * steps.len()).then(|| cause.to_owned())
}
