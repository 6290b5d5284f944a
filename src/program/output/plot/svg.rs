//! A canvas as an SVG file. Lines are paths and labels are text, so that both can be edited.

use std::io::{self, Write};

use ab_glyph::Font;
use base64::prelude::{BASE64_STANDARD, Engine};
use ndarray::Array2;

use super::canvas::{Anchor, BAND_OPACITY, Canvas, DASH, Point, Rectangle, Rgb, Shape};
use super::label::{self, FONT};
use super::raster;
use crate::program::output::markup::Escaped;

pub(super) fn write(canvas: &Canvas, out: &mut dyn Write) -> io::Result<()> {
    let [width, height] = canvas.size;
    writeln!(
        out,
        r#"<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="DejaVu Sans, Verdana, sans-serif" stroke-linecap="square" stroke-linejoin="round">"#
    )?;
    writeln!(out, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
    canvas.shapes.iter().try_for_each(|shape| write_shape(shape, out))?;
    writeln!(out, "</svg>")
}

fn write_shape(shape: &Shape, out: &mut dyn Write) -> io::Result<()> {
    match *shape {
        Shape::Line { ref points, colour, width, is_dashed } => {
            let (path, colour) = (path_through(points), hex(colour));
            let dashes =
                if is_dashed { format!(r#" stroke-dasharray="{:.2}""#, DASH * width) } else { String::new() };
            writeln!(
                out,
                r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:.2}"{dashes}/>"#
            )
        }
        Shape::Band { ref outline, colour } => {
            let (path, colour) = (path_through(outline), hex(colour));
            writeln!(out, r#"<path d="{path}Z" fill="{colour}" fill-opacity="{BAND_OPACITY}"/>"#)
        }
        Shape::Dot { centre: (x, y), radius, colour } => {
            writeln!(out, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.2}" fill="{}"/>"#, hex(colour))
        }
        Shape::Image { area, ref cells } => write_image(area, cells, out),
        Shape::Text { ref label, at, size, anchor, colour } => {
            write_text(label, at, size, anchor, colour, out)
        }
    }
}

fn write_image(area: Rectangle, cells: &Array2<Rgb>, out: &mut dyn Write) -> io::Result<()> {
    let Rectangle { left, top, width, height } = area;
    // Some viewers blur an image that they enlarge, so each cell is a block of whole pixels.
    let size = [(height, cells.nrows()), (width, cells.ncols())]
        .map(|(pixels, cells)| (pixels as usize).max(1).next_multiple_of(cells));
    let mut png = Vec::new();
    raster::write_png(&raster::resampled(cells, size), png::Compression::Balanced, &mut png)?;
    writeln!(
        out,
        r#"<image x="{left}" y="{top}" width="{width}" height="{height}" preserveAspectRatio="none" style="image-rendering:pixelated" xlink:href="data:image/png;base64,{}"/>"#,
        BASE64_STANDARD.encode(png)
    )
}

fn write_text(
    text: &str,
    (x, y): Point,
    size: f32,
    anchor: Anchor,
    colour: Rgb,
    out: &mut dyn Write,
) -> io::Result<()> {
    let spans = label::spans(text, size);
    let name = match anchor {
        Anchor::Start => "start",
        Anchor::Middle | Anchor::Upright => "middle",
        Anchor::End => "end",
    };
    // Viewers disagree on the anchor of a text of several spans.
    let (along, name) =
        if spans.len() > 1 { (x - anchor.lead() * label::width(text, size), "start") } else { (x, name) };
    write!(out, r#"<text x="{along:.1}" y="{y:.1}" text-anchor="{name}" fill="{}""#, hex(colour))?;
    if anchor == Anchor::Upright {
        write!(out, r#" transform="rotate(-90 {x:.1} {y:.1})""#)?;
    }
    write!(out, r#" xml:space="preserve">"#)?;
    let em_per_line = FONT.units_per_em().expect("a scalable font") / FONT.height_unscaled();
    let mut baseline = 0.0;
    for span in spans {
        let (em, drop) = (em_per_line * span.size, span.baseline - baseline);
        write!(out, r#"<tspan dy="{drop:.1}" font-size="{em:.1}">{}</tspan>"#, Escaped(&span.text))?;
        baseline = span.baseline;
    }
    writeln!(out, "</text>")
}

fn path_through(points: &[Point]) -> String {
    let points: Vec<String> = points.iter().map(|(x, y)| format!("{x:.1} {y:.1}")).collect();
    format!("M{}", points.join("L"))
}

fn hex([r, g, b]: Rgb) -> String {
    format!("#{r:02x}{g:02x}{b:02x}")
}
