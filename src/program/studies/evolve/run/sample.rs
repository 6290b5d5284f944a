//! One sample of a run: its steps, and a record at each output time.

use std::sync::{Arc, OnceLock};

use ndarray::ArrayD;

use crate::library::analysis::{Meter, Observable, PassageFinder, TwoTimeReference};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error;
use crate::library::base::error::Error;
use crate::library::base::processes::Processes;
use crate::library::base::random::RandomKey;
use crate::library::ensemble::Tasks;
use crate::library::grid::{Simulation, Stepping};
use crate::program::studies::evolve::Fields;
use crate::program::studies::evolve::Plan;
use crate::program::studies::evolve::measurements::columns::BUILT_IN;
use crate::program::studies::evolve::measurements::layout::{
    ROUND_OFF_LIMITED, RecordLayout, STEPS, finite_or_missing,
};
use crate::program::studies::evolve::measurements::until::Until;
use crate::program::studies::physics::Kind;
use crate::program::studies::{Archive, Watch};

pub(super) struct Samples<'a> {
    pub plan: &'a Plan,
    pub layout: &'a RecordLayout<'a>,
    /// Its shells are shared by all.
    pub meter: &'a Meter,
    pub archive: Option<Arc<dyn Archive>>,
    pub watch: Arc<dyn Watch>,
    /// An output time by which round-off had broken the symmetry of the start.
    pub lost_symmetry: OnceLock<f64>,
}

pub(super) struct Sample<'a> {
    index: usize,
    pub run: Simulation,
    meter: Meter,
    /// The outputs so far.
    pub output: usize,
    /// One for each wait.
    references: Vec<TwoTimeReference>,
    /// If the run has an event.
    finder: Option<PassageFinder<'a>>,
    /// Whether that has been recorded.
    has_ended: bool,
}

impl Sample<'_> {
    fn has_arrived(&self) -> bool {
        self.finder.as_ref().is_some_and(PassageFinder::has_arrived)
    }
}

impl Samples<'_> {
    fn team(&self) -> &Processes {
        &self.plan.setup.solver.grid().processes
    }

    fn agree<T>(&self, outcome: Result<T, impl ToString>) -> Result<T, String> {
        let outcome = outcome.map_err(|cause| cause.to_string());
        self.team().first_message(outcome.as_ref().err().cloned()).map_or(outcome, Err)
    }

    /// Steps cost in proportion to time, and an exact solution in proportion to outputs.
    fn done(&self, output: usize, t: f64) -> f64 {
        let (plan, solver) = (self.plan, &self.plan.setup.solver);
        match solver.stepping == Stepping::Exact && plan.setup.sphere.is_none() || t == solver.start_time() {
            true => output as f64 / plan.times.len() as f64,
            false => (t - solver.start_time()) / (plan.last() - solver.start_time()),
        }
    }

    fn diverged(&self, error: &Error) -> String {
        let fixed = matches!(self.plan.setup.solver.stepping, Stepping::Fixed { .. });
        let advice = match (error, self.plan.kind(), fixed) {
            (Error::Diverged { .. }, ..) if self.plan.setup.solver.unreliable_front().is_some() => {
                ". The field runs away, perhaps from the round-off ahead of its front"
            }
            (Error::Diverged { .. }, Kind::Nonlinear, true) => {
                ". The field runs away: the equation does not keep it bounded, or it needs a shorter ‹dt›"
            }
            (Error::Diverged { .. }, Kind::Nonlinear, false) => {
                ". The field runs away: the equation does not keep it bounded"
            }
            _ => "",
        };
        format!("{error}; the output before that is kept{advice}")
    }

    /// Of an ensemble, the fields of the first sample are kept.
    fn keeps_field(&self, sample: &Sample) -> bool {
        let last = sample.output + 1 == self.plan.times.len() || sample.has_arrived();
        sample.index == 0 && (self.plan.fields == Fields::All || (self.plan.fields == Fields::Last && last))
    }

    fn note_symmetry(&self, sample: &Sample) {
        if sample.run.has_lost_symmetry() {
            self.lost_symmetry.get_or_init(|| sample.run.time());
        }
    }

    fn record(&self, sample: &mut Sample, records: &mut Vec<f64>) -> Result<(), String> {
        let plan = self.plan;
        if !self.observe(sample.index * plan.times.len() + sample.output, &mut sample.run)? {
            return Ok(());
        }
        let archive = self.archive.as_ref().filter(|_| self.keeps_field(sample));
        let Sample { run, meter, output, references, finder, .. } = sample;
        let save = |sites: &[f64]| {
            archive.map(|archive| archive.save_field(*output, plan.setup.solver.grid(), sites))
        };
        let (seen, saved) = meter.measure_with(run, save).map_err(|error| self.diverged(&error))?;
        saved.map(|outcome| self.agree(outcome)).transpose()?;
        let start = records.len();
        let mut value_of = |observable: &Observable| {
            plan.setup.has(observable).then(|| observable.read(&seen, run)).flatten().unwrap_or(f64::NAN)
        };
        records.extend(BUILT_IN.iter().map(|(_, observable)| value_of(observable)));
        let measures: Vec<f64> = plan.measures.iter().map(|measure| value_of(&measure.observable)).collect();
        records.resize(start + RecordLayout::SCALARS, f64::NAN);
        records[start + ROUND_OFF_LIMITED] = run.round_off_limited_since().unwrap_or(f64::NAN);
        records[start + STEPS] = run.steps() as f64;
        if let Some(finder) = finder {
            records.extend([run.time(), finder.has_arrived().into(), finder.earliest()]);
        }
        records.extend(measures.into_iter().map(finite_or_missing));
        let domain = run.plan().space.arrays.as_ref().and_then(|arrays| arrays.census);
        for (&wait, reference) in plan.waits.iter().zip(references) {
            if wait == run.time() {
                reference.remember(run.values());
            }
            records.extend(if wait <= run.time() {
                reference.compare(run.values(), domain)
            } else {
                [f64::NAN; 2]
            });
        }
        records.extend([seen.profile, seen.structure, seen.correlation].iter().flatten());
        debug_assert_eq!(records.len() - start, self.layout.len);
        *output += 1;
        sample.has_ended = sample.has_arrived();
        self.note_symmetry(sample);
        Ok(())
    }

    /// Shows the field of a record to the front end's functions. Returns false if that was interrupted.
    fn observe(&self, record: usize, run: &mut Simulation) -> Result<bool, String> {
        let Some(observations) = &self.plan.observations else { return Ok(true) };
        let shape = run.plan().system().field_shape();
        let field = ArrayD::from_shape_vec(shape, run.values().to_vec()).expect("one process has all sites");
        observations.observe(record, field, run.time()).map_err(|failure| failure.to_string())
    }
}

