//! What `steady`, `correlate`, `interface` and `ageing` share: the problem outside the sphere.

use clap::{Args, ValueEnum};
use serde::Serialize;

use super::medium::{Medium, by_axis, is_uniform};
use super::{Context, ModelOptions, Sink, as_text};
use crate::library::base::number::{Exact, Rounded, round};
use crate::library::model::Temperature;
use crate::library::radial::{self, Exterior};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{self, List};

/// The points of the finite-difference mesh, unless they are given.
const POINTS: usize = 2000;

#[derive(Debug, Clone, Copy, PartialEq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Method {
    Spectral,
    Fd,
}

#[derive(Debug, Clone, Args, Serialize)]
pub(super) struct SphereOptions {
    /// The radius a of the sphere [default: the one that matches the lattice]
    #[arg(long, value_name = "A", value_parser = input::number)]
    cutoff: Option<f64>,
    /// Polynomial elements, or second-order differences as an independent check [default: spectral]
    #[arg(long)]
    method: Option<Method>,
    /// Mesh points for fd, or coefficients on an element for spectral [default: 2000 or 48]
    #[arg(long, value_name = "N", value_parser = input::count)]
    points: Option<usize>,
}

#[derive(Debug, Clone, Args, Serialize)]
pub(super) struct QuenchOptions {
    /// Start from the steady state at this temperature, in place of independent spins
    #[arg(long, value_name = "T0", value_parser = input::temperature)]
    #[serde(serialize_with = "as_text")]
    from: Option<Temperature>,
    #[command(flatten)]
    #[serde(flatten)]
    sphere: SphereOptions,
}

/// A radial problem, and where it came from.
pub(super) struct Setting {
    pub medium: Medium,
    pub problem: Exterior,
    /// The temperature that a quench starts from.
    pub from: Option<Temperature>,
}

impl SphereOptions {
    pub fn resolve(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Setting> {
        let lattice = model.resolve_lattice(None)?;
        let medium = model.medium(lattice, context)?;
        let cutoff = *self.cutoff.get_or_insert(lattice.matched_cutoff());
        let method = match self.method.get_or_insert(Method::Spectral) {
            Method::Spectral => {
                radial::Method::Spectral { terms: *self.points.get_or_insert(radial::Method::TERMS) }
            }
            Method::Fd => radial::Method::Differences { points: *self.points.get_or_insert(POINTS) },
        };
        Ok(Setting { problem: exterior(&medium, cutoff)?.with_method(method)?, medium, from: None })
    }
}

impl QuenchOptions {
    pub fn resolve(&mut self, model: &mut ModelOptions, context: &mut Context) -> Outcome<Setting> {
        let mut setting = self.sphere.resolve(model, context)?;
        let Some(from) = self.from else { return Ok(setting) };
        let Some((model, c)) = &setting.medium.spins else {
            refuse!(
                "‹from› {from} needs the spins themselves; give ‹temperature› in place of ‹diffusion› and ‹decay›"
            );
        };
        let before = model.at(from, c.field).map_err(Failure::from);
        let before =
            before.and_then(|before| exterior(&Medium::of(model.clone(), before), setting.problem.cutoff()));
        setting.problem = setting
            .problem
            .starting_from(&before.map_err(|failure| failure.within("‹from›").about("from"))?)?;
        Ok(Setting { from: Some(from), ..setting })
    }
}

pub(super) fn exterior(medium: &Medium, cutoff: f64) -> Outcome<Exterior> {
    if !is_uniform(&medium.diffusion) {
        refuse!(
            "the axes differ, with D = {}, so the problem has no spherical symmetry; solve it on a box with `tdgl evolve ‹equation› correlation ‹sphere› site`",
            by_axis(&medium.diffusion)
        );
    }
    let m = medium.spins.as_ref().map_or(Ok(0.0), |(_, c)| c.steady_magnetization())?;
    Ok(Exterior::new(medium.lattice.dim(), cutoff, medium.diffusion[0], medium.decay)?
        .with_site_volume(medium.lattice.volume())?
        .with_magnetization(m)?)
}

impl Setting {
    pub fn in_field(&self) -> bool {
        self.medium.spins.as_ref().is_some_and(|(_, c)| c.field != 0.0)
    }

    /// Whether the closed forms for a start from independent spins at H = 0 apply.
    pub fn is_plain(&self) -> bool {
        !self.in_field() && self.from.is_none()
    }

    pub fn caption(&self) -> String {
        self.medium.caption() + &self.from.map_or(String::new(), |from| format!(", from T = {from}"))
    }

    pub fn introduce(&self, sink: &mut dyn Sink) {
        self.medium.introduce(sink);
        sink.say(format!("cutoff a = {}", Rounded(self.problem.cutoff())));
        if self.in_field() {
            let on_sphere = Rounded(self.problem.steady_contact());
            sink.say(format!(
                "in a field the correlation is the connected one, and tends to {on_sphere} on the sphere"
            ));
        }
    }

    /// The time to diffuse over a bond, or over the sphere if that is larger, as a power of ten.
    pub fn unit_time(&self) -> f64 {
        power_of_ten(self.problem.cutoff().max(1.0).powi(2) / self.problem.diffusion())
    }

    /// Radii from the sphere out to a distance from it.
    pub fn radii_within(&self, distance: f64) -> List {
        let a = self.problem.cutoff();
        let distance = distance.min(1e50);
        match self.problem.dim() > 1 && distance > 10.0 * a {
            true => List::range("log", a, round(a + distance, 2), 61),
            false => List::range("lin", a, a + round(distance, 1), 101),
        }
    }
}

pub(super) fn power_of_ten(x: f64) -> f64 {
    round(10f64.powf(x.clamp(1e-50, 1e50).log10().floor()), 1)
}

/// The summary's line for an error estimate, rounded up.
pub(super) fn estimate(error: f64, what: &str) -> String {
    format!("error estimate: {} ({what})", Exact(round(1.06 * error, 2)))
}
