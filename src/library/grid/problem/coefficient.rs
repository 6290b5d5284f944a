//! A quantity that varies over the box: a formula, or a value for each site.

use rand::RngExt;
use rand_distr::StandardNormal;

use super::geometry::Grid;
use super::stored::Stored;
use crate::library::base::error::{Result, bounded, not_negative, scale};
use crate::library::base::number::Rounded;
use crate::library::base::random::{RandomKey, Use};
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::formula::{Formula, ROW, RowEvaluator, Variable};

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Source {
    Formula(Formula),
    Values(Stored),
}

/// The values that make sense for a quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Sign {
    Any,
    NotNegative,
    Positive,
}

impl Sign {
    pub fn check(self, name: &'static str, value: f64) -> Result<f64> {
        match self {
            Self::Any => bounded(name, value),
            Self::NotNegative => bounded(name, not_negative(name, value)?),
            Self::Positive => scale(name, value),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Coefficient {
    pub name: &'static str,
    pub source: Source,
    pub sign: Sign,
    /// Quantities with different streams have independent random numbers.
    pub stream: u16,
}

/// Where a formula is evaluated, relative to each site.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Placement {
    Sites,
    /// Half a cell along an axis: on the link to the next site, or on the upper face.
    After(usize),
    /// On the lower face.
    Before(usize),
}

/// A point for each site of a box, at one time and in one sample.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub grid: &'a Grid,
    pub key: RandomKey,
    pub time: f64,
    pub placement: Placement,
}

impl Points<'_> {
    /// The index along an axis of a site's point.
    fn index(&self, site: usize, axis: usize) -> f64 {
        let shift = match self.placement {
            Placement::After(along) if along == axis => 0.5,
            Placement::Before(along) if along == axis => -0.5,
            _ => 0.0,
        };
        self.grid.index(site, axis) as f64 + shift
    }

    fn describe(&self, site: usize) -> String {
        let axes = 0..self.grid.dim();
        let position = |axis: usize| Rounded(self.grid.position(axis, self.index(site, axis)));
        let positions: String =
            axes.clone().map(|axis| format!("{} = {}, ", AXES[axis], position(axis))).collect();
        let indices: Vec<usize> = axes.map(|axis| self.grid.index(site, axis)).collect();
        format!("{positions}t = {} (site {indices:?})", Rounded(self.time))
    }

    /// A variable at one site's point, in the formula with a stream of random numbers.
    pub(super) fn at(&self, variable: Variable, stream: u16, site: usize) -> f64 {
        let mut value = [0.0];
        self.load(variable, stream, site, &mut value).unwrap_or(value[0])
    }

    /// Gives a variable for the sites from `first` on, which lie within one row.
    fn load(&self, variable: Variable, stream: u16, first: usize, row: &mut [f64]) -> Option<f64> {
        let (grid, last) = (self.grid, self.grid.dim() - 1);
        let along = |row: &mut [f64], value: &dyn Fn(f64) -> f64| {
            let start = self.index(first, last);
            row.iter_mut().zip(0..).for_each(|(entry, i)| *entry = value(start + f64::from(i)));
        };
        match variable {
            Variable::Time => return Some(self.time),
            Variable::Axis(axis) if axis < last => return Some(grid.position(axis, self.index(first, axis))),
            Variable::Axis(_) => along(row, &|index| grid.position(last, index)),
            Variable::Radius => {
                let square = |axis: usize, index: f64| (index - (grid.shape()[axis] / 2) as f64).powi(2);
                let across: f64 = (0..last).map(|axis| square(axis, self.index(first, axis))).sum();
                along(row, &|index| (across + square(last, index)).sqrt() * grid.spacing());
            }
            Variable::Uniform(occurrence) | Variable::Normal(occurrence) => {
                let placement = match self.placement {
                    Placement::Sites => 0,
                    Placement::After(axis) => 1 + axis,
                    Placement::Before(axis) => 4 + axis,
                };
                let quantity = u64::from(stream) << 32 | (placement << 24 | occurrence) as u64;
                // A row's numbers come in runs of a fixed length, however the box is divided.
                let skipped = grid.index(first, last) % ROW;
                let mut random = self.key.stream(Use::Disorder, quantity, first - skipped);
                let draws = std::iter::repeat_with(|| match variable {
                    Variable::Normal(_) => random.sample(StandardNormal),
                    _ => random.random::<f64>(),
                });
                row.iter_mut().zip(draws.skip(skipped)).for_each(|(entry, draw)| *entry = draw);
            }
            Variable::CriticalTemperature | Variable::Supplied(_) => {
                unreachable!("the caller replaces these")
            }
        }
        None
    }
}

