//! Cuts time into spans on which some formulas are smooth, and hide no pulse.
//!
//! A pulse may fall between any samples, so none are taken. Instead, bounds on the arguments of the
//! functions show how far each of them moves in a span: a sine by half a period at most, an exponential
//! by a few e-folds. A span also ends where a comparison, `sign`, `floor`, `abs`, `min` or `max` switches.

use std::f64::consts::{FRAC_PI_2, PI};

use super::enclosure::{Bounds, UNBOUNDED, magnitude, passes};
use super::functions::{Binary, Unary};
use super::{Formula, Node, Variable, reached};
use crate::library::base::number::round;

/// An exponential is negligible, or dominant, so many e-folds from 1.
const FAR: f64 = 36.0;
/// The most bounds that the search for one switch takes. Those of `t - t > 0` would never decide.
const SEARCH_BUDGET: usize = 2000;

/// A span, from a time that is known.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Span {
    pub end: f64,
    /// Whether some formula changes within it, and whether one jumps at its end.
    pub changes: bool,
    pub ends_in_jump: bool,
}

/// A formula, by its number, is unbounded just after a time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pole {
    pub formula: usize,
    pub time: f64,
}

/// A formula whose nodes in t alone are examined.
#[derive(Debug)]
struct Signal {
    formula: Formula,
    in_space: Vec<bool>,
    /// The number of the formula that it stands for.
    origin: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Timing {
    signals: Vec<Signal>,
}

/// A signal over an interval of time.
struct Examined<'a> {
    signal: &'a Signal,
    bounds: Vec<Bounds>,
    /// The nodes that change, and can pass their change on to the result.
    live: Vec<bool>,
}

impl Node {
    fn jumps(self) -> bool {
        self.compares() || matches!(self, Self::Unary(Unary::Sign | Unary::Floor, _))
    }

    fn has_kink(self) -> bool {
        matches!(self, Self::Unary(Unary::Abs, _) | Self::Binary(Binary::Min | Binary::Max, ..))
    }
}

impl Formula {
    /// The operations that mix t with the position, other than the sums and products of separate factors.
    fn entangling(&self) -> impl Iterator<Item = Node> {
        let timed = self.depending(|variable| variable == Variable::Time);
        let in_space = self.depending(Variable::varies_in_space);
        let entangles = move |&(i, node): &(usize, Node)| match node {
            _ if !(timed[i] && in_space[i]) => false,
            Node::Unary(Unary::Negate, _)
            | Node::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, ..) => false,
            Node::Binary(Binary::Divide, _, divisor) => timed[divisor],
            _ => true,
        };
        self.nodes.iter().copied().enumerate().filter(entangles).map(|(_, node)| node)
    }

    /// Whether its parts in t alone show all of its pulses. Otherwise each point has its own.
    pub fn is_separable(&self) -> bool {
        self.entangling().next().is_none()
    }

    /// Whether a point may have a switch or a pulse at a time when no point near it has.
    pub fn has_isolated_events(&self) -> bool {
        let is_random = self.uses(Variable::is_random);
        let is_gentle = |node: Node| matches!(node, Node::Unary(Unary::Sin | Unary::Cos | Unary::Tanh, _));
        self.entangling().any(|node| node.jumps() || node.has_kink() || (is_random && !is_gentle(node)))
    }
}

impl Signal {
    fn over(&self, times: Bounds) -> Examined<'_> {
        let bounds = self.formula.enclose(times, UNBOUNDED);
        let live = reached(&self.formula.nodes, |i| bounds[i][0] < bounds[i][1]);
        Examined { signal: self, bounds, live }
    }

    /// Whether a node takes different branches at two times.
    fn differs(&self, node: usize, times: Bounds) -> bool {
        let [first, last] = times.map(|t| self.over([t; 2]).branches(node));
        first != last
    }
}

