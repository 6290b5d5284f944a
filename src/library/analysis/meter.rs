//! All the measurements of one field.

use std::f64::consts::PI;
use std::fmt;
use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::measurement::Measurement;
use super::moments::Moments;
use super::shells::Origin;
use super::spectrum::Spectrum;
use super::sums::Sums;
use super::tally::Tallies;
use super::walls::DomainWalls;
use super::{Shells, Windings, domain_lengths, gradient};
use crate::library::base::components::Components;
use crate::library::base::error::{Error, Result};
use crate::library::base::memory::Buffer;
use crate::library::grid::{
    Census, Equation, Grid, Laplacian, MIN_TASK, Reaction, Simulation, SiteArrays, SolverPlan, Stepping,
    System, Transform, View, Visit,
};

/// The least part of the largest |m| that is taken to have a sign. It lies above round-off, and
/// above the ripples that the spectral Laplacian leaves around a resolved bump.
const RESOLUTION: f64 = 1e-8;

/// Values below this part of the largest may be numerical error.
pub(crate) fn resolution(stepping: Stepping) -> f64 {
    match stepping {
        Stepping::Controlled { tolerance } => tolerance.clamp(RESOLUTION, 1e-4),
        _ => RESOLUTION,
    }
}

/// What a measurement needs to know of a run, apart from its field.
struct MeasurementContext {
    time: f64,
    /// The equation from now on: its uniform part, and the arrays of the rest.
    equation: Equation,
    arrays: Option<SiteArrays>,
    /// The factor of the mobility that both have, and so their energy.
    scale: f64,
    laplacian: Laplacian,
    /// Values below this part of the largest have no sign.
    resolution: f64,
}

impl MeasurementContext {
    fn of(run: &Simulation) -> Result<Self> {
        let (plan, time) = (run.plan(), run.time());
        Ok(Self {
            time,
            equation: plan.space.equation_at(time)?,
            scale: plan.space.scale,
            arrays: plan.space.arrays_at(time)?,
            laplacian: plan.space.laplacian,
            resolution: resolution(plan.stepping),
        })
    }

    /// 1 within the domain and 0 outside, on this process's sites.
    fn inside(&self, grid: &Grid) -> Option<&[f64]> {
        let own = grid.own_sites();
        Some(&self.arrays.as_ref()?.inside(own.start)?[..own.len()])
    }

    /// The same from the start of a granule on.
    fn inside_granule(&self, grid: &Grid, granule: usize) -> Option<&[f64]> {
        Some(&self.inside(grid)?[granule * grid.granule()..])
    }

    /// Whether the arrays give the gradient energy.
    fn has_links(&self) -> bool {
        self.arrays.as_ref().is_some_and(SiteArrays::has_links)
    }
}

/// Measures the fields of one box. With shells or for a vector field, it holds one array over the sites.
pub struct Meter {
    grid: Grid,
    walls: DomainWalls,
    spectrum: Spectrum,
    tallies: Tallies,
    shells: Option<Arc<Shells>>,
    mode_shells: Option<Arc<Shells>>,
}

impl Meter {
    /// A meter that leaves the averages over shells empty.
    pub fn new(grid: &Grid) -> Result<Self> {
        Ok(Self {
            grid: grid.clone(),
            walls: DomainWalls::new(grid),
            spectrum: Spectrum::new(grid),
            tallies: Tallies::default(),
            shells: None,
            mode_shells: None,
        })
    }

    /// Another meter with the same shells.
    pub(crate) fn with_same_shells(&self) -> Result<Self> {
        Ok(Self {
            shells: self.shells.clone(),
            mode_shells: self.mode_shells.clone(),
            ..Self::new(&self.grid)?
        })
    }

    /// The arrays over the sites that a meter takes. `borrows` says whether the solver has a transform to share.
    pub(crate) fn copies(grid: &Grid, borrows: bool, with_shells: bool) -> f64 {
        // A chain has half as many shells as sites, in several tables.
        let shells = if grid.dim() == 1 { 12.0 } else { 0.3 };
        let transform = if borrows { 0.0 } else { Transform::copies(grid) };
        1.125 + if with_shells { shells + transform } else { 0.0 }
    }

    /// Also averages over shells, one spacing thick in r and 2π/L thick in k for the longest side L.
    pub fn with_shells(mut self) -> Self {
        let grid = &self.grid;
        let longest = grid.longest_side() as f64;
        let thickness = 2.0 * PI / (longest * grid.spacing());
        self.shells = Some(Shells::new(grid, grid.spacing(), |_| 1.0).into());
        self.mode_shells = grid
            .is_periodic()
            .then(|| Shells::new(grid, thickness, |axis| longest / grid.shape()[axis] as f64).into());
        self
    }

