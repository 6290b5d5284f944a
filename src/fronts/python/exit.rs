//! The interpreter's exit while other threads are in calls.
//!
//! Python ends such a thread when it next takes the GIL, which is a crash if Rust is on its stack.
//! So the calls are stopped first, as by a Ctrl-C, and that also leaves their checkpoints.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, ThreadId};
use std::time::Duration;

use pyo3::exceptions::PySystemExit;
use pyo3::prelude::*;

/// The thread that is ending the interpreter.
static EXITING: OnceLock<ThreadId> = OnceLock::new();
/// The process ID of each call in progress, since a forked child inherits the list but not the threads. It
/// is locked only while the GIL is held, and so never during a fork.
static CALLS: Mutex<Vec<u32>> = Mutex::new(Vec::new());

fn calls(_: Python<'_>) -> MutexGuard<'static, Vec<u32>> {
    CALLS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Delays the interpreter's exit until it is dropped. Whatever releases the GIL or runs
/// Python code needs one.
pub(super) struct Call<'py>(Python<'py>, u32);

impl<'py> Call<'py> {
    pub fn enter(py: Python<'py>) -> PyResult<Self> {
        check_exit()?;
        let process = std::process::id();
        calls(py).push(process);
        Ok(Self(py, process))
    }
}

impl Drop for Call<'_> {
    fn drop(&mut self) {
        let mut calls = calls(self.0);
        calls.iter().position(|&process| process == self.1).map(|place| calls.swap_remove(place));
    }
}

/// Does some work without the GIL.
pub(super) fn detached<R: Send>(py: Python<'_>, work: impl FnOnce() -> R + Send) -> PyResult<R> {
    Call::enter(py).map(|_call| py.detach(work))
}

/// Raises the exception of a signal handler or, while the interpreter exits, `SystemExit`, which ends a
/// thread silently.
pub(super) fn check_interrupts(py: Python<'_>) -> PyResult<()> {
    py.check_signals().and_then(|()| check_exit())
}

fn check_exit() -> PyResult<()> {
    match EXITING.get() {
        Some(&exiting) if exiting != thread::current().id() => Err(PySystemExit::new_err(())),
        _ => Ok(()),
    }
}

/// Stops the calls of all other threads, and waits for them.
#[pyfunction]
pub(super) fn stop_calls(py: Python<'_>) -> PyResult<()> {
    EXITING.get_or_init(|| thread::current().id());
    while calls(py).contains(&std::process::id()) {
        py.detach(|| thread::sleep(Duration::from_millis(5)));
        py.check_signals()?;
    }
    Ok(())
}
