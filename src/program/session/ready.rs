//! Steps that have been checked, and how one is run.

use std::io;
use std::sync::Arc;

use super::earlier::Earlier;
use super::{Scenario, Setup};
use crate::failure::{Failure, Outcome, agree};
use crate::output::{self, Checksummed, Console, Place, Recorder, Shelf};
use crate::studies::{Context, Prepared, Sink};

pub(super) struct Ready {
    pub title: Option<String>,
    pub folder: String,
    pub prepared: Prepared,
    pub place: Option<String>,
    pub context: Context,
    /// A checksum of the files that it reads.
    pub inputs: u32,
}

/// Checks every step, and writes nothing. Seeds that are not given follow from `draw`.
pub(super) fn prepare(
    scenario: &Scenario,
    setup: &Setup,
    draw: u64,
    earlier: Option<&Earlier>,
) -> Outcome<Vec<Ready>> {
    let ready = |(i, step): (u64, &super::Step)| {
        let mut context = Context {
            base: scenario.base.clone(),
            folder: step.folder.clone(),
            draw: draw.wrapping_add(i),
            resume: setup.resume,
            force: setup.force,
            keeps_files: setup.out.is_some() || setup.console.keeper().is_some(),
            in_memory: setup.out.is_none() && setup.console.keeper().is_some(),
            processes: setup.processes.clone(),
            earlier: earlier.and_then(|earlier| earlier.resolved(&step.folder, setup.resume)),
            given: step.given.clone(),
            ..Context::default()
        };
        let prepared = step
            .command
            .clone()
            .prepare(&mut context)
            .map_err(|failure| placed(failure, step.place.as_deref()))?;
        let mut sum = Checksummed::new(io::sink());
        for input in context.inputs.iter().filter(|_| setup.out.is_some() && setup.processes.is_root()) {
            output::write_input(input, &mut sum).map_err(|cause| Failure::Input(cause.to_string()))?;
        }
        let title = step.title.clone();
        let folder = step.folder.clone();
        let place = step.place.clone();
        Ok(Ready { title, folder, prepared, place, context, inputs: sum.sum() })
    };
    agree(&setup.processes, (0..).zip(&scenario.steps).map(ready).collect())
}

fn placed(failure: Failure, place: Option<&str>) -> Failure {
    place.into_iter().fold(failure, Failure::within)
}

impl Ready {
    /// Whether its folder has to tell a finished run from one that can go on.
    pub fn can_go_on(&self) -> bool {
        self.place.is_some() || ["evolve", "equilibrium"].contains(&self.prepared.command)
    }

    pub fn heading(&self) -> String {
        self.title.clone().unwrap_or(self.prepared.command.to_owned())
    }

    /// Returns the step's part of the report, if there is a shelf to write it from. A step that
    /// cannot be shared is left to the root.
    pub fn run(self, setup: &Setup, shelf: Option<&Shelf>) -> (Option<String>, Outcome) {
        let console: &Arc<dyn Console> = &setup.console;
        console.begin(&self.prepared);
        let Self { prepared: Prepared { job, command, model, own }, context, place, folder, .. } = self;
        let Context { warnings, remarks, shared, .. } = { context };
        let elsewhere = setup.out.as_ref().map_or(Place::Nowhere, |root| Place::Elsewhere(root.join(folder)));
        let mut recorder = Recorder::new(console.clone(), shelf.cloned().map_or(elsewhere, Place::Shelf));
        warnings.into_iter().for_each(|warning| recorder.warn(warning));
        remarks.into_iter().for_each(|remark| recorder.say(remark));
        let outcome = if shared || setup.processes.is_root() { job(&mut recorder) } else { Ok(()) };

        let mut section = recorder.into_section();
        let text = |value: toml::Value| value.as_str().map_or(value.to_string(), str::to_owned);
        let options = model.into_iter().chain(own).map(|(key, value)| (key, text(value)));
        section.settings = [("command".to_owned(), command.to_owned())].into_iter().chain(options).collect();
        section.failure = outcome.as_ref().err().map(Failure::to_string);
        let html = shelf.map(|shelf| section.render(shelf)).transpose();
        let outcome = outcome.and(html.as_ref().map(drop).map_err(Failure::clone));
        (html.ok().flatten(), outcome.map_err(|failure| placed(failure, place.as_deref())))
    }
}
