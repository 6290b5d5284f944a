//! The `tdgl` program.

mod examples;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::failure::{Failure, Outcome, refuse};
use crate::input;
use crate::output::{self, Format};
use crate::session::{self, Destination, Scenario, lenient};
use crate::studies::Command;

const MAX_THREADS: usize = 1024;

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
        /// Go on from the checkpoints in the folder
        #[arg(long)]
        resume: bool,
    },
    /// Print a built-in scenario, or list them
    #[command(after_help = "Example:\n  tdgl example square > square.toml")]
    Example {
        /// chain, square, cubic, paper, quench or compare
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
    let matches = lenient(Cli::command()).get_matches();
    match execute(Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            output::tell(&format!("error: {failure}"));
            ExitCode::from(if matches!(failure, Failure::Input(_)) { 2 } else { 1 })
        }
    }
}

fn execute(Cli { action, mut global }: Cli) -> Outcome {
    let (scenario, resume) = match action {
        Action::Example { name } => return examples::print(name.as_deref()),
        Action::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "tdgl", &mut script);
            return output::print(|out| out.write_all(&script));
        }
        Action::Run { scenario, resume } => {
            // The stem of `...toml` is `..`, which must not lead out of out/.
            let stem =
                scenario.file_stem().filter(|stem| !stem.to_string_lossy().trim_matches('.').is_empty());
            global.out.get_or_insert_with(|| Path::new("out").join(stem.unwrap_or("scenario".as_ref())));
            (Scenario::read(&scenario)?, resume)
        }
        Action::Study(command) => {
            global.format.get_or_insert_with(Format::of_standard_output);
            (Scenario::of(*command), false)
        }
    };
    if let Some(threads) = global.threads.filter(|&threads| threads > MAX_THREADS) {
        refuse!("--threads {threads} is more than the {MAX_THREADS} allowed");
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(global.threads.unwrap_or(0)).build();
    let pool =
        pool.map_err(|cause| Failure::Run(format!("cannot start the threads: {cause}; lower --threads")))?;
    let Global { out, force, format, .. } = global;
    pool.install(|| session::run(scenario, &Destination { out, force, format }, resume))
}

#[cfg(test)]
mod tests;
