//! The options that all commands share, and the coefficients they lead to.

use clap::Args;
use serde::Serialize;

use super::Context;
use super::medium::{Medium, negative_rates};
use crate::library::base::error;
use crate::library::base::error::{bounded, not_negative};
use crate::library::model::{Coefficients, Lattice, Model, Temperature};
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{self, List, Varied};

#[derive(Debug, Clone, Default, Args, Serialize)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// 1, 2 or 3, for the chain, the square or the cubic lattice
    #[arg(long, value_name = "D", alias = "dimension")]
    dim: Option<List<usize>>,
    /// chain, honeycomb, square, triangular, cubic, bcc or fcc
    #[arg(long, value_name = "NAME")]
    lattice: Option<List<Lattice>>,
    /// The temperature of the Ising model: a number, `critical`, or a multiple such as 1.05Tc
    #[arg(short = 'T', long, value_name = "T")]
    pub(super) temperature: Option<Varied<Temperature>>,
    /// The coupling of the spins: one value, or one for each axis; J > 0 is a ferromagnet [default: 1]
    #[arg(short = 'J', long, value_name = "J")]
    pub(super) coupling: Option<Varied>,
    /// The magnetic field H of the spins. With plain coefficients it is the term h [default: 0]
    #[arg(short = 'H', long, value_name = "H")]
    pub(super) field: Option<Varied>,
    /// The rate of flip attempts [default: 1]
    #[arg(long, value_name = "RATE", value_parser = input::number)]
    alpha: Option<f64>,
    /// D of the term ½D∇²m, in place of a temperature; one value, or one for each axis
    #[arg(long, value_name = "D")]
    pub(super) diffusion: Option<Varied>,
    /// κ of the term −½κm; needs --diffusion
    #[arg(long, value_name = "KAPPA")]
    pub(super) decay: Option<Varied>,
    /// K of the term K∇²m, so that D = 2K [default: 1, with --mass]
    #[arg(long, value_name = "K", conflicts_with = "diffusion")]
    pub(super) stiffness: Option<Varied>,
    /// R of the term −Rm, so that κ = 2R
    #[arg(long, value_name = "R", conflicts_with = "decay")]
    pub(super) mass: Option<Varied>,
}

/// The options that give D and κ, in the convention that was used.
pub(super) fn plain_names(is_textbook: bool) -> &'static str {
    if is_textbook { "‹stiffness› and ‹mass›" } else { "‹diffusion› and ‹decay›" }
}

impl ModelOptions {
    /// The lattices that were asked for, if any.
    pub(super) fn lattices(&self) -> Outcome<Option<Vec<Lattice>>> {
        match (&self.lattice, &self.dim) {
            (Some(named), Some(dims)) if named.iter().any(|lattice| !dims.contains(&lattice.dim())) => {
                refuse!("‹lattice› {named} does not have ‹dim› {dims}; give one of the two")
            }
            (Some(named), _) => Ok(Some(named.to_vec())),
            (None, Some(dims)) => {
                let hypercubic: error::Result<_> = dims.iter().map(|&dim| Lattice::hypercubic(dim)).collect();
                Ok(Some(hypercubic?))
            }
            (None, None) => Ok(None),
        }
    }

    /// The lattices that were asked for, or else the `default` ones.
    pub(super) fn resolve_lattices(&mut self, default: &[Lattice]) -> Outcome<Vec<Lattice>> {
        let lattices = self.lattices()?.unwrap_or(default.to_vec());
        if lattices.is_empty() {
            refuse!("the dimension is not given; add ‹dim› 1, 2 or 3, or ‹lattice› NAME");
        }
        (self.dim, self.lattice) = (None, Some(List::of(&lattices)));
        Ok(lattices)
    }

    /// The one lattice. Unless it is named, it has the dimension `dim`, or one axis for each J or D.
    pub(super) fn resolve_lattice(&mut self, dim: Option<usize>) -> Outcome<Lattice> {
        let per_axis = [&self.coupling, &self.diffusion, &self.stiffness]
            .into_iter()
            .flatten()
            .map(|list| list.len())
            .find(|&len| len > 1);
        let default = dim.or(per_axis).and_then(|dim| Lattice::hypercubic(dim).ok());
        self.resolve_lattices(default.as_slice())?;
        single("‹dim› or ‹lattice›", self.lattice.as_ref().expect("just resolved"))
    }

