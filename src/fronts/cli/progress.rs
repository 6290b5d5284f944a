//! Progress on standard error: a bar on a terminal, and a line now and then in a log.

use std::io::IsTerminal;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

const QUIET: Duration = Duration::from_secs(1);

pub(super) struct Progress {
    state: Mutex<State>,
}

struct State {
    /// The part of the work, as in " of pilot 2".
    part: String,
    start: Instant,
    bar: Option<ProgressBar>,
    /// The time from the start at which to show progress again.
    due: Duration,
}

impl State {
    fn new(part: Option<&str>) -> Self {
        let part = part.map_or(String::new(), |name| format!(" of {name}"));
        Self { part, start: Instant::now(), bar: None, due: QUIET }
    }
}

impl Progress {
    pub fn new() -> Self {
        Self { state: Mutex::new(State::new(None)) }
    }

    /// Starts the clock again, for another piece of work.
    pub fn restart(&self, part: Option<&str>) {
        self.clear();
        *self.state.lock().unwrap_or_else(PoisonError::into_inner) = State::new(part);
    }

    pub fn show(&self, done: f64) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let elapsed = state.start.elapsed();
        if elapsed < state.due {
            return;
        }
        if std::io::stderr().is_terminal() {
            let style = || {
                ProgressStyle::with_template("{bar:40} {percent:>3}%{msg}, {eta} left")
                    .expect("a valid template")
            };
            let part = state.part.clone();
            state
                .bar
                .get_or_insert_with(|| ProgressBar::new(10_000).with_style(style()).with_message(part))
                .set_position((1e4 * done) as u64);
            state.due = elapsed + QUIET / 10;
        } else {
            super::streams::tell(&format!(
                "progress: {:.0}%{} after {}",
                100.0 * done,
                state.part,
                HumanDuration(elapsed)
            ));
            state.due = elapsed + (2 * elapsed).min(Duration::from_secs(60));
        }
    }

    /// Takes the bar off the screen, to make room for other output.
    pub fn clear(&self) {
        if let Some(bar) = self.state.lock().unwrap_or_else(PoisonError::into_inner).bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
