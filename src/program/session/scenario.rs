//! Scenarios: a `[model]` table and `[[step]]` tables, whose keys are the long options.
//!
//! Each step is turned into a command line and parsed as one, so an option is defined once.

use std::path::{Path, PathBuf};

use clap::{Arg, Args, FromArgMatches};
use toml::de::{DeTable, DeValue};

use super::entries::{Entry, Source};
use super::parser::{explain, parser};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{self, nearest, quoted};
use crate::program::output::VIEWED;
use crate::program::studies::{Command, Formats, Given, ModelOptions};

/// The format of scenarios. It changes only with a migration.
pub(super) const FORMAT: usize = 1;

const MAX_BYTES: u64 = 64 << 20;
const MAX_STEPS: usize = 10_000;

/// A key on the left in a step replaces those on its right in the model, and the other way round.
const RIVALS: [(&[&str], &[&str]); 4] = [
    (&["dim"], &["lattice"]),
    (&["diffusion"], &["stiffness"]),
    (&["decay"], &["mass"]),
    (PLAIN, &["temperature", "coupling", "alpha"]),
];
/// The options that give D and κ directly. They also displace `field` where that is the spins' H, and not
/// the equation's term h.
const PLAIN: &[&str] = &["diffusion", "decay", "stiffness", "mass"];

#[derive(Debug)]
pub(crate) struct Scenario {
    pub title: Option<String>,
    /// Paths in the steps are relative to this.
    pub base: PathBuf,
    pub steps: Vec<Step>,
    /// These take the place of the steps' own.
    pub formats: Formats,
    /// Warnings about its file.
    pub notes: Vec<String>,
}

#[derive(Debug)]
pub(crate) struct Step {
    pub title: Option<String>,
    /// Its subfolder, or `.`.
    pub folder: String,
    pub command: Command,
    /// Where it stands in its file.
    pub place: Option<String>,
    pub given: Given,
}

impl Scenario {
    /// The scenario of one command, which writes straight into the folder.
    pub fn of(command: Command, given: Given) -> Self {
        Self {
            title: None,
            base: PathBuf::new(),
            steps: vec![Step { title: None, folder: ".".to_owned(), command, place: None, given }],
            formats: Formats::default(),
            notes: Vec::new(),
        }
    }

    pub fn read(path: &Path) -> Outcome<Self> {
        let mut notes = Vec::new();
        let scenario = input::read_text(path, MAX_BYTES, &mut notes).and_then(|text| Self::parse(&text));
        let mut scenario = scenario.map_err(|failure| failure.within(path.display()))?;
        scenario.notes = notes;
        scenario.base = path.parent().map(Path::to_owned).unwrap_or_default();
        scenario
            .steps
            .iter_mut()
            .flat_map(|step| &mut step.place)
            .for_each(|place| *place = format!("{}: {place}", path.display()));
        Ok(scenario)
    }

    /// The folder of a scenario's file, unless another is given: `out/` and the file's name.
    pub fn default_folder(path: &Path) -> PathBuf {
        // The stem of `...toml` is `..`, which must not lead out of out/.
        let stem = path.file_stem().filter(|stem| !stem.to_string_lossy().trim_matches('.').is_empty());
        Path::new("out").join(stem.unwrap_or("scenario".as_ref()))
    }

