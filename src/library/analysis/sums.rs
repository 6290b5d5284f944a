//! Sums over the sites of a field, a granule at a time.

use crate::library::base::processes::Processes;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::{Reaction, with_terms};

#[derive(Debug, Clone, Copy)]
pub(super) struct Sums {
    pub field: f64,
    /// Σm² and Σm⁴ in units of the largest |m|, where they neither overflow nor underflow.
    powers: [f64; 2],
    pub potential: f64,
    pub min: f64,
    pub max: f64,
}

impl Sums {
    const NONE: Self =
        Self { field: 0.0, powers: [0.0; 2], potential: 0.0, min: f64::INFINITY, max: f64::NEG_INFINITY };

    /// Without a `reaction`, the potential is left at 0.
    pub fn of(reaction: Option<&Reaction>, values: &[f64]) -> Self {
        vectorize!({
            let [min, max] = reduce::extremes(values);
            let [field, squares, fourths] = moments(values, 1.0 / unit(min, max));
            let potential = match reaction {
                None => 0.0,
                // A linear equation's potential follows from the moments.
                Some(reaction) if reaction.degree() <= 1 => {
                    let [source, slope, ..] = reaction.terms;
                    -source * field - 0.5 * slope * squares * unit(min, max).powi(2)
                }
                Some(reaction) => with_terms!(reaction, N => reduce::sum(values, reaction.potential::<N>())),
            };
            Self { field, powers: [squares, fourths], potential, min, max }
        })
    }

    /// With the extremes of the values that are `inside` a domain. The others are 0, and add to no sum.
    pub fn within(self, inside: Option<&[f64]>, values: &[f64]) -> Self {
        let Some(inside) = inside else { return self };
        let counted = values.iter().zip(inside).filter(|&(_, &inside)| inside != 0.0);
        let [min, max] = counted.map(|(&m, _)| [m; 2]).fold(reduce::NO_RANGE, reduce::cover);
        Self { min, max, ..self }
    }

    /// The sums over the `parts` of all processes.
    pub fn total(parts: impl Iterator<Item = Self>, processes: &Processes) -> Self {
        let pack = |Self { field, powers: [squares, fourths], potential, min, max }| {
            [field, squares, fourths, potential, min, max]
        };
        let unpack = |[field, squares, fourths, potential, min, max]: [f64; 6]| Self {
            field,
            powers: [squares, fourths],
            potential,
            min,
            max,
        };
        let parts: Vec<[f64; 6]> = parts.map(pack).collect();
        unpack(processes.fold(&parts, pack(Self::NONE), |total, part| pack(unpack(total).join(unpack(part)))))
    }

    /// The largest |m|.
    pub fn size(&self) -> f64 {
        unit(self.min, self.max)
    }

    /// The mean of m² over `sites` sites.
    pub fn mean_square(&self, sites: f64) -> f64 {
        self.powers[0] / sites * self.size().powi(2)
    }

    /// ⟨m²⟩²/⟨m⁴⟩: the part of the volume in which m has its full size.
    pub fn participation(&self, sites: f64) -> f64 {
        self.powers[0].powi(2) / (sites * self.powers[1])
    }

    fn join(self, other: Self) -> Self {
        let min = self.min.min(other.min);
        let max = self.max.max(other.max);
        let rescaled = |part: Self, i: usize| part.powers[i] * (part.size() / unit(min, max)).powi(2 << i);
        Self {
            field: self.field + other.field,
            powers: [0, 1].map(|i| rescaled(self, i) + rescaled(other, i)),
            potential: self.potential + other.potential,
            min,
            max,
        }
    }
}

/// The largest |m|, kept away from 0.
#[inline(always)]
fn unit(min: f64, max: f64) -> f64 {
    max.max(-min).max(f64::MIN_POSITIVE)
}

/// Σm, Σ(scale·m)² and Σ(scale·m)⁴.
#[inline(always)]
fn moments(values: &[f64], scale: f64) -> [f64; 3] {
    reduce::sums([values], |[m]| {
        let square = (m * scale) * (m * scale);
        [m, square, square * square]
    })
}
