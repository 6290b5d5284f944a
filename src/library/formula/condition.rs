//! Formulas as conditions, on quantities that may have no value.
//!
//! A missing value is a NaN. As in NumPy, a comparison with one is false, and so its negation is true.

use super::enclosure::Bounds;
use super::functions::Binary;
use super::{Formula, Node, Variable};

impl Formula {
    pub fn has_comparison(&self) -> bool {
        self.nodes.iter().any(|node| node.compares())
    }

    pub fn has_equality(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Binary(Binary::Equal, ..)))
    }

    /// Whether it has a value, and that is not 0.
    pub fn holds(&self, variable: impl Fn(Variable) -> f64) -> bool {
        let values = self.for_each_node(|node, earlier| {
            let value = node.value(earlier, &variable);
            if node.compares() && value.is_nan() { 0.0 } else { value }
        });
        values[values.len() - 1].abs() > 0.0
    }

    /// False only if it holds for no values within the bounds of the variables. Those of a missing one are NaN.
    pub fn may_hold(&self, variable: impl Fn(Variable) -> Bounds) -> bool {
        const MISSING: Bounds = [f64::NAN; 2];
        let all = self.for_each_node(|node, earlier: &[Bounds]| match node {
            Node::Variable(name) => variable(name),
            _ if node.operands().all(|operand| !earlier[operand][0].is_nan()) => {
                node.bounds(earlier, &variable)
            }
            _ if node.compares() => [0.0; 2],
            _ => MISSING,
        });
        all[all.len() - 1].iter().any(|end| end.abs() > 0.0)
    }
}
