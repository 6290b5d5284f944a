//! The options that all commands share, and the coefficients they lead to.

use clap::Args;
use serde::Serialize;

use super::Context;
use super::medium::{Medium, negative_rates};
use crate::library::base::error;
use crate::library::base::error::{bounded, not_negative};
use crate::library::model::{Coefficients, Lattice, Model, Temperature};
use crate::program::failure::{Outcome, refuse};
use crate::program::input::{self, List};

#[derive(Debug, Clone, Default, Args, Serialize)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelOptions {
    /// 1, 2 or 3, for the chain, the square or the cubic lattice
    #[arg(long, value_name = "D", alias = "dimension")]
    dim: Option<List<usize>>,
    /// chain, honeycomb, square, triangular, cubic, bcc or fcc
    #[arg(long, value_name = "NAME")]
    lattice: Option<List<Lattice>>,
    /// A number, `critical`, or a multiple such as 1.05Tc
    #[arg(short = 'T', long, value_name = "T")]
    pub(super) temperature: Option<List<Temperature>>,
    /// One value, or one for each axis; J > 0 is a ferromagnet [default: 1]
    #[arg(short = 'J', long, value_name = "J")]
    pub(super) coupling: Option<List>,
    /// The magnetic field; on a box and beside --diffusion, the term h [default: 0]
    #[arg(short = 'H', long, value_name = "H")]
    pub(super) field: Option<List>,
    /// The rate of flip attempts [default: 1]
    #[arg(long, value_name = "RATE", value_parser = input::number)]
    alpha: Option<f64>,
    /// D itself, in place of a temperature; one value, or one for each axis
    #[arg(long, value_name = "D")]
    pub(super) diffusion: Option<List>,
    /// κ itself, beside --diffusion
    #[arg(long, value_name = "KAPPA")]
    pub(super) decay: Option<List>,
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
            refuse!("no lattice is given; add ‹dim› 1, 2 or 3, or ‹lattice› NAME");
        }
        (self.dim, self.lattice) = (None, Some(List::of(&lattices)));
        Ok(lattices)
    }

    /// The one lattice. Unless it is named, it has the dimension `dim`, or one axis for each J or D.
    pub(super) fn resolve_lattice(&mut self, dim: Option<usize>) -> Outcome<Lattice> {
        let per_axis = [&self.coupling, &self.diffusion]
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
        self.diffusion.is_some() || self.decay.is_some()
    }

    /// The spins on a lattice.
    pub(super) fn model(&mut self, lattice: Lattice) -> Outcome<Model> {
        self.require_spins()?;
        let couplings = self.coupling.get_or_insert_with(|| List::of(&[1.0]));
        Ok(Model::with_couplings(lattice, couplings)?.with_alpha(*self.alpha.get_or_insert(1.0))?)
    }

    pub(super) fn require_spins(&self) -> Outcome {
        if self.is_direct() {
            refuse!(
                "this needs the spins themselves; give ‹temperature› in place of ‹diffusion› and ‹decay›"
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
        self.field.get_or_insert_with(|| List::of(&[0.0]))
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

    fn direct(&self, lattice: Lattice) -> Outcome<Medium> {
        self.require_plain([false; 2])?;
        self.check_plain(false)?;
        let diffusion = self.diffusions(lattice)?[..lattice.dim()].to_vec();
        Ok(Medium { lattice, diffusion, decay: self.single_decay()?, spins: None })
    }

    /// Refuses D without κ, or κ without D, unless that one is `supplied` otherwise.
    pub(super) fn require_plain(&self, supplied: [bool; 2]) -> Outcome {
        if !(self.diffusion.is_some() || supplied[0]) || !(self.decay.is_some() || supplied[1]) {
            refuse!("‹diffusion› and ‹decay› go together; give both, with ‹decay› 0 for the critical point");
        }
        Ok(())
    }

    /// Refuses the spin model's options if D and κ are given directly. An equation may take
    /// the field as its h.
    pub(super) fn check_plain(&self, takes_field: bool) -> Outcome {
        let changed =
            |list: &Option<List>, default: f64| list.as_ref().is_some_and(|list| list[..] != [default]);
        for (name, given) in [
            ("‹temperature›", self.temperature.is_some()),
            ("‹coupling›", changed(&self.coupling, 1.0)),
            ("‹field›", changed(&self.field, 0.0) && !takes_field),
            ("‹alpha›", self.alpha.is_some_and(|alpha| alpha != 1.0)),
        ] {
            if given {
                refuse!(
                    "{name} cannot act when ‹diffusion› and ‹decay› give D and κ themselves; leave out one or the other"
                );
            }
        }
        Ok(())
    }

    /// D along each axis, or 0 if it is not given.
    pub(super) fn diffusions(&self, lattice: Lattice) -> Outcome<[f64; 3]> {
        let Some(diffusion) = &self.diffusion else { return Ok([0.0; 3]) };
        let (count, dim) = (diffusion.len(), lattice.dim());
        if ![1, dim].contains(&count) {
            refuse!(
                "‹diffusion› {diffusion} has {count} values; give one, or one for each of the {dim} axes"
            );
        }
        for &d in diffusion.iter() {
            not_negative("diffusion constant", bounded("diffusion constant", d)?)?;
        }
        Ok([0, 1, 2].map(|axis| diffusion[axis % count]))
    }

    /// κ, or 0 if it is not given.
    pub(super) fn single_decay(&self) -> Outcome<f64> {
        let Some(decays) = &self.decay else { return Ok(0.0) };
        Ok(bounded("decay", single("‹decay›", decays)?)?)
    }

    /// Forgets some of the temperature, the field, D and κ.
    pub(super) fn forget(&mut self, [temperature, field, diffusion, decay]: [bool; 4]) {
        self.temperature.take_if(|_| temperature);
        self.field.take_if(|_| field);
        self.diffusion.take_if(|_| diffusion);
        self.decay.take_if(|_| decay);
    }

    /// Forgets all but the lattice, for a study that sets the rest itself. Returns whether anything
    /// was given.
    pub(super) fn keep_only_lattice(&mut self) -> bool {
        let kept = Self { dim: self.dim.take(), lattice: self.lattice.take(), ..Self::default() };
        let dropped = std::mem::replace(self, kept);
        toml::Table::try_from(dropped).is_ok_and(|table| !table.is_empty())
    }
}

fn single<T: Copy>(name: &str, list: &List<T>) -> Outcome<T> {
    match list[..] {
        [value] => Ok(value),
        _ => refuse!(
            "{name} takes one value here, and {} are given; use a point for decimals, or a step for each value",
            list.len()
        ),
    }
}
