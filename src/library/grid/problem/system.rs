//! An equation on a box from some time on: all of a problem but its initial field.

use std::sync::Arc;

use super::coefficient::{Coefficient, Placement, Points};
use super::equation::{Equation, EquationInTime};
use super::geometry::Grid;
use super::inhomogeneity::Inhomogeneity;
use super::initial::Initial;
use super::knots::Knots;
use super::mobility::Mobility;
use super::schedule::{Properties, Schedule, TimedEquation};
use super::sphere::{HeldSites, Sphere};
use crate::library::base::components::{MAX_COMPONENTS, signed_length};
use crate::library::base::error::{Error, Result, bounded};
use crate::library::base::random::RandomKey;
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::formula::Formula;

#[derive(Debug, Clone)]
pub(crate) struct System {
    pub grid: Grid,
    pub schedule: Schedule,
    pub properties: Properties,
    pub mobility: Mobility,
    /// The N of an O(N) field.
    pub components: usize,
    pub held: Arc<HeldSites>,
    pub inhomogeneity: Option<Arc<Inhomogeneity>>,
    /// The key of the disorder. Unlike that of the noise, it does not depend on the start.
    pub disorder: RandomKey,
    /// The field whose values the sites of [`Inhomogeneity::hold`] keep.
    pub held_values: Option<Initial>,
    /// The approximate means that the components of a conserved field keep. They set the steady state, and so the
    /// length of fixed steps.
    pub means: Vec<f64>,
    /// Half the range of its start, in the component that varies most.
    pub ripple: f64,
    pub start: f64,
    /// The times between which the schedule is sampled. The second bounds an open piece and formulas.
    window: [f64; 2],
}

impl System {
    pub fn new(grid: Grid, schedule: Schedule, start: f64) -> Result<Self> {
        let properties = schedule.properties(bounded("start", start)?)?;
        let (mobility, held, inhomogeneity, disorder, held_values) = Default::default();
        Self {
            grid,
            schedule,
            properties,
            mobility,
            held,
            inhomogeneity,
            disorder,
            held_values,
            components: 1,
            means: vec![0.0],
            ripple: 0.0,
            start,
            window: [start; 2],
        }
        .checked()
    }

    pub fn with_components(self, components: usize) -> Result<Self> {
        if !(1..=MAX_COMPONENTS).contains(&components) {
            let fix = format!("give 1 to {MAX_COMPONENTS}");
            return Err(Error::invalid("number of components", components, fix));
        }
        Self { components, means: vec![0.0; components], ..self }.checked()
    }

    pub fn is_vector(&self) -> bool {
        self.components > 1
    }

    /// The numbers in this process's part of the field.
    pub fn own_len(&self) -> usize {
        self.components * self.grid.own_sites().len()
    }

    pub fn field_shape(&self) -> Vec<usize> {
        self.grid.field_shape(self.components)
    }

    /// The [`signed_length`] of the means.
    pub fn mean(&self) -> f64 {
        signed_length(&self.means)
    }

    /// The properties of the schedule must hold with it too.
    pub fn with_inhomogeneity(self, inhomogeneity: Inhomogeneity) -> Self {
        let is_empty = inhomogeneity.coefficients().next().is_none();
        let inhomogeneity = (!is_empty).then(|| Arc::new(inhomogeneity.with_absorbing_faces(&self.grid)));
        Self { inhomogeneity, ..self }
    }

