//! Pictures of a vector field: its direction as a colour, or a curve for each component on a chain.
//!
//! The hue is the angle between the first two components. With two, the brightness is the length. With more, the
//! third component turns the colour towards white or black, and the length of those three away from grey.

use std::f64::consts::{FRAC_PI_2, TAU};
use std::io;

use ndarray::Array2;

use super::canvas::{Anchor, Canvas, INK, Point, Rectangle, Rgb, WHITE};
use super::painter::Painter;
use super::section::{Panel, Section, time};
use crate::library::analysis::Windings;
use crate::library::base::number::Rounded;
use crate::program::output::npy::Read;
use crate::program::studies::figure::{Colour, Curve, Datum, Plot};

const BLACK: Rgb = [0; 3];
/// More marks than this would hide the field.
const MOST_MARKS: usize = 400;
/// The components that a chain shows.
const MOST_CURVES: usize = 4;

pub(super) struct Snapshot {
    t: f64,
    /// The largest length of the components that are shown.
    size: f64,
    /// For a chain, some components and then the length of all.
    lines: Vec<Vec<Datum>>,
    /// For a plane. The vortices are None if there are too many to mark.
    shades: Array2<Rgb>,
    vortices: Option<Vec<Vortex>>,
}

/// Its place in an image, as parts of the width and of the height, and its winding.
struct Vortex([f32; 2], i8);

pub(super) struct Vectors<'a> {
    section: Section<'a>,
    colours: Vec<Rgb>,
    size: f64,
}

fn mix(from: Rgb, to: Rgb, share: f64) -> Rgb {
    [0, 1, 2].map(|i| {
        (f64::from(from[i]) + share.min(1.0) * (f64::from(to[i]) - f64::from(from[i]))).round() as u8
    })
}

/// The colour of a vector of two or three components, whose length is at most 1.
fn colour(vector: &[f64]) -> Rgb {
    let in_plane = vector[0].hypot(vector[1]);
    let hue =
        colorous::SINEBOW.eval_continuous((vector[1].atan2(vector[0]) / TAU).rem_euclid(1.0)).as_array();
    match *vector {
        _ if in_plane.is_nan() => WHITE,
        [_, _, third] => {
            let latitude = third.atan2(in_plane) / FRAC_PI_2;
            mix(
                [128; 3],
                mix(hue, if third > 0.0 { WHITE } else { BLACK }, latitude.abs()),
                in_plane.hypot(third),
            )
        }
        _ => mix(BLACK, hue, in_plane),
    }
}

/// The vector at a point of the key, which is the unit disc. For three components its rim is the south pole.
fn key_vector([x, y]: [f64; 2], components: usize) -> Vec<f64> {
    let (polar, angle) = (x.hypot(y) * 0.5 * TAU, y.atan2(x));
    if components == 2 {
        vec![x, y]
    } else {
        vec![polar.sin() * angle.cos(), polar.sin() * angle.sin(), polar.cos()]
    }
}

/// Takes a further component into the `lengths` of a row. They are NaN outside the domain.
fn add_component(lengths: &mut [f64], values: &[f64]) {
    lengths.iter_mut().zip(values).for_each(|(length, &m)| *length = length.hypot(m));
}

impl Snapshot {
    fn of_chain(section: Section, t: f64, read: Read) -> io::Result<Self> {
        let (mut lines, mut lengths) = (Vec::new(), vec![0.0; section.columns]);
        for component in 0..section.fields.components {
            let values = section.row(read, component, 0)?;
            add_component(&mut lengths, &values);
            lines.extend((component < MOST_CURVES).then(|| section.line(&values)));
        }
        lines.push(section.line(&lengths));
        let size = lengths.into_iter().fold(0.0, f64::max);
        Ok(Self { t, size, lines, shades: Array2::default((0, 0)), vortices: None })
    }

