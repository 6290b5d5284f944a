//! When each sample has met the condition of `--until`, and the lifetime that follows.

use super::records::Records;
use crate::library::analysis::Average;
use crate::library::base::number::{Exact, Rounded, round_down};
use crate::library::grid::{Scheme, Stepping};
use crate::program::studies::evolve::measurements::layout::Passage;
use crate::program::studies::{ColumnType, Sink, Table, cells};

/// The error of a lifetime that gets a warning.
const PROMISED: f64 = 0.01;

impl Records<'_> {
    /// The rows of some samples.
    pub fn passage_rows(&self, samples: std::ops::Range<usize>) -> Table {
        let mut table = Table::new("passages", &["sample", "t", "reached"])
            .with_type(ColumnType::Integer, &["sample"])
            .with_type(ColumnType::Boolean, &["reached"]);
        for (sample, passage) in samples.filter_map(|sample| Some((sample, self.passages.get(sample)?))) {
            table.push(cells![
                sample as f64,
                passage.time,
                if passage.has_arrived { "true" } else { "false" }
            ]);
        }
        table
    }

    /// The times of those that have arrived, in order.
    pub fn arrivals(&self) -> Vec<f64> {
        let arrived = self.passages.iter().filter(|passage| passage.has_arrived);
        let mut times: Vec<f64> = arrived.map(|passage| passage.time).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    fn mean_of(&self, value: impl Fn(&Passage) -> f64) -> Average {
        let mut average = Average::default();
        self.passages.iter().for_each(|passage| average.add(value(passage)));
        average
    }

    /// The mean time from the start. A censored sample counts with the time that it ran.
    pub fn lifetime(&self) -> Average {
        self.mean_of(|passage| passage.time - self.plan.setup.solver.start_time())
    }

    pub fn report_passages(&self, sink: &mut dyn Sink) {
        let Some(until) = self.plan.until.as_ref().filter(|_| !self.passages.is_empty()) else { return };
        sink.say(self.lifetime_line(&until.text));
        if self.plan.samples > 1 && self.times.len() < self.plan.times.len() {
            sink.say(match self.times.last() {
                Some(&time) => format!(
                    "the series ends at t = {}, the last output time that all samples reached",
                    Rounded(time)
                ),
                None => "the series is empty, since no output time was reached by all samples".to_owned(),
            });
        }
        let warnings =
            [self.censored(until.event.condition.has_equality()), self.at_start(), self.coarse_steps()];
        warnings.into_iter().flatten().for_each(|warning| sink.warn(warning));
    }

    fn lifetime_line(&self, condition: &str) -> String {
        let (count, arrived, lifetime) = (self.passages.len(), self.arrivals().len(), self.lifetime());
        let mean = lifetime.mean().unwrap_or_default();
        let value = match lifetime.error() {
            Some(error) => format!("{} ± {:.2}", Rounded(mean), Rounded(error)),
            None => Rounded(mean).to_string(),
        };
        match (self.plan.samples, arrived) {
            (1, 0) => format!("{condition} never held: the lifetime is more than {value}"),
            (1, _) => format!(
                "{condition} first held at t = {}: the lifetime is {value}",
                Rounded(self.passages[0].time)
            ),
            (_, 0) => format!(
                "{condition} held in none of {count} samples: the mean lifetime is more than {}",
                Rounded(mean)
            ),
            _ if arrived == count => {
                format!("{condition} held in all {count} samples: the mean lifetime is {value}")
            }
            _ => format!(
                "{condition} held in {arrived} of {count} samples: the mean lifetime is at least {value}"
            ),
        }
    }

    fn censored(&self, has_equality: bool) -> Option<String> {
        let (count, last) = (self.passages.len(), Rounded(self.plan.last()));
        let censored = Some(count - self.arrivals().len()).filter(|&censored| censored > 0)?;
        let cause = match self.plan.samples {
            1 => format!("the run is censored: it had not met ‹until› by its last time, t = {last}"),
            _ => format!(
                "{censored} of {count} samples are censored: they had not met ‹until› by t = {last}, and count with that time, so the mean lifetime is only a lower bound"
            ),
        };
        let hint = if has_equality {
            ". A column that passes through a value need never equal it; use < or >"
        } else {
            ""
        };
        Some(format!("{cause}; give later ‹times›{hint}"))
    }

    fn at_start(&self) -> Option<String> {
        let start = self.plan.setup.solver.start_time();
        let count =
            Some(self.arrivals().partition_point(|&time| time == start)).filter(|&count| count > 0)?;
        let samples = if self.plan.samples > 1 {
            format!(" in {count} of {} samples", self.passages.len())
        } else {
            String::new()
        };
        Some(format!(
            "‹until› holds at the start{samples}, which gives a lifetime of 0; check it against ‹initial›"
        ))
    }

    /// A warning, if fixed steps leave the lifetime more than 1% off.
    fn coarse_steps(&self) -> Option<String> {
        let solver = &self.plan.setup.solver;
        let Stepping::Fixed { dt, scheme } = solver.stepping else { return None };
        if scheme == Scheme::Lm {
            return Some(
                "lm is for steady averages, and its lifetimes may be far more than 1% off; use ‹scheme› heun"
                    .to_owned(),
            );
        }
        let lifetime = self.lifetime().mean().filter(|&mean| mean > 0.0 && !self.arrivals().is_empty())?;
        let delay = self.mean_of(|passage| passage.time - passage.earliest);
        let part = delay.mean()? / lifetime;
        let is_significant = part - delay.error().unwrap_or(0.0) / lifetime > PROMISED;
        is_significant.then(|| {
            let size = if part < 0.2 { format!("about {:.0}%", 100.0 * part) } else { "far".to_owned() };
            let fix = if solver.is_automatic() { "" } else { "leave out ‹dt›, so that the steps shrink near the threshold, or " };
            let shorter = Exact(round_down(dt.min(lifetime) * (0.7 * PROMISED / part).powi(2), 1));
            format!("with noise, ‹until› may hold between two steps and be missed, which makes the lifetime {size} too long; {fix}give ‹dt› {shorter}")
        })
    }
}
