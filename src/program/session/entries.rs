//! The keys and values of a TOML file, each with its line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::program::failure::{Failure, Outcome};
use crate::program::input::quoted;

/// The lines of a scenario's text.
pub(super) struct Source {
    breaks: Vec<usize>,
}

impl Source {
    pub fn new(text: &str) -> Self {
        Self { breaks: text.match_indices('\n').map(|(at, _)| at).collect() }
    }

    pub fn line(&self, offset: usize) -> usize {
        1 + self.breaks.partition_point(|&at| at < offset)
    }

    pub fn syntax_error(&self, text: &str, error: &toml::de::Error) -> Failure {
        let line = self.line(error.span().map_or(0, |span| span.start));
        let content = text.lines().nth(line - 1).unwrap_or_default();
        let hint = match content {
            _ if content.contains('\\') => "; write a path with / or in 'single quotes'",
            _ if content.contains(['“', '”', '‘', '’']) => "; use straight quotes",
            _ if content.contains("+ =") || content.contains("+=") || content.contains("\":") => {
                "; write a table of faces as { \"x-\" = \"value:1\", \"x+\" = \"no-flux\" }"
            }
            _ if content.contains('=') && !content.contains(['"', '\'']) => {
                "; write decimals with a point, and put anything but a number in quotes"
            }
            _ => "",
        };
        Failure::Input(format!(
            "line {line}: {} is not valid TOML: {}{hint}",
            quoted(content.trim()),
            error.message()
        ))
    }

    pub fn entries<'a>(&self, table: &'a DeTable<'a>) -> Outcome<Vec<Entry<'a>>> {
        let mut entries: Vec<Entry> = Vec::new();
        for (key, value) in table {
            let name = key.get_ref().trim().to_lowercase().replace('_', "-");
            let entry = Entry { key: key.get_ref(), name, value, line: self.line(key.span().start) };
            // Tables of steps that differ in case would lose their order, and other keys one value.
            if let Some(earlier) =
                entries.iter().find(|earlier| earlier.name == entry.name && entry.name != "t")
            {
                return Err(entry.refuse(format_args!(
                    "{} is already given on line {}, as {}",
                    quoted(entry.key),
                    earlier.line,
                    quoted(earlier.key)
                )));
            }
            entries.push(entry);
        }
        Ok(entries)
    }
}

/// A key and its value.
pub(super) struct Entry<'a> {
    pub key: &'a str,
    /// The key in lower case, with hyphens.
    pub name: String,
    pub value: &'a Spanned<DeValue<'a>>,
    pub line: usize,
}

impl Entry<'_> {
    pub fn refuse(&self, cause: impl std::fmt::Display) -> Failure {
        Failure::Input(format!("line {}: {cause}", self.line))
    }

    /// The value as it would be typed on the command line.
    pub fn text(&self) -> Outcome<String> {
        let scalar = |value: &DeValue| match value {
            DeValue::String(text) => Some(text.to_string()),
            DeValue::Integer(whole) => {
                i128::from_str_radix(whole.as_str(), whole.radix()).ok().map(|whole| whole.to_string())
            }
            DeValue::Float(number) => Some(number.as_str().to_owned()),
            DeValue::Boolean(flag) => Some(flag.to_string()),
            _ => None,
        };
        let table_example = match self.name.as_str() {
            "boundary" => Some("a text such as \"value:1\", or a table of those by face"),
            "measure" => Some("a text such as \"up=m > 0\", or a table of formulas by name"),
            _ => None,
        };
        let text = match self.value.get_ref() {
            DeValue::Array(items) => items
                .iter()
                .map(|item| scalar(item.get_ref()))
                .collect::<Option<Vec<_>>>()
                .map(|items| items.join(",")),
            DeValue::Table(entries) if table_example.is_some() => entries
                .iter()
                .map(|(key, value)| Some(format!("{}={}", key.get_ref(), scalar(value.get_ref())?)))
                .collect::<Option<Vec<_>>>()
                .map(|clauses| clauses.join(",")),
            value => scalar(value),
        };
        text.ok_or_else(|| {
            let kinds = table_example.unwrap_or("a number, a text or a list of them");
            self.refuse(format_args!("{} takes {kinds}", quoted(self.key)))
        })
    }
}
