//! The `tdgl` program.

mod examples;
#[cfg(feature = "mpi")]
mod mpi;
mod progress;
mod signals;
mod terminal;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::failure::{Outcome, agree};
use crate::input;
use crate::processes::Processes;
use crate::session::{self, Scenario, Setup, lenient};
use crate::studies::{Command, Given};
use terminal::{Format, Terminal};

/// The variables in which launchers give the number of processes, and each one's rank.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// The continuum kinetics of the Ising model: from Glauber's flip rate to correlation profiles and
/// the time-dependent Ginzburg-Landau equation.
#[derive(Debug, Parser)]
#[command(name = "tdgl", version, arg_required_else_help = true, max_term_width = 110)]
#[command(after_help = "A LIST is 1,10,100 or lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT.\n\n\
                        Example:\n  tdgl example square > square.toml && tdgl run square.toml")]
struct Cli {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    global: Global,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Output")]
struct Global {
    /// Also write tables, fields, plots, report.html and run.toml to this folder
    #[arg(short, long, global = true, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace another run's results in the folder; files from elsewhere are kept
    #[arg(long, global = true)]
    force: bool,
    /// How the table is printed [default: table on a terminal, csv otherwise]
    #[arg(long, global = true, ignore_case = true)]
    format: Option<Format>,
    /// The number of threads, which never changes a result [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = input::count, allow_negative_numbers = true)]
    threads: Option<usize>,
}

#[derive(Debug, Subcommand)]
enum Action {
    #[command(flatten)]
    Study(Box<Command>),
    /// Run the steps of a scenario, into --out or else out/ and the file's name
    #[command(after_help = "Example:\n  tdgl run square.toml --out results")]
    Run {
        /// A TOML file, such as `tdgl example` prints
        scenario: PathBuf,
        /// Skip the steps that have finished, and go on from the checkpoints of the others
        #[arg(long)]
        resume: bool,
    },
    /// Print a built-in scenario, or list them
    #[command(after_help = "Example:\n  tdgl example square > square.toml")]
    Example {
        /// chain, square, cubic, paper, quench, compare, critical or ageing
        name: Option<String>,
    },
    /// Print completions for a shell
    #[command(after_help = "Example:\n  tdgl completions bash > tdgl.bash")]
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

/// Runs the program on the process's arguments.
pub fn main() -> ExitCode {
    ExitCode::from(run(std::env::args_os()))
}

/// The number of processes and this one's rank, if a launcher has started it.
fn launched() -> Option<[usize; 2]> {
    let number = |name: &str| std::env::var(name).ok()?.parse().ok();
    LAUNCHERS.iter().find_map(|[count, rank]| Some([number(count)?, number(rank)?]))
}

/// Runs the program, and returns its exit status.
pub(crate) fn run(arguments: impl Iterator<Item = OsString>) -> u8 {
    #[cfg(feature = "mpi")]
    if launched().is_some() || std::env::var_os("PMIX_RANK").is_some() {
        return mpi::launch(|processes| run_as(arguments, processes));
    }
    if let Some([count @ (2..), 0]) = launched() {
        terminal::tell(&format!(
            "warning: this tdgl was built without MPI, so it runs as {count} separate copies; install it with `--features mpi`"
        ));
    }
    run_as(arguments, &Processes::default())
}

/// All processes come to the same status, and the root alone says why.
fn run_as(arguments: impl Iterator<Item = OsString>, processes: &Processes) -> u8 {
    let parsed = lenient(Cli::command())
        .try_get_matches_from(arguments)
        .and_then(|matches| Cli::from_arg_matches(&matches));
    match parsed.map(|cli| execute(cli, processes)) {
        Ok(Ok(())) => 0,
        Ok(Err(failure)) => {
            if processes.is_root() {
                terminal::tell(&format!("error: {failure}"));
            }
            failure.status()
        }
        Err(usage) => {
            let _ = processes.is_root().then(|| usage.print());
            usage.exit_code() as u8
        }
    }
}

fn execute(Cli { action, mut global }: Cli, processes: &Processes) -> Outcome {
    let (scenario, resume) = match action {
        Action::Example { .. } | Action::Completions { .. } if !processes.is_root() => return Ok(()),
        Action::Example { name } => return examples::print(name.as_deref()),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tdgl", &mut script);
            return terminal::print(|out| out.write_all(&script));
        }
        Action::Run { scenario, resume } => {
            global.out.get_or_insert_with(|| Scenario::default_folder(&scenario));
            (agree(processes, Scenario::read(&scenario))?, resume)
        }
        Action::Study(command) => {
            global.format.get_or_insert_with(Format::of_standard_output);
            (Scenario::of(*command, Given::default()), false)
        }
    };
    let Global { out, force, format, threads } = global;
    let pool = agree(processes, session::pool(threads.or_else(|| share_of_cores(processes))))?;
    let console = Arc::new(Terminal::new(format, processes.is_root()));
    pool.install(|| {
        session::run(&scenario, Setup { out, force, resume, processes: processes.clone(), console })
    })
}

/// The threads of a process that shares its node. A launcher may have bound it to some cores already.
fn share_of_cores(processes: &Processes) -> Option<usize> {
    let own = std::thread::available_parallelism().ok().filter(|_| processes.on_node > 1)?.get();
    let cpus = sysinfo::RefreshKind::nothing().with_cpu(sysinfo::CpuRefreshKind::nothing());
    Some((sysinfo::System::new_with_specifics(cpus).cpus().len() / processes.on_node).clamp(1, own))
}

#[cfg(test)]
mod tests;
