//! Pictures of a scalar field: heat maps, or curves on a chain.

use std::io;

use ndarray::Array2;

use super::canvas::{Anchor, Canvas, INK, Rectangle, Rgb, WHITE};
use super::curves;
use super::painter::Painter;
use super::scale::Scale;
use super::section::{Panel, Section, time};
use crate::library::base::reduce::{NO_RANGE, cover, extremes};
use crate::program::output::npy::Read;
use crate::program::studies::figure::{Axis, Colour, Curve, Datum, Plot, spread};

/// The number of colours of a heat map. Few of them keep an animation small.
const SHADES: usize = 128;

pub(super) struct Snapshot {
    t: f64,
    /// For a chain.
    line: Vec<Datum>,
    /// For a plane, the values as fractions of their range. They are NaN outside the domain.
    plane: Array2<f32>,
    /// That of all sites.
    range: [f64; 2],
}

impl Snapshot {
    fn curve(&self, label: &str, colour: Colour) -> Curve {
        Curve::solution(label, colour, self.line.iter().copied())
    }
}

pub(super) struct Scalars<'a> {
    section: Section<'a>,
    colours: Vec<Rgb>,
    /// The range of all snapshots, made symmetric if the field has both signs.
    range: [f64; 2],
    signed: bool,
}

impl<'a> Painter<'a> for Scalars<'a> {
    type Snapshot = Snapshot;

    fn snapshot(section: Section, t: f64, read: Read) -> io::Result<Snapshot> {
        let mut range = NO_RANGE;
        let (line, plane) = if section.is_chain() {
            let values = section.row(read, 0, 0)?;
            range = extremes(&values);
            (section.line(&values), Array2::default((0, 0)))
        } else {
            (Vec::new(), section.planes(read, 1, |rows| range = cover(range, extremes(&rows[0])))?.remove(0))
        };
        // The plane may miss the domain.
        let range = if range[0] <= range[1] { range } else { [0.0; 2] };
        let span = (range[1] - range[0]).max(1e-300);
        Ok(Snapshot { t, line, plane: plane.map(|m| ((m - range[0]) / span) as f32), range })
    }

    fn new(section: Section<'a>, snapshots: &[Snapshot]) -> Self {
        let [low, high] = snapshots.iter().map(|snapshot| snapshot.range).fold(NO_RANGE, cover);
        let signed = low < -0.01 * high && high > -0.01 * low;
        let size = high.max(-low);
        let shade = |i: usize| match section.fields.grid.dim() {
            // A curve's edge blends its colour with white.
            1 => curves::rgb(Colour::Distinct(0))
                .map(|channel| 255 - (usize::from(255 - channel) * i / (SHADES - 1)) as u8),
            _ if signed => colorous::RED_BLUE.eval_rational(SHADES - 1 - i, SHADES).as_array(),
            _ => colorous::VIRIDIS.eval_rational(i, SHADES).as_array(),
        };
        Self {
            section,
            colours: (0..SHADES).map(shade).collect(),
            range: if signed { [-size, size] } else { [low, high] },
            signed,
        }
    }

    fn colours(&self) -> &[Rgb] {
        &self.colours
    }

    fn chain_overview(&self, snapshots: &[Snapshot]) -> Plot {
        let shown = spread(snapshots.len(), 6);
        let curves = shown
            .iter()
            .enumerate()
            .map(|(n, &i)| snapshots[i].curve(&time(snapshots[i].t), Colour::Ordered(n, shown.len())));
        self.section.chain_plot("The field", curves.collect())
    }

    fn chain_frame(&self, snapshot: &Snapshot) -> Plot {
        self.section.chain_frame(
            snapshot.t,
            vec![snapshot.curve("", Colour::Distinct(0))],
            self.range_of(snapshot),
        )
    }

    fn plane(&self, canvas: &mut Canvas, snapshot: &Snapshot, panel: Panel) {
        let value = Axis::linear("");
        let bar = Scale::new(&value, self.range_of(snapshot).into_iter(), 0.0);
        let [low, high] = snapshot.range.map(|m| bar.fraction(m).unwrap_or(0.0));
        let shade = |fraction: f32| self.colours[((fraction * SHADES as f32) as usize).min(SHADES - 1)];
        let shades = snapshot.plane.map(|m| if m.is_nan() { WHITE } else { shade(low + m * (high - low)) });
        let (area, size) = (self.section.image(canvas, &shades, snapshot.t, panel), panel.text_size);

        let Rectangle { top, height, .. } = area;
        let (x, width) = ((area.left + area.width + 0.7 * size).round(), (0.8 * size).round());
        let key = Array2::from_shape_fn((SHADES, 1), |(row, _)| self.colours[SHADES - 1 - row]);
        canvas.image(Rectangle { left: x, width, ..area }, key);
        canvas.text(
            self.section.fields.symbol,
            (x + 0.5 * width, top - size),
            1.1 * size,
            Anchor::Middle,
            INK,
        );
        for (fraction, label) in bar.ticks(f64::from(height / (4.0 * size)).max(3.0)) {
            let y = top + (1.0 - fraction) * height;
            canvas.line(&[(x + width, y), (x + 1.25 * width, y)], INK, 1.0, false);
            canvas.text(&label, (x + 1.5 * width, y), 0.85 * size, Anchor::Start, INK);
        }
    }
}

impl Scalars<'_> {
    /// The common range, unless the snapshot would vanish in it.
    fn range_of(&self, snapshot: &Snapshot) -> [f64; 2] {
        let [low, high] = snapshot.range;
        let own = if self.signed { [low.min(-high), high.max(-low)] } else { [low, high] };
        let flat = high - low <= 1e-9 * high.abs();
        if flat || own[1] - own[0] > 0.3 * (self.range[1] - self.range[0]) { self.range } else { own }
    }
}
