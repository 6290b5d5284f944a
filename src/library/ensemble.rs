//! Independent tasks that run in parallel, and whose records are merged in order.
//!
//! Task i belongs to process i mod P, where the next free thread takes it. Threads and processes
//! synchronize only between *slices* of elapsed time. What the root then merges is the same, in the same
//! order, as if one thread had done one task after another.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::{Mutex, PoisonError};

use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::processes::Processes;

/// The most numbers that are buffered while an earlier task is unfinished, unless two rounds of
/// tasks produce more.
const BACKLOG: usize = 1 << 22;

/// What an ensemble computes. A failure is a message.
pub(crate) trait Tasks: Sync {
    type Task: Send;

    fn start(&self, index: usize) -> Result<Self::Task, String>;

    /// Does a bounded amount of work, and adds any records that it completes. Returns the part of
    /// the task that is done.
    fn work(&self, task: &mut Self::Task, records: &mut Vec<f64>) -> Result<f64, String>;

    /// Whether the task has given all its records.
    fn is_done(&self, task: &Self::Task) -> bool;

    /// Writes or reads all the state that the task needs to resume with bitwise identical results.
    fn transfer_state(&self, task: &mut Self::Task, stream: &mut CheckpointStream);

    /// Writes or reads what the tasks have gathered outside their records. It ends a checkpoint.
    fn transfer_shared_state(&self, _stream: &mut CheckpointStream) {}

    /// The work of the tasks before an index, in any unit.
    fn work_before(&self, index: usize) -> f64 {
        index as f64
    }

    /// The field that a finished task leaves, if it is to be saved.
    fn final_field(&self, _task: &mut Self::Task) -> Vec<f64> {
        Vec::new()
    }

    /// Saves such a field, on the root and before the next checkpoint.
    fn save_field(&self, _index: usize, _field: &[f64]) -> Result<(), String> {
        Ok(())
    }
}

/// The size of an ensemble, and how it is divided among processes and threads.
#[derive(Debug, Clone)]
pub(crate) struct WorkDistribution {
    pub tasks: usize,
    /// The records of a task, and the numbers in a record.
    pub records: usize,
    pub record_len: usize,
    /// The tasks that a process works on at once.
    pub width: usize,
    pub processes: Processes,
    /// Whether all processes work on each task, as parts of one box.
    pub together: bool,
}

/// The results so far of a task that has started, and is not wholly merged.
#[derive(Debug, Default)]
struct Pending {
    records: Vec<f64>,
    done: f64,
    /// The task's final field, kept until the end of the slice in which the task finishes.
    field: Vec<f64>,
    failure: Option<String>,
}

pub(crate) struct Ensemble<T> {
    distribution: WorkDistribution,
    /// The records that have been merged.
    merged: usize,
    pending: BTreeMap<usize, Pending>,
    /// This process's tasks that are under way.
    running: VecDeque<(usize, T)>,
    /// The first task that this process has not looked at.
    next: usize,
    /// Later tasks that had started before the run was resumed.
    inherited: BTreeSet<usize>,
}

/// Pads each record with zeros, from the length `from` to the length `to`.
pub(crate) fn widened(records: &[f64], from: usize, to: usize) -> Vec<f64> {
    records.chunks(from).flat_map(|record| record.iter().copied().chain(vec![0.0; to - from])).collect()
}

impl<T: Send> Ensemble<T> {
    pub fn new(distribution: WorkDistribution) -> Self {
        Self {
            distribution,
            merged: 0,
            pending: BTreeMap::new(),
            running: VecDeque::new(),
            next: 0,
            inherited: BTreeSet::new(),
        }
    }

    /// An ensemble with some records merged, and perhaps the task that the next one is from.
    pub fn after(distribution: WorkDistribution, merged: usize, task: Option<T>) -> Self {
        let mut ensemble = Self { merged, next: merged / distribution.records, ..Self::new(distribution) };
        if let Some(task) = task {
            ensemble.inherited.insert(ensemble.next);
            ensemble.running.extend(ensemble.owns(ensemble.next).then_some((ensemble.next, task)));
        }
        ensemble
    }

    pub fn merged(&self) -> usize {
        self.merged
    }

    pub fn is_done(&self) -> bool {
        self.merged >= self.distribution.tasks * self.distribution.records
    }

    /// The part of the work that is done, as the root knows it.
    pub fn progress(&self, tasks: &impl Tasks<Task = T>) -> f64 {
        let work = |index: usize| tasks.work_before(index + 1) - tasks.work_before(index);
        let open: f64 =
            self.pending.range(self.head()..).map(|(&index, entry)| entry.done * work(index)).sum();
        (tasks.work_before(self.head()) + open) / tasks.work_before(self.distribution.tasks)
    }

