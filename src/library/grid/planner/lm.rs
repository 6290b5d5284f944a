//! The errors of Leimkuhler and Matthews' scheme outside a steady state, where it is of order 1.
//!
//! The estimates come from its action on the modes of a linear equation.

use super::SolverPlan;
use crate::library::grid::integrators::{Clock, Scheme};

impl SolverPlan {
    /// A step of at most `dt` up to the time `end`, that does not inflate the variance at the `output`.
    ///
    /// In Leimkuhler and Matthews' scheme, a step that follows a shorter one finds too little of its
    /// noise in the field, and is partly Euler's. That adds up to (rate × step)² to the variance of a
    /// mode, which the steps up to the output damp again.
    pub(crate) fn without_excess_variance(
        &self,
        scheme: Scheme,
        dt: f64,
        clock: &Clock,
        [end, output]: [f64; 2],
    ) -> f64 {
        let Some(last) = clock.last_step().filter(|_| scheme == Scheme::Lm && self.is_noisy()) else {
            return dt;
        };
        // With formulas, the hardest rates of the run would depend on how far it goes.
        let all = match self.system().schedule.follows_formulas() {
            true => std::slice::from_ref(&self.timetable().at(clock.time).rates),
            false => self.rates(),
        };
        let rate = all.iter().map(|rates| 0.5 * rates.diffusive + rates.typical).fold(0.0, f64::max);
        let span = end - clock.time;
        let excess = |count: f64| {
            let step = span / count;
            let ratio = (last / step).sqrt();
            let missing = 1.0 - ratio * ((ratio * ratio + 3.0).sqrt() - ratio);
            let steps = (output - clock.time) / step;
            // The mode that keeps most of the excess.
            let worst = (rate * step).min(1.0 / steps);
            missing * worst * worst * (1.0 - worst).abs().powf(2.0 * (steps - 1.0))
        };
        let usual = Clock::count(span, dt);
        // Early in a run, steps that grow with logarithmic outputs err less than the transient does.
        // They stay as they were given, and so do the random numbers of a seed.
        let early =
            !self.is_automatic() && clock.time - self.start_time() < 20.0 * dt && last > 0.05 * span / usual;
        if early || excess(usual) <= 0.01 {
            return dt;
        }
        (1..=16)
            .map(|more| usual + f64::from(more))
            .find(|&count| excess(count) <= 0.003)
            .map_or(dt, |count| span / count)
    }

    /// About the relative error of the autocorrelation at a `lag` after a `wait`. A step multiplies a
    /// mode's by 1 − z, where z is rate × step, but the first one only by 1 − z/2.
    pub(crate) fn lm_two_time_error(&self, dt: f64, wait: f64, lag: f64) -> f64 {
        let stretch = self.timetable().at(wait);
        let rates = &stretch.rates;
        // The modes that are left after the lag.
        let diffusive = (0.5 * rates.diffusive).min(0.5 * self.grid().dim() as f64 / lag);
        let local = if rates.is_thermal() && rates.extent == 0.0 { rates.typical } else { 0.0 };
        0.5 * dt * (diffusive + local)
    }

    /// About the relative error of the moments at a time, after a start from a field of some size.
    pub(crate) fn lm_transient_error(&self, dt: f64, size: f64, time: f64) -> f64 {
        if time <= self.start_time() {
            return 0.0;
        }
        let piece = self.system().schedule.piece(time.next_down());
        let since = piece.start().max(self.start_time());
        let age = time - since;
        let stretch = self.timetable().at(time.next_down());
        let rates = &stretch.rates;
        let dt = if self.is_automatic() { dt.min(stretch.step) } else { dt };
        let fastest = 0.5 * rates.diffusive + rates.typical;
        if piece.change(since).is_ok_and(|change| change > 0.0) {
            return dt * fastest;
        } else if rates.rhs.has_metastable_phase() {
            // The rate of nucleation is of order 1 too.
            return 0.2 * dt * rates.typical.max(0.25 * fastest);
        } else if self.is_automatic() {
            return 0.0;
        }
        let folds = rates.folds(Scheme::Lm, [size; 2]);
        let decay = rates.rhs.decay();
        let (done, steps) = (folds.min(fastest * age), (age / dt).max(1.0));
        // Some waves of a conserved field are always on their way.
        match decay.abs() * age < folds + 3.0 || rates.rhs.conserved.is_some() {
            true => 0.5 * done * done.max(1.0) / steps,
            // A transient that is over has only shifted the time of the coarsening.
            false if decay < 0.0 => 0.5 * done / steps,
            false => 0.0,
        }
    }
}
