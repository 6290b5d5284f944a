//! The solver: it tries steps, and reads the field at an output time off the last polynomial.

use super::controller::{StepController, Trial};
use super::corrector::{Corrector, Formula};
use super::history::{History, POINTS, Weights};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::grid::integrators::interface::{Clock, Integrator, Interval};
use crate::library::grid::operators::{Discretization, Modes, Operator, View, Visit};
use crate::library::grid::problem::Equation;

/// A step is short, and stable with one division, while h times the rates left out is below this.
const SHORT: f64 = 0.25;
/// A long step costs about so many short ones.
const LONG_COST: f64 = 3.0;
/// The most e-folds in a step. A small mode with a rate of its own then keeps its accuracy too.
const MOST_FOLDS: f64 = 0.2;
/// The most by which round-off may widen the error of a step, as a part of the field.
const MOST_BLUR: f64 = 1e-4;
/// The longest first step, as a multiple of the time to the next output.
const MOST_OVERSHOOT: f64 = 1e3;
/// A field counts as driven if the source makes up this part of its rate of change.
const DRIVEN: f64 = 0.5;
/// The least part of its correction that counts as the error of a step just past a knot.
const KINK: f64 = 0.2;
const MOST_FAILURES: usize = 5;

/// What the space's sites hold.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Sites {
    /// The field as it was given. There is no history yet.
    Given,
    Current,
    Stale,
}

pub(crate) struct Bdf<S> {
    problem: Discretization,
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
    blurred: f64,
    /// The time of the clock, which the newest field may have passed.
    shown: f64,
    sites: Sites,
}

/// The time that no step may pass. Steps pass output times, unless the equation is not known beyond.
fn horizon(interval: &Interval) -> f64 {
    if interval.piece.is_open() { interval.end } else { interval.piece.end }
}

impl<S: Operator> Bdf<S> {
    pub fn new(problem: &Discretization, operator: S, tolerance: f64) -> Result<Self> {
        let fields: Vec<Buffer> =
            (0..POINTS).map(|j| Buffer::staggered(operator.len(), j + 1)).collect::<Result<_>>()?;
        let fields = fields.try_into().unwrap_or_else(|_| unreachable!("a field for each point"));
        Ok(Self {
            problem: problem.clone(),
            corrector: Corrector::new(operator, problem.grid.sites())?,
            history: History { fields, count: 1, ages: [0.0; POINTS], sizes: [0.0; 3], time: [0.0; 2] },
            controller: StepController::new(tolerance),
            piece: 0,
            degree: 0,
            trend: 0.0,
            range: [0.0; 2],
            blurred: f64::INFINITY,
            shown: 0.0,
            sites: Sites::Given,
        })
    }

    /// The weights of the field at the time of the clock.
    fn present(&self) -> Weights {
        let back = if self.shown < self.history.time[0] { self.history.until(self.shown) } else { 0.0 };
        self.history.value(self.degree, back, self.trend)
    }

    /// Forgets all fields but the newest.
    fn restart(&mut self) {
        (self.history.count, self.degree, self.trend) = (1, 0, 0.0);
        self.controller.restart();
    }

    /// Finds the size and the range of the newest field, and returns the norm of its rate.
    fn examine(&mut self, equation: &Equation) -> f64 {
        self.history.sizes[0] = self.corrector.size(&self.history.fields[0]);
        let alpha = self.fastest(equation);
        let value = self.history.value(0, 0.0, 0.0);
        let none = [0.0; POINTS];
        let formula = Formula { value, rate: none, spread: none, alpha, shift: 0.0, scale: self.scale(0.0) };
        self.corrector.operator.set(equation, self.history.time[0]);
        self.corrector.predict(&self.history, &formula);
        self.range = self.corrector.operator.react(false);
        self.corrector.take_residual(&self.history, &formula)
    }

    /// A factor that brings the field, and what a step adds to it, to about 1.
    fn scale(&self, added: f64) -> f64 {
        1.0 / self.history.sizes[0].max(added).max(1e-300)
    }

    fn fastest(&self, equation: &Equation) -> f64 {
        self.fastest_within(equation, self.range)
    }

    /// The fastest rate of a field with this range of m.
    fn fastest_within(&self, equation: &Equation, range: [f64; 2]) -> f64 {
        let [low, high] = equation.reaction.slopes(range);
        (self.problem.rhs_of(*equation).diffusive_rate + high.max(-low)).max(1e-60)
    }

