//! How far the noise of single sites may move an observable.
//!
//! The readings so far cannot tell that of a count or a steep function, which is quiet until one site has moved.

use super::event::{Reading, either_way};
use crate::library::analysis::Observable;
use crate::library::analysis::observable::largest_changes;
use crate::library::base::error::Result;
use crate::library::formula::Bounds;
use crate::library::grid::{Rhs, Simulation};

/// The noise of a run as it stands at a reading.
pub(super) struct SiteNoise<'a> {
    run: &'a mut Simulation,
    reading: &'a Reading,
    rhs: Rhs,
}

impl<'a> SiteNoise<'a> {
    pub fn new(run: &'a mut Simulation, reading: &'a Reading) -> Result<Self> {
        Ok(Self { rhs: run.plan().space.rhs_at(run.time())?, run, reading })
    }

    /// The standard deviation of what it adds to a site in a span of time, as a part of the largest |m|.
    pub fn relative(&self, span: f64) -> f64 {
        self.rhs.largest_noise(span) / self.size()
    }

    fn size(&self) -> f64 {
        self.reading.range[1].max(-self.reading.range[0])
    }

    /// The changes of each observable, if a few `sites` move by so many standard `deviations` of a span of time.
    pub fn changes(
        &mut self,
        observables: &[Observable],
        span: f64,
        deviations: f64,
        sites: f64,
    ) -> Vec<Bounds> {
        let (count, free) = (self.run.plan().space.sites(), deviations * self.rhs.largest_noise(span));
        if free == 0.0 {
            return vec![[0.0; 2]; observables.len()];
        }
        // Diffusion takes back what a site has gained on its neighbours.
        let damping = if self.rhs.is_uniform() { 0.25 * self.rhs.diffusive_rate } else { 0.0 };
        let shift = free / (1.0 + span * damping).sqrt();
        let (size, share) = (self.size(), sites.min(count.sqrt()) / count);
        let [low, high] = [self.reading.range[0] - shift, self.reading.range[1] + shift];
        let may_change_sign = low < 0.0 && high > 0.0;
        let walls = 2.0 * share / self.run.grid().spacing();
        let of = |(observable, &value): (&Observable, &f64)| match observable {
            Observable::Mean => either_way(free / count.sqrt()),
            Observable::Min | Observable::Max => either_way(shift),
            Observable::MeanSquare => [-2.0 * size, 2.0 * size + shift].map(|slope| share * slope * shift),
            Observable::FreeEnergy => {
                let force =
                    self.rhs.fastest_rate([low, high]) * (size + 0.5 * shift) + self.rhs.source().abs();
                either_way(share * force * shift)
            }
            Observable::WallDensity if may_change_sign => either_way(walls),
            // The length is about 1 over the density, and has no value once the last walls have gone.
            Observable::Length if may_change_sign && value * walls < 0.3 => {
                either_way(2.0 * value * value * walls)
            }
            Observable::Length if may_change_sign => either_way(f64::INFINITY),
            Observable::WallDensity | Observable::Length => [0.0; 2],
            Observable::Formula(formula) => {
                largest_changes(formula, self.run, shift).map(|change| share * change)
            }
        };
        observables.iter().zip(&self.reading.values).map(of).collect()
    }
}
