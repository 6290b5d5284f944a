//! Resuming from a checkpoint, of this format or an earlier one, and perhaps with more samples.

use super::schedule::{Schedule, affordable};
use super::stage::{Run, Stage};
use super::{Plan, Point};
use crate::library::analysis::steady::{BINDER, Estimates, RECORD, RECORD_OF_FORMAT_2};
use crate::library::ensemble::{Ensemble, WorkDistribution, widened};
use crate::program::failure::Outcome;
use crate::program::studies::ensemble_run::EnsembleRun;
use crate::program::studies::{Saved, Sink};

/// A checkpoint, while the stages up to its own are replayed.
pub(super) struct Checkpoint {
    pub stage: usize,
    samples: usize,
    saved: Saved,
    /// The numbers of the archive that have been read, and on the root the records of finished stages.
    position: usize,
    earlier: Vec<f64>,
}

impl Checkpoint {
    pub fn open(plan: &Plan, ensemble_run: &mut EnsembleRun, sink: &mut dyn Sink) -> Outcome<Option<Self>> {
        let Some(mut saved) = ensemble_run.saved(sink)? else { return Ok(None) };
        if saved.format < 3
            && !plan.points.iter().all(|point| point.landscape.is_even() && point.has_plain_starts())
        {
            return start_over(ensemble_run, "kept the mean in xi or started in too few wells", sink)
                .map(|()| None);
        }
        let (mut stage, mut samples) = (0, plan.samples);
        ensemble_run.restore(&mut saved, |stream| {
            stream.index(&mut stage);
            if stream.format >= 3 {
                stream.index(&mut samples);
            }
            Ok(())
        })?;
        sink.say(match saved.format {
            ..3 => "resumed from the checkpoint of an earlier version, which saved no fields of its finished rows".to_owned(),
            _ if samples < plan.samples => format!("resumed from the checkpoint of {samples} samples"),
            _ => "resumed from the checkpoint".to_owned(),
        });
        Ok(Some(Self { stage, samples, saved, position: 0, earlier: Vec::new() }))
    }

    /// Whether the checkpoint's runs are those that the current rules plan as `next`, given the estimates
    /// `found` by a pilot run. Format 2 took no account of rare events, or of the cost of a tiny box.
    pub fn follows(&self, plan: &Plan, point: &Point, found: &Estimates, next: &Schedule) -> bool {
        let is_ordinary = plan.samples >= 4
            && !found.has_outliers
            && point.landscape.distinct_wells().count() == 1
            && found.values[BINDER].is_none_or(|binder| binder > -2.0 / 3.0);
        let is_capped = point.cost() > point.grid().sites() as f64
            && 16.0 * next.duration().max(next.warmup) > affordable(plan, point);
        self.saved.format >= 3 || is_ordinary && !is_capped
    }

    /// The ensemble of the run's present stage, and on the root the records that it has merged.
    pub fn restore(
        &mut self,
        plan: &Plan,
        ensemble_run: &EnsembleRun,
        entries: &[(usize, Schedule)],
    ) -> Outcome<(Ensemble<Run>, Vec<f64>)> {
        let record_len = if self.saved.format < 3 { RECORD_OF_FORMAT_2 } else { RECORD };
        let stage = Stage::new(plan, ensemble_run.stage, entries, self.samples, None);
        let distribution =
            WorkDistribution { tasks: stage.tasks(), record_len, ..plan.policy.distribution.clone() };
        let ensemble = match ensemble_run.stage < self.stage {
            true => Ensemble::after(distribution, stage.tasks(), None),
            false => ensemble_run
                .restore(&mut self.saved, |stream| Ensemble::restore(distribution, &stage, stream))?,
        };
        let mut merged = Vec::new();
        ensemble_run.as_root(|| {
            merged.resize(ensemble.merged() * record_len, 0.0);
            ensemble_run.archive.iter().try_for_each(|archive| archive.read(self.position, &mut merged))
        })?;
        self.position += ensemble.merged() * record_len;
        if ensemble_run.stage < self.stage || (record_len, self.samples) == (RECORD, plan.samples) {
            let records = widened(&merged, record_len, RECORD);
            self.earlier.extend(&records);
            return Ok((ensemble, records));
        }
        // The archive begins anew, and gets the records again in their present form and order.
        ensemble_run.as_root(|| {
            ensemble_run.archive.iter().try_for_each(|archive| {
                archive.rebase(self.position);
                archive.append(&self.earlier)
            })
        })?;
        let distribution =
            WorkDistribution { tasks: entries.len() * plan.samples, ..plan.policy.distribution.clone() };
        let number = |index: usize| index / self.samples * plan.samples + index % self.samples;
        Ok((ensemble.renumbered(distribution, &merged, number), Vec::new()))
    }
}

/// Drops the checkpoint of an earlier version that ran differently, with a warning that gives the `reason`.
pub(super) fn start_over(ensemble_run: &mut EnsembleRun, reason: &str, sink: &mut dyn Sink) -> Outcome {
    sink.warn(format!("an earlier version {reason}, so the run is computed again from the start"));
    ensemble_run.stage = 0;
    ensemble_run.as_root(|| ensemble_run.archive.iter().try_for_each(|archive| archive.start_over()))
}
