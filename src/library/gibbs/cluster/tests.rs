//! The fast paths against plain ones, and the Markov chain against exact weights.

use std::sync::OnceLock;

use super::labels::{Labels, WORD};
use super::*;
use crate::library::analysis::Average;
use crate::library::base::simd::testing::on_each_level;
use crate::library::grid::Reaction;

const SHAPES: [&[usize]; 10] =
    [&[2], &[3], &[1027], &[2, 2], &[5, 5], &[8, 8], &[70, 70], &[2, 2, 2], &[3, 3, 3], &[10, 10, 10]];

fn energy(shape: &[usize], force: &[f64]) -> Energy {
    Energy {
        shape: shape.to_vec(),
        couplings: [1.0, 0.6, 0.3][..shape.len()].to_vec(),
        components: 1,
        force: Reaction::new(force),
    }
}

fn sampler(energy: &Energy, sample: u64) -> ClusterSampler {
    ClusterSampler::new(&Landscape::new(energy.clone()), Start::Disordered, RandomKey { seed: 1, sample })
}

/// The site before another along an axis.
fn before(energy: &Energy, site: usize, axis: usize) -> usize {
    let (n, stride) = (energy.shape[axis], energy.stride(axis));
    if (site / stride).is_multiple_of(n) { site + (n - 1) * stride } else { site - stride }
}

