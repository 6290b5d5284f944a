//! Formulas: arithmetic in the position, the time and quenched random numbers.
//!
//! A formula is a list of operations, each on the results of earlier ones. Equal subexpressions are
//! listed once, and constant ones are folded. It knows nothing of boxes: its caller supplies the variables.

mod condition;
mod enclosure;
mod functions;
mod lexer;
mod parser;
mod rows;
#[cfg(test)]
mod tests;
mod timing;

use std::collections::HashMap;
use std::sync::Arc;

pub(crate) use enclosure::{Bounds, UNBOUNDED};
use functions::{Binary, Unary};
pub(crate) use lexer::SyntaxError;
pub(crate) use parser::{Names, is_reserved};
pub(crate) use rows::{ROW, RowEvaluator};
pub(crate) use timing::{Pole, Timing, roundest};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Variable {
    /// x, y or z.
    Axis(usize),
    Radius,
    Time,
    CriticalTemperature,
    /// `rand` and `randn`, with the number of the occurrence.
    Uniform(usize),
    Normal(usize),
    /// One of the values that the caller supplies, such as the parts that [`Formula::split`] took out.
    Supplied(usize),
}

impl Variable {
    pub fn is_random(self) -> bool {
        matches!(self, Self::Uniform(_) | Self::Normal(_))
    }

    pub fn varies_in_space(self) -> bool {
        !matches!(self, Self::Time | Self::CriticalTemperature)
    }
}

/// An operation. Its operands are the places of earlier nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    /// The bits of a number.
    Number(u64),
    Variable(Variable),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
}

impl Node {
    fn number(value: f64) -> Self {
        Self::Number(value.to_bits())
    }

    fn value(self, earlier: &[f64], variable: impl Fn(Variable) -> f64) -> f64 {
        match self {
            Self::Number(bits) => f64::from_bits(bits),
            Self::Variable(name) => variable(name),
            Self::Unary(f, a) => f.apply(earlier[a]),
            Self::Binary(f, a, b) => f.apply(earlier[a], earlier[b]),
        }
    }

    fn compares(self) -> bool {
        matches!(self, Self::Binary(Binary::Less | Binary::LessOrEqual | Binary::Equal, ..))
    }

    fn operands(self) -> impl Iterator<Item = usize> {
        let both = match self {
            Self::Number(_) | Self::Variable(_) => [None, None],
            Self::Unary(_, a) => [Some(a), None],
            Self::Binary(_, a, b) => [Some(a), Some(b)],
        };
        both.into_iter().flatten()
    }
}

/// Collects nodes, each once.
#[derive(Default)]
struct Builder {
    nodes: Vec<Node>,
    places: HashMap<Node, usize>,
}

impl Builder {
    fn push(&mut self, node: Node) -> usize {
        let number = |i: usize| match self.nodes[i] {
            Node::Number(bits) => Some(f64::from_bits(bits)),
            _ => None,
        };
        let folded = match node {
            Node::Unary(f, a) => number(a).map(|a| f.apply(a)),
            Node::Binary(f, a, b) => number(a).zip(number(b)).map(|(a, b)| f.apply(a, b)),
            _ => None,
        };
        let node = folded.map_or(node, Node::number);
        *self.places.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            self.nodes.len() - 1
        })
    }

    /// Copies the nodes that a `root` needs, and returns its new place. Some may be `replaced` by leaves.
    fn copy(&mut self, nodes: &[Node], root: usize, replaced: impl Fn(usize) -> Option<Node>) -> usize {
        let nodes: Vec<Node> = (0..=root).map(|i| replaced(i).unwrap_or(nodes[i])).collect();
        let needed = reached(&nodes, |_| true);
        let mut places = vec![0; nodes.len()];
        for i in (0..=root).filter(|&i| needed[i]) {
            places[i] = self.push(match nodes[i] {
                Node::Unary(f, a) => Node::Unary(f, places[a]),
                Node::Binary(f, a, b) => Node::Binary(f, places[a], places[b]),
                leaf => leaf,
            });
        }
        places[root]
    }

    /// The formula of one node, without those that folding has left unused.
    fn finish(self, root: usize) -> Formula {
        let mut pruned = Self::default();
        pruned.copy(&self.nodes, root, |_| None);
        Formula { nodes: pruned.nodes.into() }
    }
}

