//! The length of fixed steps.
//!
//! *Given* steps have the length dt. They may start at a *first* length, which doubles as the run
//! ages. *Automatic* steps are also no longer than any of these allows, for moments within 1%:
//!
//! - the steady state of the present stretch of the [timetable](super::timetable);
//! - a field that is larger than that state, or that blows up;
//! - the transient since the last disturbance, as far as it matters at the next output;
//! - coefficients that are changing.
//!
//! Nothing depends on outputs after the next one, so a run can be extended.

use super::SolverPlan;
use super::request::Stepping;
use super::timetable::{FOLDS, rate_times_step};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::grid::integrators::{Clock, Scheme};
use crate::library::grid::operators::Rates;
use crate::library::grid::problem::Piece;

/// A first step doubles when it has become this small a part of the time since the last knot.
const STEPS_BEFORE_DOUBLING: f64 = 10_000.0;
/// After a first step, the steps for a change of the coefficients by their own size.
const STEPS_PER_CHANGE: f64 = 50.0;
/// The steps between two checks of the range of the field, and the same for one that may blow up.
const STEPS_PER_CHECK: u64 = 32;
const STEPS_PER_CLOSE_CHECK: u64 = 4;

/// What the next steps may do.
#[derive(Debug, Clone, Copy)]
pub(crate) struct NextSteps {
    /// The time that they divide equally.
    pub end: f64,
    pub dt: f64,
    /// The most that may be taken before they are chosen again.
    pub most: u64,
}

/// Chooses the steps of one run.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepSelector {
    /// The longest step, and the time that it was chosen to reach.
    step: f64,
    end: f64,
    /// The time of the last disturbance: a new field, a jump of the coefficients or the end of a ramp.
    since: f64,
    /// The piece of the schedule in which the last step lay.
    piece: usize,
    /// The least and the greatest size that the field has been seen to have.
    sizes: [f64; 2],
    /// The longest step that the field allowed, and the step number of the next check.
    allowed: f64,
    next_check: u64,
}

impl Scheme {
    /// The most e-folds of a decay that automatic steps are made for. Twice as many stay within 1%.
    pub(crate) fn decay_folds(self) -> f64 {
        if self.order() == 1 { 5.0 } else { 100.0 }
    }

    /// Rate × step for a field that blows up, which amplifies all earlier errors.
    pub(crate) fn runaway_step(self) -> f64 {
        [0.002, 0.02, 0.05][self.order().ilog2() as usize]
    }
}

impl Rates {
    /// The e-folds by which a field with sizes between these two may grow or decay.
    pub fn folds(&self, scheme: Scheme, [least, greatest]: [f64; 2]) -> f64 {
        let rhs = &self.rhs;
        let loss = self.typical + if rhs.has_sinks { self.diffusive } else { 0.0 };
        let floor = self.noise_rms.max(rhs.source().abs() / loss);
        let limited = |folds: f64| folds.min(scheme.decay_folds());
        let decay = if greatest > 0.0 { limited((greatest / floor).ln()) } else { 0.0 };
        let growth = match least.max(floor) {
            seed if rhs.decay() >= 0.0 || seed == 0.0 => 0.0,
            _ if self.extent == 0.0 => scheme.decay_folds(),
            // Diffusion first takes some 3 e-folds off a rough field, unless noise drives it.
            seed => self.extent.ln() - seed.ln() + if self.is_thermal() { 0.0 } else { 3.0 },
        };
        growth.max(decay).max(1.0)
    }
}

impl StepSelector {
    /// For a new field.
    pub fn new(plan: &SolverPlan, clock: &Clock) -> Self {
        Self {
            step: f64::INFINITY,
            end: clock.time,
            since: clock.time,
            piece: plan.system().schedule.piece(clock.time).index,
            sizes: [f64::INFINITY, 0.0],
            allowed: f64::INFINITY,
            next_check: clock.steps,
        }
    }

