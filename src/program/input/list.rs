//! Lists, as in `1,10,100`, `lin:0:1:11` or `0,log:1:1e4:5`, and shapes, as in `256x128`.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use super::{count, number, quoted, temperature};
use crate::library::base::error::Error;
use crate::library::base::number::{Exact, round};
use crate::library::grid::Grid;
use crate::library::model::{Lattice, Temperature};

/// The most values in a list.
const MAX_LEN: usize = 1_000_000;

/// The ends of a range as numbers, and the conversion of a number between them back to an item.
pub(crate) type Span<T> = ([f64; 2], fn(f64) -> T);

/// What a list can hold.
pub(crate) trait Item: Sized + Copy {
    /// A valid item that is not 0, for the place of a formula or a field.
    const PLACEHOLDER: &str = "1";

    fn parse(text: &str) -> Result<Self, String>;

    fn text(self) -> String;

    fn span(_ends: [Self; 2]) -> Result<Span<Self>, String> {
        Err("these values have no ranges; list them with commas".to_owned())
    }
}

impl Item for f64 {
    fn parse(text: &str) -> Result<Self, String> {
        number(text)
    }

    fn text(self) -> String {
        Exact(self).to_string()
    }

    fn span(ends: [Self; 2]) -> Result<Span<Self>, String> {
        Ok((ends, |value| value))
    }
}

impl Item for Temperature {
    // Every model is disordered there.
    const PLACEHOLDER: &str = "1e59";

    fn parse(text: &str) -> Result<Self, String> {
        temperature(text)
    }

    fn text(self) -> String {
        self.to_string()
    }

    fn span(ends: [Self; 2]) -> Result<Span<Self>, String> {
        match ends.map(|end| if end == Self::Critical { Self::Relative(1.0) } else { end }) {
            [Self::Absolute(first), Self::Absolute(last)] => Ok(([first, last], Self::Absolute)),
            [Self::Relative(first), Self::Relative(last)] => Ok(([first, last], Self::Relative)),
            _ => Err("give both ends of a range as numbers, or both as multiples of Tc".to_owned()),
        }
    }
}

impl Item for usize {
    fn parse(text: &str) -> Result<Self, String> {
        count(text)
    }

    fn text(self) -> String {
        self.to_string()
    }

    fn span(ends: [Self; 2]) -> Result<Span<Self>, String> {
        Ok((ends.map(|end| end as f64), |value| value.round() as usize))
    }
}

impl Item for Lattice {
    fn parse(text: &str) -> Result<Self, String> {
        text.parse().map_err(|error| match error {
            Error::Invalid { fix, .. } => fix,
            other => other.to_string(),
        })
    }

    fn text(self) -> String {
        self.to_string()
    }
}

/// At least one value, and a text that gives them again.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct List<T = f64> {
    values: Vec<T>,
    text: String,
}

impl<T: Item> List<T> {
    pub fn of(values: &[T]) -> Self {
        let texts: Vec<String> = values.iter().map(|value| value.text()).collect();
        Self { values: values.to_vec(), text: texts.join(",") }
    }

    /// Adds the values of one range.
    fn push_range(&mut self, range: &str) -> Result<String, String> {
        let usage = || {
            format!("{} is not a range; write lin:FIRST:LAST:COUNT or log:FIRST:LAST:COUNT", quoted(range))
        };
        let parts: Vec<&str> = range.split(':').collect();
        let [kind, first, last, n] = parts[..] else { return Err(usage()) };
        let kind = kind.to_lowercase();
        let ends = [T::parse(first)?, T::parse(last)?];
        let n = count(n)?;
        let ([first, last], item) = T::span(ends)?;
        self.make_room(n)?;
        if n == 1 && first != last {
            return Err(format!("{} cannot reach both ends; give a count of at least 2", quoted(range)));
        }
        let between: &dyn Fn(f64) -> f64 = match kind.as_str() {
            "lin" => &|i| first / (n - 1) as f64 * ((n - 1) as f64 - i) + last / (n - 1) as f64 * i,
            "log" if first > 0.0 && last > 0.0 => {
                &|i| 10f64.powf(first.log10() + (last.log10() - first.log10()) * i / (n - 1) as f64)
            }
            "log" => {
                return Err(format!("{} needs positive ends; add a zero as in 0,log:1:100:3", quoted(range)));
            }
            _ => return Err(usage()),
        };
        // Rounding makes 0.3 and 100 what they look like, and the middle of lin:-1:1:7 zero.
        let tiny = if kind == "lin" { 1e-15 * first.abs().max(last.abs()) } else { 0.0 };
        let tidy =
            |x: f64| if x.abs() < tiny { 0.0 } else { round(x, 14).clamp(first.min(last), first.max(last)) };
        let value = |i: usize| {
            if i == 0 {
                first
            } else if i == n - 1 {
                last
            } else {
                tidy(between(i as f64))
            }
        };
        self.values.extend((0..n).map(value).map(item));
        Ok(format!("{kind}:{}:{}:{n}", ends[0].text(), ends[1].text()))
    }

    fn make_room(&self, more: usize) -> Result<(), String> {
        match self.values.len() + more {
            ..=MAX_LEN => Ok(()),
            len => Err(format!("the list has {len} values, and at most {MAX_LEN} are allowed")),
        }
    }
}

impl List {
    /// A range that the program builds itself, such as a default.
    pub fn range(kind: &str, first: f64, last: f64, count: usize) -> Self {
        let (first, last) = (Exact(first), Exact(last));
        format!("{kind}:{first}:{last}:{count}").parse().unwrap_or_else(|_| Self::of(&[first.0]))
    }
}

impl<T: Item> FromStr for List<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut list = Self { values: Vec::new(), text: String::new() };
        let inner = text.trim().trim_start_matches('[').trim_end_matches([']', ',', ' ']);
        let mut texts = Vec::new();
        for entry in inner.split(',').map(str::trim) {
            if entry.is_empty() {
                return Err("a value is missing; write a list as 1,10,100".to_owned());
            } else if entry.contains(':') {
                texts.push(list.push_range(&entry.replace(' ', ""))?);
                continue;
            }
            // Spaces separate values too, but `1.05 Tc` is one.
            let words = || entry.split_whitespace().map(T::parse).collect();
            let values: Vec<T> = T::parse(entry).map(|value| vec![value]).or_else(|_| words())?;
            list.make_room(values.len())?;
            texts.extend(values.iter().map(|value| value.text()));
            list.values.extend(values);
        }
        list.text = texts.join(",");
        Ok(list)
    }
}

impl<T> Deref for List<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.values
    }
}

impl<T> fmt::Display for List<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl<T> Serialize for List<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The sizes of a box.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Shape(pub Vec<usize>);

impl FromStr for Shape {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let sizes = text
            .trim()
            .trim_matches(['(', ')', '[', ']'])
            .trim_end_matches(',')
            .split(['x', 'X', '×', '*', ',']);
        let sizes: Result<Vec<usize>, String> = sizes.map(count).collect();
        match sizes.map_err(|cause| format!("{cause}; write a shape as 256x256"))? {
            sizes if sizes.len() <= 3 => Ok(Self(sizes)),
            sizes => Err(format!("it has {} axes, and a box has 1, 2 or 3", sizes.len())),
        }
    }
}

impl Serialize for Shape {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&Grid::describe(&self.0))
    }
}
