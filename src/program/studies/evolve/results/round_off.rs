//! Warnings for results that round-off decides.

use crate::library::base::number::Rounded;
use crate::library::grid::{SolverPlan, Stepping};

/// For a field whose forces are lost in round-off.
pub(crate) fn limits_accuracy(solver: &SolverPlan, since: f64) -> String {
    let (subject, outcome) = match solver.system().is_vector() {
        true => ("field", "it may turn or move where it seems at rest, or the other way round"),
        false => ("walls", "domain walls that seem to stand still may be moving very slowly"),
    };
    format!(
        "from t = {:.2} on, the forces on the {subject} are at the level of round-off, so the tolerance does not hold: {outcome}",
        Rounded(since)
    )
}

/// For a run up to a time, if it can be foreseen that an unstable state amplifies errors until they show.
pub(crate) fn foreseen(solver: &SolverPlan, time: f64) -> Option<String> {
    ahead_of_a_front(solver, time).or_else(|| regrowth(solver, time))
}

fn regrowth(solver: &SolverPlan, time: f64) -> Option<String> {
    let since = solver.sensitivity.regrowth.filter(|&since| since < time)?;
    if !solver.system().is_conserved() {
        let fix = if matches!(solver.stepping, Stepping::Fixed { .. }) {
            ""
        } else {
            ", or take fixed steps with ‹scheme› etdrk4 or heun, which keep its digits"
        };
        return Some(format!(
            "the part of m across ‹field› has decayed below the numerical error when that reverses, so from about t = {:.2} the error may decide when and which way m turns; add ‹noise›{fix}",
            Rounded(since)
        ));
    }
    Some(format!(
        "the waves that grow fastest are below the numerical error when the mean becomes unstable, so that error may decide the pattern from about t = {:.2}; add ‹noise›, or start there from a larger random part",
        Rounded(since)
    ))
}

fn ahead_of_a_front(solver: &SolverPlan, time: f64) -> Option<String> {
    let front = solver.unreliable_front().filter(|front| front.time < time)?;
    let fix = match (front.is_at_zero, solver.has_differences()) {
        _ if solver.system().is_conserved() => {
            "add ‹noise›, or a random part to the initial field, as in 0.3 + 0.01*randn"
        }
        (true, false) => "‹method› fd, without ‹dt› or ‹scheme›, is free of this",
        (true, true) => "leave out ‹dt› and ‹scheme›, or give ‹scheme› heun",
        (false, _) => "shift m so that this state is 0 and give ‹method› fd",
    };
    Some(format!(
        "m = {} is unstable, so round-off grows where the field has not left that value, and decides the result from about t = {:.2}; {fix}",
        Rounded(front.state),
        Rounded(front.time)
    ))
}

/// For a field that had lost the symmetry of its start by a time.
pub(crate) fn lost_symmetry(solver: &SolverPlan, time: f64) -> String {
    format!(
        "by t = {}, round-off has broken the symmetry of the initial field, which is unstable, and it grows until it decides the result; break it on purpose, with ‹noise› {:.1} or a random part in the initial field",
        Rounded(time),
        Rounded(solver.sensitivity.weak_noise)
    )
}
