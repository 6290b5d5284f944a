//! Long work as an ensemble: its progress, its checkpoints and its interruption.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{Archive, Context, Saved, Sink, Watch};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::not_negative;
use crate::library::base::memory;
use crate::library::base::processes::Processes;
use crate::library::ensemble::{Ensemble, Tasks, WorkDistribution};
use crate::program::failure::{Failure, Outcome, agree, refuse};

/// The elapsed time between two collections of the results.
const SLICE: Duration = Duration::from_millis(100);

/// The division of the work and the handling of checkpoints, which are fixed when a study is prepared.
#[derive(Debug, Clone)]
pub(super) struct RunPolicy {
    pub distribution: WorkDistribution,
    every: Duration,
    force: bool,
}

impl RunPolicy {
    /// For `tasks` that each take `bytes` of memory, and that give `[records, numbers in a record]`. If
    /// there is a `team`, its processes work on each task together.
    pub fn new(
        tasks: usize,
        [records, record_len]: [usize; 2],
        bytes: f64,
        team: Option<Processes>,
        checkpoint_every: Option<f64>,
        context: &mut Context,
    ) -> Outcome<Self> {
        let together = team.is_some();
        let processes = team.unwrap_or_else(|| context.processes.first(tasks));
        memory::reserve_among(processes.on_node, bytes)?;
        // Every running task but the first buffers its records until they can be merged in order.
        let further = bytes + 16.0 * records as f64 * record_len as f64;
        let fitting = 1 + ((0.9 * memory::allowed(processes.on_node) - bytes) / further) as usize;
        let width = if together {
            1
        } else {
            rayon::current_num_threads().min(tasks.div_ceil(processes.count)).min(fitting)
        };
        let seconds = not_negative("checkpoint interval", checkpoint_every.unwrap_or(60.0))?;
        context.shared = true;
        Ok(Self {
            distribution: WorkDistribution { tasks, records, record_len, width, processes, together },
            every: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX),
            force: context.force,
        })
    }
}

pub(super) struct EnsembleRun {
    pub policy: RunPolicy,
    pub archive: Option<Arc<dyn Archive>>,
    pub watch: Arc<dyn Watch>,
    /// The number of the present ensemble, if a study has several.
    pub stage: usize,
    /// What else the study needs before it can read an ensemble. It follows the stage in a checkpoint.
    pub preamble: Vec<usize>,
    /// Whether the run was resumed from a checkpoint, and when the last one was written.
    resumed: bool,
    saved: Instant,
}

/// How an ensemble has ended.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum End {
    Done,
    Interrupted,
}

impl EnsembleRun {
    pub fn new(policy: RunPolicy, archive: Option<Arc<dyn Archive>>, sink: &dyn Sink) -> Self {
        Self {
            policy,
            archive,
            watch: sink.watch(),
            stage: 0,
            preamble: Vec::new(),
            resumed: false,
            saved: Instant::now(),
        }
    }

    /// Opens the study's archive, on every process that has work.
    pub fn open(policy: RunPolicy, outputs: usize, sink: &mut dyn Sink) -> Outcome<Self> {
        let archive = agree(&policy.distribution.processes, sink.archive(outputs))?;
        Ok(Self::new(policy, archive, sink))
    }

    pub fn agree<T>(&self, outcome: Outcome<T>) -> Outcome<T> {
        agree(&self.policy.distribution.processes, outcome)
    }

    /// Runs `work` on the root alone, and returns its outcome on every process.
    pub fn as_root(&self, work: impl FnOnce() -> Outcome) -> Outcome {
        self.agree(if self.policy.distribution.processes.is_root() { work() } else { Ok(()) })
    }

