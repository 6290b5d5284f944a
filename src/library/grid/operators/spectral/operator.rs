//! F on the modes of the box, where diffusion is diagonal. The local term is taken on the sites.

use std::sync::Arc;

use super::propagator::{ByAxis, Propagator};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::dot;
use crate::library::base::reduce::{self, NO_RANGE};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Contents, Discretization, Line, Modes, Operator, OuterPass, Pass, Rhs, SiteArrays, TermArrays, Totals,
    Transform, View, Visit, ZeroModes,
};
use crate::library::grid::problem::{Equation, with_terms};

pub(crate) struct SpectralOperator {
    transform: Transform,
    eigenvalues: Arc<ByAxis>,
    /// The least eigenvalue along each axis.
    least: [f64; 3],
    equation: Equation,
    work: Buffer,
    contents: Contents,
    /// The modes that the half transformed field leaves out.
    zero_modes: ZeroModes,
    /// g′(m) on the sites, in the order in which the transform visits them.
    slopes: Buffer,
    /// The terms that vary from site to site, and their copies in that order.
    arrays: Option<SiteArrays>,
    terms: TermArrays,
}

impl SpectralOperator {
    /// The copies of the field that it holds, with a Jacobian.
    pub const COPIES: f64 = 2.0;

    pub fn new(space: &Discretization) -> Result<Self> {
        let eigenvalues = Arc::new(ByAxis::eigenvalues(space.grid(), space.laplacian));
        let mut operator = Self {
            transform: Transform::new(space.grid())?,
            least: eigenvalues.least(),
            eigenvalues,
            equation: space.first.equation,
            work: Buffer::zeros(space.grid().own_sites().len())?,
            contents: Contents::Given,
            zero_modes: ZeroModes::default(),
            slopes: Buffer::default(),
            arrays: space.arrays.clone(),
            terms: TermArrays::default(),
        };
        operator.arrange_terms().map(|()| operator)
    }

    fn arrange_terms(&mut self) -> Result<()> {
        let Self { arrays: Some(arrays), terms, transform, .. } = self else { return Ok(()) };
        terms.refresh(arrays, transform.companion_len(), |sites, copy| transform.arrange(sites, copy))
    }

    /// Brings the terms to the time of an F.
    fn update_terms(&mut self, rhs: &Rhs) -> Result<()> {
        match (&mut self.arrays, rhs.moment()) {
            (Some(arrays), Some(moment)) if arrays.varies_in_time() && !arrays.is_at(moment) => {
                arrays.update(moment)?;
                self.arrange_terms()
            }
            _ => Ok(()),
        }
    }

    pub fn with_jacobian(self) -> Result<Self> {
        Ok(Self { slopes: Buffer::staggered(self.transform.companion_len(), 11)?, ..self })
    }

    pub fn propagator(&self) -> Propagator {
        Propagator::new(self.eigenvalues.clone())
    }

    pub fn transform(&self) -> &Transform {
        &self.transform
    }

