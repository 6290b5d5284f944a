//! The warnings about rows that cannot be cited.

use super::Plan;
use super::run::Result;
use super::schedule::{DISCORD, LONG};
use crate::analysis::steady::Estimates;
use crate::studies::Sink;
use crate::studies::figure::spread;

pub(super) fn summarize(plan: &Plan, results: &[Result], sink: &mut dyn Sink) {
    let tau = |found: &Estimates| found.values[5].unwrap_or(0.0);
    let mut warn = |fails: &dyn Fn(&Result) -> bool, what: &str, fix: &str| {
        let names: Vec<String> = plan
            .points
            .iter()
            .zip(results)
            .filter(|(_, result)| fails(result))
            .map(|(point, _)| plan.name(point))
            .collect();
        let shown: Vec<&str> = spread(names.len(), 4).into_iter().map(|i| names[i].as_str()).collect();
        let more = if names.len() > shown.len() {
            format!(", and {} more", names.len() - shown.len())
        } else {
            String::new()
        };
        if !names.is_empty() {
            sink.warn(format!("{what} at {}{more}; {fix}", shown.join("; ")));
        }
    };
    warn(
        &|(_, found)| found.discord > DISCORD,
        "the ordered and the disordered starts disagree",
        "these values are not those of equilibrium, so lengthen --warmup",
    );
    warn(
        &|(schedule, found)| schedule.duration() < LONG[0] * tau(found),
        "the run is not long against tau",
        "tau itself is too small there, so lengthen --duration",
    );
    warn(
        &|(schedule, found)| schedule.warmup < LONG[1] * tau(found),
        "the warm-up is not long against tau",
        "lengthen --warmup",
    );
    let rough = |(_, found): &Result| {
        (0..3).any(|i| found.errors[i] > found.values[i].map(|value| 0.03 * value.abs()))
    };
    warn(
        &|result| plan.duration.is_none() && rough(result),
        "errors of 1% would take too long to reach unasked",
        "give a longer --duration",
    );
}
