//! Swendsen and Wang's cluster flips, on the signs of the field (Brower and Tamayo,
//! Phys. Rev. Lett. 62, 1087).
//!
//! Neighbours of equal sign are bonded with the probability 1 − exp(−2bmm′). Given the bonds, the
//! clusters are independent, and only the odd part of the potential favours a sign.

use fearless_simd::prelude::*;
use fearless_simd::{f32x16, f64x8};

use super::labels::{Labels, WORD, shift};
use super::variates::{LANES, Variates};
use crate::library::base::simd::{dispatch, vectorize};
use crate::library::gibbs::Energy;
use crate::library::grid::with_terms;

/// How the clusters get their signs. Both rules preserve the Gibbs distribution.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Rule {
    /// Each by heat bath.
    HeatBath,
    /// The largest keeps its sign, and the others flip by the Metropolis rule. In an even potential they
    /// all do, which near a critical point about halves the autocorrelation time.
    AgainstLargest,
}

pub(super) struct Flips {
    labels: Labels,
    /// The neighbour of each site along an axis, and later the energy change of flipping each site.
    scratch: Vec<f64>,
    /// A random number for each bond of an axis, and then for each cluster.
    numbers: Vec<f32>,
    /// ±1 for each label.
    signs: Vec<f64>,
}

impl Flips {
    pub fn new(energy: &Energy) -> Self {
        let room = energy.sites().next_multiple_of(WORD) + LANES;
        Self {
            labels: Labels::new(energy),
            scratch: vec![0.0; room],
            numbers: vec![0.0; room],
            signs: vec![0.0; room],
        }
    }

    /// The `field` has padding after its sites.
    pub fn apply(&mut self, field: &mut [f64], energy: &Energy, rule: Rule, variates: &mut Variates) {
        dispatch!(simd => self.draw_bonds(simd, field, energy, variates));
        vectorize!(self.labels.find(energy));
        self.choose_signs(field, energy, rule, variates);
        if rule == Rule::AgainstLargest {
            self.signs[self.labels.largest()] = 1.0;
        }
        let (signs, labels) = (&self.signs[..], self.labels.of_segments());
        for (m, &segment) in field.iter_mut().zip(self.labels.segments()) {
            *m *= signs[labels[segment as usize] as usize];
        }
    }

    #[inline(always)]
    fn draw_bonds<S: Simd>(&mut self, simd: S, field: &[f64], energy: &Energy, variates: &mut Variates) {
        for (axis, bonds) in self.labels.bonds.iter_mut().enumerate() {
            shift(energy, axis, field, &mut self.scratch);
            let coupling = 2.0 * energy.couplings[axis];
            variates.fill_exponential(&mut self.numbers, energy.sites());
            let pairs = field.as_chunks::<WORD>().0.iter().zip(self.scratch.as_chunks::<WORD>().0);
            for ((word, (own, previous)), thresholds) in
                bonds.iter_mut().zip(pairs).zip(self.numbers.as_chunks::<WORD>().0)
            {
                *word = 0;
                for at in (0..WORD).step_by(LANES) {
                    let low = f64x8::from_slice(simd, &own[at..][..8])
                        * f64x8::from_slice(simd, &previous[at..][..8]);
                    let high = f64x8::from_slice(simd, &own[at + 8..][..8])
                        * f64x8::from_slice(simd, &previous[at + 8..][..8]);
                    let costs = (low * coupling).narrow(high * coupling);
                    *word |= costs.simd_gt(f32x16::from_slice(simd, &thresholds[at..][..LANES])).to_bitmask()
                        << at;
                }
            }
            // The padding has no bonds.
            let beyond = bonds.len() * WORD - energy.sites();
            bonds.last_mut().into_iter().for_each(|word| *word &= u64::MAX >> beyond);
        }
    }

    /// Gives each label the factor by which its cluster is multiplied.
    fn choose_signs(&mut self, field: &[f64], energy: &Energy, rule: Rule, variates: &mut Variates) {
        let labels = self.labels.of_segments();
        let signs = &mut self.signs[..labels.len()];
        if energy.force.is_odd() {
            if rule == Rule::AgainstLargest {
                return signs.fill(-1.0);
            }
            return vectorize!({
                variates.fill_uniform(&mut self.numbers, signs.len());
                signs.iter_mut().zip(&self.numbers).for_each(|(sign, x)| *sign = x.signum().into());
            });
        }
        with_terms!(energy.force, N => {
            let rise = energy.force.potential_change::<N>();
            vectorize!(self.scratch.iter_mut().zip(field).for_each(#[inline(always)] |(cost, &m)| *cost = rise(m, -m)));
        });
        let costs = signs;
        costs.fill(0.0);
        for (cost, &segment) in self.scratch.iter().zip(self.labels.segments()) {
            costs[labels[segment as usize] as usize] += cost;
        }
        vectorize!({
            match rule {
                Rule::HeatBath => variates.fill_logistic(&mut self.numbers, costs.len()),
                Rule::AgainstLargest => variates.fill_exponential(&mut self.numbers, costs.len()),
            }
            for (cost, &threshold) in costs.iter_mut().zip(&self.numbers) {
                *cost = if *cost < threshold.into() { -1.0 } else { 1.0 };
            }
        });
    }
}