    /// The next steps towards an `output` time. `range` finds the least and the greatest m.
    pub fn next(
        &mut self,
        plan: &SolverPlan,
        clock: &mut Clock,
        output: f64,
        range: impl FnOnce() -> [f64; 2],
    ) -> Result<NextSteps> {
        let piece = plan.system().schedule.piece(clock.time);
        let (given, until) = plan.given_step(piece, clock.time)?;
        let end = output.min(piece.end).min(until);
        let Stepping::Fixed { scheme, .. } = plan.stepping else {
            return Ok(NextSteps { end, dt: given, most: u64::MAX });
        };
        if !plan.is_automatic() {
            if !clock.is_dividing(end) {
                self.step = plan.without_excess_variance(scheme, given, clock, [end, output]);
            }
            return Ok(NextSteps { end, dt: given.min(self.step), most: u64::MAX });
        }
        let stretch = plan.timetable().at(clock.time);
        let end = end.min(stretch.end);
        if clock.steps >= self.next_check || end != self.end {
            self.note_disturbance(plan, piece, clock.time)?;
            let rates = Rates { rhs: plan.space.rhs_on(piece, clock.time)?, ..stretch.rates.clone() };
            if clock.steps >= self.next_check {
                self.check_field(range(), plan, scheme, &rates, clock)?;
            }
            let step = [given, stretch.step, self.allowed, self.for_transient(scheme, &rates, output)]
                .into_iter()
                .fold(self.for_ramp(plan, scheme, &rates, piece, end)?, f64::min);
            if step != self.step || end != self.end {
                self.step = plan.without_excess_variance(scheme, step, clock, [end, output]);
                self.end = end;
                clock.divide_again();
            }
        }
        Ok(NextSteps { end, dt: self.step, most: self.next_check - clock.steps })
    }

    fn note_disturbance(&mut self, plan: &SolverPlan, piece: Piece, now: f64) -> Result<()> {
        let earlier = plan.system().schedule.piece_number(std::mem::replace(&mut self.piece, piece.index));
        if earlier.index != piece.index {
            let ramp_ends =
                piece.change(now)? == 0.0 && earlier.change(earlier.start().max(plan.start_time()))? > 0.0;
            if ramp_ends || piece.jumps_from(earlier.index, now)? {
                self.since = now;
            }
        }
        Ok(())
    }

    /// Finds the step that the field allows, where its rates exceed those of the steady state.
    fn check_field(
        &mut self,
        [low, high]: [f64; 2],
        plan: &SolverPlan,
        scheme: Scheme,
        rates: &Rates,
        clock: &Clock,
    ) -> Result<()> {
        let (rhs, size) = (&rates.rhs, high.max(-low));
        // Once the run is under way, the steady step has allowed for the extremes that noise makes.
        let is_new = self.sizes[0].is_infinite();
        let rate = rhs.steepest(if is_new { size } else { (size - 2.0 * rates.noise_peak).max(0.0) });
        let share = if scheme.order() > 2 { 0.2 } else { 0.1 };
        let large = if rate > 1.001 * rates.typical { share / rate } else { f64::INFINITY };
        let runaway = scheme.runaway_step() / rhs.runaway_rate([low, high]);
        if runaway < 1e-13 * (clock.time - self.since) || !size.is_finite() {
            return Err(Error::Diverged { time: clock.time });
        }
        let relaxed = if self.allowed < self.step * 1.001 { 2.0 * self.allowed } else { f64::INFINITY };
        self.allowed = large.min(runaway).min(relaxed).max(1e-300);
        self.sizes = [self.sizes[0].min(size), self.sizes[1].max(size)];
        let bounded = !rhs.may_blow_up();
        // By the maximum principle, a bounded field stays within the range of its steady states.
        let is_plain = plan.system().schedule.is_constant() && plan.system().inhomogeneity.is_none();
        let settled = bounded && self.allowed.is_infinite() && is_plain;
        let interval = if bounded { STEPS_PER_CHECK } else { STEPS_PER_CLOSE_CHECK };
        self.next_check = if settled { u64::MAX } else { clock.steps + interval };
        Ok(())
    }

