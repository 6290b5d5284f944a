//! The noise of the stencil, where it takes a pass of its own.

use super::Stencil;
use super::rules::UniformNoise;
use crate::library::base::random::RandomKey;
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::SiteArrays;

/// The weight of normal numbers, and the arrays whose √Γ multiplies it.
#[derive(Clone, Copy, Default)]
pub(crate) struct NoiseWeight {
    pub scale: f64,
    pub(super) arrays: usize,
}

impl NoiseWeight {
    pub fn scaled_to(self, scale: f64) -> Self {
        Self { scale, ..self }
    }
}

/// The normal numbers of some sites, with their weight. Without noise there are none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Noise<'a> {
    pub weight: NoiseWeight,
    pub normals: &'a [f32],
}

impl<'a> Noise<'a> {
    #[inline(always)]
    pub(super) fn as_uniform(self) -> Option<UniformNoise<'a>> {
        (!self.normals.is_empty()).then_some(UniformNoise { scale: self.weight.scale, normals: self.normals })
    }
}

impl Stencil {
    /// √Γ from a site on, if it varies.
    #[inline(always)]
    fn amplitudes(&self, weight: NoiseWeight, first: usize) -> Option<&[f64]> {
        self.arrays_of(weight)?.noise(first)
    }

    #[inline(always)]
    pub(in crate::library::grid::operators::stencil) fn arrays_of(
        &self,
        weight: NoiseWeight,
    ) -> Option<&SiteArrays> {
        self.arrays.get(weight.arrays)
    }

    pub fn add_noise(&self, first: usize, noise: Noise, sites: &mut [f64]) {
        let Some(uniform) = noise.as_uniform() else { return };
        match self.amplitudes(noise.weight, first) {
            None => uniform.add_to(sites),
            Some(amplitudes) => add_varying_noise(uniform.scale, amplitudes, uniform.normals, sites),
        }
    }

    /// Adds the noise of a step, from a stream of normal numbers for each row.
    pub fn draw_noise(
        &self,
        first: usize,
        weight: NoiseWeight,
        (key, step): (RandomKey, u64),
        sites: &mut [f64],
    ) {
        let (len, scale) = (self.grid.extents()[2], weight.scale);
        for (number, row) in (first / len..).zip(sites.chunks_exact_mut(len)) {
            match self.amplitudes(weight, number * len) {
                None => key.draw_normals(step, number, row, |m, normal| m + scale * normal),
                Some(own) => {
                    let terms =
                        own.iter().zip(key.normals(step, number)).map(|(own, normal)| scale * own * normal);
                    row.iter_mut().zip(terms).for_each(|(m, term)| *m += term);
                }
            }
        }
    }
}

#[inline(never)]
fn add_varying_noise(scale: f64, amplitudes: &[f64], normals: &[f32], sites: &mut [f64]) {
    let terms =
        amplitudes.iter().zip(normals).map(|(amplitude, &normal)| scale * amplitude * f64::from(normal));
    vectorize!(sites.iter_mut().zip(terms).for_each(|(m, term)| *m += term));
}