    /// As [`Transform::visit_modes`], on the work array.
    pub fn visit_modes<const K: usize>(
        &mut self,
        store: &mut [f64],
        pass: &OuterPass,
        visit: impl Fn(usize, &mut [f64], &mut [f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.contents = Contents::Nothing;
        self.transform.visit_modes(&mut self.work, [store], pass, |column, modes, [stored]| {
            visit(column, modes, stored)
        })
    }

    /// Notes that the last pass has written the present field.
    pub fn keep_field(&mut self, zero_modes: ZeroModes) {
        (self.contents, self.zero_modes) = (Contents::HalfTransformed, zero_modes);
    }

    /// Replaces the half transformed field u by the local term of F(u), plus `shift`·u.
    pub fn apply_local(&mut self, rhs: &Rhs, shift: f64) -> Result<()> {
        self.update_terms(rhs)?;
        let reaction = &rhs.equation.reaction;
        let uniform = |sites: &mut [f64]| {
            vectorize!(with_terms!(reaction, N => {
                let g = reaction.unrolled::<N>();
                sites.iter_mut().for_each(|m| *m = g(*m) + shift * *m);
            }));
        };
        self.transform.visit_sites(&mut self.work, &mut [], |place, sites, _| {
            if self.terms.is_empty() {
                uniform(sites)
            } else {
                self.terms.add_to(place, sites, &uniform)
            }
            NO_RANGE
        });
        Ok(())
    }
}

impl Operator for SpectralOperator {
    fn len(&self) -> usize {
        self.transform.own_modes()
    }

    fn set(&mut self, rhs: &Rhs, _: f64) -> Result<()> {
        self.equation = rhs.equation;
        self.update_terms(rhs)
    }

    fn pass<const M: usize>(
        &mut self,
        pass: Pass,
        arrays: [&mut [f64]; M],
        visit: impl Fn(Line, &mut [f64], [&mut [f64]; M]) -> Totals + Sync,
    ) -> Totals {
        let pass = match pass {
            Pass::Load => OuterPass::WRITE,
            Pass::Collect => OuterPass::READ,
            Pass::Arrays => OuterPass::default(),
        };
        let (first, along) = (self.transform.own_columns().start, self.eigenvalues.along());
        let [slope, rows, sites] = self.eigenvalues.arranged(self.equation.diffusivity);
        self.transform.visit_modes(&mut self.work, arrays, &pass, |column, modes, arrays| {
            let [row, site] = self.eigenvalues.across(column);
            let (start, offset) = ((column - first) * along.len(), rows * row + sites * site);
            visit(Line { start, offset, slope, along, diagonal: None, weights: None }, modes, arrays)
        })
    }

    fn apply_rhs(&mut self, keep: bool) -> [f64; 2] {
        let reaction = self.equation.reaction;
        let derivative = reaction.derivative();
        let uniform = |sites: &mut [f64]| {
            vectorize!(with_terms!(reaction, N => {
                let g = reaction.unrolled::<N>();
                sites.iter_mut().for_each(|m| *m = g(*m));
            }));
        };
        self.transform.visit_sites(&mut self.work, &mut self.slopes, |place, sites, slopes| {
            let slopes = &mut slopes[..if keep { sites.len() } else { 0 }];
            let range = vectorize!(with_terms!(reaction, N => {
                let slope = derivative.unrolled_slope::<N>();
                slopes.iter_mut().zip(&*sites).for_each(|(kept, &m)| *kept = slope(m));
                reduce::extremes(sites)
            }));
            if self.terms.is_empty() {
                uniform(sites);
            } else {
                self.terms.local_terms(place).add_slopes(sites, slopes);
                self.terms.add_to(place, sites, &uniform);
            }
            range
        })
    }

    fn apply_jacobian(&mut self) {
        self.transform.visit_sites(&mut self.work, &mut self.slopes, |_, sites, slopes| {
            vectorize!(sites.iter_mut().zip(slopes).for_each(|(m, slope)| *m *= *slope));
            [0.0; 2]
        });
    }

    fn rate_bounds(&self) -> [f64; 2] {
        [dot(self.eigenvalues.arranged(self.equation.diffusivity), self.least), 0.0]
    }

    fn contents(&self) -> Contents {
        self.contents
    }

    fn set_contents(&mut self, contents: Contents) -> &mut [f64] {
        (self.contents, self.zero_modes) = (contents, ZeroModes::default());
        &mut self.work
    }

    fn begin_step(&mut self, vector: &mut [f64]) {
        if std::mem::replace(&mut self.contents, Contents::Nothing) == Contents::Given {
            self.transform.store_modes(&mut self.work, vector);
        }
    }

    fn view<'a>(&'a mut self, visit: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a> {
        let first = self.transform.own_columns().start;
        let modes = move |column: usize, line: &mut [f64]| field((column - first) * line.len(), line);
        if self.contents == Contents::Nothing {
            self.transform.visit_modes(&mut self.work, [], &OuterPass::WRITE, |column, line, []| {
                modes(column, line);
                []
            });
        }
        let visited = matches!(self.contents, Contents::Nothing | Contents::HalfTransformed);
        if visited {
            self.transform.finish(&mut self.work, &self.zero_modes, visit);
            self.contents = Contents::Sites;
        }
        View {
            visited,
            transform: Some(&self.transform),
            modes: (self.contents != Contents::Given).then(|| Box::new(modes) as Modes),
            zero_modes: self.zero_modes.clone(),
            ..View::from(&*self.work)
        }
    }

    fn transfer(&self, stream: &mut CheckpointStream, vector: &mut [f64]) {
        self.transform.transfer_modes(stream, [vector].into_iter());
    }
}