#[test]
fn labels_are_the_least_sites_that_plain_spreading_finds() {
    let mut stream = RandomKey::default().stream(Use::Initial, 0, 0);
    for (shape, density) in
        SHAPES.into_iter().flat_map(|shape| [0.2, 0.5, 0.95].map(|density| (shape, density)))
    {
        let energy = energy(shape, &[0.0, -1.0]);
        let mut labels = Labels::new(&energy);
        let mut bonds = Vec::new();
        for (site, axis) in ndarray::indices((energy.sites(), shape.len())) {
            if stream.random_bool(density) {
                labels.bonds[axis][site / WORD] |= 1 << (site % WORD);
                bonds.push([site, before(&energy, site, axis)]);
            }
        }
        let mut least: Vec<usize> = (0..energy.sites()).collect();
        while bonds.iter().any(|&[a, b]| least[a] != least[b]) {
            for &[a, b] in &bonds {
                [least[a], least[b]] = [least[a].min(least[b]); 2];
            }
        }
        labels.find(&energy);
        for (&segment, &first) in labels.segments().iter().zip(&least) {
            assert_eq!(labels.of_segments()[segment as usize], labels.segments()[first], "{shape:?}");
        }
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let forces: [&[f64]; 3] =
        [&[0.0, 1.0, 0.0, -1.0], &[0.1, 1.0, 0.3, -1.0], &[0.0, -1.0, 0.0, 4.0, 0.0, -3.0]];
    let first = OnceLock::new();
    on_each_level(|| {
        let mut fields = Vec::new();
        let scalars = SHAPES.into_iter().flat_map(|shape| forces.map(|force| energy(shape, force)));
        let vectors = SHAPES.map(|shape| Energy { components: 3, ..energy(shape, &[0.1, 1.0, 0.0, -1.0]) });
        for energy in scalars.chain(vectors) {
            let mut chain = sampler(&energy, 0);
            (0..9).for_each(|_| chain.sweep());
            fields.extend(chain.field().iter().map(|m| m.to_bits()));
        }
        assert!(*first.get_or_init(|| fields.clone()) == fields);
    });
}

/// Under exp(−E), ⟨m ∂E/∂m⟩ = 1 and ⟨∂E/∂m⟩ = 0 at every site.
#[test]
fn equipartition_holds_on_boxes_of_any_shape() {
    let forces: [&[f64]; 2] = [&[0.0, 1.3, 0.0, -1.0], &[0.1, 1.0, 0.3, -1.0, 0.0, 0.0, 0.0, -0.01]];
    for (shape, force) in SHAPES.into_iter().flat_map(|shape| forces.map(|force| (shape, force))) {
        let energy = energy(shape, force);
        let sweeps = 20 + 60_000 / energy.sites();
        let mut averages = [Average::default(); 2];
        for sample in 0..20 {
            let (mut chain, mut sums) = (sampler(&energy, sample), [0.0; 2]);
            (0..30).for_each(|_| chain.sweep());
            for _ in 0..sweeps {
                chain.sweep();
                let field = chain.field();
                for (site, &m) in field.iter().enumerate() {
                    let bond = |axis: usize| {
                        energy.couplings[axis] * (m - field[before(&energy, site, axis)]).powi(2)
                    };
                    sums[0] += (0..shape.len()).map(bond).sum::<f64>() - m * energy.force.value(m) - 1.0;
                    sums[1] += energy.force.value(m);
                }
            }
            averages
                .iter_mut()
                .zip(sums)
                .for_each(|(average, sum)| average.add(sum / (sweeps * energy.sites()) as f64));
        }
        for average in averages {
            let [mean, error] = [average.mean(), average.error()].map(Option::unwrap);
            assert!(mean.abs() < 4.0 * error && error < 0.005, "{shape:?} {force:?}: {mean} ± {error}");
        }
    }
}

#[test]
fn two_sites_have_the_weights_that_quadrature_gives() {
    // The wells lie near −1, 0.25 and 1.5, and are of different depths and widths.
    let energy = energy(&[2], &[1.2, -3.9, -6.6, 13.2, 5.4, -6.0]);
    let class = |a: f64, b: f64| [a, b].map(|m| usize::from(m > -0.4) + usize::from(m > 0.7));
    let mut exact = [[0.0; 3]; 3];
    for (i, j) in ndarray::indices((600, 600)) {
        let [a, b] = [i, j].map(|i| 0.01 * (i as f64 - 299.5));
        let [row, column] = class(a, b);
        exact[row][column] += (-(a - b).powi(2) - energy.rise(0.0, a) - energy.rise(0.0, b)).exp();
    }
    let (total, sweeps) = (exact.as_flattened().iter().sum::<f64>(), 400_000);
    let (mut chain, mut found) = (sampler(&energy, 0), [[0.0; 3]; 3]);
    for _ in 0..sweeps {
        chain.sweep();
        let [row, column] = class(chain.field()[0], chain.field()[1]);
        found[row][column] += 1.0;
    }
    for (count, weight) in found.as_flattened().iter().zip(exact.as_flattened()) {
        let expected = f64::from(sweeps) * weight / total;
        assert!((count - expected).abs() < 8.0 * expected.sqrt() + 3.0, "{count} for {expected}");
    }
}

/// For N components, ⟨m·∂E/∂m⟩ = N and ⟨∂E/∂m₁⟩ = 0.
#[test]
fn equipartition_holds_for_vectors() {
    // The last has a well at 0, and a sphere of them.
    let cases: [(usize, &[f64]); 3] =
        [(2, &[0.0, 1.3, 0.0, -1.0]), (7, &[-0.3, 1.0, 0.0, -1.0]), (3, &[0.1, -3.0, 0.0, 4.0, 0.0, -1.0])];
    let shapes = SHAPES.into_iter().filter(|shape| shape.iter().product::<usize>() < 2000);
    for (shape, (components, force)) in shapes.flat_map(|shape| cases.map(|case| (shape, case))) {
        let energy = Energy { components, ..energy(shape, force) };
        let (sites, factor) = (energy.sites(), energy.force.in_squares());
        let (sweeps, mut averages) = (20 + 30_000 / sites, [Average::default(); 2]);
        for sample in 0..20 {
            let (mut chain, mut sums) = (sampler(&energy, sample), [0.0; 2]);
            (0..100).for_each(|_| chain.sweep());
            for _ in 0..sweeps {
                chain.sweep();
                let field = chain.field();
                for site in 0..sites {
                    let square: f64 = field.chunks(sites).map(|m| m[site].powi(2)).sum();
                    for (m, axis) in
                        field.chunks(sites).flat_map(|m| (0..shape.len()).map(move |axis| (m, axis)))
                    {
                        sums[0] +=
                            energy.couplings[axis] * (m[site] - m[before(&energy, site, axis)]).powi(2);
                    }
                    sums[0] -= factor.value(square) * square + force[0] * field[site] + components as f64;
                    sums[1] += factor.value(square) * field[site] + force[0];
                }
            }
            averages
                .iter_mut()
                .zip(sums)
                .for_each(|(average, sum)| average.add(sum / (sweeps * sites) as f64));
        }
        for average in averages {
            let [mean, error] = [average.mean(), average.error()].map(Option::unwrap);
            assert!(mean.abs() < 4.0 * error && error < 0.015, "{shape:?} {force:?}: {mean} ± {error}");
        }
    }
}
