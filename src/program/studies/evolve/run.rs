//! Running a plan: going on from a checkpoint, rows as they are reached, and the results.

use std::time::{Duration, Instant};

use super::records::{Layout, Records};
use super::sample::{Sample, Samples};
use super::{Plan, cautions, figures};
use crate::analysis::Meter;
use crate::ensemble::{Ensemble, Tasks};
use crate::failure::Outcome;
use crate::grid::{Grid, Sphere, Stepping};
use crate::number::{Exact, Rounded};
use crate::studies::campaign::{self, Campaign, End};
use crate::studies::physics::Kind;
use crate::studies::{Saved, Sink};

pub(super) fn run(plan: &Plan, sink: &mut dyn Sink) -> Outcome {
    if !plan.terms.crew.processes.is_member() {
        return Ok(());
    }
    introduce(plan, sink);
    let mut campaign = Campaign::open(plan.terms.clone(), plan.times.len(), sink)?;
    let meter = campaign.agree(Meter::new(plan.setup.problem.grid()).map_err(Into::into))?;
    let meter = if campaign.archive.is_some() { meter.with_shells() } else { meter };
    let layout = Layout::new(plan.waits.len(), &meter);
    campaign.terms.crew.record_len = layout.len;
    let samples = Samples {
        plan,
        layout: &layout,
        meter: &meter,
        archive: campaign.archive.clone(),
        watch: campaign.watch.clone(),
    };
    let mut records = Records::new(plan, &layout, campaign.archive.clone());
    let mut ensemble = take_up(&mut campaign, &samples, &mut records, sink)?;

    let mut live = Live { shown: 0, drafted: None };
    let ended = campaign.drive(&mut ensemble, &samples, |reached| {
        reached.chunks(layout.len).for_each(|record| records.tally(record));
        live.update(&records, sink)
    });
    let time =
        ensemble.leader().map_or(String::new(), |sample| format!(" at t = {}", Rounded(sample.run.time())));
    drop(ensemble);
    let outcome = ended
        .clone()
        .and_then(|end| if end == End::Done { Ok(()) } else { Err(campaign::interrupted(&time)) });
    if !plan.terms.crew.processes.is_root() {
        return outcome;
    } else if outcome.is_err() {
        sink.withdraw_if_replacing();
    }
    // What was reached is kept, whatever stopped the run. If it cannot be, the first cause counts.
    let kept = conclude(&records, ended != Ok(End::Interrupted), sink);
    outcome.and(kept)
}

/// The rows that have left the run so far.
struct Live {
    shown: usize,
    drafted: Option<Instant>,
}

impl Live {
    /// An ensemble's file holds the averages of the samples so far, and is rewritten now and then.
    const REWRITE: Duration = Duration::from_secs(2);

    fn update(&mut self, records: &Records, sink: &mut dyn Sink) -> Outcome {
        let fresh = records.series_table(self.shown..records.settled());
        if records.plan.samples == 1 && records.settled() > self.shown {
            sink.draft(&fresh, self.shown == 0)?;
        } else if records.plan.samples > 1
            && records.count > 0
            && self
                .drafted
                .is_none_or(|at| at.elapsed() > Self::REWRITE || records.count <= records.plan.times.len())
        {
            sink.draft(&records.series_table(0..records.outputs()), true)?;
            self.drafted = Some(Instant::now());
        }
        let shown = std::mem::replace(&mut self.shown, records.settled());
        // A run that is over at the first look prints its table whole, with columns that fit it.
        if shown == 0 && self.shown == records.plan.times.len() || shown == self.shown {
            Ok(())
        } else {
            sink.show(&fresh)
        }
    }
}

/// The ensemble as the checkpoint has it, or else a new one.
fn take_up(
    campaign: &mut Campaign,
    samples: &Samples,
    records: &mut Records,
    sink: &mut dyn Sink,
) -> Outcome<Ensemble<Sample>> {
    let (plan, crew) = (samples.plan, campaign.terms.crew.clone());
    let Some(mut saved) = campaign.saved(sink)? else {
        if plan.resume {
            sink.say("there is no checkpoint yet, so the run starts from the beginning".to_owned());
        }
        return Ok(Ensemble::new(crew));
    };
    let restored = match saved.format {
        1 => take_up_format_1(campaign, samples, &mut saved, sink)?,
        _ => Some(campaign.restore(&mut saved, |tape| {
            tape.skip(1);
            Ensemble::restore(crew.clone(), samples, tape)
        })?),
    };
    let Some(ensemble) = restored else {
        campaign.as_root(|| campaign.archive.iter().try_for_each(|archive| archive.start_over()))?;
        return Ok(Ensemble::new(crew));
    };
    campaign.as_root(|| {
        if saved.format == 1 {
            records.migrate(ensemble.merged())?;
        }
        records.replay(ensemble.merged())
    })?;
    let time = ensemble.leader().map_or(plan.setup.problem.start_time(), |sample| sample.run.time());
    sink.say(match (ensemble.is_done(), plan.samples) {
        (true, _) => "the run was already complete".to_owned(),
        (false, 1) => format!("resumed at t = {}", Rounded(time)),
        (false, _) => format!(
            "resumed at t = {}, with {} samples complete",
            Rounded(time),
            ensemble.merged() / plan.times.len()
        ),
    });
    Ok(ensemble)
}