    /// The decay rate that best stands in for the reaction, and the longest short step with it.
    fn diagonal_solve(&self, equation: &Equation) -> (f64, f64) {
        let [low, high] = equation.reaction.slopes(self.range);
        let [mean, spread] = self.corrector.operator.hidden();
        let shift = -0.5 * (low + high);
        let growth = (-shift - self.corrector.operator.slowest()).max(0.0);
        let longest = SHORT / (0.5 * (high - low) + spread + growth);
        (shift + mean, if self.corrector.operator.is_direct() { 0.0 } else { longest })
    }

    /// A step so short that it needs no estimate of its error.
    fn first_step(&mut self, interval: &Interval) -> Result<f64> {
        let now = self.history.time[0];
        let equation = interval.piece.at(now)?;
        self.examine(&equation);
        let mut span = (1.0 / self.fastest(&equation)).min(self.history.until(horizon(interval)));
        // The rates may be 0 now, and rise within that span: by a protocol, or as a source moves the field.
        loop {
            let later = interval.piece.at((now + span).min(horizon(interval)))?;
            let drift = span * equation.reaction.source().abs().max(later.reaction.source().abs());
            let reached = [self.range[0] - drift, self.range[1] + drift];
            let rate = self.fastest_within(&equation, reached).max(self.fastest_within(&later, reached));
            if span * rate <= 2.0 || span < 1e-300 {
                break;
            }
            span *= 0.5;
        }
        // The next output is read off this step or a later one. A far longer step would lose its digits,
        // and if a ramp of the source outweighs the field, the step's whole result may be error.
        let share = self.controller.relative().sqrt();
        let later = interval.piece.at((now + span).min(horizon(interval)))?;
        let ramped = span * (later.reaction.source() - equation.reaction.source()).abs();
        let reach = if self.history.sizes[0] > ramped { MOST_OVERSHOOT } else { share };
        Ok((share * span).min(reach * self.history.until(interval.end)))
    }

    /// About how fast the source, or the value on a sphere, would move a field of 0.
    fn forcing(&self, equation: &Equation, time: f64) -> f64 {
        equation.reaction.source().abs().max(equation.dirichlet_value_at(time).abs() * self.fastest(equation))
    }

    /// The rate σ of a field that grows or decays as e^σt, and else 0. A field that is driven
    /// through 0 has a rate too, but one that diverges: steps that followed it would never get there.
    fn exponential_rate(&self, interval: &Interval) -> Result<f64> {
        let (rate, now) = (self.history.trend(), self.history.time[0]);
        let driven =
            self.forcing(&interval.piece.at(now)?, now) > DRIVEN * rate.abs() * self.history.sizes[0];
        Ok(if driven { 0.0 } else { rate })
    }

    /// Tries a step to the new `equation`. Returns what it shows, and the range of the new field.
    fn attempt(&mut self, h: f64, trend: f64, equation: &Equation, time: f64) -> Option<(Trial, [f64; 2])> {
        self.corrector.operator.set(equation, time);
        let (history, order) = (&self.history, self.controller.order);
        let degree = order.min(history.count - 1);
        let value = history.value(degree, h, trend);
        let lower = history.value(degree.max(1) - 1, h, trend);
        let (shift, longest_short) = self.diagonal_solve(equation);
        let fed = self.forcing(equation, time);
        let formula = Formula {
            value,
            rate: history.rate(degree, h, trend),
            spread: std::array::from_fn(|j| value[j] - lower[j]),
            alpha: history.alpha(order, h) + trend,
            shift,
            scale: self.scale(if history.sizes[0] > 0.0 { 0.0 } else { h * fed }),
        };
        let [size, spread, motion] = self.corrector.predict(history, &formula);
        let ([size, correction, _], range) = if h <= 1.1 * longest_short {
            self.corrector.diagonal_correction(&formula)
        } else {
            let target = 0.3 * self.controller.allowed(size.max(motion)).max(self.blur(h, equation));
            let [low, high] = equation.reaction.slopes(self.range);
            self.corrector.newton(
                history,
                &formula,
                target,
                1e3 * self.controller.relative() * (high - low),
            )?
        };
        // Fields from before a knot say little about the kink there, however long ago they were.
        let since_knot = history.time[0] - self.problem.schedule.piece_number(self.piece).start();
        let least = |degree: usize| {
            if history.ages[degree] > since_knot { KINK / (h * history.alpha(order, h)) } else { 0.0 }
        };
        let share = |degree: usize| (h / (h + history.ages[degree])).max(least(degree));
        let error = if degree == 0 { 0.0 } else { correction * share(degree) };
        let lower_error = (spread + correction) * share(degree.max(1) - 1);
        let trial = Trial { h, size, motion: motion.max(correction), error, lower_error };
        (size + correction).is_finite().then_some((trial, range))
    }

