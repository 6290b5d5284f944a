//! Figures, as data. In their labels `_{…}` is a subscript and `^{…}` a superscript.

use std::collections::BTreeSet;

use super::SavedFields;
use crate::library::analysis::Average;
use crate::library::grid::Grid;

#[derive(Debug, Clone)]
pub(crate) enum Figure {
    Plot(Plot),
    /// Pictures of the fields, and an animation.
    Fields(SavedFields),
}

#[derive(Debug, Clone)]
pub(crate) struct Plot {
    /// The name of its file, without the extension.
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
        self.curves.extend(curves.into_iter().filter(Curve::has_values));
        Figure::Plot(self)
    }

    /// The points that both axes can show.
    pub fn shown(&self) -> impl Iterator<Item = &Datum> + Clone {
        let points = self.curves.iter().flat_map(|curve| &curve.points);
        points.filter(|point| self.x.shows(point.x) && self.y.shows(point.y))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Axis {
    pub label: String,
    pub log: bool,
    /// Points outside are left out of the range.
    pub limits: [f64; 2],
    /// Values that the range includes, whatever the points.
    pub covered: Option<[f64; 2]>,
    /// Names for the positions 1, 2, 3, …, in place of numbers.
    pub names: Vec<String>,
}

impl Axis {
    pub fn linear(label: &str) -> Self {
        Self {
            label: label.to_owned(),
            log: false,
            limits: [f64::MIN, f64::MAX],
            covered: None,
            names: Vec::new(),
        }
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

    pub fn shows(&self, value: f64) -> bool {
        let is_drawable = if self.log { value > 0.0 } else { value.abs() < 1e300 };
        is_drawable && (self.limits[0]..=self.limits[1]).contains(&value)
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

/// A point of a curve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Datum {
    pub x: f64,
    /// NaN if the value is missing. A line breaks there.
    pub y: f64,
    /// The standard error of `y`, or 0.
    pub error: f64,
}

impl Datum {
    /// The same point with y in another `unit`, counted from an `origin`.
    pub fn rescaled(self, origin: f64, unit: f64) -> Self {
        Self { y: (self.y - origin) / unit, error: self.error / unit.abs(), ..self }
    }
}

impl From<[f64; 3]> for Datum {
    fn from([x, y, error]: [f64; 3]) -> Self {
        Self { x, y, error }
    }
}

impl From<(f64, f64)> for Datum {
    fn from((x, y): (f64, f64)) -> Self {
        Self { x, y, error: 0.0 }
    }
}

impl From<(f64, Option<f64>)> for Datum {
    fn from((x, y): (f64, Option<f64>)) -> Self {
        (x, y.unwrap_or(f64::NAN)).into()
    }
}

impl From<(f64, Average)> for Datum {
    fn from((x, average): (f64, Average)) -> Self {
        Self { error: average.error().unwrap_or(0.0), ..(x, average.mean()).into() }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Curve {
    /// An empty label keeps the curve out of the legend.
    pub label: String,
    pub style: Style,
    pub colour: Colour,
    pub points: Vec<Datum>,
}

impl Curve {
    pub fn new(
        label: impl ToString,
        style: Style,
        colour: Colour,
        points: impl IntoIterator<Item = impl Into<Datum>>,
    ) -> Self {
        let mut points: Vec<Datum> = points.into_iter().map(Into::into).collect();
        if !points.is_sorted_by(|a, b| a.x <= b.x) {
            points.sort_by(|a, b| a.x.total_cmp(&b.x));
        }
        if matches!(style, Style::Line | Style::Dashes) {
            points = thin(&points);
        }
        Self { label: label.to_string(), style, colour, points }
    }

    /// A solution: a line, with its points shown if they are few.
    pub fn solution(
        label: impl ToString,
        colour: Colour,
        points: impl IntoIterator<Item = impl Into<Datum>>,
    ) -> Self {
        let curve = Self::new(label, Style::Line, colour, points);
        Self { style: if curve.points.len() < 16 { Style::Joined } else { Style::Line }, ..curve }
    }

    /// Points that are joined in their own order, as those of a loop are.
    pub fn path(label: impl ToString, colour: Colour, points: &[Datum]) -> Self {
        let style = if points.len() < 64 { Style::Joined } else { Style::Line };
        Self { label: label.to_string(), style, colour, points: thin(points) }
    }

    /// A closed form or a fit, to be drawn over a solution.
    pub fn reference(label: impl ToString, points: impl IntoIterator<Item = impl Into<Datum>>) -> Self {
        Self::new(label, Style::Dashes, Colour::Ink, points)
    }

    pub fn has_values(&self) -> bool {
        self.points.iter().any(|point| !point.y.is_nan())
    }
}

/// A few thousand of a line's points, which look as all of them would. They are taken in runs, of which
/// each keeps its lowest, its highest and one that is missing. The first runs are short, as a logarithmic axis needs.
fn thin(points: &[Datum]) -> Vec<Datum> {
    const RUNS: usize = 2000;
    let (mut kept, mut start) = (Vec::new(), 0);
    while start < points.len() {
        let len = (start / 200).min(points.len() / RUNS).clamp(1, points.len() - start);
        kept.extend(outline(&points[start..][..len], |point| point.y));
        start += len;
    }
    kept
}

/// The ends of a run of points, the two with the least and the greatest `height`, and one without any, in their order.
pub(crate) fn outline<P: Copy>(run: &[P], height: impl Fn(&P) -> f64) -> impl Iterator<Item = P> {
    let order = |&i: &usize, &j: &usize| height(&run[i]).total_cmp(&height(&run[j]));
    let known = || (0..run.len()).filter(|&i| !height(&run[i]).is_nan());
    let missing = run.iter().position(|point| height(point).is_nan());
    let extremes = [known().min_by(order), known().max_by(order), missing];
    let ends = [(0..run.len()).next(), (0..run.len()).next_back()];
    let picked: BTreeSet<usize> = ends.into_iter().chain(extremes).flatten().collect();
    picked.into_iter().map(|i| run[i])
}

/// The shape of a box in a subtitle, as in 64×32.
pub(super) fn shape_label(grid: &Grid) -> String {
    Grid::describe(grid.shape()).replace('x', "×")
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
        let all: Vec<Datum> = (0..1_000_000).map(|i| (f64::from(i), height(i)).into()).collect();
        let kept = Curve::solution("", Colour::Ink, all.clone()).points;
        assert!(kept.len() < 15_000);
        assert_eq!((&kept[..400], kept.last()), (&all[..400], all.last()));
        assert!(kept.contains(&all[654_321]));
        assert_eq!(Curve::solution("", Colour::Ink, all[..3000].to_vec()).points, &all[..3000]);
    }
}
