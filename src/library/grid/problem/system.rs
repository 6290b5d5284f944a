//! An equation on a box from some time on: all of a problem but its initial field.

use std::sync::Arc;

use super::geometry::Grid;
use super::schedule::{Properties, Schedule, TimedEquation};
use super::sphere::{HeldSites, Sphere};
use crate::library::base::error::{Error, Result, bounded};

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub grid: Grid,
    pub schedule: Schedule,
    pub properties: Properties,
    pub held: Arc<HeldSites>,
    pub start: f64,
    /// The times between which the schedule is sampled. The second bounds its open piece only.
    window: [f64; 2],
}

impl System {
    pub fn new(grid: Grid, schedule: Schedule, start: f64) -> Result<Self> {
        let properties = schedule.properties(bounded("start", start)?)?;
        Self { grid, schedule, properties, held: Arc::default(), start, window: [start; 2] }.checked()
    }

    pub fn with_sphere(self, sphere: Sphere) -> Result<Self> {
        Ok(Self { held: Arc::new(HeldSites::new(&self.grid, sphere)?), ..self })
    }

    /// The equation at the times of the run that are examined beforehand.
    pub fn sampled(&self) -> impl Iterator<Item = TimedEquation> {
        self.schedule.sampled(self.window).flatten()
    }

    /// The system for a run that is about to go from `now` to a `time`, if that shows more of a
    /// schedule than was known.
    pub fn looking_ahead(&self, now: f64, time: f64) -> Result<Option<Self>> {
        let piece = self.schedule.piece(now);
        let unseen = piece.is_open() && time > self.window[1];
        let overlooked =
            !self.schedule.is_tabulated() && !self.properties.noisy && piece.at(now)?.noise > 0.0;
        if !(unseen || overlooked) {
            return Ok(None);
        }
        let window = [now, time];
        let properties = self.properties.with(self.schedule.sampled(window))?;
        Self { properties, window, ..self.clone() }.checked().map(Some)
    }

    fn checked(self) -> Result<Self> {
        let (axes, dim) = (self.properties.axes, self.grid.dim());
        if axes == 1 || axes == dim {
            return Ok(self);
        }
        let fix = format!("give one, or one for each of the {dim} axes of the box");
        Err(Error::invalid("number of diffusion constants", axes, fix))
    }
}
