//! What lies where in a record.
//!
//! Each sample gives one record at each output time: its scalars, two numbers for each waiting time, and its
//! averages over shells. NaN stands for a value that does not apply. A sample that stops at an event gives that
//! in place of its next output, and NaN alone for the rest.

use std::ops::Range;

use crate::library::analysis::Meter;

/// The indices of some scalars. The first are the [built-in columns](super::columns::BUILT_IN).
pub(crate) const MEAN: usize = 0;
pub(crate) const LENGTH: usize = 4;
pub(crate) const ROUND_OFF_LIMITED: usize = 7;
pub(crate) const STEPS: usize = 8;
/// Those that only a run with an event has: the time, 1 if the condition holds there, and its
/// [earliest](crate::library::analysis::PassageFinder::earliest) time.
pub(crate) const PASSAGE: Range<usize> = 9..12;

/// The indices of the quantities that are averaged over shells.
pub(crate) const PROFILE: usize = 0;
pub(crate) const STRUCTURE: usize = 1;
pub(crate) const CORRELATION: usize = 2;

/// A value as it is recorded.
pub(crate) fn finite_or_missing(value: f64) -> f64 {
    if value.is_finite() { value } else { f64::NAN }
}

/// A quantity that is averaged over shells.
#[derive(Debug, Clone)]
pub(crate) struct ShellAverages<'a> {
    /// The name of its table, of its abscissa and of its value.
    pub names: [&'static str; 3],
    pub radii: &'a [f64],
    /// The points in each shell, if the table shows them.
    pub counts: Option<&'a [f64]>,
    pub place: Range<usize>,
}

impl ShellAverages<'_> {
    /// The shells, in parts that take little memory. A chain may have millions.
    pub fn parts(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        const PART: usize = 1 << 14;
        let len = self.radii.len();
        (0..len).step_by(PART).map(move |first| first..len.min(first + PART))
    }
}

pub(crate) struct RecordLayout<'a> {
    /// The user's measures, which end the scalars.
    pub measures: Range<usize>,
    /// The autocorrelation and the persistence for each waiting time.
    pub two_time: Range<usize>,
    pub shelled: Vec<ShellAverages<'a>>,
    pub len: usize,
}

impl<'a> RecordLayout<'a> {
    /// The scalars that every run has.
    pub const SCALARS: usize = 9;

    pub fn measures(has_event: bool, count: usize) -> Range<usize> {
        let first = if has_event { PASSAGE.end } else { Self::SCALARS };
        first..first + count
    }

    pub fn new(has_event: bool, measures: usize, waits: usize, meter: &'a Meter) -> Self {
        let periodic = meter.mode_shells().is_some();
        let quantities = [
            (["profile", "r", "value"], meter.shells(), false),
            (["structure", "k", "s"], meter.mode_shells(), true),
            (["correlation", "r", "c"], meter.shells().filter(|_| periodic), false),
        ];
        let measures = Self::measures(has_event, measures);
        let two_time = measures.end..measures.end + 2 * waits;
        let mut layout = Self { len: two_time.end, measures, two_time, shelled: Vec::new() };
        for (names, shells, counted) in quantities {
            if let Some(shells) = shells {
                let place = layout.len..layout.len + shells.radii.len();
                let counts = counted.then_some(&shells.counts[..]);
                layout.len = place.end;
                layout.shelled.push(ShellAverages { names, radii: &shells.radii, counts, place });
            }
        }
        layout
    }
}

/// The last record of a sample. One that has not arrived is censored at its time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Passage {
    pub output: usize,
    pub time: f64,
    pub has_arrived: bool,
    pub earliest: f64,
}

impl Passage {
    /// From [its part](PASSAGE) of the record at an output.
    pub fn new(output: usize, numbers: &[f64]) -> Self {
        Self { output, time: numbers[0], has_arrived: numbers[1] == 1.0, earliest: numbers[2] }
    }
}
