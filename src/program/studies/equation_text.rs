//! An equation in words: written out, and as a list of its coefficients.

use super::coefficient_list::CoefficientList;
use super::medium::{Medium, by_axis};
use super::physics::{EquationBuilder, Noise, Parameters};
use crate::library::base::number::Rounded;
use crate::library::grid::{Equation, Mobility, Role, Varying};

impl EquationBuilder {
    /// All of them, in the convention that was used. The `medium` is that of the `params`.
    pub fn coefficients(&self, params: &Parameters, medium: &Medium) -> CoefficientList {
        let mut list = medium.coefficients();
        if self.model.is_none() {
            list.set("decay", Rounded(params.decay));
            if self.is_textbook {
                list.set("stiffness", by_axis(&medium.diffusion.iter().map(|d| 0.5 * d).collect::<Vec<_>>()));
                list.set("mass", Rounded(0.5 * params.decay));
            }
            if params.field != 0.0 {
                list.set("field", Rounded(params.field));
            }
        }
        if let Some(terms) = &self.reaction {
            list.set(
                "reaction",
                terms.iter().map(|&term| Rounded(term).to_string()).collect::<Vec<_>>().join(","),
            );
            if params.decay == 0.0 {
                list.remove("decay");
            }
        }
        if let Some(cubic) = params.cubic {
            list.set("cubic", Rounded(cubic));
        }
        match params.noise {
            Some(Noise::Strength(strength)) => list.set("noise", Rounded(strength)),
            Some(Noise::Thermal) => list.describe("noise", "thermal"),
            None => {}
        }
        list
    }

    /// The equation as text, with the values of its coefficients, or the names of those that are `varying`.
    pub fn spell(&self, equation: &Equation, varying: &[Varying], mobility: Mobility) -> String {
        const POWERS: [&str; 13] = ["", "", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹", "¹⁰", "¹¹", "¹²"];
        let symbol = self.kind.symbol();
        let varies = |role: Role| varying.iter().find(|varying| varying.role == role);
        let mut text = match (0..3).find_map(|axis| varies(Role::Diffusivity(axis))) {
            Some(given) if given.factor == 1.0 => "∇·(stiffness ∇m)".to_owned(),
            Some(_) => "½ ∇·(diffusion ∇m)".to_owned(),
            None => {
                format!("{} ∇²{symbol}", by_axis(&equation.diffusivity[..self.lattice.dim()]))
            }
        };
        for (power, &term) in equation.reaction.terms.iter().enumerate() {
            let (sign, size) = match varies(Role::Term(power)) {
                Some(Varying { factor, coefficient, .. }) => {
                    (*factor, format!("{}{}", if factor.abs() == 0.5 { "½ " } else { "" }, coefficient.name))
                }
                None if term == 0.0 => continue,
                None => (term, Rounded(term.abs()).to_string()),
            };
            let variable = match (power, self.components) {
                (0, 1) => String::new(),
                (0, _) => " e₁".to_owned(),
                (1, _) | (_, 1) => format!(" {symbol}{}", POWERS[power]),
                _ => format!(" |m|{} m", POWERS[power - 1]),
            };
            text += &format!(" {} {size}{variable}", if sign < 0.0 { "−" } else { "+" });
        }
        let noise = if mobility.is_conserved { "∇·ζ" } else { "η" };
        let noise = match varies(Role::Noise) {
            Some(_) => format!(" + {noise}"),
            None if equation.noise > 0.0 => format!(" + {noise}, with Γ = {}", Rounded(equation.noise)),
            None => String::new(),
        };
        format!("∂{symbol}/∂t = {}{noise}", with_mobility(&text, mobility))
    }
}

/// The right side of an equation as text, from that of model A with M = 1.
pub(super) fn with_mobility(text: &str, mobility: Mobility) -> String {
    let factor = if mobility.coefficient == 1.0 {
        String::new()
    } else {
        format!("{} ", Rounded(mobility.coefficient))
    };
    match mobility.is_conserved {
        true => format!("−{factor}∇²[{text}]"),
        false if factor.is_empty() => text.to_owned(),
        false => format!("{factor}[{text}]"),
    }
}