    /// The round-off of F, as a root mean square.
    fn noise(&self, equation: &Equation) -> f64 {
        f64::EPSILON * self.fastest(equation) * self.history.sizes[0]
    }

    /// How far round-off moves a free wall in a step. Only a field that is unstable somewhere has one.
    fn blur(&self, h: f64, equation: &Equation) -> f64 {
        let [low, high] = equation.reaction.slopes(self.range);
        let walled = low < 0.0 && high > 0.0;
        if walled { (0.2 * h * self.noise(equation)).min(MOST_BLUR * self.history.sizes[0]) } else { 0.0 }
    }

    /// The error of a step that comes from the round-off of t, in which a ramp of the source is a
    /// staircase. Early in a late ramp that is above a tight tolerance, and no step could pass.
    fn clock_error(&self, h: f64, time: f64, equation: &Equation, interval: &Interval) -> Result<f64> {
        let before =
            interval.piece.at(time.next_down().max(interval.piece.start()).max(self.problem.start))?;
        let stair = (equation.reaction.source() - before.reaction.source()).abs();
        Ok(10.0 * stair * h.min(1.0 / self.fastest(equation)))
    }

    /// The length, the end and the equation of the next step.
    fn aim(&self, proposal: f64, interval: &Interval) -> Result<(f64, [f64; 2], Equation)> {
        let end = horizon(interval);
        let left = self.history.until(end);
        let h = if proposal >= left { left } else { proposal.min(0.5 * left) };
        let time = if h == left { [end, 0.0] } else { self.history.after(h) };
        Ok((h, time, interval.piece.at(time[0])?))
    }

    fn step(&mut self, clock: &mut Clock, interval: &Interval) -> Result<()> {
        let now = self.history.time[0];
        if self.piece != interval.piece.index
            && self.history.count > 1
            && interval.piece.jumps_from(self.piece, now)?
        {
            self.restart();
        }
        self.piece = interval.piece.index;
        let first = self.history.count == 1;
        if first {
            clock.proposal = self.first_step(interval)?;
        }
        let trend = self.exponential_rate(interval)?;
        let (h, time, equation) = self.aim(clock.proposal.min(MOST_FOLDS / trend.abs()), interval)?;
        let outcome = if h > 1e-300 { self.attempt(h, trend, &equation, time[0]) } else { None };
        let stepped = self.clock_error(h, time[0], &equation, interval)?;
        let judged = outcome.map(|(trial, range)| {
            let allowed = self.controller.allowed(trial.scale()).max(self.blur(h, &equation)).max(stepped);
            (trial, range, allowed)
        });
        match judged {
            None if first && self.nears_overflow(&equation) => Err(Error::Diverged { time: now }),
            None if first => Err(Error::Stalled { time: now }),
            Some((trial, range, allowed)) if trial.error <= allowed => {
                if trial.error > stepped.max(10.0 * self.controller.relative() * trial.scale().max(1e-300)) {
                    self.blurred = self.blurred.min(now);
                }
                self.degree = self.controller.order;
                self.trend = trend;
                self.range = range;
                self.history.push(&mut self.corrector.field, h, time, trial.size);
                clock.steps += 1;
                clock.proposal = self.next_length(&trial, allowed, &equation);
                self.flush_underflow(&equation);
                if self.has_run_away(&equation) { Err(Error::Diverged { time: time[0] }) } else { Ok(()) }
            }
            _ => {
                let excess = judged.map_or(f64::INFINITY, |(trial, _, allowed)| trial.error / allowed);
                clock.proposal = self.controller.reject(h, excess);
                self.recover(h, &equation, interval)
            }
        }
    }

    fn next_length(&mut self, trial: &Trial, allowed: f64, equation: &Equation) -> f64 {
        let [accurate, stable] = self.controller.accept(trial, allowed, self.history.count);
        let (_, short) = self.diagonal_solve(equation);
        let worthwhile = if accurate < LONG_COST * short { short } else { 1e61 };
        accurate.min(stable).min(worthwhile)
    }

