//! The run in a folder that has only `run.toml` to tell it by.

use crate::program::input::recorded;
use crate::program::output::checksum;
use std::fs::File;
use std::path::Path;
use toml::Table;

/// The steps of a folder of format 1. Its run is identified by a checksum of `run.toml` and the input files.
/// If the file has since been given later times or more samples, the checksum shows what it had before.
pub(super) fn legacy_steps(root: &Path, file: &str, run: u32) -> Vec<Table> {
    let sum_inputs = |step: &Table| {
        let copies = ["initial", "protocol"].into_iter().filter_map(|key| step.get(key)?.as_str());
        let mut sum = crc32fast::Hasher::new();
        for mut copy in copies
            .filter(|path| path.ends_with(".npy") || path.ends_with(".csv"))
            .flat_map(|path| File::open(root.join(path)))
        {
            sum.combine(&checksum(&mut copy, u64::MAX).unwrap_or_default());
        }
        sum
    };
    let inputs: Vec<_> = recorded::steps(file).iter().map(sum_inputs).collect();
    let names_run = |body: &String| {
        let mut sum = crc32fast::Hasher::new();
        sum.update(body.as_bytes());
        inputs.iter().for_each(|input| sum.combine(input));
        sum.finalize() == run
    };
    let body = file
        .replace("\r\n", "\n")
        .split_once("format = 1\n")
        .map_or(String::new(), |(_, body)| body.to_owned());
    let undone = body.match_indices('\n').flat_map(|(at, _)| {
        let head = &body[..=at];
        let (line, tail) = body[at + 1..].split_once('\n').unwrap_or_default();
        earlier_lines(line).into_iter().map(move |line| format!("{head}{line}\n{tail}"))
    });
    let mut steps = [body.clone()]
        .into_iter()
        .chain(undone)
        .find(names_run)
        .map_or(Vec::new(), |body| recorded::steps(&body));
    for (step, sum) in steps.iter_mut().zip(inputs) {
        step.insert("inputs".to_owned(), i64::from(sum.finalize()).into());
    }
    steps
}

/// What a line of `run.toml` may have been before its run was extended.
fn earlier_lines(line: &str) -> Vec<String> {
    match line.split_once(" = ") {
        Some(("times", list)) => {
            let list = list.trim_matches('"');
            let line = |(end, _)| format!("times = {}", recorded::plain(&list[..end].into()));
            list.rmatch_indices(',').take(100).map(line).collect()
        }
        Some(("samples", count)) => {
            (1..count.parse().unwrap_or(0).min(10_000)).map(|n| format!("samples = {n}")).collect()
        }
        _ => Vec::new(),
    }
}
