//! What is said of a run: its problem at the start, and at the end what limits its accuracy.

use super::hints;
use super::records::Records;
use super::round_off;
use super::step_errors;
use crate::library::analysis::Observable;
use crate::library::base::number::{Exact, Rounded};
use crate::library::grid::{Grid, Sphere, Stepping};
use crate::program::studies::Sink;
use crate::program::studies::coefficient_list::CoefficientList;
use crate::program::studies::equation_text::with_mobility;
use crate::program::studies::evolve::Plan;
use crate::program::studies::evolve::problem::physics::Physics;

pub(crate) fn introduce(plan: &Plan, sink: &mut dyn Sink) {
    let physics = &plan.setup.physics;
    let solver = &plan.setup.solver;
    let system = solver.system();
    let varying = system.inhomogeneity.as_ref().map_or(&[][..], |parts| &parts.varying);
    if physics.overrides.0.is_empty() {
        physics.medium.introduce(sink)
    } else {
        sink.say(physics.coefficients(solver.start_time()).to_string())
    }
    if system.inhomogeneity.as_ref().is_some_and(|parts| parts.local.is_some()) {
        let force = if system.is_conserved() { "⟨D⟩ (½∇²m + g(m)/D)" } else { "½D∇²m + g(m)" };
        let flow = with_mobility(force, system.mobility);
        sink.say(format!("∂m/∂t = {flow}, with the D and the g of each site's own T and H"));
    } else if let Ok(equation) = system.schedule.at(solver.start_time()) {
        // A formula is evaluated just after the start.
        let first = physics.overrides.equation(&physics.builder, &physics.parameters);
        let row = physics.schedule.piece(solver.start_time()).index;
        sink.say(physics.builder.spell(
            &first(row, solver.start_time()).unwrap_or(equation),
            varying,
            system.mobility,
        ));
    }
    let followed = [
        (physics.horizon.is_some(), "the protocol"),
        (!physics.overrides.in_time().is_empty(), "their formulas"),
    ];
    let followed: Vec<&str> =
        followed.into_iter().filter_map(|(holds, name)| holds.then_some(name)).collect();
    if !followed.is_empty() {
        let start = Exact(solver.start_time());
        sink.say(format!(
            "these are the values at t = {start}; after that they follow {}",
            followed.join(" and ")
        ));
    }
    let equation = plan.kind().name();
    let sphere = match plan.setup.sphere {
        Some(Sphere::Radius(radius)) => format!(", held within {} of the origin", Rounded(radius)),
        Some(Sphere::Site) => ", held at the origin".to_owned(),
        None => String::new(),
    };
    let first = solver.first_step().map_or(String::new(), |first| format!(", starting at {}", Exact(first)));
    let steps = match solver.stepping {
        Stepping::Exact => "exact in time".to_owned(),
        Stepping::Controlled { tolerance } => {
            format!("adaptive steps with the tolerance {}", Exact(tolerance))
        }
        Stepping::Fixed { dt, scheme } => {
            let automatic = if solver.is_automatic() { ", chosen for moments within 1%" } else { "" };
            format!("{scheme:?} steps of at most {}{first}{automatic}", Exact(dt)).to_lowercase()
        }
    };
    let conserved = if system.is_conserved() { "conserved " } else { "" };
    let components =
        if system.is_vector() { format!(" for {} components", system.components) } else { String::new() };
    sink.say(format!(
        "{conserved}{equation} equation{components} on {} points{sphere}, {steps}",
        Grid::describe(solver.grid().shape())
    ));
    if let Some(seed) = plan.setup.seed {
        sink.say(format!(
            "seed {seed}{}",
            if plan.samples > 1 { format!(", {} samples", plan.samples) } else { String::new() }
        ));
    }
    left_out(plan).into_iter().chain(hints::advice(plan)).for_each(|line| sink.say(line));
}

/// The start of a formula, if it is long.
pub(crate) fn shortened(text: &str) -> String {
    const LONGEST: usize = 60;
    let shown: String = text.chars().take(LONGEST).collect();
    if shown == text { shown } else { shown + "…" }
}

