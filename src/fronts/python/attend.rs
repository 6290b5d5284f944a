//! Work on other threads, while Python's own stays free to see a Ctrl-C.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{TryRecvError, channel};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPool;

use super::exit::{Call, check_interrupts};

/// The interval between two checks for signals.
pub(super) const TICK: Duration = Duration::from_millis(40);
const GRACE: Duration = Duration::from_millis(700);

/// How long work gets to stop after an exception. Then it is left to end by itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum StopPolicy {
    Brief,
    /// Until a second exception, since the work may be writing a checkpoint.
    UntilRepeated,
}

/// Runs `work` in a pool, without the GIL. `stop` is set if `look` returns true, or if it or a signal
/// raises an exception. `look` is called at each [`TICK`], and when this thread is unparked.
pub(super) fn attend<R: Send + 'static>(
    py: Python<'_>,
    pool: &ThreadPool,
    stop: &AtomicBool,
    stop_policy: StopPolicy,
    look: impl Fn() -> PyResult<bool>,
    work: impl FnOnce() -> R + Send + 'static,
) -> PyResult<R> {
    let _call = Call::enter(py)?;
    let (sender, mut receiver) = channel();
    let caller = thread::current();
    pool.spawn(move || {
        let outcome = catch_unwind(AssertUnwindSafe(work));
        _ = sender.send(outcome);
        caller.unpark();
    });
    let mut wait = |time: Duration| {
        let receiver = &mut receiver;
        py.detach(move || {
            thread::park_timeout(time);
            receiver.try_recv()
        })
    };
    let exception = loop {
        match wait(TICK) {
            Ok(Ok(result)) => return Ok(result),
            Err(TryRecvError::Empty) => {}
            _ => return Err(PyRuntimeError::new_err("the solver met an internal error; please report it")),
        }
        match check_interrupts(py).and_then(|()| look()) {
            Ok(asked) => _ = stop.fetch_or(asked, Ordering::Relaxed),
            Err(exception) => break exception,
        }
    };
    stop.store(true, Ordering::Relaxed);
    let mut is_working = || matches!(wait(TICK), Err(TryRecvError::Empty));
    let (start, mut told) = (Instant::now(), false);
    while is_working() && (stop_policy == StopPolicy::UntilRepeated || start.elapsed() < GRACE) {
        py.check_signals()?;
        if start.elapsed() > 2 * GRACE && !std::mem::replace(&mut told, true) {
            let line = "tdgl is saving its work; a second Ctrl-C does not wait for that\n";
            let _ = py.import("sys").and_then(|sys| sys.getattr("stderr")?.call_method1("write", (line,)));
        }
    }
    Err(exception)
}
