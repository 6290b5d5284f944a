//! Equations whose coefficients change with time.

use std::fmt;
use std::sync::Arc;

use super::equation::{Equation, EquationInTime};
use super::knots::{Knots, Mark, PARTS, Table};
use crate::library::base::error::{Error, Result, require};

/// The points of a ramp that are sampled, when its coefficients change by their own size.
const POINTS_PER_RAMP: f64 = 32.0;

/// Multiples of this spread evenly over [0, 1), and fall on no round numbers.
const GOLDEN: f64 = 0.618_033_988_749_895;

/// An equation whose coefficients may change with time. An [`Equation`] converts into one.
#[derive(Clone)]
pub struct Schedule {
    knots: Arc<[f64]>,
    equation: Arc<EquationInTime>,
    /// Whether nothing changes after the last knot. Otherwise the equation is never asked for at a
    /// time that the run has not been told to reach.
    settles: bool,
    /// If the coefficients follow formulas. There is then no piece before the first knot or after the last.
    driven: Option<Arc<Knots>>,
}

/// A time as formulas take it: within a piece, and with the number of its piece in the table of knots.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Moment {
    pub row: usize,
    pub time: f64,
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
    pub suits_vectors: bool,
}

/// The equation at one time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimedEquation {
    pub piece: usize,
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
        Ok(Self { knots: knots.into(), equation: Arc::new(equation), settles: false, driven: None })
    }

    /// Promises that the equation is constant after the last knot.
    pub(crate) fn settling(self) -> Self {
        Self { settles: true, ..self }
    }

    pub(super) fn driven_by(knots: Knots) -> Self {
        let (times, equation) = (knots.times[..].into(), knots.rule.equation.clone());
        Self { knots: times, equation, settles: false, driven: Some(Arc::new(knots)) }
    }

    pub(super) fn found_knots(&self) -> Option<&Knots> {
        self.driven.as_deref()
    }

    pub(crate) fn is_constant(&self) -> bool {
        self.knots.is_empty()
    }

    pub(crate) fn follows_formulas(&self) -> bool {
        self.driven.is_some()
    }

    /// The name of a formula that may jump or bend between the knots at some sites.
    pub(crate) fn rough_formula(&self) -> Option<&'static str> {
        self.driven.as_ref()?.rule.rough
    }

    /// The equation from time `t` on.
    pub(crate) fn at(&self, t: f64) -> Result<Equation> {
        self.piece(t).at(t)
    }

    /// The smooth piece that starts at or runs through time `t`.
    pub(crate) fn piece(&self, t: f64) -> Piece<'_> {
        let before = self.knots.partition_point(|&knot| knot <= t);
        self.piece_number(if self.follows_formulas() {
            before.clamp(1, self.knots.len() - 1)
        } else {
            before
        })
    }

    /// The piece with so many knots before it.
    pub(crate) fn piece_number(&self, index: usize) -> Piece<'_> {
        Piece { schedule: self, index, end: self.knots.get(index).copied().unwrap_or(f64::INFINITY) }
    }

    /// The equation at both ends of every piece from `start` on, and inside each ramp. An open
    /// piece, and formulas, are followed up to the `horizon`.
    pub(crate) fn sampled(&self, [start, horizon]: [f64; 2]) -> impl Iterator<Item = Result<TimedEquation>> {
        let last = self.found_knots().map_or(f64::INFINITY, |knots| knots.last().min(horizon.max(start)));
        let next = move |&t: &f64| Some(self.piece(t).end).filter(|&end| end < last);
        std::iter::successors(Some(start), next).flat_map(move |t| {
            let piece = self.piece(t);
            piece.samples(t, if piece.is_open() { horizon.max(t) } else { piece.end.min(last) })
        })
    }

    pub(crate) fn properties(&self, start: f64) -> Result<Properties> {
        let blank = Properties {
            first: self.at(start)?,
            axes: 1,
            linear: self.settles,
            noisy: false,
            sourced: false,
            suits_vectors: true,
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
                suits_vectors: properties.suits_vectors && equation.suits_vectors(),
                ..properties
            })
        })
    }
}

impl Table for Schedule {
    fn row(&self, t: f64) -> (usize, f64) {
        let piece = self.piece(t);
        (piece.index, piece.end)
    }

    fn changes_after(&self, t: f64) -> Result<bool> {
        Ok(self.piece(t).change(t)? > 0.0)
    }

    fn jumps_after(&self, row: usize, end: f64) -> Result<bool> {
        self.piece(end).jumps_from(row, end)
    }
}

