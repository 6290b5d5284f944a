//! Pictures of a run's saved fields: heat maps, or curves on a chain.

use std::io;

use ndarray::Array2;
use rayon::prelude::*;

use super::canvas::{Anchor, Canvas, INK, Rgb};
use super::frame::Frame;
use super::scale::Scale;
use super::{Picture, SIZE, curves, film};
use crate::library::base::number::Rounded;
use crate::program::failure::{Failure, Outcome};
use crate::program::output::{Subfolder, npy};
use crate::program::studies::figure::{Axis, Colour, Curve, Fields, Plot, Style, spread};

const FRAMES: usize = 100;
const FILM: [u32; 2] = [560, 460];
/// The number of colours of a heat map. Few of them keep an animation small.
const SHADES: usize = 128;

/// A field that was read back, thinned out to the size of a picture.
struct Snapshot {
    t: f64,
    /// The values, as fractions of their range. They are NaN outside the domain.
    plane: Array2<f32>,
    range: [f64; 2],
}

impl Snapshot {
    /// Evenly spread rows and columns of a field, from `read(first site, row)`. A chain gives one
    /// row, and a box the plane through the origin across its first axis.
    fn new(
        t: f64,
        fields: &Fields,
        mut read: impl FnMut(usize, &mut [f64]) -> io::Result<()>,
    ) -> io::Result<Self> {
        let (skipped, rows, columns, most) = match *fields.grid.shape() {
            [slabs, rows, columns] => (slabs / 2 * rows, rows, columns, 400),
            [rows, columns] => (0, rows, columns, 400),
            _ => (0, 1, fields.grid.sites(), 1000),
        };
        let mut plane = Array2::zeros((rows.min(most), columns.min(most)));
        let (mut row, mut inside) = (vec![0.0; columns], vec![1.0; columns]);
        let pick = |i: usize, len: usize| (2 * i + 1) * len / (2 * len.min(most));
        for (i, mut shown) in plane.rows_mut().into_iter().enumerate() {
            let first = (skipped + pick(i, rows)) * columns;
            read(first, &mut row)?;
            if let Some(domain) = &fields.domain {
                domain.values.read(first, &mut inside).map_err(io::Error::other)?;
                row.iter_mut()
                    .zip(&inside)
                    .filter(|(_, inside)| **inside == 0.0)
                    .for_each(|(m, _)| *m = f64::NAN);
            }
            shown.indexed_iter_mut().for_each(|(j, value)| *value = row[pick(j, columns)]);
        }
        let range = plane.fold([f64::MAX, f64::MIN], |[low, high], &m: &f64| [low.min(m), high.max(m)]);
        // The plane may miss the domain.
        let range = if range[0] <= range[1] { range } else { [0.0; 2] };
        let span = (range[1] - range[0]).max(1e-300);
        Ok(Self { t, plane: plane.map(|m| ((m - range[0]) / span) as f32), range })
    }
}

/// The picture of fields that are in memory, as a PNG file.
#[cfg(feature = "python")]
pub(super) fn overview(fields: &Fields, values: &[&[f64]], out: &mut dyn io::Write) -> io::Result<()> {
    let snapshot = |i: usize| {
        Snapshot::new(fields.saved[i].1, fields, |first, row| {
            row.copy_from_slice(&values[i][first..][..row.len()]);
            Ok(())
        })
    };
    let snapshots: Vec<Snapshot> =
        spread(values.len(), 13).into_iter().map(snapshot).collect::<io::Result<_>>()?;
    Painter::new(fields, &snapshots).overview(&snapshots).write_png(out)
}

pub(super) fn save(fields: &Fields, subfolder: &Subfolder) -> Outcome<Vec<Picture>> {
    let read = |&i: &usize| {
        let (index, t) = fields.saved[i];
        let path = subfolder.path(&npy::field_name(index, fields.outputs));
        let snapshot = npy::reader(&path).and_then(|read| Snapshot::new(t, fields, read));
        snapshot.map_err(|cause| Failure::Run(format!("cannot read {} back: {cause}", path.display())))
    };
    let snapshots: Vec<Snapshot> =
        spread(fields.saved.len(), FRAMES).par_iter().map(read).collect::<Outcome<_>>()?;
    let painter = Painter::new(fields, &snapshots);
    let picture = |name: String, description: &str| Picture { name, description: description.to_owned() };
    let name = subfolder.write_result("field.png", |out| painter.overview(&snapshots).write_png(out))?;
    let mut pictures = vec![picture(name, "The field at several times")];
    if snapshots.len() > 1 {
        let name = subfolder.write_result("field.gif", |out| {
            film::write(out, FILM, &painter.colours, snapshots.len(), |i| painter.frame(&snapshots[i]))
        })?;
        pictures.push(picture(name, "A film of the field"));
    }
    Ok(pictures)
}

