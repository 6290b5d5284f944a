//! The steps: tried, accepted or rejected. The field at an output time is interpolated from the last one.

use super::controller::{StepController, Trial};
use super::corrector::{Corrector, Formula};
use super::history::{History, POINTS, Weights};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::grid::integrators::{Clock, Integrator, Interval};
use crate::library::grid::operators::{Contents, Discretization, Hessian, Operator, Rhs, View, Visit};

/// A step is short, and stable with one diagonal solve, while h times the rates left out is below this.
const SHORT: f64 = 0.25;
/// The most by which a prediction of order 5 amplifies an error that alternates from step to step.
const PREDICTOR_GAIN: f64 = 63.0;
/// A long step costs about so many short ones.
const LONG_COST: f64 = 3.0;
/// The most e-folds in a step. A small mode with a rate of its own then keeps its accuracy too.
const MOST_FOLDS: f64 = 0.2;
/// The most by which round-off may widen the error of a step, as a part of the field.
const MOST_DRIFT: f64 = 1e-4;
/// The longest first step, as a multiple of the time to the next output.
const MOST_OVERSHOOT: f64 = 1e3;
/// A field counts as driven if the source makes up this part of its rate of change.
const DRIVEN: f64 = 0.5;
/// The least part of its correction that counts as the error of a step just past a knot.
const KINK: f64 = 0.2;
const MOST_FAILURES: usize = 5;

pub(crate) struct Bdf<S> {
    space: Discretization,
    corrector: Corrector<S>,
    history: History,
    controller: StepController,
    /// The piece of the schedule, the order and the trend of the last step.
    piece: usize,
    degree: usize,
    trend: f64,
    /// The least and the greatest m.
    range: [f64; 2],
    /// Infinite while round-off has not limited a step.
    round_off_since: f64,
    /// The time of the clock, which the newest field may have passed.
    output_time: f64,
}

/// The time that no step may pass. Steps pass output times, unless the equation is not known beyond.
fn horizon(interval: &Interval) -> f64 {
    if interval.piece.is_checked() { interval.piece.end } else { interval.end }
}

impl<S: Operator> Bdf<S> {
    pub fn new(space: &Discretization, operator: S, tolerance: f64) -> Result<Self> {
        let fields: Vec<Buffer> =
            (0..POINTS).map(|j| Buffer::staggered(operator.len(), j + 1)).collect::<Result<_>>()?;
        let fields = fields.try_into().unwrap_or_else(|_| unreachable!("a field for each point"));
        Ok(Self {
            space: space.clone(),
            corrector: Corrector::new(operator, space.grid().sites())?,
            history: History { fields, count: 1, ages: [0.0; POINTS], sizes: [0.0; 3], time: [0.0; 2] },
            controller: StepController::new(tolerance),
            piece: 0,
            degree: 0,
            trend: 0.0,
            range: [0.0; 2],
            round_off_since: f64::INFINITY,
            output_time: 0.0,
        })
    }

    /// The weights of the field at the time of the clock.
    fn present(&self) -> Weights {
        let back =
            if self.output_time < self.history.time[0] { self.history.until(self.output_time) } else { 0.0 };
        self.history.value(self.degree, back, self.trend)
    }

    /// Forgets all fields but the newest.
    fn restart(&mut self) {
        (self.history.count, self.degree, self.trend) = (1, 0, 0.0);
        self.controller.restart();
    }

    /// Finds the size and the range of the newest field, and returns the norm of its rate.
    fn examine(&mut self, rhs: &Rhs) -> Result<f64> {
        self.history.sizes[0] = self.corrector.size(&self.history.fields[0]);
        let alpha = rhs.fastest_rate(self.range);
        let value = self.history.value(0, 0.0, 0.0);
        let none = [0.0; POINTS];
        let formula = Formula {
            value,
            rate: none,
            spread: none,
            alpha,
            shift: 0.0,
            scale: self.scale(0.0),
            hessian: None,
        };
        self.corrector.operator.set(rhs, self.history.time[0])?;
        self.corrector.predict(&self.history, &formula);
        self.range = self.corrector.operator.apply_rhs(false);
        Ok(self.corrector.take_residual(&self.history, &formula))
    }

