//! Moves of a vector field along one direction, by way of its projection on that.
//!
//! With the rest of each vector fixed, the signs of the projection are Ising spins. So the clusters of a scalar field
//! reflect the vectors (Wolff, Phys. Rev. Lett. 62, 361).

use super::PADDING;
use super::flips::{Flips, Rule};
use super::local::Step;
use super::variates::Variates;
use crate::library::base::components::{Components, signed_length};
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::gibbs::Energy;
use crate::library::grid::{Reaction, with_terms};

pub(super) struct Embedding {
    /// A unit vector.
    direction: Vec<f64>,
    /// The sites of the projection, and then the [`PADDING`].
    projection: Vec<f64>,
    /// Its couplings, and the part of the potential that a reflection changes.
    energy: Energy,
    squares: Vec<f64>,
}

impl Embedding {
    pub fn new(energy: &Energy) -> Self {
        Self {
            direction: vec![0.0; energy.components],
            projection: vec![0.0; energy.sites() + PADDING],
            energy: Energy { components: 1, ..energy.clone() },
            squares: vec![0.0; energy.sites()],
        }
    }

    /// |m|² at each site.
    pub fn squares(&mut self, field: &[f64]) -> &[f64] {
        let field = Components::new(field, self.direction.len());
        vectorize!(field.products(field, &mut self.squares));
        &self.squares
    }

    /// Projects a field on the direction, which is first scaled to 1. Returns the length that it had.
    fn project(&mut self, field: &[f64]) -> f64 {
        let length = signed_length(&self.direction).abs();
        self.direction.iter_mut().for_each(|entry| *entry /= length);
        self.projection.fill(0.0);
        for (component, &weight) in field.chunks(self.squares.len()).zip(&self.direction) {
            vectorize!(self.projection.iter_mut().zip(component).for_each(|(sum, m)| *sum += weight * m));
        }
        length
    }

    /// Adds a multiple of the projection to a field.
    fn add_projection(&self, factor: f64, field: &mut [f64]) {
        for (component, &weight) in field.chunks_mut(self.squares.len()).zip(&self.direction) {
            vectorize!(
                component.iter_mut().zip(&self.projection).for_each(|(m, part)| *m += factor * weight * part)
            );
        }
    }

    /// Reflects clusters along a random direction. Any rule for that which ignores the field is exact.
    pub fn flip(
        &mut self,
        field: &mut [f64],
        energy: &Energy,
        (flips, rule): (&mut Flips, Rule),
        variates: &mut Variates,
    ) {
        self.direction.fill_with(|| variates.pair()[0]);
        self.project(field);
        self.energy.force = Reaction::new(&[energy.force.source() * self.direction[0]]);
        self.add_projection(-1.0, field);
        flips.apply(&mut self.projection, &self.energy, rule, variates);
        self.add_projection(1.0, field);
    }

    /// Takes the length of the mean through a step, by adding one vector to every site. It is accepted by the
    /// heat-bath rule, with the surface of the sphere on which the mean lies as a further weight.
    pub fn move_all(&mut self, field: &mut [f64], energy: &Energy, step: Step, variates: &mut Variates) {
        let ([uniform, threshold], sites) = (variates.pair(), self.squares.len());
        for (mean, component) in self.direction.iter_mut().zip(field.chunks(sites)) {
            *mean = vectorize!(reduce::sum(component, |m| m)) / sites as f64;
        }
        let length = self.project(field);
        let shift = step.apply(length, uniform) - length;
        self.squares(field);
        let factor = energy.force.in_squares();
        let [of_squares] = with_terms!(factor, N => {
            let rise = factor.potential_change::<N>();
            let terms = |[square, part]: [f64; 2]| [rise(square, square + shift * (2.0 * part + shift))];
            vectorize!(reduce::sums([&self.squares, &self.projection], terms))
        });
        let of_source = energy.force.source() * self.direction[0] * shift * sites as f64;
        // This is NaN for a length below 0, which so fails the test.
        let of_sphere = (energy.components - 1) as f64 * (shift / length).ln_1p();
        if 0.5 * of_squares - of_source - of_sphere < threshold {
            self.projection.fill(shift);
            self.add_projection(1.0, field);
        }
    }
}

/// Turns the whole field between its first component and each other, by a random angle of up to some `width`. That
/// changes the energy of the source alone. No other move tilts a stiff field quickly about a weak source.
pub(super) fn tilt(field: &mut [f64], energy: &Energy, width: f64, variates: &mut Variates) {
    let (first, others) = field.split_at_mut(energy.sites());
    let total = |values: &[f64]| vectorize!(reduce::sum(values, |m| m));
    let mut along = total(first);
    for other in others.chunks_mut(energy.sites()) {
        let [uniform, threshold] = variates.pair();
        let (sine, cosine) = (width * uniform).sin_cos();
        let gain = sine * total(other) - 2.0 * (0.5 * width * uniform).sin().powi(2) * along;
        if -energy.force.source() * gain < threshold {
            along += gain;
            let pairs = first.iter_mut().zip(other);
            vectorize!(
                pairs.for_each(|(a, b)| (*a, *b) = (cosine * *a + sine * *b, cosine * *b - sine * *a))
            );
        }
    }
}