struct Painter<'a> {
    fields: &'a Fields,
    colours: Vec<Rgb>,
    /// The range of all snapshots, made symmetric if the field has both signs.
    range: [f64; 2],
    signed: bool,
}

impl<'a> Painter<'a> {
    fn new(fields: &'a Fields, snapshots: &[Snapshot]) -> Self {
        let [low, high] = snapshots
            .iter()
            .fold([f64::MAX, f64::MIN], |[low, high], s| [low.min(s.range[0]), high.max(s.range[1])]);
        let signed = low < -0.01 * high && high > -0.01 * low;
        let size = high.max(-low);
        let shade = |i: usize| match fields.grid.dim() {
            // A curve's edge blends its colour with white.
            1 => curves::rgb(Colour::Distinct(0))
                .map(|channel| 255 - (usize::from(255 - channel) * i / (SHADES - 1)) as u8),
            _ if signed => colorous::RED_BLUE.eval_rational(SHADES - 1 - i, SHADES).as_array(),
            _ => colorous::VIRIDIS.eval_rational(i, SHADES).as_array(),
        };
        Self {
            fields,
            colours: (0..SHADES).map(shade).collect(),
            range: if signed { [-size, size] } else { [low, high] },
            signed,
        }
    }

    /// The common range, unless the snapshot would vanish in it.
    fn range_of(&self, snapshot: &Snapshot) -> [f64; 2] {
        let [low, high] = snapshot.range;
        let own = if self.signed { [low.min(-high), high.max(-low)] } else { [low, high] };
        let flat = high - low <= 1e-9 * high.abs();
        if flat || own[1] - own[0] > 0.3 * (self.range[1] - self.range[0]) { self.range } else { own }
    }

    /// The edges of the box along an axis.
    fn extent(&self, axis: usize) -> [f64; 2] {
        let n = self.fields.grid.shape()[axis];
        [-0.5, n as f64 - 0.5].map(|i| self.fields.grid.position(axis, i))
    }

    fn overview(&self, snapshots: &[Snapshot]) -> Canvas {
        let pick = |most: usize| spread(snapshots.len(), most).into_iter().map(|i| &snapshots[i]);
        if self.fields.grid.dim() == 1 {
            let count = pick(6).count();
            let curves =
                pick(6).enumerate().flat_map(|(i, s)| self.curves(s, &time(s), Colour::Ordered(i, count)));
            return curves::draw(&self.chain_plot("The field", curves.collect()), SIZE);
        }
        let columns = snapshots.len().min(2);
        let rows = snapshots.len().min(4).div_ceil(2);
        let mut canvas = Canvas::new([640 * columns as u32, 520 * rows as u32]);
        for (i, snapshot) in pick(4).enumerate() {
            self.heat_map(&mut canvas, snapshot, (640.0 * (i % 2) as f32, 520.0 * (i / 2) as f32), 520.0);
        }
        canvas
    }

    fn frame(&self, snapshot: &Snapshot) -> Canvas {
        if self.fields.grid.dim() == 1 {
            // Two isolated points draw nothing, and keep the axis fixed from frame to frame.
            let hold = self.range_of(snapshot).map(|m| Curve::new("", Style::Line, Colour::Ink, [(0.0, m)]));
            let curves = self.curves(snapshot, "", Colour::Distinct(0)).into_iter().chain(hold);
            return curves::draw(&self.chain_plot(&time(snapshot), curves.collect()), FILM);
        }
        let mut canvas = Canvas::new(FILM);
        self.heat_map(&mut canvas, snapshot, (0.0, 0.0), FILM[1] as f32);
        canvas
    }

    fn chain_plot(&self, title: &str, curves: Vec<Curve>) -> Plot {
        Plot { curves, ..Plot::new("field", title, "", Axis::linear("x"), Axis::linear(self.fields.symbol)) }
    }

