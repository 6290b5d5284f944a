//! Running a scan: its stages and its table.

use super::resume::{self, Checkpoint};
use super::schedule::{PointResult, Schedule};
use super::stage::Stage;
use super::{Plan, Sampler, cautions, crossing, figures};
use crate::library::analysis::steady::{OBSERVABLES, RECORD};
use crate::library::base::number::{Exact, Rounded, round};
use crate::library::ensemble::{Ensemble, WorkDistribution};
use crate::program::failure::Outcome;
use crate::program::studies::ensemble_run::{self, End, EnsembleRun};
use crate::program::studies::{Cell, ColumnType, Sink, Table};

pub(super) fn run(plan: &Plan, sink: &mut dyn Sink) -> Outcome {
    if !plan.policy.distribution.processes.is_member() {
        return Ok(());
    }
    sink.say(plan.medium.caption() + if plan.per_side() > 1 { ", at the first point" } else { "" });
    sink.say(plan.equation.clone());
    let method = match plan.sampler {
        Sampler::Langevin => format!("lm steps of {}", Exact(plan.dt)),
        Sampler::Cluster => "cluster Monte Carlo with times in sweeps".to_owned(),
    };
    sink.say(format!(
        "second differences, {method}, {} samples at each point, seed {}",
        plan.samples, plan.seed
    ));
    cautions::of_plan(plan, sink);
    let mut ensemble_run = EnsembleRun::open(plan.policy.clone(), plan.points.len(), sink)?;
    ensemble_run.preamble = vec![plan.samples];
    let checkpoint = Checkpoint::open(plan, &mut ensemble_run, sink)?;
    let mut scan = Scan { plan, ensemble_run, checkpoint, results: Vec::new() };
    let outcome = scan.finish(sink);
    if !plan.policy.distribution.processes.is_root() {
        return outcome;
    } else if outcome.is_err() {
        sink.withdraw_if_replacing();
        return outcome.and(sink.table(&table(plan, &scan.results, 0)));
    }
    let unreliable = cautions::of_results(plan, &scan.results, sink);
    sink.table(&table(plan, &scan.results, 0))?;
    sink.side_table(&mut [Ok(runs(plan, &scan.results))].into_iter())?;
    let crossings = crossing::report(plan, &scan.results, sink)?;
    sink.figures(figures::all(plan, &scan.results, &crossings, &unreliable))
}

struct Scan<'a> {
    plan: &'a Plan,
    ensemble_run: EnsembleRun,
    /// Kept until its stage is reached.
    checkpoint: Option<Checkpoint>,
    results: Vec<PointResult>,
}

impl Scan<'_> {
    /// Runs stages of pilot runs while any point needs one, and then the production runs.
    fn finish(&mut self, sink: &mut dyn Sink) -> Outcome {
        let plan = self.plan;
        let mut schedules: Vec<Schedule> = plan
            .points
            .iter()
            .map(|point| Schedule::first(point, plan.sampler, plan.dt, plan.duration, plan.warmup))
            .collect();
        while schedules.iter().any(|schedule| schedule.pilots.is_some()) {
            let pilots: Vec<_> = schedules
                .iter()
                .copied()
                .enumerate()
                .filter(|(_, schedule)| schedule.pilots.is_some())
                .collect();
            let name = format!("pilot {}", self.ensemble_run.stage + 1);
            sink.say(format!("{name}: {}", describe_pilots(plan, &pilots)));
            let records = self.stage(&pilots, Some(&name), |_| Ok(()))?;
            let records = plan.policy.distribution.processes.broadcast_list(records);
            for (&(i, pilot), records) in pilots.iter().zip(records.chunks(plan.samples * RECORD)) {
                let point = &plan.points[i];
                let found = pilot.normalization(plan, point).estimate(records);
                schedules[i] = pilot.next(plan, point, &found);
                if self
                    .checkpoint
                    .take_if(|saved| !saved.follows(plan, point, &found, &schedules[i]))
                    .is_some()
                {
                    resume::start_over(&mut self.ensemble_run, "planned these runs by other rules", sink)?;
                    return self.finish(sink);
                }
            }
        }
        for (side, schedules) in plan.sides.iter().zip(schedules.chunks(plan.per_side())) {
            sink.say(format!("side {side}: {}", lengths(schedules)));
        }
        cautions::of_schedules(plan, &schedules, sink);
        let mut results = Vec::new();
        let outcome =
            self.stage(&schedules.iter().copied().enumerate().collect::<Vec<_>>(), None, |records| {
                let shown = results.len();
                for records in records.chunks_exact(plan.samples * RECORD).skip(shown) {
                    let point = &plan.points[results.len()];
                    let schedule = schedules[results.len()];
                    results.push((schedule, schedule.normalization(plan, point).estimate(records)));
                }
                if results.len() == shown || (shown == 0 && results.len() == plan.points.len()) {
                    return Ok(());
                }
                let fresh = table(plan, &results, shown);
                sink.draft(&fresh, shown == 0);
                sink.show(&fresh)
            });
        self.results = results;
        outcome.map(drop)
    }

    /// Runs a `pilot` stage or the production stage, and returns its records on the root. `grown` is called
    /// with them whenever there are more.
    fn stage(
        &mut self,
        entries: &[(usize, Schedule)],
        pilot: Option<&str>,
        mut grown: impl FnMut(&[f64]) -> Outcome,
    ) -> Outcome<Vec<f64>> {
        let (plan, number) = (self.plan, self.ensemble_run.stage);
        let archive = self.ensemble_run.archive.clone().filter(|_| plan.saves_fields && pilot.is_none());
        let stage = Stage::new(plan, number, entries, plan.samples, archive);
        let distribution = WorkDistribution { tasks: stage.tasks(), ..plan.policy.distribution.clone() };
        let (mut ensemble, mut records) = match &mut self.checkpoint {
            Some(checkpoint) => checkpoint.restore(plan, &self.ensemble_run, entries)?,
            None => (Ensemble::new(distribution.clone()), Vec::new()),
        };
        self.checkpoint.take_if(|checkpoint| checkpoint.stage == number);
        self.ensemble_run.as_root(|| {
            let left = 1.0 - ensemble.progress(&stage);
            if let Some(seconds) = (pilot.is_none() && left > 0.0).then(|| stage.seconds()).flatten() {
                self.ensemble_run
                    .watch
                    .forecast(left * seconds / (distribution.width * distribution.processes.count) as f64);
            }
            grown(&records)
        })?;
        self.ensemble_run.watch.begin_part(pilot);
        let end = self.ensemble_run.drive(&mut ensemble, &stage, |reached| {
            records.extend(reached);
            grown(&records)
        })?;
        self.ensemble_run.stage = number + 1;
        if end == End::Done { Ok(records) } else { Err(ensemble_run::interrupted("")) }
    }
}