    pub fn parse(text: &str) -> Outcome<Self> {
        let text = text.replace('\u{a0}', " ");
        let source = Source::new(&text);
        let document = DeTable::parse(&text).map_err(|error| source.syntax_error(&text, &error))?;
        let mut title = None;
        let mut model = Vec::new();
        let mut tables = Vec::new();
        for entry in source.entries(document.get_ref())? {
            match (entry.name.as_str(), entry.value.get_ref()) {
                ("title", _) => title = Some(entry.text()?),
                ("version", _) => {}
                ("format", _) if input::count(&entry.text()?) == Ok(FORMAT) => {}
                ("format", _) => {
                    return Err(entry.refuse(format_args!(
                        "this program reads scenarios of format {FORMAT}; a later version wrote this one"
                    )));
                }
                ("model", DeValue::Table(table)) => model = source.entries(table)?,
                ("step" | "steps", DeValue::Array(steps)) => tables.extend(steps.iter()),
                ("step" | "steps", DeValue::Table(_)) => tables.push(entry.value),
                ("model" | "step" | "steps", _) => {
                    return Err(entry.refuse("write the model under [model], and each step under [[step]]"));
                }
                _ => {
                    let near = nearest(entry.key, ["title", "model", "step"]);
                    return Err(entry.refuse(format_args!(
                        "the key {} is unknown; did you mean `{near}`? Options go under [model] or [[step]]",
                        quoted(entry.key)
                    )));
                }
            }
        }
        if !(1..=MAX_STEPS).contains(&tables.len()) {
            refuse!(
                "it has {} steps; give 1 to {MAX_STEPS}, each under [[step]] with a `command`",
                tables.len()
            );
        }
        let model = settings(&model, &ModelOptions::augment_args(clap::Command::new("[model]")), &[])?;
        let parser = parser();
        let keys =
            tables.iter().filter_map(|table| table.get_ref().as_table()).flat_map(|table| table.keys());
        let warm = |key: &str| key == "T" || key.eq_ignore_ascii_case("temperature");
        let spins = model.iter().any(|setting| warm(&setting.long))
            || keys.map(|key| key.get_ref()).any(|key| warm(key));
        let mut steps: Vec<Step> = Vec::new();
        for (number, table) in (1..).zip(tables) {
            let line = source.line(table.span().start);
            let DeValue::Table(table) = table.get_ref() else {
                refuse!("line {line}: write each step under [[step]]")
            };
            let step = Step::parse(number, line, &source.entries(table)?, &model, &parser, spins)?;
            if steps.iter().any(|other| other.folder.to_lowercase() == step.folder.to_lowercase()) {
                refuse!(
                    "line {line}: two steps would write to {}; give each an `out` of its own",
                    quoted(&step.folder)
                );
            }
            steps.push(step);
        }
        Ok(Self { title, base: PathBuf::new(), steps, formats: Formats::default(), notes: Vec::new() })
    }
}

impl Step {
    fn parse(
        number: usize,
        line: usize,
        entries: &[Entry],
        model: &[Setting],
        parser: &clap::Command,
        spins: bool,
    ) -> Outcome<Self> {
        const OWN: [&str; 3] = ["command", "title", "out"];
        let [command, title, out] = OWN.map(|name| entries.iter().find(|entry| entry.name == name));
        let names = || parser.get_subcommands().map(clap::Command::get_name);
        let Some(command) = command else {
            let misspelt =
                entries.iter().find(|entry| strsim::damerau_levenshtein(&entry.name, "command") <= 2);
            return Err(match misspelt {
                Some(entry) => entry.refuse(format_args!(
                    "the key {} is unknown; did you mean `command`?",
                    quoted(entry.key)
                )),
                None => Failure::Input(format!(
                    "line {line}: this step has no `command`; choose one of {}",
                    names().collect::<Vec<_>>().join(", ")
                )),
            });
        };
        let name = command.text()?.trim().to_lowercase();
        let Some(options) = parser.find_subcommand(&name) else {
            return Err(command.refuse(format_args!(
                "the command {} is unknown; did you mean `{}`?",
                quoted(&name),
                nearest(&name, names())
            )));
        };
        let own = settings(entries, options, &OWN)?;
        let given = |names: &[&str]| own.iter().any(|setting| names.contains(&setting.long.as_str()));
        let modelled = |names: &[&str]| model.iter().any(|setting| names.contains(&setting.long.as_str()));
        let replaced = |long: &str| {
            let of_spins = long == "field" && given(PLAIN) && spins && !modelled(PLAIN);
            let for_spins = PLAIN.contains(&long) && given(&["field"]) && modelled(&["temperature"]);
            given(&[long])
                || of_spins
                || for_spins
                || RIVALS
                    .iter()
                    .any(|&(a, b)| (a.contains(&long) && given(b)) || (b.contains(&long) && given(a)))
        };
        let all: Vec<&Setting> =
            model.iter().filter(|setting| !replaced(&setting.long)).chain(&own).collect();
        let words = [name.clone()].into_iter().chain(all.iter().filter_map(|setting| setting.word.clone()));
        let parsed = parser
            .clone()
            .try_get_matches_from(words)
            .and_then(|matches| Command::from_arg_matches(&matches));
        Ok(Self {
            title: title.map(Entry::text).transpose()?,
            folder: out.map_or(Ok(format!("{number:02}-{name}")), folder_name)?,
            command: parsed.map_err(|error| value_error(&error, &all, line))?,
            place: Some(format!("line {line}, step {number} ({name})")),
            given: Given::default(),
        })
    }
}

