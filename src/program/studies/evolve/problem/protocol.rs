//! A protocol: coefficients at some times, which are interpolated linearly.

use super::varying::{Overrides, Quantity};
use crate::library::base::number::Exact;
use crate::library::model::Temperature;
use crate::program::failure::{Failure, Outcome, refuse};
use crate::program::input::{PROTOCOL_COLUMNS, Protocol};
use crate::program::studies::medium::is_uniform;
use crate::program::studies::physics::{EquationBuilder, Kind, Noise, Parameters};
use crate::program::studies::{Cell, Context, Table};

/// One other than t.
pub(in crate::program::studies) struct ProtocolColumn {
    pub name: &'static str,
    pub quantity: Quantity,
    pub is_constant: bool,
}

/// A protocol with absolute temperatures, and the parameters that it does not change.
pub(super) struct ProtocolTable {
    base: Parameters,
    pub times: Vec<f64>,
    /// T, H, D, κ, U and Γ.
    pub columns: [Option<Vec<f64>>; 6],
}

impl ProtocolTable {
    pub fn new(
        protocol: Protocol,
        base: Parameters,
        builder: &EquationBuilder,
        overrides: &Overrides,
        context: &mut Context,
    ) -> Outcome<Self> {
        let Protocol { times, temperatures, numbers: [mut fields, diffusion, decay, cubic, noise], lines } =
            protocol;
        let on_line = |row: usize| {
            let line = lines[row];
            move |failure: Failure| failure.within(format_args!("line {line}"))
        };
        let mut absolute = None;
        if let Some(model) =
            builder.model.as_ref().filter(|_| overrides.find(Quantity::Temperature).is_none())
        {
            let temperatures = temperatures.unwrap_or_else(|| vec![base.temperature; times.len()]);
            let of_row = |(row, &temperature)| {
                model.absolute(temperature).map_err(Failure::from).map_err(on_line(row))
            };
            absolute = Some(temperatures.iter().enumerate().map(of_row).collect::<Outcome<_>>()?);
        }
        if builder.model.is_some() && overrides.find(Quantity::Field).is_none() {
            fields.get_or_insert_with(|| vec![base.field; times.len()]);
        }
        let table = Self { base, times, columns: [absolute, fields, diffusion, decay, cubic, noise] };
        let mut warnings = Vec::new();
        for row in 0..table.times.len() {
            let params = table.between(row, row, 0.0);
            let check = || {
                let medium = builder.check(&params)?;
                if builder.kind == Kind::Correlation && params.field != 0.0 {
                    refuse!(
                        "the correlation equation follows a protocol at H = 0 only, and here H = {}",
                        Exact(params.field)
                    );
                }
                Ok(medium)
            };
            let medium = check().map_err(on_line(row))?;
            if warnings.is_empty() && overrides.0.is_empty() {
                warnings = builder.warnings(&params, &medium);
            }
        }
        context.warnings.extend(warnings);
        Ok(table)
    }

    /// A warning for a run from t = 0, if the coefficients change before that.
    pub fn skipped_part(&self) -> Option<String> {
        let skipped = self.times.partition_point(|&t| t < 0.0);
        let changes = |column: &Vec<f64>| column.iter().take(skipped + 1).any(|&value| value != column[0]);
        let first = Exact(self.times[0]);
        self.columns.iter().flatten().any(changes).then(|| {
            format!("the protocol begins at t = {first}, and the run at t = 0; to follow all of it, add ‹start› {first}")
        })
    }

    pub fn quantities(&self) -> Vec<ProtocolColumn> {
        let quantities = [
            Quantity::Temperature,
            Quantity::Field,
            Quantity::Diffusion(None),
            Quantity::Decay,
            Quantity::Cubic,
            Quantity::Noise,
        ];
        let all = PROTOCOL_COLUMNS[1..].iter().copied().zip(quantities);
        let column = |((name, quantity), values): (_, &Option<Vec<f64>>)| {
            Some(ProtocolColumn { name, quantity, is_constant: is_uniform(values.as_ref()?) })
        };
        all.zip(&self.columns).filter_map(column).collect()
    }

    pub fn table(&self) -> Table {
        let present = || {
            PROTOCOL_COLUMNS[1..]
                .iter()
                .zip(&self.columns)
                .filter_map(|(&name, column)| Some((name, column.as_ref()?)))
        };
        let names: Vec<&str> = ["t"].into_iter().chain(present().map(|(name, _)| name)).collect();
        let mut table = Table::new("protocol", &names);
        for (row, &t) in self.times.iter().enumerate() {
            let cell = |(name, column): (&str, &Vec<f64>)| -> Cell {
                if name == "temperature" && column[row] == 0.0 {
                    "critical".into()
                } else {
                    column[row].into()
                }
            };
            table.push([t.into()].into_iter().chain(present().map(cell)));
        }
        table
    }

    /// The parameters at the fraction `part` of the way from one row to another.
    fn between(&self, before: usize, after: usize, part: f64) -> Parameters {
        let value = |column: &Vec<f64>| {
            let (first, last) = (column[before], column[after]);
            (first + part * (last - first)).clamp(first.min(last), first.max(last))
        };
        let [temperature, field, diffusion, decay, cubic, noise] =
            self.columns.each_ref().map(|column| column.as_ref().map(value));
        Parameters {
            // Only the chain's critical point is at 0.
            temperature: temperature.map_or(self.base.temperature, |t| {
                if t >= 1e-60 { Temperature::Absolute(t) } else { Temperature::Critical }
            }),
            field: field.unwrap_or(self.base.field),
            diffusion: diffusion.map_or(self.base.diffusion, |d| [d; 3]),
            decay: decay.unwrap_or(self.base.decay),
            cubic: cubic.or(self.base.cubic),
            noise: noise.map(Noise::Strength).or(self.base.noise),
        }
    }

    /// The parameters at time t, after `piece` rows. Before the first row and after the last, that row holds.
    pub fn at(&self, piece: usize, t: f64) -> Parameters {
        let before = piece.saturating_sub(1);
        let after = piece.min(self.times.len() - 1);
        let span = self.times[after] - self.times[before];
        self.between(
            before,
            after,
            if span > 0.0 { ((t - self.times[before]) / span).clamp(0.0, 1.0) } else { 0.0 },
        )
    }
}
