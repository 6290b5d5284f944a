//! A formula on a row of points at once. What is the same along the row is computed once.

use super::functions::{Binary, Unary};
use super::{Formula, Node, Variable};
use crate::library::base::simd::vectorize;

/// The most points of a row.
pub(crate) const ROW: usize = 256;

pub(crate) struct RowEvaluator<'a> {
    nodes: &'a [Node],
    /// The value of each node that is uniform along the row. The others have theirs in `rows`.
    uniform: Vec<Option<f64>>,
    rows: Vec<[f64; ROW]>,
}

impl<'a> RowEvaluator<'a> {
    pub fn new(Formula { nodes }: &'a Formula) -> Self {
        Self { nodes, uniform: vec![None; nodes.len()], rows: vec![[0.0; ROW]; nodes.len()] }
    }

    /// `load` returns the value of a variable that is uniform along the row, or else fills in its row.
    pub fn evaluate(&mut self, mut load: impl FnMut(Variable, &mut [f64]) -> Option<f64>, out: &mut [f64]) {
        let (len, last) = (out.len(), self.nodes.len() - 1);
        for (i, &node) in self.nodes.iter().enumerate() {
            let (earlier, later) = self.rows.split_at_mut(i);
            let row = &mut later[0][..len];
            self.uniform[i] = match node {
                Node::Number(bits) => Some(f64::from_bits(bits)),
                Node::Variable(variable) => load(variable, row),
                Node::Unary(f, a) => self.uniform[a].map(|a| f.apply(a)).or_else(|| {
                    unary(f, &earlier[a], row);
                    None
                }),
                Node::Binary(f, a, b) => match [a, b].map(|operand| self.uniform[operand]) {
                    [Some(a), Some(b)] => Some(f.apply(a, b)),
                    values => {
                        for (operand, value) in [a, b].into_iter().zip(values) {
                            value.inspect(|&value| earlier[operand][..len].fill(value));
                        }
                        binary(f, [&earlier[a], &earlier[b]], values[1], row);
                        None
                    }
                },
            };
        }
        match self.uniform[last] {
            Some(value) => out.fill(value),
            None => out.copy_from_slice(&self.rows[last][..len]),
        }
    }
}

fn unary(f: Unary, a: &[f64], out: &mut [f64]) {
    let pairs = out.iter_mut().zip(a);
    match f {
        Unary::Negate => vectorize!(pairs.for_each(|(out, a)| *out = -a)),
        _ => pairs.for_each(|(out, &a)| *out = f.apply(a)),
    }
}

/// The cheap operations get loops of their own, which vectorize. `second` is b, if that is uniform.
fn binary(f: Binary, [a, b]: [&[f64]; 2], second: Option<f64>, out: &mut [f64]) {
    let triples = out.iter_mut().zip(a).zip(b);
    macro_rules! each {
        ($f:expr) => {
            triples.for_each(|((out, &a), &b)| *out = $f.apply(a, b))
        };
    }
    macro_rules! power {
        ($exponent:expr) => {
            triples.for_each(|((out, &a), _)| *out = Binary::Power.apply(a, $exponent))
        };
    }
    vectorize!(match f {
        Binary::Add => each!(Binary::Add),
        Binary::Subtract => each!(Binary::Subtract),
        Binary::Multiply => each!(Binary::Multiply),
        Binary::Divide => each!(Binary::Divide),
        Binary::Less => each!(Binary::Less),
        Binary::Power if second == Some(2.0) => power!(2.0),
        Binary::Power if second == Some(3.0) => power!(3.0),
        Binary::Power if second == Some(4.0) => power!(4.0),
        _ => each!(f),
    });
}
