//! The knots of coefficients that follow formulas in t.
//!
//! They are found one after another, as far as a run is told to go. None depends on how far that is, so a
//! run that is extended has the same steps.

use std::sync::Arc;

use super::equation::EquationInTime;
use super::geometry::Grid;
use super::inhomogeneity::Inhomogeneity;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory;
use crate::library::base::number::{Exact, Rounded, bisect};
use crate::library::base::random::RandomKey;
use crate::library::formula::{Formula, Pole, Timing, roundest};

const MOST_KNOTS: usize = 1_000_000;
/// About the bytes that the planner keeps for each.
const BYTES_PER_KNOT: f64 = 2e3;
/// The parts of a piece at whose ends the equation is sampled.
pub(super) const PARTS: u32 = 8;

/// Coefficients that are tabulated in time, or constant.
pub(super) trait Table: Send + Sync {
    /// The number and the end of the piece that starts at or runs through a time.
    fn row(&self, t: f64) -> (usize, f64);
    fn changes_after(&self, t: f64) -> Result<bool>;
    fn jumps_after(&self, row: usize, end: f64) -> Result<bool>;
}

/// What decides the knots.
pub(super) struct Rule {
    /// Its knots are among them.
    pub table: Arc<dyn Table>,
    /// Those in t alone, which are part of the equation.
    pub formulas: Vec<(&'static str, Formula)>,
    pub equation: Arc<EquationInTime>,
    timing: Timing,
    names: Vec<&'static str>,
    /// The longest first piece. Later ones are no longer than the age of the run.
    scale: f64,
    /// Whether some formula varies in space, and so cannot be checked here.
    pub in_space: bool,
    /// The name of a formula that may have switches or pulses between the knots, at points that are not examined.
    pub rough: Option<&'static str>,
}

/// What happens at a knot, and after it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mark {
    pub jumps: bool,
    pub changes: bool,
}

#[derive(Clone)]
pub(super) struct Knots {
    pub rule: Arc<Rule>,
    /// From the start on.
    pub times: Vec<f64>,
    pub marks: Vec<Mark>,
    /// Why there are no more.
    pub limit: Option<Error>,
}

impl Rule {
    /// A formula is never evaluated closer than this to a knot, where round-off decides its branch.
    pub fn margin(&self, t: f64) -> f64 {
        16.0 * f64::EPSILON * t.abs().max(1e-6 * self.scale)
    }

    /// The nearest time to `t` that is within a piece, and its piece of the table.
    pub fn inside(&self, [start, end]: [f64; 2], t: f64) -> (usize, f64) {
        let middle = 0.5 * start + 0.5 * end;
        let time = t.clamp((start + self.margin(start)).min(middle), (end - self.margin(end)).max(middle));
        (self.table.row(middle).0, time)
    }

    fn check(&self, piece: [f64; 2], t: f64) -> Result<()> {
        let (index, time) = self.inside(piece, t);
        (self.equation)(index, time).map(drop).map_err(|error| error.at(format!("t = {}", Rounded(time))))
    }
}

