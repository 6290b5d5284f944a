//! Plots of curves. The legend is to the right of the data, where it hides nothing.

use super::canvas::{Anchor, Canvas, INK, Point, Rectangle, Rgb, WHITE};
use super::frame::Frame;
use super::label;
use super::scale::Scale;
use super::subtitle::Subtitle;
use crate::program::studies::figure::{Colour, Curve, Datum, Plot, Style, outline};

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
    let named: Vec<&Curve> = plot.curves.iter().filter(|curve| !curve.label.is_empty()).collect();
    let legend =
        named.iter().map(|curve| label::width(&curve.label, 0.92 * size) + 3.0 * size).fold(size, f32::max);

    // The margin depends on the ticks, and those hardly on the height of the subtitle.
    let [x, y] = scales(plot);
    let y_ticks = y.ticks(f64::from((height - 7.1 * size) / (3.8 * size)).max(2.0));
    let left = Frame::label_width(&y_ticks, size).max(2.0 * size) + 2.6 * size;
    let room = width - left - size;
    let subtitle = Subtitle::new(&plot.subtitle, 0.92 * size, room);
    let top = 2.6 * size + subtitle.height();
    let area =
        Rectangle { left, top, width: width - left - legend - 0.7 * size, height: height - top - 3.4 * size };
    let frame = Frame { x, y, y_ticks, area, size };

    let title_size = label::fitted_size(&plot.title, 1.3 * size, room);
    canvas.text(&plot.title, (left, 1.3 * size), title_size, Anchor::Start, INK);
    subtitle.draw(&mut canvas, (left, 2.15 * size));
    frame.draw_grid(&mut canvas);
    plot.curves.iter().for_each(|curve| draw_errors(&mut canvas, &frame, curve));
    plot.curves.iter().for_each(|curve| draw_curve(&mut canvas, &frame, curve));
    frame.draw_axes(&mut canvas);
    for (i, curve) in named.iter().enumerate() {
        let x = left + area.width + 0.8 * size;
        let y = top + (0.6 + 1.35 * i as f32) * size;
        stroke(&mut canvas, curve, &[(x, y), (x + 1.6 * size, y)], &[(x + 0.8 * size, y)], size);
        canvas.text(&curve.label, (x + 2.1 * size, y), 0.92 * size, Anchor::Start, INK);
    }
    canvas
}

/// Ranges that hold the points and their errors. A point that one axis cannot show does not stretch the other.
fn scales(plot: &Plot) -> [Scale<'_>; 2] {
    let shown = plot.shown();
    // On a logarithmic axis, an error that is almost as large as its value would add many decades.
    let lowest = |point: &Datum| if plot.y.log { 0.3 * point.y } else { f64::MIN };
    let heights = shown
        .clone()
        .flat_map(|point| [point.y, point.y + point.error, lowest(point).max(point.y - point.error)]);
    let margin = if plot.x.names.is_empty() { 0.02 } else { 0.5 / plot.x.names.len() as f64 };
    [Scale::new(&plot.x, shown.map(|point| point.x), margin), Scale::new(&plot.y, heights, 0.05)]
}

/// The stretches of a curve between the points that are missing or cannot be shown.
fn segments<'a>(frame: &'a Frame, curve: &'a Curve) -> impl Iterator<Item = &'a [Datum]> {
    curve.points.split(|point| frame.pixel(point).is_none()).filter(|segment| !segment.is_empty())
}

/// A band around a line, and a bar for any other point.
fn draw_errors(canvas: &mut Canvas, frame: &Frame, curve: &Curve) {
    for segment in segments(frame, curve) {
        let bars = segment.iter().filter_map(|point| frame.error_bar(point));
        if curve.style == Style::Line && segment.len() > 1 {
            if segment.iter().any(|point| point.error > 0.0) {
                let outline = bars.clone().map(|[low, _]| low).chain(bars.rev().map(|[_, high]| high));
                canvas.band(outline.collect(), rgb(curve.colour));
            }
        } else {
            for bar in bars.filter(|[low, high]| low != high) {
                canvas.line(&bar, rgb(curve.colour), 0.08 * frame.size, false);
            }
        }
    }
}

fn draw_curve(canvas: &mut Canvas, frame: &Frame, curve: &Curve) {
    for segment in segments(frame, curve) {
        let mut pixels: Vec<Point> = segment.iter().filter_map(|point| frame.pixel(point)).collect();
        if matches!(curve.style, Style::Line | Style::Dashes) {
            // The time to stroke a line grows as the square of its turns, and a column of
            // pixels shows only two.
            let columns = pixels.chunk_by(|a, b| a.0.floor() == b.0.floor());
            pixels = columns.flat_map(|column| outline(column, |pixel| pixel.1.into())).collect();
        }
        pixels.dedup_by(|a, b| (a.0 - b.0).abs() + (a.1 - b.1).abs() < 0.7);
        if let (Style::Line, &[alone]) = (curve.style, &pixels[..]) {
            canvas.dot(alone, 0.16 * frame.size, rgb(curve.colour));
        }
        stroke(canvas, curve, &pixels, &pixels, frame.size);
    }
}

fn stroke(canvas: &mut Canvas, curve: &Curve, line: &[Point], dots: &[Point], size: f32) {
    let (width, radius) = match curve.style {
        // A thick line would hide its band.
        Style::Line if curve.points.iter().any(|point| point.error > 0.0) => (0.11, 0.0),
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
            canvas.dot(dot, 0.78 * radius * size, WHITE);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::canvas::Shape;
    use super::*;
    use crate::program::studies::figure::Axis;

    /// The lines and the bands of one curve.
    fn drawn(y: Axis, style: Style, points: &[[f64; 3]]) -> Vec<Vec<Point>> {
        let curves = vec![Curve::new("", style, Colour::Distinct(0), points.iter().copied())];
        let plot = Plot { curves, ..Plot::new("", "", "", Axis::linear("x"), y) };
        let of_curve = |shape: Shape| match shape {
            Shape::Line { points, colour, .. } | Shape::Band { outline: points, colour } => {
                (colour == DISTINCT[0]).then_some(points)
            }
            _ => None,
        };
        draw(&plot, [1280, 800]).shapes.into_iter().filter_map(of_curve).collect()
    }

    #[test]
    fn a_line_breaks_at_a_value_that_is_missing_or_has_no_logarithm() {
        for (axis, gap, lines) in
            [(Axis::linear("y"), f64::NAN, 2), (Axis::log("y"), -1.0, 2), (Axis::linear("y"), -1.0, 1)]
        {
            let points =
                [(0.0, 1.0), (1.0, 2.0), (2.0, gap), (3.0, 2.0), (4.0, 1.0)].map(|(x, y)| [x, y, 0.0]);
            assert_eq!(drawn(axis, Style::Line, &points).len(), lines);
        }
    }

    #[test]
    fn errors_are_cut_off_at_the_frame() {
        let points = [[0.0, 0.5, 3.0], [1.0, 0.9, 0.01]];
        for axis in [Axis::log("y"), Axis::linear("y").within(-1.0, 1.0)] {
            for (style, count) in [(Style::Points, 2), (Style::Line, 2), (Style::Joined, 3)] {
                let shapes = drawn(axis.clone(), style, &points);
                assert_eq!(shapes.len(), count);
                assert!(shapes.iter().flatten().all(|&(_, y)| (67.0..713.0).contains(&y)), "{shapes:?}");
            }
        }
    }
}
