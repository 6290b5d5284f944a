//! The runs of one stage, as the tasks of an ensemble.

use std::sync::OnceLock;

use super::Plan;
use super::schedule::Schedule;
use crate::analysis::steady::{Averages, Wave};
use crate::ensemble::Tasks;
use crate::grid::{Initial, Simulation};
use crate::tape::Tape;

/// The runs of one stage: all samples of one point, and then those of the next.
pub(super) struct Stage<'a> {
    pub plan: &'a Plan,
    pub number: usize,
    /// The points that take part.
    pub entries: &'a [(usize, Schedule)],
    /// One for each side.
    pub waves: &'a [OnceLock<Wave>],
}

pub(super) struct Run {
    point: usize,
    schedule: Schedule,
    simulation: Simulation,
    averages: Averages,
}

impl Tasks for Stage<'_> {
    type Task = Run;

    fn start(&self, index: usize) -> Result<Run, String> {
        let (point, schedule) = self.entries[index / self.plan.samples];
        let sample = index % self.plan.samples;
        let problem = &self.plan.points[point].problem;
        let rates = &problem.rates()[0];
        let key = ((self.number as u64) << 56) + ((point as u64) << 32) + sample as u64;
        let potential = rates.equation.reaction.potential::<13>();
        let deepest = rates
            .equation
            .reaction
            .phases()
            .into_iter()
            .rev()
            .min_by(|&a, &b| potential(a).total_cmp(&potential(b)));
        let ordered = deepest
            .filter(|m| m.abs() > rates.jitter)
            .unwrap_or(rates.jitter.copysign(deepest.unwrap_or(0.0)));
        let initial =
            if sample.is_multiple_of(2) { Initial::Uniform(ordered) } else { Initial::Random(rates.jitter) };
        let simulation = problem
            .clone()
            .with_seed(self.plan.seed, key)
            .launch(&initial)
            .map_err(|error| error.to_string())?;
        Ok(Run { point, schedule, simulation, averages: Averages::NONE })
    }

    fn work(&self, run: &mut Run, records: &mut Vec<f64>) -> Result<f64, String> {
        let Schedule { warmup, interval, count, .. } = run.schedule;
        let point = &self.plan.points[run.point];
        let wave =
            self.waves[run.point / self.plan.per_side()].get_or_init(|| Wave::new(point.problem.grid()));
        let failed = |error| format!("at {}, {error}; give a shorter --dt", self.plan.name(point));
        // A small box is measured several times between two looks at the clock.
        for _ in 0..(1 << 14) / point.problem.grid().sites() + 1 {
            let time = warmup + interval * (run.averages.count + 1) as f64;
            run.simulation.work_towards(time, &mut |_| true).map_err(failed)?;
            if run.simulation.time() == time {
                run.averages.add(run.simulation.values(), wave);
            }
            if run.averages.count == count {
                records.extend(run.averages.record());
                break;
            }
        }
        Ok(run.simulation.time() / (warmup + run.schedule.duration()))
    }

    fn is_done(&self, run: &Run) -> bool {
        run.averages.count == run.schedule.count
    }

    fn state(&self, run: &mut Run, tape: &mut Tape) {
        run.averages.state(tape);
        run.simulation.state(tape);
    }
}
