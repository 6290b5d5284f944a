//! Ctrl-C and SIGTERM. They end the program at once, except while a run can save a checkpoint.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

static FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(true.into()));

static RECEIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let received = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        // Without a handler the signal stays fatal, and the periodic checkpoints still stand.
        let _ = flag::register_conditional_default(signal, FATAL.clone())
            .and_then(|_| flag::register(signal, received.clone()));
    }
    received
});

/// Whether a signal has come while it was held back.
pub(crate) fn interrupted() -> bool {
    RECEIVED.load(Ordering::Relaxed)
}

/// Holds the signals back while it lives.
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
