//! Work on other threads, while Python's own stays free to see a Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

/// The time between two looks at the signals.
pub(super) const TICK: Duration = Duration::from_millis(40);
/// How long work gets to stop. After that it is left to end by itself.
const GRACE: Duration = Duration::from_millis(700);

/// Runs `work` in a pool, without the GIL. If a signal or `look` raises an error, `stop` is set.
pub(super) fn attend<R: Send + 'static>(
    py: Python<'_>,
    pool: &ThreadPool,
    stop: &AtomicBool,
    look: impl Fn() -> PyResult<()>,
    work: impl FnOnce() -> R + Send + 'static,
) -> PyResult<R> {
    let (sender, mut receiver) = channel();
    pool.spawn(move || {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        _ = sender.send(outcome);
    });
    let mut wait = |time: Duration| {
        let receiver = &mut receiver;
        py.detach(move || receiver.recv_timeout(time))
    };
    loop {
        match wait(TICK) {
            Ok(Ok(result)) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => {}
            _ => return Err(PyRuntimeError::new_err("the solver met an internal error; please report it")),
        }
        if let Err(error) = py.check_signals().and_then(|()| look()) {
            stop.store(true, Ordering::Relaxed);
            let _ = wait(GRACE);
            return Err(error);
        }
    }
}
