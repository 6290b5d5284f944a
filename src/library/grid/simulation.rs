//! A field on its way through time.

use std::fmt;

use ndarray::ArrayViewD;
use rayon::prelude::*;

use super::MIN_TASK;
use super::integrators::{Clock, Integrator, Interval};
use super::operators::{View, Visit};
use super::planner::{NextSteps, SolverPlan, StepSelector, Stepping, SymmetryMonitor};
use super::problem::{Grid, Initial, System};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result, bounded};
use crate::library::base::number::Exact;
use crate::library::base::random::RandomKey;

/// A run of a [`Problem`](super::Problem).
pub struct Simulation {
    plan: SolverPlan,
    key: RandomKey,
    clock: Clock,
    step_selector: StepSelector,
    symmetry: Option<SymmetryMonitor>,
    integrator: Box<dyn Integrator>,
    /// The last field that was given, with its time, if formulas may yet show that it has a front.
    given: Option<(Initial, f64)>,
}

impl Simulation {
    pub(crate) fn start(plan: SolverPlan, key: RandomKey, initial: &Initial) -> Result<Self> {
        initial.check(plan.grid(), plan.system().components)?;
        let start = plan.start_time();
        let plan = plan.starting_from(initial)?.for_initial(initial, start, None)?;
        plan.check()?;
        Self::launch(plan, key, initial)
    }

    /// Starts from a plan that has been made for this initial field, and checked.
    pub(crate) fn launch(plan: SolverPlan, key: RandomKey, initial: &Initial) -> Result<Self> {
        let clock = Clock::at(plan.start_time());
        let mut plan = plan.for_sample(key)?;
        let key = key.starting_at(clock.time);
        let integrator = plan.build_integrator(key, clock.time)?;
        let step_selector = StepSelector::new(&plan, &clock);
        let mut run = Self { plan, key, clock, step_selector, symmetry: None, integrator, given: None };
        run.replace(initial)?;
        Ok(run)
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
        self.plan.grid()
    }

