//! Figures as PNG or SVG files, and animations as GIF files.

mod animation;
mod blocks;
mod canvas;
mod curves;
mod fields;
mod frame;
mod label;
mod painter;
mod raster;
mod scalars;
mod scale;
mod section;
mod subtitle;
mod svg;
mod vectors;

use std::io::{self, Write};

use canvas::Canvas;

use super::Subfolder;
use crate::program::failure::Outcome;
use crate::program::studies::PlotFormat;
use crate::program::studies::figure::Figure;

/// A picture that has been saved.
pub(super) struct Picture {
    pub name: String,
    pub description: String,
}

/// The extensions of pictures, with their media types.
pub(super) const KINDS: [(&str, &str); 3] =
    [(".png", "image/png"), (".svg", "image/svg+xml"), (".gif", "image/gif")];

/// The size of a plot in pixels.
const SIZE: [u32; 2] = [1280, 800];

fn is_drawn(figure: &Figure, format: PlotFormat) -> bool {
    format != PlotFormat::None && !matches!(figure, Figure::Plot(plot) if plot.shown().next().is_none())
}

fn encode(canvas: &Canvas, format: PlotFormat, out: &mut dyn Write) -> io::Result<()> {
    if format == PlotFormat::Svg {
        svg::write(canvas, out)
    } else {
        raster::write_png(&raster::pixels(canvas), png::Compression::Fast, out)
    }
}

pub(super) fn save(figure: &Figure, format: PlotFormat, subfolder: &Subfolder) -> Outcome<Vec<Picture>> {
    let save_canvas = |canvas: &Canvas, stem: &str, description: &str| -> Outcome<Picture> {
        let extension = if format == PlotFormat::Svg { "svg" } else { "png" };
        let name =
            subfolder.write_result(&format!("{stem}.{extension}"), |out| encode(canvas, format, out))?;
        Ok(Picture { name, description: description.replace(['{', '}'], "") })
    };
    match figure {
        _ if !is_drawn(figure, format) => Ok(Vec::new()),
        Figure::Plot(plot) => Ok(vec![save_canvas(&curves::draw(plot, SIZE), &plot.name, &plot.title)?]),
        Figure::Fields(fields) => {
            let (overview, animation) = fields::draw_saved(fields, subfolder)?;
            let overview = save_canvas(&overview, fields::NAME, "The field at several times")?;
            Ok([overview].into_iter().chain(animation).collect())
        }
    }
}

/// The name of a figure and the bytes of its file, if it shows anything. `values` are the saved fields.
#[cfg(feature = "python")]
pub(crate) fn render(
    figure: &Figure,
    format: PlotFormat,
    values: &[&[f64]],
) -> io::Result<Option<(String, Vec<u8>)>> {
    let (name, canvas) = match figure {
        _ if !is_drawn(figure, format) => return Ok(None),
        Figure::Plot(plot) => (plot.name.as_str(), curves::draw(plot, SIZE)),
        Figure::Fields(fields) => (fields::NAME, fields::draw(fields, values)?),
    };
    let mut file = Vec::new();
    encode(&canvas, format, &mut file)?;
    Ok(Some((name.to_owned(), file)))
}