    /// Lets an `equation` with some uniform `formulas` in t replace that of the schedule, whose knots and
    /// properties stay. The formulas of the inhomogeneity are followed too, up to a `horizon` at first.
    pub fn following(
        self,
        equation: Arc<EquationInTime>,
        formulas: &[(&'static str, Formula)],
        horizon: f64,
    ) -> Result<Self> {
        if formulas.is_empty() && self.timed().is_none() {
            return Ok(self);
        }
        let place = (&self.grid, self.disorder, self.start);
        let knots = Knots::new(Arc::new(self.schedule.clone()), equation, formulas, self.timed(), place)?;
        self.with_knots(knots, horizon, horizon)
    }

    /// The inhomogeneity, if it changes in time.
    pub fn timed(&self) -> Option<&Inhomogeneity> {
        self.inhomogeneity.as_deref().filter(|inhomogeneity| inhomogeneity.varies_in_time())
    }

    /// The system of another sample, whose random numbers may move the knots.
    pub fn with_disorder(&self, disorder: RandomKey) -> Result<Self> {
        let system = Self { disorder, ..self.clone() };
        let Some(Knots { rule, .. }) = self.schedule.found_knots().filter(|_| self.timed().is_some()) else {
            return Ok(system);
        };
        let place = (&self.grid, disorder, self.start);
        let knots =
            Knots::new(rule.table.clone(), rule.equation.clone(), &rule.formulas, self.timed(), place)?;
        system.with_knots(knots, self.horizon(), self.horizon())
    }

    /// The system up to a `time`, with its knots found as far as `ahead`.
    fn with_knots(&self, mut knots: Knots, time: f64, ahead: f64) -> Result<Self> {
        knots.extend_past(ahead);
        knots.refusal(time).map_or(Ok(()), Err)?;
        let schedule = Schedule::driven_by(knots);
        let properties = Properties { first: schedule.at(self.start)?, ..self.properties };
        Ok(Self { schedule, properties, window: [self.start, time], ..self.clone() })
    }

    /// The name of something that the spectral Laplacian cannot serve.
    pub fn needs_differences(&self) -> Option<&'static str> {
        let sphere = (!self.held.is_empty()).then_some("sphere");
        // The field would have sine modes there, and its chemical potential cosine modes.
        let absorbing = (self.is_conserved() && self.grid.absorbs()).then_some("boundary");
        sphere.or_else(|| self.inhomogeneity.as_ref()?.needs_differences()).or(absorbing)
    }

    pub fn is_conserved(&self) -> bool {
        self.mobility.is_conserved
    }

    /// Refuses what a conserved field cannot have.
    pub fn check_mobility(&self) -> Result<()> {
        let parts = self.inhomogeneity.as_deref();
        let (name, fix) = if !self.is_conserved() {
            return Ok(());
        } else if !self.held.is_empty() {
            (
                "sphere",
                "it holds the field, which would absorb what is conserved; cut it out of the domain instead",
            )
        } else if self.has_hold() {
            ("hold", "held sites would absorb what is conserved; cut them out of the domain instead")
        } else if parts.and_then(|parts| parts.local.as_ref()).is_some_and(|local| !local.is_isotropic) {
            (
                "coupling",
                "with unequal couplings, spins whose T or H varies have no free energy to drive a current; make them equal",
            )
        } else {
            return Ok(());
        };
        Err(Error::invalid(name, "with a conserved field", fix))
    }

    /// Whether it depends on the field that a run starts from.
    pub fn depends_on_start(&self) -> bool {
        self.is_conserved() || self.has_hold()
    }

    /// The system for a run from a field, with the values that are held and the mean that is conserved.
    pub fn starting_from(mut self, field: &Initial) -> Result<Self> {
        self.held_values = self.has_hold().then(|| field.clone());
        if self.is_conserved() {
            (self.means, self.ripple) = self.means_and_ripple(field)?;
        }
        Ok(self)
    }

    /// Over the domain. They are those of the first sample, so that all samples plan alike.
    fn means_and_ripple(&self, field: &Initial) -> Result<(Vec<f64>, f64)> {
        match (field.uniform_values(self.components), field) {
            (Some(values), _) => return Ok((values, 0.0)),
            (None, &Initial::Random(amplitude)) => return Ok((vec![0.0; self.components], amplitude)),
            _ => {}
        }
        let first = Self { disorder: RandomKey { sample: 0, ..self.disorder }, ..self.clone() };
        let (mut tallies, mut count) = (vec![(0.0, NO_RANGE); self.components], 0.0);
        first.scan_domain(field, |vector| {
            count += 1.0;
            for ((sum, range), &m) in tallies.iter_mut().zip(vector) {
                (*sum, *range) = (*sum + m, cover(*range, [m; 2]));
            }
        })?;
        let ripple = tallies.iter().map(|(_, [low, high])| 0.5 * (high - low)).fold(0.0, f64::max);
        Ok((tallies.iter().map(|(sum, _)| sum / f64::max(count, 1.0)).collect(), ripple))
    }

    /// Shows the components of a field at each site of the domain to `visit`, in C order over the whole box.
    pub fn scan_domain(&self, field: &Initial, mut visit: impl FnMut(&[f64])) -> Result<()> {
        let (mut inside, mut outcome) = (vec![1.0; self.grid.extents()[2]], Ok(()));
        let mut vector = vec![0.0; self.components];
        field.scan_rows((&self.grid, self.components), self.disorder, |number, row| {
            if outcome.is_ok() {
                outcome = self.fill_domain(number * row.sites(), &mut inside);
            }
            let row: Vec<&[f64]> = row.iter().collect();
            for site in (0..inside.len()).filter(|&site| inside[site] != 0.0) {
                vector.iter_mut().zip(&row).for_each(|(m, values)| *m = values[site]);
                visit(&vector);
            }
        })?;
        outcome
    }

    /// See [`Inhomogeneity::uniform_part`].
    pub fn uniform_part(&self, equation: Equation) -> Equation {
        self.inhomogeneity.as_ref().map_or(equation, |parts| parts.uniform_part(equation))
    }

    fn has_hold(&self) -> bool {
        self.inhomogeneity.as_ref().is_some_and(|parts| parts.hold.is_some())
    }

    /// See [`Inhomogeneity::has_links`].
    pub fn has_links(&self) -> bool {
        self.inhomogeneity.as_ref().is_some_and(|parts| parts.has_links())
    }

    /// See [`Inhomogeneity::has_changing_noise`].
    pub fn has_changing_noise(&self) -> bool {
        self.inhomogeneity.as_ref().is_some_and(|parts| parts.has_changing_noise())
    }

    /// Whether S(k) and C(r) have a meaning. They need all of a periodic box.
    pub fn has_spectrum(&self) -> bool {
        self.grid.is_periodic() && self.domain().is_none()
    }

    pub fn has_disorder(&self) -> bool {
        self.inhomogeneity.as_ref().is_some_and(|inhomogeneity| inhomogeneity.is_random())
    }

    pub fn domain(&self) -> Option<&Coefficient> {
        self.inhomogeneity.as_ref()?.domain.as_ref()
    }

    /// Gives the sites from `first` on a value that is not 0 if they are in the domain.
    pub fn fill_domain(&self, first: usize, inside: &mut [f64]) -> Result<()> {
        let points = Points { grid: &self.grid, key: self.disorder, time: 0.0, placement: Placement::Sites };
        inside.fill(1.0);
        self.domain().map_or(Ok(()), |domain| domain.within(None, points, first, inside))
    }

    /// The time up to which the run is known to go.
    pub fn horizon(&self) -> f64 {
        self.window[1]
    }

    /// The end of the last piece that is known, which may lie past that.
    pub fn examined_until(&self) -> f64 {
        self.schedule.found_knots().map_or(self.horizon(), Knots::last)
    }

    pub fn with_sphere(self, sphere: Sphere) -> Result<Self> {
        Ok(Self { held: Arc::new(HeldSites::new(&self.grid, sphere)?), ..self })
    }

    /// The equation at the times of the run that are examined beforehand.
    pub fn sampled_until(&self, horizon: f64) -> impl Iterator<Item = TimedEquation> {
        self.schedule.sampled([self.window[0], horizon]).flatten()
    }

    /// The equation from the time `now` on, as far as it can be known.
    pub fn sampled_from(&self, now: f64) -> impl Iterator<Item = Result<TimedEquation>> {
        self.schedule
            .sampled([now, if self.schedule.follows_formulas() { self.examined_until() } else { now }])
    }

    /// The system for a run that is about to go from `now` to a `time`, if that shows more of a
    /// schedule than was known.
    pub fn looking_ahead(&self, now: f64, time: f64) -> Result<Option<Self>> {
        if let Some(knots) = self.schedule.found_knots() {
            let is_known = time < knots.last() || (time == knots.last() && knots.limit.is_some());
            // Doubling what is known keeps the work of many short advances in proportion to the time.
            let ahead = time.max(2.0 * knots.last() - self.start);
            return (!is_known).then(|| self.with_knots(knots.clone(), time, ahead)).transpose();
        }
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
        if self.is_vector() && !self.properties.suits_vectors {
            let fix = "the local term of a vector field has a constant and odd powers only, with |m|²m for m³, and is not that of Ising spins";
            return Err(Error::invalid("number of components", self.components, fix));
        } else if axes == 1 || axes == dim {
            return Ok(self);
        }
        let fix = format!("give one, or one for each of the {dim} axes of the box");
        Err(Error::invalid("number of diffusion constants", axes, fix))
    }
}
