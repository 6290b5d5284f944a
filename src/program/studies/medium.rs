//! The coefficients that a study works with, and how they are put in words.

use super::coefficient_list::CoefficientList;
use crate::library::base::number::Rounded;
use crate::library::model::{Coefficients, Lattice, Model};

/// The coefficients of the continuum equations, and the spins they come from, if any.
#[derive(Debug, Clone)]
pub(super) struct Medium {
    pub lattice: Lattice,
    /// One for each axis.
    pub diffusion: Vec<f64>,
    pub decay: f64,
    pub spins: Option<(Model, Coefficients)>,
}

/// A warning, if no stochastic process has the linear rates.
pub(super) fn negative_rates(c: &Coefficients) -> Option<String> {
    (c.smallest_rate() < 0.0).then(|| {
        format!(
            "at T = {} and H = {} the smallest linear flip rate is negative ({:.3}), so the linear model is not a valid stochastic process",
            Rounded(c.temperature), Rounded(c.field), Rounded(c.smallest_rate())
        )
    })
}

/// Values by axis, as one if they are all the same.
pub(super) fn by_axis(values: &[f64]) -> String {
    let shown = if is_uniform(values) { &values[..1] } else { values };
    let texts: Vec<String> = shown.iter().map(|&value| Rounded(value).to_string()).collect();
    if let [text] = &texts[..] { text.clone() } else { format!("({})", texts.join(", ")) }
}

pub(super) fn is_uniform(values: &[f64]) -> bool {
    values.iter().all(|&value| value == values[0])
}

/// The coupling along each axis.
pub(super) fn couplings(model: &Model) -> Vec<f64> {
    (0..model.lattice().dim()).map(|axis| model.bonds()[2 * axis]).collect()
}

impl Medium {
    pub fn of(model: Model, c: Coefficients) -> Self {
        Self {
            lattice: model.lattice(),
            diffusion: c.diffusion.clone(),
            decay: c.decay,
            spins: Some((model, c)),
        }
    }

    fn lattice_name(&self) -> String {
        if self.lattice == Lattice::Chain { "chain".to_owned() } else { format!("{} lattice", self.lattice) }
    }

    /// The model in a few words, for a summary or a plot.
    pub fn caption(&self) -> String {
        self.coefficients().to_string()
    }

    pub fn list_continuum(&self, list: &mut CoefficientList) {
        list.set("diffusion", by_axis(&self.diffusion));
        list.set("decay", Rounded(self.decay));
    }

    /// Those of the spins, or else D and κ.
    pub fn coefficients(&self) -> CoefficientList {
        let Some((model, c)) = &self.spins else {
            let mut list = CoefficientList::new(format!("d = {}", self.lattice.dim()), false);
            self.list_continuum(&mut list);
            return list;
        };
        let relative = match c.temperature / model.critical_temperature() {
            ratio if ratio.is_nan() || ratio == 1.0 => " (critical)".to_owned(),
            ratio if ratio.is_finite() => format!(" ({:.5} Tc)", Rounded(ratio)),
            _ => String::new(),
        };
        let mut list = CoefficientList::new(self.lattice_name(), true);
        list.set("temperature", format_args!("{}{relative}", Rounded(c.temperature)));
        list.set("coupling", by_axis(&couplings(model)));
        list.set("field", Rounded(c.field));
        if c.alpha != 1.0 {
            list.set("alpha", Rounded(c.alpha));
        }
        list
    }

    /// The first lines of a summary.
    pub fn introduce(&self, sink: &mut dyn super::Sink) {
        let lengths: Vec<f64> = self.diffusion.iter().map(|d| d.sqrt() / self.decay.abs().sqrt()).collect();
        let known = self.decay >= 0.0 && !lengths.iter().any(|length| length.is_nan());
        let length = if known { format!(", ξ = {}", by_axis(&lengths)) } else { String::new() };
        let Some((model, _)) = &self.spins else { return sink.say(self.caption() + &length) };
        sink.say(self.caption());
        sink.say(format!("D = {}, κ = {}{length}", by_axis(&self.diffusion), Rounded(self.decay)));
        if model.is_staggered() {
            sink.say("with J < 0, m and G are the staggered magnetization and correlation".to_owned());
        }
    }
}
