//! How far the noise of single sites may move an observable.
//!
//! The readings so far cannot tell that of a count or a steep function, which is quiet until one site has moved.

use super::event::{Reading, either_way};
use crate::library::analysis::Observable;
use crate::library::analysis::observable::largest_changes;
use crate::library::base::error::Result;
use crate::library::base::reduce::cover;
use crate::library::formula::Bounds;
use crate::library::grid::{Rhs, Simulation};

/// The noise of a run as it stands at a reading.
pub(super) struct SiteNoise<'a> {
    run: &'a mut Simulation,
    reading: &'a Reading,
    rhs: Rhs,
    /// Whether the spans of time start at the reading, and do not end there.
    is_ahead: bool,
}

impl<'a> SiteNoise<'a> {
    pub fn new(run: &'a mut Simulation, reading: &'a Reading) -> Result<Self> {
        Ok(Self { rhs: run.plan().space.rhs_at(run.time())?, run, reading, is_ahead: true })
    }

    /// As it was in the step that has led to the reading, from a time `before`.
    pub fn of_last_step(run: &'a mut Simulation, reading: &'a Reading, before: f64) -> Result<Self> {
        Ok(Self { rhs: run.plan().space.rhs_at(before.midpoint(run.time()))?, run, reading, is_ahead: false })
    }

    /// The standard deviation of what it adds to a site in a span of time. Noise that rises counts as at the end.
    fn deviation(&self, span: f64) -> f64 {
        let (space, now) = (&self.run.plan().space, self.run.time());
        let piece = space.system.schedule.piece(now);
        let may_rise = self.is_ahead && space.is_noisy() && !piece.is_constant();
        let later = may_rise.then(|| space.rhs_on(piece, (now + span).min(piece.end)).ok()).flatten();
        self.rhs.largest_noise(span).max(later.map_or(0.0, |rhs| rhs.largest_noise(span)))
    }

    /// That, as a part of the largest |m|.
    pub fn relative(&self, span: f64) -> f64 {
        self.deviation(span) / self.size()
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
        let (count, free) = (self.run.plan().space.sites(), deviations * self.deviation(span));
        if free == 0.0 {
            return vec![[0.0; 2]; observables.len()];
        }
        // Diffusion takes back what a site has gained on its neighbours.
        let damping = if self.rhs.is_uniform() { 0.25 * self.rhs.diffusive_rate } else { 0.0 };
        let shift = free / (1.0 + span * damping).sqrt();
        let (size, share) = (self.size(), sites.min(count.sqrt()) / count);
        let [low, high] = [self.reading.range[0] - shift, self.reading.range[1] + shift];
        let components = self.rhs.components as f64;
        let may_change_sign = low < 0.0 && high > 0.0;
        let walls = 2.0 * share / self.run.grid().spacing();
        let of = |(observable, &value): (&Observable, &f64)| match observable {
            Observable::Mean | Observable::Magnetization if self.rhs.conserved.is_some() => [0.0; 2],
            Observable::Mean => either_way(free / count.sqrt()),
            Observable::Magnetization => either_way(free * (components / count).sqrt()),
            // A site that turns makes or removes a pair of vortices, or in a volume a ring of four plaquettes.
            Observable::Defects => either_way(4.0 * sites),
            Observable::Length if components > 1.0 => either_way(value * share.sqrt() * shift / size),
            Observable::Min | Observable::Max => either_way(shift),
            Observable::MeanSquare => [-2.0 * size, 2.0 * size + shift].map(|slope| share * slope * shift),
            Observable::FreeEnergy => {
                let force =
                    self.rhs.fastest_rate([low, high]) * (size + 0.5 * shift) + self.rhs.source().abs();
                either_way(share * force * shift / self.run.plan().space.scale)
            }
            Observable::WallDensity if may_change_sign => either_way(walls),
            // The length is about 1 over the density, and has no value once the last walls have gone.
            Observable::Length if may_change_sign && value * walls < 0.3 => {
                either_way(2.0 * value * value * walls)
            }
            Observable::Length if may_change_sign => either_way(f64::INFINITY),
            Observable::WallDensity | Observable::Length => [0.0; 2],
            Observable::Formula(formula) => {
                let at_sites = largest_changes(formula, self.run, shift);
                cover(at_sites, changes_at_extremes(observable, self.reading, shift))
                    .map(|change| share * change)
            }
        };
        observables.iter().zip(&self.reading.values).map(of).collect()
    }
}

/// The changes of a formula at the least and the greatest m, for all shifts up to one. That finds a peak on the way.
fn changes_at_extremes(observable: &Observable, reading: &Reading, shift: f64) -> Bounds {
    let Some(bounds) = observable.at_a_site(reading.time) else { return [0.0; 2] };
    let changes = |m: f64| {
        let [value, _] = bounds([m; 2]);
        if value.is_finite() { bounds([m - shift, m + shift]).map(|end| end - value) } else { [0.0; 2] }
    };
    reading.range.map(changes).into_iter().fold([0.0; 2], cover)
}
