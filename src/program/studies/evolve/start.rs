//! The option `--initial`.

use crate::library::base::number::Exact;
use crate::library::formula::Formula;
use crate::library::grid::Initial;
use crate::program::input::{self, Expression, quoted};
use std::fmt;
use std::str::FromStr;

/// An initial condition as it is written.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Start {
    Named(Initial),
    /// A text that may be a path is taken as one first, and as a formula if there is no such file.
    Other(Expression),
    /// A formula for each component.
    Formulas(String, Vec<Formula>),
}

impl FromStr for Start {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        const FORMS: [&str; 6] =
            ["uniform:M", "mode:N1,N2", "gaussian:WIDTH", "droplet:R", "wall", "random:AMPLITUDE"];
        let (name, argument) = text.split_once(':').unwrap_or((text, ""));
        let name = name.trim().to_lowercase();
        let form = input::nearest(&name, FORMS.map(|form| form.split(':').next().unwrap_or(form)));
        let usage = FORMS.into_iter().find(|usage| usage.starts_with(form)).unwrap_or(form);
        let number = |text: &str| input::number(text).map_err(|cause| format!("{cause}; write {usage}"));
        let whole = |text: &str| match number(text)? {
            value if value.fract() == 0.0 && value.abs() < 1e15 => Ok(value as i64),
            _ => Err(format!("{} is not a whole number of waves", quoted(text))),
        };
        let file = || Ok(Self::Other(Expression::File(text.into())));
        Ok(Self::Named(match name.as_str() {
            _ if input::has_extension(text) => return file(),
            "uniform" => Initial::Uniform(number(argument)?),
            "mode" => Initial::Mode(argument.split(',').map(whole).collect::<Result<_, _>>()?),
            "gaussian" => Initial::Gaussian(number(argument)?),
            "droplet" => Initial::Droplet(number(argument)?),
            "random" => Initial::Random(number(argument)?),
            "wall" if argument.is_empty() => Initial::Wall,
            _ if let Some(formulas) = formula_list(text) => {
                return Ok(Self::Formulas(text.trim().to_owned(), formulas?));
            }
            _ if name.contains(['.', '/', '\\']) || argument.contains(['/', '\\']) => return file(),
            _ => {
                let hint = format!(
                    "did you mean {usage}? The choices are {}, a formula, or a .npy or .csv file",
                    FORMS.join(", ")
                );
                return text.parse().map(Self::Other).map_err(|cause| {
                    if input::has_operators(text) {
                        cause
                    } else if text.contains(':') {
                        hint
                    } else {
                        format!("{hint}. In a formula, {cause}")
                    }
                });
            }
        }))
    }
}

/// None unless the text has commas outside brackets, and is no path.
fn formula_list(text: &str) -> Option<Result<Vec<Formula>, String>> {
    let inner = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    let parts: Vec<&str> = input::split_outside_brackets(inner).collect();
    let parse = |(part, number): (&&str, usize)| {
        input::formula(part).map_err(|cause| {
            format!("a list has a formula for each component, and in number {number}, {cause}")
        })
    };
    let formulas: Result<Vec<Formula>, String> = parts.iter().zip(1..).map(parse).collect();
    let may_be_path = formulas.is_err() && text.contains(['/', '\\']) && !input::has_operators(text);
    (parts.len() > 1 && !may_be_path && !text.contains(':')).then_some(formulas)
}

impl fmt::Display for Start {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Other(expression) => expression.fmt(f),
            Self::Formulas(text, _) => f.write_str(text),
            Self::Named(Initial::Uniform(value)) => write!(f, "uniform:{}", Exact(*value)),
            Self::Named(Initial::Mode(numbers)) => {
                write!(f, "mode:{}", numbers.iter().map(i64::to_string).collect::<Vec<_>>().join(","))
            }
            Self::Named(Initial::Gaussian(width)) => write!(f, "gaussian:{}", Exact(*width)),
            Self::Named(Initial::Droplet(radius)) => write!(f, "droplet:{}", Exact(*radius)),
            Self::Named(Initial::Random(amplitude)) => write!(f, "random:{}", Exact(*amplitude)),
            Self::Named(Initial::Wall) => f.write_str("wall"),
            Self::Named(
                Initial::Field(_) | Initial::Stored(_) | Initial::Formula(_) | Initial::Components(_),
            ) => f.write_str("a given field"),
        }
    }
}
