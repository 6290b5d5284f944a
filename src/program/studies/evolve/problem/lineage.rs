//! A run that starts from a field of an earlier one, and warnings about what it would not carry over.

use std::path::Path;

use toml::Table;

use super::setup::Setup;
use crate::library::base::number::Exact;
use crate::library::formula::Variable;
use crate::library::grid::Grid;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::recorded::{option_in, options_of};
use crate::program::input::{self, Field, List};
use crate::program::studies::Parent;
use crate::program::studies::times::joined;

/// The output times of a run, from its recorded options.
pub(crate) fn output_times(options: &Table) -> Option<Vec<f64>> {
    let [times, waits] = ["times", "waits"].map(|key| option_in(options, key, str::parse::<List>));
    Some(joined(&times?, waits.as_deref().unwrap_or_default()))
}

/// The time at which the first sample in a folder has stopped.
fn first_passage(folder: &Path) -> Option<f64> {
    let mut reader = csv::Reader::from_path(folder.join("passages.csv")).ok()?;
    reader.records().next()?.ok()?.get(1)?.parse().ok()
}

/// Refuses to take the components of an earlier run's `field` for an axis of the box. It has come from a `file`, or
/// from a `parent` in memory.
pub(super) fn check_components(field: &Field, file: Option<&Path>, parent: Option<&Parent>) -> Outcome {
    let in_folder = file.and_then(|file| options_of(file.canonicalize().ok()?.parent()?));
    let options = parent.map(|parent| &parent.options).or(in_folder.as_ref());
    let shape = &field.stored.shape;
    match options.and_then(|options| option_in(options, "components", input::count)) {
        Some(count) if !field.has_components && shape.len() > 1 && shape[0] == count => refuse!(
            "the initial field is from a run with ‹components› {count}; add that, or else ‹shape› {} for a scalar field on such a box",
            Grid::describe(shape)
        ),
        _ => Ok(()),
    }
}

impl Parent {
    /// None unless the file is a field in one of the program's folders.
    pub fn of(field: &Path) -> Option<Self> {
        let field = field.canonicalize().ok()?;
        let index: usize =
            field.file_name()?.to_str()?.strip_prefix("field_")?.strip_suffix(".npy")?.parse().ok()?;
        let options = options_of(field.parent()?)?;
        let time = *output_times(&options)?.get(index)?;
        // The field at an event has the number of the next output.
        let event = options.get("until").and_then(|_| first_passage(field.parent()?));
        Some(Self { time: event.map_or(time, |event| event.min(time)), options })
    }

    /// A warning for a run that was given no spacing, if the earlier run had a different one.
    pub(super) fn lost_spacing(&self, spacing: f64) -> Option<String> {
        let own = Exact(option_in(&self.options, "spacing", input::number).filter(|&own| own != spacing)?);
        Some(format!(
            "the run that made the initial field had the spacing {own}, and this one has {}; add ‹spacing› {own}",
            Exact(spacing)
        ))
    }

    pub fn warnings(&self, setup: &Setup) -> Vec<String> {
        let (start, time) = (setup.solver.start_time(), Exact(self.time));
        let earlier_start = option_in(&self.options, "start", input::number).unwrap_or(0.0);
        let fix = format!("add ‹start› {time} and give later times, or extend that run with ‹resume›");
        let same_seed = setup.seed == option_in(&self.options, "seed", input::seed);
        let moved = self.time > earlier_start;
        let driven =
            self.options.contains_key("protocol") || self.uses(|variable| variable == Variable::Time);
        let mut warnings = Vec::new();
        if setup.solver.is_noisy()
            && same_seed
            && start == earlier_start
            && moved
            && (driven || self.options.contains_key("noise"))
        {
            warnings.push(format!(
                "this run would replay the noise of the run that made its initial field, so the two would not be independent; {fix}"
            ));
        }
        if driven && !setup.solver.space.is_constant() && start < self.time {
            warnings.push(format!("the initial field is from t = {time} of a protocol, and this run would restart its protocol at t = {}; {fix}", Exact(start)));
        }
        if let Some(sphere) =
            option_in(&self.options, "sphere", |text| Ok(text.to_owned())).filter(|_| setup.sphere.is_none())
        {
            warnings.push(format!("the run that made the initial field held a sphere, and this one drops it; add ‹sphere› {sphere}"));
        }
        let parts = setup.solver.system().inhomogeneity.as_deref();
        let kept = [
            ("domain", parts.and_then(|parts| parts.domain.as_ref())),
            ("hold", parts.and_then(|parts| parts.hold.as_ref())),
        ];
        for (option, _) in
            kept.iter().filter(|(option, own)| own.is_none() && self.options.contains_key(*option))
        {
            warnings
                .push(format!("the run that made the initial field had ‹{option}›, and this one drops it"));
        }
        if self.options.contains_key("conserved") && !setup.solver.system().is_conserved() {
            warnings.push(
                "the run that made the initial field had ‹conserved›, and this one drops it".to_owned(),
            );
        }
        if setup.solver.system().has_disorder() && !same_seed && self.uses(Variable::is_random) {
            let seed = option_in(&self.options, "seed", input::seed).unwrap_or_default();
            warnings.push(format!("this run draws other disorder than the run that made its initial field; for the same, give ‹seed› {seed}"));
        }
        warnings
    }

    /// Whether some coefficient or shape of the earlier run had a formula with such a variable.
    fn uses(&self, wanted: impl Fn(Variable) -> bool) -> bool {
        let texts = self
            .options
            .iter()
            .filter(|(key, _)| {
                !["initial", "measure", "observe", "until", "out", "title"].contains(&key.as_str())
            })
            .filter_map(|(_, value)| value.as_str());
        let parts = texts.flat_map(input::split_outside_brackets).filter_map(|part| part.rsplit(':').next());
        parts.filter_map(|part| input::formula(part).ok()).any(|formula| formula.uses(&wanted))
    }
}
