//! The autocorrelation, also against the growth of the domains, and the persistence.

use super::{CURVES, Maker, connected};
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::figure::{Axis, Colour, Curve, Figure, spread};

impl Maker<'_> {
    pub(super) fn two_time(&self) -> Outcome<[Figure; 3]> {
        let times = &self.records.times;
        let length = |output: usize| self.records.scalar("length", output);
        let shown = spread(self.plan.waits.len(), CURVES);
        let (mut by_time, mut by_growth, mut persistence) = (Vec::new(), Vec::new(), Vec::new());
        for (n, &wait) in shown.iter().enumerate() {
            let rows = self.records.two_time(wait)?;
            let label = format!("s = {:.3}", Rounded(self.plan.waits[wait]));
            let curve = |point: &dyn Fn(usize, f64, f64) -> Option<(f64, f64)>| {
                let points =
                    rows.iter().filter_map(|(output, [c, kept])| point(*output, c.mean()?, kept.mean()?));
                Curve::solution(&label, Colour::Ordered(n, shown.len()), points)
            };
            let growth = |output: usize| Some(length(output)? / length(rows[0].0)?);
            by_time.push(curve(&|output, c, _| Some((times[output], c))));
            by_growth.push(curve(&|output, c, _| Some((growth(output)?, c - self.background()))));
            persistence.push(curve(&|output, _, kept| Some((times[output], kept))));
        }
        let title = "Autocorrelation from the wait s";
        let over_time = self.plot("autocorrelation", title, self.time_axis(), Axis::linear("C(t, s)"));
        let title = "Scaling collapse of the autocorrelation";
        let collapse = self.plot(
            "autocorrelation_collapse",
            title,
            Axis::log("L(t) / L(s)"),
            Axis::log(&connected(self.is_conserved, "C(t, s)")),
        );
        let title = match self.is_vector() {
            true => "Sites that have stayed within 90° of their direction at the wait s",
            false => "Sites that have kept their sign since the wait s",
        };
        let kept = self.plot("persistence", title, self.time_axis(), Axis::log("share"));
        Ok([over_time.with(by_time), collapse.with(by_growth), kept.with(persistence)])
    }
}
