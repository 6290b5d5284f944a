//! A field that Python steps.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Instant;

use ndarray::ArrayD;
use numpy::IntoPyArray;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};
use rayon::ThreadPool;

use super::attend::{StopPolicy, TICK, attend};
use super::exit::{check_interrupts, detached};
use super::keywords::{raise, with_keywords};
use super::notebook::Array;
use super::request::{Columns, Labelled, Request};
use crate::library::base::checkpoint::{CheckpointStream, FORMAT};
use crate::library::base::random::RandomKey;
use crate::library::grid::{Initial, MIN_TASK, Simulation, Stored};
use crate::program::failure::{Failure, Outcome};
use crate::program::input::{Content, Expected};
use crate::program::session;
use crate::program::studies::evolve::{Setup, round_off};
use crate::program::studies::{Cell, Command, Context, Input};

#[pyclass]
pub(super) struct Stepper {
    run: Arc<Mutex<Simulation>>,
    options: toml::Table,
    protocol: Option<Columns>,
    /// The fields of its coefficients and shapes, by their names in a request.
    fields: Vec<(String, Stored)>,
    /// Its initial field is the one that the run was last given.
    setup: Setup,
    /// The time and the steps by then.
    given_at: (f64, u64),
    warnings: Vec<String>,
    /// Whether each kind of warning of round-off has been given. The last two are about one initial field.
    warned: [bool; 3],
    threads: Option<usize>,
    /// The process that made the pool. A small box needs none, and is spared waking it.
    pool: Option<(u32, ThreadPool)>,
}

/// What a copy needs in addition to its options and inputs: the time and step count at which its field was
/// set, the warnings already given, the checkpoint format, and the state in that format.
type Saved<B> = ((f64, u64), [bool; 3], u64, B);

type Inputs<'py> = (Option<Array<'py>>, Option<Columns>, BTreeMap<String, Array<'py>>);