    fn of_plane(section: Section, t: f64, read: Read) -> io::Result<Self> {
        let (components, mut size) = (section.fields.components, 0.0);
        let planes = section.planes(read, components.min(3), |rows| {
            let mut lengths = vec![0.0; section.columns];
            rows.iter().for_each(|values| add_component(&mut lengths, values));
            size = lengths.into_iter().fold(size, f64::max);
        })?;
        let scaled =
            |at| [0, 1, 2].map(|c| planes.get(c).map_or(0.0, |m| m[at] / size.max(f64::MIN_POSITIVE)));
        let shades = Array2::from_shape_fn(planes[0].dim(), |at| colour(&scaled(at)[..planes.len()]));
        let vortices = if components == 2 { find_vortices(section, size, read)? } else { None };
        Ok(Self { t, size, lines: Vec::new(), shades, vortices })
    }

    fn curves(&self) -> Vec<Curve> {
        let curves = self.lines.iter().enumerate().map(|(i, line)| {
            let (label, colour) = match i + 1 == self.lines.len() {
                true => ("|m|".to_owned(), Colour::Ink),
                false => (format!("m_{{{}}}", i + 1), Colour::Distinct(i)),
            };
            Curve::solution(label, colour, line.iter().copied())
        });
        curves.collect()
    }
}

/// Those of every plaquette of the section, unless there are too many.
fn find_vortices(section: Section, size: f64, read: Read) -> io::Result<Option<Vec<Vortex>>> {
    let (Section { rows, columns, .. }, grid) = (section, &section.fields.grid);
    let [across, along] = [(rows, 0), (columns, 1)].map(|(n, axis)| n - usize::from(!grid.wraps(axis)));
    let windings = Windings::new(size, section.fields.resolution);
    let (mut vortices, mut own) = (Vec::new(), section.row_with_holes(read, 0)?);
    for row in 0..across {
        let next = section.row_with_holes(read, (row + 1) % rows)?;
        for column in 0..along {
            let right = (column + 1) % columns;
            let corners = [(&own, column), (&next, column), (&next, right), (&own, right)]
                .map(|([x, y], i)| [x[i], y[i]]);
            let winding = windings.around(corners);
            if winding != 0 && !corners.iter().any(|[x, _]| x.is_nan()) {
                vortices.push(Vortex(
                    [(row + 1) as f32 / rows as f32, (column + 1) as f32 / columns as f32],
                    winding,
                ));
            }
        }
        if vortices.len() > MOST_MARKS {
            return Ok(None);
        }
        own = next;
    }
    Ok(Some(vortices))
}

/// A white disc with a plus, or a black one with a minus.
fn mark(canvas: &mut Canvas, (x, y): Point, radius: f32, winding: i8) {
    let (disc, sign) = if winding > 0 { (WHITE, BLACK) } else { (BLACK, WHITE) };
    let (arm, width) = (0.5 * radius, 0.28 * radius);
    canvas.dot((x, y), radius + 0.8, sign);
    canvas.dot((x, y), radius, disc);
    canvas.line(&[(x - arm, y), (x + arm, y)], sign, width, false);
    if winding > 0 {
        canvas.line(&[(x, y - arm), (x, y + arm)], sign, width, false);
    }
}