    /// Carries the field on to a later time, which is hit exactly. One that differs from the
    /// present time by round-off is the same time, and draws no noise.
    ///
    /// After [`Error::Diverged`] the field means nothing.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        self.advance_watched(time, &mut |_| true)
    }

    /// As [`advance_to`](Self::advance_to), but it stops early once `watch` returns false.
    pub(crate) fn advance_watched(
        &mut self,
        time: f64,
        watch: &mut (dyn FnMut(f64) -> bool + Send),
    ) -> Result<()> {
        self.skip_round_off(bounded("time", time)?);
        if time < self.time() && !self.is_at(time) {
            let fix = format!("the run is already at t = {}", Exact(self.time()));
            return Err(Error::invalid("time", Exact(time), fix));
        }
        self.in_pool(|this| {
            while this.time() < time && watch(this.time()) {
                this.work_towards(time, watch)?;
            }
            Ok(())
        })
    }

    /// Whether a time differs from the present one by round-off, and by too little for the field to change.
    fn is_at(&self, time: f64) -> bool {
        let gap = (time - self.time()).abs();
        let round_off = (1e-11 * (time - self.plan.start_time()).abs()).max(4.0 * f64::EPSILON * time.abs());
        gap <= round_off
            && self.plan.rates().iter().all(|rates| gap * (rates.diffusive + rates.reactive) < 1e-6)
    }

    /// Moves the clock of a noisy run on to a later time, if that differs by round-off alone.
    pub(crate) fn skip_round_off(&mut self, time: f64) {
        if time > self.time() && self.plan.is_noisy() && self.is_at(time) {
            self.clock.time = time;
        }
    }

    /// The field, with the shape of the box. A vector field has its components on a first axis before that.
    pub fn field(&mut self) -> ArrayViewD<'_, f64> {
        self.in_pool(|this| _ = this.values());
        let shape = self.plan.system().field_shape();
        ArrayViewD::from_shape(shape, self.values()).expect("a value for each site")
    }

    /// Goes on from another field. The clock and the noise keep running, and steps that were not
    /// given are chosen again.
    pub fn set_field(&mut self, field: &Initial) -> Result<()> {
        field.check(self.grid(), self.plan.system().components)?;
        let plan = self.plan.clone().starting_from(field)?.for_initial(field, self.time(), None)?;
        if plan.is_spectral() != self.plan.is_spectral() || plan.system().held_values.is_some() {
            return self.restart(plan, field);
        }
        self.plan = plan;
        self.replace(field)
    }

    /// The time from which the forces on the field have been lost in round-off, if they have. Controlled
    /// steps then cannot keep their tolerance, and hold domain walls still that may be moving.
    pub fn round_off_limited_since(&self) -> Option<f64> {
        self.integrator.round_off_limited_since()
    }

    /// Another name for [`round_off_limited_since`](Self::round_off_limited_since).
    pub fn blurred_since(&self) -> Option<f64> {
        self.round_off_limited_since()
    }

    /// Whether an unstable state may have amplified round-off until it shows in the field: ahead of
    /// a front, or by breaking a symmetry of the initial field. Second differences keep a front that
    /// invades m = 0 free of that, unless an exponential scheme is chosen.
    pub fn has_amplified_round_off(&self) -> bool {
        let foreseen = [self.plan.unreliable_front().map(|front| front.time), self.plan.sensitivity.regrowth];
        self.has_lost_symmetry() || foreseen.into_iter().flatten().any(|since| since < self.time())
    }

    pub(crate) fn has_lost_symmetry(&self) -> bool {
        self.symmetry.as_ref().is_some_and(SymmetryMonitor::is_broken)
    }

    pub(crate) fn plan(&self) -> &SolverPlan {
        &self.plan
    }

    /// Goes on from a field with a plan that needs another solver.
    fn restart(&mut self, mut plan: SolverPlan, field: &Initial) -> Result<()> {
        plan.check()?;
        (self.integrator, self.plan) = (plan.build_integrator(self.key, self.time())?, plan);
        self.replace(field)
    }

    fn replace(&mut self, initial: &Initial) -> Result<()> {
        let equation = self.plan.system().schedule.at(self.time())?.scaled(self.plan.space.scale);
        let dirichlet_value = equation.dirichlet_value_at(self.time());
        let System { grid, held, disorder, schedule, .. } = self.plan.system();
        let (field, own) = (self.integrator.reset(&self.clock), grid.own_sites());
        for (component, sites) in field.chunks_mut(own.len()).enumerate() {
            let filled = initial.fill(grid, [self.key, *disorder], (component, own.start), sites);
            grid.processes.all_succeed(filled)?;
            held.impose(own.start, dirichlet_value, sites);
            self.plan.space.arrays.iter().for_each(|arrays| arrays.impose(own.start, Some(component), sites));
        }
        // Whether formulas make a state unstable depends on how far they are followed, and a checkpoint must not.
        let idle = schedule.follows_formulas().then(SymmetryMonitor::idle);
        self.symmetry = SymmetryMonitor::new(&self.plan.sensitivity, grid, field, self.clock.time).or(idle);
        self.given = schedule.follows_formulas().then(|| (initial.clone(), self.clock.time));
        self.step_selector = StepSelector::new(&self.plan, &self.clock);
        Ok(())
    }

    /// Plans anew, if going to a time shows more of the schedule than was known.
    fn look_ahead(&mut self, time: f64) -> Result<()> {
        let Some(mut plan) = self.plan.looking_ahead(self.time(), time)? else { return Ok(()) };
        if let Some((field, since)) = &self.given {
            plan = plan.for_initial(field, *since, None)?;
        }
        if plan.is_noisy() == self.plan.is_noisy() {
            self.plan = plan;
            return Ok(());
        }
        let field = Initial::Field(self.field().to_owned().into());
        self.restart(plan, &field)
    }

    /// Does a bounded amount of work towards a later time. Long work reports its progress to
    /// `watch`, and is dropped if that returns false. The run can be saved between any two calls.
    pub(crate) fn work_towards(
        &mut self,
        time: f64,
        watch: &mut (dyn FnMut(f64) -> bool + Send),
    ) -> Result<()> {
        self.step_towards(time, u64::MAX, watch)
    }

    /// As [`work_towards`](Self::work_towards), with at most so many `steps`. That limit changes no bit.
    pub(crate) fn step_towards(
        &mut self,
        time: f64,
        steps: u64,
        watch: &mut (dyn FnMut(f64) -> bool + Send),
    ) -> Result<()> {
        self.look_ahead(time)?;
        let Self { plan, clock, step_selector, symmetry, integrator, .. } = self;
        let range = || plan.grid().range_of(integrator.view(&|_, _| {}).sites);
        let NextSteps { end, dt, most } = step_selector.next(plan, clock, time, range)?;
        let (piece, most) = (plan.system().schedule.piece(clock.time), most.min(steps));
        integrator.advance(clock, &mut Interval { end, space: &plan.space, piece, dt, most, watch })?;
        if let Some(monitor) = symmetry.as_mut().filter(|monitor| monitor.is_due(clock.time, time)) {
            monitor.check(plan.grid(), integrator.view(&|_, _| {}).sites, clock.time);
        }
        Ok(())
    }

    /// The most that the next step towards a time will take. For controlled steps it is only the next attempt.
    pub(crate) fn step_length(&mut self, time: f64) -> Result<f64> {
        if !matches!(self.plan.stepping, Stepping::Fixed { .. }) {
            return Ok(self.clock.proposal);
        }
        let (mut selector, mut clock) = (self.step_selector, self.clock);
        let range = || self.plan.grid().range_of(self.integrator.view(&|_, _| {}).sites);
        let NextSteps { end, dt, .. } = selector.next(&self.plan, &mut clock, time, range)?;
        Ok(dt.min(end - clock.time))
    }

    /// Moves the clock of controlled steps to any time within the last of them.
    pub(crate) fn interpolate_at(&mut self, time: f64) -> Result<()> {
        debug_assert!(matches!(self.plan.stepping, Stepping::Controlled { .. }));
        let (space, piece) = (&self.plan.space, self.plan.system().schedule.piece(time));
        let mut interval =
            Interval { end: time, space, piece, dt: f64::INFINITY, most: 0, watch: &mut |_| true };
        self.integrator.advance(&mut self.clock, &mut interval)
    }

    /// Goes on with noise that the run itself never draws, until it is [rewound](Self::rewind).
    pub(crate) fn use_other_noise(&mut self) {
        self.clock.skip_steps(1 << 40);
    }

    /// Copies this process's part of the state.
    pub(crate) fn save(&mut self, snapshot: &mut Vec<f64>) {
        snapshot.clear();
        self.transfer_state(&mut CheckpointStream::passing(&mut |numbers| {
            snapshot.extend_from_slice(numbers)
        }));
    }

    /// Goes back to a state that was [saved](Self::save). One from before the first step needs the `initial` field.
    pub(crate) fn rewind(&mut self, snapshot: &[f64], initial: &Initial) -> Result<()> {
        self.transfer_state(&mut CheckpointStream::recalling(snapshot));
        if self.clock.steps == 0 { self.replace(initial) } else { Ok(()) }
    }

    pub(crate) fn plan_and_values(&mut self) -> (&SolverPlan, &[f64]) {
        (&self.plan, self.integrator.view(&|_, _| {}).sites)
    }

    /// This process's sites in C order, for one component after the other.
    pub(crate) fn values(&mut self) -> &[f64] {
        self.view().sites
    }

    pub(crate) fn view(&mut self) -> View<'_> {
        self.integrator.view(&|_, _| {})
    }

    /// Shows each granule of a scalar field to `visit`, in the pass that makes it if there is one.
    pub(crate) fn visit_granules(&mut self, visit: Visit) {
        let granule = self.grid().granule();
        let view = self.integrator.view(visit);
        if !view.visited {
            view.sites.par_chunks(granule).enumerate().for_each(|(i, sites)| visit(i, sites));
        }
    }

    /// Writes or reads all that is needed to go on with the same bits. Reading takes a run of the same
    /// problem that has just started.
    pub(crate) fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        self.clock.transfer_state(stream);
        if self.clock.steps > 0 {
            self.integrator.transfer_state(&self.clock, stream);
        }
        if stream.format >= 3 {
            self.step_selector.transfer_state(stream);
            let is_conserved = self.plan.system().is_conserved();
            self.symmetry.iter_mut().for_each(|monitor| monitor.transfer_state(is_conserved, stream));
        } else if let Some(monitor) = &mut self.symmetry {
            monitor.check(self.plan.grid(), self.integrator.view(&|_, _| {}).sites, self.clock.time);
        }
    }

    /// For controlled steps whose history is not stored: reads the clock, and restarts from the field
    /// with which `read` fills the sites.
    pub(crate) fn restore_field(
        &mut self,
        stream: &mut CheckpointStream,
        read: impl FnOnce(&mut CheckpointStream, &mut [f64]),
    ) -> Result<()> {
        self.clock.transfer_state(stream);
        if self.clock.steps == 0 {
            return Ok(());
        }
        read(stream, self.integrator.reset(&self.clock));
        // This takes no step, and starts the history, which the next checkpoint needs.
        self.work_towards(self.time(), &mut |_| true)
    }

    /// Reads the state of a run that was last given a field at a time, after so many steps.
    #[cfg(feature = "python")]
    pub(crate) fn restore(
        &mut self,
        field: &Initial,
        (time, steps): (f64, u64),
        stream: &mut CheckpointStream,
    ) -> Result<()> {
        self.look_ahead(time)?;
        self.clock.time = time;
        self.set_field(field)?;
        self.transfer_state(stream);
        self.look_ahead(self.time())?;
        // Until its next step, an integrator does not write a field that it was given.
        if self.clock.steps == steps { self.set_field(field) } else { Ok(()) }
    }

    /// Runs `work` on a thread of the pool, which saves waking one for each pass.
    fn in_pool<R: Send>(&mut self, work: impl FnOnce(&mut Self) -> R + Send) -> R {
        if self.grid().sites() > MIN_TASK { rayon::scope(|_| work(self)) } else { work(self) }
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation")
            .field("plan", &self.plan)
            .field("time", &self.time())
            .finish_non_exhaustive()
    }
}
