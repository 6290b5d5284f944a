//! What a front end's own functions return at each output.
//!
//! The shapes are known only after the first call, and a record's length must be known before it. So the values
//! are kept in memory by the number of their record, and a checkpoint holds them all.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::ArrayD;

use super::columns::check_name;
use super::layout::finite_or_missing;
use super::measures::Measure;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::memory;
use crate::library::base::number::{Bytes, Rounded};
use crate::program::failure::{Failure, Outcome};
use crate::program::studies::evolve::options::Evolve;
use crate::program::studies::{Context, Observer};

pub(crate) struct Observations {
    pub names: Vec<String>,
    observer: Arc<dyn Observer>,
    /// The records that are sure to come.
    expected: usize,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    /// One for each name, after the first call.
    shapes: Vec<Vec<usize>>,
    values: BTreeMap<usize, Vec<f64>>,
    refusal: Option<Failure>,
}

/// One function's place among the values of a record.
pub(crate) struct Observed {
    pub name: String,
    /// Empty for a number.
    pub shape: Vec<usize>,
    pub place: Range<usize>,
}

impl Evolve {
    pub(crate) fn observations(
        &mut self,
        measures: &[Measure],
        expected: usize,
        context: &mut Context,
    ) -> Outcome<Option<Observations>> {
        let Some(given) = self.observe.clone() else { return Ok(None) };
        let Some(observer) = context.given.observer.take() else {
            context.warnings.push(
                "‹observe› names functions that only a call from Python has, so their columns are left out"
                    .to_owned(),
            );
            self.observe = None;
            return Ok(None);
        };
        let mut names: Vec<String> = measures.iter().map(|measure| measure.name.clone()).collect();
        for name in given.split(',') {
            check_name("observe", name, &names)?;
            names.push(name.to_owned());
        }
        let names = names.split_off(measures.len());
        Ok(Some(Observations { names, observer, expected, seen: Mutex::default() }))
    }
}

impl Observations {
    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Calls the functions for a record. Returns false if the run has been asked to stop meanwhile.
    pub fn observe(&self, record: usize, field: ArrayD<f64>, time: f64) -> Outcome<bool> {
        let Some(returned) = self.observer.observe(field, time) else { return Ok(false) };
        let seen = &mut *self.seen();
        let shapes: Vec<Vec<usize>> = returned.iter().map(|values| values.shape().to_vec()).collect();
        if let Err(cause) = self.check(&shapes, seen, time) {
            return Err(seen.refusal.get_or_insert(Failure::Input(cause).about("observe")).clone());
        }
        seen.shapes = shapes;
        seen.values.insert(record, returned.iter().flatten().copied().map(finite_or_missing).collect());
        Ok(true)
    }

    fn check(&self, shapes: &[Vec<usize>], seen: &Seen, time: f64) -> Result<(), String> {
        // The values, and their copy in the results.
        let numbers: usize = shapes.iter().map(|shape| shape.iter().product::<usize>()).sum();
        let bytes = 16.0 * numbers as f64 * self.expected.max(2 * seen.values.len()) as f64;
        if (seen.values.len() + 1).is_power_of_two() && memory::reserve(bytes).is_err() {
            return Err(format!(
                "what the functions of ‹observe› return would take {} of memory; return less, or lower ‹samples› or ‹times›",
                Bytes(bytes)
            ));
        }
        let mut pairs = self.names.iter().zip(shapes.iter().zip(&seen.shapes));
        pairs.find(|(_, (shape, earlier))| shape != earlier).map_or(Ok(()), |(name, (shape, earlier))| {
            Err(format!(
                "the function {name} of ‹observe› returned the shape {shape:?} at t = {}, and {earlier:?} before; it must keep one shape",
                Rounded(time)
            ))
        })
    }

    /// Why a function's result was refused, if one was.
    pub fn refusal(&self) -> Option<Failure> {
        self.seen().refusal.clone()
    }

    /// Empty before the first call.
    pub fn observed(&self) -> Vec<Observed> {
        let mut end = 0;
        let observed = |(name, shape): (&String, &Vec<usize>)| {
            let start = end;
            end += shape.iter().product::<usize>();
            Observed { name: name.clone(), shape: shape.clone(), place: start..end }
        };
        self.names.iter().zip(&self.seen().shapes).map(observed).collect()
    }

    /// A part of the values of a record.
    pub fn read(&self, record: usize, place: Range<usize>) -> Vec<f64> {
        self.seen()
            .values
            .get(&record)
            .map_or_else(|| vec![f64::NAN; place.len()], |values| values[place.clone()].to_vec())
    }

    pub fn transfer_state(&self, stream: &mut CheckpointStream) {
        /// Writes the length of a list, or gives the list the length that is read.
        fn length<T: Clone + Default>(stream: &mut CheckpointStream, list: &mut Vec<T>) {
            let mut len = list.len();
            stream.index(&mut len);
            list.resize(len, T::default());
        }
        let seen = &mut *self.seen();
        length(stream, &mut seen.shapes);
        for shape in &mut seen.shapes {
            length(stream, shape);
            shape.iter_mut().for_each(|size| stream.index(size));
        }
        let mut records: Vec<_> = std::mem::take(&mut seen.values).into_iter().collect();
        length(stream, &mut records);
        for (record, values) in &mut records {
            stream.index(record);
            length(stream, values);
            stream.numbers(values);
        }
        seen.values = records.into_iter().collect();
    }
}
