//! `--boundary`: a condition for each face, as it is written and as the solver takes it.

use std::fmt;
use std::iter::Peekable;
use std::str::FromStr;

use serde::Serializer;

use crate::library::formula::Formula;
use crate::library::grid::{AXES, Boundary, Coefficient, Face};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{formula, nearest, quoted, split_outside_brackets};

const KINDS: [&str; 5] = ["periodic", "no-flux", "absorbing", "value:V", "robin:C,H1"];

#[derive(Debug, Clone, PartialEq)]
enum Condition {
    Plain(Boundary),
    /// V, or C and H₁. There is one V or H₁ for the first component, or one for each.
    Value(Vec<Formula>),
    Robin(Formula, Vec<Formula>),
}

/// A condition on both faces of an axis, on one of them, or on all that have no other.
#[derive(Debug, Clone, PartialEq)]
struct Clause {
    axis: Option<usize>,
    is_upper: Option<bool>,
    condition: Condition,
    text: String,
}

/// Some clauses, separated by commas.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Boundaries(Vec<Clause>);

impl Default for Boundaries {
    fn default() -> Self {
        KINDS[0].parse().expect("a kind")
    }
}

impl FromStr for Boundaries {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (mut parts, mut clauses) = (split_outside_brackets(text).peekable(), Vec::new());
        while let Some(part) = parts.next() {
            let clause = Clause::parse(part, &mut parts)?;
            // It might be meant for the other face of the axis before it.
            if clause.axis.is_none() && !clauses.is_empty() {
                return Err(format!(
                    "{} has no face; name one, as in x+={0}, or put it first for all others",
                    clause.text
                ));
            }
            clauses.push(clause);
        }
        Ok(Self(clauses))
    }
}

impl Clause {
    /// A condition with values also takes those from the `rest` of the list.
    fn parse<'a>(text: &'a str, rest: &mut Peekable<impl Iterator<Item = &'a str>>) -> Result<Self, String> {
        let (head, argument) =
            text.split_once(':').map_or((text, None), |(head, rest)| (head, Some(rest.trim())));
        let head = head.to_lowercase().replace('−', "-");
        let (face, kind) =
            head.split_once('=').map_or(("", head.trim()), |(face, kind)| (face.trim(), kind.trim()));
        let name = face.strip_suffix(['-', '+']).unwrap_or(face);
        let axis = AXES.iter().position(|&axis| axis == name);
        if axis.is_none() && !face.is_empty() {
            return Err(format!(
                "{} is no face; write x for both faces of an axis, or x- or x+",
                quoted(face)
            ));
        }
        let plain = |boundary: Boundary, name: &str| (Condition::Plain(boundary), name.to_owned());
        let (condition, kind) = match (kind, argument) {
            ("periodic", None) => plain(Boundary::Periodic, KINDS[0]),
            ("no-flux" | "no_flux" | "noflux" | "neumann", None) => plain(Boundary::NoFlux, KINDS[1]),
            ("absorbing" | "dirichlet", None) => plain(Boundary::Absorbing, KINDS[2]),
            ("value", Some(value)) => {
                let (values, text) = values(value, rest)?;
                (Condition::Value(values), format!("value:{text}"))
            }
            ("robin", Some(enhancement)) => {
                let field = rest.next().ok_or("a surface field is missing; write robin:C,H1")?;
                let (first, (fields, text)) = (formula(enhancement)?, values(field, rest)?);
                (Condition::Robin(first, fields), format!("robin:{enhancement},{text}"))
            }
            (_, None) if formula(kind).is_ok() => {
                return Err(format!("write value:{kind} for that value, and decimals with a point"));
            }
            (_, Some(kind)) if AXES.iter().any(|axis| head.starts_with(axis)) && face.is_empty() => {
                return Err(format!("write {head}={kind}"));
            }
            ("dirichlet", Some(_)) => {
                return Err("write value:V for a field that is V on the face".to_owned());
            }
            ("neumann", Some(_)) => return Err("write robin:0,H1 for the flux H1 into the box".to_owned()),
            _ => {
                return Err(format!(
                    "did you mean {}? The choices are {}",
                    nearest(kind, KINDS),
                    KINDS.join(", ")
                ));
            }
        };
        let text = if face.is_empty() { kind } else { format!("{face}={kind}") };
        Ok(Self { axis, is_upper: (face != name).then(|| face.ends_with('+')), condition, text })
    }

    /// The condition, as a plain one if it amounts to that.
    fn simplified(&self) -> Condition {
        let is_zero = |formula: &Formula| formula.as_number() == Some(0.0);
        match &self.condition {
            Condition::Value(values) if values.iter().all(is_zero) => Condition::Plain(Boundary::Absorbing),
            Condition::Robin(c, fields) if is_zero(c) && fields.iter().all(is_zero) => {
                Condition::Plain(Boundary::NoFlux)
            }
            other => other.clone(),
        }
    }
}

