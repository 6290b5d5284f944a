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
use crate::library::grid::problem::{Equation, Reaction, with_terms};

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
    /// For a conserved field: the k² of the greatest mobility, and the mean if the vectors leave it out.
    greatest_eigenvalue: Option<f64>,
    mean: Option<f64>,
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
            greatest_eigenvalue: space
                .system
                .is_conserved()
                .then(|| space.laplacian.greatest_eigenvalue(space.grid())),
            mean: None,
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

    /// Makes it ready to serve as an [`Operator`].
    pub fn with_jacobian(self) -> Result<Self> {
        let slopes = Buffer::staggered(self.transform.companion_len(), 11)?;
        Ok(Self { slopes, mean: self.greatest_eigenvalue.map(|_| 0.0), ..self })
    }

    /// The local term, and what is added to the sites before it is evaluated. A uniform one is expanded about the
    /// mean instead.
    fn local_term(&self) -> (Reaction, f64) {
        match self.mean {
            Some(mean) if self.terms.is_empty() => (self.equation.reaction.about(mean), 0.0),
            mean => (self.equation.reaction, mean.unwrap_or(0.0)),
        }
    }

    pub fn propagator(&self) -> Result<Propagator> {
        let propagator = Propagator::new(self.eigenvalues.clone());
        match self.greatest_eigenvalue {
            Some(greatest) => propagator.conserving(greatest, self.transform.own_columns()),
            None => Ok(propagator),
        }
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

    /// Replaces the half transformed field u by the local term of F(u), plus `shift`·u. That still lacks the mobility.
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
            let mobility = self.eigenvalues.mobility(self.greatest_eigenvalue, column);
            if pass.read && self.greatest_eigenvalue.is_some() {
                vectorize!(modes.iter_mut().zip(along).for_each(|(mode, &k2)| *mode *= mobility.at(k2)));
            }
            let line =
                Line { start, offset, slope, along, mobility, changes: None, diagonal: None, weights: None };
            visit(line, modes, arrays)
        })
    }

    fn apply_rhs(&mut self, keep: bool) -> [f64; 2] {
        let (reaction, added) = self.local_term();
        let derivative = reaction.derivative();
        let uniform = |sites: &mut [f64]| {
            vectorize!(with_terms!(reaction, N => {
                let g = reaction.unrolled::<N>();
                sites.iter_mut().for_each(|m| *m = g(*m));
            }));
        };
        let range = self.transform.visit_sites(&mut self.work, &mut self.slopes, |place, sites, slopes| {
            if added != 0.0 {
                sites.iter_mut().for_each(|m| *m += added);
            }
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
        });
        range.map(|end| end + (self.mean.unwrap_or(0.0) - added))
    }

    fn apply_jacobian(&mut self) {
        self.transform.visit_sites(&mut self.work, &mut self.slopes, |_, sites, slopes| {
            vectorize!(sites.iter_mut().zip(slopes).for_each(|(m, slope)| *m *= *slope));
            [0.0; 2]
        });
    }

    fn added_size(&self) -> f64 {
        self.local_term().1.abs()
    }

    fn has_modes(&self) -> bool {
        true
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
        if std::mem::replace(&mut self.contents, Contents::Nothing) != Contents::Given {
            return;
        }
        if let Some(mean) = &mut self.mean {
            *mean = self.transform.grid().mean(&self.work);
            self.work.iter_mut().for_each(|m| *m -= *mean);
        }
        self.transform.store_modes(&mut self.work, vector);
        if let Some(uniform) =
            vector.first_mut().filter(|_| self.mean.is_some() && self.transform.own_columns().start == 0)
        {
            *uniform = 0.0;
        }
    }

    fn view<'a>(&'a mut self, visit: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a> {
        let first = self.transform.own_columns().start;
        let uniform = self.mean.map(|mean| mean * (self.transform.grid().sites() as f64).sqrt());
        let modes = move |column: usize, line: &mut [f64]| {
            field((column - first) * line.len(), line);
            if let Some(uniform) = uniform.filter(|_| column == 0) {
                line[0] = uniform;
            }
        };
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

    fn transfer_means(&mut self, stream: &mut CheckpointStream) {
        self.mean.iter_mut().for_each(|mean| stream.number(mean));
    }
}