impl Examined<'_> {
    fn nodes(&self) -> impl Iterator<Item = usize> {
        (0..self.live.len()).filter(|&i| self.live[i] && !self.signal.in_space[i])
    }

    /// Bounds on a number that is constant on each smooth branch of a node.
    fn branches(&self, node: usize) -> Bounds {
        let order = |a: Bounds, b: Bounds| [f64::from(a[1] < b[0]), f64::from(a[0] < b[1])];
        match self.signal.formula.nodes[node] {
            _ if self.jumps(node) => self.bounds[node],
            Node::Unary(Unary::Abs, a) => order(self.bounds[a], [0.0; 2]),
            Node::Binary(Binary::Min | Binary::Max, a, b) => order(self.bounds[a], self.bounds[b]),
            _ => [0.0; 2],
        }
    }

    fn jumps(&self, node: usize) -> bool {
        self.signal.formula.nodes[node].jumps()
    }

    /// The nodes that may switch to another branch.
    fn undecided(&self) -> impl Iterator<Item = usize> {
        self.nodes().filter(|&i| self.branches(i)[0] < self.branches(i)[1])
    }

    /// Whether a node depends on an exponential that is dominant. Its reciprocal is then negligible.
    fn is_huge(&self, node: usize) -> bool {
        let nodes = &self.signal.formula.nodes[..=node];
        let huge = |(node, reached): (&Node, bool)| match *node {
            Node::Unary(Unary::Exp, a) => reached && self.bounds[a][0] > FAR,
            Node::Unary(Unary::Cosh | Unary::Sinh, a) => reached && magnitude(self.bounds[a])[0] > FAR,
            _ => false,
        };
        nodes.iter().zip(reached(nodes, |_| true)).any(huge)
    }

    /// Whether a node's argument moves too little to hide a pulse.
    fn resolves(&self, node: usize) -> bool {
        let width = |[low, high]: Bounds| high - low;
        let as_exponent = |a: Bounds| magnitude(a)[0] > FAR || width(a) <= 2.0 + 0.5 * magnitude(a)[0];
        let as_divisor = |a: usize| {
            let [least, greatest] = magnitude(self.bounds[a]);
            greatest <= 3.0 * least || self.is_huge(a)
        };
        match self.signal.formula.nodes[node] {
            Node::Unary(Unary::Sin | Unary::Cos, a) => width(self.bounds[a]) <= 3.2,
            Node::Unary(Unary::Tan, a) => !passes(self.bounds[a], FRAC_PI_2, PI),
            Node::Unary(Unary::Exp | Unary::Sinh | Unary::Cosh | Unary::Tanh, a) => {
                as_exponent(self.bounds[a])
            }
            Node::Binary(Binary::Divide, _, b) => as_divisor(b),
            Node::Binary(Binary::Atan2, ..) => width(self.bounds[node]) <= 1.0 || self.bounds[node][0] == -PI,
            Node::Binary(Binary::Power, a, b) => match self.bounds[b] {
                [low, high] if low == high && (0.0..=8.0).contains(&low) => true,
                [low, high] if low == high && (-8.0..0.0).contains(&low) => as_divisor(a),
                _ => as_exponent(magnitude(self.bounds[node]).map(f64::ln)),
            },
            _ => true,
        }
    }

    fn is_smooth(&self) -> bool {
        self.nodes().all(|node| self.resolves(node))
    }

    fn changes(&self) -> bool {
        self.nodes().any(|i| self.signal.formula.nodes[i] == Node::Variable(Variable::Time))
    }
}

impl Timing {
    /// Adds a formula that stands for the one of some `number`. Only its parts in t alone are examined.
    pub fn add(&mut self, number: usize, formula: Formula) {
        let in_space = formula.depending(Variable::varies_in_space);
        self.signals.push(Signal { formula, in_space, origin: number });
    }

    /// The span from `start` to the time `latest` at most. It is at least as long as the `margin` that is
    /// left out at both of its ends, which covers the round-off in the time of a switch.
    pub fn span(&self, start: f64, latest: f64, margin: impl Fn(f64) -> f64) -> Result<Span, Pole> {
        let inner = |end: f64| [start + margin(start), (end - margin(end)).max(start + margin(start))];
        let mut end = latest;
        for signal in &self.signals {
            while !signal.over(inner(end)).is_smooth() {
                if end - start < 64.0 * margin(end) {
                    let reach = [start, end + margin(end)];
                    let unbounded = |bounds: &Bounds| bounds.iter().any(|end| end.is_infinite());
                    match signal.formula.enclose(reach, [1.0; 2]).last().is_some_and(unbounded) {
                        true => return Err(Pole { formula: signal.origin, time: end }),
                        false => break,
                    }
                }
                end = roundest([start + 0.4 * (end - start), start + 0.7 * (end - start)]);
            }
        }
        let mut ends_in_jump = false;
        for signal in &self.signals {
            let mut budget = SEARCH_BUDGET;
            let times = [start + margin(start), end + margin(end)];
            if let Some((time, jumps)) = first_switch(signal, times, &margin, &mut budget) {
                let time = roundest([time - 0.7 * margin(time), time + 0.7 * margin(time)]);
                let is_earlier = time < end - margin(end);
                ends_in_jump = jumps || (ends_in_jump && !is_earlier);
                end = if is_earlier { time.max(start + margin(start)) } else { end };
            }
        }
        Ok(Span {
            end,
            changes: self.signals.iter().any(|signal| signal.over(inner(end)).changes()),
            ends_in_jump,
        })
    }
}

/// The time of the first switch, by bisection, and whether it is a jump or only a kink.
fn first_switch(
    signal: &Signal,
    times @ [first, last]: Bounds,
    margin: &impl Fn(f64) -> f64,
    budget: &mut usize,
) -> Option<(f64, bool)> {
    let examined = signal.over(times);
    examined.undecided().next()?;
    let (middle, is_instant) = (0.5 * first + 0.5 * last, last - first <= 0.25 * margin(last));
    *budget = budget.saturating_sub(1);
    if is_instant || *budget == 0 {
        let switched: Vec<usize> = examined.undecided().filter(|&node| signal.differs(node, times)).collect();
        switched.first()?;
        if is_instant {
            return Some((middle, switched.iter().any(|&node| examined.jumps(node))));
        }
    }
    first_switch(signal, [first, middle], margin, budget)
        .or_else(|| first_switch(signal, [middle, last], margin, budget))
}

/// A number with few digits between two others. Such knots fall on output times and on multiples of dt.
pub(crate) fn roundest([low, high]: Bounds) -> f64 {
    let middle = 0.5 * low + 0.5 * high;
    let candidates = [0.0].into_iter().chain((1..17).map(|digits| round(middle, digits)));
    candidates.into_iter().find(|x| (low..=high).contains(x)).unwrap_or(middle)
}