    /// A factor that brings the field, and what a step adds to it, to about 1.
    fn scale(&self, added: f64) -> f64 {
        1.0 / self.evaluated_size().max(added).max(1e-300)
    }

    /// The size of the newest field, as F is evaluated on it.
    fn evaluated_size(&self) -> f64 {
        self.history.sizes[0] + self.corrector.operator.added_size()
    }

    fn hessian(&self, rhs: &Rhs) -> Option<Hessian> {
        rhs.conserved.map(|conserved| conserved.hessian(rhs.slopes(self.range)))
    }

    /// The uniform rate that best approximates the rest of the Jacobian, and the longest short step with it.
    fn diagonal_solve(&self, rhs: &Rhs) -> (f64, f64) {
        let [mut low, mut high] = rhs.slopes(self.range);
        let [slowest, off_diagonal] = self.corrector.operator.rate_bounds();
        match rhs.conserved {
            Some(conserved) if self.corrector.operator.has_modes() => {
                // Long waves have little mobility, and in short ones diffusion outweighs the rest.
                let (shift, spread) = (-0.5 * (low + high), 0.5 * (high - low));
                let left_out = conserved.growth_rate(PREDICTOR_GAIN * spread - shift) / PREDICTOR_GAIN;
                return (shift, SHORT / (left_out + conserved.growth_rate(-shift)).abs());
            }
            Some(_) => (low, high) = (low.min(0.0), high.max(0.0)),
            None => {}
        }
        let shift = -0.5 * (low + high);
        let growth = (-shift - slowest).max(0.0);
        let longest = SHORT / (0.5 * (high - low) + 0.5 * off_diagonal + growth);
        (shift + 0.5 * off_diagonal, if self.corrector.operator.is_direct() { 0.0 } else { longest })
    }

    /// A step so short that it needs no estimate of its error.
    fn first_step(&mut self, interval: &Interval) -> Result<f64> {
        let now = self.history.time[0];
        let rhs = interval.rhs(now)?;
        self.examine(&rhs)?;
        let mut span = (1.0 / rhs.fastest_rate(self.range)).min(self.history.until(horizon(interval)));
        // The rates may be 0 now, and rise within that span: by a protocol, or as a source moves the field.
        loop {
            let later = interval.rhs((now + span).min(horizon(interval)))?;
            let drift = span * rhs.source().abs().max(later.source().abs());
            let reached = [self.range[0] - drift, self.range[1] + drift];
            let rate = rhs.fastest_rate(reached).max(later.fastest_rate(reached));
            if span * rate <= 2.0 || span < 1e-300 {
                break;
            }
            span *= 0.5;
        }
        // The next output is read off this step or a later one. A far longer step would lose its digits,
        // and if a ramp of the source outweighs the field, the step's whole result may be error.
        let share = self.controller.relative().sqrt();
        let later = interval.rhs((now + span).min(horizon(interval)))?;
        let ramped = span * (later.source() - rhs.source()).abs();
        let reach = if self.history.sizes[0] > ramped { MOST_OVERSHOOT } else { share };
        Ok((share * span).min(reach * self.history.until(interval.end)))
    }

    /// The rate σ of a field that grows or decays as e^σt, and else 0. A field that is driven
    /// through 0 has a rate too, but one that diverges: steps that followed it would never get there.
    fn exponential_rate(&self, interval: &Interval) -> Result<f64> {
        let (rate, now) = (self.history.trend(), self.history.time[0]);
        let driven =
            interval.rhs(now)?.forcing(now, self.range) > DRIVEN * rate.abs() * self.history.sizes[0];
        Ok(if driven { 0.0 } else { rate })
    }

