//! Options that take a number, a formula or the file of a field.

use std::fmt;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Serialize, Serializer};

use super::list::{Item, List};
use super::scalar::number;
use super::text::{quoted, with_home};
use crate::library::base::number::Exact;
use crate::library::formula::{Formula, Names, SyntaxError};

/// A formula with its text, or a file.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Expression {
    Formula(String, Formula),
    File(PathBuf),
}

/// Whether a text ends as the name of a file does.
pub(crate) fn has_extension(text: &str) -> bool {
    let extension = text.rsplit_once('.').map(|(_, end)| end.trim());
    extension.is_some_and(|end| end.len() > 1 && end.chars().all(|c| c.is_ascii_alphabetic()))
}

/// Whether a text was meant as a formula, if it is none.
pub(crate) fn has_operators(text: &str) -> bool {
    text.contains(['*', '+', '^', '(', ')', '<', '>'])
}

/// The parts of a text between its commas outside brackets.
pub(crate) fn split_outside_brackets(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let separates = move |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth <= 0
    };
    text.split(separates).map(str::trim)
}

/// The formula of a coefficient.
pub(crate) fn formula(text: &str) -> Result<Formula, String> {
    formula_in(text, Names::PLAIN)
}

/// A formula in some variables. Its error shows the text around the place at fault, with a mark below that.
pub(crate) fn formula_in(text: &str, names: Names) -> Result<Formula, String> {
    const CONTEXT: usize = 40;
    if let Ok(value) = number(text) {
        return Ok(value.into());
    }
    Formula::parse(text, names).map_err(|SyntaxError { place, cause }| {
        let first = place.start.saturating_sub(CONTEXT);
        let plain = |c: char| {
            if c.is_control() || c.is_whitespace() || matches!(c, '\u{2039}' | '\u{203a}') { ' ' } else { c }
        };
        let shown: String = text.chars().skip(first).take(2 * CONTEXT).map(plain).collect();
        let mark = " ".repeat(place.start - first) + &"^".repeat(place.len().clamp(1, CONTEXT));
        format!("at character {}, {cause}\n    {shown}\n    {mark}", place.start + 1)
    })
}

impl FromStr for Expression {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match formula(text.trim()) {
            Ok(formula) => Ok(Self::Formula(text.trim().to_owned(), formula)),
            Err(_) if has_extension(text) || (text.contains(['/', '\\']) && !has_operators(text)) => {
                Ok(Self::File(text.into()))
            }
            Err(cause) => Err(cause),
        }
    }
}

impl Expression {
    /// What a path means, relative to a `base`. One such as `0.5` or `x/2` is a formula unless there is such
    /// a file. An error is that of a formula, and is given only where the text may have been meant as one.
    pub fn resolved(self, base: &Path) -> Result<Self, String> {
        let Self::File(path) = &self else { return Ok(self) };
        let text = path.to_string_lossy().into_owned();
        match formula(&text) {
            _ if base.join(with_home(path)).exists() || text.contains('\\') => Ok(self),
            Ok(formula) if !has_extension(&text) => Ok(Self::Formula(text, formula)),
            _ if has_extension(&text) && text.contains(['*', '^']) => {
                Err(format!("there is no file {}, and a formula cannot use one", quoted(&text)))
            }
            Err(cause) if !has_extension(&text) && !text.starts_with(['/', '.', '~']) => {
                Err(format!("there is no file {}, and in a formula, {cause}", quoted(&text)))
            }
            _ => Ok(self),
        }
    }

    pub fn as_number(&self) -> Option<f64> {
        if let Self::Formula(_, formula) = self { formula.as_number() } else { None }
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Formula(text, _) => f.write_str(text),
            Self::File(path) => path.display().fmt(f),
        }
    }
}

impl Serialize for Expression {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// A list, or else some expressions that are not all numbers.
///
/// In the second case it dereferences to a list with a [placeholder](Item::PLACEHOLDER) for each of those.
/// That gives an equation with the right terms, in which they are then replaced.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Varied<T = f64> {
    list: List<T>,
    pub expressions: Vec<Expression>,
}

impl<T> From<List<T>> for Varied<T> {
    fn from(list: List<T>) -> Self {
        Self { list, expressions: Vec::new() }
    }
}

impl<T> Varied<T> {
    pub fn varies(&self) -> bool {
        !self.expressions.is_empty()
    }
}

impl<T: Item> FromStr for Varied<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let as_list = match text.parse::<List<T>>() {
            Ok(list) => return Ok(list.into()),
            Err(cause) => cause,
        };
        let inner = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
        let expressions = match split_outside_brackets(inner).map(str::parse).collect() {
            Ok(expressions) => expressions,
            Err(_) if has_extension(text) => vec![Expression::File(text.into())],
            Err(_)
                if text.contains(':')
                    || !text
                        .contains(|c: char| c.is_alphabetic() || c.is_ascii_punctuation() && c != ',') =>
            {
                return Err(as_list);
            }
            Err(cause) if has_operators(text) => return Err(cause),
            Err(cause) => {
                return Err(format!(
                    "{as_list}. A file's name needs an extension or a /, and in a formula, {cause}"
                ));
            }
        };
        let value = |expression: &Expression| {
            T::parse(
                &expression.as_number().map_or(T::PLACEHOLDER.to_owned(), |value| Exact(value).to_string()),
            )
        };
        let list = List::of(&expressions.iter().map(value).collect::<Result<Vec<T>, String>>()?);
        let varies = expressions.iter().any(|expression| expression.as_number().is_none());
        Ok(Self { list, expressions: if varies { expressions } else { Vec::new() } })
    }
}

impl<T> Deref for Varied<T> {
    type Target = List<T>;

    fn deref(&self) -> &List<T> {
        &self.list
    }
}

impl<T> fmt::Display for Varied<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let texts: Vec<String> = self.expressions.iter().map(Expression::to_string).collect();
        if self.varies() { f.write_str(&texts.join(",")) } else { self.list.fmt(f) }
    }
}

impl<T> Serialize for Varied<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