    /// One for each part of the domain.
    fn curves(&self, snapshot: &Snapshot, label: &str, colour: Colour) -> Vec<Curve> {
        let [left, right] = self.extent(0);
        let [low, high] = snapshot.range;
        let count = snapshot.plane.len() as f64;
        let point = |(i, &m): (usize, &f32)| {
            (left + (i as f64 + 0.5) / count * (right - left), low + f64::from(m) * (high - low))
        };
        let points: Vec<(f64, f64)> = snapshot.plane.iter().enumerate().map(point).collect();
        let parts = points.split(|(_, m)| m.is_nan()).filter(|part| !part.is_empty()).enumerate();
        let curve = |(i, part): (usize, &[(f64, f64)])| {
            Curve::solution(if i == 0 { label } else { "" }, colour, part.iter().copied())
        };
        parts.map(curve).collect()
    }

    /// A heat map with its colour bar, in a panel of a given height. Rows run upwards.
    fn heat_map(&self, canvas: &mut Canvas, snapshot: &Snapshot, (left, top): (f32, f32), height: f32) {
        let (dim, size) = (self.fields.grid.dim(), height / 25.0);
        let [vertical, horizontal] = [dim - 2, dim - 1].map(|axis| Axis::linear(["x", "y", "z"][axis]));
        let (rows, columns) = (self.extent(dim - 2), self.extent(dim - 1));
        let aspect = ((columns[1] - columns[0]) / (rows[1] - rows[0])).clamp(0.25, 4.0) as f32;
        let side = height - 5.4 * size;
        let frame = Frame {
            x: Scale::new(&horizontal, columns.into_iter(), 0.0),
            y: Scale::new(&vertical, rows.into_iter(), 0.0),
            left: (left + 4.6 * size).round(),
            top: (top + 2.2 * size).round(),
            width: (side * aspect.min(1.0)).round(),
            height: (side / aspect.max(1.0)).round(),
            size,
        };
        let value = Axis::linear("");
        let bar = Scale::new(&value, self.range_of(snapshot).into_iter(), 0.0);
        let [low, high] = snapshot.range.map(|m| bar.fraction(m).unwrap_or(0.0));
        let shade = |fraction: f32| self.colours[((fraction * SHADES as f32) as usize).min(SHADES - 1)];
        let shades =
            snapshot.plane.map(|m| if m.is_nan() { [255; 3] } else { shade(low + m * (high - low)) });
        let [across, up] = [frame.width as usize, frame.height as usize];
        let picked: Vec<usize> = (0..across).map(|x| x * shades.ncols() / across).collect();
        let lines: Vec<_> = (0..up).map(|y| shades.row((up - 1 - y) * shades.nrows() / up)).collect();
        canvas.fill([frame.left as usize, frame.top as usize], [across, up], |x, y| lines[y][picked[x]]);
        frame.draw_axes(canvas);
        let middle = self.fields.grid.position(0, (self.fields.grid.shape()[0] / 2) as f64);
        let slice = if dim == 3 { format!(", in the plane x = {}", Rounded(middle)) } else { String::new() };
        canvas.text(
            &format!("{}{slice}", time(snapshot)),
            (frame.left, top + 1.2 * size),
            1.15 * size,
            Anchor::Start,
            INK,
        );

        let x = frame.left + frame.width + 0.7 * size;
        let width = 0.8 * size;
        canvas.fill([x as usize, frame.top as usize], [width as usize, up], |_, y| {
            shade(1.0 - y as f32 / frame.height)
        });
        canvas.text(self.fields.symbol, (x + 0.5 * width, top + 1.2 * size), 1.1 * size, Anchor::Middle, INK);
        for (fraction, label) in bar.ticks(f64::from(frame.height / (4.0 * size)).max(3.0)) {
            let y = frame.top + (1.0 - fraction) * frame.height;
            canvas.line(&[(x + width, y), (x + 1.25 * width, y)], INK, 1.0, false);
            canvas.text(&label, (x + 1.5 * width, y), 0.85 * size, Anchor::Start, INK);
        }
    }
}

fn time(snapshot: &Snapshot) -> String {
    format!("t = {:.4}", Rounded(snapshot.t))
}
