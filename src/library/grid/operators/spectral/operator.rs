//! F on the modes of the box, where diffusion is diagonal. The local term is taken on the sites.

use std::sync::Arc;

use super::propagator::{ByAxis, Propagator};
use crate::library::base::checkpoint::CheckpointStream;
use crate::library::base::components::{ComponentsMut, signed_length};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::number::dot;
use crate::library::base::reduce::{self, NO_RANGE};
use crate::library::base::simd::vectorize;
use crate::library::grid::operators::{
    Contents, Discretization, Line, Modes, Operator, OuterPass, Pass, Rhs, SiteArrays, TermArrays, Totals,
    Transform, View, Visit, ZeroModes,
};
use crate::library::grid::problem::{Equation, Reaction, cut, with_terms};

pub(crate) struct SpectralOperator {
    transform: Transform,
    eigenvalues: Arc<ByAxis>,
    /// The least eigenvalue along each axis.
    least: [f64; 3],
    equation: Equation,
    components: usize,
    work: Buffer,
    contents: Contents,
    /// The modes that the half transformed field leaves out.
    zero_modes: ZeroModes,
    /// g′(m) on the sites, or m itself for a vector field, in the order in which the transform visits them.
    jacobian: Buffer,
    /// The terms that vary from site to site, and their copies in that order.
    arrays: Option<SiteArrays>,
    terms: TermArrays,
    /// For a conserved field: the k² of the greatest mobility, and the mean of each component if the vectors
    /// leave those out.
    greatest_eigenvalue: Option<f64>,
    means: Vec<f64>,
}

impl SpectralOperator {
    /// The copies of the field that it holds, with a Jacobian.
    pub const COPIES: f64 = 2.0;

