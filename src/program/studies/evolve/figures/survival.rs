//! The survival curve: the share of the samples that have not met the condition of `--until` yet.

use super::Maker;
use crate::program::studies::evolve::summary::shortened;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, Style};

impl Maker<'_> {
    /// All samples are censored at one time, so up to that this is Kaplan and Meier's estimate.
    pub(super) fn survival(&self) -> Option<Figure> {
        let until = self.plan.until.as_ref().filter(|_| self.records.passages.len() > 1)?;
        let (arrivals, count) = (self.records.arrivals(), self.records.passages.len());
        let left = |arrived: usize| (count - arrived) as f64 / count as f64;
        let mut points = vec![(self.plan.setup.solver.start_time(), 1.0)];
        for (before, &time) in arrivals.iter().enumerate() {
            points.extend([(time, left(before)), (time, left(before + 1))]);
        }
        let censored = count - arrivals.len();
        points.extend((censored > 0).then(|| (self.plan.last(), left(arrivals.len()))));
        let label = match censored {
            0 => format!("{count} samples"),
            _ => format!("{count} samples, {censored} censored"),
        };
        // A constant rate is a straight line on a logarithmic axis, which needs a decade to show that.
        let y = Axis { log: count > 10 * censored.max(2), ..Axis::linear("share that has not arrived") };
        let title = format!("Survival until {}", shortened(&until.text));
        let curve = Curve { style: Style::Line, ..Curve::path(label, Colour::Distinct(0), points) };
        Some(self.plot("survival", &title, Axis::linear("time t"), y).with([curve]))
    }
}
