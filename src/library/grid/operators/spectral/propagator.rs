//! e^z and the functions φ_j(z) for every mode, where −z is the step h times a [`Symbol`].
//!
//! In model A the exponential is a product of one factor for each axis. So no table is as large as the field,
//! and a new step size or a new D costs next to nothing. In model B, z also has the mobility of the mode, and needs a table.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::dot;
use crate::library::base::polynomial::evaluate;
use crate::library::base::reduce;
use crate::library::base::simd::vectorize;
use crate::library::grid::MIN_TASK;
use crate::library::grid::operators::{Discretization, Laplacian, ModeMobility, Symbol, ZeroModes};
use crate::library::grid::problem::Grid;

/// A mode this much smaller than the slowest one lies far below that one's round-off.
const NEGLIGIBLE: f64 = 1e-20;

/// A value for each mode of each axis. The box is seen as the transform sees it: the first axis
/// runs along a column, and the other two number the columns.
#[derive(Debug, Clone)]
pub(crate) struct ByAxis(pub [Vec<f64>; 3], usize);

impl ByAxis {
    pub fn new(grid: &Grid, absent: f64, of_axis: impl Fn(usize) -> Vec<f64>) -> Self {
        Self(arrange(grid.dim(), || vec![absent], of_axis), grid.dim())
    }

    /// k_i².
    pub fn eigenvalues(grid: &Grid, laplacian: Laplacian) -> Self {
        Self::new(grid, 0.0, |axis| {
            (0..grid.shape()[axis]).map(|k| laplacian.eigenvalue(grid, axis, k)).collect()
        })
    }

    /// A coefficient for each axis of the box, in this order.
    pub fn arranged(&self, by_axis: [f64; 3]) -> [f64; 3] {
        arrange(self.1, || 0.0, |axis| by_axis[axis])
    }

    /// Undoes [`arranged`](Self::arranged).
    pub fn unarranged(&self, [first, middle, last]: [f64; 3]) -> [f64; 3] {
        if self.1 == 2 { [first, last, middle] } else { [first, middle, last] }
    }

    /// The sum of a column's squared modes, and then that sum with each axis's values as weights.
    #[inline(always)]
    pub fn weigh_squares(&self, column: usize, modes: &[f64]) -> [f64; 4] {
        let [along, norm] = reduce::weighted_squares(modes, self.along());
        let [row, site] = self.across(column);
        [norm, along, row * norm, site * norm]
    }

    pub fn least(&self) -> [f64; 3] {
        self.0.each_ref().map(|values| values.iter().copied().fold(f64::INFINITY, f64::min))
    }

    pub fn along(&self) -> &[f64] {
        &self.0[0]
    }

    /// The mobility of a column's modes. For a conserved field it is their k² over the `greatest`.
    pub fn mobility(&self, greatest: Option<f64>, column: usize) -> ModeMobility {
        let Some(greatest) = greatest else { return ModeMobility::ONE };
        let [row, site] = self.across(column);
        ModeMobility { offset: (row + site) / greatest, slope: 1.0 / greatest }
    }

    /// The values that the two other axes have at a column.
    pub fn across(&self, column: usize) -> [f64; 2] {
        let [_, rows, sites] = &self.0;
        [rows[column / sites.len()], sites[column % sites.len()]]
    }
}

/// Puts the axes of a box in the order of [`ByAxis`].
fn arrange<T>(dim: usize, absent: impl Fn() -> T, of_axis: impl Fn(usize) -> T) -> [T; 3] {
    let last = if dim > 1 { of_axis(dim - 1) } else { absent() };
    [of_axis(0), if dim > 2 { of_axis(1) } else { absent() }, last]
}

pub(crate) struct Propagator {
    /// k_i².
    pub eigenvalues: Arc<ByAxis>,
    /// The least of them on each axis.
    least: [f64; 3],
    /// e^(−h c_i k_i²), relative to the slowest mode of the axis.
    factors: ByAxis,
    /// e^z of the slowest mode of all.
    slowest: f64,
    /// h c_i and hs, as last set. Before that they equal nothing.
    exponents: ([f64; 3], f64),
    table: Option<Table>,
}