    pub fn new(space: &Discretization) -> Result<Self> {
        let eigenvalues = Arc::new(ByAxis::eigenvalues(space.grid(), space.laplacian));
        let mut operator = Self {
            transform: Transform::for_components(space.grid(), space.system.components)?,
            least: eigenvalues.least(),
            eigenvalues,
            equation: space.first.equation,
            components: space.system.components,
            work: Buffer::zeros(space.system.own_len())?,
            contents: Contents::Given,
            zero_modes: ZeroModes::default(),
            jacobian: Buffer::default(),
            arrays: space.arrays.clone(),
            terms: TermArrays::default(),
            greatest_eigenvalue: space
                .system
                .is_conserved()
                .then(|| space.laplacian.greatest_eigenvalue(space.grid())),
            means: Vec::new(),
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
        let jacobian = Buffer::staggered(self.components * self.transform.companion_len(), 11)?;
        let means = vec![0.0; self.greatest_eigenvalue.map_or(0, |_| self.components)];
        Ok(Self { jacobian, means, ..self })
    }

    /// The local term, and what is added to each component before it is evaluated. A uniform term of a scalar
    /// field is expanded about the mean instead.
    fn local_term(&self) -> (Reaction, &[f64]) {
        match self.means[..] {
            [mean] if self.terms.is_empty() => (self.equation.reaction.about(mean), &[]),
            _ => (self.equation.reaction, &self.means),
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

    /// As [`Transform::visit_modes`], on each component of the work array. `visit` gets that and the column.
    pub fn visit_modes<const K: usize>(
        &mut self,
        store: &mut [f64],
        pass: &OuterPass,
        visit: impl Fn([usize; 2], &mut [f64], &mut [f64]) -> [f64; K] + Sync,
    ) -> [f64; K] {
        self.contents = Contents::Nothing;
        visit_components(&self.transform, &mut self.work, [store], pass, |place, modes, [stored]| {
            visit(place, modes, stored)
        })
    }

    /// Writes or reads the first of so many arrays that each column has in a `store`.
    pub fn transfer_first(&self, stream: &mut CheckpointStream, store: &mut [f64], arrays: usize) {
        for (_, store) in ComponentsMut::new(store, self.components).each() {
            self.transform
                .transfer_modes(stream, store.chunks_mut(self.transform.column_len()).step_by(arrays));
        }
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
        let [work, none] = [&mut *self.work, &mut []].map(|array| ComponentsMut::new(array, self.components));
        self.transform.visit_sites(work, none, |place, mut sites, _| {
            match sites.count() {
                1 if self.terms.is_empty() => uniform(sites.get_mut(0)),
                1 => self.terms.add_to(place, sites.get_mut(0), &uniform),
                _ => _ = self.terms.with_vector_term(reaction, place, |term| term.replace(shift, sites)),
            }
            NO_RANGE
        });
        Ok(())
    }
}

/// Does [`Transform::visit_modes`] on each component of a half transformed field and of some `stores`.
fn visit_components<const M: usize, const K: usize>(
    transform: &Transform,
    half: &mut [f64],
    stores: [&mut [f64]; M],
    pass: &OuterPass,
    visit: impl Fn([usize; 2], &mut [f64], [&mut [f64]; M]) -> [f64; K] + Sync,
) -> [f64; K] {
    let components = half.chunks_mut(transform.grid().own_sites().len());
    let shares = stores.each_ref().map(|store| store.len() / components.len());
    let (mut stores, mut totals) = (cut(stores, shares), [0.0; K]);
    for (component, half) in components.enumerate() {
        let sums = transform.visit_modes(half, stores(), pass, |column, modes, stored| {
            visit([component, column], modes, stored)
        });
        totals.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }
    totals
}

/// Replaces the sites of a scalar field by their local term, and returns their range. The slopes of that are
/// kept if there is room for them.
fn replace_scalars(
    reaction: &Reaction,
    terms: (&TermArrays, usize),
    sites: &mut [f64],
    slopes: &mut [f64],
) -> [f64; 2] {
    let (terms, place) = terms;
    let uniform = |sites: &mut [f64]| {
        vectorize!(with_terms!(reaction, N => {
            let g = reaction.unrolled::<N>();
            sites.iter_mut().for_each(|m| *m = g(*m));
        }));
    };
    let range = vectorize!(with_terms!(reaction, N => {
        let slope = reaction.derivative().unrolled_slope::<N>();
        slopes.iter_mut().zip(&*sites).for_each(|(kept, &m)| *kept = slope(m));
        reduce::extremes(sites)
    }));
    if terms.is_empty() {
        uniform(sites);
    } else {
        terms.local_terms(place).add_slopes(sites, slopes);
        terms.add_to(place, sites, &uniform);
    }
    range
}

impl Operator for SpectralOperator {
    fn len(&self) -> usize {
        self.components * self.transform.own_modes()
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
        visit_components(
            &self.transform,
            &mut self.work,
            arrays,
            &pass,
            |[component, column], modes, arrays| {
                let [row, site] = self.eigenvalues.across(column);
                let start = component * self.transform.own_modes() + (column - first) * along.len();
                let offset = rows * row + sites * site;
                let mobility = self.eigenvalues.mobility(self.greatest_eigenvalue, column);
                if pass.read && self.greatest_eigenvalue.is_some() {
                    vectorize!(modes.iter_mut().zip(along).for_each(|(mode, &k2)| *mode *= mobility.at(k2)));
                }
                let line = Line {
                    start,
                    offset,
                    slope,
                    along,
                    mobility,
                    changes: None,
                    diagonal: None,
                    weights: None,
                };
                visit(line, modes, arrays)
            },
        )
    }

    fn apply_rhs(&mut self, keep: bool) -> [f64; 2] {
        let (reaction, added) = self.local_term();
        let (added, left_out) = (added.to_vec(), self.means.first().filter(|_| added.is_empty()).copied());
        let jacobian = if keep { &mut *self.jacobian } else { &mut [] };
        let [work, jacobian] =
            [&mut *self.work, jacobian].map(|array| ComponentsMut::new(array, self.components));
        let range = self.transform.visit_sites(work, jacobian, |place, mut sites, mut jacobian| {
            for (component, mean) in added.iter().enumerate() {
                sites.get_mut(component).iter_mut().for_each(|m| *m += mean);
            }
            let mut jacobian = jacobian.part(0..if keep { sites.sites() } else { 0 });
            if sites.count() == 1 {
                return replace_scalars(
                    &reaction,
                    (&self.terms, place),
                    sites.get_mut(0),
                    jacobian.get_mut(0),
                );
            }
            if keep {
                jacobian.copy_from(sites.view());
            }
            self.terms.with_vector_term(&reaction, place, |term| term.replace(0.0, sites))
        });
        range.map(|end| end + left_out.unwrap_or(0.0))
    }

    fn apply_jacobian(&mut self) {
        let arrays = [&mut *self.work, &mut *self.jacobian];
        let [work, jacobian] = arrays.map(|array| ComponentsMut::new(array, self.components));
        self.transform.visit_sites(work, jacobian, |place, mut sites, kept| {
            if sites.count() == 1 {
                let pairs = sites.get_mut(0).iter_mut().zip(kept.view().get(0));
                vectorize!(pairs.for_each(|(m, slope)| *m *= slope));
            } else {
                let kept = kept.view().part(0..sites.sites());
                self.terms.with_vector_term(&self.equation.reaction, place, |term| {
                    term.apply_jacobian(kept, sites)
                });
            }
            [0.0; 2]
        });
    }

    fn added_size(&self) -> f64 {
        match self.local_term().1 {
            [] => 0.0,
            means => signed_length(means).abs(),
        }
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
        let transform = &self.transform;
        let sites = self.work.chunks_mut(transform.grid().own_sites().len());
        for (sites, (component, modes)) in sites.zip(ComponentsMut::new(vector, self.components).each()) {
            if let Some(mean) = self.means.get_mut(component) {
                *mean = transform.grid().mean(sites);
                sites.iter_mut().for_each(|m| *m -= *mean);
            }
            transform.store_modes(sites, modes);
            let has_uniform_mode = !self.means.is_empty() && transform.own_columns().start == 0;
            if let Some(uniform) = modes.first_mut().filter(|_| has_uniform_mode) {
                *uniform = 0.0;
            }
        }
    }

    fn view<'a>(&'a mut self, visit: Visit, field: impl Fn(usize, &mut [f64]) + Sync + 'a) -> View<'a> {
        let (transform, means) = (&self.transform, &self.means);
        let modes = move |component: usize, column: usize, line: &mut [f64]| {
            field(
                component * transform.own_modes() + (column - transform.own_columns().start) * line.len(),
                line,
            );
            if let Some(mean) = means.get(component).filter(|_| column == 0) {
                line[0] = mean * (transform.grid().sites() as f64).sqrt();
            }
        };
        if self.contents == Contents::Nothing {
            visit_components(
                transform,
                &mut self.work,
                [],
                &OuterPass::WRITE,
                |[component, column], line, []| {
                    modes(component, column, line);
                    []
                },
            );
        }
        let is_due = matches!(self.contents, Contents::Nothing | Contents::HalfTransformed);
        let visited = is_due && self.components == 1;
        if is_due {
            for half in self.work.chunks_mut(transform.grid().own_sites().len()) {
                transform.finish(half, &self.zero_modes, if visited { visit } else { &|_, _| {} });
            }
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
        self.transfer_first(stream, vector, 1);
    }

    fn transfer_means(&mut self, stream: &mut CheckpointStream) {
        stream.numbers(&mut self.means);
    }
}