/// A `first` formula and all that follow it in the `rest` of a list, with their text.
fn values<'a>(
    first: &'a str,
    rest: &mut Peekable<impl Iterator<Item = &'a str>>,
) -> Result<(Vec<Formula>, String), String> {
    let is_value = |part: &&str| formula(part).is_ok();
    let texts: Vec<&str> = [first].into_iter().chain(std::iter::from_fn(|| rest.next_if(is_value))).collect();
    Ok((texts.iter().map(|text| formula(text)).collect::<Result<_, _>>()?, texts.join(",")))
}

impl fmt::Display for Boundaries {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(|clause| clause.text.as_str()).collect::<Vec<_>>().join(","))
    }
}

/// Writes all occurrences of the option as one.
pub(super) fn serialize<S: Serializer>(given: &[Boundaries], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&Boundaries::joined(given))
}

impl Boundaries {
    pub fn joined(given: &[Self]) -> Self {
        let mut clauses: Vec<Clause> = given.iter().flat_map(|each| each.0.clone()).collect();
        clauses.sort_by_key(|clause| clause.axis.is_some());
        if clauses.is_empty() { Self::default() } else { Self(clauses) }
    }

    /// The boundary of each axis of a box, and the faces that add to those. `coefficient` takes a formula,
    /// its number among those of all faces, and its component.
    pub fn resolve(
        &self,
        (dim, components): (usize, usize),
        coefficient: impl Fn(&Formula, usize, usize) -> Outcome<Coefficient>,
    ) -> Outcome<([Boundary; 3], Vec<Face>)> {
        self.check(dim, components)?;
        let (mut boundaries, mut faces) = ([Boundary::Periodic; 3], Vec::new());
        for (axis, boundary) in boundaries.iter_mut().enumerate().take(dim) {
            let conditions = [false, true].map(|is_upper| self.condition_on(axis, is_upper));
            if let [Condition::Plain(lower), Condition::Plain(upper)] = conditions
                && lower == upper
            {
                *boundary = lower;
                continue;
            }
            *boundary = Boundary::NoFlux;
            for (side, condition) in conditions.into_iter().enumerate() {
                let (values, enhancement) = match condition {
                    Condition::Plain(Boundary::Periodic) => refuse!(
                        "the face {0}{1} is periodic, and {0}{2} is not; give both a condition, as in ‹boundary› {0}{1}=no-flux",
                        AXES[axis],
                        ["-", "+"][side],
                        ["+", "-"][side]
                    ),
                    Condition::Plain(Boundary::NoFlux) => continue,
                    Condition::Plain(Boundary::Absorbing) => (vec![0.0.into()], None),
                    Condition::Value(values) => (values, None),
                    Condition::Robin(enhancement, fields) => (fields, Some(enhancement)),
                };
                let number = 4 * axis + 2 * side;
                let enhancement =
                    enhancement.map(|formula| coefficient(&formula, number + 1, 0)).transpose()?;
                faces.push(Face {
                    axis,
                    is_upper: side == 1,
                    values: values
                        .iter()
                        .zip(0..)
                        .map(|(value, c)| coefficient(value, number, c))
                        .collect::<Outcome<_>>()?,
                    enhancement,
                });
            }
        }
        Ok((boundaries, faces))
    }

    fn check(&self, dim: usize, components: usize) -> Outcome {
        for (i, clause) in self.0.iter().enumerate() {
            let is_rival = |other: &&Clause| (other.axis, other.is_upper) == (clause.axis, clause.is_upper);
            if let Some(earlier) = self.0[..i].iter().find(is_rival) {
                refuse!(
                    "‹boundary› {} and {} are for the same faces; give one of them",
                    earlier.text,
                    clause.text
                );
            } else if let Some(axis) = clause.axis.filter(|&axis| axis >= dim) {
                refuse!("‹boundary› {}: a box of {dim} dimension(s) has no axis {}", clause.text, AXES[axis]);
            } else if let Condition::Value(values) | Condition::Robin(_, values) = &clause.condition
                && ![1, components].contains(&values.len())
            {
                refuse!(
                    "‹boundary› {} has values for {} components, and the field has {components}; give one value or one for each component, and decimals with a point",
                    clause.text,
                    values.len()
                );
            }
        }
        Ok(())
    }

    /// The clause that names a face most closely decides.
    fn condition_on(&self, axis: usize, is_upper: bool) -> Condition {
        let scopes = [(Some(axis), Some(is_upper)), (Some(axis), None), (None, None)];
        let found = scopes
            .iter()
            .find_map(|&scope| self.0.iter().find(|clause| (clause.axis, clause.is_upper) == scope));
        found.map_or(Condition::Plain(Boundary::Periodic), Clause::simplified)
    }
}
