//! Initial conditions.

use std::f64::consts::PI;
use std::sync::Arc;

use ndarray::ArrayD;
use num_complex::Complex64;
use rand::RngExt;
use rayon::prelude::*;

use super::coefficient::{Coefficient, Placement, Points};
use super::geometry::{Boundary, Grid};
use super::stored::Stored;
use crate::library::base::components::{Components, ComponentsMut};
use crate::library::base::error::{Error, Result, bounded, not_negative, scale};
use crate::library::base::random::{RandomKey, Use};
use crate::library::grid::MIN_TASK;

/// The field at the start.
///
/// Of a [vector field](crate::grid::Problem::with_components), `Random` fills every component, and `Field` has them
/// on its first axis. The others fill the first, unless they are listed in `Components`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Initial {
    /// The same value everywhere.
    Uniform(f64),
    /// One mode, with a number N for each axis. On a periodic box it is the plane wave cos k·r with
    /// N periods along each axis. Otherwise it is a product of cosines (Neumann) or sines
    /// (Dirichlet) of N half periods.
    Mode(Vec<i64>),
    /// exp(−r²/2w²), for a width w.
    Gaussian(f64),
    /// +1 within a radius of the origin, and −1 outside.
    Droplet(f64),
    /// A flat domain wall: the sign of the first coordinate.
    Wall,
    /// Independent values, uniform between minus and plus an amplitude.
    Random(f64),
    /// A value for each point.
    Field(Arc<ArrayD<f64>>),
    /// The start of a scalar field for each component.
    Components(Vec<Initial>),
    /// A field that is read as it is needed, so that no process has to hold all of it.
    #[doc(hidden)]
    Stored(Stored),
    /// A formula, as the program gives it.
    #[doc(hidden)]
    Formula(Arc<InitialFormula>),
}

/// See [`Initial::Formula`].
#[derive(Debug, PartialEq)]
pub struct InitialFormula {
    coefficient: Coefficient,
    /// Outside this it need not be a number.
    domain: Option<Coefficient>,
    time: f64,
    /// The largest |m| of the first sample.
    size: f64,
}

impl InitialFormula {
    /// Checks the formula on the first sample, which has the `key`.
    pub(crate) fn new(
        coefficient: Coefficient,
        domain: Option<Coefficient>,
        (grid, key, time): (&Grid, RandomKey, f64),
    ) -> Result<Self> {
        let formula = Self { coefficient, domain, time, size: 0.0 };
        let size_from = |first: usize| {
            let mut values = vec![0.0; MIN_TASK.min(grid.sites() - first)];
            formula.fill(grid, key, first, &mut values)?;
            Ok(values.iter().fold(0.0, |size, m| m.abs().max(size)))
        };
        let sizes: Vec<Result<f64>> =
            (0..grid.sites()).into_par_iter().step_by(MIN_TASK).map(size_from).collect();
        let size = sizes.into_iter().try_fold(0.0, |size, part| part.map(|part| part.max(size)))?;
        Ok(Self { size, ..formula })
    }

    fn fill(&self, grid: &Grid, key: RandomKey, first: usize, values: &mut [f64]) -> Result<()> {
        let points = Points { grid, key, time: self.time, placement: Placement::Sites };
        self.coefficient.within(self.domain.as_ref(), points, first, values)
    }
}

impl Initial {
    /// Refuses a condition that does not fit a field of so many components on the grid.
    pub(crate) fn check(&self, grid: &Grid, components: usize) -> Result<()> {
        match self {
            Self::Uniform(value) => _ = bounded("initial value", *value)?,
            Self::Gaussian(width) => _ = scale("width", *width)?,
            Self::Droplet(radius) => _ = scale("droplet radius", *radius)?,
            Self::Random(amplitude) => _ = bounded("amplitude", not_negative("amplitude", *amplitude)?)?,
            Self::Wall | Self::Formula(_) => {}
            Self::Mode(numbers) => check_mode(numbers, grid)?,
            Self::Components(each) if each.len() != components => {
                let fix = format!("the field has {components}, so give as many");
                return Err(Error::invalid("number of initial components", each.len(), fix));
            }
            Self::Components(each) => each.iter().try_for_each(|initial| initial.check(grid, 1))?,
            Self::Field(field) => {
                check_shape(field.shape(), grid, components)?;
                field.iter().try_for_each(|&m| bounded("initial value", m).map(drop))?;
            }
            Self::Stored(stored) => {
                check_shape(&stored.shape, grid, components)?;
                stored.range.iter().try_for_each(|&m| bounded("initial value", m).map(drop))?;
            }
        }
        Ok(())
    }