/// The state of format 1 is the number of records, whether a sample is under way, and that sample's
/// own. Returns None if the run has to be computed again.
fn take_up_format_1(
    campaign: &Campaign,
    samples: &Samples,
    saved: &mut Saved,
    sink: &mut dyn Sink,
) -> Outcome<Option<Ensemble<Sample>>> {
    let (plan, problem) = (samples.plan, &samples.plan.setup.problem);
    if plan.setup.sphere.is_some_and(|sphere| sphere.is_small_on(problem.grid())) {
        sink.warn("version 0.1 gave a sphere of less than two cells another radius, so the run is computed again from the start".to_owned());
        return Ok(None);
    }
    let (count, sample) = campaign.restore(saved, |tape| {
        let (mut count, mut under_way) = (0, false);
        tape.index(&mut count);
        tape.flag(&mut under_way);
        let mut sample = under_way.then(|| samples.start(count / plan.times.len())).transpose()?;
        if let Some(sample) = &mut sample {
            sample.output = count % plan.times.len();
            sample.run.state(tape);
        }
        Ok((count, sample))
    })?;
    if sample.is_none() && count % plan.times.len() > 0 {
        sink.warn("version 0.1 kept no state of a finished run, so for later times it is computed again from the start".to_owned());
        return Ok(None);
    } else if matches!(problem.stepping(), Stepping::Controlled { .. }) && (count > 0 || sample.is_some()) {
        sink.warn("version 0.1 computed the start of this run, and its controlled steps could freeze slow walls or lose a small field; a new --out computes it all again".to_owned());
    }
    Ok(Some(Ensemble::after(campaign.terms.crew.clone(), count, sample)))
}

fn conclude(records: &Records, at_leisure: bool, sink: &mut dyn Sink) -> Outcome {
    let plan = records.plan;
    if let Some(steps) = records.steps.filter(|_| plan.setup.problem.stepping() != Stepping::Exact) {
        sink.say(format!("{steps} steps to t = {}", Rounded(plan.last())));
    }
    records
        .missing_walls()
        .into_iter()
        .chain(records.blurred.map(blurred))
        .chain(underflow(records))
        .for_each(|line| sink.warn(line));
    records.write_tables(sink)?;
    if records.outputs() > 0 && sink.keeps_files() && at_leisure {
        sink.figures(figures::all(records)?)?;
    }
    Ok(())
}

/// The warning for a field that round-off has blurred.
pub(crate) fn blurred(since: f64) -> String {
    format!(
        "from t = {:.2} on, the forces on the walls are at the level of round-off, so the tolerance does not hold: walls that stand still may be creeping",
        Rounded(since)
    )
}

/// A field that has become 0 by underflow cannot grow again, where the true one would.
fn underflow(records: &Records) -> Option<String> {
    let (plan, last) = (records.plan, records.outputs().checked_sub(1)?);
    let vanished = ["min", "max"].iter().all(|name| records.scalar(name, last) == Some(0.0))
        && plan.setup.initial.size() > 0.0;
    let unstable = plan
        .setup
        .physics
        .schedule
        .at(plan.times[last])
        .is_ok_and(|equation| equation.reaction.decay() < 0.0);
    (vanished && unstable && plan.setup.physics.constant.is_none()).then(|| {
        "the field fell below 1e-308 and became 0, so it cannot grow again as the true one would".to_owned()
    })
}

fn introduce(plan: &Plan, sink: &mut dyn Sink) {
    let (physics, problem) = (&plan.setup.physics, &plan.setup.problem);
    physics.medium.introduce(sink);
    if let Ok(equation) = physics.schedule.at(problem.start_time()) {
        sink.say(physics.recipe.spell(&equation));
    }
    if physics.constant.is_none() {
        sink.say(format!(
            "these are the values at t = {}; after that they follow the protocol",
            Exact(problem.start_time())
        ));
    }
    let equation = match plan.kind() {
        Kind::Linear => "linear",
        Kind::Nonlinear => "nonlinear",
        Kind::Correlation => "correlation",
    };
    let sphere = match plan.setup.sphere {
        Some(Sphere::Radius(radius)) => format!(", held within {} of the origin", Rounded(radius)),
        Some(Sphere::Site) => ", held at the origin".to_owned(),
        None => String::new(),
    };
    let first = problem.first_step().map_or(String::new(), |first| format!(", starting at {}", Exact(first)));
    let steps = match problem.stepping() {
        Stepping::Exact => "exact in time".to_owned(),
        Stepping::Controlled { tolerance } => format!("steps controlled to {}", Exact(tolerance)),
        Stepping::Fixed { dt, scheme } => {
            format!("{scheme:?} steps of at most {}{first}", Exact(dt)).to_lowercase()
        }
    };
    sink.say(format!(
        "{equation} equation on {} points{sphere}, {steps}",
        Grid::describe(problem.grid().shape())
    ));
    if let Some(seed) = plan.setup.seed {
        sink.say(format!(
            "seed {seed}{}",
            if plan.samples > 1 { format!(", {} samples", plan.samples) } else { String::new() }
        ));
    }
    cautions::advice(plan).into_iter().for_each(|line| sink.say(line));
}