    /// The same with the shells that have a meaning in a system: on a part of the box, S(k) and C(r) have none.
    pub(crate) fn with_shells_of(self, system: &System) -> Self {
        let meter = self.with_shells();
        Self { mode_shells: meter.mode_shells.filter(|_| system.has_spectrum()), ..meter }
    }

    /// The shells of the profile and of the correlation.
    pub fn shells(&self) -> Option<&Shells> {
        self.shells.as_deref()
    }

    /// The shells of the structure factor.
    pub fn mode_shells(&self) -> Option<&Shells> {
        self.mode_shells.as_deref()
    }

    /// Measures a run on the meter's box, as it stands.
    pub fn measure(&mut self, run: &mut Simulation) -> Result<Measurement> {
        self.measure_with(run, |_| ()).map(|(seen, ())| seen)
    }

    /// Also does other work on this process's sites, such as saving them, if they are finite. Where
    /// it can, it does so while the other threads measure.
    pub(crate) fn measure_with<R: Send>(
        &mut self,
        run: &mut Simulation,
        work: impl FnOnce(&[f64]) -> R + Send,
    ) -> Result<(Measurement, R)> {
        if *run.grid() != self.grid {
            let fix = "this meter was made for another box";
            return Err(Error::invalid("run of shape", Grid::describe(run.grid().shape()), fix));
        }
        let context = MeasurementContext::of(run)?;
        let is_vector = run.plan().system().is_vector();
        let (mut seen, potential) = match is_vector {
            true => self.read_vectors(run, &context)?,
            false => self.read_scalars(run, &context),
        };
        let cut_links = if context.has_links() {
            0.0
        } else {
            gradient::of_cut_links(&self.grid, &context.equation, run)
        };
        check_finite(&[seen.mean_square, potential], &context)?;
        let sphere = run.plan().system().held.clone();
        let of_arrays = |arrays: &SiteArrays| {
            arrays.energy(context.equation.diffusivity, &sphere, self.grid.components(run.values()))
        };
        let varying = context.arrays.as_ref().map_or(Some(0.0), of_arrays);

        let view = run.view();
        let on_sites = view.gradients.is_none() && context.laplacian == Laplacian::Differences;
        let on_modes = self.mode_shells.is_some() || (view.gradients.is_none() && !on_sites);
        if on_modes {
            self.spectrum.prepare(&view, self.mode_shells.is_some())?;
        }
        // Processes talk on one thread.
        let at_once = on_modes && self.grid.processes.count == 1 && self.grid.sites() > MIN_TASK;
        let mut rest = || {
            let from_modes = on_modes.then(|| self.read_modes(&view, &context, &mut seen));
            match from_modes.or(view.gradients).filter(|_| !on_sites) {
                Some(gradients) => gradient::weigh(&context.equation, gradients),
                None if context.has_links() => 0.0,
                None => {
                    let of_component = |field: &[f64]| gradient::energy(&self.grid, &context.equation, field);
                    self.grid.components(view.sites).iter().map(of_component).sum()
                }
            }
        };
        let (result, gradient) =
            if at_once { rayon::join(|| work(view.sites), rest) } else { (work(view.sites), rest()) };
        let free_energy = varying.map(|varying| {
            (gradient + cut_links + potential + varying) / self.census(&context).sites / context.scale
        });
        check_finite(free_energy.as_slice(), &context)?;
        seen.free_energy = free_energy.unwrap_or(f64::NAN);
        check_finite(&seen.structure, &context)?;
        if let Some((shells, modes)) = self.shells().zip(self.mode_shells()).filter(|_| is_vector) {
            let (correlation, structure) =
                ((&*shells.radii, &*seen.correlation), (&*modes.radii, &*seen.structure));
            [seen.length, _, _] =
                domain_lengths(seen.magnetization, correlation, structure, context.resolution);
        }
        Ok((seen, result))
    }

    fn census(&self, context: &MeasurementContext) -> Census {
        let of_domain = context.arrays.as_ref().and_then(|arrays| arrays.census);
        of_domain.unwrap_or_else(|| Census { sites: self.grid.sites() as f64, bonds: self.walls.bonds() })
    }

    /// Takes the sums of some values, and notes their profile. `show` has to pass each granule to its argument.
    fn sum_sites(
        &mut self,
        reaction: &Reaction,
        context: &MeasurementContext,
        show: impl FnOnce(&Self, Visit),
    ) -> Sums {
        let granules = self.grid.own_sites().len().div_ceil(self.grid.granule());
        let parts: Vec<OnceLock<Sums>> = (0..granules).map(|_| OnceLock::new()).collect();
        self.tallies.provide(if self.shells.is_some() { granules } else { 0 });
        show(self, &|i, values| {
            let inside = context.inside_granule(&self.grid, i);
            parts[i].get_or_init(|| Sums::of(Some(reaction), values).within(inside, values));
            if let Some(shells) = &self.shells {
                shells.note(&self.tallies, i, values, Origin::Middle);
            }
        });
        Sums::total(parts.into_iter().filter_map(OnceLock::into_inner), &self.grid.processes)
    }