/// The nodes that the last one reaches through nodes that are `open`.
fn reached(nodes: &[Node], open: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut reached = vec![false; nodes.len()];
    reached[nodes.len() - 1] = open(nodes.len() - 1);
    for i in (0..nodes.len()).rev() {
        if reached[i] {
            nodes[i].operands().for_each(|operand| reached[operand] = open(operand));
        }
    }
    reached
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Formula {
    /// The last is the result.
    nodes: Arc<[Node]>,
}

impl From<f64> for Formula {
    fn from(value: f64) -> Self {
        Self { nodes: Arc::new([Node::number(value)]) }
    }
}

impl Formula {
    /// Its value, if it has no variable.
    pub fn as_number(&self) -> Option<f64> {
        match self.nodes[..] {
            [Node::Number(bits)] => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn operations(&self) -> usize {
        self.nodes.len()
    }

    pub fn variables(&self) -> impl Iterator<Item = Variable> {
        self.nodes
            .iter()
            .filter_map(|node| if let Node::Variable(variable) = *node { Some(variable) } else { None })
    }

    pub fn uses(&self, wanted: impl Fn(Variable) -> bool) -> bool {
        self.variables().any(wanted)
    }

    pub fn varies_in_time(&self) -> bool {
        self.uses(|variable| variable == Variable::Time)
    }

    pub fn varies_in_space(&self) -> bool {
        self.uses(Variable::varies_in_space)
    }

    /// The formula with numbers in place of some variables.
    pub fn with(&self, value: impl Fn(Variable) -> Option<f64>) -> Self {
        self.extract(self.nodes.len() - 1, |i| match self.nodes[i] {
            Node::Variable(variable) => value(variable).map(Node::number),
            _ => None,
        })
    }

    pub fn value(&self, variable: impl Fn(Variable) -> f64) -> f64 {
        let values = self.for_each_node(|node, earlier| node.value(earlier, &variable));
        values[values.len() - 1]
    }

    /// A result for each node, from those of the nodes before it.
    fn for_each_node<T>(&self, result: impl Fn(Node, &[T]) -> T) -> Vec<T> {
        let mut results = Vec::with_capacity(self.nodes.len());
        for &node in &*self.nodes {
            results.push(result(node, &results));
        }
        results
    }

    /// Takes out the largest parts that stay the same in time and use a `costly` variable, so that they
    /// can be evaluated once. What is left has a [`Variable::Supplied`] for each.
    pub fn split(&self, costly: impl Fn(Variable) -> bool) -> (Self, Vec<Self>) {
        const MOST_PARTS: usize = 8;
        let (timed, costly) = (self.depending(|variable| variable == Variable::Time), self.depending(costly));
        let is_coordinate = |i: usize| matches!(self.nodes[i], Node::Variable(Variable::Axis(_)));
        let operands = (0..self.nodes.len()).filter(|&i| timed[i]).flat_map(|i| self.nodes[i].operands());
        let mut parts: Vec<usize> =
            operands.filter(|&i| !timed[i] && costly[i] && !is_coordinate(i)).collect();
        parts.sort_unstable();
        parts.dedup();
        parts.truncate(MOST_PARTS);
        let as_part = |i: usize| parts.binary_search(&i).ok().map(|k| Node::Variable(Variable::Supplied(k)));
        let rest = self.extract(self.nodes.len() - 1, as_part);
        (rest, parts.iter().map(|&i| self.extract(i, |_| None)).collect())
    }

    /// For each node, whether it depends on a variable that is `wanted`.
    fn depending(&self, wanted: impl Fn(Variable) -> bool) -> Vec<bool> {
        self.for_each_node(|node, depends| match node {
            Node::Variable(variable) => wanted(variable),
            _ => node.operands().any(|operand| depends[operand]),
        })
    }

    fn extract(&self, root: usize, replaced: impl Fn(usize) -> Option<Node>) -> Self {
        let mut builder = Builder::default();
        let root = builder.copy(&self.nodes, root, replaced);
        builder.finish(root)
    }
}
