//! What is measured on the modes of a field: its gradients, S(k) and C(r).
//!
//! The squares of Hartley modes differ from those of Fourier modes by terms that are odd in some
//! k_i, and a shell sums those to nothing. For the same reason C(r) may be made even along the first
//! axis, and then only half of it is computed.

use super::Shells;
use super::shells::Origin;
use super::tally::Tallies;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::simd::vectorize;
use crate::library::grid::{ByAxis, Grid, Laplacian, OuterPass, Transform, View};

/// What the modes tell.
pub(super) struct Reading {
    /// Σ(∂_i m)² for each axis.
    pub gradients: [f64; 3],
    pub structure: Vec<f64>,
    pub correlation: Vec<f64>,
}

pub(super) struct Spectrum {
    grid: Grid,
    /// For a solver that has none.
    transform: Option<Transform>,
    /// Empty while there is nothing to transform. Between two readings it is free for other work.
    pub work: Buffer,
}

impl Spectrum {
    pub fn new(grid: &Grid) -> Self {
        Self { grid: grid.clone(), transform: None, work: Buffer::default() }
    }

    /// Makes what [`read`](Self::read) will need, and the solver does not have.
    pub fn prepare(&mut self, view: &View, with_shells: bool) -> Result<()> {
        if view.transform.is_none() && self.transform.is_none() {
            self.transform = Some(Transform::new(&self.grid)?);
        }
        if (with_shells || view.modes.is_none()) && self.work.is_empty() {
            self.work = Buffer::zeros(self.grid.own_sites().len())?;
        }
        Ok(())
    }

    /// The sums over the components. Without `shells` in r and in k, S and C are left empty.
    pub fn read(
        &mut self,
        view: &View,
        laplacian: Laplacian,
        shells: Option<[&Shells; 2]>,
        tallies: &mut Tallies,
    ) -> Reading {
        let mut total = self.read_component((view, 0), laplacian, shells, tallies);
        for component in 1..self.grid.components(view.sites).count() {
            let Reading { gradients, structure, correlation } =
                self.read_component((view, component), laplacian, shells, tallies);
            let sums = total.gradients.iter_mut().chain(&mut total.structure).chain(&mut total.correlation);
            sums.zip(gradients.into_iter().chain(structure).chain(correlation))
                .for_each(|(sum, term)| *sum += term);
        }
        if shells.is_none() {
            // Only an initial field comes without its modes.
            self.work = Buffer::default();
        }
        Reading { gradients: view.gradients.unwrap_or(total.gradients), ..total }
    }

    /// The gradients are left at 0 if the view has them.
    fn read_component(
        &mut self,
        (view, component): (&View, usize),
        laplacian: Laplacian,
        shells: Option<[&Shells; 2]>,
        tallies: &mut Tallies,
    ) -> Reading {
        let grid = &self.grid;
        let transform = view.transform.or(self.transform.as_ref()).expect("prepared");
        if view.modes.is_none() {
            self.work.copy_from_slice(grid.components(view.sites).get(component));
            transform.begin(&mut self.work);
        }
        let eigenvalues = view.gradients.is_none().then(|| ByAxis::eigenvalues(grid, laplacian));
        let in_modes = shells.map(|[_, in_modes]| (in_modes, in_modes.columns()));
        let columns = transform.own_columns();
        let width = transform.block_width();
        tallies.provide(columns.len().div_ceil(width));
        let pass = OuterPass {
            read: view.modes.is_none(),
            write: shells.is_some(),
            even: grid.dim() > 1,
            zero_modes: view.zero_modes.clone(),
        };
        let [_, gradients @ ..] = transform.visit_modes(&mut self.work, [], &pass, |column, line, []| {
            if let Some(modes) = &view.modes {
                modes(component, column, line);
            }
            let sums = eigenvalues
                .as_ref()
                .map_or([0.0; 4], |eigenvalues| vectorize!(eigenvalues.weigh_squares(column, line)));
            if let Some((shells, distances)) = &in_modes {
                make_power(line);
                shells.add_column(
                    &mut tallies.of((column - columns.start) / width),
                    distances.across(column),
                    line,
                );
            }
            sums
        });
        let gradients = eigenvalues.map(|eigenvalues| eigenvalues.unarranged(gradients)).unwrap_or_default();
        let Some([in_space, in_modes]) = shells else {
            return Reading { gradients, structure: Vec::new(), correlation: Vec::new() };
        };
        let mut structure = in_modes.average(tallies);
        structure.iter_mut().for_each(|s| *s *= grid.cell_volume());

        let end = (pass.slabs(grid.shape()[0]) * grid.slab()).min(grid.own_sites().end);
        let half = &mut self.work[..end.saturating_sub(grid.own_sites().start)];
        transform.finish(half, &view.zero_modes, &|i, values| {
            in_space.note(tallies, i, values, Origin::EvenCorner)
        });
        let mut correlation = in_space.means(tallies, half, Origin::EvenCorner);
        let root = (grid.sites() as f64).sqrt();
        correlation.iter_mut().for_each(|c| *c /= root);
        Reading { gradients, structure, correlation }
    }
}

/// Replaces the modes k and −k of a column by the mean of their squares.
fn make_power(modes: &mut [f64]) {
    let pairs = (modes.len() - 1) / 2;
    let (first, rest) = modes.split_at_mut(1);
    let (ahead, rest) = rest.split_at_mut(pairs);
    let (middle, behind) = rest.split_at_mut(rest.len() - pairs);
    first.iter_mut().chain(middle).for_each(|mode| *mode *= *mode);
    vectorize!({
        for (a, b) in ahead.iter_mut().zip(behind.iter_mut().rev()) {
            let power = 0.5 * (*a * *a) + 0.5 * (*b * *b);
            (*a, *b) = (power, power);
        }
    });
}
