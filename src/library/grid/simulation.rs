//! A field on its way through time.

use std::fmt;
use std::io::{self, Read, Write};

use ndarray::ArrayViewD;

use super::solver::{Clock, Leg, Solver};
use super::{Equation, Grid, Laplacian, MIN_TASK, Problem, stencil};
use crate::error::bounded;
use crate::number::Exact;
use crate::{Error, Result, bytes};

/// A run of a [`Problem`].
pub struct Simulation {
    problem: Problem,
    clock: Clock,
    solver: Box<dyn Solver>,
}

/// What a run knows of its present field, beside the values.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Known {
    pub time: f64,
    /// The equation from now on.
    pub equation: Equation,
    pub laplacian: Laplacian,
    /// The gradient energy, if the solver has it without a transform.
    pub gradient_energy: Option<f64>,
    /// What a sphere adds to that.
    pub surface_energy: f64,
}

impl Simulation {
    pub(super) fn new(problem: Problem, solver: Box<dyn Solver>) -> Self {
        Self { problem, clock: Clock::default(), solver }
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.clock.time
    }

    /// The time steps taken so far. Where none are needed, each advance counts as one.
    pub fn steps(&self) -> u64 {
        self.clock.steps
    }

    /// The box.
    pub fn grid(&self) -> &Grid {
        &self.problem.grid
    }

    /// Carries the field on to a later time, which is hit exactly.
    ///
    /// After [`Error::Diverged`] the field means nothing.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if bounded("time", time)? < self.time() {
            let fix = format!("the run is already at t = {}", Exact(self.time()));
            return Err(Error::invalid("time", Exact(time), fix));
        }
        self.in_pool(|this| {
            while this.time() < time {
                this.work_towards(time, &mut |_| true)?;
            }
            Ok(())
        })
    }

    /// The field, with the shape of the box.
    pub fn field(&mut self) -> ArrayViewD<'_, f64> {
        self.in_pool(|this| _ = this.values());
        let shape = self.grid().shape().to_vec();
        ArrayViewD::from_shape(shape, self.values()).expect("a value for each site")
    }

    /// Does a bounded amount of work towards a later time. Long work reports its progress to
    /// `watch`, and is dropped if that returns false. The run can be saved between any two calls.
    pub(crate) fn work_towards(
        &mut self,
        time: f64,
        watch: &mut (dyn FnMut(f64) -> bool + Send),
    ) -> Result<()> {
        let piece = self.problem.schedule.piece(self.clock.time);
        let mut leg = Leg { end: time.min(piece.end), piece, watch };
        self.solver.advance(&mut self.clock, &mut leg)
    }

    /// The field in C order.
    pub(crate) fn values(&mut self) -> &[f64] {
        self.solver.field()
    }

    pub(crate) fn known(&mut self) -> Result<Known> {
        let (time, problem) = (self.time(), &self.problem);
        let equation = problem.schedule.piece(time).at(time)?;
        Ok(Known {
            time,
            equation,
            laplacian: problem.laplacian,
            gradient_energy: self.solver.gradient_energy(),
            surface_energy: problem
                .surface
                .energy(stencil::weights(&problem.grid, &equation), self.solver.field()),
        })
    }

    /// Writes all that is needed to go on with the same bits, as little-endian words.
    pub(crate) fn save(&mut self, out: &mut dyn Write) -> io::Result<()> {
        out.write_all(self.clock.to_words().map(u64::to_le_bytes).as_flattened())?;
        if self.clock.time == 0.0 {
            return Ok(());
        }
        self.solver.state(&mut |values| bytes::write(out, values))
    }

    /// Takes up what [`save`](Self::save) wrote, in a run of the same problem that has just started.
    pub(crate) fn restore(&mut self, input: &mut dyn Read) -> io::Result<()> {
        let mut words = [[0; 8]; 6];
        input.read_exact(words.as_flattened_mut())?;
        self.clock = Clock::from_words(words.map(u64::from_le_bytes));
        if self.clock.time > 0.0 {
            self.solver.state(&mut |values| bytes::read(input, values))?;
            self.solver.restored(&self.clock);
        }
        Ok(())
    }

    /// Runs `work` on a thread of the pool, which saves waking one for each pass.
    fn in_pool<R: Send>(&mut self, work: impl FnOnce(&mut Self) -> R + Send) -> R {
        if self.grid().sites() > MIN_TASK { rayon::scope(|_| work(self)) } else { work(self) }
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("problem", &self.problem)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
