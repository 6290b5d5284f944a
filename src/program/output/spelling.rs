//! Options in messages.
//!
//! A message marks each option that it names, as in "choose another ‹out›". A front end then spells the
//! marks in its own way, and leaves all else alone, such as a path with dashes in it.

use std::sync::LazyLock;

use clap::{Arg, Subcommand};

use crate::program::studies::Command;

/// An option, as far as a message needs it.
#[derive(Debug, Clone)]
pub(crate) struct Named {
    pub long: String,
    short: Option<char>,
    #[cfg_attr(not(feature = "python"), allow(dead_code))]
    pub is_flag: bool,
}

static OPTIONS: LazyLock<Vec<Named>> = LazyLock::new(|| {
    let commands = Command::augment_subcommands(clap::Command::new("tdgl"));
    let named = |arg: &Arg| {
        let is_flag = !arg.get_action().takes_values();
        Some(Named { long: arg.get_long()?.to_owned(), short: arg.get_short(), is_flag })
    };
    let global = [("out", false), ("force", true), ("threads", false), ("no-mpi", true)]
        .map(|(long, is_flag)| Named { long: long.to_owned(), short: None, is_flag });
    commands
        .get_subcommands()
        .flat_map(clap::Command::get_arguments)
        .filter_map(named)
        .chain(global)
        .collect()
});

/// The option with a long or a short name.
pub(crate) fn option(name: &str) -> Option<&'static Named> {
    OPTIONS
        .iter()
        .find(|option| option.long == name || option.short.is_some_and(|short| name.chars().eq([short])))
}

/// The message with `spell(option, name as marked)` for each mark.
pub(crate) fn spelled(message: &str, mut spell: impl FnMut(&Named, &str) -> String) -> String {
    let mut pieces = message.split('‹');
    let start = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(start, |text, piece| {
        match piece.split_once('›').and_then(|(name, rest)| Some((option(name)?, name, rest))) {
            Some((option, name, rest)) => text + &spell(option, name) + rest,
            None => text + "‹" + piece,
        }
    })
}

/// The message in the terms of the command line.
pub(crate) fn with_flags(message: &str) -> String {
    spelled(message, |_, name| format!("{}{name}", if name.len() == 1 { "-" } else { "--" }))
}

/// Marks the flags of a text that was written for the command line: help, and the reports of
/// earlier releases.
#[cfg(any(test, feature = "python"))]
pub(crate) fn marked(text: &str) -> String {
    let mark = |word: &str| {
        let (before, flag) = word.split_at(word.find('-')?);
        let dashed = flag.trim_start_matches('-');
        let (name, after) = dashed
            .split_at(dashed.find(|c: char| !c.is_ascii_alphabetic() && c != '-').unwrap_or(dashed.len()));
        let stands_alone = ["", "(", "`"].contains(&before) && flag.len() - dashed.len() == name.len().min(2);
        option(name).filter(|_| stands_alone).map(|_| format!("{before}‹{name}›{after}"))
    };
    text.split_inclusive(' ').map(|word| mark(word).unwrap_or_else(|| word.to_owned())).collect()
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    #[test]
    fn only_marks_of_options_are_spelled() {
        let message = "‹a›/x--out.csv: give ‹T›, or another ‹out› (‹force› deletes ‹";
        let flags = "‹a›/x--out.csv: give -T, or another --out (--force deletes ‹";
        assert_eq!((with_flags(message).as_str(), marked(flags).as_str()), (flags, message));
    }

    #[test]
    fn every_message_marks_its_options() {
        fn check(path: &Path) {
            if let Ok(entries) = path.read_dir() {
                return entries.for_each(|entry| check(&entry.unwrap().path()));
            }
            let source = std::fs::read_to_string(path).unwrap();
            let code = source.split("#[cfg(test)]\nmod").next().unwrap().lines();
            let code = code.filter(|line| !line.trim_start().starts_with("//") && !line.contains("Example:"));
            let code = code.collect::<String>().replace("'\"'", "").replace("\\\"", "");
            let exempt = ["tests.rs", "spelling.rs"].iter().any(|name| path.ends_with(name));
            for text in code.split('"').skip(1).step_by(2).filter(|_| !exempt) {
                let unknown = with_flags(text).contains('‹') && !text.contains("‹{");
                assert!(!unknown && marked(text) == text, "{}: {text}", path.display());
            }
        }
        ["library", "program"]
            .iter()
            .for_each(|part| check(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(part)));
    }
}
