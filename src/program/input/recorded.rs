//! The options that the program has recorded in one of its folders.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

/// The steps of a file that the program wrote, each with the model's options.
pub(crate) fn steps(text: &str) -> Vec<Table> {
    let document: Table = text.parse().unwrap_or_default();
    let model = document.get("model").and_then(Value::as_table).cloned().unwrap_or_default();
    let steps =
        document.get("step").and_then(Value::as_array).into_iter().flatten().filter_map(Value::as_table);
    let with_model = |step: &Table| model.clone().into_iter().chain(step.clone()).collect();
    steps.map(with_model).collect()
}

/// The step that has written a folder, alone or in a scenario: the folder with its `run.toml`, its
/// place in that, and its options.
pub(crate) fn find_step(folder: &Path) -> Option<(PathBuf, usize, Table)> {
    let step_in = |root: &Path, out: &str| {
        let mut steps = steps(&std::fs::read_to_string(root.join("run.toml")).ok()?).into_iter().enumerate();
        let (number, step) = steps.find(|(_, step)| step.get("out").and_then(Value::as_str) == Some(out))?;
        Some((root.to_owned(), number, step))
    };
    let folder = folder.canonicalize().ok()?;
    step_in(&folder, ".").or_else(|| step_in(folder.parent()?, folder.file_name()?.to_str()?))
}

pub(crate) fn options_of(folder: &Path) -> Option<Table> {
    find_step(folder).map(|(_, _, options)| options)
}

/// One of the options, read as it would be typed.
pub(crate) fn option_in<T>(
    options: &Table,
    key: &str,
    parse: impl Fn(&str) -> Result<T, String>,
) -> Option<T> {
    let value = options.get(key)?;
    parse(&value.as_str().map_or(value.to_string(), str::to_owned)).ok()
}

/// Lists and seeds come as text. One that is a single number is recorded as a number.
pub(crate) fn plain(value: &Value) -> Value {
    let number = value.as_str().and_then(|text| {
        match (text.parse::<i64>(), text.parse::<u64>(), text.parse::<f64>()) {
            (Ok(whole), ..) => Some(whole.into()),
            (_, Err(_), Ok(real)) => Some(real.into()),
            _ => None,
        }
    });
    number.unwrap_or(value.clone())
}