impl Knots {
    pub fn new(
        table: Arc<dyn Table>,
        equation: Arc<EquationInTime>,
        formulas: &[(&'static str, Formula)],
        timed: Option<&Inhomogeneity>,
        (grid, disorder, start): (&Grid, RandomKey, f64),
    ) -> Result<Self> {
        let at_start = equation(table.row(start).0, start);
        let first = at_start.map_err(|error| error.at(format!("t = {}", Exact(start))))?;
        let rate =
            4.0 * grid.link_weights(first.diffusivity).iter().sum::<f64>() + first.reaction.steepest(0.0);
        let scale = if rate > 1e-60 { 10f64.powf((100.0 / rate).log10().ceil()) } else { 1.0 };
        let (mut timing, mut names, mut rough) = (Timing::default(), Vec::new(), None);
        for (name, formula) in formulas {
            timing.add(names.len(), formula.clone());
            names.push(*name);
        }
        for placed in timed.into_iter().flat_map(|timed| timed.timed(grid)) {
            timing.add(names.len(), placed.formula.clone());
            if !placed.formula.is_separable() {
                let (probes, are_all) =
                    placed.probes(grid, timed.and_then(|timed| timed.domain.as_ref()), disorder)?;
                probes.into_iter().for_each(|probe| timing.add(names.len(), probe));
                rough =
                    rough
                        .or((!are_all && placed.formula.has_isolated_events())
                            .then_some(placed.coefficient.name));
            }
            names.push(placed.coefficient.name);
        }
        let rule = Arc::new(Rule {
            table,
            formulas: formulas.to_vec(),
            equation,
            timing,
            names,
            scale,
            in_space: timed.is_some(),
            rough,
        });
        let mut knots = Self { rule, times: vec![start], marks: vec![Mark::default()], limit: None };
        knots.extend_past(start);
        match knots.limit {
            Some(error) if knots.times.len() == 1 => Err(error),
            _ => Ok(knots),
        }
    }

    pub fn last(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Why a run cannot reach a time, if it cannot. The value at that time is named if it is invalid too.
    pub fn refusal(&self, time: f64) -> Option<Error> {
        let limit = self.limit.as_ref().filter(|_| time > self.last())?;
        let at_time = self.rule.check([time; 2], time).err();
        Some(
            at_time.unwrap_or(limit.clone()).advising(format!("end the run by t = {}", Rounded(self.last()))),
        )
    }

    pub fn extend_past(&mut self, time: f64) {
        while self.last() <= time && self.limit.is_none() {
            self.limit = self.add_piece().err();
        }
    }

    fn add_piece(&mut self) -> Result<()> {
        let (rule, start, count) = (self.rule.clone(), self.last(), self.times.len());
        if count > MOST_KNOTS {
            let fix = format!("give a formula with at most {MOST_KNOTS} oscillations and switches");
            return Err(Error::invalid(rule.names.first().unwrap_or(&"protocol"), "in time", fix));
        }
        if count.is_multiple_of(1 << 14) {
            memory::reserve(BYTES_PER_KNOT * count as f64)?;
        }
        let recent = if count > 2 { start - self.times[count - 3] } else { f64::INFINITY };
        let longest = rule.scale.max(start - self.times[0]).min(8.0 * recent).max(1e3 * rule.margin(start));
        let (row, row_end) = rule.table.row(start);
        let latest = roundest([start + 0.8 * longest, start + 1.2 * longest]).min(row_end);
        let span =
            rule.timing.span(start, latest, |t| rule.margin(t)).map_err(|Pole { formula, time }| {
                let fix = "give a formula without a pole there";
                Error::invalid(rule.names[formula], format!("inf at t = {}", Rounded(time)), fix)
            })?;
        let ends_row = row_end - span.end <= 2.0 * rule.margin(span.end);
        let end = if ends_row { row_end } else { span.end };
        let jumps = span.ends_in_jump || (ends_row && rule.table.jumps_after(row, end)?);
        self.marks[count - 1].changes = span.changes || rule.table.changes_after(start)?;

        let sample = |part: u32| start + (end - start) * f64::from(part) / f64::from(PARTS);
        let refused =
            (0..=PARTS).find_map(|part| Some((part, rule.check([start, end], sample(part)).err()?)));
        let end = match refused {
            None => end,
            Some((0, error)) => return Err(error),
            Some((part, _)) => {
                let valid = bisect(sample(part - 1), sample(part), |t| rule.check([start, end], t).is_ok());
                roundest([-0.7, 0.7].map(|side| valid + side * rule.margin(valid))).max(start.next_up())
            }
        };
        self.times.push(end);
        self.marks.push(Mark { jumps, changes: false });
        refused.map_or(Ok(()), |(_, error)| Err(error))
    }
}
