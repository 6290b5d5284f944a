//! The state of a run, on its way to or from a checkpoint.
//!
//! A solver passes its state to a [`CheckpointStream`] in a single function, and the stream writes it,
//! reads it or counts its size. The bytes are the same on any number of processes: the root writes for all,
//! and each reads its own part.

use std::io::{self, Read, Seek, Write};

use super::bytes;
use super::processes::Processes;

/// The format that is written.
pub(crate) const FORMAT: u64 = 3;

/// An input stream that can skip ahead.
pub(crate) trait Source: Read + Seek + Send {}

impl<T: Read + Seek + Send> Source for T {}

enum Mode<'a> {
    Count,
    Write(&'a mut dyn Write),
    /// This process's numbers go elsewhere: to the process that writes them, or to memory.
    Pass(&'a mut dyn FnMut(&[f64])),
    Read(&'a mut dyn Source),
    /// Reads back what this process has passed, with no gaps for the parts of others.
    Recall(&'a [f64]),
}

pub(crate) struct CheckpointStream<'a> {
    mode: Mode<'a>,
    pub format: u64,
    /// The words of 64 bits so far.
    words: u64,
    /// The first I/O error. It is only recorded, because all processes must go on making the same calls.
    outcome: io::Result<()>,
}

/// Where one process's part lies in an array that all share.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Share {
    pub before: usize,
    pub after: usize,
}

impl<'a> CheckpointStream<'a> {
    pub fn writing(out: &'a mut dyn Write) -> Self {
        Self { mode: Mode::Write(out), format: FORMAT, words: 0, outcome: Ok(()) }
    }

    pub fn passing(give: &'a mut dyn FnMut(&[f64])) -> Self {
        Self { mode: Mode::Pass(give), format: FORMAT, words: 0, outcome: Ok(()) }
    }

    pub fn reading(input: &'a mut dyn Source, format: u64) -> Self {
        Self { mode: Mode::Read(input), format, words: 0, outcome: Ok(()) }
    }

    pub fn recalling(numbers: &'a [f64]) -> Self {
        Self { mode: Mode::Recall(numbers), format: FORMAT, words: 0, outcome: Ok(()) }
    }

    /// The number of words that `list` would write.
    pub fn count(list: impl FnOnce(&mut CheckpointStream)) -> u64 {
        let mut stream = CheckpointStream { mode: Mode::Count, format: FORMAT, words: 0, outcome: Ok(()) };
        list(&mut stream);
        stream.words
    }

    pub fn is_reading(&self) -> bool {
        matches!(self.mode, Mode::Read(_) | Mode::Recall(_))
    }

    pub fn finish(self) -> io::Result<()> {
        self.outcome
    }

    /// Numbers that are the same on every process.
    pub fn numbers(&mut self, values: &mut [f64]) {
        match &mut self.mode {
            Mode::Read(input) if self.outcome.is_ok() => self.outcome = bytes::read(input, values),
            Mode::Recall(rest) => {
                values.copy_from_slice(rest.split_off(..values.len()).expect("what was passed"))
            }
            _ => self.put(values),
        }
        self.words += values.len() as u64;
    }

    pub fn number(&mut self, value: &mut f64) {
        self.numbers(std::slice::from_mut(value));
    }

    pub fn word(&mut self, word: &mut u64) {
        self.numbers(bytemuck::cast_slice_mut(std::slice::from_mut(word)));
    }

    pub fn index(&mut self, index: &mut usize) {
        let mut word = *index as u64;
        self.word(&mut word);
        *index = word as usize;
    }

    pub fn flag(&mut self, flag: &mut bool) {
        let mut word = u64::from(*flag);
        self.word(&mut word);
        *flag = word == 1;
    }

    /// An array of which this process holds the `parts`.
    pub fn array<'b>(
        &mut self,
        processes: &Processes,
        share: Share,
        parts: impl Iterator<Item = &'b mut [f64]>,
    ) {
        if matches!(self.mode, Mode::Write(_)) {
            return processes.send_to_root(parts.map(|part| &*part), |values| self.put(values));
        }
        self.skip(share.before as u64);
        parts.for_each(|part| self.numbers(part));
        self.skip(share.after as u64);
    }

    /// Skips words that belong to another process.
    pub fn skip(&mut self, words: u64) {
        if let (Mode::Read(input), Ok(())) = (&mut self.mode, &self.outcome) {
            self.outcome = input.seek_relative(8 * words as i64);
        }
        self.words += words;
    }

    /// Writes numbers or passes them on. A stream that reads or counts does nothing.
    pub fn put(&mut self, values: &[f64]) {
        match &mut self.mode {
            Mode::Write(out) if self.outcome.is_ok() => self.outcome = bytes::write(out, values),
            Mode::Pass(give) => give(values),
            _ => {}
        }
    }
}