    /// Whether D and κ are given in place of a temperature.
    pub(super) fn is_direct(&self) -> bool {
        self.gives_diffusion() || self.gives_decay()
    }

    pub(super) fn gives_diffusion(&self) -> bool {
        self.diffusion.is_some() || self.stiffness.is_some()
    }

    pub(super) fn gives_decay(&self) -> bool {
        self.decay.is_some() || self.mass.is_some()
    }

    pub(super) fn is_textbook(&self) -> bool {
        self.stiffness.is_some() || self.mass.is_some()
    }

    /// Refuses a coupling that varies, and any other formula or field unless they are `accepted`.
    pub(super) fn check_uniform(&self, accepted: bool) -> Outcome {
        if let Some(coupling) = self.coupling.as_ref().filter(|coupling| coupling.varies()) {
            refuse!(
                "‹coupling› {coupling} varies, and the fit is that of one coupling for all sites; for random bonds, vary ‹stiffness› in place of a spin model"
            );
        }
        let plain = [
            ("field", &self.field),
            ("diffusion", &self.diffusion),
            ("stiffness", &self.stiffness),
            ("decay", &self.decay),
            ("mass", &self.mass),
        ];
        let texts = plain.map(|(name, given)| (name, varying_text(given)));
        let all = texts.into_iter().chain([("temperature", varying_text(&self.temperature))]);
        all.filter(|_| !accepted).try_for_each(|(name, text)| refuse_varying(name, text))
    }

    /// The spins on a lattice.
    pub(super) fn model(&mut self, lattice: Lattice) -> Outcome<Model> {
        self.require_spins()?;
        let couplings = self.coupling.get_or_insert_with(|| List::of(&[1.0]).into());
        Ok(Model::with_couplings(lattice, couplings)?.with_alpha(*self.alpha.get_or_insert(1.0))?)
    }

    pub(super) fn require_spins(&self) -> Outcome {
        if self.is_direct() {
            refuse!(
                "this needs the spins themselves; give ‹temperature› in place of {}",
                plain_names(self.is_textbook())
            );
        }
        Ok(())
    }

    pub(super) fn temperatures(&self) -> Outcome<&List<Temperature>> {
        match &self.temperature {
            Some(temperatures) => Ok(temperatures),
            None => refuse!(
                "no temperature is given; add ‹T› with a number, `critical` or a multiple such as 1.05Tc"
            ),
        }
    }

    pub(super) fn single_temperature(&self) -> Outcome<Temperature> {
        single("‹temperature›", self.temperatures()?)
    }

    pub(super) fn fields(&mut self) -> &List {
        self.field.get_or_insert_with(|| List::of(&[0.0]).into())
    }

    pub(super) fn single_field(&mut self) -> Outcome<f64> {
        single("‹field›", self.fields())
    }

    /// The spins on a lattice, at the one temperature and field.
    pub(super) fn spins(&mut self, lattice: Lattice) -> Outcome<(Model, Coefficients)> {
        let model = self.model(lattice)?;
        let coefficients = model.at(self.single_temperature()?, self.single_field()?)?;
        Ok((model, coefficients))
    }

    /// The coefficients of the continuum equations, however they were given.
    pub(super) fn medium(&mut self, lattice: Lattice, context: &mut Context) -> Outcome<Medium> {
        if self.is_direct() {
            return self.direct(lattice);
        }
        let (model, coefficients) = self.spins(lattice)?;
        model.check_continuum(coefficients.field)?;
        context.warnings.extend(negative_rates(&coefficients));
        Ok(Medium::of(model, coefficients))
    }

    fn direct(&mut self, lattice: Lattice) -> Outcome<Medium> {
        self.require_plain([false; 2])?;
        self.check_plain(false)?;
        let diffusion = self.diffusions(lattice)?[..lattice.dim()].to_vec();
        Ok(Medium { lattice, diffusion, decay: self.single_decay()?, spins: None })
    }

    /// Refuses D without κ, or κ without D, unless that one is `supplied` otherwise.
    pub(super) fn require_plain(&mut self, supplied: [bool; 2]) -> Outcome {
        if self.mass.is_some() && !self.gives_diffusion() && !supplied[0] {
            self.stiffness = Some(List::of(&[1.0]).into());
        }
        if self.stiffness.is_some() && !(self.gives_decay() || supplied[1]) {
            refuse!("‹stiffness› needs ‹mass›; give it, with ‹mass› 0 for the critical point");
        } else if !(self.gives_diffusion() || supplied[0]) || !(self.gives_decay() || supplied[1]) {
            refuse!("‹diffusion› and ‹decay› go together; give both, with ‹decay› 0 for the critical point");
        }
        Ok(())
    }

