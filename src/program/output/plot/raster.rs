//! A canvas as pixels, and as a PNG file.

use std::io::{self, Write};

use ab_glyph::{Font, OutlinedGlyph, ScaleFont, point};
use ndarray::Array2;
use png::Compression;
use tiny_skia::{
    FillRule, LineCap, LineJoin, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform,
};

use super::canvas::{Anchor, BAND_OPACITY, Canvas, DASH, Point, Rectangle, Rgb, Shape};
use super::label::{self, FONT};

/// By rows, from the top.
pub(super) fn pixels(canvas: &Canvas) -> Array2<Rgb> {
    let [width, height] = canvas.size;
    let mut raster = Raster(Pixmap::new(width, height).expect("a size of more than 0"));
    raster.0.data_mut().fill(255);
    canvas.shapes.iter().for_each(|shape| raster.draw(shape));
    let colours = raster.0.data().as_chunks::<4>().0.iter().map(|&[r, g, b, _]| [r, g, b]).collect();
    Array2::from_shape_vec((height as usize, width as usize), colours).expect("a colour for each pixel")
}

/// The one of some `cells` that holds the centre of a pixel, if both cover the same length.
fn cell(pixel: usize, pixels: usize, cells: usize) -> usize {
    (2 * pixel + 1) * cells / (2 * pixels)
}

pub(super) fn resampled(cells: &Array2<Rgb>, [rows, columns]: [usize; 2]) -> Array2<Rgb> {
    let across: Vec<usize> = (0..columns).map(|column| cell(column, columns, cells.ncols())).collect();
    let down: Vec<usize> = (0..rows).map(|row| cell(row, rows, cells.nrows())).collect();
    Array2::from_shape_fn((rows, columns), |(row, column)| cells[[down[row], across[column]]])
}

pub(super) fn write_png(
    pixels: &Array2<Rgb>,
    compression: Compression,
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut encoder = png::Encoder::new(out, pixels.ncols() as u32, pixels.nrows() as u32);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(compression);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(pixels.as_slice().expect("C order").as_flattened())?;
    Ok(writer.finish()?)
}

struct Raster(Pixmap);

impl Raster {
    fn draw(&mut self, shape: &Shape) {
        match *shape {
            Shape::Line { ref points, colour, width, is_dashed } => {
                let stroke = Stroke {
                    width,
                    dash: StrokeDash::new(vec![DASH * width; 2], 0.0).filter(|_| is_dashed),
                    line_cap: LineCap::Square,
                    line_join: LineJoin::Round,
                    ..Stroke::default()
                };
                if let Some(path) = path_through(points) {
                    self.0.stroke_path(&path, &paint(colour, 1.0), &stroke, Transform::identity(), None);
                }
            }
            Shape::Band { ref outline, colour } => {
                self.fill(path_through(outline), paint(colour, BAND_OPACITY))
            }
            Shape::Dot { centre: (x, y), radius, colour } => {
                self.fill(PathBuilder::from_circle(x, y, radius), paint(colour, 1.0));
            }
            Shape::Image { area, ref cells } => self.image(area, cells),
            Shape::Text { ref label, at, size, anchor, colour } => self.text(label, at, size, anchor, colour),
        }
    }

    fn fill(&mut self, path: Option<Path>, paint: Paint) {
        if let Some(path) = path {
            self.0.fill_path(&path, &paint, FillRule::Winding, Transform::identity(), None);
        }
    }

    fn image(&mut self, area: Rectangle, cells: &Array2<Rgb>) {
        let colours = resampled(cells, [area.height as usize, area.width as usize]);
        let pitch = self.0.width() as usize;
        let rows = self.0.data_mut().as_chunks_mut::<4>().0.chunks_mut(pitch).skip(area.top as usize);
        for (row, colours) in rows.zip(colours.rows()) {
            for (pixel, colour) in row.iter_mut().skip(area.left as usize).zip(colours) {
                pixel[..3].copy_from_slice(colour);
            }
        }
    }

    fn text(&mut self, text: &str, (x, y): Point, size: f32, anchor: Anchor, colour: Rgb) {
        for outline in glyphs(text, size, -anchor.lead() * label::width(text, size)) {
            let corner = outline.px_bounds().min;
            outline.draw(|i, j, coverage| {
                let (along, across) = (corner.x as i32 + i as i32, corner.y as i32 + j as i32);
                let (dx, dy) = if anchor == Anchor::Upright { (across, -along) } else { (along, across) };
                self.blend(x as i32 + dx, y as i32 + dy, colour, coverage.min(1.0));
            });
        }
    }

    fn blend(&mut self, x: i32, y: i32, colour: Rgb, coverage: f32) {
        let width = self.0.width() as i32;
        let height = self.0.height() as i32;
        if (0..width).contains(&x) && (0..height).contains(&y) {
            for (old, new) in self.0.data_mut()[4 * (y * width + x) as usize..].iter_mut().zip(colour) {
                *old = (f32::from(*old) * (1.0 - coverage) + f32::from(new) * coverage + 0.5) as u8;
            }
        }
    }
}

/// Those of a label that begins at `x`. Their baselines lie on whole pixels, which keeps them sharp.
fn glyphs(text: &str, size: f32, mut x: f32) -> Vec<OutlinedGlyph> {
    let mut glyphs = Vec::new();
    for span in label::spans(text, size) {
        let font = FONT.as_scaled(span.size);
        for id in span.text.chars().map(|c| font.glyph_id(c)) {
            let glyph = id.with_scale_and_position(font.scale(), point(x, span.baseline.round()));
            glyphs.extend(font.outline_glyph(glyph));
            x += font.h_advance(id);
        }
    }
    glyphs
}

fn path_through(points: &[Point]) -> Option<Path> {
    let (&(x, y), rest) = points.split_first()?;
    let mut path = PathBuilder::new();
    path.move_to(x, y);
    rest.iter().for_each(|&(x, y)| path.line_to(x, y));
    path.finish()
}

fn paint([r, g, b]: Rgb, opacity: f32) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(r, g, b, (255.0 * opacity).round() as u8);
    paint
}
