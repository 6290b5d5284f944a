//! Making sure that all processes run one and the same problem.
//!
//! The root prepares the steps alone: only it looks at the folder, draws seeds and goes through whole
//! input files. The others then prepare from what it has found, and their options and inputs are
//! compared with its own. No process waits for another while it prepares, so one may fail anywhere.

use std::path::Path;

use toml::{Table, Value};

use super::ready::{Ready, StepInputs, checksum_of_inputs, prepare};
use super::{Scenario, Setup, record};
use crate::library::base::processes::Processes;
use crate::program::failure::{Failure, Outcome, agree};

/// The steps of this process. The root gives those that it has prepared.
pub(super) fn join(
    scenario: &Scenario,
    setup: &Setup,
    memory: f64,
    own: Option<Vec<Ready>>,
) -> Outcome<Vec<Ready>> {
    let processes = &setup.processes;
    if processes.count == 1 {
        return Ok(own.unwrap_or_default());
    }
    let inputs_of =
        own.iter().flatten().enumerate().map(|(i, step)| (i.to_string(), encode_inputs(step).into()));
    let inputs_of = from_root(processes, &inputs_of.collect());
    let of_step = |i: usize, _: &str| inputs_of.get(&i.to_string()).map(decode_inputs).unwrap_or_default();
    let steps = agree(processes, own.map_or_else(|| prepare(scenario, setup, memory, of_step), Ok))?;

    compare(processes, &options(setup, &steps))?;
    // Ranks that have opened the very same files need not read them through.
    let files = files(&steps, processes);
    if processes.any(from_root(processes, &files) != files) {
        let sums = steps.iter().map(|step| Ok(i64::from(checksum_of_inputs(&step.context)?)));
        let sums: Vec<i64> = agree(processes, sums.collect())?;
        let name = |i: usize| {
            format!(
                "the checksum of the files of ‹initial›, ‹protocol› and the coefficients{}",
                place(i, &steps)
            )
        };
        compare(processes, &sums.into_iter().enumerate().map(|(i, sum)| (name(i), sum.into())).collect())?;
    }
    Ok(steps)
}

fn from_root(processes: &Processes, own: &Table) -> Table {
    processes.broadcast_text(own.to_string()).parse().expect("the root's own TOML")
}

fn encode_inputs(step: &Ready) -> Table {
    let mut table = Table::from_iter([
        ("draw".to_owned(), step.context.draw.to_string().into()),
        ("findings".to_owned(), step.context.findings.clone().into()),
    ]);
    table.extend(step.context.earlier.clone().map(|earlier| ("earlier".to_owned(), earlier.into())));
    table
}

fn decode_inputs(step: &Value) -> StepInputs {
    let table = |key: &str| step.get(key).and_then(Value::as_table).cloned();
    let draw = step.get("draw").and_then(Value::as_str).and_then(|draw| draw.parse().ok());
    StepInputs {
        draw: draw.unwrap_or(0),
        earlier: table("earlier"),
        findings: table("findings").unwrap_or_default(),
    }
}

/// Names a step, if there are several.
fn place(i: usize, steps: &[Ready]) -> String {
    if steps.len() > 1 { format!(" of step {}", i + 1) } else { String::new() }
}

/// All that decides the results and where they go, under names for a message.
fn options(setup: &Setup, steps: &[Ready]) -> Table {
    let mut options = Table::from_iter([("the number of steps".to_owned(), (steps.len() as i64).into())]);
    for (i, step) in steps.iter().enumerate() {
        for (key, value) in record::resolved(step).into_iter().filter(|(key, _)| key != "inputs") {
            let name = if ["command", "out"].contains(&key.as_str()) {
                format!("`{key}`")
            } else {
                format!("‹{key}›")
            };
            options.insert(name + &place(i, steps), value);
        }
    }
    let out = setup.out.as_ref().map(|out| std::path::absolute(out).unwrap_or(out.clone()));
    options.extend(
        out.map(|out| ("‹out›".to_owned(), out.components().as_path().to_string_lossy().as_ref().into())),
    );
    options.extend(
        [("‹force›", setup.force), ("‹resume›", setup.resume)].map(|(key, on)| (key.to_owned(), on.into())),
    );
    options
}

/// What identifies each input file: its path, inode, size and modification time. A pipe differs on each rank.
fn files(steps: &[Ready], processes: &Processes) -> Table {
    let identity = |path: &Path| {
        let file = path.metadata().ok().filter(std::fs::Metadata::is_file)?;
        #[cfg(unix)]
        let node = std::os::unix::fs::MetadataExt::ino(&file);
        #[cfg(not(unix))]
        let node = 0;
        Some(format!("{:?} {node} {} {:?}", path.canonicalize().ok()?, file.len(), file.modified().ok()?))
    };
    let sources = steps.iter().flat_map(|step| &step.context.sources).enumerate();
    sources
        .map(|(i, path)| (i.to_string(), identity(path).unwrap_or(processes.rank.to_string()).into()))
        .collect()
}

/// Refuses values that differ from the root's.
fn compare(processes: &Processes, own: &Table) -> Outcome {
    let root = from_root(processes, own);
    let text = |table: &Table, key: &str| {
        let text = table.get(key).map_or("not set".to_owned(), Value::to_string);
        text.chars().take(200).collect::<String>()
    };
    let difference = root.keys().chain(own.keys()).find(|&key| root.get(key) != own.get(key)).map(|key| {
        format!("{key} is {} on rank 0, and {} on rank {}", text(&root, key), text(own, key), processes.rank)
    });
    processes.first_message(difference).map_or(Ok(()), |difference| {
        Err(Failure::Input(format!(
            "{difference}. All ranks work on one run, so their options and input files must not differ; for independent copies, add ‹no-mpi› and give each its own ‹out›"
        )))
    })
}
