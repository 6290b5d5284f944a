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

use std::any::TypeId;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use attend::{StopPolicy, attend};
use clap::ValueEnum;
use exit::{Call, detached};
use keywords::{Described, describe, raise, with_keywords};
use notebook::{Notebook, Report};
use observer::Queue;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use request::Request;

use super::cli::signals;
use crate::library::base::processes::Processes;
use crate::program::failure::{Failure, Outcome};
use crate::program::input;
use crate::program::output::Results;
use crate::program::output::spelling::marked;
use crate::program::session::{self, Scenario, Setup};
use crate::program::studies::{Formats, Given, PlotFormat, evolve};

/// An option: its keyword, its help, the kind of its value, and the choices for that.
type Keyword = (String, String, &'static str, Vec<String>);

fn kind_of(arg: &clap::Arg) -> &'static str {
    let parsed = arg.get_value_parser().type_id();
    match arg.get_action().takes_values() {
        false => "flag",
        true if parsed == TypeId::of::<f64>() => "float",
        true if parsed == TypeId::of::<usize>() || parsed == TypeId::of::<u64>() => "int",
        true => "other",
    }
}

/// The commands that compute something, each with what it is for and its options.
#[pyfunction]
fn commands() -> Vec<(String, String, Vec<Keyword>)> {
    let text = |styled: Option<&clap::builder::StyledStr>| {
        styled.map(|text| with_keywords(&marked(&text.to_string()))).unwrap_or_default()
    };
    let keyword = |arg: &clap::Arg| {
        let choices = arg.get_possible_values().iter().map(|value| value.get_name().to_owned()).collect();
        Some((keywords::keyword(arg.get_long()?), text(arg.get_help()), kind_of(arg), choices))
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

/// Runs one command, or the scenario in a file, with the flags `force` and `resume`. A scenario comes with
/// the `plots` and the `vtk` for all its steps.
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
        Work::Scenario(path, plots, vtk) => plot_format(plots)
            .and_then(|plots| Ok(Scenario { formats: Formats { plots, vtk }, ..Scenario::read(&path)? })),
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
    Scenario(PathBuf, Option<String>, bool),
}

fn plot_format(text: Option<String>) -> Outcome<Option<PlotFormat>> {
    let parse = |text: String| {
        let choices = PlotFormat::value_variants().iter().filter_map(ValueEnum::to_possible_value);
        let choices: Vec<String> = choices.map(|choice| choice.get_name().to_owned()).collect();
        let invalid =
            format!("invalid ‹plots› {}: choose one of {}", input::quoted(&text), choices.join(", "));
        PlotFormat::from_str(&text, true).map_err(|_| Failure::Input(invalid).about("plots"))
    };
    text.map(parse).transpose()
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
    module.add("EQUATIONS", with_keywords(evolve::EQUATIONS))?;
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