    /// The largest modulus of any component.
    pub(crate) fn size(&self) -> f64 {
        match self {
            Self::Uniform(size) | Self::Random(size) => size.abs(),
            Self::Field(field) => field.fold(0.0, |size, m| m.abs().max(size)),
            Self::Stored(Stored { range: [low, high], .. }) => high.max(-low),
            Self::Formula(formula) => formula.size,
            Self::Components(each) => each.iter().map(Self::size).fold(0.0, f64::max),
            _ => 1.0,
        }
    }

    /// The value of a component, if it is given as the same everywhere.
    fn uniform_value(&self, component: usize) -> Option<f64> {
        match self {
            Self::Stored(Stored { range: [low, high], .. }) => (low == high).then_some(*low),
            Self::Components(each) => each[component].uniform_value(0),
            Self::Random(_) | Self::Field(_) => None,
            _ if component > 0 => Some(0.0),
            Self::Uniform(value) => Some(*value),
            Self::Formula(formula) => formula.coefficient.formula()?.as_number(),
            _ => None,
        }
    }

    /// The value of each of so many components, if all are given as the same everywhere.
    pub(crate) fn uniform_values(&self, components: usize) -> Option<Vec<f64>> {
        (0..components).map(|component| self.uniform_value(component)).collect()
    }

    /// Whether all but the first of so many components are given as 0.
    pub(crate) fn has_one_component(&self, components: usize) -> bool {
        (1..components).all(|component| self.uniform_value(component) == Some(0.0))
    }

    pub(crate) fn is_random(&self) -> bool {
        match self {
            Self::Random(_) => true,
            Self::Formula(formula) => formula.coefficient.is_random(),
            Self::Components(each) => each.iter().any(Self::is_random),
            _ => false,
        }
    }

    /// Shows each row of the whole box to `visit`, with its number. No process has to hold them all.
    pub(crate) fn scan_rows(
        &self,
        (grid, components): (&Grid, usize),
        key: RandomKey,
        mut visit: impl FnMut(usize, Components),
    ) -> Result<()> {
        let (sites, row) = (grid.sites(), grid.extents()[2]);
        let len = sites.min(grid.slab().max((1 << 19) / components).next_multiple_of(row));
        let mut part = vec![0.0; components * len];
        for first in (0..sites).step_by(len) {
            part.truncate(components * (sites - first));
            for (component, values) in ComponentsMut::new(&mut part, components).each() {
                self.fill(grid, [key; 2], (component, first), values)?;
            }
            let part = Components::new(&part, components);
            for start in (0..part.sites()).step_by(row) {
                visit((first + start) / row, part.part(start..start + row));
            }
        }
        Ok(())
    }

