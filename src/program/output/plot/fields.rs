//! Pictures of a run's saved fields: an overview, and an animation.

#[cfg(feature = "python")]
use std::io;

use rayon::prelude::*;

use super::canvas::Canvas;
use super::painter::Painter;
use super::scalars::Scalars;
use super::section::{Panel, Section};
use super::subtitle::Subtitle;
use super::vectors::Vectors;
use super::{Picture, SIZE, animation, curves};
use crate::program::failure::{Failure, Outcome};
use crate::program::output::{Subfolder, npy};
use crate::program::studies::SavedFields;
use crate::program::studies::figure::{Plot, spread};

/// The name of the files, without the extension.
pub(super) const NAME: &str = "field";
const FRAMES: usize = 100;
const FRAME_SIZE: [u32; 2] = [560, 460];
/// The width of a panel of the overview, and the size of its text.
const PANEL_WIDTH: f32 = 640.0;
const TEXT_SIZE: f32 = 20.8;

/// The overview of fields that are in memory.
#[cfg(feature = "python")]
pub(super) fn draw(fields: &SavedFields, values: &[&[f64]]) -> io::Result<Canvas> {
    let draw = if fields.components == 1 { draw_with::<Scalars> } else { draw_with::<Vectors> };
    draw(Section::new(fields), values)
}

#[cfg(feature = "python")]
fn draw_with<'a, P: Painter<'a>>(section: Section<'a>, values: &[&[f64]]) -> io::Result<Canvas> {
    let snapshot = |i: usize| {
        P::snapshot(section, section.fields.saved[i].1, &mut |first, row| {
            row.copy_from_slice(&values[i][first..][..row.len()]);
            Ok(())
        })
    };
    let snapshots: Vec<_> = spread(values.len(), 13).into_iter().map(snapshot).collect::<io::Result<_>>()?;
    Ok(overview(&P::new(section, &snapshots), section, &snapshots))
}

/// The overview of the fields in a folder. If there are several, this also saves their animation.
pub(super) fn draw_saved(fields: &SavedFields, subfolder: &Subfolder) -> Outcome<(Canvas, Option<Picture>)> {
    let draw = if fields.components == 1 { draw_saved_with::<Scalars> } else { draw_saved_with::<Vectors> };
    draw(Section::new(fields), subfolder)
}

fn draw_saved_with<'a, P: Painter<'a>>(
    section: Section<'a>,
    subfolder: &Subfolder,
) -> Outcome<(Canvas, Option<Picture>)> {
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
    let save_animation = || {
        let name = subfolder.write_result(&format!("{NAME}.gif"), |out| {
            animation::write(out, FRAME_SIZE, painter.colours(), snapshots.len(), |i| {
                frame(&painter, section, &snapshots[i])
            })
        });
        name.map(|name| Picture { name, description: "An animation of the field".to_owned() })
    };
    Ok((overview(&painter, section, &snapshots), (snapshots.len() > 1).then(save_animation).transpose()?))
}

fn overview<'a, P: Painter<'a>>(painter: &P, section: Section, snapshots: &[P::Snapshot]) -> Canvas {
    let subtitle = section.fields.subtitle.clone();
    if section.is_chain() {
        return curves::draw(&Plot { subtitle, ..painter.chain_overview(snapshots) }, SIZE);
    }
    let shown = spread(snapshots.len(), 4);
    let width = PANEL_WIDTH * shown.len().min(2) as f32;
    let subtitle = Subtitle::new(&subtitle, TEXT_SIZE, width - 2.0 * TEXT_SIZE);
    let (top, panel_height) = (0.5 * TEXT_SIZE + subtitle.height(), section.panel_height(TEXT_SIZE));
    let mut canvas =
        Canvas::new([width as u32, (top + panel_height * shown.len().div_ceil(2) as f32) as u32]);
    subtitle.draw(&mut canvas, (TEXT_SIZE, 0.5 * TEXT_SIZE));
    for (i, shown) in shown.into_iter().enumerate() {
        let corner = (PANEL_WIDTH * (i % 2) as f32, top + panel_height * (i / 2) as f32);
        painter.plane(&mut canvas, &snapshots[shown], Panel { corner, text_size: TEXT_SIZE });
    }
    canvas
}

fn frame<'a, P: Painter<'a>>(painter: &P, section: Section, snapshot: &P::Snapshot) -> Canvas {
    if section.is_chain() {
        return curves::draw(&painter.chain_frame(snapshot), FRAME_SIZE);
    }
    let mut canvas = Canvas::new(FRAME_SIZE);
    painter.plane(
        &mut canvas,
        snapshot,
        Panel { corner: (0.0, 0.0), text_size: FRAME_SIZE[1] as f32 / 25.0 },
    );
    canvas
}
