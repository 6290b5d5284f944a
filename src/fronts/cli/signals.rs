//! Ctrl-C, and the signals of batch systems. They end the program at once, except while a run can
//! save a checkpoint.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::signal;
use signal_hook::flag;

#[cfg(unix)]
pub(crate) const STOPS: &[i32] =
    &[signal::SIGINT, signal::SIGTERM, signal::SIGHUP, signal::SIGUSR1, signal::SIGUSR2, signal::SIGXCPU];
#[cfg(not(unix))]
pub(crate) const STOPS: &[i32] = &[signal::SIGINT, signal::SIGTERM];

/// Whether a signal is in one of the process's signal masks. Only Linux reports them.
fn is_in(set: &str, signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix(set)?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

/// Whether the program runs under `nohup`, and must outlive its terminal.
fn ignores_hangups() -> bool {
    is_in("SigIgn:", 1)
}

#[cfg(feature = "python")]
pub(crate) fn is_caught(signal: i32) -> bool {
    is_in("SigCgt:", signal)
}

static FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

static RECEIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let received = Arc::new(AtomicBool::new(false));
    for &signal in STOPS.iter().filter(|&&signal| !(signal == 1 && ignores_hangups())) {
        // If no handler can be set, the signal stays fatal, and the periodic checkpoints are still there.
        let _ = flag::register_conditional_default(signal, FATAL.clone())
            .and_then(|_| flag::register(signal, received.clone()));
    }
    received
});

/// Whether a signal has arrived while signals were deferred.
pub(crate) fn interrupted() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}

/// Defers the signals until it is dropped.
pub(super) struct Deferral;

impl Deferral {
    pub fn new() -> Self {
        LazyLock::force(&RECEIVED);
        FATAL.store(false, Ordering::SeqCst);
        Self
    }
}

impl Drop for Deferral {
    fn drop(&mut self) {
        FATAL.store(true, Ordering::SeqCst);
    }
}
