//! Figures as PNG and GIF files. The font is built in, so they look the same on any machine.

mod canvas;
mod curves;
mod fields;
mod film;
mod frame;
mod painter;
mod scalars;
mod scale;
mod section;
mod vectors;

use super::Subfolder;
use crate::program::failure::Outcome;
use crate::program::studies::figure::Figure;

/// A picture that has been saved.
pub(super) struct Picture {
    pub name: String,
    pub description: String,
}

/// The size of a plot in pixels.
const SIZE: [u32; 2] = [1280, 800];

pub(super) fn save(figure: &Figure, subfolder: &Subfolder) -> Outcome<Vec<Picture>> {
    match figure {
        Figure::Plot(plot) if plot.curves.is_empty() => Ok(Vec::new()),
        Figure::Plot(plot) => {
            let name = format!("{}.png", plot.name);
            let name = subfolder.write_result(&name, |out| curves::draw(plot, SIZE).write_png(out))?;
            Ok(vec![Picture { name, description: plot.title.replace(['{', '}'], "") }])
        }
        Figure::Fields(fields) => fields::save(fields, subfolder),
    }
}

/// The name of a figure and its PNG file, if it shows anything. `values` are the saved fields.
#[cfg(feature = "python")]
pub(crate) fn render(figure: &Figure, values: &[&[f64]]) -> std::io::Result<Option<(String, Vec<u8>)>> {
    let mut png = Vec::new();
    let name = match figure {
        Figure::Plot(plot) if plot.curves.is_empty() => return Ok(None),
        Figure::Plot(plot) => curves::draw(plot, SIZE).write_png(&mut png).map(|()| plot.name.clone())?,
        Figure::Fields(fields) => fields::render(fields, values, &mut png).map(|()| "field".to_owned())?,
    };
    Ok(Some((name, png)))
}
