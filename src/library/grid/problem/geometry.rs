//! The box: its points and its boundary conditions.

use crate::library::base::error::{Error, Result, scale};
use crate::library::base::memory;
use crate::library::base::processes::Processes;

/// The boundary condition of the box. Boundaries lie half a cell past the last points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Boundary {
    /// Opposite faces are joined.
    #[default]
    Periodic,
    /// Homogeneous Neumann: the normal derivative is 0 on the boundary.
    NoFlux,
    /// Homogeneous Dirichlet: the field is 0 on the boundary.
    Absorbing,
}

/// A box of 1, 2 or 3 dimensions, with its axes in C order. Point i of n lies at (i − ⌊n/2⌋)·dx.
#[derive(Debug, Clone)]
pub struct Grid {
    shape: Vec<usize>,
    spacing: f64,
    /// For each axis. One that the box does not have is periodic.
    boundaries: [Boundary; 3],
    /// Whether positions count from a corner of the box, and not from its centre.
    pub(crate) from_corner: bool,
    /// Those that share the box.
    pub(crate) processes: Processes,
}

impl PartialEq for Grid {
    fn eq(&self, other: &Self) -> bool {
        (&self.shape, self.spacing, self.boundaries) == (&other.shape, other.spacing, other.boundaries)
    }
}

impl Grid {
    /// A box of any sizes.
    pub fn new(shape: &[usize], spacing: f64, boundary: Boundary) -> Result<Self> {
        Self::shared(shape, spacing, boundary, &Processes::default())
    }

    /// A box that is cut into slabs, for as many of the `processes` as it has work for.
    pub(crate) fn shared(
        shape: &[usize],
        spacing: f64,
        boundary: Boundary,
        processes: &Processes,
    ) -> Result<Self> {
        if !(1..=3).contains(&shape.len()) || shape.contains(&0) {
            let fix = "give 1, 2 or 3 sizes, each at least 1";
            return Err(Error::invalid("shape", Self::describe(shape), fix));
        }
        memory::reserve(8.0 * shape.iter().map(|&n| n as f64).product::<f64>() / processes.count as f64)?;
        let spacing = scale("spacing", spacing)?;
        let (shape, boundaries) = (shape.to_vec(), [Boundary::Periodic; 3]);
        let grid = Self { shape, spacing, boundaries, from_corner: false, processes: Processes::default() };
        let mut grid = grid.with_boundaries([boundary; 3]);
        grid.processes = processes.first(grid.most_processes());
        Ok(grid)
    }

    /// The same box with a boundary for each axis.
    pub(crate) fn with_boundaries(mut self, boundaries: [Boundary; 3]) -> Self {
        let dim = self.dim();
        self.boundaries[..dim].copy_from_slice(&boundaries[..dim]);
        self
    }

    /// The same box with no flux through the boundaries that absorb.
    pub(crate) fn closed(&self) -> Self {
        let close = |boundary| if boundary == Boundary::Absorbing { Boundary::NoFlux } else { boundary };
        Self { boundaries: self.boundaries.map(close), ..self.clone() }
    }

    /// The same box, all in this process.
    pub(crate) fn whole(&self) -> Self {
        Self { processes: self.processes.alone(), ..self.clone() }
    }

    /// The number of points along each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The distance dx between points.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The boundary, which is the same on all faces.
    pub fn boundary(&self) -> Boundary {
        self.boundaries[0]
    }

    pub(crate) fn boundary_along(&self, axis: usize) -> Boundary {
        self.boundaries[axis]
    }

    pub(crate) fn wraps(&self, axis: usize) -> bool {
        self.boundaries[axis] == Boundary::Periodic
    }

    pub(crate) fn is_periodic(&self) -> bool {
        self.boundaries == [Boundary::Periodic; 3]
    }

    pub(crate) fn absorbs(&self) -> bool {
        self.boundaries.contains(&Boundary::Absorbing)
    }

    /// The position of each point along an axis.
    pub fn coordinates(&self, axis: usize) -> Vec<f64> {
        let n = self.shape.get(axis).copied().unwrap_or(0);
        (0..n).map(|i| (i as f64 - (n / 2) as f64) * self.spacing).collect()
    }

    /// The position that formulas and plots give to an index along an axis, which need not be whole.
    pub(crate) fn position(&self, axis: usize, index: f64) -> f64 {
        let origin = if self.from_corner { -0.5 } else { (self.shape[axis] / 2) as f64 };
        (index - origin) * self.spacing
    }

    /// The distance in C order between neighbours along an axis.
    pub(crate) fn stride(&self, axis: usize) -> usize {
        self.shape[axis + 1..].iter().product()
    }

    /// The index of a site along an axis.
    pub(crate) fn index(&self, site: usize, axis: usize) -> usize {
        site / self.stride(axis) % self.shape[axis]
    }

    /// The shape of a field with so many components. A scalar one has no axis for them.
    pub(crate) fn field_shape(&self, components: usize) -> Vec<usize> {
        (components > 1).then_some(components).into_iter().chain(self.shape.iter().copied()).collect()
    }

    /// A shape as in `256x128`.
    pub(crate) fn describe(shape: &[usize]) -> String {
        shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x")
    }

    pub(crate) fn dim(&self) -> usize {
        self.shape.len()
    }

    pub(crate) fn sites(&self) -> usize {
        self.shape.iter().product()
    }

    /// The most points along an axis.
    pub(crate) fn longest_side(&self) -> usize {
        self.shape.iter().copied().fold(1, usize::max)
    }

    pub(crate) fn cell_volume(&self) -> f64 {
        self.spacing.powi(self.dim() as i32)
    }

    /// Any box as slabs of rows of sites: a value for each of those three levels, with `absent`
    /// for a level that the box does not have. A chain is one row, and a plane has one row a slab.
    pub(crate) fn levels<T>(&self, absent: impl Fn() -> T, of_axis: impl Fn(usize) -> T) -> [T; 3] {
        match self.dim() {
            1 => [absent(), absent(), of_axis(0)],
            2 => [of_axis(0), absent(), of_axis(1)],
            _ => [of_axis(0), of_axis(1), of_axis(2)],
        }
    }

    /// The weights c_i/dx² of the links on each of the [`levels`](Self::levels).
    pub(crate) fn link_weights(&self, diffusivity: [f64; 3]) -> [f64; 3] {
        self.levels(|| 0.0, |axis| diffusivity[axis] / self.spacing.powi(2))
    }

    /// The number of slabs, of rows in a slab and of sites in a row.
    pub(crate) fn extents(&self) -> [usize; 3] {
        self.levels(|| 1, |axis| self.shape[axis])
    }
}