    /// The same work within another ensemble, in which each task has a new number and no record is
    /// merged yet. The root gives the records that were `merged`. Longer records are filled with zeros.
    pub fn renumbered(
        self,
        distribution: WorkDistribution,
        merged: &[f64],
        number: impl Fn(usize) -> usize,
    ) -> Self {
        let begun =
            (0..self.head()).chain(self.inherited.iter().copied().filter(|&index| index < usize::MAX));
        let inherited = begun.map(&number).collect();
        let finished = merged.chunks(self.distribution.records * self.distribution.record_len);
        let finished =
            finished.map(|records| Pending { records: records.to_vec(), done: 1.0, ..Pending::default() });
        let move_account = |(index, entry): (usize, Pending)| {
            let records = widened(&entry.records, self.distribution.record_len, distribution.record_len);
            (number(index), Pending { records, ..entry })
        };
        let pending = finished.enumerate().chain(self.pending).map(move_account).collect();
        let running = self.running.into_iter().map(|(index, task)| (number(index), task)).collect();
        Self { pending, running, inherited, ..Self::new(distribution) }
    }

    /// The earliest of this process's tasks that are under way.
    pub fn leader(&self) -> Option<&T> {
        self.running.iter().min_by_key(|(index, _)| *index).map(|(_, task)| task)
    }

    /// Works until the slice is `over`. The root then passes to `merge` the records that are next in order.
    pub fn advance(
        &mut self,
        tasks: &impl Tasks<Task = T>,
        over: impl Fn() -> bool + Sync,
        mut merge: impl FnMut(&[f64]),
    ) -> Result<(), String> {
        self.work(tasks, &over);
        self.collect();
        let fields = self.pending.iter_mut().filter(|(_, entry)| !entry.field.is_empty());
        let mut failure = fields
            .map(|(&index, entry)| tasks.save_field(index, &std::mem::take(&mut entry.field)))
            .find_map(Result::err);
        while self.distribution.processes.is_root()
            && failure.is_none()
            && let head = self.head()
            && let Some(entry) = self.pending.get_mut(&head)
        {
            self.merged += entry.records.len() / self.distribution.record_len;
            std::mem::take(&mut entry.records).chunks(self.distribution.record_len).for_each(&mut merge);
            failure = entry.failure.take();
            if self.head() == head || failure.is_some() {
                break;
            }
            self.pending.remove(&head);
        }
        let mut merged = [self.merged as u64];
        self.distribution.processes.broadcast(&mut merged);
        self.merged = merged[0] as usize;
        self.distribution.processes.first_message(failure).map_or(Ok(()), Err)
    }

    fn head(&self) -> usize {
        self.merged / self.distribution.records
    }

    fn owns(&self, index: usize) -> bool {
        self.distribution.together
            || index % self.distribution.processes.count == self.distribution.processes.rank
    }

    fn work(&mut self, tasks: &impl Tasks<Task = T>, over: &(impl Fn() -> bool + Sync)) {
        let distribution = self.distribution.clone();
        let rounds = 2 * distribution.width * distribution.processes.count;
        let horizon = distribution
            .tasks
            .min(self.head() + rounds.max(BACKLOG / (distribution.records * distribution.record_len)));
        let expired = || if distribution.together { distribution.processes.any(over()) } else { over() };
        let shared = Mutex::new(&mut *self);
        let paused = Mutex::new(Vec::new());
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        let worker = || loop {
            let Some((index, task)) = lock().take(horizon) else { return };
            let (mut entry, mut late) = (Pending::default(), false);
            let outcome = task.map_or_else(|| tasks.start(index), Ok).and_then(|mut task| {
                while !(late || tasks.is_done(&task)) {
                    entry.done = tasks.work(&mut task, &mut entry.records)?;
                    late = expired();
                }
                Ok(task)
            });
            match outcome {
                // A lone task is kept when it is done, so that it can be extended.
                Ok(task) if distribution.tasks == 1 || !tasks.is_done(&task) => {
                    paused.lock().unwrap_or_else(PoisonError::into_inner).push((index, task));
                }
                Ok(mut task) => entry.field = tasks.final_field(&mut task),
                Err(failure) => (entry.failure, late) = (Some(failure), true),
            }
            lock().add_results(index, entry);
            if late {
                return;
            }
        };
        match distribution.width {
            1 => worker(),
            width => drop(rayon::broadcast(|thread| (thread.index() < width).then(&worker))),
        }
        self.running.extend(paused.into_inner().unwrap_or_else(PoisonError::into_inner));
        self.running.make_contiguous().sort_by_key(|(index, _)| *index);
    }