    /// Fills whole rows of a component, from the site `first` on. The keys are those of the run and of its disorder.
    pub(crate) fn fill(
        &self,
        grid: &Grid,
        [key, disorder]: [RandomKey; 2],
        (component, first): (usize, usize),
        field: &mut [f64],
    ) -> Result<()> {
        let (key, place) = (key.for_component(component), component * grid.sites() + first);
        match self {
            Self::Components(each) => each[component].fill(grid, [key, disorder], (0, first), field)?,
            Self::Random(amplitude) => by_row(grid, first, field, |line, row| {
                let mut stream = key.stream(Use::Initial, 0, line);
                row.fill_with(|| amplitude * (2.0 * stream.random::<f64>() - 1.0));
            }),
            Self::Field(given) => match given.as_slice() {
                Some(given) => field.copy_from_slice(&given[place..][..field.len()]),
                None => field.iter_mut().zip(given.iter().skip(place)).for_each(|(m, given)| *m = *given),
            },
            Self::Stored(stored) => stored.values.read(place, field)?,
            _ if component > 0 => field.fill(0.0),
            Self::Uniform(value) => by_row(grid, first, field, |_, row| row.fill(*value)),
            Self::Mode(numbers) => product(grid, first, field, |axis, i, _| {
                let (n, number) = (grid.shape()[axis], numbers[axis] as f64);
                let from_boundary = PI * number * (i as f64 + 0.5) / n as f64;
                match grid.boundary_along(axis) {
                    Boundary::Periodic => {
                        Complex64::cis(2.0 * PI * number * (i as f64 - (n / 2) as f64) / n as f64)
                    }
                    Boundary::NoFlux => from_boundary.cos().into(),
                    Boundary::Absorbing => from_boundary.sin().into(),
                }
            }),
            Self::Gaussian(width) => {
                product(grid, first, field, |_, _, x| (-0.5 * (x / width).powi(2)).exp().into())
            }
            Self::Wall => product(grid, first, field, |axis, _, x| match axis {
                0 if x == 0.0 => Complex64::ZERO,
                0 => x.signum().into(),
                _ => Complex64::ONE,
            }),
            Self::Droplet(radius) => {
                let [slabs, rows, sites] = grid.levels(|| vec![0.0], |axis| grid.coordinates(axis));
                by_row(grid, first, field, |line, row| {
                    let across = slabs[line / rows.len()].powi(2) + rows[line % rows.len()].powi(2);
                    for (m, x) in row.iter_mut().zip(&sites) {
                        *m = if across + x * x <= radius * radius { 1.0 } else { -1.0 };
                    }
                });
            }
            Self::Formula(formula) => {
                let parts = field.par_chunks_mut(MIN_TASK).enumerate();
                let filled = parts.map(|(i, part)| formula.fill(grid, disorder, first + i * MIN_TASK, part));
                filled.collect::<Vec<_>>().into_iter().collect::<Result<()>>()?;
            }
        }
        Ok(())
    }
}

fn check_shape(shape: &[usize], grid: &Grid, components: usize) -> Result<()> {
    let (expected, box_shape) = (grid.field_shape(components), Grid::describe(grid.shape()));
    let fix = match components {
        _ if shape == expected => return Ok(()),
        1 => format!("the box has the shape {box_shape}"),
        _ => format!(
            "{components} components on a box of {box_shape} have the shape {}, with the components first",
            Grid::describe(&expected)
        ),
    };
    Err(Error::invalid("initial field of shape", Grid::describe(shape), fix))
}

fn check_mode(numbers: &[i64], grid: &Grid) -> Result<()> {
    if numbers.len() != grid.dim() {
        let fix = format!("give one for each of the {} axes", grid.dim());
        return Err(Error::invalid("count of mode numbers", numbers.len(), fix));
    }
    for (axis, (&number, &n)) in numbers.iter().zip(grid.shape()).enumerate() {
        let n = n as i64;
        let (lowest, highest) = match grid.boundary_along(axis) {
            Boundary::Periodic => (-n / 2, n / 2),
            Boundary::NoFlux => (0, n - 1),
            Boundary::Absorbing => (1, n),
        };
        if !(lowest..=highest).contains(&number) {
            let fix = format!("an axis of {n} points with this boundary has the modes {lowest} to {highest}");
            return Err(Error::invalid("mode number", number, fix));
        }
    }
    Ok(())
}

/// Fills the field with the real part of a product of one `factor(axis, index, position)` for each axis.
fn product(grid: &Grid, first: usize, field: &mut [f64], factor: impl Fn(usize, usize, f64) -> Complex64) {
    let factors =
        |axis| grid.coordinates(axis).iter().enumerate().map(|(i, &x)| factor(axis, i, x)).collect();
    let [slabs, rows, sites]: [Vec<Complex64>; 3] = grid.levels(|| vec![Complex64::ONE], factors);
    by_row(grid, first, field, |line, row| {
        let across = slabs[line / rows.len()] * rows[line % rows.len()];
        row.iter_mut().zip(&sites).for_each(|(m, along)| *m = (across * along).re);
    });
}

fn by_row(grid: &Grid, first: usize, field: &mut [f64], fill: impl Fn(usize, &mut [f64]) + Sync) {
    let len = grid.extents()[2];
    let rows = field.par_chunks_mut(len).with_min_len(MIN_TASK.div_ceil(len));
    rows.enumerate().for_each(|(line, row)| fill(first / len + line, row));
}