    /// Refuses the spin model's options if D and κ are given directly. An equation may take
    /// the field as its h.
    pub(super) fn check_plain(&self, takes_field: bool) -> Outcome {
        let changed =
            |given: &Option<Varied>, default: f64| given.as_ref().is_some_and(|list| list[..] != [default]);
        for (name, given) in [
            ("‹temperature›", self.temperature.is_some()),
            ("‹coupling›", changed(&self.coupling, 1.0)),
            ("‹field›", changed(&self.field, 0.0) && !takes_field),
            ("‹alpha›", self.alpha.is_some_and(|alpha| alpha != 1.0)),
        ] {
            if given {
                refuse!(
                    "{name} cannot act when {} give D and κ themselves; leave out one or the other",
                    plain_names(self.is_textbook())
                );
            }
        }
        Ok(())
    }

    /// D along each axis, or 0 if it is not given.
    pub(super) fn diffusions(&self, lattice: Lattice) -> Outcome<[f64; 3]> {
        let (option, name, given, factor) = match (&self.diffusion, &self.stiffness) {
            (Some(given), _) => ("diffusion", "diffusion constant", given, 1.0),
            (None, Some(given)) => ("stiffness", "stiffness", given, 2.0),
            (None, None) => return Ok([0.0; 3]),
        };
        let (count, dim) = (given.len(), lattice.dim());
        if ![1, dim].contains(&count) {
            refuse!("‹{option}› {given} has {count} values; give one, or one for each of the {dim} axes");
        }
        for &value in given.iter() {
            not_negative(name, bounded(name, value)?)?;
        }
        Ok([0, 1, 2].map(|axis| factor * given[axis % count]))
    }

    /// The values of κ, or 0 alone if it is not given.
    pub(super) fn decays(&self) -> Vec<f64> {
        match (&self.decay, &self.mass) {
            (Some(decays), _) => decays.to_vec(),
            (None, Some(masses)) => masses.iter().map(|mass| 2.0 * mass).collect(),
            (None, None) => vec![0.0],
        }
    }

    pub(super) fn single_decay(&self) -> Outcome<f64> {
        let name = if self.mass.is_some() { "mass" } else { "decay" };
        Ok(bounded(name, single(&format!("‹{name}›"), &self.decays())?)?)
    }

    /// Forgets some of the temperature, the field, D and κ.
    pub(super) fn forget(&mut self, [temperature, field, diffusion, decay]: [bool; 4]) {
        self.temperature.take_if(|_| temperature);
        self.field.take_if(|_| field);
        self.diffusion.take_if(|_| diffusion);
        self.stiffness.take_if(|_| diffusion);
        self.decay.take_if(|_| decay);
        self.mass.take_if(|_| decay);
    }

    /// Forgets all but the lattice, for a study that sets the rest itself. Returns whether anything
    /// was given.
    pub(super) fn keep_only_lattice(&mut self) -> bool {
        let kept = Self { dim: self.dim.take(), lattice: self.lattice.take(), ..Self::default() };
        let dropped = std::mem::replace(self, kept);
        toml::Table::try_from(dropped).is_ok_and(|table| !table.is_empty())
    }
}

/// The text of an option, if that is a formula or a field.
pub(super) fn varying_text<T>(given: &Option<Varied<T>>) -> Option<String> {
    given.as_ref().filter(|given| given.varies()).map(Varied::to_string)
}

/// Refuses such a text, for a command that takes numbers only.
pub(super) fn refuse_varying(option: &str, text: Option<String>) -> Outcome {
    let Some(text) = text else { return Ok(()) };
    let message = format!(
        "‹{option}› {} varies, and this command is for a uniform medium without disorder; give numbers, or use `tdgl evolve`, which takes formulas and fields",
        input::quoted(&text)
    );
    Err(Failure::Input(message).about(option))
}

pub(super) fn single<T: Copy>(name: &str, list: &[T]) -> Outcome<T> {
    match list[..] {
        [value] => Ok(value),
        _ => refuse!(
            "{name} takes one value here, and {} are given; use a point for decimals, or a step for each value",
            list.len()
        ),
    }
}
