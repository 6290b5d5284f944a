//! Going on from a checkpoint, of this format or an earlier one.

use super::sample::{Sample, Samples};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::Rounded;
use crate::library::ensemble::{Ensemble, Tasks};
use crate::library::grid::{OuterPass, Simulation, SolverPlan, Stepping, Transform, ZeroModes};
use crate::program::failure::Outcome;
use crate::program::studies::ensemble_run::EnsembleRun;
use crate::program::studies::evolve::results::records::Records;
use crate::program::studies::{Saved, Sink};

/// The ensemble as the checkpoint has it, or else a new one.
pub(crate) fn restore<'a>(
    ensemble_run: &mut EnsembleRun,
    samples: &Samples<'a>,
    records: &mut Records,
    sink: &mut dyn Sink,
) -> Outcome<Ensemble<Sample<'a>>> {
    let (plan, distribution) = (samples.plan, ensemble_run.policy.distribution.clone());
    let Some(mut saved) = ensemble_run.saved(sink)? else {
        if plan.resume {
            sink.say("there is no checkpoint yet, so the run starts from the beginning".to_owned());
        }
        return Ok(Ensemble::new(distribution));
    };
    let restored = match saved.format {
        ..3 if plan.setup.solver.keeps_front_on_sites() => {
            sink.warn("an earlier version let round-off grow ahead of this front, so the run is computed again from the start".to_owned());
            None
        }
        _ if plan.observations.is_some() && !plan.resume => {
            sink.say("the functions of ‹observe› may have changed, so the run is computed again; ‹resume› would continue it".to_owned());
            None
        }
        1 => restore_format_1(ensemble_run, samples, &mut saved, sink)?,
        _ => Some(ensemble_run.restore(&mut saved, |stream| {
            stream.skip(1);
            Ensemble::restore(distribution.clone(), samples, stream)
        })?),
    };
    let Some(ensemble) = restored else {
        ensemble_run.as_root(|| ensemble_run.archive.iter().try_for_each(|archive| archive.start_over()))?;
        return Ok(Ensemble::new(distribution));
    };
    ensemble_run.as_root(|| {
        if saved.format == 1 {
            records.migrate(ensemble.merged())?;
        }
        records.replay(ensemble.merged())
    })?;
    if saved.format < 3 && has_drained(records) {
        sink.warn("an earlier version computed the start of this run, and lost the digits of a field that has decayed this far around an absorbing sphere; a new ‹out› computes it all again".to_owned());
    }
    let time = ensemble.leader().map_or(plan.setup.solver.start_time(), |sample| sample.run.time());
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

/// Whether a linear field around a sphere has fallen to the round-off of its start.
fn has_drained(records: &Records) -> bool {
    let setup = &records.plan.setup;
    let small = |output: usize| records.size(output).is_some_and(|size| size < 1e-12 * setup.initial.size());
    setup.sphere.is_some() && setup.solver.stepping == Stepping::Exact && (0..records.outputs()).any(small)
}

/// The state of format 1 is the number of records, whether a sample is under way, and that sample's
/// own. Returns None if the run has to be computed again.
fn restore_format_1<'a>(
    ensemble_run: &EnsembleRun,
    samples: &Samples<'a>,
    saved: &mut Saved,
    sink: &mut dyn Sink,
) -> Outcome<Option<Ensemble<Sample<'a>>>> {
    let (plan, solver) = (samples.plan, &samples.plan.setup.solver);
    if plan.setup.sphere.is_some_and(|sphere| sphere.is_small_on(solver.grid())) {
        sink.warn("version 0.1 gave a sphere of less than two cells another radius, so the run is computed again from the start".to_owned());
        return Ok(None);
    }
    let (count, sample) = ensemble_run.restore(saved, |stream| {
        let (mut count, mut under_way) = (0, false);
        stream.index(&mut count);
        stream.flag(&mut under_way);
        let mut sample = under_way.then(|| samples.start(count / plan.times.len())).transpose()?;
        if let Some(sample) = &mut sample {
            sample.output = count % plan.times.len();
            read_run_of_format_1(&mut sample.run, solver, stream).map_err(|error| error.to_string())?;
        }
        Ok((count, sample))
    })?;
    if sample.is_none() && count % plan.times.len() > 0 {
        sink.warn("version 0.1 kept no state of a finished run, so for later times it is computed again from the start".to_owned());
        return Ok(None);
    } else if matches!(solver.stepping, Stepping::Controlled { .. }) && (count > 0 || sample.is_some()) {
        sink.warn("version 0.1 computed the start of this run, and its adaptive steps could freeze slow domain walls or lose a small field; a new ‹out› computes it all again".to_owned());
    }
    Ok(Some(Ensemble::after(ensemble_run.policy.distribution.clone(), count, sample)))
}

/// Format 1 has the state of today's solvers, except for controlled steps. Of those it has one field, as modes.
fn read_run_of_format_1(
    run: &mut Simulation,
    solver: &SolverPlan,
    stream: &mut CheckpointStream,
) -> Result<()> {
    if !matches!(solver.stepping, Stepping::Controlled { .. }) {
        run.transfer_state(stream);
        return Ok(());
    }
    let processes = &solver.grid().processes;
    let transform = processes.all_succeed(Transform::new(solver.grid()))?;
    let mut modes = processes.all_succeed(Buffer::zeros(transform.own_modes()))?;
    run.restore_field(stream, |stream, sites| {
        transform.transfer_modes(stream, [&mut *modes].into_iter());
        transform.visit_modes(sites, [&mut modes], &OuterPass::WRITE, |_, line, [modes]| {
            line.copy_from_slice(modes);
            []
        });
        transform.finish(sites, &ZeroModes::default(), &|_, _| {});
    })
}
