//! Running a plan: samples, output times, checkpoints and interruptions.

use std::io;
use std::time::Instant;

use super::records::Records;
use super::{Kind, Plan, figures};
use crate::analysis::Meter;
use crate::failure::{Failure, Outcome};
use crate::grid::{Grid, Initial, Simulation, Sphere, Stepping};
use crate::number::{Exact, Rounded};
use crate::studies::Sink;

pub(super) fn run(plan: Plan, sink: &mut dyn Sink) -> Outcome {
    introduce(&plan, sink);
    let archive = sink.archive()?;
    let meter = Meter::new(plan.problem.grid())?;
    let meter = if archive.is_some() { meter.with_shells() } else { meter };
    let records = Records::new(&plan.times, plan.samples, plan.kind, &meter, archive);
    let mut runner = Runner { plan, meter, records, run: None, saved: Instant::now() };
    if runner.plan.resume {
        runner.resume(sink)?;
    }
    let outcome = runner.finish(sink);
    let Runner { plan, mut records, .. } = runner;
    // What was reached is kept, whatever stopped the run. If it cannot be, the first cause counts.
    let hurry = outcome.is_err() && records.archive.as_ref().is_some_and(|archive| archive.interrupted());
    let mut keep = || {
        records.write_tables(sink)?;
        if records.outputs() > 0 && records.archive.is_some() && !hurry {
            sink.figures(figures::all(&plan, &mut records)?)?;
        }
        Ok(())
    };
    let kept = keep();
    outcome.and(kept)
}

fn introduce(plan: &Plan, sink: &mut dyn Sink) {
    plan.physics.medium.introduce(sink);
    if plan.physics.constant.is_none() {
        sink.say("these are the values at t = 0; after that they follow the protocol".to_owned());
    }
    let equation = match plan.kind {
        Kind::Linear => "linear",
        Kind::Nonlinear => "nonlinear",
        Kind::Correlation => "correlation",
    };
    let sphere = match plan.sphere {
        Some(Sphere::Radius(radius)) => format!(", held within {} of the origin", Exact(radius)),
        Some(Sphere::Site) => ", held at the origin".to_owned(),
        None => String::new(),
    };
    let steps = match plan.problem.stepping() {
        Stepping::Exact => "exact in time".to_owned(),
        Stepping::Controlled { tolerance } => format!("steps controlled to {}", Exact(tolerance)),
        Stepping::Fixed { dt, scheme } => format!("{scheme:?} steps of at most {}", Exact(dt)).to_lowercase(),
    };
    sink.say(format!(
        "{equation} equation on {} points{sphere}, {steps}",
        Grid::describe(plan.problem.grid().shape())
    ));
    if let Some(seed) = plan.seed {
        sink.say(format!(
            "seed {seed}{}",
            if plan.samples > 1 { format!(", {} samples", plan.samples) } else { String::new() }
        ));
    }
}

fn diverged(error: &crate::Error, plan: &Plan) -> Failure {
    let fixed = matches!(plan.problem.stepping(), Stepping::Fixed { .. }) && plan.kind == Kind::Nonlinear;
    let advice = if fixed { ". A large field needs a shorter --dt" } else { "" };
    Failure::Run(format!("{error}; the output before that is kept{advice}"))
}

struct Runner {
    plan: Plan,
    meter: Meter,
    records: Records,
    /// The sample under way.
    run: Option<Simulation>,
    /// When the last checkpoint was written.
    saved: Instant,
}

impl Plan {
    /// Starts the sample that record `index` belongs to.
    fn start(&mut self, index: usize) -> crate::Result<Simulation> {
        let sample = index / self.times.len();
        let run =
            self.problem.clone().with_seed(self.seed.unwrap_or(0), sample as u64).start(&self.initial)?;
        if let (Initial::Field(field), true) = (&mut self.initial, sample + 1 == self.samples) {
            *field = ndarray::ArrayD::zeros(vec![0]).into();
        }
        Ok(run)
    }

    fn records(&self) -> usize {
        self.samples * self.times.len()
    }
}