    /// Whether the field or its rate is close to the largest number.
    fn nears_overflow(&self, equation: &Equation) -> bool {
        let (reaction, size) = (&equation.reaction, self.history.sizes[0]);
        let pull = reaction.terms[reaction.degree()].abs() * size.powi(reaction.degree() as i32);
        size > 1e150 || pull > 1e250
    }

    /// Whether the field grows, and nears the largest number or a singularity in time.
    fn has_run_away(&self, equation: &Equation) -> bool {
        let [size, before, _] = self.history.sizes;
        let singular = self.history.ages[1] < 1e-25 * self.history.time[0].abs()
            && self.history.count == POINTS
            && size > 1.001 * before
            && equation.reaction.runaway_rate(self.range) > 0.0;
        singular || (size > before && self.nears_overflow(equation))
    }

    /// A field below the smallest number with all its digits becomes 0.
    fn flush_underflow(&mut self, equation: &Equation) {
        let [size, before, _] = self.history.sizes;
        if size < before && size < f64::MIN_POSITIVE && equation.reaction.source() == 0.0 {
            self.history.fields[0].fill(0.0);
            self.restart();
        }
    }

    /// After a failed step: holds a field that only round-off moves, or starts afresh.
    fn recover(&mut self, h: f64, equation: &Equation, interval: &Interval) -> Result<()> {
        let now = self.history.time[0];
        let blurred = self.blur(h, equation) > self.controller.relative() * self.history.sizes[0];
        if blurred && interval.piece.change(now)? == 0.0 && self.examine(equation) <= self.noise(equation) {
            self.restart();
            self.history.time = [interval.piece.end.min(f64::MAX), 0.0];
            self.blurred = self.blurred.min(now);
        } else if self.controller.failures > MOST_FAILURES {
            self.restart();
        }
        Ok(())
    }
}

impl<S: Operator> Integrator for Bdf<S> {
    fn reset(&mut self, clock: &Clock) -> &mut [f64] {
        self.restart();
        self.history.time = [clock.time, 0.0];
        self.shown = clock.time;
        self.sites = Sites::Given;
        self.corrector.operator.sites_mut()
    }

    fn advance(&mut self, clock: &mut Clock, interval: &mut Interval) -> Result<()> {
        if std::mem::replace(&mut self.sites, Sites::Stale) == Sites::Given {
            self.corrector.operator.absorb(&mut self.history.fields[0]);
        }
        if self.history.time[0] < interval.end {
            self.step(clock, interval)?;
        }
        clock.time = self.history.time[0].min(interval.end);
        self.shown = clock.time;
        Ok(())
    }

    fn view(&mut self, _: Visit) -> View<'_> {
        if self.sites == Sites::Stale {
            let (history, weights) = (&self.history, self.present());
            if let Ok(equation) = self.problem.schedule.at(self.shown) {
                self.corrector.operator.set(&equation, self.shown);
            }
            self.corrector.operator.load([], |start, line, []| {
                history.evaluate(start, weights, line);
                [0.0; 3]
            });
            self.corrector.operator.make_sites();
            self.sites = Sites::Current;
        }
        let (this, operator) = (&*self, &self.corrector.operator);
        let modes = operator.transform().filter(|_| this.sites != Sites::Given).map(|transform| -> Modes {
            let first = transform.own_columns().start;
            let weights = this.present();
            Box::new(move |column, line| this.history.evaluate((column - first) * line.len(), weights, line))
        });
        View { transform: operator.transform(), modes, ..operator.sites().into() }
    }

    fn blurred_since(&self) -> Option<f64> {
        Some(self.blurred).filter(|&since| since < self.shown)
    }

    fn transfer_state(&mut self, clock: &Clock, stream: &mut CheckpointStream) {
        if stream.is_reading() {
            self.reset(clock);
            self.sites = Sites::Stale;
        }
        let operator = &mut self.corrector.operator;
        if stream.format == 1 {
            return operator.read_modes(stream, &mut self.history.fields[0]);
        }
        self.history.transfer_state(stream, |stream, field| operator.transfer(stream, field));
        self.controller.transfer_state(stream);
        stream.index(&mut self.piece);
        stream.index(&mut self.degree);
        stream.number(&mut self.trend);
        stream.numbers(&mut self.range);
        stream.number(&mut self.blurred);
    }
}
