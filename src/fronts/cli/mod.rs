//! The `tdgl` program.

#[cfg(feature = "mpi")]
mod cores;
mod examples;
mod launcher;
#[cfg(feature = "mpi")]
mod mpi;
mod progress;
pub(super) mod signals;
mod streams;
mod terminal;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use launcher::Launch;
use terminal::{Format, Terminal};

use crate::library::base::processes::Processes;
use crate::program::failure::{Failure, Outcome, agree};
use crate::program::input;
use crate::program::output::spelling::with_flags;
use crate::program::session::{self, Scenario, Setup, lenient};
use crate::program::studies::{Command, Formats, Given, PlotOption, evolve};

/// Phase-ordering kinetics: from Glauber's flip rate for the Ising model to the time-dependent
/// Ginzburg-Landau equation (model A) and the Cahn-Hilliard equation (model B).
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
    /// Run alone, also as one of the processes of mpirun or srun
    #[arg(long, global = true)]
    no_mpi: bool,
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
        /// Skip the steps that have finished, and resume the others from their checkpoints
        #[arg(long)]
        resume: bool,
        #[command(flatten)]
        figures: PlotOption,
        /// Also write the fields of each evolve step for ParaView
        #[arg(long, help_heading = "Output")]
        vtk: bool,
    },
    /// Print a built-in scenario, or list them
    #[command(after_help = "Example:\n  tdgl example square > square.toml")]
    Example {
        /// One of those that `tdgl example` lists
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

/// Runs the program, and returns its exit status.
pub(crate) fn run(arguments: impl Iterator<Item = OsString>) -> u8 {
    let arguments: Vec<OsString> = arguments.collect();
    let independent = arguments.iter().any(|word| word == "--no-mpi");
    let launch = Launch::detect().filter(|launch| !independent && !launch.is_single());
    let parsed = lenient(Cli::command())
        .mut_subcommand("evolve", |command| command.before_help(with_flags(evolve::EQUATIONS)))
        .try_get_matches_from(arguments)
        .and_then(|matches| Cli::from_arg_matches(&matches));
    // A usage error may occur on one process only, and the others must learn of it.
    let only_prints = match &parsed {
        Ok(cli) => matches!(cli.action, Action::Example { .. } | Action::Completions { .. }),
        Err(usage) => !usage.use_stderr(),
    };
    match launch {
        Some(Launch { rank: 1.., .. }) if only_prints => return 0,
        #[cfg(feature = "mpi")]
        Some(launch) if !only_prints => {
            return mpi::join(launch, |processes, threads| run_as(parsed, processes, threads));
        }
        #[cfg(not(feature = "mpi"))]
        Some(launch) if !only_prints => {
            launch.warn_of_copies("this tdgl was built without MPI; install it with `--features mpi`");
        }
        _ => {}
    }
    run_as(parsed, &Processes::default(), None)
}

/// All processes return the same exit status, and only the root prints the error. `share` is this process's
/// share of the node's cores.
fn run_as(parsed: Result<Cli, clap::Error>, processes: &Processes, share: Option<usize>) -> u8 {
    let mistake = parsed.as_ref().map(drop).map_err(|usage| {
        Failure::Input(usage.to_string().trim_start_matches("error: ").trim_end().to_owned())
    });
    let outcome = match (agree(processes, mistake), parsed) {
        (_, Err(usage)) if processes.is_root() => {
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
        (Ok(()), Ok(cli)) => execute(cli, processes, share),
        (agreed, _) => agreed,
    };
    let Err(failure) = outcome else { return 0 };
    if processes.is_root() {
        streams::tell(&format!("error: {failure}"));
    }
    failure.status()
}

fn execute(Cli { action, mut global }: Cli, processes: &Processes, share: Option<usize>) -> Outcome {
    let (scenario, resume) = match action {
        Action::Example { name } => return examples::print(name.as_deref()),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tdgl", &mut script);
            return streams::print(|out| out.write_all(&script));
        }
        Action::Run { scenario, resume, figures: PlotOption { plots }, vtk } => {
            global.out.get_or_insert_with(|| Scenario::default_folder(&scenario));
            (
                Scenario::read(&scenario).map(|read| Scenario { formats: Formats { plots, vtk }, ..read }),
                resume,
            )
        }
        Action::Study(command) => {
            global.format.get_or_insert_with(Format::of_standard_output);
            (Ok(Scenario::of(*command, Given::default())), false)
        }
    };
    let scenario = agree(processes, scenario)?;
    let Global { out, force, format, threads, no_mpi: _ } = global;
    let out = out.as_deref().map(input::with_home);
    let pool = agree(processes, session::pool(threads.or(share)))?;
    let console = Arc::new(Terminal::new(format, processes.is_root()));
    pool.install(|| {
        session::run(&scenario, Setup { out, force, resume, processes: processes.clone(), console })
    })
}

#[cfg(test)]
mod tests;
