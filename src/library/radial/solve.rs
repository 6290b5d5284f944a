//! P, G, Q and the interface densities, each with an estimate of its error.

use std::f64::consts::PI;

use ndarray::Array2;

use super::transforms::{Pass, Sum, Transforms};
use super::{Exterior, Method};
use crate::library::base::error::{Error, Result, bounded, not_negative, positive, require, scale};
use crate::library::base::number::Exact;

/// A generous bound on the relative round-off of one solution.
pub(super) const ROUND_OFF: f64 = 64.0 * f64::EPSILON;

/// A result and its error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate<T> {
    /// The result.
    pub values: T,
    /// The largest error of any value, from a second, coarser solution and the round-off.
    pub error: f64,
}

/// The density of bonds between opposite spins at one time.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Interface {
    /// ½(G(a) − G(probe)).
    pub rho: f64,
    /// −S_d a^(d−1) G′(a) / 4dv, from the flux through the sphere. It is infinite at t = 0 for
    /// independent spins.
    pub rho_flux: f64,
}

impl Exterior {
    /// P at each radius, with a relative error.
    pub fn steady(&self, radii: &[f64]) -> Result<Estimate<Vec<f64>>> {
        let (xs, places) = self.distances("radius", radii)?;
        let [answer, check] = self.twice(f64::INFINITY, &xs, |solver| solver.steady())?;
        let mut error: f64 = 0.0;
        for ((x, &p), &rough) in xs.iter().zip(&answer.values).zip(&check.values) {
            if p.abs().max(rough.abs()) > 1e-290 {
                // Rounding ξ alone costs a relative ε for each correlation length.
                let round_off = ROUND_OFF * (4.0 + x / self.correlation_length());
                let least = p.abs().min(rough.abs()).max(1e-300);
                error = error.max(self.truncation(p, rough) / least + round_off);
            }
        }
        let values = places.iter().map(|&i| answer.values[i].clamp(0.0, 1.0)).collect();
        Ok(Estimate { values, error })
    }

    /// G with a row for each time and a column for each radius, with an absolute error.
    pub fn correlation(&self, times: &[f64], radii: &[f64]) -> Result<Estimate<Array2<f64>>> {
        let mut g = self.tabulate(times, radii, 0.0, |solver| solver.correlation())?;
        // At t = 0 the sphere is the one place that the initial profile does not cover.
        for ((i, j), value) in g.values.indexed_iter_mut() {
            if times[i] == 0.0 && radii[j] == self.cutoff && self.start.is_none() {
                *value = 1.0;
            }
        }
        Ok(g)
    }

    /// Q = (P − G)e^κt, laid out as [`correlation`](Self::correlation). It is negative after a
    /// start from a colder state, and there is none in a field.
    pub fn transient(&self, times: &[f64], radii: &[f64]) -> Result<Estimate<Array2<f64>>> {
        let initial = self.start.map_or(0.0, |start| start.magnetization);
        for m in [self.magnetization, initial] {
            require("magnetization", m, m == 0.0, "in a field there is no Q")?;
        }
        let floor = if self.start.is_some() { -1.0 } else { 0.0 };
        let mut q = self.tabulate(times, radii, floor, |solver| solver.transient())?;
        for (mut column, _) in
            q.values.columns_mut().into_iter().zip(radii).filter(|(_, r)| **r == self.cutoff)
        {
            column.fill(0.0);
        }
        Ok(q)
    }

