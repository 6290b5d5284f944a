//! A field that a front end has in memory, with the labels that came with it.

#![cfg_attr(not(feature = "python"), allow(dead_code))]

use super::matrix::Matrix;
use super::names::{axis_of, is_not_space};
use super::spacing::{common_step, step};
use super::{Expected, Field, layout, quoted, unnamed};
use crate::library::base::number::{Rounded, round};
use crate::program::failure::{Outcome, refuse};

#[derive(Debug, Clone)]
pub(crate) enum GivenField {
    /// With the name and the increasing coordinates of the axes that have them.
    Array(Field, Vec<(String, Vec<f64>)>),
    /// The names of some columns, and their finite values row by row. It is read like a file
    /// with that header.
    Table(Vec<String>, Field),
}

impl GivenField {
    pub fn read(self, expected: Expected) -> Outcome<Field> {
        let field = match self {
            Self::Array(mut field, axes) => {
                // `numpy.loadtxt` makes such an array of a file of points.
                if axes.is_empty()
                    && expected.shape.is_none()
                    && !field.has_components
                    && expected.check_table().is_ok()
                    && let [_, width @ 3..=4] = field.stored.shape[..]
                {
                    unnamed::refuse_coordinates(&matrix_of(vec![String::new(); width], &field)?)?;
                }
                let given = expected.spacing.map(Rounded);
                match (spacing(&axes), given) {
                    (found, None) => field.spacing = found?,
                    (Ok(found), Some(given))
                        if found.is_none_or(|dx| dx == 1.0 || (dx / given.0 - 1.0).abs() < 0.01) => {}
                    (_, Some(given)) => field.warnings.push(format!(
                        "the field's coordinates are not {given} apart, and that ‹spacing› is used instead"
                    )),
                }
                field
            }
            Self::Table(names, cells) => {
                expected.check_table()?;
                layout::read(matrix_of(names, &cells)?, expected)?
            }
        };
        field.fitted(expected)
    }
}

fn matrix_of(names: Vec<String>, cells: &Field) -> Outcome<Matrix> {
    let mut values = vec![0.0; cells.stored.shape.iter().product()];
    cells.stored.values.read(0, &mut values)?;
    Ok(Matrix::of_columns(names, values))
}

fn spacing(axes: &[(String, Vec<f64>)]) -> Outcome<Option<f64>> {
    let mut steps = Vec::new();
    for (name, coordinates) in axes.iter().filter(|(_, coordinates)| coordinates.len() > 1) {
        let Some(mean) = step(coordinates.iter().copied()) else {
            refuse!(
                "its coordinates along {} are not evenly spaced; put the field on an even grid",
                if name.is_empty() { "an axis".to_owned() } else { quoted(name) }
            );
        };
        // Unlike printed coordinates, these have every digit, and the one after 0 is the spacing itself.
        let after_zero = coordinates.iter().copied().find(|x| (x / mean - 1.0).abs() < 1e-13);
        steps.push(
            Some(round(mean, 12))
                .filter(|short| (short / mean - 1.0).abs() < 1e-14)
                .or(after_zero)
                .unwrap_or(mean),
        );
    }
    Ok(common_step(&steps, Expected::default())?.map(|_| steps[0]))
}

/// The axes of a labelled array, in the order x, y, z. Non-spatial axes of size 1 are left out.
pub(crate) fn order_of_axes(axes: &[(String, usize)]) -> Outcome<Vec<usize>> {
    // A unit may follow the name, as in `time_s`.
    let stem = |i: usize| axes[i].0.split(['_', ' ']).next().unwrap_or_default();
    let direction = |i: usize| axis_of(stem(i)).map(|(axis, _)| axis);
    let named = (0..axes.len()).any(|i| direction(i).is_some());
    let mut order = Vec::new();
    for (i, (name, len)) in axes.iter().enumerate() {
        match is_not_space(stem(i)) || named && !name.is_empty() && direction(i).is_none() {
            false => order.push(i),
            true if *len == 1 => {}
            true => refuse!(
                "its axis {} has {len} entries, and is no direction in space; select one of them, or name the axes x, y and z",
                quoted(name)
            ),
        }
    }
    // An axis without a name takes the first direction that is free.
    let free = (0..3).find(|&axis| order.iter().all(|&i| direction(i) != Some(axis)));
    order.sort_by_key(|&i| direction(i).or(free));
    Ok(order)
}