/// A step's folder is one plain name, so that it cannot lead anywhere else.
fn folder_name(entry: &Entry) -> Outcome<String> {
    let name = entry.text()?;
    let plain = name.starts_with(char::is_alphanumeric)
        && !name.ends_with([' ', '.'])
        && name.len() <= 100
        && name.chars().all(|c| c.is_alphanumeric() || "-_+=. ".contains(c))
        && !VIEWED.iter().chain(&[".toml", ".npy", ".bin"]).any(|end| name.to_lowercase().ends_with(end));
    match plain || name == "." {
        true => Ok(name),
        false => Err(entry.refuse(format_args!(
            "{} is no name for a subfolder; use letters, digits, - and _",
            quoted(&name)
        ))),
    }
}

/// An option of a step.
struct Setting {
    long: String,
    /// As on the command line. A flag that is off has none.
    word: Option<String>,
    line: usize,
    text: String,
}

/// Matches each entry but the `skipped` ones with an option of `command`.
fn settings(entries: &[Entry], command: &clap::Command, skipped: &[&'static str]) -> Outcome<Vec<Setting>> {
    let options = || command.get_arguments().filter(|arg| arg.get_long().is_some());
    let mut settings: Vec<Setting> = Vec::new();
    for entry in entries.iter().filter(|entry| !skipped.contains(&entry.name.as_str())) {
        let named = |arg: &&Arg| {
            arg.get_long()
                .into_iter()
                .chain(arg.get_all_aliases().unwrap_or_default())
                .any(|long| long == entry.name)
        };
        let short = |key: String| {
            options().find(|arg| arg.get_short().is_some_and(|letter| key == letter.to_string()))
        };
        // The case of a short name matters only where it tells t from T.
        let cases = [entry.key.to_owned(), entry.key.to_uppercase(), entry.key.to_lowercase()];
        let by_letter = || cases.into_iter().take(if entry.name == "t" { 1 } else { 3 }).find_map(short);
        let Some(arg) = options().find(named).or_else(by_letter) else {
            let near = nearest(entry.key, options().filter_map(Arg::get_long).chain(skipped.iter().copied()));
            return Err(entry.refuse(format_args!(
                "{} has no key {}; did you mean `{near}`?",
                command.get_name(),
                quoted(entry.key)
            )));
        };
        let long = arg.get_long().unwrap_or_default();
        let text = entry.text()?;
        if let Some(earlier) = settings.iter().find(|setting| setting.long == long) {
            return Err(entry.refuse(format_args!("`{long}` is already given on line {}", earlier.line)));
        }
        let word = match (arg.get_action().takes_values(), text.trim().to_lowercase().as_str()) {
            (true, _) => Some(format!("--{long}={text}")),
            (false, "true" | "yes" | "1") => Some(format!("--{long}")),
            (false, "false" | "no" | "0") => None,
            (false, _) => {
                return Err(
                    entry.refuse(format_args!("`{long}` is true or false, and not {}", quoted(&text)))
                );
            }
        };
        settings.push(Setting { long: long.to_owned(), word, line: entry.line, text });
    }
    Ok(settings)
}

/// Puts an error of the command line's parser in the terms of the file.
fn value_error(error: &clap::Error, settings: &[&Setting], step_line: usize) -> Failure {
    let (long, cause) = explain(error);
    Failure::Input(match settings.iter().find(|setting| setting.long == long) {
        Some(setting) => format!("line {}: invalid {long} {}: {cause}", setting.line, quoted(&setting.text)),
        None => format!("line {step_line}: {}", error.kind()),
    })
}
