//! The arrays of a [`LocalEquation`], which gives each site an equation of its own.

use std::collections::HashMap;

use rayon::prelude::*;

use super::arrays::{SiteArrays, Slot};
use crate::library::base::error::Result;
use crate::library::base::memory::Buffer;
use crate::library::base::reduce::NO_RANGE;
use crate::library::grid::MIN_TASK;
use crate::library::grid::problem::{Equation, LocalEquation, Moment, Role};

impl SiteArrays {
    /// Works out the equation of each site from its parameters.
    pub(super) fn derive(&mut self, local: &LocalEquation, Moment { row, time }: Moment) -> Result<()> {
        let given = |role: Role| self.inhomogeneity.find(role).is_some();
        let terms = (0..local.terms).filter(|&power| !given(Role::Term(power))).map(Slot::Term);
        let limits = (0..2).filter(|_| local.terms > 2 && !given(Role::Term(3))).map(Slot::Limit);
        let noise = local.has_noise.then_some(Slot::Noise);
        let slots: Vec<Slot> =
            (0..self.grid.dim()).map(Slot::Factor).chain(terms).chain(limits).chain(noise).collect();
        let mut buffers: Vec<Buffer> =
            slots.iter().map(|&slot| self.take(slot, self.len)).collect::<Result<_>>()?;
        let mut chunks: Vec<_> = buffers.iter_mut().map(|buffer| buffer.chunks_mut(MIN_TASK)).collect();
        let parts: Vec<Vec<&mut [f64]>> =
            std::iter::from_fn(|| chunks.iter_mut().map(Iterator::next).collect()).collect();
        let (parameters, inside) = ([0, 1].map(|i| self.get(Slot::Parameter(i))), self.get(Slot::Inside));
        let task = |(number, mut arrays): (usize, Vec<&mut [f64]>)| -> Result<()> {
            // A fit takes microseconds, and most media repeat their values.
            let mut known: HashMap<[Option<u64>; 2], Equation> = HashMap::new();
            for i in 0..arrays[0].len() {
                let place = number * MIN_TASK + i;
                if inside.is_some_and(|inside| inside[place] == 0.0) {
                    continue;
                }
                let values = parameters.map(|values| values.map(|values| values[place]));
                let key = values.map(|value| value.map(f64::to_bits));
                let equation = match known.get(&key) {
                    Some(equation) => *equation,
                    None => *known.entry(key).or_insert((local.at)(row, time, values)?.scaled(self.scale)),
                };
                arrays.iter_mut().zip(&slots).for_each(|(array, &slot)| array[i] = entry(&equation, slot));
            }
            Ok(())
        };
        parts
            .into_par_iter()
            .enumerate()
            .map(task)
            .collect::<Vec<_>>()
            .into_iter()
            .collect::<Result<()>>()?;
        slots.into_iter().zip(buffers).for_each(|(slot, values)| self.put(slot, values, NO_RANGE));
        Ok(())
    }
}

fn entry(equation: &Equation, slot: Slot) -> f64 {
    match slot {
        Slot::Factor(axis) => equation.diffusivity[axis],
        Slot::Term(power) => equation.reaction.terms[power],
        Slot::Limit(side) => equation.reaction.limits()[side],
        _ => equation.noise.sqrt(),
    }
}