    /// A task that is under way, or else the index of a new one, which must be below `horizon`.
    fn take(&mut self, horizon: usize) -> Option<(usize, Option<T>)> {
        if let Some((index, task)) = self.running.pop_front() {
            return Some((index, Some(task)));
        }
        let fresh = |&index: &usize| self.owns(index) && !self.inherited.contains(&index);
        let index = (self.next..horizon).find(fresh)?;
        self.next = index + 1;
        Some((index, None))
    }

    fn add_results(&mut self, index: usize, news: Pending) {
        let entry = self.pending.entry(index).or_default();
        entry.records.extend(news.records);
        entry.field = news.field;
        entry.done = entry.done.max(news.done);
        entry.failure = entry.failure.take().or(news.failure);
    }

    /// Gathers the results of the other processes on the root.
    fn collect(&mut self) {
        let WorkDistribution { processes, together, .. } = self.distribution.clone();
        if !processes.is_root() {
            let news = std::mem::take(&mut self.pending);
            if !together {
                let heads: Vec<[f64; 2]> =
                    news.iter().map(|(&index, news)| [index as f64, news.done]).collect();
                processes.send_list(0, &heads);
                for news in news.into_values() {
                    processes.send_list(0, &news.records);
                    processes.send_list(0, &news.field);
                    processes.send_list(0, news.failure.unwrap_or_default().as_bytes());
                }
            }
            return;
        }
        for rank in (1..processes.count).filter(|_| !together) {
            for [index, done] in processes.receive_list::<[f64; 2]>(rank) {
                let records = processes.receive_list(rank);
                let field = processes.receive_list(rank);
                let failure =
                    String::from_utf8(processes.receive_list(rank)).ok().filter(|text| !text.is_empty());
                self.add_results(index as usize, Pending { records, done, field, failure });
            }
        }
    }

    /// Writes the number of merged records, the unmerged results, and then each running task with its length.
    pub fn save(&mut self, tasks: &impl Tasks<Task = T>, stream: &mut CheckpointStream) {
        let WorkDistribution { processes, together, .. } = self.distribution.clone();
        stream.index(&mut self.merged);
        stream.index(&mut self.pending.len());
        for (&index, entry) in &mut self.pending {
            // On resuming, a task that has failed is started again, and fails again in its turn.
            let records = if entry.failure.is_some() { &mut [] } else { &mut entry.records[..] };
            stream.index(&mut if entry.failure.is_some() { usize::MAX } else { index });
            stream.number(&mut entry.done);
            stream.index(&mut records.len());
            stream.numbers(records);
        }
        let mut list = |stream: &mut CheckpointStream| {
            for (index, task) in &mut self.running {
                stream.index(index);
                stream.word(&mut CheckpointStream::count(|stream| tasks.transfer_state(task, stream)));
                tasks.transfer_state(task, stream);
            }
        };
        if together {
            list(stream);
        } else {
            processes.send_to_root_from(
                |give| list(&mut CheckpointStream::passing(give)),
                |words| stream.put(words),
            );
        }
        stream.word(&mut { u64::MAX });
        tasks.transfer_shared_state(stream);
    }

    /// Restores what [`save`](Self::save) wrote, on any number of processes and threads.
    pub fn restore(
        distribution: WorkDistribution,
        tasks: &impl Tasks<Task = T>,
        stream: &mut CheckpointStream,
    ) -> Result<Self, String> {
        let read = |stream: &mut CheckpointStream, mut index: usize| {
            stream.index(&mut index);
            index
        };
        let mut ensemble = Self::after(distribution, read(stream, 0), None);
        for _ in 0..read(stream, 0) {
            let (index, mut entry) = (read(stream, 0), Pending::default());
            stream.number(&mut entry.done);
            entry.records = vec![0.0; read(stream, 0)];
            stream.numbers(&mut entry.records);
            ensemble.inherited.insert(index);
            if index < usize::MAX && ensemble.distribution.processes.is_root() {
                ensemble.pending.insert(index, entry);
            }
        }
        while let index @ ..usize::MAX = read(stream, usize::MAX) {
            let words = read(stream, 0);
            ensemble.inherited.insert(index);
            if ensemble.owns(index) {
                let mut task = tasks.start(index)?;
                tasks.transfer_state(&mut task, stream);
                ensemble.running.push_back((index, task));
            } else {
                stream.skip(words as u64);
            }
        }
        ensemble.running.make_contiguous().sort_by_key(|(index, _)| *index);
        tasks.transfer_shared_state(stream);
        Ok(ensemble)
    }
}
