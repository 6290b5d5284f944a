//! A claim, the points that were measured for it, and the fit that judges them.

use crate::analysis::Line;
use crate::model::Lattice;
use crate::number::Rounded;
use crate::studies::figure::{Axis, Colour, Curve, Figure, Plot, Style};
use crate::studies::{Table, cells};

/// How one number is read off the points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reading {
    /// `offset` + `sign`·p, for the power law y ∝ x^p.
    Exponent { sign: f64, offset: f64 },
    /// The slope of y against ln x.
    PerLogarithm,
    /// The slope of ln y against x.
    Growth,
    /// y at x = 0, by a straight line.
    Limit,
    /// x at y = 0, by a straight line.
    Root,
    /// The largest departure of y from 1.
    Departure,
}

impl Reading {
    pub const RISING: Self = Self::Exponent { sign: 1.0, offset: 0.0 };
    pub const FALLING: Self = Self::Exponent { sign: -1.0, offset: 0.0 };

    /// Whether x and y are fitted as logarithms.
    fn logarithms(self) -> [bool; 2] {
        match self {
            Self::Exponent { .. } => [true, true],
            Self::PerLogarithm => [true, false],
            Self::Growth => [false, true],
            Self::Limit | Self::Root | Self::Departure => [false, false],
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Check {
    pub name: &'static str,
    pub lattice: Lattice,
    /// The claim in words, and the names of x and y.
    pub labels: [&'static str; 3],
    pub points: Vec<(f64, f64)>,
    pub reading: Reading,
    pub expected: f64,
    /// Absolute.
    pub tolerance: f64,
}

impl Check {
    pub fn measured(&self) -> f64 {
        let line = self.line();
        match self.reading {
            Reading::Exponent { sign, offset } => offset + sign * line.slope,
            Reading::PerLogarithm | Reading::Growth => line.slope,
            Reading::Limit => line.intercept,
            Reading::Root => -line.intercept / line.slope,
            // In this order a NaN is the largest, and so cannot hide.
            Reading::Departure => {
                self.points.iter().map(|(_, y)| (y - 1.0).abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
            }
        }
    }

    pub fn passes(&self) -> bool {
        (self.measured() - self.expected).abs() <= self.tolerance
    }

    fn line(&self) -> Line {
        let [log_x, log_y] = self.reading.logarithms();
        Line::fit(
            self.points
                .iter()
                .map(|&(x, y)| (if log_x { x.ln() } else { x }, if log_y { y.ln() } else { y })),
        )
    }

    /// The points, each with the y that the fit has there.
    fn fitted(&self) -> impl Iterator<Item = [f64; 3]> {
        let (line, [log_x, log_y]) = (self.line(), self.reading.logarithms());
        self.points.iter().map(move |&(x, y)| {
            let fit = if self.reading == Reading::Departure {
                1.0
            } else {
                line.at(if log_x { x.ln() } else { x })
            };
            [x, y, if log_y { fit.exp() } else { fit }]
        })
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(&format!("{}_{}", self.name, self.lattice), &["x", "y", "fit"]);
        self.fitted().for_each(|[x, y, fit]| table.push(cells![x, y, fit]));
        table
    }

    pub fn figure(&self) -> Figure {
        let [claim, x, y] = self.labels;
        let [log_x, log_y] = self.reading.logarithms();
        let (measured, expected, tolerance) =
            (Rounded(self.measured()), Rounded(self.expected), Rounded(self.tolerance));
        let subtitle = format!("{}: measured {measured}, expected {expected} ± {tolerance:.2}", self.lattice);
        // A departure may be too small to show beside 1.
        let (y, shift, label) = match self.reading {
            Reading::Departure => (Axis::linear(&format!("{y} − 1")), 1.0, "claim"),
            _ => (Axis { log: log_y, ..Axis::linear(y) }, 0.0, "fit"),
        };
        let mut x = Axis::fitting(x, self.points.iter().map(|&(x, _)| x));
        x.log = log_x || (x.log && self.reading == Reading::Departure);
        Plot::new(&self.table().name, claim, &subtitle, x, y).with([
            Curve::new(
                "solver",
                Style::Points,
                Colour::Distinct(0),
                self.fitted().map(|[x, y, _]| (x, y - shift)),
            ),
            Curve::reference(label, self.fitted().map(|[x, _, fit]| (x, fit - shift))),
        ])
    }
}