    /// Tries a step to a `time`, on a piece that began at a `knot`. The operator must have its F.
    /// Also returns the range of the new field.
    fn attempt(
        &mut self,
        h: f64,
        trend: f64,
        rhs: &Rhs,
        [knot, time]: [f64; 2],
    ) -> Option<(Trial, [f64; 2])> {
        let (history, order) = (&self.history, self.controller.order);
        let degree = order.min(history.count - 1);
        let value = history.value(degree, h, trend);
        let lower = history.value(degree.max(1) - 1, h, trend);
        let (shift, longest_short) = self.diagonal_solve(rhs);
        let forcing = rhs.forcing(time, self.range);
        let formula = Formula {
            value,
            rate: history.rate(degree, h, trend),
            spread: std::array::from_fn(|j| value[j] - lower[j]),
            alpha: history.alpha(order, h) + trend,
            shift,
            scale: self.scale(if history.sizes[0] > 1e-100 * h * forcing { 0.0 } else { h * forcing }),
            hessian: self.hessian(rhs),
        };
        // The mobility takes out the uniform part of a source, and leaves its round-off.
        let of_source = if rhs.conserved.is_some() {
            rhs.source() * h.min(1.0 / rhs.fastest_rate(self.range))
        } else {
            0.0
        };
        let added = self.corrector.operator.added_size() + of_source;
        let [size, spread, motion] = self.corrector.predict(history, &formula);
        let ([size, correction, _], range) = if h <= 1.1 * longest_short {
            self.corrector.diagonal_correction(&formula)
        } else {
            let target =
                0.3 * self.controller.allowed(size.max(motion), added).max(self.round_off_drift(h, rhs));
            let [low, high] = rhs.slopes(self.range);
            let change = 1e3 * self.controller.relative() * (high - low);
            let damping = formula.hessian.map_or(change, |hessian| hessian.alpha_above(change));
            self.corrector.newton(history, &formula, target, damping)?
        };
        self.corrector.operator.conserve(&mut self.corrector.field);
        // Fields from before a knot say little about the kink there, however long ago they were.
        let since_knot = history.time[0] - knot;
        let least = |degree: usize| {
            if history.ages[degree] > since_knot { KINK / (h * history.alpha(order, h)) } else { 0.0 }
        };
        let share = |degree: usize| (h / (h + history.ages[degree])).max(least(degree));
        let error = if degree == 0 { 0.0 } else { correction * share(degree) };
        let lower_error = (spread + correction) * share(degree.max(1) - 1);
        // In a rough medium the errors of conjugate gradients look like a motion that speeds up.
        let may_grow = rhs.is_uniform() || rhs.slopes(range)[1] > 0.0;
        let trial = Trial { h, size, motion: motion.max(correction), error, lower_error, added, may_grow };
        (size + correction).is_finite().then_some((trial, range))
    }

    /// The round-off of F, as a root mean square.
    fn rhs_round_off(&self, rhs: &Rhs) -> f64 {
        f64::EPSILON * rhs.fastest_rate(self.range) * self.evaluated_size()
    }

    /// How far round-off moves a free domain wall in a step, or turns a vector.
    fn round_off_drift(&self, h: f64, rhs: &Rhs) -> f64 {
        if rhs.has_soft_modes(self.range) {
            let mobility = self.hessian(rhs).map_or(1.0, |hessian| hessian.wall_mobility());
            (0.2 * h * mobility * self.rhs_round_off(rhs)).min(MOST_DRIFT * self.history.sizes[0])
        } else {
            0.0
        }
    }

    /// The error of a step that comes from the round-off of t, in which a ramp of the source is a
    /// staircase. Early in a late ramp that is above a tight tolerance, and no step could pass.
    fn time_round_off_error(&self, h: f64, time: f64, rhs: &Rhs, interval: &Interval) -> Result<f64> {
        let before =
            interval.rhs(time.next_down().max(interval.piece.start()).max(self.space.system.start))?;
        let stair = (rhs.source() - before.source()).abs();
        Ok(10.0 * stair * h.min(1.0 / rhs.fastest_rate(self.range)))
    }

