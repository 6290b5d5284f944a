//! Running a scenario: check every step, take the folder, run the steps, write the report.

mod entries;
mod ready;
mod record;
mod scenario;

use std::io;

use crate::failure::{Failure, Outcome, refuse};
use crate::output::{self, Checksummed, Claim, Folder, Recorder, Section, Shelf};
use crate::studies::{Context, Prepared, Sink};
use ready::Ready;
#[cfg(test)]
pub(crate) use scenario::Step;
pub(crate) use scenario::{Scenario, lenient};

/// Where the results go.
pub(crate) struct Destination {
    pub out: Option<std::path::PathBuf>,
    pub force: bool,
    pub format: Option<output::Format>,
}

pub(crate) fn run(scenario: Scenario, global: &Destination, resume: bool) -> Outcome {
    let resume = resume || scenario.steps.iter().any(|step| step.command.resumes());
    let Some(root) = &global.out else {
        if resume {
            refuse!("--resume needs the folder with the checkpoint; add --out");
        }
        return prepare(scenario, draw()?, resume)?.into_iter().try_for_each(|step| step.run(global, None).1);
    };
    // Running a folder's own run again must not replace its results by those of other seeds.
    let earlier = Folder::earlier_draw(root).filter(|_| resume || !global.force);
    let (draw, title) = (earlier.map_or_else(draw, Ok)?, scenario.title.clone());
    let steps = prepare(scenario, draw, resume)?;
    let body = record::body(title.as_deref(), &steps);
    let folder =
        Folder::claim(root, Claim { run: identity(&body, &steps), draw, force: global.force, resume })?;
    let top = Shelf::new(&folder, ".");
    for step in &steps {
        step.context
            .inputs
            .iter()
            .try_for_each(|input| output::save_input(&Shelf::new(&folder, &step.folder), input))?;
    }
    top.write("run.toml", |out| out.write_all(record::file(&body).as_bytes()))?;

    let title = title.unwrap_or_else(|| {
        if let [step] = &steps[..] {
            format!("tdgl {}", step.prepared.command)
        } else {
            "tdgl run".to_owned()
        }
    });
    let (count, mut sections, mut outcome) = (steps.len(), Vec::new(), Ok(()));
    for (i, step) in steps.into_iter().enumerate() {
        if step.place.is_some() {
            output::tell(&format!("{}[{}/{count}] {}", if i > 0 { "\n" } else { "" }, i + 1, step.heading()));
        }
        let shelf = Shelf::new(&folder, &step.folder);
        let (section, result) = step.run(global, Some(shelf));
        sections.push(section);
        outcome = result;
        if outcome.is_ok() && i + 1 < count && output::interrupted() {
            outcome =
                Err(Failure::Run("interrupted; to go on, give the same command with --resume".to_owned()));
        }
        if outcome.is_err() {
            break;
        }
    }
    // A refused checkpoint leaves the earlier report standing.
    let reported = if matches!(outcome, Err(Failure::Input(_))) {
        Ok(())
    } else {
        output::write_report(&top, &title, &sections)
    };
    outcome.and(reported)?;
    output::tell(&format!(
        "{}wrote {}",
        if count > 1 { "\n" } else { "" },
        root.join("report.html").display()
    ));
    Ok(())
}

/// A seed that is short enough to type, and exact in any program that reads it.
fn draw() -> Outcome<u64> {
    let drawn = getrandom::u64().map_err(|cause| Failure::Run(format!("cannot draw a seed: {cause}")))?;
    Ok(drawn >> 24)
}

fn prepare(scenario: Scenario, draw: u64, resume: bool) -> Outcome<Vec<Ready>> {
    let mut steps = Vec::new();
    for (i, step) in (0..).zip(scenario.steps) {
        let mut context = Context {
            base: scenario.base.clone(),
            folder: step.folder.clone(),
            draw: draw.wrapping_add(i),
            resume,
            ..Context::default()
        };
        let prepared =
            step.command.prepare(&mut context).map_err(|failure| placed(failure, step.place.as_deref()))?;
        steps.push(Ready { title: step.title, folder: step.folder, prepared, place: step.place, context });
    }
    Ok(steps)
}

fn placed(failure: Failure, place: Option<&str>) -> Failure {
    place.into_iter().fold(failure, Failure::within)
}

/// A checksum of the resolved scenario and of the files it reads.
fn identity(body: &str, steps: &[Ready]) -> u32 {
    let mut sum = Checksummed::new(io::sink());
    let mut inputs = steps.iter().flat_map(|step| &step.context.inputs);
    io::Write::write_all(&mut sum, body.as_bytes())
        .and_then(|()| inputs.try_for_each(|input| output::write_input(input, &mut sum)))
        .expect("a sink takes anything");
    sum.sum()
}

impl Ready {
    fn heading(&self) -> String {
        self.title.clone().unwrap_or(self.prepared.command.to_owned())
    }

    fn run(self, global: &Destination, shelf: Option<Shelf>) -> (Section, Outcome) {
        let heading = self.heading();
        let Self {
            prepared: Prepared { job, command, model, own },
            context: Context { warnings, inputs, .. },
            place,
            ..
        } = self;
        drop(inputs);
        let mut recorder = Recorder::new(global.format, shelf);
        warnings.into_iter().for_each(|warning| recorder.warn(warning));
        let outcome = job(&mut recorder);
        let mut section = recorder.into_section();
        let text = |value: toml::Value| value.as_str().map_or(value.to_string(), str::to_owned);
        section.settings = [("command".to_owned(), command.to_owned())]
            .into_iter()
            .chain(model.into_iter().chain(own).map(|(key, value)| (key, text(value))))
            .collect();
        (section.heading, section.failure) = (heading, outcome.as_ref().err().map(Failure::to_string));
        (section, outcome.map_err(|failure| placed(failure, place.as_deref())))
    }
}