/// The rows of the results from the `first` on.
fn table(plan: &Plan, results: &[PointResult], first: usize) -> Table {
    let names = ["side"].iter().chain(plan.columns).chain(&OBSERVABLES).map(ToString::to_string);
    let mut table = Table::new(
        "equilibrium",
        &names.chain(OBSERVABLES.map(|name| format!("{name}_error"))).collect::<Vec<_>>(),
    )
    .with_type(ColumnType::Integer, &["side"]);
    for (point, (_, found)) in plan.points.iter().zip(results).skip(first) {
        let numbers = [Some(point.side as f64)]
            .into_iter()
            .chain(point.parameters.into_iter().take(plan.columns.len()))
            .chain(found.values)
            .chain(found.errors);
        table.push(numbers.map(Cell::from));
    }
    table
}

/// How long the runs of each row were.
fn runs(plan: &Plan, results: &[PointResult]) -> Table {
    let mut table = Table::new("runs", &[&["side"], plan.columns, &["warmup", "duration"]].concat())
        .with_type(ColumnType::Integer, &["side"]);
    for (point, (schedule, _)) in plan.points.iter().zip(results) {
        let lengths = [schedule.warmup, schedule.duration()].map(|length| Some(round(length, 12)));
        table.push(
            [Some(point.side as f64)]
                .into_iter()
                .chain(point.parameters.into_iter().take(plan.columns.len()))
                .chain(lengths)
                .map(Cell::from),
        );
    }
    table
}

/// The range of the warm-ups and of the durations.
fn lengths(schedules: &[Schedule]) -> String {
    let range = |of: fn(&Schedule) -> f64| {
        let ends = [f64::min, f64::max].map(|pick| schedules.iter().map(of).reduce(pick).unwrap_or(0.0));
        let [low, high] = ends.map(|end| format!("{:.3}", Rounded(end)));
        if low == high { low } else { format!("{low} to {high}") }
    };
    format!("warm-up {}, duration {}", range(|schedule| schedule.warmup), range(Schedule::duration))
}

/// The length of a stage of pilot runs, and why the longest of them is needed.
fn describe_pilots(plan: &Plan, pilots: &[(usize, Schedule)]) -> String {
    let longest = pilots.iter().max_by(|a, b| a.1.duration().total_cmp(&b.1.duration()));
    let Some((point, pilot)) = longest else { return String::new() };
    let length = format!("runs of up to {:.3}", Rounded(pilot.warmup + pilot.duration()));
    match pilot.doubt {
        Some(doubt) => format!("{length}, because {} at {}", doubt.cause(), plan.name(&plan.points[*point])),
        None => length,
    }
}
