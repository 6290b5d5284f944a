//! Where the Binder cumulants of two sides cross.

use super::run::Result;
use super::{PARAMETERS, Plan};
use crate::failure::Outcome;
use crate::number::Rounded;
use crate::studies::{Sink, Table, cells};

/// A value of the scanned parameter, the cumulant there, and the error of one of the two.
pub(super) type Reading = [f64; 3];

/// One side's values of an observable along the scan, in increasing order, with their errors.
pub(super) fn curve(plan: &Plan, results: &[Result], side: usize, observable: usize) -> Vec<Reading> {
    let read = |i: usize| {
        let found = &results[i].1;
        let x = plan.points[i].parameters[plan.scanned?]?;
        Some([x, found.values[observable]?, found.errors[observable]?])
    };
    let mut curve: Vec<Reading> = (side * plan.per_side()..).take(plan.per_side()).filter_map(read).collect();
    curve.sort_by(|a, b| a[0].total_cmp(&b[0]));
    curve
}

/// The crossing that best parts the points where one curve is above from those where the other is.
/// Both parts must show their sign beyond doubt. Between two points the curves are taken as straight.
fn find(first: &[Reading], second: &[Reading]) -> Option<Reading> {
    let gaps: Vec<[f64; 2]> =
        first.iter().zip(second).map(|(a, b)| [b[1] - a[1], a[2].hypot(b[2])]).collect();
    let lead = |part: &[[f64; 2]], sign: f64| {
        part.iter().map(|[gap, error]| sign * gap / error).sum::<f64>() / (part.len() as f64).sqrt()
    };
    let support =
        |i: usize| lead(&gaps[..i], gaps[i - 1][0].signum()).min(lead(&gaps[i..], gaps[i][0].signum()));
    let changes = (1..gaps.len()).filter(|&i| gaps[i - 1][0] * gaps[i][0] < 0.0);
    let credible = changes.filter(|&i| support(i) > 1.5);
    let i = credible.max_by(|&a, &b| support(a).total_cmp(&support(b)))?;
    let [before, before_error] = gaps[i - 1];
    let [after, after_error] = gaps[i];
    let part = before / (before - after);
    let span = first[i][0] - first[i - 1][0];
    let error = span * ((1.0 - part) * before_error).hypot(part * after_error) / (before - after).abs();
    // A third point shows how far the curves are from straight.
    let bend = |j: usize| {
        let slope = |k: usize| Some((gaps.get(k + 1)?[0] - gaps[k][0]) / (first[k + 1][0] - first[k][0]));
        Some((slope(j + 1)? - slope(j)?) / (first[j + 2][0] - first[j][0]))
    };
    let bend = (i.max(2) - 2..i).filter_map(bend).map(f64::abs).reduce(f64::min).unwrap_or(0.0);
    let curvature = bend * part * (1.0 - part) * span.powi(3) / (before - after).abs();
    let between = |column: usize| first[i - 1][column] + part * (first[i][column] - first[i - 1][column]);
    Some([between(0), between(1), error.hypot(curvature)])
}

/// Says where each side's curve crosses the next larger one's.
pub(super) fn report(plan: &Plan, results: &[Result], sink: &mut dyn Sink) -> Outcome<Vec<Reading>> {
    let Some(name) = plan.scanned.map(|scanned| PARAMETERS[scanned]) else { return Ok(Vec::new()) };
    let mut order: Vec<usize> = (0..plan.sides.len()).collect();
    order.sort_by_key(|&side| plan.sides[side]);
    order.dedup_by_key(|side| plan.sides[*side]);
    let mut table =
        Table::new("crossings", &["side", "larger_side", name, &format!("{name}_error"), "binder"]);
    let mut crossings = Vec::new();
    for pair in order.windows(2) {
        let [small, large] = [0, 1].map(|i| plan.sides[pair[i]]);
        let [first, second] = [0, 1].map(|i| curve(plan, results, pair[i], 3));
        let Some(crossing @ [at, binder, error]) = find(&first, &second) else {
            sink.say(format!(
                "the Binder curves of sides {small} and {large} do not cross clearly within this scan"
            ));
            continue;
        };
        let [at_text, error_text, binder_text] = [at, error, binder].map(Rounded);
        sink.say(format!("the Binder curves of sides {small} and {large} cross at {name} = {at_text:.5} ± {error_text:.2}, where the cumulant is {binder_text:.3}"));
        table.push(cells![small as f64, large as f64, at, error, binder]);
        crossings.push(crossing);
    }
    sink.side_table(&mut (order.len() > 1).then_some(Ok(table)).into_iter())?;
    Ok(crossings)
}
