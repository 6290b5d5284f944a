//! Output times and waiting times.

use super::Context;
use crate::library::base::error::{bounded, require};
use crate::library::base::number::Exact;
use crate::program::failure::{Failure, Outcome};
use crate::program::input::List;

/// The last of some output times, which must not decrease.
pub(super) fn last_of_increasing(times: &[f64], start: f64) -> Outcome<f64> {
    let fix = format!("the run starts at t = {0}; give {0} or more", Exact(start));
    times.iter().try_fold(start, |before, &t| {
        if require("time", bounded("time", t)?, t >= start, &fix)? < before {
            let (t, before) = (Exact(t), Exact(before));
            let message = format!("the time {t} comes after {before}; give the times in increasing order");
            return Err(Failure::Input(message).about("times"));
        }
        Ok(t)
    })
}

/// The distinct waiting times in order. They must lie between the start and the last time.
pub(super) fn check_waits(waits: &[f64], start: f64, last: f64) -> Outcome<Vec<f64>> {
    for &wait in waits {
        let (first, end) = (Exact(start), Exact(last));
        require(
            "wait",
            wait,
            wait >= start,
            &format!("it is negative, or before the start; give waits from {first} to {end}"),
        )?;
        require(
            "wait",
            wait,
            wait <= last,
            &format!("it is past the last time, {end}; give a later time too"),
        )?;
    }
    Ok(joined(&[], waits))
}

/// The times, with those of the waiting times that are not among them.
pub(super) fn joined(times: &[f64], waits: &[f64]) -> Vec<f64> {
    let mut all: Vec<f64> = waits.iter().map(|wait| wait + 0.0).collect();
    all.sort_by(f64::total_cmp);
    all.dedup();
    all.retain(|&wait| times.get(times.partition_point(|&t| t < wait)) != Some(&wait));
    all.extend(times);
    all.sort_by(f64::total_cmp);
    all
}

/// Moves each waiting time to the one of the increasing `times` from which it differs by round-off alone.
pub(super) fn snap(waits: &mut List, times: &[f64], context: &Context) {
    let moved: Vec<f64> = waits.iter().map(|&wait| snapped(wait, times)).collect();
    // A run that an earlier version began has rows for the waiting times as they were given.
    let begun = context.inherited("waits", str::parse::<List>).is_some_and(|old| old[..] == waits[..]);
    if moved != waits[..] && !begun {
        *waits = List::of(&moved);
    }
}

fn snapped(wait: f64, times: &[f64]) -> f64 {
    let after = times.partition_point(|&t| t < wait);
    let is_same = |&i: &usize| {
        let time = times[i];
        let neighbours = times[i.saturating_sub(1)..times.len().min(i + 2)].iter().filter(|&&t| t != time);
        // Sums of many intervals gather more round-off, which stays far below one interval.
        let interval = neighbours.map(|t| (t - time).abs()).reduce(f64::min).unwrap_or(0.0);
        (wait - time).abs() <= (1e-6 * interval).clamp(4.0 * f64::EPSILON * time.abs(), 1e-11 * time.abs())
    };
    let nearby = [Some(after).filter(|&i| i < times.len()), after.checked_sub(1)];
    nearby.into_iter().flatten().find(is_same).map_or(wait, |i| times[i])
}