impl<'a> Painter<'a> for Vectors<'a> {
    type Snapshot = Snapshot;

    fn snapshot(section: Section, t: f64, read: Read) -> io::Result<Snapshot> {
        if section.is_chain() {
            Snapshot::of_chain(section, t, read)
        } else {
            Snapshot::of_plane(section, t, read)
        }
    }

    fn new(section: Section<'a>, snapshots: &[Snapshot]) -> Self {
        // An animation has room for 224 colours.
        let rings: &[f64] = match section.fields.components {
            2 => &[0.25, 0.5, 0.75, 1.0],
            _ => &[0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875],
        };
        let hues = 224 / rings.len();
        let of_key = |(radius, hue): (f64, usize)| {
            let (sine, cosine) = (TAU * hue as f64 / hues as f64).sin_cos();
            colour(&key_vector([radius * cosine, radius * sine], section.fields.components))
        };
        let colours =
            rings.iter().flat_map(|&radius| (0..hues).map(move |hue| (radius, hue))).map(of_key).collect();
        Self { section, colours, size: snapshots.iter().map(|snapshot| snapshot.size).fold(0.0, f64::max) }
    }

    fn colours(&self) -> &[Rgb] {
        &self.colours
    }

    fn chain_overview(&self, snapshots: &[Snapshot]) -> Plot {
        let last = &snapshots[snapshots.len() - 1];
        self.section.chain_plot(&format!("The field at {}", time(last.t)), last.curves())
    }

    fn chain_frame(&self, snapshot: &Snapshot) -> Plot {
        let size = if snapshot.size > 0.3 * self.size { self.size } else { snapshot.size };
        self.section.chain_frame(snapshot.t, snapshot.curves(), [-size, size])
    }

    fn plane(&self, canvas: &mut Canvas, snapshot: &Snapshot, panel: Panel) {
        let image = self.section.image(canvas, &snapshot.shades, snapshot.t, panel);
        let (Rectangle { left, top, width, height }, text_size) = (image, panel.text_size);
        let vortices = snapshot.vortices.as_deref().unwrap_or_default();
        let radius = text_size * if vortices.len() > 100 { 0.17 } else { 0.27 };
        for &Vortex([across, up], winding) in vortices {
            mark(canvas, (left + across * width, top + (1.0 - up) * height), radius, winding);
        }
        self.draw_key(canvas, snapshot, image, text_size);
    }
}

impl Vectors<'_> {
    /// The colours of all vectors as a disc to the right of an image, and some lines below that.
    fn draw_key(&self, canvas: &mut Canvas, snapshot: &Snapshot, image: Rectangle, size: f32) {
        let components = self.section.fields.components;
        let (radius, small) = ((1.7 * size).round(), 0.72 * size);
        let (left, top) = ((image.left + image.width + 0.6 * size).round(), (image.top + size).round());
        let disc = Array2::from_shape_fn([2 * radius as usize; 2], |(row, column)| {
            let [x, y] = [column, row].map(|pixel| f64::from((pixel as f32 + 0.5) / radius - 1.0));
            if x.hypot(y) > 1.0 { WHITE } else { colour(&key_vector([x, -y], components)) }
        });
        canvas.image(Rectangle { left, top, width: 2.0 * radius, height: 2.0 * radius }, disc);
        canvas.text("m_{2}", (left + radius, top - 0.6 * size), small, Anchor::Middle, INK);
        canvas.text("m_{1}", (left + 2.0 * radius + 0.1 * size, top + radius), small, Anchor::Start, INK);

        let line = |number: usize| (left, top + 2.0 * radius + (1.0 + 1.1 * number as f32) * size);
        let mut lines = vec![format!(
            "{} {:.3}",
            if components > 3 { "length ≤" } else { "|m| ≤" },
            Rounded(snapshot.size)
        )];
        match &snapshot.vortices {
            _ if components > 2 => {
                lines.extend(["white: +m_{3}", "black: −m_{3}", "grey: 0"].map(str::to_owned));
                lines.extend((components > 3).then(|| format!("3 of {components} shown")));
            }
            None => lines.extend(["many vortices,", "not marked"].map(str::to_owned)),
            Some(vortices) => {
                for (number, winding) in [(1, 1), (2, -1)] {
                    let ((x, y), count) =
                        (line(number), vortices.iter().filter(|vortex| vortex.1 == winding).count());
                    mark(canvas, (x + 0.3 * size, y), 0.27 * size, winding);
                    canvas.text(&count.to_string(), (x + 0.9 * size, y), small, Anchor::Start, INK);
                }
            }
        }
        lines
            .iter()
            .enumerate()
            .for_each(|(number, text)| canvas.text(text, line(number), small, Anchor::Start, INK));
    }
}
