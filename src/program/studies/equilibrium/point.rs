//! One row of the table, and the starts of its samples.

use crate::library::base::number::Rounded;
use crate::library::gibbs::{Energy, Landscape, Start};
use crate::library::grid::{Problem, Rates};
use crate::program::failure::{Outcome, refuse};

pub(super) struct Point {
    pub side: usize,
    /// The values of the [`PARAMETERS`](super::PARAMETERS).
    pub parameters: [Option<f64>; 4],
    pub problem: Problem,
    pub landscape: Landscape,
    /// The samples take them in turn.
    pub starts: Vec<Start>,
}

impl Point {
    pub fn new(parameters: [Option<f64>; 4], problem: Problem) -> Outcome<Self> {
        let (grid, rates) = (problem.grid(), &problem.rates()[0]);
        let energy = Energy::new(grid, &rates.equation);
        if !energy.is_finite() {
            refuse!(
                "with the noise {} and the spacing {}, F/Γ is out of the range of numbers; choose other units",
                Rounded(rates.equation.noise),
                Rounded(grid.spacing())
            );
        }
        let landscape = Landscape::new(energy);
        let starts = landscape.starts(ordered(rates));
        Ok(Self { side: grid.shape()[0], parameters, problem, landscape, starts })
    }

    pub fn rates(&self) -> &Rates {
        &self.problem.rates()[0]
    }

    /// Whether the samples start in the deepest well and in disorder, and nowhere else.
    pub fn has_plain_starts(&self) -> bool {
        self.starts == [Start::Uniform(ordered(self.rates())), Start::Disordered]
    }

    /// The cost of a step, in site updates. A tiny box has that of a larger one.
    pub fn cost(&self) -> f64 {
        self.problem.grid().sites().max(256) as f64
    }
}

/// The deepest well, or as far from 0 as noise takes a site.
fn ordered(rates: &Rates) -> f64 {
    let reaction = &rates.equation.reaction;
    let potential = reaction.potential::<13>();
    let deepest = reaction.phases().into_iter().rev().min_by(|&a, &b| potential(a).total_cmp(&potential(b)));
    deepest.filter(|m| m.abs() > rates.noise_rms).unwrap_or(rates.noise_rms.copysign(deepest.unwrap_or(0.0)))
}