impl Physics {
    /// Each coefficient as it was given, for a run with some `start`.
    pub(in crate::program::studies) fn coefficients(&self, start: f64) -> CoefficientList {
        let parameters = (self.parameters)(self.schedule.piece(start).index, start);
        let mut list = self.builder.coefficients(&parameters, &self.medium);
        for (option, texts) in self.overrides.texts(&self.medium.diffusion) {
            match &texts.iter().map(|text| shortened(text)).collect::<Vec<_>>()[..] {
                [text] => list.set(option, text),
                by_axis => list.set(option, format_args!("({})", by_axis.join(", "))),
            }
        }
        let changing = self.protocol_columns.iter().filter(|column| !column.is_constant);
        changing.for_each(|column| list.describe(column.name, "from a protocol"));
        list
    }
}

/// Notes on the measurements that have no meaning in this run.
fn left_out(plan: &Plan) -> Vec<String> {
    let system = plan.setup.solver.system();
    let notes = [
        (
            system.domain().is_some(),
            "means are over the domain; S(k) and C(r) need the whole box, and are left out",
        ),
        (
            system.is_vector() && !plan.setup.has(&Observable::Length),
            "length is left out: for a vector field it follows from C(r), which needs a whole periodic box",
        ),
        (
            system.is_vector() && !plan.setup.has(&Observable::Defects),
            "defects is left out: it counts vortices, which two components have in a plane or a volume",
        ),
        (
            !plan.setup.has_free_energy(),
            "free_energy is left out: with unequal couplings, spins whose T or H varies have none",
        ),
    ];
    notes.into_iter().filter(|&(holds, _)| holds).map(|(_, note)| note.to_owned()).collect()
}

pub(crate) fn close(records: &Records, sink: &mut dyn Sink) {
    let plan = records.plan;
    if let Some(steps) = records.steps.filter(|_| plan.setup.solver.stepping != Stepping::Exact) {
        let end = records.passages.first().map_or(plan.last(), |passage| passage.time);
        let whose = if plan.until.is_some() && plan.samples > 1 { " in the first sample" } else { "" };
        sink.say(format!("{steps} steps to t = {}{whose}", Rounded(end)));
    }
    records.report_passages(sink);
    if let Some(latest) = records.passages.iter().map(|passage| passage.time).reduce(f64::max) {
        step_errors::up_to(&plan.setup.solver, latest).for_each(|line| sink.warn(line));
    }
    if let Some(line) = accumulated(records) {
        sink.say(line);
    }
    let warnings = [
        records.missing_walls(),
        records.round_off_limited.map(|since| round_off::limits_accuracy(&plan.setup.solver, since)),
        records.lost_symmetry.map(|time| round_off::lost_symmetry(&plan.setup.solver, time)),
        underflow(records),
    ];
    let warnings = warnings.into_iter().flatten().chain(step_errors::observed(records));
    warnings.chain(records.missing_values()).for_each(|line| sink.warn(line));
}

/// The errors of controlled steps are relative, and add up while a field keeps shrinking or growing.
fn accumulated(records: &Records) -> Option<String> {
    const MANY_DECADES: f64 = 30.0;
    let Stepping::Controlled { tolerance } = records.plan.setup.solver.stepping else { return None };
    let sizes = (0..records.outputs()).filter_map(|output| records.size(output));
    let sizes = [records.plan.setup.initial.size()].into_iter().chain(sizes);
    let exponents: Vec<f64> = sizes.filter(|&size| size > 0.0).map(f64::log10).collect();
    let decades: f64 = exponents.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum();
    (decades > MANY_DECADES).then(|| {
        format!(
            "the field has changed by {decades:.0} decades, over which the errors of the steps may add up to {:.1} of it",
            Rounded(decades * tolerance)
        )
    })
}

/// A field that has become 0 by underflow cannot grow again, where the true one would.
fn underflow(records: &Records) -> Option<String> {
    let plan = records.plan;
    let last = records.outputs().checked_sub(1)?;
    let vanished = ["min", "max"].iter().all(|name| records.scalar(name, last) == Some(0.0))
        && plan.setup.initial.size() > 0.0;
    let solver = &plan.setup.solver;
    let unstable = solver.space.rhs_at(records.times[last]).is_ok_and(|rhs| rhs.decay() < 0.0);
    (vanished && unstable && !solver.space.is_constant()).then(|| {
        "the field fell below 1e-308 and became 0, so it cannot grow again as the true one would".to_owned()
    })
}
