//! The module `glauber_tdgl._core`. The package in `python/` turns keywords into the words of a
//! command line, and what comes back into DataFrames.

mod attend;
mod notebook;
mod request;
mod simulation;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};

use crate::input;
use crate::output::spelling::with_flags;
use crate::processes::Processes;
use crate::session::{self, Scenario, Setup};
use crate::studies::evolve;
use notebook::Notebook;
use request::{Request, raise};

/// An option: its long name, its help, and the name of its value unless it is a flag.
type Keyword = (String, String, Option<String>);

/// The commands that compute something, each with what it is for and its options.
#[pyfunction]
fn commands() -> Vec<(String, String, Vec<Keyword>)> {
    let text =
        |styled: Option<&clap::builder::StyledStr>| styled.map(ToString::to_string).unwrap_or_default();
    let keyword = |arg: &clap::Arg| {
        let choices: Vec<String> =
            arg.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        let name = arg.get_value_names().and_then(<[_]>::first).map(ToString::to_string).unwrap_or_default();
        let value = arg
            .get_action()
            .takes_values()
            .then(|| if choices.is_empty() { name } else { choices.join("|") });
        Some((arg.get_long()?.to_owned(), text(arg.get_help()), value))
    };
    let describe = |command: &clap::Command| {
        (
            command.get_name().to_owned(),
            text(command.get_about()),
            command.get_arguments().filter_map(keyword).collect(),
        )
    };
    session::parser().get_subcommands().map(describe).collect()
}

/// Runs one command, or the scenario in a file, with the flags `force` and `resume`.
/// `tick(done, warnings)` is called while it works.
#[pyfunction]
fn call<'py>(
    py: Python<'py>,
    work: Work,
    out: Option<PathBuf>,
    flags: (bool, bool),
    threads: Option<usize>,
    tick: Bound<'py, PyAny>,
) -> PyResult<Reports<'py>> {
    let scenario = match work {
        Work::Command(request) => {
            request.parse().map(|(command, given, notes)| Scenario { notes, ..Scenario::of(command, given) })
        }
        Work::Scenario(path) => Scenario::read(&path),
    };
    let scenario = scenario.map_err(raise)?;
    let notebook = Arc::new(Notebook::default());
    let folders: Vec<String> = scenario.steps.iter().map(|step| step.folder.clone()).collect();
    let console = Arc::new(notebook::Front(notebook.clone()));
    let setup = Setup { out, force: flags.0, resume: flags.1, processes: Processes::default(), console };
    let look = || tick.call1(notebook.news()).map(drop);
    let pool = session::pool(threads).map_err(raise)?;
    let outcome = attend::attend(py, &pool, &notebook.stop, look, move || session::run(&scenario, setup))?;
    look()?;
    let failure = outcome.err().map(|failure| (failure.status(), with_flags(&failure.to_string())));
    Ok((folders, notebook.reports(py)?, failure))
}

/// The subfolder of each step, a report of each that has run, and the status and message of a failure.
type Reports<'py> = (Vec<String>, Vec<Bound<'py, PyDict>>, Option<(u8, String)>);

#[derive(FromPyObject)]
enum Work<'py> {
    Command(Request<'py>),
    Scenario(PathBuf),
}

/// The options of the step that has written a folder, if it is one of the program's.
#[pyfunction]
fn recorded(py: Python<'_>, folder: PathBuf) -> PyResult<Option<Bound<'_, PyDict>>> {
    input::recorded::options_of(&folder).map(|options| dictionary(py, &options)).transpose()
}

#[pyfunction]
fn output_times(folder: PathBuf) -> Vec<f64> {
    input::recorded::options_of(&folder)
        .and_then(|options| evolve::output_times(&options))
        .unwrap_or_default()
}

fn dictionary<'py>(py: Python<'py>, options: &toml::Table) -> PyResult<Bound<'py, PyDict>> {
    let dictionary = PyDict::new(py);
    for (key, value) in options {
        let key = key.replace('-', "_");
        match input::recorded::plain(value) {
            toml::Value::Integer(whole) => dictionary.set_item(key, whole),
            toml::Value::Float(real) => dictionary.set_item(key, real),
            toml::Value::Boolean(flag) => dictionary.set_item(key, flag),
            // Only a seed is too large for TOML's integers.
            other => match (other.as_str().unwrap_or_default(), key.as_str()) {
                (text, "seed") => dictionary.set_item(key, input::seed(text).ok()),
                (text, _) => dictionary.set_item(key, text),
            },
        }?;
    }
    Ok(dictionary)
}

/// The `tdgl` program. Returns its exit status.
#[pyfunction]
fn program(py: Python<'_>, arguments: &Bound<'_, PyList>) -> PyResult<u8> {
    let arguments: Vec<OsString> = arguments.extract()?;
    Ok(py.detach(|| super::cli::run(arguments.into_iter())))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<request::Failure>())?;
    module.add_function(wrap_pyfunction!(commands, module)?)?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(recorded, module)?)?;
    module.add_function(wrap_pyfunction!(output_times, module)?)?;
    module.add_function(wrap_pyfunction!(program, module)?)?;
    module.add_class::<notebook::Figures>()?;
    module.add_class::<simulation::Stepper>()
}
