//! Running a scan: its stages, its table and its warnings.

use std::sync::OnceLock;

use super::schedule::Schedule;
use super::stage::Stage;
use super::{PARAMETERS, Plan, cautions, crossing, figures};
use crate::analysis::steady::{Estimates, OBSERVABLES, RECORD};
use crate::ensemble::{Crew, Ensemble};
use crate::failure::Outcome;
use crate::number::{Exact, Rounded};
use crate::studies::campaign::{self, Campaign, End};
use crate::studies::{Cell, Saved, Sink, Table};

/// The runs that counted at a point, and what they found.
pub(super) type Result = (Schedule, Estimates);

pub(super) fn run(plan: &Plan, sink: &mut dyn Sink) -> Outcome {
    if !plan.terms.crew.processes.is_member() {
        return Ok(());
    }
    sink.say(plan.medium.caption() + if plan.per_side() > 1 { ", at the first point" } else { "" });
    sink.say(plan.equation.clone());
    sink.say(format!(
        "second differences, lm steps of {}, {} samples at each point, seed {}",
        Exact(plan.dt),
        plan.samples,
        plan.seed
    ));
    let campaign = Campaign::open(plan.terms.clone(), 0, sink)?;
    let mut scan = Scan { plan, saved: None, campaign, journal: 0, results: Vec::new() };
    if let Some(mut saved) = scan.campaign.saved(sink)? {
        let stage = scan.campaign.restore(&mut saved, |tape| {
            let mut stage = 0;
            tape.index(&mut stage);
            Ok(stage)
        })?;
        scan.saved = Some((stage, saved));
        sink.say("resumed from the checkpoint".to_owned());
    }
    let outcome = scan.finish(sink);
    if !plan.terms.crew.processes.is_root() {
        return outcome;
    } else if outcome.is_err() {
        sink.withdraw_if_replacing();
        return outcome.and(sink.table(&table(plan, &scan.results, 0)));
    }
    cautions::summarize(plan, &scan.results, sink);
    sink.table(&table(plan, &scan.results, 0))?;
    let crossings = crossing::report(plan, &scan.results, sink)?;
    sink.figures(figures::all(plan, &scan.results, &crossings))
}

struct Scan<'a> {
    plan: &'a Plan,
    campaign: Campaign,
    /// The checkpoint and its stage, until that is reached.
    saved: Option<(usize, Saved)>,
    /// The numbers that the earlier stages have in the archive.
    journal: usize,
    results: Vec<Result>,
}

impl Scan<'_> {
    /// Runs stages of pilots while any point needs one, and then the runs that count.
    fn finish(&mut self, sink: &mut dyn Sink) -> Outcome {
        let plan = self.plan;
        let mut schedules: Vec<Schedule> = plan
            .points
            .iter()
            .map(|point| Schedule::first(point, plan.dt, plan.duration, plan.warmup))
            .collect();
        while schedules.iter().any(|schedule| schedule.pilots.is_some()) {
            let pilots: Vec<_> = schedules
                .iter()
                .copied()
                .enumerate()
                .filter(|(_, schedule)| schedule.pilots.is_some())
                .collect();
            self.campaign.span = [0.0; 2];
            let records = self.stage(&pilots, |_| Ok(()))?;
            let records = plan.terms.crew.processes.broadcast_list(records);
            for (&(i, pilot), records) in pilots.iter().zip(records.as_chunks().0.chunks(plan.samples)) {
                schedules[i] =
                    pilot.next(plan, &plan.points[i], &pilot.units(&plan.points[i]).estimate(records));
            }
        }
        tell_schedules(plan, &schedules, sink);
        self.campaign.span = [0.0, 1.0];
        let mut results = Vec::new();
        let outcome = self.stage(&schedules.iter().copied().enumerate().collect::<Vec<_>>(), |records| {
            let shown = results.len();
            for records in records.as_chunks().0.chunks_exact(plan.samples).skip(shown) {
                let point = &plan.points[results.len()];
                let schedule = schedules[results.len()];
                results.push((schedule, schedule.units(point).estimate(records)));
            }
            if results.len() == shown || (shown == 0 && results.len() == plan.points.len()) {
                return Ok(());
            }
            let fresh = table(plan, &results, shown);
            sink.draft(&fresh, shown == 0).and_then(|()| sink.show(&fresh))
        });
        self.results = results;
        outcome.map(drop)
    }

    /// The records of one stage, on the root. `grown` sees them whenever there are more.
    fn stage(
        &mut self,
        entries: &[(usize, Schedule)],
        mut grown: impl FnMut(&[f64]) -> Outcome,
    ) -> Outcome<Vec<f64>> {
        let (plan, number) = (self.plan, self.campaign.stage);
        let waves: Vec<_> = plan.sides.iter().map(|_| OnceLock::new()).collect();
        let stage = Stage { plan, number, entries, waves: &waves };
        let crew = Crew { tasks: entries.len() * plan.samples, ..plan.terms.crew.clone() };
        let mut ensemble = match &mut self.saved {
            Some((reached, _)) if *reached > number => Ensemble::after(crew.clone(), crew.tasks, None),
            Some((reached, saved)) if *reached == number => {
                self.campaign.restore(saved, |tape| Ensemble::restore(crew, &stage, tape))?
            }
            _ => Ensemble::new(crew),
        };
        let mut records = vec![0.0; ensemble.merged() * RECORD];
        self.campaign.as_root(|| {
            self.campaign.archive.iter().try_for_each(|archive| archive.read(self.journal, &mut records))?;
            grown(&records)
        })?;
        let end = self.campaign.drive(&mut ensemble, &stage, |reached| {
            records.extend(reached);
            grown(&records)
        })?;
        self.journal += records.len();
        self.campaign.stage = number + 1;
        if end == End::Done { Ok(records) } else { Err(campaign::interrupted("")) }
    }
}

/// The rows of the results from the `first` on.
fn table(plan: &Plan, results: &[Result], first: usize) -> Table {
    let names = ["side"].iter().chain(&PARAMETERS).chain(&OBSERVABLES).map(ToString::to_string);
    let mut table = Table::new(
        "equilibrium",
        &names.chain(OBSERVABLES.map(|name| format!("{name}_error"))).collect::<Vec<_>>(),
    );
    for (point, (_, found)) in plan.points.iter().zip(results).skip(first) {
        let numbers = [Some(point.side as f64)]
            .into_iter()
            .chain(point.parameters)
            .chain(found.values)
            .chain(found.errors);
        table.push(numbers.map(Cell::from));
    }
    table
}

fn tell_schedules(plan: &Plan, schedules: &[Schedule], sink: &mut dyn Sink) {
    for (side, schedules) in plan.sides.iter().zip(schedules.chunks(plan.per_side())) {
        let range = |of: fn(&Schedule) -> f64| {
            let ends = [f64::min, f64::max].map(|pick| schedules.iter().map(of).reduce(pick).unwrap_or(0.0));
            let [low, high] = ends.map(|end| format!("{:.3}", Rounded(end)));
            if low == high { low } else { format!("{low} to {high}") }
        };
        sink.say(format!(
            "side {side}: warm-up {}, duration {}",
            range(|schedule| schedule.warmup),
            range(Schedule::duration)
        ));
    }
}
