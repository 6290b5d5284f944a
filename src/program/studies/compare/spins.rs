//! The two Monte Carlo simulations, as an ensemble of batches.

use super::Plan;
use super::answers::{observe, pairs};
use crate::library::analysis::Average;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::ensemble::{Ensemble, Tasks};
use crate::library::spins::Batch;
use crate::program::failure::{Failure, Outcome};
use crate::program::studies::Sink;
use crate::program::studies::ensemble_run::{End, EnsembleRun};
use crate::program::studies::times::joined;

/// All batches with Glauber's rate, and then all with the linear one.
struct Batches<'a> {
    plan: &'a Plan,
    /// The output times and the waiting times.
    stops: Vec<f64>,
}

struct Run {
    ordered: Batch,
    mixed: Batch,
    /// A copy of the randomly started spins at each waiting time so far.
    references: Vec<Batch>,
    stop: usize,
    /// The equal-time measurements, and the two-time ones.
    values: [Vec<f64>; 2],
}

/// The averages with Glauber's rate, and those with the linear one where it is a probability.
pub(super) fn simulate(plan: &Plan, sink: &dyn Sink) -> Outcome<Vec<Vec<Average>>> {
    let distribution = &plan.policy.distribution;
    let mut averages =
        vec![vec![Average::default(); distribution.record_len]; distribution.tasks / plan.batches];
    let batches = Batches { plan, stops: joined(&plan.times, &plan.waits) };
    let mut done = 0;
    let end = EnsembleRun::new(plan.policy.clone(), None, sink).drive(
        &mut Ensemble::new(distribution.clone()),
        &batches,
        |records| {
            for record in records.chunks(distribution.record_len) {
                averages[done / plan.batches]
                    .iter_mut()
                    .zip(record)
                    .for_each(|(average, &value)| average.add(value));
                done += 1;
            }
            Ok(())
        },
    )?;
    if end == End::Done { Ok(averages) } else { Err(Failure::Run("interrupted".to_owned())) }
}

/// The probability that an attempt leaves a spin up, by its number of up neighbours.
fn probabilities(plan: &Plan, linear: bool) -> Vec<f64> {
    let (c, z) = (&plan.coefficients, 2 * plan.grid.dim());
    let beta_j = plan.medium.spins.as_ref().map_or(0.0, |(model, _)| model.bonds()[0].abs()) / c.temperature;
    let mean =
        |sum: f64| if linear || sum == 0.0 { c.fit.gamma[0].abs() * sum } else { (beta_j * sum).tanh() };
    (0..=z).map(|up| (0.5 + 0.5 * mean((2 * up) as f64 - z as f64)).clamp(0.0, 1.0)).collect()
}

impl Tasks for Batches<'_> {
    type Task = Run;

    fn start(&self, index: usize) -> Result<Run, String> {
        let plan = self.plan;
        let rule = index / self.plan.batches;
        let batch = index % self.plan.batches;
        let start = |which: usize| {
            let made = Batch::new(
                plan.grid.shape(),
                &probabilities(plan, rule == 1),
                plan.seed,
                (4 * batch + 2 * rule + which) as u64,
            );
            made.map(|batch| batch.with_replicas(plan.replicas)).map_err(|error| error.to_string())
        };
        let (ordered, mut mixed) = (start(0)?, start(1)?);
        mixed.randomize();
        Ok(Run { ordered, mixed, references: Vec::new(), stop: 0, values: Default::default() })
    }

    fn work(&self, run: &mut Run, records: &mut Vec<f64>) -> Result<f64, String> {
        let (plan, t) = (self.plan, self.stops[run.stop]);
        let span =
            plan.coefficients.alpha * (t - run.stop.checked_sub(1).map_or(0.0, |before| self.stops[before]));
        run.ordered
            .advance(span)
            .and_then(|()| run.mixed.advance(span))
            .map_err(|error| error.to_string())?;
        if plan.times.contains(&t) {
            run.values[0].extend(observe(plan, run.ordered.magnetization(), |axis, distance| {
                run.mixed.correlation(axis, distance)
            }));
            let earlier = run.references.iter().zip(&plan.waits).filter(|(_, wait)| **wait < t);
            run.values[1].extend(earlier.map(|(memory, _)| run.mixed.overlap(memory)));
        }
        if plan.waits.get(run.references.len()) == Some(&t) {
            run.references.push(run.mixed.clone());
        }
        run.stop += 1;
        if self.is_done(run) {
            debug_assert_eq!(run.values[1].len(), pairs(plan).count());
            records.extend(run.values.iter().flatten());
        }
        Ok(run.stop as f64 / self.stops.len() as f64)
    }

    fn is_done(&self, run: &Run) -> bool {
        run.stop == self.stops.len()
    }

    /// A comparison has no checkpoints, so this is never asked for.
    fn transfer_state(&self, _: &mut Run, _: &mut CheckpointStream) {}
}
