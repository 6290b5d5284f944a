//! Figures, as data. In their labels `_{…}` is a subscript and `^{…}` a superscript.

use std::collections::BTreeSet;

use std::sync::Arc;

use crate::library::grid::{Grid, HeldSites, Stored};

#[derive(Debug, Clone)]
pub(crate) enum Figure {
    Plot(Plot),
    Fields(Fields),
}

/// The fields that a run has saved, to be shown as pictures and as an animation.
#[derive(Debug, Clone)]
pub(crate) struct Fields {
    pub grid: Grid,
    pub components: usize,
    /// Values below this part of the largest may be numerical error.
    pub resolution: f64,
    /// Where this is 0 there is no field.
    pub domain: Option<Stored>,
    /// The sites that are held: in a sphere, and where this is not 0.
    pub sphere: Arc<HeldSites>,
    pub hold: Option<Stored>,
    /// The name of the quantity.
    pub symbol: &'static str,
    /// The index and the time of each, and the number of output times.
    pub saved: Vec<(usize, f64)>,
    pub outputs: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Plot {
    /// The name of its file, without `.png`.
    pub name: String,
    pub title: String,
    pub subtitle: String,
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<Curve>,
}

impl Plot {
    pub fn new(name: &str, title: &str, subtitle: &str, x: Axis, y: Axis) -> Self {
        let [name, title, subtitle] = [name, title, subtitle].map(str::to_owned);
        Self { name, title, subtitle, x, y, curves: Vec::new() }
    }

    pub fn with(mut self, curves: impl IntoIterator<Item = Curve>) -> Figure {
        self.curves.extend(curves.into_iter().filter(|curve| !curve.points.is_empty()));
        Figure::Plot(self)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub label: String,
    pub log: bool,
    /// Points outside are left out of the range.
    pub limits: [f64; 2],
    /// Names for the positions 1, 2, 3, …, in place of numbers.
    pub names: Vec<String>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self { label: label.to_owned(), log: false, limits: [f64::MIN, f64::MAX], names: Vec::new() }
    }

    pub fn log(label: &str) -> Self {
        Self { log: true, ..Self::linear(label) }
    }

    /// Logarithmic if the values spread over decades, and none is negative.
    pub fn fitting(label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let mut values: Vec<f64> =
            values.into_iter().filter(|&value| value != 0.0 && value.is_finite()).collect();
        values.sort_by(f64::total_cmp);
        // Evenly spaced values spread over decades too, but their median is half their largest.
        let log = match values[..] {
            [least, .., most] => {
                least > 0.0 && most > 30.0 * least && values[(values.len() - 1) / 2] < 0.3 * most
            }
            _ => false,
        };
        Self { log, ..Self::linear(label) }
    }

    pub fn within(self, least: f64, most: f64) -> Self {
        Self { limits: [least, most], ..self }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Style {
    Line,
    Dashes,
    Points,
    /// Open points, large enough to show around others.
    Rings,
    /// Points joined by a thin line.
    Joined,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Colour {
    /// One of a few that are easy to tell apart.
    Distinct(usize),
    /// Colour i of n along a sequential colour map, as (i, n).
    Ordered(usize, usize),
    Ink,
}

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    /// An empty label keeps the curve out of the legend.
    pub label: String,
    pub style: Style,
    pub colour: Colour,
    pub points: Vec<(f64, f64)>,
    /// An error bar for each point, or none at all.
    pub errors: Vec<f64>,
}

impl Curve {
    pub fn new(
        label: impl ToString,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let mut points: Vec<(f64, f64)> = points.into_iter().collect();
        if !points.is_sorted_by(|a, b| a.0 <= b.0) {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
        if matches!(style, Style::Line | Style::Dashes) {
            points = thin(&points);
        }
        Self { label: label.to_string(), style, colour, points, errors: Vec::new() }
    }

    /// A solution: a line, with its points shown if they are few.
    pub fn solution(
        label: impl ToString,
        colour: Colour,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let curve = Self::new(label, Style::Line, colour, points);
        Self { style: if curve.points.len() < 16 { Style::Joined } else { Style::Line }, ..curve }
    }

    /// Points that are joined in their own order, as those of a loop are.
    pub fn path(label: impl ToString, colour: Colour, points: Vec<(f64, f64)>) -> Self {
        let style = if points.len() < 64 { Style::Joined } else { Style::Line };
        Self { label: label.to_string(), style, colour, points: thin(&points), errors: Vec::new() }
    }

    /// A closed form or a fit, to be drawn over a solution.
    pub fn reference(label: impl ToString, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::new(label, Style::Dashes, Colour::Ink, points)
    }
}

/// A few thousand of a line's points, which look as all of them would. They are taken in runs, of which
/// each keeps its lowest and its highest. The first runs are short, as a logarithmic axis needs.
fn thin(points: &[(f64, f64)]) -> Vec<(f64, f64)> {
    const RUNS: usize = 2000;
    let (mut kept, mut start) = (Vec::new(), 0);
    while start < points.len() {
        let len = (start / 200).min(points.len() / RUNS).clamp(1, points.len() - start);
        kept.extend(outline(&points[start..][..len], |point| point.1));
        start += len;
    }
    kept
}

/// The ends of a run of points, and the two with the least and the greatest `height`, in their order.
pub(crate) fn outline<P: Copy>(run: &[P], height: impl Fn(&P) -> f64) -> impl Iterator<Item = P> {
    let order = |&i: &usize, &j: &usize| height(&run[i]).total_cmp(&height(&run[j]));
    let extremes = [(0..run.len()).min_by(order), (0..run.len()).max_by(order)];
    let ends = [(0..run.len()).next(), (0..run.len()).next_back()];
    let picked: BTreeSet<usize> = ends.into_iter().chain(extremes).flatten().collect();
    picked.into_iter().map(|i| run[i])
}

/// Up to `most` indices below `len`, evenly spread from the first to the last.
pub(crate) fn spread(len: usize, most: usize) -> Vec<usize> {
    let count = len.min(most);
    (0..count).map(|i| i * (len - 1) / (count - 1).max(1)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_keeps_its_start_its_end_and_its_spikes() {
        let height = |i: u32| if i == 654_321 { 9.0 } else { f64::from(i).sin() };
        let all: Vec<(f64, f64)> = (0..1_000_000).map(|i| (f64::from(i), height(i))).collect();
        let kept = Curve::solution("", Colour::Ink, all.clone()).points;
        assert!(kept.len() < 15_000);
        assert_eq!((&kept[..400], kept.last()), (&all[..400], all.last()));
        assert!(kept.contains(&all[654_321]));
        assert_eq!(Curve::solution("", Colour::Ink, all[..3000].to_vec()).points, &all[..3000]);
    }
}
