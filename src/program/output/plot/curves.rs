//! Plots of curves. The legend is to the right of the data, where it hides nothing.

use super::canvas::{Anchor, Canvas, GREY, INK, Point, Rgb, text_width};
use super::frame::Frame;
use super::scale::Scale;
use crate::program::studies::figure::{Colour, Curve, Plot, Style, outline};

/// After Okabe and Ito's colours for colour-blind readers. The blue is lighter, so that a dashed
/// closed form shows on it.
const DISTINCT: [Rgb; 7] = [
    [38, 139, 210],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [110, 110, 110],
];

pub(super) fn rgb(colour: Colour) -> Rgb {
    match colour {
        Colour::Distinct(i) => DISTINCT[i % DISTINCT.len()],
        Colour::Ordered(i, count) => {
            colorous::PLASMA.eval_continuous(0.18 + 0.68 * i as f64 / (count.max(2) - 1) as f64).as_array()
        }
        Colour::Ink => INK,
    }
}

pub(super) fn draw(plot: &Plot, [width, height]: [u32; 2]) -> Canvas {
    let mut canvas = Canvas::new([width, height]);
    let (width, height) = (width as f32, height as f32);
    let size = (height / 31.0).max(16.0);
    // A point that one axis cannot show does not stretch the other.
    let probes = [&plot.x, &plot.y].map(|axis| Scale::new(axis, [].into_iter(), 0.0));
    let shown = |&&(x, y): &&(f64, f64)| probes[0].fraction(x).and(probes[1].fraction(y)).is_some();
    let points = || plot.curves.iter().flat_map(|curve| &curve.points).filter(shown);
    let bars = plot.curves.iter().flat_map(|curve| curve.points.iter().zip(&curve.errors));
    let ends: Vec<(f64, f64)> = bars.flat_map(|(&(x, y), error)| [(x, y - error), (x, y + error)]).collect();
    let named: Vec<&Curve> = plot.curves.iter().filter(|curve| !curve.label.is_empty()).collect();
    let legend =
        named.iter().map(|curve| text_width(&curve.label, 0.92 * size) + 3.0 * size).fold(0.0, f32::max);
    let top = if plot.subtitle.is_empty() { 2.6 } else { 3.7 } * size;
    let mut frame = Frame {
        x: Scale::new(
            &plot.x,
            points().map(|point| point.0),
            if plot.x.names.is_empty() { 0.02 } else { 0.5 / plot.x.names.len() as f64 },
        ),
        y: Scale::new(&plot.y, points().chain(ends.iter().filter(shown)).map(|point| point.1), 0.05),
        left: 0.0,
        top,
        width: 0.0,
        height: height - top - 3.4 * size,
        size,
    };
    frame.left = Frame::label_width(&frame.y_ticks(), size).max(2.0 * size) + 2.6 * size;
    frame.width = width - frame.left - legend.max(size) - 0.7 * size;

    canvas.text(&plot.title, (frame.left, 1.3 * size), 1.3 * size, Anchor::Start, INK);
    canvas.text(&plot.subtitle, (frame.left, 2.7 * size), 0.92 * size, Anchor::Start, GREY);
    frame.draw_grid(&mut canvas);
    for curve in &plot.curves {
        for (&(x, y), error) in curve.points.iter().zip(&curve.errors) {
            let bar: Vec<Point> =
                [y - error, y + error].iter().filter_map(|&y| frame.pixel((x, y))).collect();
            canvas.line(&bar, rgb(curve.colour), 0.08 * size, false);
        }
        let mut pixels: Vec<Point> = curve.points.iter().filter_map(|&point| frame.pixel(point)).collect();
        if matches!(curve.style, Style::Line | Style::Dashes) {
            // The time to stroke a line grows as the square of its turns, and a column of
            // pixels shows only two.
            let columns = pixels.chunk_by(|a, b| a.0.floor() == b.0.floor());
            pixels = columns.flat_map(|column| outline(column, |pixel| pixel.1.into())).collect();
        }
        pixels.dedup_by(|a, b| (a.0 - b.0).abs() + (a.1 - b.1).abs() < 0.7);
        stroke(&mut canvas, curve, &pixels, &pixels, size);
    }
    frame.draw_axes(&mut canvas);
    for (i, curve) in named.iter().enumerate() {
        let x = frame.left + frame.width + 0.8 * size;
        let y = top + (0.6 + 1.35 * i as f32) * size;
        stroke(&mut canvas, curve, &[(x, y), (x + 1.6 * size, y)], &[(x + 0.8 * size, y)], size);
        canvas.text(&curve.label, (x + 2.1 * size, y), 0.92 * size, Anchor::Start, INK);
    }
    canvas
}

fn stroke(canvas: &mut Canvas, curve: &Curve, line: &[Point], dots: &[Point], size: f32) {
    let (width, radius) = match curve.style {
        Style::Line => (0.22, 0.0),
        Style::Dashes => (0.075, 0.0),
        Style::Points => (0.0, 0.25),
        Style::Rings => (0.0, 0.44),
        Style::Joined => (0.11, 0.2),
    };
    if width > 0.0 {
        canvas.line(line, rgb(curve.colour), width * size, curve.style == Style::Dashes);
    }
    for &dot in dots.iter().filter(|_| radius > 0.0) {
        canvas.dot(dot, radius * size, rgb(curve.colour));
        if curve.style == Style::Rings {
            canvas.dot(dot, 0.78 * radius * size, [255; 3]);
        }
    }
}
