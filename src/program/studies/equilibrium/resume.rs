//! Going on from a checkpoint, of this format or an earlier one, and perhaps with more samples.

use super::schedule::{Schedule, affordable};
use super::stage::{Run, Stage};
use super::{Plan, Point};
use crate::library::analysis::steady::{BINDER, Estimates, RECORD, RECORD_OF_FORMAT_2};
use crate::library::ensemble::{Crew, Ensemble, widened};
use crate::program::failure::Outcome;
use crate::program::studies::campaign::Campaign;
use crate::program::studies::{Saved, Sink};

/// A checkpoint, while the stages up to its own are gone through again.
pub(super) struct Checkpoint {
    pub stage: usize,
    samples: usize,
    saved: Saved,
    /// The numbers of the archive that have been read, and on the root the records of finished stages.
    position: usize,
    earlier: Vec<f64>,
}

impl Checkpoint {
    pub fn open(plan: &Plan, campaign: &mut Campaign, sink: &mut dyn Sink) -> Outcome<Option<Self>> {
        let Some(mut saved) = campaign.saved(sink)? else { return Ok(None) };
        if saved.format < 3
            && !plan.points.iter().all(|point| point.landscape.is_even() && point.has_plain_starts())
        {
            return start_over(campaign, "kept the mean in xi or started in too few wells", sink)
                .map(|()| None);
        }
        let (mut stage, mut samples) = (0, plan.samples);
        campaign.restore(&mut saved, |tape| {
            tape.index(&mut stage);
            if tape.format >= 3 {
                tape.index(&mut samples);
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

    /// Whether the checkpoint's runs are those that today's rules plan as `next`, after a pilot has
    /// `found` something. Format 2 knew nothing of rare events, or of the cost of a tiny box.
    pub fn follows(&self, plan: &Plan, point: &Point, found: &Estimates, next: &Schedule) -> bool {
        let is_ordinary = plan.samples >= 4
            && !found.has_outliers
            && point.landscape.distinct_wells().count() == 1
            && found.values[BINDER].is_none_or(|binder| binder > -2.0 / 3.0);
        let is_capped = point.cost() > point.problem.grid().sites() as f64
            && 16.0 * next.duration().max(next.warmup) > affordable(plan, point);
        self.saved.format >= 3 || is_ordinary && !is_capped
    }

    /// The ensemble of the campaign's present stage, and on the root the records that it has merged.
    pub fn take_up(
        &mut self,
        plan: &Plan,
        campaign: &Campaign,
        entries: &[(usize, Schedule)],
    ) -> Outcome<(Ensemble<Run>, Vec<f64>)> {
        let record_len = if self.saved.format < 3 { RECORD_OF_FORMAT_2 } else { RECORD };
        let stage = Stage::new(plan, campaign.stage, entries, self.samples, None);
        let crew = Crew { tasks: stage.tasks(), record_len, ..plan.terms.crew.clone() };
        let ensemble = match campaign.stage < self.stage {
            true => Ensemble::after(crew, stage.tasks(), None),
            false => campaign.restore(&mut self.saved, |tape| Ensemble::restore(crew, &stage, tape))?,
        };
        let mut merged = Vec::new();
        campaign.as_root(|| {
            merged.resize(ensemble.merged() * record_len, 0.0);
            campaign.archive.iter().try_for_each(|archive| archive.read(self.position, &mut merged))
        })?;
        self.position += ensemble.merged() * record_len;
        if campaign.stage < self.stage || (record_len, self.samples) == (RECORD, plan.samples) {
            let records = widened(&merged, record_len, RECORD);
            self.earlier.extend(&records);
            return Ok((ensemble, records));
        }
        // The archive begins anew, and gets the records again in their present form and order.
        campaign.as_root(|| {
            campaign.archive.iter().try_for_each(|archive| {
                archive.rebase(self.position);
                archive.append(&self.earlier)
            })
        })?;
        let crew = Crew { tasks: entries.len() * plan.samples, ..plan.terms.crew.clone() };
        let number = |index: usize| index / self.samples * plan.samples + index % self.samples;
        Ok((ensemble.renumbered(crew, &merged, number), Vec::new()))
    }
}

/// Drops the checkpoint of an earlier version, which has done something otherwise.
pub(super) fn start_over(campaign: &mut Campaign, reason: &str, sink: &mut dyn Sink) -> Outcome {
    sink.warn(format!("an earlier version {reason}, so the run is computed again from the start"));
    campaign.stage = 0;
    campaign.as_root(|| campaign.archive.iter().try_for_each(|archive| archive.start_over()))
}
