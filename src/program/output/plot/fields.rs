//! Pictures of a run's saved fields: an overview, and a film.

#[cfg(feature = "python")]
use std::io;

use rayon::prelude::*;

use super::canvas::Canvas;
use super::painter::Painter;
use super::scalars::Scalars;
use super::section::Section;
use super::vectors::Vectors;
use super::{Picture, SIZE, curves, film};
use crate::program::failure::{Failure, Outcome};
use crate::program::output::{Subfolder, npy};
use crate::program::studies::figure::{Fields, spread};

const FRAMES: usize = 100;
const FILM: [u32; 2] = [560, 460];

/// The picture of fields that are in memory, as a PNG file.
#[cfg(feature = "python")]
pub(super) fn render(fields: &Fields, values: &[&[f64]], out: &mut dyn io::Write) -> io::Result<()> {
    let render = if fields.components == 1 { render_with::<Scalars> } else { render_with::<Vectors> };
    render(Section::new(fields), values)?.write_png(out)
}

#[cfg(feature = "python")]
fn render_with<'a, P: Painter<'a>>(section: Section<'a>, values: &[&[f64]]) -> io::Result<Canvas> {
    let snapshot = |i: usize| {
        P::snapshot(section, section.fields.saved[i].1, &mut |first, row| {
            row.copy_from_slice(&values[i][first..][..row.len()]);
            Ok(())
        })
    };
    let snapshots: Vec<_> = spread(values.len(), 13).into_iter().map(snapshot).collect::<io::Result<_>>()?;
    Ok(overview(&P::new(section, &snapshots), section, &snapshots))
}

pub(super) fn save(fields: &Fields, subfolder: &Subfolder) -> Outcome<Vec<Picture>> {
    let save = if fields.components == 1 { save_with::<Scalars> } else { save_with::<Vectors> };
    save(Section::new(fields), subfolder)
}

fn save_with<'a, P: Painter<'a>>(section: Section<'a>, subfolder: &Subfolder) -> Outcome<Vec<Picture>> {
    let fields = section.fields;
    let read = |&i: &usize| {
        let (index, t) = fields.saved[i];
        let path = subfolder.path(&npy::field_name(index, fields.outputs));
        let snapshot = npy::reader(&path).and_then(|mut read| P::snapshot(section, t, &mut read));
        snapshot.map_err(|cause| Failure::Run(format!("cannot read {} back: {cause}", path.display())))
    };
    let snapshots: Vec<_> =
        spread(fields.saved.len(), FRAMES).par_iter().map(read).collect::<Outcome<_>>()?;
    let painter = P::new(section, &snapshots);
    let picture = |name: String, description: &str| Picture { name, description: description.to_owned() };
    let name =
        subfolder.write_result("field.png", |out| overview(&painter, section, &snapshots).write_png(out))?;
    let mut pictures = vec![picture(name, "The field at several times")];
    if snapshots.len() > 1 {
        let name = subfolder.write_result("field.gif", |out| {
            film::write(out, FILM, painter.colours(), snapshots.len(), |i| {
                frame(&painter, section, &snapshots[i])
            })
        })?;
        pictures.push(picture(name, "A film of the field"));
    }
    Ok(pictures)
}

fn overview<'a, P: Painter<'a>>(painter: &P, section: Section, snapshots: &[P::Snapshot]) -> Canvas {
    if section.is_chain() {
        return curves::draw(&painter.chain_overview(snapshots), SIZE);
    }
    let columns = snapshots.len().min(2);
    let rows = snapshots.len().min(4).div_ceil(2);
    let mut canvas = Canvas::new([640 * columns as u32, 520 * rows as u32]);
    for (i, shown) in spread(snapshots.len(), 4).into_iter().enumerate() {
        painter.plane(
            &mut canvas,
            &snapshots[shown],
            ((640.0 * (i % 2) as f32, 520.0 * (i / 2) as f32), 520.0),
        );
    }
    canvas
}

fn frame<'a, P: Painter<'a>>(painter: &P, section: Section, snapshot: &P::Snapshot) -> Canvas {
    if section.is_chain() {
        return curves::draw(&painter.chain_frame(snapshot), FILM);
    }
    let mut canvas = Canvas::new(FILM);
    painter.plane(&mut canvas, snapshot, ((0.0, 0.0), FILM[1] as f32));
    canvas
}
