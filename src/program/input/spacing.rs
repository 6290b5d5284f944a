//! The spacing of a field, from its coordinates.

use super::Expected;
use crate::library::base::number::{Rounded, round};
use crate::program::failure::{Outcome, refuse};

/// The step of numbers that are evenly spaced, as far as they were printed.
pub(super) fn step(mut numbers: impl ExactSizeIterator<Item = f64> + Clone) -> Option<f64> {
    let (count, first) = (numbers.len(), numbers.clone().next()?);
    let step = (numbers.clone().last()? - first) / (count - 1) as f64;
    let mut places = (0..).map(|i| first + step * f64::from(i));
    let even = numbers.all(|x| places.next().is_some_and(|place| (x - place).abs() <= 0.02 * step.abs()));
    (even && step != 0.0 && step.is_finite()).then_some(step)
}

/// The spacing that the coordinates give, unless one is given.
pub(super) fn common_step(steps: &[f64], expected: Expected) -> Outcome<Option<f64>> {
    let Some(first) = steps.first().map(|step| step.abs()).filter(|_| expected.spacing.is_none()) else {
        return Ok(None);
    };
    let differs = |step: &&f64| (step.abs() / first - 1.0).abs() > 0.01;
    if let Some(other) = steps.iter().find(differs) {
        let [first, other] = [first, other.abs()].map(Rounded);
        refuse!(
            "its points are {first} apart along one axis and {other} along another, and a box has one spacing; give ‹spacing›, and a D for each axis"
        );
    }
    Ok(Some(round(first, 12)))
}
