//! Running a plan: its rows as they are reached, and then its results.

mod resume;
mod sample;
pub(super) mod size;

use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::measurements::layout::RecordLayout;
use super::measurements::observations::Observations;
use super::results::records::Records;
use super::results::summary;
use super::{Plan, figures};
use crate::library::analysis::Meter;
use crate::library::base::number::Rounded;
use crate::program::failure::Outcome;
use crate::program::studies::Sink;
use crate::program::studies::ensemble_run::{self, End, EnsembleRun};
use crate::program::studies::figure::Figure;
use resume::restore;
use sample::Samples;

pub(super) fn run(plan: &Plan, sink: &mut dyn Sink) -> Outcome {
    if !plan.policy.distribution.processes.is_member() {
        return Ok(());
    }
    summary::introduce(plan, sink);
    let mut ensemble_run = EnsembleRun::open(plan.policy.clone(), plan.times.len(), sink)?;
    let meter = ensemble_run.agree(Meter::new(plan.setup.solver.grid()).map_err(Into::into))?;
    let system = plan.setup.solver.system();
    let has_shells = plan.setup.measures_shells(ensemble_run.archive.is_some());
    let meter = if has_shells { meter.with_shells_of(system) } else { meter };
    let layout = RecordLayout::new(plan.until.is_some(), plan.measures.len(), plan.waits.len(), &meter);
    ensemble_run.policy.distribution.record_len = layout.len;
    let samples = Samples {
        plan,
        layout: &layout,
        meter: &meter,
        archive: ensemble_run.archive.clone(),
        watch: ensemble_run.watch.clone(),
        lost_symmetry: OnceLock::new(),
    };
    let mut records = Records::new(plan, &layout, ensemble_run.archive.clone());
    let mut ensemble = restore(&mut ensemble_run, &samples, &mut records, sink)?;

    let mut live = Live { shown: 0, drafted: None };
    let ended = ensemble_run.drive(&mut ensemble, &samples, |reached| {
        reached.chunks(layout.len).for_each(|record| records.tally(record));
        live.update(&records, sink)
    });
    let ended = ended
        .map_err(|failure| plan.observations.as_ref().and_then(Observations::refusal).unwrap_or(failure));
    let time =
        ensemble.leader().map_or(String::new(), |sample| format!(" at t = {}", Rounded(sample.run.time())));
    drop(ensemble);
    records.lost_symmetry = samples.lost_symmetry.get().copied();
    let outcome = ended
        .clone()
        .and_then(|end| if end == End::Done { Ok(()) } else { Err(ensemble_run::interrupted(&time)) });
    if !plan.policy.distribution.processes.is_root() {
        return outcome;
    } else if outcome.is_err() {
        sink.withdraw_if_replacing();
    }
    // The results so far are saved, whatever stopped the run. If that fails too, the first error is returned.
    let kept = conclude(&records, ended == Ok(End::Interrupted), sink);
    outcome.and(kept)
}

/// The rows that have been printed or written so far.
struct Live {
    shown: usize,
    drafted: Option<Instant>,
}

impl Live {
    /// An ensemble's file holds the averages of the samples so far, and is rewritten now and then.
    const REWRITE: Duration = Duration::from_secs(2);

    fn update(&mut self, records: &Records, sink: &mut dyn Sink) -> Outcome {
        let fresh = records.series_table(self.shown..records.settled());
        let first_sample = records.count <= records.plan.times.len();
        let stale = self.drafted.is_none_or(|at| at.elapsed() > Self::REWRITE);
        if records.plan.samples == 1 && records.settled() > self.shown {
            sink.draft(&fresh, self.shown == 0);
        } else if records.plan.samples > 1 && records.count > 0 && (first_sample || stale) {
            sink.draft(&records.series_table(0..records.outputs()), true);
            self.drafted = Some(Instant::now());
        }
        let shown = std::mem::replace(&mut self.shown, records.settled());
        // A run that has finished by the first update prints its table whole, with columns that fit it.
        let over_at_once = shown == 0 && self.shown == records.times.len();
        if over_at_once || shown == self.shown { Ok(()) } else { sink.show(&fresh) }
    }
}

fn conclude(records: &Records, was_interrupted: bool, sink: &mut dyn Sink) -> Outcome {
    summary::close(records, sink);
    records.write_tables(sink)?;
    if records.count > 0 && sink.keeps_files() && !was_interrupted {
        let fields = figures::saved_fields(records);
        fields.iter().try_for_each(|fields| sink.export_fields(fields))?;
        let plots = if sink.draws_figures() { figures::plots(records)? } else { Vec::new() };
        sink.figures(fields.map(Figure::Fields).into_iter().chain(plots).collect())?;
    }
    Ok(())
}