impl Runner {
    fn finish(&mut self, sink: &mut dyn Sink) -> Outcome {
        let outputs = self.plan.times.len();
        // An older checkpoint would not match the records that are about to be written.
        if self.records.count == 0 && self.run.is_none() {
            self.checkpoint()?;
        }
        while self.records.count < self.plan.records() {
            let index = self.records.count;
            let run = match &mut self.run {
                Some(run) => run,
                none => none.insert(self.plan.start(index)?),
            };
            let (time, times) = (self.plan.times[index % outputs], &self.plan.times);
            if run.time() < time {
                // Steps cost in proportion to time, and an exact solution in proportion to outputs.
                let by_output = self.plan.problem.stepping() == Stepping::Exact && self.plan.sphere.is_none();
                let done = |t: f64| {
                    if by_output { (index % outputs) as f64 / outputs as f64 } else { t / times[outputs - 1] }
                };
                let (archive, samples, sink) = (&self.records.archive, self.plan.samples as f64, &*sink);
                let mut watch = |t: f64| {
                    sink.progress(((index / outputs) as f64 + done(t)) / samples);
                    !archive.as_ref().is_some_and(|archive| archive.interrupted())
                };
                run.work_towards(time, &mut watch).map_err(|error| diverged(&error, &self.plan))?;
                watch(run.time());
            } else {
                // Of an ensemble, the fields of the first sample are kept.
                let (archive, shape) = (
                    self.records.archive.as_mut().filter(|_| index < outputs),
                    self.plan.problem.grid().shape(),
                );
                let save =
                    |field: &[f64]| archive.map_or(Ok(()), |archive| archive.save_field(index, shape, field));
                let (seen, saved) = self.meter.measure_beside(run, save);
                saved?;
                self.records.add(&seen?)?;
                if index + 1 == outputs && self.plan.problem.stepping() != Stepping::Exact {
                    sink.say(format!("{} steps to t = {}", run.steps(), Rounded(time)));
                }
                if self.records.count.is_multiple_of(outputs) {
                    self.run = None;
                }
            }
            self.pause()?;
        }
        self.checkpoint()
    }

    /// Writes a checkpoint if one is due, and stops if the user has asked.
    fn pause(&mut self) -> Outcome {
        let Some(archive) = &self.records.archive else { return Ok(()) };
        let interrupted = archive.interrupted();
        if interrupted || self.saved.elapsed() >= self.plan.checkpoint_every {
            self.checkpoint()?;
        }
        if interrupted {
            let time = Rounded(self.run.as_ref().map_or(0.0, Simulation::time));
            return Err(Failure::Run(format!(
                "interrupted at t = {time}; to go on from the checkpoint, give the same command with --resume"
            )));
        }
        Ok(())
    }

    /// The state is the number of records, whether a sample is under way, and that sample's own.
    fn checkpoint(&mut self) -> Outcome {
        let Self { records: Records { archive: Some(archive), count, .. }, run, .. } = self else {
            return Ok(());
        };
        archive.checkpoint(&mut |out| {
            out.write_all([*count as u64, u64::from(run.is_some())].map(u64::to_le_bytes).as_flattened())?;
            run.as_mut().map_or(Ok(()), |run| run.save(out))
        })?;
        self.saved = Instant::now();
        Ok(())
    }

    fn resume(&mut self, sink: &mut dyn Sink) -> Outcome {
        let Self { plan, run, records, .. } = self;
        let Some(archive) = &mut records.archive else { return Ok(()) };
        let mut count = 0;
        let found = archive.resume(&mut |input| {
            let mut words = [[0; 8]; 2];
            input.read_exact(words.as_flattened_mut())?;
            let [records, under_way] = words.map(u64::from_le_bytes);
            count = records as usize;
            if under_way == 1 {
                run.insert(plan.start(count).map_err(io::Error::other)?).restore(input)?;
            }
            Ok(())
        })?;
        records.replay(count)?;
        sink.say(match (found, run) {
            (false, _) => "there is no checkpoint yet, so the run starts from the beginning".to_owned(),
            (true, _) if count == plan.records() => "the run was already complete".to_owned(),
            (true, run) => format!("resumed at t = {}", Rounded(run.as_ref().map_or(0.0, Simulation::time))),
        });
        Ok(())
    }
}
