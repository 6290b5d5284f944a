//! Animated GIFs.

use std::io::{self, Write};

use rayon::prelude::*;

use super::canvas::{Canvas, Rgb};
use super::raster;

/// Writes a looping animation of `count` frames, which hold only `colours` and greys.
pub(super) fn write(
    out: &mut dyn Write,
    size: [u32; 2],
    colours: &[Rgb],
    count: usize,
    draw: impl Fn(usize) -> Canvas + Sync,
) -> io::Result<()> {
    let greys = (0..32).map(|i| [255 - 8 * i; 3]);
    let palette: Vec<Rgb> = greys.chain(colours.iter().copied()).collect();
    let [width, height] = size.map(|pixels| pixels as u16);
    let frame = |nearest: &mut Nearest, i: usize| {
        let indices: Vec<u8> = raster::pixels(&draw(i)).iter().map(|&pixel| nearest.index(pixel)).collect();
        let mut frame = gif::Frame::from_indexed_pixels(width, height, indices, None);
        // In hundredths of a second. The last frame lingers.
        frame.delay = if i + 1 == count { 150 } else { (600 / count as u16).clamp(8, 60) };
        frame.make_lzw_pre_encoded();
        frame
    };
    let frames: Vec<gif::Frame> =
        (0..count).into_par_iter().map_init(|| Nearest::new(&palette), frame).collect();
    let encode = || {
        let mut encoder = gif::Encoder::new(out, width, height, palette.as_flattened())?;
        encoder.set_repeat(gif::Repeat::Infinite)?;
        frames.iter().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
        encoder.into_inner().map(drop)
    };
    encode().map_err(|error| match error {
        gif::EncodingError::Io(cause) => cause,
        other => io::Error::other(other),
    })
}

/// The nearest colour of a palette, remembered for each colour of 6 bits a channel.
struct Nearest<'a> {
    palette: &'a [Rgb],
    known: Vec<Option<u8>>,
}

impl<'a> Nearest<'a> {
    fn new(palette: &'a [Rgb]) -> Self {
        Self { palette, known: vec![None; 1 << 18] }
    }

    fn index(&mut self, pixel: Rgb) -> u8 {
        let key = pixel.iter().fold(0, |key, &channel| key << 6 | usize::from(channel >> 2));
        // All colours of one key must get one answer, or it would depend on the threads.
        let distance = |colour: &Rgb| -> u32 {
            colour.iter().zip(pixel).map(|(a, b)| u32::from(a.abs_diff((b & !3) | 2)).pow(2)).sum()
        };
        *self.known[key].get_or_insert_with(|| {
            (0..=255).zip(self.palette).min_by_key(|(_, colour)| distance(colour)).map_or(0, |(i, _)| i)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Nearest;

    #[test]
    fn a_colour_does_not_depend_on_those_before_it() {
        let palette = [[0; 3], [5; 3]];
        let mut used = Nearest::new(&palette);
        for grey in 0..8 {
            assert_eq!(used.index([grey; 3]), Nearest::new(&palette).index([grey; 3]));
        }
    }
}