impl From<Equation> for Schedule {
    fn from(equation: Equation) -> Self {
        Self {
            knots: Arc::new([]),
            equation: Arc::new(move |_, _| Ok(equation)),
            settles: true,
            driven: None,
        }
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
    #[inline]
    pub fn at(&self, t: f64) -> Result<Equation> {
        let Moment { row, time } = self.moment(t);
        (self.schedule.equation)(row, time)
    }

    #[inline]
    pub fn moment(&self, t: f64) -> Moment {
        let (row, time) = match &self.schedule.driven {
            Some(knots) => knots.rule.inside([self.start(), self.end], t),
            None => (self.index, t.min(self.end)),
        };
        Moment { row, time }
    }

    /// None unless the coefficients follow formulas.
    fn mark(&self) -> Option<Mark> {
        self.schedule.driven.as_ref().map(|knots| knots.marks[self.index - 1])
    }

    /// Whether the equation is known to be valid up to its end, so that a step may pass an output.
    pub fn is_checked(&self) -> bool {
        !self.is_open() && self.schedule.driven.as_ref().is_none_or(|knots| !knots.rule.in_space)
    }

    /// A step that cannot be refined. It is 0 unless F may jump within the piece: at sites that were not
    /// examined, or by the round-off of a formula such as 1 + tanh t, which counts for a field that `is_zero`.
    pub fn shortest_step(&self, t: f64, is_zero: bool) -> f64 {
        let jumping = self.schedule.driven.as_ref().filter(|knots| is_zero || knots.rule.rough.is_some());
        jumping.map_or(0.0, |knots| knots.rule.margin(t))
    }

    /// The longest step that follows the bends of coefficients which change at some relative `rate`, up to
    /// the time `end`.
    pub fn resolving_step(&self, rate: f64, end: f64) -> f64 {
        match self.schedule.driven {
            // A piece holds half a period at most.
            Some(_) => self.age(end) / 24.0,
            None if self.schedule.is_tabulated() => f64::INFINITY,
            None => 0.02 / rate,
        }
    }

    /// The time since its start, within which a formula may have risen from 0. It is far above round-off,
    /// unless the piece is not.
    fn age(&self, t: f64) -> f64 {
        let least = self.schedule.driven.as_ref().map_or(0.0, |knots| 1e3 * knots.rule.margin(t));
        (t - self.start()).max(least).min(self.end - self.start())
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
        let least = match self.mark() {
            Some(Mark { changes: false, .. }) => return Ok(0.0),
            // What varies in space is not part of the equation.
            Some(_) => (end - start) / self.age(end),
            None => 0.0,
        };
        let first = self.at(start)?;
        // A function may come back to its first value at round times.
        let irregular = if self.schedule.is_tabulated() || self.schedule.follows_formulas() { 0 } else { 14 };
        let shares = (1..=irregular).map(|i| (GOLDEN * f64::from(i)).fract()).chain([0.5]);
        let mut times = shares.map(|share| start + share * (end - start)).chain([end]);
        times.try_fold(least, |change, time| Ok(first.distance(&self.at(time)?).max(change)))
    }

    /// Whether the coefficients at the knot `t` differ from those of an `earlier` piece.
    pub fn jumps_from(&self, earlier: usize, t: f64) -> Result<bool> {
        if let Some(knots) = &self.schedule.driven {
            return Ok(knots.marks[earlier.min(self.index)..self.index].iter().any(|mark| mark.jumps));
        }
        Ok((self.schedule.equation)(earlier, t)?.distance(&self.at(t)?) > 1e-9)
    }

    /// The equation from one time to another, the more often the more it changes.
    fn samples(self, start: f64, end: f64) -> Vec<Result<TimedEquation>> {
        let sample =
            |time: f64| self.at(time).map(|equation| TimedEquation { piece: self.index, time, equation });
        if end.is_infinite() || end == start {
            return vec![sample(start)];
        }
        let by_change = |change: f64| (POINTS_PER_RAMP * change).ceil().max(1.0);
        let parts = match self.mark() {
            Some(mark) => f64::from(if mark.changes { PARTS } else { 1 }),
            None => self.change_between(start, end).map_or(1.0, by_change),
        };
        let shift = |i: f64| {
            if self.schedule.is_tabulated() || self.mark().is_some() {
                0.0
            } else {
                0.5 * (GOLDEN * i).fract()
            }
        };
        let time = |i: f64| if i == parts { end } else { start + (end - start) * (i - shift(i)) / parts };
        (0..=parts as usize).map(|i| sample(time(i as f64))).collect()
    }
}
