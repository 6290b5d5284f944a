//! The terms of the local polynomial whose coefficients vary from site to site.

use super::arrays::{SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::vector::{VaryingTerms, VectorTerm};
use crate::library::grid::problem::Reaction;

/// The sites that go through Horner's rule together.
const CHUNK: usize = 256;

/// Their arrays, from some site on.
#[derive(Clone, Copy, Default)]
pub(crate) struct LocalTerms<'a> {
    terms: VaryingTerms<'a>,
    /// One more than the highest power.
    count: usize,
    /// Beyond these the polynomial is constant.
    limits: [Option<&'a [f64]>; 2],
}

impl<'a> LocalTerms<'a> {
    #[inline]
    fn of(arrays: impl Iterator<Item = (Slot, &'a [f64])>, start: usize) -> Self {
        let mut local = Self::default();
        for (slot, values) in arrays {
            match slot {
                Slot::Term(power) => {
                    local.terms[power] = Some(&values[start..]);
                    local.count = local.count.max(power + 1);
                }
                Slot::Limit(side) => local.limits[side] = Some(&values[start..]),
                _ => {}
            }
        }
        local
    }

    #[inline(always)]
    pub fn by_power(&self) -> VaryingTerms<'a> {
        self.terms
    }

    /// Adds `factor`·g(u).
    #[inline]
    pub fn add(&self, factor: f64, u: &[f64], out: &mut [f64]) {
        match (self.count, self.terms[0]) {
            (0, _) => {}
            (1, Some(sources)) => {
                vectorize!(out.iter_mut().zip(sources).for_each(|(out, h)| *out += factor * h))
            }
            _ => self.add_polynomial(0, |_| factor, u, out, |value, _, _| value),
        }
    }

    /// Adds g′(u).
    pub fn add_slopes(&self, u: &[f64], out: &mut [f64]) {
        self.add_polynomial(1, |power| power as f64, u, out, |slope, u, m| if u == m { slope } else { 0.0 });
    }

    /// Adds the potential V(u), with V′ = −g and V(0) = 0.
    pub fn add_potential(&self, u: &[f64], out: &mut [f64]) {
        self.add_polynomial(0, |power| -1.0 / (power + 1) as f64, u, out, |mean_force, _, m| mean_force * m);
        if self.limits[0].is_some() {
            self.add_polynomial(0, |_| -1.0, u, out, |force, u, m| force * (u - m));
        }
    }

    /// Adds `finish(Σ weight(p)·c_p·m^(p − lowest), u, m)`, where m is u within the limits.
    fn add_polynomial(
        &self,
        lowest: usize,
        weight: impl Fn(usize) -> f64,
        u: &[f64],
        out: &mut [f64],
        finish: impl Fn(f64, f64, f64) -> f64,
    ) {
        if self.count <= lowest {
            return;
        }
        let (mut clamped, mut sums) = ([0.0; CHUNK], [0.0; CHUNK]);
        vectorize!(for (start, out) in (0..).step_by(CHUNK).zip(out.chunks_mut(CHUNK)) {
            let n = out.len();
            let (u, sums) = (&u[start..][..n], &mut sums[..n]);
            let mut m = u;
            if let [Some(low), Some(high)] = self.limits {
                let (low, high) = (&low[start..][..n], &high[start..][..n]);
                for i in 0..n {
                    let raised = if low[i] > u[i] { low[i] } else { u[i] };
                    clamped[i] = if high[i] < raised { high[i] } else { raised };
                }
                m = &clamped[..n];
            }
            sums.fill(0.0);
            for power in (lowest..self.count).rev() {
                let (weight, pairs) = (weight(power), sums.iter_mut().zip(m));
                match self.terms[power] {
                    Some(terms) => {
                        pairs.zip(&terms[start..]).for_each(|((sum, m), c)| *sum = *sum * m + weight * c)
                    }
                    None => pairs.for_each(|(sum, m)| *sum *= m),
                }
            }
            for i in 0..n {
                out[i] += finish(sums[i], u[i], m[i]);
            }
        });
    }
}

impl SiteArrays {
    #[inline]
    pub fn local_terms(&self, first: usize) -> LocalTerms<'_> {
        LocalTerms::of(self.all(), self.place(first))
    }
}

/// Copies of the terms, with the sites in another order.
#[derive(Default)]
pub(crate) struct TermArrays(Vec<(Slot, Buffer)>);

impl TermArrays {
    /// Has `arrange(this process's sites, copy)` make copies of some length.
    pub fn refresh(
        &mut self,
        arrays: &SiteArrays,
        len: usize,
        arrange: impl Fn(&[f64], &mut [f64]),
    ) -> Result<()> {
        let own = arrays.grid.own_sites();
        for (slot, values) in arrays.all().filter(|(slot, _)| matches!(slot, Slot::Term(_))) {
            if self.0.iter().all(|(known, _)| *known != slot) {
                self.0.push((slot, Buffer::staggered(len, 5 + self.0.len())?));
            }
            let copies = self.0.iter_mut().filter(|(known, _)| *known == slot);
            copies.for_each(|(_, copy)| arrange(&values[arrays.place(own.start)..][..own.len()], copy));
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Has `uniform` replace some values u from a place on, and adds these terms at u to them.
    #[inline(never)]
    pub fn add_to(&self, start: usize, values: &mut [f64], uniform: &dyn Fn(&mut [f64])) {
        let mut given = [0.0; CHUNK];
        for (start, values) in (start..).step_by(CHUNK).zip(values.chunks_mut(CHUNK)) {
            given[..values.len()].copy_from_slice(values);
            uniform(values);
            self.local_terms(start).add(1.0, &given, values);
        }
    }

    /// Does some work with the sum of these terms from a place on and a `uniform` one, for a vector field.
    #[inline]
    pub fn with_vector_term<R>(
        &self,
        uniform: &Reaction,
        start: usize,
        work: impl FnOnce(VectorTerm) -> R,
    ) -> R {
        let varying = (!self.is_empty()).then(|| self.local_terms(start).by_power());
        work(VectorTerm::new(uniform, 1.0, varying.as_ref()))
    }

    pub fn local_terms(&self, start: usize) -> LocalTerms<'_> {
        LocalTerms::of(self.0.iter().map(|(slot, values)| (*slot, &values[..])), start)
    }
}
