//! What a linear equation with changing coefficients does over a stretch of time.
//!
//! Each mode is multiplied by the exponential of minus the integral of its symbol. With K that integral
//! for a uniform field, such a field also gains what is left of the source, ∫ f(t) e^−K(t, end) dt.
//! The integrals are taken by Gauss's rule of three points, on panels that are halved as needed.

use std::array::from_fn;

use super::interface::Interval;
use crate::library::base::error::{Error, Result};
use crate::library::grid::operators::{Rhs, Symbol};

/// The relative error of a panel.
const ACCURACY: f64 = 1e-12;
/// Nothing survives so many e-folds.
const UNDERFLOW_FOLDS: f64 = 1500.0;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct IntegratedCoefficients {
    pub symbol: Symbol,
    /// What the source has added to a uniform field.
    pub gain: f64,
}

/// A stretch of time, with bounds on what happens within.
#[derive(Clone, Copy, Default)]
struct Panel {
    integrals: IntegratedCoefficients,
    /// The integrals of the moduli of the decay rate and of the source.
    folds: f64,
    forcing: f64,
}

impl IntegratedCoefficients {
    /// From `start` to the end of an interval.
    pub fn over(interval: &Interval, start: f64) -> Result<Self> {
        let end = interval.end;
        // Ages are counted back from the end, so that a late time still resolves the last instants.
        let panel = |ages: [f64; 2]| gauss(interval, ages);
        let mut later = Panel::default();
        let mut open = vec![([0.0, end - start], panel([0.0, end - start])?, 0)];
        while let Some((ages, whole, depth)) = open.pop() {
            let middle = 0.5 * (ages[0] + ages[1]);
            let halves = [[middle, ages[1]], [ages[0], middle]];
            let [first, second] = [panel(halves[0])?, panel(halves[1])?];
            let fine = Panel { integrals: first.integrals.then(second.integrals), ..whole };
            if depth < 250 && !is_resolved(&whole, &fine.integrals, &later) {
                open.extend([(halves[0], first, depth + 1), (halves[1], second, depth + 1)]);
            } else {
                let left = (-later.integrals.symbol.decay()).exp();
                later.forcing += if whole.forcing > 0.0 { fine.integrals.gain.abs() * left } else { 0.0 };
                later.integrals = fine.integrals.then(later.integrals);
                later.folds += whole.folds;
            }
            if later.integrals.symbol.decay() < -UNDERFLOW_FOLDS && later.forcing > 0.0 {
                return Err(Error::Diverged { time: end });
            }
        }
        Ok(later.integrals)
    }

    pub fn then(self, later: Self) -> Self {
        let vanishes = self.gain == 0.0 || later.symbol.decay() > UNDERFLOW_FOLDS;
        let kept = if vanishes { 0.0 } else { self.gain * (-later.symbol.decay()).exp() };
        Self { symbol: Symbol(from_fn(|i| self.symbol.0[i] + later.symbol.0[i])), gain: kept + later.gain }
    }
}

/// Whether a panel agrees with its halves, as far as the `later` ones let that matter.
fn is_resolved(whole: &Panel, fine: &IntegratedCoefficients, later: &Panel) -> bool {
    let coarse = &whole.integrals;
    let agrees = |a: f64, b: f64, size: f64| (a - b).abs() <= ACCURACY * size;
    let [a, b, rest] = [coarse, fine, &later.integrals].map(|integrals| integrals.symbol.0);
    // All but the last coefficient keep their sign.
    let spreads = (0..a.len() - 1).all(|i| agrees(a[i], b[i], b[i] + rest[i]));
    let decays = agrees(coarse.symbol.decay(), fine.symbol.decay(), whole.folds + later.folds + 1e-3);
    let growth = 0.5 * (whole.folds - coarse.symbol.decay());
    let reach = (growth - later.integrals.symbol.decay()).exp();
    let unseen = whole.forcing == 0.0 || whole.forcing * reach <= ACCURACY * later.forcing;
    let gains = whole.folds < 2.0 && agrees(coarse.gain, fine.gain, whole.forcing + later.forcing / reach);
    spreads && decays && (unseen || gains)
}

fn gauss(interval: &Interval, [young, old]: [f64; 2]) -> Result<Panel> {
    const WEIGHTS: [f64; 3] = [5.0 / 18.0, 4.0 / 9.0, 5.0 / 18.0];
    let (span, offset) = (old - young, 0.15f64.sqrt());
    let at = |node: f64| interval.rhs(interval.end - (young + span * node));
    let nodes = [at(0.5 - offset)?, at(0.5)?, at(0.5 + offset)?];
    let integral = |of: &dyn Fn(usize) -> f64| span * (0..3).map(|j| WEIGHTS[j] * of(j)).sum::<f64>();
    let decays = nodes.each_ref().map(Rhs::decay);
    let sources = nodes.each_ref().map(Rhs::source);
    // The decay from each node to the young end, by the parabola through the three rates.
    let slope = (decays[2] - decays[0]) / (2.0 * offset);
    let bend = (decays[0] + decays[2] - 2.0 * decays[1]) / 0.3;
    let primitive = |x: f64| x * (decays[1] + x * (0.5 * slope + x * bend / 3.0));
    let left = |j: usize| (-span * (primitive(offset * (j as f64 - 1.0)) - primitive(-0.5))).min(600.0).exp();
    let symbol = Symbol(from_fn(|i| integral(&|j| nodes[j].symbol().0[i])));
    Ok(Panel {
        integrals: IntegratedCoefficients { symbol, gain: integral(&|j| sources[j] * left(j)) },
        folds: integral(&|j| decays[j].abs()),
        forcing: integral(&|j| sources[j].abs()),
    })
}
