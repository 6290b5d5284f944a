//! The domain lengths of `lengths.csv`. Each sample's follow from its own C(r) and S(k).

use super::records::Records;
use crate::library::analysis::{Average, domain_lengths, resolution};
use crate::program::failure::Outcome;
use crate::program::studies::evolve::measurements::layout::{CORRELATION, MEAN, STRUCTURE};
use crate::program::studies::physics::Kind;

pub(crate) const LENGTHS: [&str; 3] = ["half_height", "first_zero", "first_moment"];

impl Records<'_> {
    pub fn has_lengths(&self) -> bool {
        self.layout.shelled.len() > CORRELATION && self.plan.kind() != Kind::Correlation
    }

    /// Their averages at an output, where every sample has them.
    pub fn lengths(&self, output: usize) -> Outcome<[Average; 3]> {
        let resolution = resolution(self.plan.setup.solver.stepping);
        let mut averages = [Average::default(); 3];
        for index in self.indices_at(output) {
            let record = self.read(index, 0..self.layout.len)?;
            // For a vector field the first measure is the length of the mean.
            let mean = record
                [if self.plan.setup.solver.system().is_vector() { self.layout.measures.start } else { MEAN }];
            let [correlation, structure] = [CORRELATION, STRUCTURE].map(|quantity| {
                let shelled = &self.layout.shelled[quantity];
                (shelled.radii, &record[shelled.place.clone()])
            });
            for (average, length) in
                averages.iter_mut().zip(domain_lengths(mean, correlation, structure, resolution))
            {
                if let Some(length) = length {
                    average.add(length);
                }
            }
        }
        Ok(averages.map(|average| self.if_complete(average, output)))
    }
}