/// e^z for each of this process's modes of a conserved field.
struct Table {
    greatest_eigenvalue: f64,
    first_column: usize,
    values: Buffer,
}

/// One column of a [`Propagator`].
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    eigenvalues: &'a [f64],
    factors: &'a [f64],
    factor: f64,
    slope: f64,
    offset: f64,
    mobility: ModeMobility,
}

impl Propagator {
    pub(super) fn new(eigenvalues: Arc<ByAxis>) -> Self {
        Self {
            least: eigenvalues.least(),
            // Zeros take no memory until the first step is set.
            factors: ByAxis(eigenvalues.0.each_ref().map(|k2| vec![0.0; k2.len()]), eigenvalues.1),
            eigenvalues,
            slowest: 1.0,
            exponents: ([f64::NAN; 3], f64::NAN),
            table: None,
        }
    }

    /// The copies of the field that one holds.
    pub fn copies(space: &Discretization) -> f64 {
        f64::from(space.system.is_conserved())
    }

    /// For some `columns` of a conserved field.
    pub(super) fn conserving(self, greatest_eigenvalue: f64, columns: Range<usize>) -> Result<Self> {
        let values = Buffer::zeros(columns.len() * self.eigenvalues.along().len())?;
        Ok(Self { table: Some(Table { greatest_eigenvalue, first_column: columns.start, values }), ..self })
    }

    fn fill_table(&mut self) {
        let Some(Table { greatest_eigenvalue, first_column, values }) = &mut self.table else { return };
        let (eigenvalues, len) = (&*self.eigenvalues, self.eigenvalues.along().len());
        let columns = values.par_chunks_mut(len).with_min_len(MIN_TASK.div_ceil(len)).enumerate();
        columns.for_each(|(i, values)| {
            let column =
                Column::new(eigenvalues, self.exponents, Some(*greatest_eigenvalue), *first_column + i);
            values.iter_mut().enumerate().for_each(|(k, value)| *value = column.exponent(k).exp());
        });
    }

    pub fn set(&mut self, h: f64, Symbol([diffusivity @ .., decay]): Symbol) {
        let exponents = (self.eigenvalues.arranged(diffusivity).map(|c| h * c), h * decay);
        if exponents == self.exponents {
            return;
        }
        self.exponents = exponents;
        if self.table.is_some() {
            return self.fill_table();
        }
        let mut slowest = exponents.1;
        for axis in 0..3 {
            let (hc, least) = (exponents.0[axis], self.least[axis]);
            slowest += hc * least;
            let modes = self.factors.0[axis].par_iter_mut().zip(&self.eigenvalues.0[axis]);
            modes.with_min_len(MIN_TASK).for_each(|(factor, k2)| {
                let exact = (-hc * (k2 - least)).exp();
                *factor = if exact < NEGLIGIBLE { 0.0 } else { exact };
            });
        }
        self.slowest = (-slowest).exp();
    }

    /// The columns in which nothing survives the step.
    pub fn zero_modes(&self) -> ZeroModes {
        if self.table.is_some() {
            return ZeroModes::default();
        }
        let zeros = |factors: &[f64]| -> Range<usize> {
            let first = factors.iter().position(|&factor| factor == 0.0).unwrap_or(0);
            first..first + factors[first..].iter().take_while(|&&factor| factor == 0.0).count()
        };
        ZeroModes([zeros(&self.factors.0[1]), zeros(&self.factors.0[2])])
    }