fn busy<T>(_: TryLockError<T>) -> PyErr {
    PyRuntimeError::new_err("this simulation is still at work on another thread")
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(py: Python<'_>, request: Request, sample: u64, threads: Option<usize>) -> PyResult<Self> {
        let (Command::Evolve(mut options), given, warnings) = request.parse().map_err(raise)? else {
            return Err(raise(Failure::Input("only evolve has a field to step".to_owned())));
        };
        let pool = session::pool(threads).map_err(raise)?;
        let mut context =
            Context { given, warnings, draw: session::draw().map_err(raise)?, ..Context::default() };
        let mut start = || -> Outcome<(Simulation, Setup)> {
            let setup = options.own.set_up(&mut options.model, true, &mut context)?;
            let key = RandomKey { seed: setup.seed.unwrap_or(0), sample };
            Ok((Simulation::start(setup.solver.clone(), key, &setup.initial)?, setup))
        };
        let (run, setup) = detached(py, || pool.install(&mut start))?.map_err(raise)?;
        if setup.seed.is_none() && sample > 0 {
            context.warnings.push("sample has no effect, since nothing in this run is random".to_owned());
        }
        let pool = (run.grid().sites() > MIN_TASK).then(|| (std::process::id(), pool));
        let options = options.resolved().into_iter().flatten().collect();
        let protocol = context.inputs.iter().find_map(|input| {
            let Input::Table(table) = input else { return None };
            let rows = table.rows().map(|row| row.iter().map(Cell::to_string).collect());
            Some((table.columns.clone(), rows.collect()))
        });
        let fields = context.inputs.iter().filter_map(|input| match input {
            Input::Field(copy, field) if copy != "initial" => {
                Some((copy.trim_start_matches("coefficient_").to_owned(), field.clone()))
            }
            _ => None,
        });
        Ok(Self {
            fields: fields.collect(),
            given_at: (run.time(), 0),
            setup,
            protocol,
            run: Arc::new(Mutex::new(run)),
            options,
            warnings: context.warnings,
            warned: [false; 3],
            threads,
            pool,
        })
    }

    fn options<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        super::results::options(py, &self.options)
    }

    /// The warnings that have not been asked for yet.
    fn warnings(&mut self) -> Vec<String> {
        self.warnings.drain(..).map(|line| with_keywords(&line)).collect()
    }

    fn time(&self) -> PyResult<f64> {
        Ok(self.run.try_lock().map_err(busy)?.time())
    }

    /// Returns whether there are new warnings.
    fn advance_to(&mut self, py: Python<'_>, time: f64) -> PyResult<bool> {
        if self.time()? == time {
            return Ok(false);
        }
        let run = self.run.clone();
        let outcome = match self.pool()? {
            Some(pool) => {
                let stop = Arc::new(AtomicBool::new(false));
                let seen = stop.clone();
                let work = move || {
                    run.lock()
                        .map(|mut run| run.advance_watched(time, &mut |_| !seen.load(Ordering::Relaxed)))
                        .ok()
                };
                attend(py, pool, &stop, StopPolicy::Brief, || Ok(false), work)?
                    .ok_or_else(|| busy(TryLockError::<()>::WouldBlock))?
            }
            None => {
                let run = &mut *run.try_lock().map_err(busy)?;
                let mut looked = Instant::now();
                let mut signal = Ok(());
                let mut watch = |_| {
                    if signal.is_ok() && looked.elapsed() > TICK {
                        signal = Python::attach(check_interrupts);
                        looked = Instant::now();
                    }
                    signal.is_ok()
                };
                let outcome = detached(py, || run.advance_watched(time, &mut watch))?;
                signal.map(|()| outcome)?
            }
        };
        let run = self.run.try_lock().map_err(busy)?;
        let found = [
            run.round_off_limited_since().map(|since| round_off::limits_accuracy(run.plan(), since)),
            round_off::foreseen(run.plan(), run.time()),
            run.has_lost_symmetry().then(|| round_off::lost_symmetry(run.plan(), run.time())),
        ];
        for (warning, warned) in found.into_iter().zip(&mut self.warned) {
            self.warnings.extend(warning.filter(|_| !std::mem::replace(warned, true)));
        }
        outcome.map_err(raise)?;
        Ok(!self.warnings.is_empty())
    }

    /// A copy of the field.
    fn field<'py>(&mut self, py: Python<'py>) -> PyResult<Array<'py>> {
        Ok(self.with_run(py, |run| run.field().to_owned())?.into_pyarray(py))
    }

    fn set_field(&mut self, py: Python<'_>, field: Labelled<'_>) -> PyResult<()> {
        let grid = self.run.try_lock().map_err(busy)?.grid().clone();
        let content = Content::Components(self.setup.solver.system().components);
        let expected = Expected {
            shape: Some(grid.shape()),
            spacing: Some(grid.spacing()),
            content,
            ..Expected::default()
        };
        let parent = field.parent();
        let field = field.copy().and_then(|field| field.read(expected));
        let field = field.map_err(|failure| raise(failure.about("field")))?;
        let initial = Initial::Stored(field.stored);
        let set = |run: &mut Simulation| run.set_field(&initial).map(|()| (run.time(), run.steps()));
        let since = self.with_run(py, set)?.map_err(raise)?;
        (self.setup.initial, self.given_at) = (initial, since);
        // Once the run has stepped, a new field restarts neither the noise nor the protocol.
        let parent = parent.filter(|_| since.0 == self.setup.solver.start_time());
        self.warnings.extend(parent.iter().flat_map(|parent| parent.warnings(&self.setup)));
        self.warned[1..].fill(false);
        self.warnings.extend(field.warnings);
        Ok(())
    }

    /// The initial field, the protocol and the other fields that it was given, unless its options say all.
    fn inputs<'py>(&self, py: Python<'py>) -> PyResult<Inputs<'py>> {
        let array = |stored: &Stored| -> PyResult<Array<'py>> {
            let mut field = ArrayD::zeros(&stored.shape[..]);
            stored.values.read(0, field.as_slice_mut().expect("C order")).map_err(raise)?;
            Ok(field.into_pyarray(py))
        };
        let initial =
            if let Initial::Stored(stored) = &self.setup.initial { Some(array(stored)?) } else { None };
        let others = self.fields.iter().map(|(name, stored)| Ok((name.clone(), array(stored)?)));
        Ok((initial, self.protocol.clone(), others.collect::<PyResult<_>>()?))
    }

    fn save<'py>(&mut self, py: Python<'py>) -> PyResult<Saved<Bound<'py, PyBytes>>> {
        let mut state = Vec::new();
        self.with_run(py, |run| run.transfer_state(&mut CheckpointStream::writing(&mut state)))?;
        Ok((self.given_at, self.warned, FORMAT, PyBytes::new(py, &state)))
    }

    /// Takes up what another has saved. This one has just been made from its options and inputs.
    fn restore(&mut self, py: Python<'_>, saved: Saved<Bound<'_, PyBytes>>) -> PyResult<()> {
        let (since, warned, format, state) = saved;
        if format > FORMAT {
            return Err(raise(Failure::Input(
                "a later version of this package saved the simulation".to_owned(),
            )));
        }
        let (field, mut state) = (self.setup.initial.clone(), std::io::Cursor::new(state.as_bytes()));
        let restore = |run: &mut Simulation| -> Outcome {
            let mut stream = CheckpointStream::reading(&mut state, format);
            run.restore(&field, since, &mut stream)?;
            stream
                .finish()
                .map_err(|cause| Failure::Input(format!("the saved simulation is damaged: {cause}")))
        };
        self.with_run(py, restore)?.map_err(raise)?;
        (self.given_at, self.warned, self.warnings) = (since, warned, Vec::new());
        Ok(())
    }
}

impl Stepper {
    /// A forked process has the pool but none of its threads, and gets a new one.
    fn pool(&mut self) -> PyResult<Option<&ThreadPool>> {
        if let Some((owner, pool)) = self.pool.as_mut().filter(|(owner, _)| *owner != std::process::id()) {
            std::mem::forget(std::mem::replace(pool, session::pool(self.threads).map_err(raise)?));
            *owner = std::process::id();
        }
        Ok(self.pool.as_ref().map(|(_, pool)| pool))
    }

    fn with_run<R: Send>(
        &mut self,
        py: Python<'_>,
        work: impl FnOnce(&mut Simulation) -> R + Send,
    ) -> PyResult<R> {
        let shared = self.run.clone();
        let run = &mut *shared.try_lock().map_err(busy)?;
        Ok(match self.pool()? {
            Some(pool) => detached(py, || pool.install(|| work(run)))?,
            None => work(run),
        })
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        std::mem::forget(self.pool.take_if(|(owner, _)| *owner != std::process::id()));
    }
}