    /// What has decayed or saturated by the output leaves no error there. So the rates that count
    /// are those of a few e-folds between the disturbance and the output.
    fn for_transient(&self, scheme: Scheme, rates: &Rates, output: f64) -> f64 {
        if matches!(scheme, Scheme::Etdrk2 | Scheme::Etdrk4) && rates.rhs.has_uniform_decay() {
            // These are exact for the linear terms.
            return f64::INFINITY;
        }
        let folds = rates.folds(scheme, self.sizes);
        let diffusive =
            if scheme.needs_differences() || scheme == Scheme::Euler { rates.diffusive } else { 0.0 };
        let fastest = diffusive + rates.typical.max(rates.rhs.steepest(self.sizes[1]));
        rate_times_step(scheme.order(), folds) / fastest.min(folds / (output - self.since))
    }

    /// The step up to the time `end`, on a piece whose coefficients may be changing.
    fn for_ramp(
        &self,
        plan: &SolverPlan,
        scheme: Scheme,
        rates: &Rates,
        piece: Piece,
        end: f64,
    ) -> Result<f64> {
        let rate = rates.typical + if plan.is_noisy() { 0.5 * rates.diffusive } else { 0.0 };
        // The field at the end remembers the coefficients of about one relaxation time.
        let from = piece.start().max(plan.start_time()).max((end - 1.0 / rate).min(end.next_down()));
        let driving = piece.change_between(from, end)? / (end - from);
        if driving == 0.0 {
            return Ok(f64::INFINITY);
        }
        // An instability may set in at any time of a ramp.
        let exponential = |rate: f64, least: f64| {
            rate_times_step(scheme.order(), rates.folds(scheme, self.sizes).max(least)) / rate
        };
        let second_order = (0.01 / (driving * rate)).sqrt().min(piece.resolving_step(driving, end));
        Ok(match scheme {
            Scheme::Euler => (0.003 / driving).min(exponential(rates.typical, 1.0)),
            Scheme::Heun => second_order.min(exponential(rates.rhs.steepest(0.0), FOLDS)),
            // lm is not meant for ramps, and the steps that it would need are those of Euler's scheme.
            Scheme::Etdrk2 | Scheme::Etdrk4 | Scheme::Lm => second_order,
        })
    }

    pub fn transfer_state(&mut self, stream: &mut CheckpointStream) {
        stream.number(&mut self.step);
        stream.number(&mut self.end);
        stream.number(&mut self.since);
        stream.index(&mut self.piece);
        stream.numbers(&mut self.sizes);
        stream.number(&mut self.allowed);
        stream.word(&mut self.next_check);
    }
}

impl SolverPlan {
    /// The longest step that was given for time `t`, and the time until which that holds.
    fn given_step(&self, piece: Piece, t: f64) -> Result<(f64, f64)> {
        let Stepping::Fixed { dt, .. } = self.stepping else { return Ok((f64::INFINITY, f64::INFINITY)) };
        let Some(first) = self.first_step() else { return Ok((dt, f64::INFINITY)) };
        let since = piece.start().max(self.start_time());
        let change = piece.change(since)?;
        if change > 0.0 {
            return Ok((first.min((piece.end - since) / (STEPS_PER_CHANGE * change)), f64::INFINITY));
        }
        let grades = (0..).map(|doublings| first * 2f64.powi(doublings)).take_while(|&h| h < dt);
        let mut grades = grades.map(|h| (h, since + 2.0 * STEPS_BEFORE_DOUBLING * h));
        Ok(grades.find(|&(_, until)| t < until).unwrap_or((dt, f64::INFINITY)))
    }

    /// About how many fixed steps lead from the start to a time.
    pub(crate) fn count_steps(&self, time: f64) -> f64 {
        let Stepping::Fixed { dt, .. } = self.stepping else { return 0.0 };
        let (mut t, mut count) = (self.start_time(), 0.0);
        while t < time {
            let piece = self.system().schedule.piece(t);
            let (h, until) = self.given_step(piece, t).unwrap_or((dt, time));
            let end = if piece.end > t { time.min(piece.end).min(until) } else { time };
            count += ((end - t) / h).ceil();
            t = end;
        }
        if self.is_automatic() {
            self.timetable().count_steps(self.start_time(), time).max(count)
        } else {
            count
        }
    }
}