    /// Adds Σ (c_i − c′_i) k_i² u to a column, for the c_i of two symbols.
    pub fn add_difference(&self, [one, other]: [Symbol; 2], column: usize, u: &[f64], sum: &mut [f64]) {
        let [row, site] = self.eigenvalues.across(column);
        let excess = self.eigenvalues.arranged([0, 1, 2].map(|i| one.0[i] - other.0[i]));
        let offset = dot(excess, [0.0, row, site]);
        let terms = u.iter().zip(self.eigenvalues.along()).map(|(u, k2)| (offset + excess[0] * k2) * u);
        vectorize!(sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term));
    }

    pub fn column(&self, column: usize) -> Column<'_> {
        let greatest = self.table.as_ref().map(|table| table.greatest_eigenvalue);
        let modes = Column::new(&self.eigenvalues, self.exponents, greatest, column);
        let (factors, factor) = match &self.table {
            Some(table) => (&table.values[(column - table.first_column) * modes.eigenvalues.len()..], 1.0),
            None => {
                (self.factors.along(), self.slowest * self.factors.across(column).iter().product::<f64>())
            }
        };
        Column { factors, factor, ..modes }
    }
}

impl<'a> Column<'a> {
    /// One that has z, but no exponentials yet.
    fn new(
        eigenvalues: &'a ByAxis,
        ([hc0, hc1, hc2], hs): ([f64; 3], f64),
        greatest_eigenvalue: Option<f64>,
        column: usize,
    ) -> Self {
        let [row, site] = eigenvalues.across(column);
        Self {
            eigenvalues: eigenvalues.along(),
            factors: &[],
            factor: 1.0,
            slope: -hc0,
            offset: -(hc1 * row + hc2 * site + hs),
            mobility: eigenvalues.mobility(greatest_eigenvalue, column),
        }
    }

    /// So many of its modes. The compiler then knows their number, and loops over them check no bounds.
    #[inline(always)]
    pub fn part(self, start: usize, len: usize) -> Self {
        Self {
            eigenvalues: &self.eigenvalues[start..][..len],
            factors: &self.factors[start..][..len],
            ..self
        }
    }

    /// The relative mobility of mode k.
    #[inline(always)]
    pub fn mobility(&self, k: usize) -> f64 {
        self.mobility.at(self.eigenvalues[k])
    }

    /// z of mode k.
    #[inline(always)]
    fn exponent(&self, k: usize) -> f64 {
        self.mobility(k) * (self.slope * self.eigenvalues[k] + self.offset)
    }

    /// e^z of mode k.
    #[inline(always)]
    pub fn exp(&self, k: usize) -> f64 {
        self.factor * self.factors[k]
    }

    /// φ₁, φ₂ and φ₃ of mode k.
    #[inline(always)]
    pub fn phi(&self, k: usize) -> [f64; 3] {
        phi(self.exponent(k), self.exp(k))
    }

    /// The standard deviation of what noise adds to mode k over the step, in units of what it
    /// would add without damping at the greatest mobility: √(Kφ₁(2z)).
    #[inline(always)]
    pub fn noise(&self, k: usize) -> f64 {
        // A mode that grows, but negligibly against the fastest, has no e^z and so a negative φ₁.
        (0.5 * (1.0 + self.exp(k)) * self.phi(k)[0] * self.mobility(k)).abs().sqrt()
    }
}

/// φ₁, φ₂ and φ₃ from z and e^z, where φ₀ = e^z and φ_(j+1) = (φ_j − 1/j!)/z.
///
/// Near 0 that recurrence cancels, and is run backwards from the series of φ₃. Both ways are always
/// computed, which lets loops over modes vectorize.
#[inline(always)]
pub(crate) fn phi(z: f64, exp: f64) -> [f64; 3] {
    const SERIES: [f64; 10] = {
        let (mut terms, mut i) = ([1.0 / 6.0; 10], 1);
        while i < terms.len() {
            terms[i] = terms[i - 1] / (i + 3) as f64;
            i += 1;
        }
        terms
    };
    let near3 = evaluate(&SERIES, z);
    let near2 = 0.5 + z * near3;
    let near1 = 1.0 + z * near2;
    let inverse = 1.0 / z;
    let far1 = (exp - 1.0) * inverse;
    let far2 = (far1 - 1.0) * inverse;
    let far3 = (far2 - 0.5) * inverse;
    let near = z.abs() < 0.25;
    [if near { near1 } else { far1 }, if near { near2 } else { far2 }, if near { near3 } else { far3 }]
}
