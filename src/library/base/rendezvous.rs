//! Parallel tasks whose threads stay awake for the next ones.
//!
//! A thread of the pool that finds no work falls asleep within some 20 µs, and takes twice as long to wake. Where
//! the threads meet every 100 µs, that is up to a third of their time.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// The longest that a thread waits for the others. After that, a sleep costs little in comparison.
const PATIENCE: Duration = Duration::from_micros(500);

/// Does the `work` of each task in parallel. A thread that finishes early polls until the rest have finished.
pub(crate) fn finish_together<T: Send>(tasks: Vec<T>, work: impl Fn(T) + Sync) {
    let (count, started, finished) = (tasks.len(), AtomicUsize::new(0), AtomicUsize::new(0));
    tasks.into_par_iter().for_each(|task| {
        started.fetch_add(1, Relaxed);
        work(task);
        finished.fetch_add(1, Relaxed);
        // A task that has not started may need this thread.
        let waits = || started.load(Relaxed) == count && finished.load(Relaxed) < count;
        let since = Instant::now();
        while waits() && since.elapsed() < PATIENCE {
            std::thread::yield_now();
        }
    });
}
