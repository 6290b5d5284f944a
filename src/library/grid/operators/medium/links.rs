//! Second differences with a weight for each link. The weight is 0 through a boundary that is not periodic.

use super::arrays::{Along, SiteArrays, Slot};
use crate::library::base::reduce::{NO_RANGE, cover};
use crate::library::base::simd::vectorize;

/// A factor w is taken to be at least this where it divides.
const LEAST_FACTOR: f64 = 1e-60;

/// Some layers across an axis, with the layer before them and the one after.
struct Layers<'a> {
    values: [&'a [f64]; 3],
    /// The links that lead to the first layer, and those from each layer to the next.
    links: [&'a [f64]; 2],
    factors: Option<&'a [f64]>,
}

impl Layers<'_> {
    #[inline(always)]
    fn add_fluxes(&self, weight: f64, stride: usize, out: &mut [f64]) {
        let ([before, own, after], [entering, links]) = (self.values, self.links);
        let last = out.len() - stride;
        let factors = |start: usize| self.factors.map(|factors| &factors[start..]);
        let second = if last > 0 { &own[stride..] } else { after };
        add_fluxes(weight, [before, own, second], [entering, links], factors(0), &mut out[..stride]);
        if last > 0 {
            let values = [own, &own[stride..], &own[2 * stride..]];
            add_fluxes(weight, values, [links, &links[stride..]], factors(stride), &mut out[stride..last]);
            let (values, links) =
                ([&own[last - stride..], &own[last..], after], [&links[last - stride..], &links[last..]]);
            add_fluxes(weight, values, links, factors(last), &mut out[last..]);
        }
    }
}

#[inline(always)]
fn add_fluxes(
    weight: f64,
    [before, own, after]: [&[f64]; 3],
    [back, ahead]: [&[f64]; 2],
    factors: Option<&[f64]>,
    out: &mut [f64],
) {
    let n = out.len();
    let (before, own, after, back, ahead) = (&before[..n], &own[..n], &after[..n], &back[..n], &ahead[..n]);
    match factors.map(|factors| &factors[..n]) {
        None => {
            for i in 0..n {
                out[i] += weight * (back[i] * (before[i] - own[i]) + ahead[i] * (after[i] - own[i]));
            }
        }
        Some(factors) => {
            for i in 0..n {
                out[i] +=
                    weight * factors[i] * (back[i] * (before[i] - own[i]) + ahead[i] * (after[i] - own[i]));
            }
        }
    }
}

impl SiteArrays {
    /// Adds to `out` the diffusion of the slabs `own`, from the site `first` on, which lie between two others.
    /// The links along each axis are multiplied by its `weights`.
    pub fn add_diffusion(&self, weights: [f64; 3], first: usize, slabs: [&[f64]; 3], out: &mut [f64]) {
        let arrays = |axis: usize| {
            (self.get(Slot::Link(axis)).unwrap_or_default(), self.get_from(Slot::Factor(axis), first))
        };
        self.add_differences(arrays, weights, first, slabs, out);
    }

    /// The same for any `arrays` of an axis: all its links, and the factors from the first site on.
    pub(super) fn add_differences<'a>(
        &self,
        arrays: impl Fn(usize) -> (&'a [f64], Option<&'a [f64]>),
        weights: [f64; 3],
        first: usize,
        [before, own, after]: [&[f64]; 3],
        out: &mut [f64],
    ) {
        let (grid, slab) = (&self.grid, self.grid.slab());
        for (axis, &weight) in weights.iter().enumerate().take(grid.dim()) {
            let (all, factors) = arrays(axis);
            let (links, stride) = (&all[self.place(first)..], grid.stride(axis));
            if axis == 0 {
                let entering = &all[self.place(first.checked_sub(slab).unwrap_or(grid.sites() - slab))..];
                let layers = Layers { values: [before, own, after], links: [entering, links], factors };
                vectorize!(layers.add_fluxes(weight, stride, out));
                continue;
            }
            let block = stride * grid.shape()[axis];
            vectorize!(for (start, out) in (0..).step_by(block).zip(out.chunks_mut(block)) {
                let (own, links) = (&own[start..][..block], &links[start..][..block]);
                let layers = Layers {
                    values: [&own[block - stride..], own, own],
                    links: [&links[block - stride..], links],
                    factors: factors.map(|factors| &factors[start..]),
                };
                layers.add_fluxes(weight, stride, out);
            });
        }
    }

    /// Sets `sums` to the weights of all links of each site from the `first` on, times its factors w.
    pub fn sum_links(&self, weights: [f64; 3], first: usize, sums: &mut [f64]) -> [f64; 2] {
        sums.fill(0.0);
        for axis in (0..self.grid.dim()).filter(|&axis| weights[axis] != 0.0) {
            let (links, along) =
                (self.get(Slot::Link(axis)).unwrap_or_default(), Along::new(&self.grid, axis));
            let factors = self.get(Slot::Factor(axis));
            for (site, sum) in (first..).zip(&mut *sums) {
                let back = along.previous(site).and_then(|previous| links.get(self.place(previous)));
                let factor = factors.map_or(1.0, |factors| factors[self.place(site)]);
                *sum += weights[axis] * factor * (links[self.place(site)] + back.unwrap_or(&0.0));
            }
        }
        sums.iter().map(|&sum| [sum; 2]).fold(NO_RANGE, cover)
    }

    /// The weights of the links along a chain.
    pub fn chain_links(&self) -> Option<&[f64]> {
        self.get(Slot::Link(0))
    }

    /// Whether some site has a factor w.
    pub fn has_factors(&self) -> bool {
        self.get(Slot::Factor(0)).is_some()
    }

    /// 1/w of a site. The Jacobian is symmetric in the inner product with this weight.
    pub fn symmetrizer(&self, site: usize) -> f64 {
        self.get(Slot::Factor(0)).map_or(1.0, |factors| 1.0 / factors[self.place(site)].max(LEAST_FACTOR))
    }

    /// The weights of the links from a site towards the origin, on each level.
    pub fn inward_links(&self, weights: [f64; 3], with_factors: bool, site: usize) -> [f64; 3] {
        let of_axis = |axis: usize| {
            let is_past = self.grid.index(site, axis) > self.grid.shape()[axis] / 2;
            let start = if is_past { site - self.grid.stride(axis) } else { site };
            let entry = |slot: Slot, site: usize| self.get(slot).map_or(1.0, |array| array[self.place(site)]);
            let factor = if with_factors { entry(Slot::Factor(axis), site) } else { 1.0 };
            weights[axis] * factor * entry(Slot::Link(axis), start)
        };
        self.grid.levels(|| 0.0, of_axis)
    }
}
