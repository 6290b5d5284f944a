//! Interval arithmetic: bounds on each node of a formula, for all times within an interval.
//!
//! The bounds are not rounded outwards. So at a single time they are the formula's own values.
//!
//! Moore, Kearfott and Cloud, Introduction to Interval Analysis (2009).

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::functions::{Binary, Unary};
use super::{Formula, Node, Variable};
use crate::library::base::reduce::{NO_RANGE, cover};

/// The least and the greatest value.
pub(crate) type Bounds = [f64; 2];

pub(crate) const UNBOUNDED: Bounds = [f64::NEG_INFINITY, f64::INFINITY];

impl Formula {
    /// The bounds of its value, at one time and with any other variable within `others`.
    pub fn bounds(&self, time: f64, others: Bounds) -> Bounds {
        self.enclose([time; 2], others)[self.nodes.len() - 1]
    }

    /// The bounds of all nodes. Any variable but the time lies within `others`.
    pub(super) fn enclose(&self, times: Bounds, others: Bounds) -> Vec<Bounds> {
        let of = |variable: Variable| if variable == Variable::Time { times } else { others };
        self.for_each_node(|node, earlier| node.bounds(earlier, of))
    }
}

impl Node {
    pub(super) fn bounds(self, earlier: &[Bounds], variable: impl Fn(Variable) -> Bounds) -> Bounds {
        let bounds = match self {
            Self::Number(bits) => [f64::from_bits(bits); 2],
            Self::Variable(name) => variable(name),
            Self::Unary(f, a) => unary(f, earlier[a]),
            Self::Binary(f, a, b) => binary(f, earlier[a], earlier[b]),
        };
        if bounds[0] <= bounds[1] { bounds } else { UNBOUNDED }
    }
}

/// The bounds of the modulus.
pub(super) fn magnitude([low, high]: Bounds) -> Bounds {
    [low.max(-high).max(0.0), high.max(-low)]
}

/// Whether the bounds hold `phase` plus a multiple of a period.
pub(super) fn passes([low, high]: Bounds, phase: f64, period: f64) -> bool {
    low < high && ((low - phase) / period).ceil() <= (high - phase) / period
}

fn hull(values: impl IntoIterator<Item = f64>) -> Bounds {
    values.into_iter().map(|value| [value; 2]).fold(NO_RANGE, cover)
}

fn unary(f: Unary, a: Bounds) -> Bounds {
    let at_ends = |ends: Bounds| hull(ends.map(|end| f.apply(end)));
    let wave = |crest: f64| {
        let [low, high] = at_ends(a);
        [if passes(a, crest + PI, TAU) { -1.0 } else { low }, if passes(a, crest, TAU) { 1.0 } else { high }]
    };
    match f {
        Unary::Sin => wave(FRAC_PI_2),
        Unary::Cos => wave(0.0),
        Unary::Tan if passes(a, FRAC_PI_2, PI) => UNBOUNDED,
        Unary::Abs | Unary::Cosh => at_ends(magnitude(a)),
        Unary::Log | Unary::Sqrt => at_ends(a.map(|end| end.max(0.0))),
        _ => at_ends(a),
    }
}

fn binary(f: Binary, a: Bounds, b: Bounds) -> Bounds {
    // The hull passes over the NaN of 0·∞, where other corners give the bound.
    let at_corners = |a: Bounds, b: Bounds| hull(a.into_iter().flat_map(|a| b.map(|b| f.apply(a, b))));
    let holds_zero = |bounds: Bounds| magnitude(bounds)[0] == 0.0;
    let is_whole = b[0] == b[1] && b[0].fract() == 0.0;
    match f {
        Binary::Multiply | Binary::Divide if a == [0.0; 2] => a,
        Binary::Multiply if b == [0.0; 2] => b,
        Binary::Divide if b[0] < 0.0 && b[1] >= 0.0 => UNBOUNDED,
        Binary::Power if is_whole && b[0] % 2.0 == 0.0 => at_corners(magnitude(a), b),
        Binary::Power if is_whole && b[0] < 0.0 && holds_zero(a) => UNBOUNDED,
        Binary::Power if !is_whole && a[0] < 0.0 && b[0] < b[1] => UNBOUNDED,
        Binary::Power if !is_whole && a[1] >= 0.0 => at_corners(a.map(|end| end.max(0.0)), b),
        Binary::Atan2 if a[0] < 0.0 && a[1] >= 0.0 && b[0] <= 0.0 => [-PI, PI],
        Binary::Equal if a[0] <= b[1] && b[0] <= a[1] && (a[0] < a[1] || b[0] < b[1]) => [0.0, 1.0],
        _ => at_corners(a, b),
    }
}
