//! The range of an axis, and its ticks.

use crate::library::base::number::{Rounded, round};
use crate::program::studies::figure::Axis;

/// Its place from 0 to 1, and its label.
pub(super) type Tick = (f32, String);

pub(super) struct Scale<'a> {
    pub axis: &'a Axis,
    /// The ends, as logarithms on a logarithmic axis.
    ends: [f64; 2],
}

impl<'a> Scale<'a> {
    /// A range that holds the `values` that the axis can show, with a `margin` on each side.
    pub fn new(axis: &'a Axis, values: impl Iterator<Item = f64>, margin: f64) -> Self {
        let shown = values.chain(axis.covered.into_iter().flatten()).filter_map(|value| place(axis, value));
        let (low, high) =
            shown.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));
        let size = low.abs().max(high.abs());
        let ends = if low > high {
            [0.0, 1.0]
        } else if high - low <= 1e-9 * size || size < 1e-290 {
            let pad = if axis.log || size < 1e-290 { 1.0 } else { 0.1 * size };
            [low - pad, high + pad]
        } else {
            [low - margin * (high - low), high + margin * (high - low)]
        };
        Self { axis, ends }
    }

    /// Where a value lies, from 0 to 1, if it can be shown.
    pub fn fraction(&self, value: f64) -> Option<f32> {
        Some(((place(self.axis, value)? - self.ends[0]) / (self.ends[1] - self.ends[0])) as f32)
    }

    /// About `count` ticks.
    pub fn ticks(&self, count: f64) -> Vec<Tick> {
        let [low, high] = self.ends;
        let ticks: Vec<(f64, String)> = if !self.axis.names.is_empty() {
            (1..).map(f64::from).zip(self.axis.names.iter().cloned()).collect()
        } else if !self.axis.log {
            even_steps(low, high, count).map(|x| (x, label(x))).collect()
        } else if high - low > 2.6 {
            let stride = ((high - low) / (count + 1.0)).ceil();
            let powers = (low / stride).ceil() as i32..=(high / stride).floor() as i32;
            powers
                .map(|i| f64::from(i) * stride)
                .map(|power| (power, format!("10^{{{power}}}").replace('-', "−")))
                .collect()
        } else if high - low > 0.9 {
            let decades = (low.floor() as i32..=high.ceil() as i32).map(|power| 10f64.powi(power));
            decades
                .flat_map(|decade| [decade, 2.0 * decade, 5.0 * decade])
                .map(|x| (x.log10(), label(x)))
                .collect()
        } else {
            even_steps(10f64.powf(low), 10f64.powf(high), count).map(|x| (x.log10(), label(x))).collect()
        };
        let fractions = ticks.into_iter().map(|(x, label)| (((x - low) / (high - low)) as f32, label));
        fractions.filter(|(fraction, _)| (-1e-4..=1.0001).contains(fraction)).collect()
    }
}

fn place(axis: &Axis, value: f64) -> Option<f64> {
    axis.shows(value).then(|| if axis.log { value.log10() } else { value })
}

/// The multiples of 1, 2 or 5 times a power of ten that make about `count` steps.
fn even_steps(low: f64, high: f64, count: f64) -> impl Iterator<Item = f64> {
    let rough = (high - low) / count;
    let decade = 10f64.powf(rough.log10().floor());
    let step =
        decade * [1.0, 2.0, 5.0].into_iter().find(|&factor| factor * decade * 1.4 >= rough).unwrap_or(10.0);
    let first = (low / step - 1e-6).ceil();
    (0..20).map(move |i| (first + f64::from(i)) * step)
}

fn label(value: f64) -> String {
    let text = format!("{:.12}", Rounded(round(value, 12))).replace('-', "−");
    match text.split_once('e') {
        Some(("1", power)) => format!("10^{{{power}}}"),
        Some((digits, power)) => format!("{digits}×10^{{{power}}}"),
        None => text,
    }
}
