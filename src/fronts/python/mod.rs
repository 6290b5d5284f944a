//! The module `glauber_tdgl._core`. The package in `python/` turns keywords into the words of a
//! command line, and what comes back into DataFrames.

mod attend;
mod exit;
mod keywords;
mod notebook;
mod observer;
mod request;
mod results;
mod simulation;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use attend::{StopPolicy, attend};
use exit::{Call, detached};
use keywords::{Described, describe, raise, with_keywords};
use notebook::{Notebook, Report};
use observer::Queue;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use request::Request;

use super::cli::signals;
use crate::library::base::processes::Processes;
use crate::program::input;
use crate::program::output::Results;
use crate::program::output::spelling::marked;
use crate::program::session::{self, Scenario, Setup};
use crate::program::studies::{Given, evolve};

/// An option: its keyword, its help, and the name of its value unless it is a flag.
type Keyword = (String, String, Option<String>);

/// The commands that compute something, each with what it is for and its options.
#[pyfunction]
fn commands() -> Vec<(String, String, Vec<Keyword>)> {
    let text = |styled: Option<&clap::builder::StyledStr>| {
        styled.map(|text| with_keywords(&marked(&text.to_string()))).unwrap_or_default()
    };
    let keyword = |arg: &clap::Arg| {
        let choices: Vec<String> =
            arg.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        let name = arg.get_value_names().and_then(<[_]>::first).map(ToString::to_string).unwrap_or_default();
        let value = arg
            .get_action()
            .takes_values()
            .then(|| if choices.is_empty() { name } else { choices.join("|") });
        Some((keywords::keyword(arg.get_long()?), text(arg.get_help()), value))
    };
    let entry = |command: &clap::Command| {
        (
            command.get_name().to_owned(),
            text(command.get_about()),
            command.get_arguments().filter_map(keyword).collect(),
        )
    };
    session::parser().get_subcommands().map(entry).collect()
}

/// Runs one command, or the scenario in a file, with the flags `force` and `resume`.
/// `tick(done, warnings)` is called while it works, and returns whether it should stop.
/// `observe(field, time)` returns an array for each name of the option `observe`.
#[pyfunction]
fn call<'py>(
    py: Python<'py>,
    work: Work,
    out: Option<PathBuf>,
    flags: (bool, bool),
    threads: Option<usize>,
    tick: Bound<'py, PyAny>,
    observe: Bound<'py, PyAny>,
) -> PyResult<Reports<'py>> {
    let _call = Call::enter(py)?;
    let notebook = Arc::new(Notebook::default());
    let queue = Arc::new(Queue::new(notebook.clone()));
    let scenario = match work {
        Work::Command(request) => request.parse().map(|(command, given, notes)| {
            let given = Given { observer: Some(queue.clone()), ..given };
            Scenario { notes, ..Scenario::of(command, given) }
        }),
        Work::Scenario(path) => Scenario::read(&path),
    };
    let scenario = scenario.map_err(raise)?;
    let folders: Vec<String> = scenario.steps.iter().map(|step| step.folder.clone()).collect();
    let console = Arc::new(notebook::Front(notebook.clone()));
    let stop_policy = if out.is_some() { StopPolicy::UntilRepeated } else { StopPolicy::Brief };
    let setup = Setup { out, force: flags.0, resume: flags.1, processes: Processes::default(), console };
    let report = || tick.call1(notebook.news())?.is_truthy();
    let look = || queue.answer(&observe).and_then(|()| report());
    let pool = session::pool(threads).map_err(raise)?;
    let outcome =
        attend(py, &pool, &notebook.stop, stop_policy, look, move || session::run(&scenario, setup))?;
    report()?;
    let failure = outcome.as_ref().err().map(describe);
    Ok((folders, notebook.reports(py)?, failure))
}

/// The subfolder of each step, a report of each that has run, and any failure.
type Reports<'py> = (Vec<String>, Vec<Report<'py>>, Option<Described>);

#[derive(FromPyObject)]
enum Work<'py> {
    Command(Request<'py>),
    Scenario(PathBuf),
}

/// The results of the step that has written a folder, if it is one of the program's.
#[pyfunction]
fn stored(py: Python<'_>, folder: PathBuf) -> PyResult<Option<Bound<'_, PyDict>>> {
    let found = detached(py, || Results::read(&folder))?.map_err(raise)?;
    found.map(|found| results::convert(py, found)).transpose()
}

#[pyfunction]
fn output_times(folder: PathBuf) -> Vec<f64> {
    input::recorded::options_of(&folder)
        .and_then(|options| evolve::output_times(&options))
        .unwrap_or_default()
}

/// The order that the axes of a labelled array, with their names and sizes, have in a box.
#[pyfunction]
fn order_of_axes(axes: Vec<(String, usize)>, option: &str) -> PyResult<Vec<usize>> {
    input::order_of_axes(&axes).map_err(|failure| raise(failure.about(option)))
}

/// The signals that ask for a stop, each with whether the process has a handler for it.
#[pyfunction]
fn stop_signals() -> Vec<(i32, bool)> {
    signals::STOPS.iter().map(|&signal| (signal, signals::is_caught(signal))).collect()
}

/// The `tdgl` program. Returns its exit status.
#[pyfunction]
fn program(py: Python<'_>, arguments: &Bound<'_, PyList>) -> PyResult<u8> {
    let arguments: Vec<OsString> = arguments.extract()?;
    detached(py, || super::cli::run(arguments.into_iter()))
}

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<keywords::Failure>())?;
    module.add_function(wrap_pyfunction!(commands, module)?)?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(stored, module)?)?;
    module.add_function(wrap_pyfunction!(order_of_axes, module)?)?;
    module.add_function(wrap_pyfunction!(stop_signals, module)?)?;
    module.add_function(wrap_pyfunction!(output_times, module)?)?;
    module.add_function(wrap_pyfunction!(exit::stop_calls, module)?)?;
    module.add_function(wrap_pyfunction!(program, module)?)?;
    module.add_class::<notebook::Figures>()?;
    module.add_class::<simulation::Stepper>()
}