    /// Both interface densities at each time, with a relative error. `probe` is the distance of
    /// two neighbours, and `volume` the volume v per site.
    pub fn interface(&self, times: &[f64], probe: f64, volume: f64) -> Result<Estimate<Vec<Interface>>> {
        let (xs, _) = self.distances("probe", &[probe])?;
        require("probe", probe, xs[0] > 0.0, "it lies on the sphere; put it further out")?;
        let area = [2.0, 2.0 * PI, 4.0 * PI][self.dim - 1] * self.cutoff.powi(self.dim as i32 - 1);
        let per_flux = area / (4.0 * self.dim as f64 * positive("volume per site", volume)?);
        let mut error: f64 = 0.0;
        let mut at = |t: f64| {
            if check_time(t)? == 0.0 && self.start.is_none() {
                return Ok(Interface { rho: 0.5, rho_flux: f64::INFINITY });
            }
            let [answer, check] = self.twice(t, &xs, |solver| solver.correlation())?;
            for (value, rough, moduli) in
                [(answer.drop, check.drop, answer.drop_moduli), (answer.flux, check.flux, answer.flux_moduli)]
            {
                let absolute = self.truncation(value, rough) + ROUND_OFF * moduli;
                error = error.max(absolute / value.abs().max(1e-300));
            }
            Ok(Interface { rho: 0.5 * answer.drop, rho_flux: per_flux * answer.flux })
        };
        let values = times.iter().map(|&t| at(t)).collect::<Result<_>>()?;
        Ok(Estimate { values, error })
    }

    /// Refuses the times and radii that the solver would.
    pub(crate) fn check(&self, times: &[f64], radii: &[f64]) -> Result<()> {
        self.distances("radius", radii)?;
        times.iter().try_for_each(|&t| check_time(t).map(drop))
    }

    fn tabulate(
        &self,
        times: &[f64],
        radii: &[f64],
        floor: f64,
        quantity: impl Fn(&Transforms) -> Sum,
    ) -> Result<Estimate<Array2<f64>>> {
        let (xs, places) = self.distances("radius", radii)?;
        let mut values = Array2::zeros((times.len(), radii.len()));
        let mut error: f64 = 0.0;
        for (&t, mut row) in times.iter().zip(values.rows_mut()) {
            let [answer, check] = self.twice(check_time(t)?, &xs, &quantity)?;
            for (value, &i) in row.iter_mut().zip(&places) {
                *value = answer.values[i].clamp(floor, 1.0);
                let truncation = self.truncation(answer.values[i], check.values[i]);
                error = error.max(truncation + ROUND_OFF * answer.value_moduli);
            }
        }
        Ok(Estimate { values, error })
    }

    /// The solution, and the coarser one from which its error is estimated.
    fn twice(&self, t: f64, xs: &[f64], quantity: impl Fn(&Transforms) -> Sum) -> Result<[Sum; 2]> {
        let sums = [Pass::Answer, Pass::Check].map(|pass| quantity(&Transforms::new(self, pass, t, xs)));
        let finite = |sum: &Sum| sum.values.iter().chain([&sum.drop, &sum.flux]).all(|x| x.is_finite());
        if sums.iter().all(finite) { Ok(sums) } else { Err(Error::Diverged { time: t }) }
    }

    /// The error of `answer`, given the coarser `check`.
    pub(super) fn truncation(&self, answer: f64, check: f64) -> f64 {
        // Half the points give four times the error, so the difference is three times too large.
        // Elements of low degree can come out closer to each other than that.
        let margin = if matches!(self.method, Method::Spectral { .. }) { 2.0 } else { 1.0 };
        margin * (answer - check).abs()
    }

    /// The distances r − a in increasing order, and the place of each radius among them.
    fn distances(&self, name: &'static str, radii: &[f64]) -> Result<(Vec<f64>, Vec<usize>)> {
        let inside = format!("it lies inside the sphere; give r ≥ a = {}", Exact(self.cutoff));
        let distance =
            |&r: &f64| Ok(require(name, bounded(name, r)?, r >= self.cutoff, &inside)? - self.cutoff);
        let given = radii.iter().map(distance).collect::<Result<Vec<f64>>>()?;
        let mut sorted = given.clone();
        sorted.sort_by(f64::total_cmp);
        let places = given.iter().map(|x| sorted.partition_point(|other| other < x)).collect();
        Ok((sorted, places))
    }
}

pub(super) fn check_time(t: f64) -> Result<f64> {
    if not_negative("time", t)? == 0.0 { Ok(0.0) } else { scale("time", t) }
}
