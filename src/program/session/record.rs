//! `run.toml`: a scenario with every default resolved.

use toml::{Table, Value};

use super::ready::Ready;
use super::scenario::FORMAT;
use crate::program::input::recorded::plain;

/// The version of the defaults. A run that began with earlier ones keeps what it had resolved.
pub(super) const DEFAULTS: i64 = 2;

/// The whole file, from its [`body`].
pub(super) fn file(body: &str) -> String {
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "# Every default is resolved: `tdgl run` on this file makes the folder again.\nversion = \"{version}\"\nformat = {FORMAT}\n{body}"
    )
}

/// All that decides the results.
pub(super) fn body(title: Option<&str>, steps: &[Ready]) -> String {
    let shared = |(key, value): &(&String, &Value)| {
        // In `[model]`, a field given with a temperature is not passed on to a step that gives
        // D and κ directly.
        let mixed =
            *key == "field" && steps.iter().any(|step| !step.prepared.model.contains_key("temperature"));
        !mixed && steps.iter().all(|step| step.prepared.model.get(*key) == Some(value))
    };
    let model: Table = steps[0].prepared.model.iter().filter(shared).map(entry).collect();
    let table = |step: &Ready| {
        let mut table = Table::from_iter([("command".to_owned(), step.prepared.command.into())]);
        table.extend(step.title.clone().map(|title| ("title".to_owned(), title.into())));
        table.insert("out".to_owned(), step.folder.clone().into());
        let own = step.prepared.own_options();
        table.extend(
            step.prepared.model.iter().filter(|(key, _)| !model.contains_key(*key)).chain(&own).map(entry),
        );
        Value::Table(table)
    };
    let tables: Vec<Value> = steps.iter().map(table).collect();
    let mut document = Table::from_iter(title.map(|title| ("title".to_owned(), title.into())));
    document.extend([("model".to_owned(), model.into()), ("step".to_owned(), tables.into())]);
    format!("{}{document}", if title.is_some() { "" } else { "\n" })
}

/// A step's options in one table, with its command, its folder and the checksum of its inputs.
pub(super) fn resolved(step: &Ready) -> Table {
    let marks = [("command", step.prepared.command.into()), ("out", step.folder.clone().into())];
    let own = step.prepared.own_options();
    let options = step.prepared.model.iter().chain(&own).map(entry);
    let inputs = ("inputs".to_owned(), i64::from(step.inputs).into());
    marks.map(|(key, value)| (key.to_owned(), value)).into_iter().chain(options).chain([inputs]).collect()
}

/// The options of all steps, for a run that began with the `defaults` of that number.
pub(super) fn all_resolved(steps: &[Ready], defaults: i64) -> String {
    let steps: Vec<Table> = steps.iter().map(resolved).collect();
    Table::from_iter([("defaults".to_owned(), defaults.into()), ("step".to_owned(), steps.into())])
        .to_string()
}

fn entry((key, value): (&String, &Value)) -> (String, Value) {
    (key.clone(), plain(value))
}
