//! Single values. The errors complete a message that says where the value stood.

use super::quoted;
use crate::library::model::Temperature;

/// A finite number, also with a Unicode minus or a Fortran exponent, as in `−1.0D-03`.
pub(crate) fn number(text: &str) -> Result<f64, String> {
    let plain = |c| match c {
        '−' | '–' => '-',
        'd' | 'D' => 'e',
        other => other,
    };
    let text = text.trim();
    match text.parse().or_else(|_| text.chars().map(plain).collect::<String>().parse::<f64>()) {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => Err(format!("{} is not a finite number", quoted(text))),
        Err(_) => Err(format!("{} is not a number", quoted(text))),
    }
}

/// A whole number from 1 on, also as `3.0` or `1e4`.
pub(crate) fn count(text: &str) -> Result<usize, String> {
    match number(text)? {
        value if value > 1e15 => Err(format!("{} is more than the 1e15 allowed", quoted(text))),
        value if value >= 1.0 && value.fract() == 0.0 => Ok(value as usize),
        _ => Err(format!("{} is not a whole number of at least 1", quoted(text))),
    }
}

/// Any 64-bit whole number.
pub(crate) fn seed(text: &str) -> Result<u64, String> {
    let exact = |value: &f64| value.fract() == 0.0 && (0.0..9e15).contains(value);
    let from_float = number(text).ok().filter(exact).map(|value| value as u64);
    let parsed = text.trim().parse().ok().or(from_float);
    parsed.ok_or_else(|| format!("{} is not a whole number from 0 to {}", quoted(text), u64::MAX))
}

/// A number, `critical`, or a multiple such as `1.05Tc`.
pub(crate) fn temperature(text: &str) -> Result<Temperature, String> {
    let lower = text.trim().to_lowercase();
    let parsed = match lower.strip_suffix("tc").or(lower.strip_suffix("t_c")) {
        Some("") => Ok(Temperature::Critical),
        Some(multiple) => number(multiple.trim_end_matches([' ', '*'])).map(Temperature::Relative),
        None if lower == "critical" => Ok(Temperature::Critical),
        None => number(&lower).map(Temperature::Absolute),
    };
    parsed.map_err(|_| {
        format!(
            "{} is not a temperature; give a finite number, `critical` or a multiple such as 1.05Tc",
            quoted(text)
        )
    })
}