impl Coefficient {
    pub fn formula(&self) -> Option<&Formula> {
        match &self.source {
            Source::Formula(formula) => Some(formula),
            Source::Values(_) => None,
        }
    }

    pub fn varies_in_time(&self) -> bool {
        self.formula().is_some_and(Formula::varies_in_time)
    }

    pub fn is_random(&self) -> bool {
        self.formula().is_some_and(|formula| formula.uses(Variable::is_random))
    }

    /// What has to be evaluated at each time, and the parts of that which are worth keeping on a box.
    pub fn split(&self, grid: &Grid) -> (Self, Vec<Self>) {
        let Some(formula) = self.formula() else { return (self.clone(), Vec::new()) };
        let (rest, parts) = formula.split(|variable| match variable {
            Variable::Axis(axis) => axis + 1 == grid.dim(),
            other => other.varies_in_space(),
        });
        let of = |formula: Formula| Self { source: Source::Formula(formula), ..self.clone() };
        (of(rest), parts.into_iter().map(of).collect())
    }

    /// For several runs of sites in turn.
    pub fn filler<'a>(&'a self, points: Points<'a>) -> Filler<'a> {
        Filler { coefficient: self, points, evaluator: self.formula().map(RowEvaluator::new) }
    }

    /// See [`Filler::fill`].
    pub fn fill(&self, points: Points, first: usize, parts: &[&[f64]], values: &mut [f64]) -> Result<()> {
        self.filler(points).fill(first, parts, values)
    }

    /// Checks the values that count, and returns their range. Where the `mask` is 0 they become 0.
    pub fn check(
        &self,
        points: Points,
        first: usize,
        mask: Option<&[f64]>,
        values: &mut [f64],
    ) -> Result<[f64; 2]> {
        let counts = |i: usize| mask.is_none_or(|mask| mask[i] != 0.0);
        let mut range = if mask.is_none() { vectorize!(reduce::extremes(values)) } else { NO_RANGE };
        for (value, &open) in values.iter_mut().zip(mask.unwrap_or_default()) {
            if open != 0.0 { range = cover(range, [*value; 2]) } else { *value = 0.0 }
        }
        // The range passes over a NaN, and the sum does not.
        let suspect = reduce::squared_norm(values).is_nan()
            || range.iter().any(|&end| self.sign.check(self.name, end).is_err());
        for i in (0..if suspect { values.len() } else { 0 }).filter(|&i| counts(i)) {
            self.sign.check(self.name, values[i]).map_err(|error| error.at(points.describe(first + i)))?;
        }
        Ok(range)
    }

    /// Its checked values for the sites from `first` on, with 0 outside a `domain`.
    pub fn within(
        &self,
        domain: Option<&Self>,
        points: Points,
        first: usize,
        values: &mut [f64],
    ) -> Result<()> {
        let mut mask = Vec::new();
        if let Some(domain) = domain {
            mask.resize(values.len(), 0.0);
            domain.within(None, points, first, &mut mask)?;
        }
        self.fill(points, first, &[], values)?;
        self.check(points, first, domain.map(|_| &mask[..]), values).map(drop)
    }
}

pub(crate) struct Filler<'a> {
    coefficient: &'a Coefficient,
    points: Points<'a>,
    evaluator: Option<RowEvaluator<'a>>,
}

impl Filler<'_> {
    /// Gives the values for the sites from `first` on, unchecked. The `parts` start at that site too.
    pub fn fill(&mut self, first: usize, parts: &[&[f64]], values: &mut [f64]) -> Result<()> {
        let (Coefficient { source, stream, .. }, points) = (self.coefficient, self.points);
        if let Source::Values(stored) = source {
            return stored.values.read(first, values);
        }
        let (row_len, mut done) = (points.grid.extents()[2], 0);
        while let Some(evaluator) = self.evaluator.as_mut().filter(|_| done < values.len()) {
            let index = (first + done) % row_len;
            let len = (ROW - index % ROW).min(row_len - index).min(values.len() - done);
            let load = |variable: Variable, row: &mut [f64]| {
                let Variable::Supplied(k) = variable else {
                    return points.load(variable, *stream, first + done, row);
                };
                row.copy_from_slice(&parts[k][done..][..len]);
                None
            };
            evaluator.evaluate(load, &mut values[done..][..len]);
            done += len;
        }
        Ok(())
    }
}
