//! The curves of a scan, and the report of where those of the Binder cumulant cross.

use super::schedule::PointResult;
use super::{PARAMETERS, Plan};
use crate::library::analysis::crossing::{Crossing, Reading, find};
use crate::library::analysis::steady::BINDER;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::{ColumnType, Sink, Table, cells};

/// An observable along the scan for one box size, in increasing order of the parameter, with its errors.
fn curve(plan: &Plan, results: &[PointResult], side: usize, observable: usize) -> Vec<Reading> {
    let read = |i: usize| {
        let found = &results[i].1;
        let x = plan.points[i].parameters[plan.scanned?]?;
        Some([x, found.values[observable]?, found.errors[observable]?])
    };
    let mut curve: Vec<Reading> = (side * plan.per_side()..).take(plan.per_side()).filter_map(read).collect();
    curve.sort_by(|a, b| a[0].total_cmp(&b[0]));
    curve
}

/// Reports where the Binder cumulant of each box size crosses that of the next larger one, and returns the
/// crossings that a fit has located.
///
/// One that is only bracketed has the middle of the bracket in the table, with half its width as the error.
pub(super) fn report(plan: &Plan, results: &[PointResult], sink: &mut dyn Sink) -> Outcome<Vec<Reading>> {
    let Some(name) = plan.scanned.map(|scanned| PARAMETERS[scanned]) else { return Ok(Vec::new()) };
    let mut order: Vec<usize> = (0..plan.sides.len()).collect();
    order.sort_by_key(|&side| plan.sides[side]);
    order.dedup_by_key(|side| plan.sides[*side]);
    let mut table =
        Table::new("crossings", &["side", "larger_side", name, &format!("{name}_error"), "binder"])
            .with_type(ColumnType::Integer, &["side", "larger_side"]);
    let mut crossings = Vec::new();
    for pair in order.windows(2) {
        let [small, large] = [0, 1].map(|i| plan.sides[pair[i]]);
        let [mut first, mut second] = [0, 1].map(|i| curve(plan, results, pair[i], BINDER));
        first.retain(|own| second.iter().any(|other| other[0] == own[0]));
        second.retain(|own| first.iter().any(|other| other[0] == own[0]));
        let curves = format!("the Binder curves of sides {small} and {large}");
        let found = find(&first, &second, plan.samples);
        if found.is_empty() {
            sink.say(format!("{curves} do not cross clearly within this scan"));
        }
        for Crossing { bracket: [low, high], estimate } in found {
            let Some(crossing @ [at, binder, error]) = estimate else {
                sink.say(format!(
                    "{curves} cross between {name} = {} and {}; to place the crossing, scan that range more finely",
                    Rounded(low),
                    Rounded(high)
                ));
                table.push(cells![small as f64, large as f64, 0.5 * (low + high), 0.5 * (high - low), None]);
                continue;
            };
            let digits = ((at.abs() / error).log10().ceil() + 2.0).clamp(2.0, 15.0) as usize;
            let [at_text, error_text, binder_text] = [at, error, binder].map(Rounded);
            sink.say(format!("{curves} cross at {name} = {at_text:.digits$} ± {error_text:.2}, where the cumulant is {binder_text:.3}"));
            table.push(cells![small as f64, large as f64, at, error, binder]);
            crossings.push(crossing);
        }
    }
    sink.side_table(&mut (order.len() > 1).then_some(Ok(table)).into_iter())?;
    Ok(crossings)
}
