//! The built-in scenarios.

use super::streams;
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{nearest, quoted};

/// Each starts with a comment of one line that says what it is.
pub(super) const EXAMPLES: [(&str, &str); 15] = [
    ("chain", include_str!("../../../examples/chain.toml")),
    ("square", include_str!("../../../examples/square.toml")),
    ("cubic", include_str!("../../../examples/cubic.toml")),
    ("paper", include_str!("../../../examples/paper.toml")),
    ("quench", include_str!("../../../examples/quench.toml")),
    ("compare", include_str!("../../../examples/compare.toml")),
    ("critical", include_str!("../../../examples/critical.toml")),
    ("ageing", include_str!("../../../examples/ageing.toml")),
    ("disorder", include_str!("../../../examples/disorder.toml")),
    ("wetting", include_str!("../../../examples/wetting.toml")),
    ("nucleation", include_str!("../../../examples/nucleation.toml")),
    ("hysteresis", include_str!("../../../examples/hysteresis.toml")),
    ("spinodal", include_str!("../../../examples/spinodal.toml")),
    ("pfhub", include_str!("../../../examples/pfhub.toml")),
    ("vortices", include_str!("../../../examples/vortices.toml")),
];

/// Prints the scenario of that name, or the list of them.
pub(super) fn print(name: Option<&str>) -> Outcome {
    let Some(name) = name else {
        let about = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
        return streams::print(|out| {
            EXAMPLES.iter().try_for_each(|(name, text)| writeln!(out, "{name:<12}{}", about(text)))
        });
    };
    let names = EXAMPLES.map(|(name, _)| name);
    match EXAMPLES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim_end_matches(".toml"))) {
        Some((_, text)) => streams::print(|out| out.write_all(text.as_bytes())),
        None => refuse!(
            "there is no example {}; did you mean `{}`? The examples are {}",
            quoted(name),
            nearest(name, names),
            names.join(", ")
        ),
    }
}
