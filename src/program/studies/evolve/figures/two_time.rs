//! The autocorrelation, also against the growth of the domains, and the persistence.

use super::{CURVES, FigureBuilder, connected};
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Figure, spread};

impl FigureBuilder<'_> {
    pub(super) fn two_time(&self) -> Outcome<[Figure; 3]> {
        let times = &self.records.times;
        let length = |output: usize| self.coarsening.as_ref()?.length_at(output);
        let shown = spread(self.plan.waits.len(), CURVES);
        let (mut by_time, mut by_growth, mut persistence) = (Vec::new(), Vec::new(), Vec::new());
        for (n, &wait) in shown.iter().enumerate() {
            let rows = self.records.two_time(wait)?;
            let label = format!("s = {:.3}", Rounded(self.plan.waits[wait]));
            let colour = Colour::Ordered(n, shown.len());
            let over_time = |column: usize| {
                Curve::solution(
                    &label,
                    colour,
                    rows.iter().map(|(output, row)| (times[*output], row[column])),
                )
            };
            by_time.push(over_time(0));
            persistence.push(over_time(1));
            let scaled = rows.iter().filter_map(|&(output, [c, _])| {
                let growth = length(output)? / length(rows[0].0)?;
                Some(Datum::from((growth, c)).rescaled(self.background(), 1.0))
            });
            by_growth.push(Curve::solution(&label, colour, scaled));
        }
        let title = "Autocorrelation from the waiting time s";
        let over_time = self.plot("autocorrelation", title, self.time_axis(), Axis::linear("C(t, s)"));
        let title = "Scaling collapse of the autocorrelation";
        let collapse = self.plot(
            "autocorrelation_collapse",
            title,
            Axis::log("L(t) / L(s)"),
            Axis::log(&connected(self.is_conserved, "C(t, s)")),
        );
        let title = match self.is_vector() {
            true => "Persistence: sites within 90° of their direction since the time s",
            false => "Persistence: sites that have kept their sign since the time s",
        };
        let kept = self.plot("persistence", title, self.time_axis(), Axis::log("fraction of the sites"));
        Ok([over_time.with(by_time), collapse.with(by_growth), kept.with(persistence)])
    }
}