    /// The length, the end and the F of the next step.
    fn next_step(&self, proposal: f64, interval: &Interval) -> Result<(f64, [f64; 2], Rhs)> {
        let end = horizon(interval);
        let left = self.history.until(end);
        let h = if proposal >= left { left } else { proposal.min(0.5 * left) };
        let time = if h == left { [end, 0.0] } else { self.history.after(h) };
        Ok((h, time, interval.rhs(time[0])?))
    }

    fn step(&mut self, clock: &mut Clock, interval: &Interval) -> Result<()> {
        let now = self.history.time[0];
        let past_knot = self.piece != interval.piece.index && self.history.count > 1;
        if past_knot && interval.piece.jumps_from(self.piece, now)? {
            self.restart();
        }
        self.piece = interval.piece.index;
        let first = self.history.count == 1;
        if first {
            clock.proposal = self.first_step(interval)?;
        }
        let trend = self.exponential_rate(interval)?;
        // Across a jump of F, a field that was 0 would fail the relative test with any step.
        let shortest = interval.piece.shortest_step(now, self.history.sizes[0] == 0.0);
        let (h, time, rhs) =
            self.next_step(clock.proposal.min(MOST_FOLDS / trend.abs()).max(shortest), interval)?;
        // Round-off would turn such a field, a little in each of ever longer steps.
        if rhs.turns_freely(self.range) && self.holds_at_rest(h, &rhs, interval)? {
            return Ok(());
        }
        let knot = interval.piece.start();
        self.corrector.operator.set(&rhs, time[0])?;
        let outcome = if h > 1e-300 { self.attempt(h, trend, &rhs, [knot, time[0]]) } else { None };
        let stepped = self.time_round_off_error(h, time[0], &rhs, interval)?;
        let judged = outcome.map(|(trial, range)| {
            let allowed = self
                .controller
                .allowed(trial.scale(), trial.added)
                .max(self.round_off_drift(h, &rhs))
                .max(stepped);
            (trial, range, allowed)
        });
        match judged {
            None if first && rhs.nears_overflow(self.history.sizes[0]) => Err(Error::Diverged { time: now }),
            None if first => Err(Error::Stalled { time: now }),
            Some((trial, range, allowed)) if trial.error <= allowed || h <= shortest => {
                if h > shortest
                    && trial.error
                        > stepped
                            .max(self.controller.allowed(0.0, trial.added))
                            .max(10.0 * self.controller.relative() * trial.scale().max(1e-300))
                {
                    self.round_off_since = self.round_off_since.min(now);
                }
                self.degree = self.controller.order;
                self.trend = trend;
                self.range = range;
                self.history.push(&mut self.corrector.field, h, time, trial.size);
                clock.steps += 1;
                clock.proposal = self.next_length(&trial, allowed, &rhs);
                self.flush_underflow(&rhs);
                if self.has_run_away(&rhs) { Err(Error::Diverged { time: time[0] }) } else { Ok(()) }
            }
            _ => {
                let excess = judged.map_or(f64::INFINITY, |(trial, _, allowed)| trial.error / allowed);
                clock.proposal = self.controller.reject(h, excess);
                self.recover(h, &rhs, interval)
            }
        }
    }

    fn next_length(&mut self, trial: &Trial, allowed: f64, rhs: &Rhs) -> f64 {
        let [accurate, stable] = self.controller.accept(trial, allowed, self.history.count);
        let (_, short) = self.diagonal_solve(rhs);
        let worthwhile = if accurate < LONG_COST * short { short } else { 1e61 };
        accurate.min(stable).min(worthwhile)
    }

    /// Whether the field grows, and nears the largest number or a singularity in time.
    fn has_run_away(&self, rhs: &Rhs) -> bool {
        let [size, before, _] = self.history.sizes;
        let singular = self.history.ages[1] < 1e-25 * self.history.time[0].abs()
            && self.history.count == POINTS
            && size > 1.001 * before
            && rhs.runaway_rate(self.range) > 0.0;
        singular || (size > before && rhs.nears_overflow(self.history.sizes[0]))
    }

