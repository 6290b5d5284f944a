//! Equations whose coefficients change with time.

use std::fmt;
use std::sync::Arc;

use super::equation::Equation;
use crate::library::base::error::{Error, Result, require};

/// The points of a ramp that are sampled, when its coefficients change by their own size.
const POINTS_PER_RAMP: f64 = 32.0;

/// Multiples of this spread evenly over [0, 1), and fall on no round numbers.
const GOLDEN: f64 = 0.618_033_988_749_895;

type Varying = dyn Fn(usize, f64) -> Result<Equation> + Send + Sync;

/// An equation whose coefficients may change with time. An [`Equation`] converts into one.
#[derive(Clone)]
pub struct Schedule {
    knots: Arc<[f64]>,
    equation: Arc<Varying>,
    /// Whether nothing changes after the last knot. Otherwise the equation is never asked for at a
    /// time that the run has not been told to reach.
    settles: bool,
}

/// What holds of a schedule from some time on.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Properties {
    pub first: Equation,
    /// The most diffusion constants that are given.
    pub axes: usize,
    /// Whether it is known to stay linear.
    pub linear: bool,
    pub noisy: bool,
    pub sourced: bool,
}

/// The equation at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimedEquation {
    pub time: f64,
    pub equation: Equation,
}

impl Schedule {
    /// Coefficients that are smooth between the increasing `knots` and may jump at them.
    ///
    /// `equation(piece, t)` is the equation at time t on the piece that has `piece` knots before
    /// it. Both ends of a piece belong to it, and no step crosses a knot.
    ///
    /// The last piece has no end, and is sampled only as far as a run is told to go. If noise
    /// appears there, the run changes to fixed steps, or fails if controlled ones were chosen.
    pub fn piecewise(
        knots: &[f64],
        equation: impl Fn(usize, f64) -> Result<Equation> + Send + Sync + 'static,
    ) -> Result<Self> {
        if knots.is_empty() {
            return Err(Error::invalid("number of knots", 0, "give at least one"));
        }
        let mut before = f64::NEG_INFINITY;
        for &knot in knots {
            before = require("knot", knot, knot >= before, "give finite times in increasing order")?;
        }
        Ok(Self { knots: knots.into(), equation: Arc::new(equation), settles: false })
    }

    /// Promises that the equation is constant after the last knot.
    pub(crate) fn settling(self) -> Self {
        Self { settles: true, ..self }
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.knots.is_empty()
    }

    /// The equation from time `t` on.
    pub(crate) fn at(&self, t: f64) -> Result<Equation> {
        self.piece(t).at(t)
    }

    /// The smooth piece that starts at or runs through time `t`.
    pub(crate) fn piece(&self, t: f64) -> Piece<'_> {
        self.piece_number(self.knots.partition_point(|&knot| knot <= t))
    }

    /// The piece with so many knots before it.
    pub(crate) fn piece_number(&self, index: usize) -> Piece<'_> {
        Piece { schedule: self, index, end: self.knots.get(index).copied().unwrap_or(f64::INFINITY) }
    }

    /// The equation at both ends of every piece from `start` on, and inside each ramp. An open
    /// piece is followed up to the `horizon`.
    pub(crate) fn sampled(&self, [start, horizon]: [f64; 2]) -> impl Iterator<Item = Result<TimedEquation>> {
        let next = |&t: &f64| Some(self.piece(t).end).filter(|end| end.is_finite());
        std::iter::successors(Some(start), next).flat_map(move |t| {
            let piece = self.piece(t);
            piece.samples(t, if piece.is_open() { horizon.max(t) } else { piece.end })
        })
    }

    pub(crate) fn properties(&self, start: f64) -> Result<Properties> {
        let blank = Properties {
            first: self.at(start)?,
            axes: 1,
            linear: self.settles,
            noisy: false,
            sourced: false,
        };
        blank.with(self.sampled([start; 2]))
    }

    /// Whether it is a table, or constant. Then what holds at the knots holds in between.
    pub(crate) fn is_tabulated(&self) -> bool {
        self.settles
    }
}

impl Properties {
    /// What holds of these samples too.
    pub fn with(self, mut samples: impl Iterator<Item = Result<TimedEquation>>) -> Result<Self> {
        samples.try_fold(self, |properties, sample| {
            let equation = sample?.equation;
            Ok(Self {
                axes: properties.axes.max(equation.axes),
                linear: properties.linear && equation.is_linear(),
                noisy: properties.noisy || equation.noise > 0.0,
                sourced: properties.sourced || equation.reaction.source() != 0.0,
                ..properties
            })
        })
    }
}

impl From<Equation> for Schedule {
    fn from(equation: Equation) -> Self {
        Self { knots: Arc::new([]), equation: Arc::new(move |_, _| Ok(equation)), settles: true }
    }
}

impl fmt::Debug for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schedule").field("knots", &self.knots).finish_non_exhaustive()
    }
}

/// A stretch of time over which the coefficients are smooth.
#[derive(Clone, Copy)]
pub(crate) struct Piece<'a> {
    schedule: &'a Schedule,
    pub index: usize,
    pub end: f64,
}

impl Piece<'_> {
    pub fn at(&self, t: f64) -> Result<Equation> {
        (self.schedule.equation)(self.index, t.min(self.end))
    }

    pub fn start(&self) -> f64 {
        self.index.checked_sub(1).map_or(f64::NEG_INFINITY, |before| self.schedule.knots[before])
    }

    /// Whether it is the last piece, and may change for ever.
    pub fn is_open(&self) -> bool {
        self.end.is_infinite() && !self.schedule.settles
    }

    pub fn is_constant(&self) -> bool {
        self.schedule.is_constant()
    }

    /// How much the coefficients change from time `t` on, as a part of their size.
    pub fn change(&self, t: f64) -> Result<f64> {
        if self.end.is_finite() { self.change_between(t, self.end) } else { Ok(f64::from(self.is_open())) }
    }

    /// How much they change from one time to another.
    pub fn change_between(&self, start: f64, end: f64) -> Result<f64> {
        let first = self.at(start)?;
        // A function may come back to its first value at round times.
        let irregular = if self.schedule.is_tabulated() { 0 } else { 14 };
        let shares = (1..=irregular).map(|i| (GOLDEN * f64::from(i)).fract()).chain([0.5]);
        let mut times = shares.map(|share| start + share * (end - start)).chain([end]);
        times.try_fold(0.0, |change, time| Ok(first.distance(&self.at(time)?).max(change)))
    }

    /// Whether the coefficients at the knot `t` differ from those of an `earlier` piece.
    pub fn jumps_from(&self, earlier: usize, t: f64) -> Result<bool> {
        Ok((self.schedule.equation)(earlier, t)?.distance(&self.at(t)?) > 1e-9)
    }

    /// The equation from one time to another, the more often the more it changes.
    fn samples(self, start: f64, end: f64) -> Vec<Result<TimedEquation>> {
        let sample = |time: f64| self.at(time).map(|equation| TimedEquation { time, equation });
        if end.is_infinite() || end == start {
            return vec![sample(start)];
        }
        let parts =
            self.change_between(start, end).map_or(1.0, |change| (POINTS_PER_RAMP * change).ceil().max(1.0));
        let shift = |i: f64| if self.schedule.is_tabulated() { 0.0 } else { 0.5 * (GOLDEN * i).fract() };
        let time = |i: f64| if i == parts { end } else { start + (end - start) * (i - shift(i)) / parts };
        (0..=parts as usize).map(|i| sample(time(i as f64))).collect()
    }
}
