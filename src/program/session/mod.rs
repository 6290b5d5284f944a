//! Running a scenario: check every step, take the folder, run the steps, write the report.
//!
//! Every process goes through this. The root alone has the folder, and all agree on each outcome.

mod admission;
mod earlier;
mod entries;
mod format_1;
mod parser;
mod ranks;
mod ready;
mod record;
mod scenario;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use admission::Admitted;
use earlier::Earlier;
pub(crate) use parser::lenient;
#[cfg(feature = "python")]
pub(crate) use parser::{explain, parser};
use ready::{Ready, StepInputs, prepare};
pub(crate) use scenario::{Scenario, Step};

use crate::library::base::memory;
use crate::library::base::processes::Processes;
use crate::program::failure::{Failure, Outcome, agree, refuse};
use crate::program::output::{self, Console};

const MAX_THREADS: usize = 1024;

/// Where and how a scenario runs.
pub(crate) struct Setup {
    pub out: Option<PathBuf>,
    pub force: bool,
    pub resume: bool,
    pub processes: Processes,
    pub console: Arc<dyn Console>,
}

/// A pool of so many threads, or of one for each core.
pub(crate) fn pool(threads: Option<usize>) -> Outcome<rayon::ThreadPool> {
    if let Some(threads) = threads.filter(|&threads| threads > MAX_THREADS) {
        refuse!("‹threads› {threads} is more than the {MAX_THREADS} allowed");
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).build();
    pool.map_err(|cause| Failure::Run(format!("cannot start the threads: {cause}; lower ‹threads›")))
}

pub(crate) fn run(scenario: &Scenario, mut setup: Setup) -> Outcome {
    setup.resume |= scenario.steps.iter().any(|step| step.command.resumes());
    scenario.notes.iter().for_each(|note| setup.console.warn(note));
    let (setup, processes) = (&setup, &setup.processes);
    let [memory, _] = processes.range([memory::allowed(processes.on_node); 2]);
    let planned = agree(processes, processes.is_root().then(|| plan(scenario, setup, memory)).transpose())?;
    let (steps, earlier) = planned.unzip();
    let mut steps = ranks::join(scenario, setup, memory, steps)?;
    let Some(root) = &setup.out else {
        return steps.into_iter().try_for_each(|step| agree(processes, step.run(setup, None).1));
    };
    let title = scenario.title.as_deref();
    let admit = |earlier: Earlier| admission::admit(root, setup, &earlier, title, &mut steps);
    let admitted = agree(processes, earlier.map(admit).transpose())?;
    let title = match (title, &steps[..]) {
        (Some(title), _) => title.to_owned(),
        (None, [step]) => format!("tdgl {}", step.prepared.command),
        (None, _) => "tdgl run".to_owned(),
    };
    run_steps(steps, setup, admitted.as_ref(), root, &title)
}

/// The steps, and the run that is in the folder. If they continue that run, they get the seeds that it drew.
fn plan(scenario: &Scenario, setup: &Setup, memory: f64) -> Outcome<(Vec<Ready>, Earlier)> {
    let earlier = match &setup.out {
        Some(root) => Earlier::read(root)?,
        None if setup.resume => refuse!("‹resume› needs the folder with the checkpoint; add ‹out›"),
        None => Earlier::default(),
    };
    let prepare = |draw: u64, earlier: Option<&Earlier>| {
        prepare(scenario, setup, memory, |i, folder| StepInputs {
            draw: draw.wrapping_add(i as u64),
            earlier: earlier.and_then(|earlier| earlier.resolved(folder, setup.resume)),
            ..StepInputs::default()
        })
    };
    let afresh = setup.force && !setup.resume;
    // What the earlier run had resolved need not suit another one.
    if let Some((_, draw)) = earlier.owner.filter(|_| !(afresh && earlier.is_finished()))
        && let Ok(steps) = prepare(draw, Some(&earlier))
        && (admission::is_same_run(&earlier.comparisons(&steps)) || !afresh && earlier.holds_results())
    {
        return Ok((steps, earlier));
    }
    Ok((prepare(draw()?, None)?, earlier))
}

fn run_steps(
    steps: Vec<Ready>,
    setup: &Setup,
    admitted: Option<&Admitted>,
    root: &Path,
    title: &str,
) -> Outcome {
    let (processes, console) = (&setup.processes, &setup.console);
    let count = steps.len();
    let mut sections = Vec::new();
    let mut outcome = Ok(());
    let mut deferral = None;
    for (i, step) in steps.into_iter().enumerate() {
        let heading = step.heading();
        let subfolder = admitted.map(|admitted| &admitted.subfolders[i]);
        if step.place.is_some() {
            console.announce(&format!("{}[{}/{count}] {heading}", if i > 0 { "\n" } else { "" }, i + 1));
        }
        let finished =
            admitted.filter(|admitted| admitted.skippable[i]).and_then(|_| subfolder?.finished_section());
        if processes.any(finished.is_some()) {
            console.announce("this step was already complete, and is skipped");
            sections.extend(finished.map(|section| (heading, section)));
            continue;
        }
        // A process with no work in this step must survive a signal too, or its exit would end the others.
        deferral = step.keeps_checkpoints().then(|| deferral.or_else(|| console.defer_stops())).flatten();
        let marked_on = subfolder.filter(|_| step.is_resumable());
        let (section, result) = step.run(setup, subfolder);
        let marked = result.and_then(|()| {
            marked_on.zip(section.as_ref()).map_or(Ok(()), |(subfolder, section)| subfolder.finish(section))
        });
        sections.extend(section.map(|section| (heading, section)));
        outcome = agree(processes, marked);
        if outcome.is_ok() && i + 1 < count && processes.any(console.interrupted()) {
            outcome =
                Err(Failure::Run("interrupted; to resume, give the same command with ‹resume›".to_owned()));
        }
        if outcome.is_err() {
            break;
        }
    }
    let conclude = |admitted: &Admitted| {
        // The earlier report is kept if a checkpoint was refused, or if the earlier results are
        // not replaced yet.
        let keeps_report = outcome.as_ref().is_err_and(Failure::is_refusal)
            || admitted.subfolders.iter().any(output::Subfolder::holds_earlier_results);
        if keeps_report {
            Ok("report.html".to_owned())
        } else {
            output::write_report(&admitted.top, title, &sections)
        }
    };
    let report = agree(processes, admitted.map(conclude).transpose());
    let gap = if count > 1 { "\n" } else { "" };
    outcome
        .and(report)?
        .inspect(|report| console.announce(&format!("{gap}wrote {}", root.join(report).display())));
    Ok(())
}

/// A seed that is short enough to type, and exact in any program that reads it.
pub(crate) fn draw() -> Outcome<u64> {
    let drawn = getrandom::u64().map_err(|cause| Failure::Run(format!("cannot draw a seed: {cause}")))?;
    Ok(drawn >> 24)
}
