//! A run as the search needs it: taken on by some steps, read, and taken back.

use super::event::{Event, Reading};
use crate::library::analysis::{Meter, Observable};
use crate::library::base::error::Result;
use crate::library::base::memory;
use crate::library::grid::{Initial, Simulation};

/// It gets the time reached, and returns false to stop the work.
pub(super) type Watch<'a> = &'a mut (dyn FnMut(f64) -> bool + Send);

pub(super) struct Reader<'a> {
    event: &'a Event,
    initial: &'a Initial,
    meter: Option<Meter>,
    snapshot: Vec<f64>,
}

impl<'a> Reader<'a> {
    /// For a run that has started from an `initial` field.
    pub fn new(event: &'a Event, initial: &'a Initial, run: &Simulation) -> Result<Self> {
        /// More than the numbers of a state other than its fields.
        const SCALARS: usize = 256;
        let (grid, mut snapshot) = (run.grid(), Vec::new());
        let len = run.plan().saved_copies() as usize * grid.own_sites().len() + SCALARS;
        grid.processes.all_succeed(memory::grow(&mut snapshot, len))?;
        let needs_meter = event.observables.iter().any(Observable::needs_meter);
        let system = run.plan().system();
        let needs_shells = system.is_vector() && event.observables.contains(&Observable::Length);
        let meter = needs_meter.then(|| Meter::new(grid)).transpose()?;
        let meter = meter.map(|meter| if needs_shells { meter.with_shells_of(system) } else { meter });
        Ok(Self { event, initial, meter, snapshot })
    }

    pub fn read(&mut self, run: &mut Simulation) -> Result<Reading> {
        let (values, range) = Observable::measure(&self.event.observables, self.meter.as_mut(), run)?;
        Ok(Reading { time: run.time(), values, range })
    }

    /// Keeps the state to [go back](Self::rewind) to.
    pub fn save(&mut self, run: &mut Simulation) {
        run.save(&mut self.snapshot);
    }

    pub fn rewind(&self, run: &mut Simulation) -> Result<()> {
        run.rewind(&self.snapshot, self.initial)
    }

    /// Takes up to so many steps towards a time, but none past a knot, where a pulse may peak. Returns their
    /// number and the reading after them, unless `watch` has stopped them.
    pub fn step(
        &mut self,
        run: &mut Simulation,
        time: f64,
        most: u64,
        watch: Watch,
    ) -> Result<Option<(u64, Reading)>> {
        let end = time.min(run.plan().system().schedule.piece(run.time()).end);
        let mut taken = 0;
        while taken < most && run.time() < end {
            if taken > 0 && !watch(run.time()) {
                return Ok(None);
            }
            let (before, steps) = (run.time(), run.steps());
            run.step_towards(time, most - taken, &mut |_| true)?;
            // A controlled step may be rejected, or have passed the last output already.
            if run.time() > before {
                taken += (run.steps() - steps).max(1);
            }
        }
        Ok(Some((taken, self.read(run)?)))
    }

    pub fn step_once(&mut self, run: &mut Simulation, time: f64) -> Result<Reading> {
        Ok(self.step(run, time, 1, &mut |_| true)?.expect("nothing stops it").1)
    }
}