    /// The moments of a field, and the profile of the `values` that [`sum_sites`](Self::sum_sites) took.
    fn read_sums(
        &mut self,
        field: Components,
        values: &[f64],
        sums: &Sums,
        context: &MeasurementContext,
    ) -> Measurement {
        let moments = Moments::new(&self.grid, field, sums, self.census(context).sites);
        let inside = context.inside(&self.grid);
        let profile =
            self.shells.as_ref().map(|shells| shells.means_within(&mut self.tallies, values, inside));
        Measurement { profile: profile.unwrap_or_default(), ..moments.into() }
    }

    /// What the sites of a scalar field tell, and the sum of its uniform potential. They are read in the pass that
    /// makes them, if there is one.
    fn read_scalars(&mut self, run: &mut Simulation, context: &MeasurementContext) -> (Measurement, f64) {
        let sums = self.sum_sites(&context.equation.reaction, context, |meter, visit| {
            run.visit_granules(&|i, values| {
                visit(i, values);
                meter.walls.note(i, values, context.inside_granule(&meter.grid, i), 0.0);
            });
        });
        let (Census { sites, bonds }, field) = (self.census(context), run.values());
        let floor = context.resolution * sums.size();
        let both_signs = sums.min < -floor && sums.max > floor;
        let walls = if both_signs { self.walls.count(field, context.inside(&self.grid), floor) } else { 0.0 };
        let separation = self.grid.spacing() * bonds / walls;
        let seen = Measurement {
            length: (walls > 0.0).then(|| separation * sums.participation(sites)),
            wall_density: if walls > 0.0 { 1.0 / separation } else { 0.0 },
            ..self.read_sums(Components::new(field, 1), field, &sums, context)
        };
        (seen, sums.potential)
    }

    /// The same for a vector field. Apart from its source, the potential is that of a scalar field |m|.
    fn read_vectors(
        &mut self,
        run: &mut Simulation,
        context: &MeasurementContext,
    ) -> Result<(Measurement, f64)> {
        let (plan, field) = run.plan_and_values();
        let (field, granule) = (self.grid.components(field), self.grid.granule());
        let mut lengths = std::mem::take(&mut self.spectrum.work);
        if lengths.is_empty() {
            lengths = self.grid.processes.all_succeed(Buffer::zeros(field.sites()))?;
        }
        let reaction = &context.equation.reaction;
        let sums = self.sum_sites(&reaction.without_source(), context, |_, visit| {
            lengths.par_chunks_mut(granule).zip(field.par_chunks(granule)).enumerate().for_each(
                |(i, (lengths, sites))| {
                    sites.lengths(lengths);
                    visit(i, lengths);
                },
            );
        });
        let mut seen = self.read_sums(field, &lengths, &sums, context);
        if Windings::exist(&self.grid, field.count()) {
            let windings = Windings::new(sums.size(), context.resolution);
            seen.defects = Some(windings.count(&self.grid, field, without_holes(plan, &mut lengths)));
        }
        self.spectrum.work = lengths;
        let of_source = reaction.source() * seen.mean * self.census(context).sites;
        Ok((seen, sums.potential - of_source))
    }

    /// Fills in S(k) and C(r) if there are shells for them, and returns the squared gradients.
    fn read_modes(&mut self, view: &View, context: &MeasurementContext, seen: &mut Measurement) -> [f64; 3] {
        let shells = self.shells.as_deref().zip(self.mode_shells.as_deref()).map(Into::into);
        let reading = self.spectrum.read(view, context.laplacian, shells, &mut self.tallies);
        seen.structure = reading.structure;
        seen.correlation = reading.correlation;
        reading.gradients
    }
}

/// Replaces the `lengths` of a vector field by 0 where it is held at 0, and by 1 elsewhere, if it is held anywhere.
fn without_holes<'a>(plan: &SolverPlan, lengths: &'a mut [f64]) -> Option<&'a [f64]> {
    let (first, sphere) = (plan.grid().own_sites().start, &plan.system().held);
    let mut held = plan.space.arrays.iter().flat_map(|arrays| arrays.held_sites(first)).peekable();
    if sphere.is_empty() && held.peek().is_none() {
        return None;
    }
    lengths.iter_mut().for_each(|length| *length = f64::from(!(held.next() == Some(true) && *length == 0.0)));
    sphere.impose(first, 0.0, lengths);
    Some(lengths)
}

fn check_finite(values: &[f64], context: &MeasurementContext) -> Result<()> {
    if values.iter().all(|x| x.is_finite()) { Ok(()) } else { Err(Error::Diverged { time: context.time }) }
}

impl fmt::Debug for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Meter").field("grid", &self.grid).finish_non_exhaustive()
    }
}
