//! A field that Python steps.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, TryLockError};
use std::time::Instant;

use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::ThreadPool;

use super::attend::{TICK, attend};
use super::request::{Request, copy, raise};
use crate::failure::{Failure, Outcome};
use crate::grid::{Initial, MIN_TASK, Simulation};
use crate::output::spelling::with_flags;
use crate::session;
use crate::studies::evolve::round_off;
use crate::studies::{Command, Context};

#[pyclass]
pub(super) struct Stepper {
    run: Arc<Mutex<Simulation>>,
    options: toml::Table,
    warnings: Vec<String>,
    /// Whether each kind of warning of round-off has been given. The last two are about one initial field.
    warned: [bool; 3],
    threads: Option<usize>,
    /// The process that made the pool. A small box needs none, and is spared waking it.
    pool: Option<(u32, ThreadPool)>,
}

fn busy<T>(_: TryLockError<T>) -> PyErr {
    PyRuntimeError::new_err("this simulation is still at work on another thread")
}

#[pymethods]
impl Stepper {
    #[new]
    fn new(py: Python<'_>, request: Request, threads: Option<usize>) -> PyResult<Self> {
        let (Command::Evolve(mut options), given, warnings) = request.parse().map_err(raise)? else {
            return Err(raise(Failure::Input("only evolve has a field to step".to_owned())));
        };
        let pool = session::pool(threads).map_err(raise)?;
        let mut context =
            Context { given, warnings, draw: session::draw().map_err(raise)?, ..Context::default() };
        let mut start = || -> Outcome<Simulation> {
            let setup = options.own.set_up(&mut options.model, &mut context)?;
            Ok(setup.problem.with_seed(setup.seed.unwrap_or(0), 0).start(&setup.initial)?)
        };
        let run = py.detach(|| pool.install(&mut start)).map_err(raise)?;
        let pool = (run.grid().sites() > MIN_TASK).then(|| (std::process::id(), pool));
        let options = options.resolved().into_iter().flatten().collect();
        Ok(Self {
            run: Arc::new(Mutex::new(run)),
            options,
            warnings: context.warnings,
            warned: [false; 3],
            threads,
            pool,
        })
    }

    fn options<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        super::dictionary(py, &self.options)
    }

    /// The warnings that have not been asked for yet.
    fn warnings(&mut self) -> Vec<String> {
        self.warnings.drain(..).map(|line| with_flags(&line)).collect()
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
                attend(py, pool, &stop, || Ok(()), work)?
                    .ok_or_else(|| busy(TryLockError::<()>::WouldBlock))?
            }
            None => {
                let run = &mut *run.try_lock().map_err(busy)?;
                let mut looked = Instant::now();
                let mut signal = Ok(());
                let mut watch = |_| {
                    if signal.is_ok() && looked.elapsed() > TICK {
                        signal = Python::attach(|py| py.check_signals());
                        looked = Instant::now();
                    }
                    signal.is_ok()
                };
                let outcome = py.detach(|| run.advance_watched(time, &mut watch));
                signal.map(|()| outcome)?
            }
        };
        let run = self.run.try_lock().map_err(busy)?;
        let found = [
            run.blurred_since().map(round_off::blurred),
            round_off::ahead_of_a_front(run.problem(), run.time()),
            run.has_lost_symmetry().then(|| round_off::lost_symmetry(run.problem(), run.time())),
        ];
        for (warning, warned) in found.into_iter().zip(&mut self.warned) {
            self.warnings.extend(warning.filter(|_| !std::mem::replace(warned, true)));
        }
        outcome.map_err(raise)?;
        Ok(!self.warnings.is_empty())
    }

    /// A copy of the field.
    fn field<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyArrayDyn<f64>>> {
        Ok(self.with_run(py, |run| run.field().to_owned())?.into_pyarray(py))
    }

    fn set_field(&mut self, py: Python<'_>, field: PyReadonlyArrayDyn<'_, f64>) -> PyResult<()> {
        let field = Initial::Stored(copy(&field).map_err(|failure| raise(failure.within("‹field›")))?.stored);
        self.warned[1..].fill(false);
        self.with_run(py, |run| run.set_field(&field))?.map_err(raise)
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
            Some(pool) => py.detach(|| pool.install(|| work(run))),
            None => work(run),
        })
    }
}

impl Drop for Stepper {
    fn drop(&mut self) {
        std::mem::forget(self.pool.take_if(|(owner, _)| *owner != std::process::id()));
    }
}
