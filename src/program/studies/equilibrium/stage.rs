//! The runs of one stage, as the tasks of an ensemble.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use super::Plan;
use super::sampler::MarkovChain;
use super::schedule::Schedule;
use crate::library::analysis::steady::{Averages, Wave};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::random::RandomKey;
use crate::library::ensemble::Tasks;
use crate::program::studies::Archive;

/// One sample is run for this long, to measure the speed of the machine.
const TRIAL: Duration = Duration::from_millis(30);

/// All samples of one point, and then those of the next.
pub(super) struct Stage<'a> {
    plan: &'a Plan,
    number: usize,
    /// The points that take part, and the samples of each.
    entries: &'a [(usize, Schedule)],
    samples: usize,
    /// Where the last field of each point's first sample goes, if it is saved.
    archive: Option<Arc<dyn Archive>>,
    /// One for each box size.
    waves: Vec<OnceLock<Wave>>,
    /// The cumulative cost of one sample of each entry, starting from 0.
    costs: Vec<f64>,
}

pub(super) struct Run {
    point: usize,
    sample: usize,
    schedule: Schedule,
    chain: Box<dyn MarkovChain>,
    averages: Averages,
}

impl<'a> Stage<'a> {
    pub fn new(
        plan: &'a Plan,
        number: usize,
        entries: &'a [(usize, Schedule)],
        samples: usize,
        archive: Option<Arc<dyn Archive>>,
    ) -> Self {
        let mut costs = vec![0.0];
        for (point, schedule) in entries {
            costs.push(costs[costs.len() - 1] + schedule.steps(plan.dt) * plan.points[*point].cost());
        }
        let waves = plan.sides.iter().map(|_| OnceLock::new()).collect();
        Self { plan, number, entries, samples, archive, waves, costs }
    }

    pub fn tasks(&self) -> usize {
        self.entries.len() * self.samples
    }

    /// An estimate of the seconds that one thread needs for all tasks, from timing the start
    /// of the costliest.
    pub fn seconds(&self) -> Option<f64> {
        let cost = |entry: &usize| self.costs[entry + 1] - self.costs[*entry];
        let entry = (0..self.entries.len()).max_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        let mut run = self.start(entry * self.samples).ok()?;
        // Measurements take time too, and a warm-up has none.
        let steps = run.schedule.steps(self.plan.dt);
        run.schedule.warmup = 0.0;
        let begun = Instant::now();
        while begun.elapsed() < TRIAL && !self.is_done(&run) {
            self.work(&mut run, &mut Vec::new()).ok()?;
        }
        let part = run.chain.time() / self.plan.dt / steps;
        Some(begun.elapsed().as_secs_f64() * self.work_before(self.tasks()) / (part * cost(&entry)))
    }
}

impl Tasks for Stage<'_> {
    type Task = Run;

    fn start(&self, index: usize) -> Result<Run, String> {
        let ((number, schedule), sample) = (self.entries[index / self.samples], index % self.samples);
        let point = &self.plan.points[number];
        let key = ((self.number as u64) << 56) + ((number as u64) << 32) + sample as u64;
        let (start, key) =
            (point.starts[sample % point.starts.len()], RandomKey { seed: self.plan.seed, sample: key });
        let chain = point.start(start, key).map_err(|error| error.to_string())?;
        let averages = Averages::new(point.landscape.is_even(), point.landscape.has_stray_sites());
        Ok(Run { point: number, sample, schedule, chain, averages })
    }

    fn work(&self, run: &mut Run, records: &mut Vec<f64>) -> Result<f64, String> {
        let Schedule { warmup, interval, count, .. } = run.schedule;
        let point = &self.plan.points[run.point];
        let wave = self.waves[run.point / self.plan.per_side()].get_or_init(|| Wave::new(point.grid()));
        let failed = |error| format!("at {}, {error}; give a shorter ‹dt›", self.plan.name(point));
        // A small box is measured several times between two checks of the elapsed time.
        for _ in 0..(1 << 14) / point.grid().sites() + 1 {
            let time = warmup + interval * (run.averages.count + 1) as f64;
            run.chain.advance(time).map_err(failed)?;
            if run.chain.time() == time {
                run.averages.add(run.chain.sites(), wave);
            }
            if run.averages.count == count {
                records.extend(run.averages.record());
                break;
            }
        }
        Ok(run.chain.time() / (warmup + run.schedule.duration()))
    }

    fn is_done(&self, run: &Run) -> bool {
        run.averages.count == run.schedule.count
    }

    fn transfer_state(&self, run: &mut Run, stream: &mut CheckpointStream) {
        run.averages.transfer_state(stream);
        run.chain.transfer_state(stream);
    }

    fn work_before(&self, index: usize) -> f64 {
        let (entry, sample) = (index / self.samples, index % self.samples);
        let own = self.costs.get(entry + 1).map_or(0.0, |after| after - self.costs[entry]);
        self.costs[entry] * self.samples as f64 + own * sample as f64
    }

    fn final_field(&self, run: &mut Run) -> Vec<f64> {
        if self.archive.is_some() && run.sample == 0 { run.chain.sites().to_vec() } else { Vec::new() }
    }

    fn save_field(&self, index: usize, field: &[f64]) -> Result<(), String> {
        let row = self.entries[index / self.samples].0;
        let save = |archive: &Arc<dyn Archive>| archive.save_field(row, self.plan.points[row].grid(), field);
        self.archive.iter().try_for_each(save).map_err(|failure| failure.to_string())
    }
}
