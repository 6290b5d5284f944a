//! The functions of `observe`. The solver's threads queue their fields, and the caller's thread calls Python.
//!
//! So a function sees the caller's own context and its Ctrl-C, and never runs twice at once.

use std::collections::VecDeque;
use std::fmt;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};

use ndarray::ArrayD;
use numpy::{IntoPyArray, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use super::attend::TICK;
use super::notebook::{Notebook, lock};
use crate::program::studies::Observer;

struct Question {
    field: ArrayD<f64>,
    time: f64,
    reply: Sender<Vec<ArrayD<f64>>>,
}

pub(super) struct Queue {
    questions: Mutex<VecDeque<Question>>,
    caller: Thread,
    notebook: Arc<Notebook>,
}

impl Queue {
    /// For the present thread to answer.
    pub fn new(notebook: Arc<Notebook>) -> Self {
        Self { questions: Mutex::default(), caller: thread::current(), notebook }
    }

    /// Calls `observe(field, time)` for those that are waiting now. It returns a list of arrays.
    pub fn answer(&self, observe: &Bound<'_, PyAny>) -> PyResult<()> {
        let questions = std::mem::take(&mut *lock(&self.questions));
        for Question { field, time, reply } in questions {
            let arguments = (field.into_pyarray(observe.py()), time);
            let arrays: Vec<PyReadonlyArrayDyn<f64>> =
                match observe.call1(arguments).and_then(|list| list.extract()) {
                    Ok(arrays) => arrays,
                    Err(exception) => {
                        // A thread whose question is dropped must not ask it again.
                        self.notebook.stop.store(true, Ordering::Relaxed);
                        return Err(exception);
                    }
                };
            _ = reply.send(arrays.iter().map(|array| array.as_array().to_owned()).collect());
        }
        Ok(())
    }
}

impl Observer for Queue {
    fn observe(&self, field: ArrayD<f64>, time: f64) -> Option<Vec<ArrayD<f64>>> {
        let (reply, answer) = channel();
        lock(&self.questions).push_back(Question { field, time, reply });
        self.caller.unpark();
        loop {
            match answer.recv_timeout(TICK) {
                Err(RecvTimeoutError::Timeout) if !self.notebook.stop.load(Ordering::Relaxed) => {}
                answered => return answered.ok(),
            }
        }
    }
}

impl fmt::Debug for Queue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").finish_non_exhaustive()
    }
}
