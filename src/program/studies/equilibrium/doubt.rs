//! Why the samples of a point may not show its equilibrium, and what to do about it.

use super::Sampler;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Doubt {
    /// Samples stay in different wells.
    Unmixed,
    Disagreeing,
    Short,
    /// A state that should add to the variance has hardly been reached.
    Unseen,
    Outliers,
}

impl Doubt {
    pub const ALL: [Self; 5] = [Self::Unmixed, Self::Disagreeing, Self::Short, Self::Unseen, Self::Outliers];

    /// The text of the warning, to which the caller appends the points concerned.
    pub fn cause(self) -> &'static str {
        match self {
            Self::Unmixed => "samples do not mix between the wells of the potential, and the starts disagree",
            Self::Disagreeing => "the ordered and the disordered starts disagree",
            Self::Short => "the run is not much longer than the autocorrelation time tau",
            Self::Unseen => {
                "too few samples have had the rare events (kinks, or visits to another well) that are expected"
            }
            Self::Outliers => {
                "rare events (kinks, another well, or a stripe left from the start) make most of the scatter"
            }
        }
    }

    pub fn advice(self, sampler: Sampler) -> String {
        let advice = match self {
            Self::Unmixed => "these values are not those of equilibrium, so lengthen ‹warmup› and ‹duration›",
            Self::Disagreeing => "these values are not those of equilibrium, so lengthen ‹warmup›",
            Self::Short => "tau itself is too small there, so lengthen ‹duration›",
            Self::Unseen => {
                "the errors of susceptibility and binder do not cover them, so lengthen ‹duration›"
            }
            Self::Outliers => "the errors are not reliable, so lengthen ‹duration› and ‹warmup›",
        };
        let other = sampler == Sampler::Langevin && self != Self::Short;
        format!("{advice}{}", if other { ", or try ‹sampler› cluster" } else { "" })
    }
}
