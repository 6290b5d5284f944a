//! The connected regions of a domain. No current flows between them, so each conserves a mean of its own.
//!
//! Hoshen and Kopelman, Phys. Rev. B 14, 3438 (1976).

use std::ops::Range;

use rayon::prelude::*;

use crate::library::base::error::Result;
use crate::library::base::reduce;
use crate::library::base::union_find::{flatten, join};
use crate::library::grid::problem::{Grid, System};

/// The label of the sites outside the domain.
const OUTSIDE: u32 = 0;

/// Consecutive sites of a granule that lie in one region.
#[derive(Clone)]
struct Run {
    sites: Range<usize>,
    region: usize,
}

pub(super) struct Regions {
    grid: Grid,
    /// For each of this process's granules.
    runs: Vec<Vec<Run>>,
    /// The sites of each region, on all processes.
    sizes: Vec<f64>,
}

impl Regions {
    /// Each process goes through the whole domain by itself, and keeps the labels of a few slabs.
    pub fn new(system: &System) -> Result<Self> {
        let (grid, own) = (&system.grid, system.grid.own_sites());
        let mut runs = vec![Vec::<Run>::new(); own.len().div_ceil(grid.granule())];
        let mut add = |first: usize, len: usize, region: usize| {
            let (runs, start) = (&mut runs[(first - own.start) / grid.granule()], first % grid.granule());
            match runs.last_mut().filter(|run| run.sites.end == start && run.region == region) {
                Some(run) => run.sites.end += len,
                None => runs.push(Run { sites: start..start + len, region }),
            }
        };
        let (regions, sizes) = if system.domain().is_some() {
            let visit = |site: usize, label: u32| {
                if own.contains(&site) {
                    add(site, 1, label as usize)
                }
            };
            label_sites(system, visit)?
        } else {
            own.clone()
                .step_by(grid.granule())
                .for_each(|first| add(first, grid.granule().min(own.end - first), 0));
            (vec![0], vec![grid.sites() as f64])
        };
        runs.iter_mut().flatten().for_each(|run| run.region = regions[run.region]);
        Ok(Self { grid: grid.clone(), runs, sizes })
    }

    pub fn count(&self) -> usize {
        self.sizes.len()
    }

    /// Takes the mean of each region out of a field, and returns them. All processes take part.
    pub fn remove_means(&self, field: &mut [f64]) -> Vec<f64> {
        let sums = |(runs, values): (&Vec<Run>, &[f64])| -> Vec<[f64; 2]> {
            runs.iter()
                .map(|run| [run.region as f64, reduce::sum(&values[run.sites.clone()], |m| m)])
                .collect()
        };
        let parts: Vec<_> =
            self.runs.par_iter().zip(field.par_chunks(self.grid.granule())).map(sums).collect();
        let mut means = vec![0.0; self.count()];
        for [region, sum] in self.grid.processes.gather(&parts.concat()) {
            means[region as usize] += sum;
        }
        means.iter_mut().zip(&self.sizes).for_each(|(mean, size)| *mean /= size);
        self.grid.processes.broadcast(&mut means);
        self.add(-1.0, &means, field);
        means
    }

    /// Adds a multiple of each region's value to its sites.
    pub fn add(&self, factor: f64, values: &[f64], field: &mut [f64]) {
        self.runs.par_iter().zip(field.par_chunks_mut(self.grid.granule())).for_each(|(runs, field)| {
            for run in runs {
                field[run.sites.clone()].iter_mut().for_each(|m| *m += factor * values[run.region]);
            }
        });
    }
}

/// Shows each site of the domain to `visit`, with a label. Returns the region of each label, and their sizes.
fn label_sites(system: &System, mut visit: impl FnMut(usize, u32)) -> Result<(Vec<usize>, Vec<f64>)> {
    let (grid, slab) = (&system.grid, system.grid.slab());

    // The labels of the first slab, and those of the last sites, which are a slab's worth.
    let (mut first_slab, mut recent) = (vec![OUTSIDE; slab], vec![OUTSIDE; slab]);
    let (mut parents, mut counts) = (vec![OUTSIDE], vec![0.0]);
    let mut inside = vec![1.0; grid.granule()];
    for first in (0..grid.sites()).step_by(grid.granule()) {
        inside.truncate(grid.sites() - first);
        system.fill_domain(first, &mut inside)?;
        for (site, &inside) in (first..).zip(&inside) {
            let mut label = OUTSIDE;
            let label_of =
                |earlier: usize| if earlier < slab { first_slab[earlier] } else { recent[earlier % slab] };
            let neighbours = earlier_neighbours(grid, site).filter(|_| inside != 0.0).map(label_of);
            for other in neighbours.filter(|&other| other != OUTSIDE) {
                if label == OUTSIDE { label = other } else { join(&mut parents, label, other) }
            }
            if inside != 0.0 {
                if label == OUTSIDE {
                    label = parents.len() as u32;
                    parents.push(label);
                    counts.push(0.0);
                }
                counts[label as usize] += 1.0;
                visit(site, label);
            }
            if site < slab { first_slab[site] = label } else { recent[site % slab] = label }
        }
    }
    flatten(&mut parents);
    let (mut regions, mut sizes) = (vec![0; parents.len()], Vec::new());
    for (label, &parent) in parents.iter().enumerate().skip(1) {
        if parent as usize == label {
            regions[label] = sizes.len();
            sizes.push(0.0);
        }
        regions[label] = regions[parent as usize];
        sizes[regions[label]] += counts[label];
    }
    Ok((regions, sizes))
}

/// The neighbours of a site that come before it in C order.
fn earlier_neighbours(grid: &Grid, site: usize) -> impl Iterator<Item = usize> {
    (0..grid.dim()).rev().flat_map(move |axis| {
        let (index, stride) = (grid.index(site, axis), grid.stride(axis));
        let closes_ring = grid.wraps(axis) && index > 0 && index + 1 == grid.shape()[axis];
        [(index > 0).then(|| site - stride), closes_ring.then(|| site - index * stride)].into_iter().flatten()
    })
}
