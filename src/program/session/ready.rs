//! Steps that have been checked, and how one is run.

use std::io;
use std::sync::Arc;

use super::{Scenario, Setup};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::output::{self, Checksummed, Console, Place, Recorder, Subfolder};
use crate::program::studies::{Context, Input, Prepared, Sink};

pub(super) struct Ready {
    pub title: Option<String>,
    pub folder: String,
    pub prepared: Prepared,
    pub place: Option<String>,
    pub context: Context,
    /// A checksum of the files that it reads.
    pub inputs: u32,
}

/// What a step is prepared from, other than its options.
#[derive(Default)]
pub(super) struct StepInputs {
    pub draw: u64,
    pub earlier: Option<toml::Table>,
    pub findings: toml::Table,
}

/// Checks every step, and writes nothing. `inputs_of` takes the number and the folder of a step, and
/// `memory` is the least that any process may use.
pub(super) fn prepare(
    scenario: &Scenario,
    setup: &Setup,
    memory: f64,
    inputs_of: impl Fn(usize, &str) -> StepInputs,
) -> Outcome<Vec<Ready>> {
    let ready = |(i, step): (usize, &super::Step)| {
        let StepInputs { draw, earlier, findings } = inputs_of(i, &step.folder);
        let mut context = Context {
            base: scenario.base.clone(),
            folder: step.folder.clone(),
            draw,
            resume: setup.resume,
            force: setup.force,
            formats: scenario.formats,
            keeps_files: setup.out.is_some() || setup.console.keeper().is_some(),
            in_memory: setup.out.is_none() && setup.console.keeper().is_some(),
            processes: setup.processes.clone(),
            memory,
            earlier,
            findings,
            given: step.given.clone(),
            ..Context::default()
        };
        let prepared = step
            .command
            .clone()
            .prepare(&mut context)
            .map_err(|failure| placed(failure, step.place.as_deref()))?;
        let inputs =
            if setup.out.is_some() && setup.processes.is_root() { checksum_of_inputs(&context)? } else { 0 };
        let title = step.title.clone();
        let folder = step.folder.clone();
        let place = step.place.clone();
        Ok(Ready { title, folder, prepared, place, context, inputs })
    };
    let steps: Vec<Ready> = scenario.steps.iter().enumerate().map(ready).collect::<Outcome<_>>()?;
    if scenario.formats.vtk && steps.iter().all(|step| !step.prepared.formats.vtk) {
        refuse!("‹vtk› writes the fields of evolve, and no step of this scenario saves any; leave it out");
    }
    Ok(steps)
}

pub(super) fn checksum_of_inputs(context: &Context) -> Outcome<u32> {
    let mut sum = Checksummed::new(io::sink());
    for input in context.inputs.iter().filter(|input| !matches!(input, Input::Evaluated(..))) {
        output::write_input(input, &mut sum).map_err(|cause| Failure::Input(cause.to_string()))?;
    }
    Ok(sum.sum())
}

fn placed(failure: Failure, place: Option<&str>) -> Failure {
    place.into_iter().fold(failure, Failure::within)
}

impl Ready {
    /// Whether its folder has to distinguish a finished run from one that can be resumed.
    pub fn is_resumable(&self) -> bool {
        self.place.is_some() || self.keeps_checkpoints()
    }

    pub fn keeps_checkpoints(&self) -> bool {
        ["evolve", "equilibrium"].contains(&self.prepared.command)
    }

    pub fn heading(&self) -> String {
        self.title.clone().unwrap_or(self.prepared.command.to_owned())
    }

    /// Runs the step, and returns its part of the report if it has a subfolder. A step that cannot be
    /// shared among processes runs on the root alone.
    pub fn run(self, setup: &Setup, subfolder: Option<&Subfolder>) -> (Option<String>, Outcome) {
        let console: &Arc<dyn Console> = &setup.console;
        console.begin(&self.prepared);
        let own = self.prepared.own_options();
        let Self { prepared: Prepared { job, command, model, formats, .. }, context, place, folder, .. } =
            self;
        let Context { warnings, remarks, shared, .. } = { context };
        let elsewhere = setup.out.as_ref().map_or(Place::Nowhere, |root| Place::Elsewhere(root.join(folder)));
        let mut recorder =
            Recorder::new(console.clone(), subfolder.cloned().map_or(elsewhere, Place::Subfolder), formats);
        warnings.into_iter().for_each(|warning| recorder.warn(warning));
        remarks.into_iter().for_each(|remark| recorder.say(remark));
        let outcome = if shared || setup.processes.is_root() { job(&mut recorder) } else { Ok(()) };

        let mut section = recorder.into_section();
        let text = |value: toml::Value| value.as_str().map_or(value.to_string(), str::to_owned);
        let options = model.into_iter().chain(own).map(|(key, value)| (key, text(value)));
        section.settings = [("command".to_owned(), command.to_owned())].into_iter().chain(options).collect();
        section.summary.failure = outcome.as_ref().err().map(Failure::to_string);
        let write = |subfolder: &Subfolder| {
            // A step that fails before it has replaced earlier results leaves their summary too.
            if !outcome
                .as_ref()
                .is_err_and(|failure| failure.is_refusal() || subfolder.holds_earlier_results())
            {
                section.summary.write(subfolder)?;
            }
            section.render(subfolder)
        };
        let html = subfolder.map(write).transpose();
        let outcome = outcome.and(html.as_ref().map(drop).map_err(Failure::clone));
        (html.ok().flatten(), outcome.map_err(|failure| placed(failure, place.as_deref())))
    }
}