    /// A field below the smallest number with all its digits becomes 0.
    fn flush_underflow(&mut self, rhs: &Rhs) {
        let [size, before, _] = self.history.sizes;
        if size < before && size < f64::MIN_POSITIVE && rhs.source() == 0.0 {
            self.history.fields[0].fill(0.0);
            self.restart();
        }
    }

    /// Holds a field that only round-off would move in a step, to the end of the piece. Returns whether it does.
    fn holds_at_rest(&mut self, h: f64, rhs: &Rhs, interval: &Interval) -> Result<bool> {
        let now = self.history.time[0];
        let [drift, size] = [self.round_off_drift(h, rhs), self.history.sizes[0]];
        let allowed = self.controller.relative() * size;
        // Without a source nothing turns a uniform vector field. Once steps outlast its spin waves, it is at rest if
        // F could not move it by the tolerance.
        let is_free = rhs.turns_freely(self.range) && rhs.source() == 0.0;
        let slowest = rhs.slowest_wave(self.space.grid());
        let (limited, force) = if is_free && h * slowest > 1e3 {
            (drift > allowed.min(1e-7 * size), allowed * slowest.min(rhs.slopes(self.range)[0].abs()))
        } else {
            (drift > allowed, 0.0)
        };
        let holds = limited
            && interval.piece.change(now)? == 0.0
            && self.examine(rhs)? <= self.rhs_round_off(rhs).max(force);
        if holds {
            self.restart();
            self.history.time = [interval.piece.end.min(f64::MAX), 0.0];
            if !is_free {
                self.round_off_since = self.round_off_since.min(now);
            }
        }
        Ok(holds)
    }

    /// After a failed step: holds a field that only round-off moves, or starts afresh.
    fn recover(&mut self, h: f64, rhs: &Rhs, interval: &Interval) -> Result<()> {
        if !self.holds_at_rest(h, rhs, interval)? && self.controller.failures > MOST_FAILURES {
            self.restart();
        }
        Ok(())
    }
}

impl<S: Operator> Integrator for Bdf<S> {
    fn reset(&mut self, clock: &Clock) -> &mut [f64] {
        self.restart();
        self.history.time = [clock.time, 0.0];
        self.output_time = clock.time;
        self.corrector.operator.set_contents(Contents::Given)
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        self.corrector.operator.begin_step(&mut self.history.fields[0]);
        if self.history.time[0] < interval.end {
            self.step(clock, interval)?;
        }
        clock.time = self.history.time[0].min(interval.end);
        self.output_time = clock.time;
        Ok(())
    }

    fn view(&mut self, visit: Visit) -> View<'_> {
        let (history, weights) = (&self.history, self.present());
        let stale = self.corrector.operator.contents() == Contents::Nothing;
        if stale && let Ok(rhs) = self.space.rhs_at(self.output_time) {
            self.corrector.operator.set_held(&rhs, self.output_time);
        }
        self.corrector.operator.view(visit, move |start, line| history.evaluate(start, weights, line))
    }

    fn round_off_limited_since(&self) -> Option<f64> {
        Some(self.round_off_since).filter(|&since| since < self.output_time)
    }

    fn transfer_state(&mut self, clock: &Clock, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.reset(clock);
            self.corrector.operator.set_contents(Contents::Nothing);
        }
        let operator = &self.corrector.operator;
        self.history.transfer_state(stream, |stream, field| operator.transfer(stream, field));
        self.controller.transfer_state(stream);
        stream.index(&mut self.piece);
        stream.index(&mut self.degree);
        stream.number(&mut self.trend);
        stream.numbers(&mut self.range);
        stream.number(&mut self.round_off_since);
        self.corrector.operator.transfer_means(stream);
    }
}
