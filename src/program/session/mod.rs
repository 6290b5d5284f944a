//! Running a scenario: check every step, take the folder, run the steps, write the report.
//!
//! Every process goes through this. The root alone has the folder, and all agree on each outcome.

mod admission;
mod earlier;
mod entries;
mod parser;
mod ready;
mod record;
mod scenario;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) use parser::lenient;
#[cfg(feature = "python")]
pub(crate) use parser::{explain, parser};
pub(crate) use scenario::{Scenario, Step};

use crate::failure::{Failure, Outcome, agree, refuse};
use crate::output::{self, Console};
use crate::processes::Processes;
use admission::Admitted;
use earlier::Earlier;
use ready::{Ready, prepare};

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
    let Some(root) = &setup.out else {
        if setup.resume {
            refuse!("‹resume› needs the folder with the checkpoint; add ‹out›");
        }
        let steps = prepare(scenario, setup, draw(processes)?, None)?;
        return steps.into_iter().try_for_each(|step| agree(processes, step.run(setup, None).1));
    };
    let earlier = agree(processes, Earlier::read(root))?;
    let (mut steps, draw) = choose_seeds(scenario, setup, &earlier)?;
    let title = scenario.title.as_deref();
    let admit = || admission::admit(root, setup, &earlier, title, &mut steps, draw);
    let admitted = agree(processes, processes.is_root().then(admit).transpose())?;
    let title = match (title, &steps[..]) {
        (Some(title), _) => title.to_owned(),
        (None, [step]) => format!("tdgl {}", step.prepared.command),
        (None, _) => "tdgl run".to_owned(),
    };
    run_steps(steps, setup, admitted.as_ref(), root, &title)
}

/// The steps, with the seeds that the folder's run drew if they go on with it.
fn choose_seeds(scenario: &Scenario, setup: &Setup, earlier: &Earlier) -> Outcome<(Vec<Ready>, u64)> {
    let afresh = setup.force && !setup.resume;
    if let Some((_, draw)) = earlier.owner.filter(|_| !(afresh && earlier.is_finished())) {
        // What the earlier run had resolved need not suit another one.
        if let Ok(steps) = prepare(scenario, setup, draw, Some(earlier)) {
            let goes_on = setup.processes.is_root() && admission::goes_on(&earlier.standings(&steps));
            if setup.processes.any(goes_on || !afresh && earlier.holds_results()) {
                return Ok((steps, draw));
            }
        }
    }
    let draw = draw(&setup.processes)?;
    Ok((prepare(scenario, setup, draw, None)?, draw))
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
    for (i, step) in steps.into_iter().enumerate() {
        let heading = step.heading();
        let shelf = admitted.map(|admitted| &admitted.shelves[i]);
        if step.place.is_some() {
            console.announce(&format!("{}[{}/{count}] {heading}", if i > 0 { "\n" } else { "" }, i + 1));
        }
        let finished =
            admitted.filter(|admitted| admitted.skippable[i]).and_then(|_| shelf?.finished_section());
        if processes.any(finished.is_some()) {
            console.announce("this step was already complete, and is skipped");
            sections.extend(finished.map(|section| (heading, section)));
            continue;
        }
        let marked_on = shelf.filter(|_| step.can_go_on());
        let (section, result) = step.run(setup, shelf);
        let marked = result.and_then(|()| {
            marked_on.zip(section.as_ref()).map_or(Ok(()), |(shelf, section)| shelf.finish(section))
        });
        sections.extend(section.map(|section| (heading, section)));
        outcome = agree(processes, marked);
        if outcome.is_ok() && i + 1 < count && processes.any(console.interrupted()) {
            outcome =
                Err(Failure::Run("interrupted; to go on, give the same command with ‹resume›".to_owned()));
        }
        if outcome.is_err() {
            break;
        }
    }
    let Some(admitted) = admitted else { return outcome };
    // A refused checkpoint leaves the earlier report standing, and so do results that are not replaced yet.
    let standing = outcome.as_ref().is_err_and(Failure::is_refusal)
        || admitted.shelves.iter().any(output::Shelf::holds_earlier_results);
    let report = if standing {
        Ok("report.html".to_owned())
    } else {
        output::write_report(&admitted.top, title, &sections)
    };
    let report = outcome.and(report)?;
    console.announce(&format!("{}wrote {}", if count > 1 { "\n" } else { "" }, root.join(report).display()));
    Ok(())
}

/// A seed that is short enough to type, and exact in any program that reads it.
pub(crate) fn draw(processes: &Processes) -> Outcome<u64> {
    let drawn = getrandom::u64().map_err(|cause| Failure::Run(format!("cannot draw a seed: {cause}")));
    let mut drawn = [agree(processes, drawn)? >> 24];
    processes.broadcast(&mut drawn);
    Ok(drawn[0])
}