impl<'a> Tasks for Samples<'a> {
    type Task = Sample<'a>;

    fn start(&self, index: usize) -> Result<Sample<'a>, String> {
        let setup = &self.plan.setup;
        let (grid, components) = (setup.solver.grid(), setup.solver.system().components);
        let start = || -> error::Result<Sample<'a>> {
            let key = RandomKey { seed: setup.seed.unwrap_or(0), sample: index as u64 };
            let mut run = Simulation::launch(setup.solver.clone(), key, &setup.initial)?;
            // All processes take part in this, so it comes before what one of them may fail at alone.
            let finder = |until: &'a Until| PassageFinder::new(&until.event, &setup.initial, &mut run);
            let finder = self.plan.until.as_ref().map(finder).transpose()?;
            let references = self
                .plan
                .waits
                .iter()
                .map(|_| TwoTimeReference::new(grid, components))
                .collect::<error::Result<_>>()?;
            Ok(Sample {
                index,
                run,
                meter: self.meter.with_same_shells()?,
                output: 0,
                references,
                finder,
                has_ended: false,
            })
        };
        let named =
            |error: Error| if index > 0 { format!("in sample {index}: {error}") } else { error.to_string() };
        self.agree(start().map_err(named))
    }

    fn work(&self, sample: &mut Sample<'a>, records: &mut Vec<f64>) -> Result<f64, String> {
        if sample.has_ended {
            let rest = self.plan.times.len() - std::mem::replace(&mut sample.output, self.plan.times.len());
            records.resize(records.len() + rest * self.layout.len, f64::NAN);
            return Ok(1.0);
        }
        let time = self.plan.times[sample.output];
        let output = sample.output;
        if output > 0 && sample.run.time() == self.plan.times[output - 1] {
            sample.run.skip_round_off(time);
        }
        if sample.run.time() < time {
            let mut watch = |t: f64| {
                if self.plan.samples == 1 {
                    self.watch.progress(self.done(output, t));
                }
                !self.team().any(self.watch.interrupted())
            };
            let worked = match &mut sample.finder {
                Some(finder) => finder.work_towards(&mut sample.run, time, &mut watch),
                None => sample.run.work_towards(time, &mut watch),
            };
            worked.map_err(|error| self.diverged(&error))?;
        }
        if sample.run.time() >= time || sample.has_arrived() {
            self.record(sample, records)?;
        }
        Ok(self.done(sample.output, sample.run.time()))
    }

    fn is_done(&self, sample: &Sample<'a>) -> bool {
        sample.output >= self.plan.times.len()
    }

    fn transfer_state(&self, sample: &mut Sample<'a>, stream: &mut CheckpointStream) {
        stream.index(&mut sample.output);
        sample.run.transfer_state(stream);
        if stream.is_reading() {
            self.note_symmetry(sample);
        }
        let reached = sample.output.checked_sub(1).map_or(f64::NEG_INFINITY, |last| self.plan.times[last]);
        for (_, reference) in
            self.plan.waits.iter().zip(&mut sample.references).filter(|(wait, _)| **wait <= reached)
        {
            reference.transfer_state(stream);
        }
        if let Some(finder) = &mut sample.finder {
            finder.transfer_state(stream);
            stream.flag(&mut sample.has_ended);
        }
    }

    fn transfer_shared_state(&self, stream: &mut CheckpointStream) {
        self.plan.observations.iter().for_each(|observations| observations.transfer_state(stream));
    }
}
