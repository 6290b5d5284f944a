//! `run.toml`: a scenario with every default resolved.

use toml::{Table, Value};

use super::ready::Ready;

/// The format of scenarios. It changes only with a migration.
pub(super) const FORMAT: usize = 1;

/// The whole file, from its [`body`].
pub(super) fn file(body: &str) -> String {
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "# Every default is resolved: `tdgl run` on this file makes the folder again.\nversion = \"{version}\"\nformat = {FORMAT}\n{body}"
    )
}

/// All that decides the results, and so tells one run from another.
pub(super) fn body(title: Option<&str>, steps: &[Ready]) -> String {
    let shared = |(key, value): &(&String, &Value)| {
        steps.iter().all(|step| step.prepared.model.get(*key) == Some(value))
    };
    let model: Table = steps[0].prepared.model.iter().filter(shared).map(entry).collect();
    let table = |step: &Ready| {
        let mut table = Table::from_iter([("command".to_owned(), step.prepared.command.into())]);
        table.extend(step.title.clone().map(|title| ("title".to_owned(), title.into())));
        table.insert("out".to_owned(), step.folder.clone().into());
        table.extend(
            step.prepared
                .model
                .iter()
                .filter(|(key, _)| !model.contains_key(*key))
                .chain(&step.prepared.own)
                .map(entry),
        );
        Value::Table(table)
    };
    let tables: Vec<Value> = steps.iter().map(table).collect();
    let mut document = Table::from_iter(title.map(|title| ("title".to_owned(), title.into())));
    document.extend([("model".to_owned(), model.into()), ("step".to_owned(), tables.into())]);
    format!("{}{document}", if title.is_some() { "" } else { "\n" })
}

/// Lists and seeds come as text. One that is a single number is written as a number.
fn entry((key, value): (&String, &Value)) -> (String, Value) {
    let number = value.as_str().and_then(|text| {
        match (text.parse::<i64>(), text.parse::<u64>(), text.parse::<f64>()) {
            (Ok(whole), ..) => Some(whole.into()),
            (_, Err(_), Ok(real)) => Some(real.into()),
            _ => None,
        }
    });
    (key.clone(), number.unwrap_or(value.clone()))
}
