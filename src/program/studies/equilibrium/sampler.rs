//! The two Markov chains that draw fields from the steady weight, behind one interface.

use clap::ValueEnum;
use serde::Serialize;

use super::Point;
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::random::RandomKey;
use crate::library::gibbs::{ClusterSampler, Start};
use crate::library::grid::{Initial, Simulation, SolverPlan};

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Sampler {
    Langevin,
    Cluster,
}

impl Sampler {
    /// What its steps are called.
    pub fn steps(self) -> &'static str {
        match self {
            Self::Langevin => "steps",
            Self::Cluster => "sweeps",
        }
    }

    /// About the cost of a step, in steps of the dynamics.
    pub fn cost(self) -> f64 {
        match self {
            Self::Langevin => 1.0,
            Self::Cluster => 20.0,
        }
    }

    /// About the time in which a site relaxes, and that in which a domain wall leaves the box.
    pub fn time_scales(self, point: &Point) -> [f64; 2] {
        let rates = &point.rates;
        match self {
            Self::Langevin if rates.diffusive > 0.0 && rates.extent > 0.0 => {
                [1.0 / rates.typical, (point.side as f64).powi(2) / rates.diffusive]
            }
            Self::Langevin => [1.0 / rates.typical, 0.0],
            Self::Cluster => [2.0, 0.0],
        }
    }
}

impl Point {
    /// The memory of a sample, in arrays over the sites.
    pub fn copies(&self) -> f64 {
        self.langevin.as_ref().map_or(ClusterSampler::copies(self.system.components), SolverPlan::copies)
    }

    pub fn start(&self, start: Start, key: RandomKey) -> Result<Box<dyn MarkovChain>> {
        let Some(solver) = &self.langevin else {
            return Ok(Box::new(ClusterSampler::new(&self.landscape, start, key)));
        };
        let initial = match start {
            Start::Uniform(m) => Initial::Uniform(m),
            Start::Disordered => {
                Initial::Random(self.rates.noise_rms / (self.system.components as f64).sqrt())
            }
        };
        Ok(Box::new(Simulation::launch(solver.clone(), key, &initial)?))
    }
}

pub(super) trait MarkovChain: Send {
    fn time(&self) -> f64;

    /// Does a bounded amount of work towards a later time.
    fn advance(&mut self, time: f64) -> Result<()>;

    /// The sites in C order, for one component after the other.
    fn sites(&mut self) -> &[f64];

    fn transfer_state(&mut self, stream: &mut CheckpointStream);
}

impl MarkovChain for Simulation {
    fn time(&self) -> f64 {
        Simulation::time(self)
    }

    fn advance(&mut self, time: f64) -> Result<()> {
        self.work_towards(time, &mut |_| true)
    }

    fn sites(&mut self) -> &[f64] {
        self.values()
    }

    fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        Simulation::transfer_state(self, stream);
    }
}

impl MarkovChain for ClusterSampler {
    fn time(&self) -> f64 {
        self.sweeps() as f64
    }

    fn advance(&mut self, _: f64) -> Result<()> {
        self.sweep();
        Ok(())
    }

    fn sites(&mut self) -> &[f64] {
        self.field()
    }

    fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        ClusterSampler::transfer_state(self, stream);
    }
}