    /// The checkpoint, if there is one.
    pub fn saved(&mut self, sink: &mut dyn Sink) -> Outcome<Option<Saved>> {
        let (Some(archive), mut saved) = (&self.archive, None) else { return Ok(None) };
        self.as_root(|| {
            match archive.resume() {
                Ok(found) => saved = found,
                Err(failure) if self.policy.force => {
                    sink.warn(format!("{failure}; the run starts again"));
                    archive.start_over()?;
                }
                Err(failure) => {
                    return Err(Failure::Input(format!(
                        "{failure}; put the file back, or add ‹force› to compute the run again"
                    )));
                }
            }
            Ok(())
        })?;
        let found = self.policy.distribution.processes.any(saved.is_some());
        self.resumed = found;
        let saved = self.agree(if found && saved.is_none() { archive.resume() } else { Ok(saved) })?;
        let [least, greatest] =
            self.policy.distribution.processes.range([saved.as_ref().map_or(0, |saved| saved.sum).into(); 2]);
        if least != greatest {
            refuse!("the ranks see different checkpoints; put ‹out› on a file system that all nodes share");
        }
        Ok(saved)
    }

    /// Reads from a checkpoint with `restore`, which gets the stream where the previous read has left it.
    pub fn restore<T>(
        &self,
        saved: &mut Saved,
        restore: impl FnOnce(&mut CheckpointStream) -> Result<T, String>,
    ) -> Outcome<T> {
        let mut stream = CheckpointStream::reading(&mut *saved.source, saved.format);
        let restored = restore(&mut stream).and_then(|restored| {
            stream.finish().map_err(|cause| cause.to_string())?;
            Ok(restored)
        });
        self.agree(
            restored.map_err(|cause| Failure::Run(format!("cannot resume from the checkpoint: {cause}"))),
        )
    }

    /// Works until the ensemble is done or a stop is asked for, and leaves a checkpoint either way.
    /// The root appends the records to the archive, and hands them to `take`, a slice's worth at a time.
    pub fn drive<K: Tasks>(
        &mut self,
        ensemble: &mut Ensemble<K::Task>,
        tasks: &K,
        mut take: impl FnMut(&[f64]) -> Outcome,
    ) -> Outcome<End> {
        let processes = self.policy.distribution.processes.clone();
        // A folder to which no checkpoint can be written should fail before the work, and not after it.
        if self.stage == 0 && !self.resumed {
            self.checkpoint(ensemble, tasks)?;
        }
        while !ensemble.is_done() {
            let mut records = Vec::new();
            let deadline = Instant::now() + SLICE.min(self.policy.every);
            let over = || Instant::now() >= deadline || self.watch.interrupted();
            let worked = ensemble.advance(tasks, over, |record| records.extend(record));
            self.as_root(|| {
                self.archive
                    .iter()
                    .try_for_each(|archive| archive.append(&records))
                    .and_then(|()| take(&records))
            })?;
            worked.map_err(Failure::Run)?;
            self.watch.progress(ensemble.progress(tasks));
            let interrupted = !ensemble.is_done() && processes.any(self.watch.interrupted());
            if interrupted || ensemble.is_done() || processes.any(self.saved.elapsed() >= self.policy.every) {
                self.checkpoint(ensemble, tasks)?;
            }
            if interrupted {
                return Ok(End::Interrupted);
            }
        }
        Ok(End::Done)
    }

    fn checkpoint<K: Tasks>(&mut self, ensemble: &mut Ensemble<K::Task>, tasks: &K) -> Outcome {
        let Some(archive) = &self.archive else { return Ok(()) };
        self.agree(archive.checkpoint(&mut |stream| {
            [self.stage].iter().chain(&self.preamble).for_each(|&word| stream.index(&mut { word }));
            ensemble.save(tasks, stream);
        }))?;
        self.saved = Instant::now();
        Ok(())
    }
}

/// The failure of a run that was stopped `at` some point.
pub(super) fn interrupted(at: &str) -> Failure {
    Failure::Run(format!(
        "interrupted{at}; to resume from the checkpoint, give the same command with ‹resume›"
    ))
}
