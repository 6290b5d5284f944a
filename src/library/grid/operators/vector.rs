//! The local term of a vector field, g(m) = φ(|m|²)m + he₁. Nothing else couples the components.
//!
//! Its Jacobian is φ + 2φ′mmᵀ, which is symmetric. Its potential is −hm₁, and half of that of φ at |m|².

use super::medium::LocalTerms;
use crate::library::base::reduce::{self, NO_RANGE, cover};
use crate::library::base::simd::vectorize;
use crate::library::grid::problem::{Components, ComponentsMut, Reaction, with_terms};

/// The sites that go through each pass together, within the first-level cache.
const CHUNK: usize = 256;

/// It starts at the first of the sites that its methods get.
#[derive(Clone, Copy)]
pub(crate) struct VectorTerm<'a> {
    /// The uniform parts of φ and of h.
    factor: Reaction,
    source: f64,
    /// The parts that vary from site to site, and their weight.
    varying_factor: LocalTerms<'a>,
    varying_source: LocalTerms<'a>,
    weight: f64,
}

/// The ranges of the chunks of so many sites.
#[inline(always)]
fn chunks(sites: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..sites).step_by(CHUNK).map(move |start| start..sites.min(start + CHUNK))
}

impl<'a> VectorTerm<'a> {
    /// The sum of a `uniform` term and a multiple of a `varying` one.
    pub fn new(uniform: &Reaction, weight: f64, varying: LocalTerms<'a>) -> Self {
        Self {
            factor: uniform.in_squares(),
            source: uniform.source(),
            varying_factor: varying.in_squares(),
            varying_source: varying.source(),
            weight,
        }
    }

    /// Sets `factors` to φ, from the |m|² of the sites from `start` on.
    #[inline(always)]
    fn factors(&self, start: usize, squares: &[f64], factors: &mut [f64]) {
        let pairs = factors.iter_mut().zip(squares);
        match self.factor.terms {
            [linear, cubic, ..] if self.factor.degree() <= 1 => {
                pairs.for_each(|(out, s)| *out = linear + cubic * s)
            }
            _ => {
                let factor = self.factor.unrolled::<7>();
                pairs.for_each(|(out, &s)| *out = factor(s));
            }
        }
        if !self.varying_factor.is_empty() {
            self.varying_factor.skip(start).add(self.weight, squares, factors);
        }
    }

    /// Adds h to the first component.
    #[inline(always)]
    fn add_source(&self, start: usize, first: &mut [f64]) {
        if self.source != 0.0 {
            first.iter_mut().for_each(|m| *m += self.source);
        }
        if !self.varying_source.is_empty() {
            self.varying_source.skip(start).add(self.weight, &[], first);
        }
    }

    /// Sets `out` to g(m).
    pub fn evaluate(&self, m: Components, mut out: ComponentsMut) {
        let (mut squares, mut factors) = ([0.0; CHUNK], [0.0; CHUNK]);
        vectorize!(for sites in chunks(m.sites()) {
            let (m, mut out) = (m.part(sites.clone()), out.part(sites.clone()));
            m.products(m, &mut squares);
            self.factors(sites.start, &squares[..sites.len()], &mut factors[..sites.len()]);
            for component in 0..m.count() {
                let terms = m.get(component).iter().zip(&factors).map(|(m, factor)| factor * m);
                out.get_mut(component).iter_mut().zip(terms).for_each(|(out, term)| *out = term);
            }
            self.add_source(sites.start, out.get_mut(0));
        });
    }

    /// Replaces m by g(m) + `shift`·m, and returns the range of |m|.
    pub fn replace(&self, shift: f64, mut m: ComponentsMut) -> [f64; 2] {
        let (mut squares, mut factors, mut range) = ([0.0; CHUNK], [0.0; CHUNK], NO_RANGE);
        vectorize!(for sites in chunks(m.sites()) {
            let (mut m, squares) = (m.part(sites.clone()), &mut squares[..sites.len()]);
            m.view().products(m.view(), squares);
            range = cover(range, reduce::extremes(squares));
            self.factors(sites.start, squares, &mut factors[..sites.len()]);
            for component in 0..m.count() {
                m.get_mut(component).iter_mut().zip(&factors).for_each(|(m, factor)| *m *= factor + shift);
            }
            self.add_source(sites.start, m.get_mut(0));
        });
        range.map(f64::sqrt)
    }

    /// Multiplies a `direction` by the Jacobian at m.
    pub fn apply_jacobian(&self, m: Components, mut direction: ComponentsMut) {
        let [mut squares, mut factors, mut slopes, mut along] = [[0.0; CHUNK]; 4];
        let slope = self.factor.derivative().unrolled::<6>();
        vectorize!(for sites in chunks(m.sites()) {
            let (m, mut direction, n) = (m.part(sites.clone()), direction.part(sites.clone()), sites.len());
            m.products(m, &mut squares);
            m.products(direction.view(), &mut along);
            self.factors(sites.start, &squares[..n], &mut factors[..n]);
            slopes.fill(0.0);
            if !self.varying_factor.is_empty() {
                self.varying_factor.skip(sites.start).add_slopes(&squares[..n], &mut slopes[..n]);
            }
            for i in 0..n {
                along[i] *= 2.0 * (slope(squares[i]) + self.weight * slopes[i]);
            }
            for component in 0..m.count() {
                let (m, direction) = (&m.get(component)[..n], &mut direction.get_mut(component)[..n]);
                for i in 0..n {
                    direction[i] = factors[i] * direction[i] + along[i] * m[i];
                }
            }
        });
    }

    /// Sets `out` to the potential, which is 0 at m = 0.
    pub fn potential(&self, m: Components, out: &mut [f64]) {
        let (mut squares, mut varying) = ([0.0; CHUNK], [0.0; CHUNK]);
        vectorize!(for sites in chunks(m.sites()) {
            let (m, out) = (m.part(sites.clone()), &mut out[sites.clone()]);
            let (squares, varying) = (&mut squares[..sites.len()], &mut varying[..sites.len()]);
            m.products(m, squares);
            varying.fill(0.0);
            self.varying_factor.skip(sites.start).add_potential(squares, varying);
            varying.iter_mut().for_each(|energy| *energy *= 0.5);
            self.varying_source.skip(sites.start).add_potential(m.get(0), varying);
            with_terms!(self.factor, N => {
                let of_factor = self.factor.potential::<N>();
                for (i, (out, first)) in out.iter_mut().zip(m.get(0)).enumerate() {
                    *out = 0.5 * of_factor(squares[i]) - self.source * first + self.weight * varying[i];
                }
            });
        });
    }
}
