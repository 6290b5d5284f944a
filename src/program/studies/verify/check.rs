//! A claim, the points that were measured for it, and the fit that judges them.

use crate::library::analysis::Line;
use crate::library::base::number::Rounded;
use crate::library::model::Lattice;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, Plot, Style};
use crate::program::studies::{Table, cells};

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

    /// How x and y are fitted.
    fn scales(self) -> [Scale; 2] {
        match self {
            Self::Exponent { .. } => [Scale::Log, Scale::Log],
            Self::PerLogarithm => [Scale::Log, Scale::Linear],
            Self::Growth => [Scale::Linear, Scale::Log],
            Self::Limit | Self::Root | Self::Departure => [Scale::Linear, Scale::Linear],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Scale {
    Linear,
    Log,
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        if self == Self::Log { value.ln() } else { value }
    }

    fn undo(self, value: f64) -> f64 {
        if self == Self::Log { value.exp() } else { value }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Claim {
    pub name: &'static str,
    pub statement: &'static str,
    /// The names of x and y.
    pub axes: [&'static str; 2],
    pub points: Vec<(f64, f64)>,
    pub reading: Reading,
    pub expected: f64,
    /// Absolute.
    pub tolerance: f64,
}

impl Claim {
    pub fn measured(&self) -> f64 {
        let line = self.line();
        match self.reading {
            Reading::Exponent { sign, offset } => offset + sign * line.slope,
            Reading::PerLogarithm | Reading::Growth => line.slope,
            Reading::Limit => line.intercept,
            Reading::Root => -line.intercept / line.slope,
            Reading::Departure => {
                let departures = self.points.iter().map(|(_, y)| (y - 1.0).abs());
                // In this order a NaN is the largest, and so cannot go unnoticed.
                departures.max_by(f64::total_cmp).unwrap_or(f64::NAN)
            }
        }
    }

    pub fn holds(&self) -> bool {
        (self.measured() - self.expected).abs() <= self.tolerance
    }

    fn line(&self) -> Line {
        let [across, up] = self.reading.scales();
        Line::fit(self.points.iter().map(|&(x, y)| (across.apply(x), up.apply(y))))
    }

    /// The points, each with the y that the fit has there.
    fn fitted(&self) -> impl Iterator<Item = [f64; 3]> {
        let [across, up] = self.reading.scales();
        let line = match self.reading {
            Reading::Departure => Line { intercept: 1.0, slope: 0.0 },
            _ => self.line(),
        };
        self.points.iter().map(move |&(x, y)| [x, y, up.undo(line.at(across.apply(x)))])
    }
}

/// A claim on one lattice.
#[derive(Debug, Clone)]
pub(super) struct Check {
    pub lattice: Lattice,
    pub claim: Claim,
}

impl Check {
    fn file_name(&self) -> String {
        format!("{}_{}", self.claim.name, self.lattice)
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new(&self.file_name(), &["x", "y", "fit"]);
        self.claim.fitted().for_each(|[x, y, fit]| table.push(cells![x, y, fit]));
        table
    }

    pub fn figure(&self) -> Figure {
        let Self { lattice, claim } = self;
        let [measured, expected, tolerance] =
            [claim.measured(), claim.expected, claim.tolerance].map(Rounded);
        let subtitle = format!("{lattice}: measured {measured}, expected {expected} ± {tolerance:.2}");
        let [x_name, y_name] = claim.axes;
        let [log_x, log_y] = claim.reading.scales().map(|scale| scale == Scale::Log);
        let (x, y, shift, label) = if claim.reading == Reading::Departure {
            // The departure is plotted, since it may be too small to show on the scale of 1.
            let x = Axis::fitting(x_name, claim.points.iter().map(|&(x, _)| x));
            (x, Axis::linear(&format!("{y_name} − 1")), 1.0, "claim")
        } else {
            let axis = |name: &str, log: bool| Axis { log, ..Axis::linear(name) };
            (axis(x_name, log_x), axis(y_name, log_y), 0.0, "fit")
        };
        let solved = claim.fitted().map(|[x, y, _]| (x, y - shift));
        let fit = claim.fitted().map(|[x, _, fit]| (x, fit - shift));
        let curves =
            [Curve::new("solver", Style::Points, Colour::Distinct(0), solved), Curve::reference(label, fit)];
        Plot::new(&self.file_name(), claim.statement, &subtitle, x, y).with(curves)
    }
}
