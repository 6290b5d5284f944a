//! The survival curve: the fraction of the samples that have not met the condition of `--until` yet.

use super::FigureBuilder;
use crate::program::studies::evolve::results::summary::shortened;
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Figure, Style};

impl FigureBuilder<'_> {
    /// All samples are censored at one time, so up to that this is Kaplan and Meier's estimate.
    pub(super) fn survival(&self) -> Option<Figure> {
        let until = self.plan.until.as_ref().filter(|_| self.records.passages.len() > 1)?;
        let (arrivals, count) = (self.records.arrivals(), self.records.passages.len());
        let point = |t: f64, arrived: usize| {
            let left = (count - arrived) as f64 / count as f64;
            Datum { x: t, y: left, error: (left * (1.0 - left) / count as f64).sqrt() }
        };
        let mut points = vec![point(self.plan.setup.solver.start_time(), 0)];
        for (before, &time) in arrivals.iter().enumerate() {
            points.extend([point(time, before), point(time, before + 1)]);
        }
        let censored = count - arrivals.len();
        points.extend((censored > 0).then(|| point(self.plan.last(), arrivals.len())));
        let label = if censored > 0 { format!("{censored} censored") } else { String::new() };
        // A constant rate is a straight line on a logarithmic axis, which needs a decade to show that.
        let y = Axis { log: count > 10 * censored.max(2), ..Axis::linear("survival probability") };
        let title = format!("Survival until {}", shortened(&until.text));
        let curve = Curve { style: Style::Line, ..Curve::path(label, Colour::Distinct(0), &points) };
        Some(self.plot("survival", &title, Axis::linear("time t"), y).with([curve]))
    }
}
