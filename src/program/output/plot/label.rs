//! Labels, in which `_{…}` is a subscript and `^{…}` a superscript. The font is built in, so they look
//! the same on any machine.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};

pub(super) static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("a valid font"));

/// A part of a label that has one size and one baseline.
pub(super) struct Span {
    pub text: String,
    /// The height of a line of its font.
    pub size: f32,
    /// How far its baseline lies below the middle of the label.
    pub baseline: f32,
}

pub(super) fn spans(label: &str, size: f32) -> Vec<Span> {
    let span = |scale: f32, drop: f32| Span {
        text: String::new(),
        size: scale * size,
        baseline: (0.31 + drop) * size,
    };
    let (mut spans, mut current) = (Vec::new(), span(1.0, 0.0));
    let mut characters = label.chars().peekable();
    while let Some(c) = characters.next() {
        let next = match c {
            '_' if characters.next_if_eq(&'{').is_some() => span(0.72, 0.18),
            '^' if characters.next_if_eq(&'{').is_some() => span(0.72, -0.33),
            '}' if current.size != size => span(1.0, 0.0),
            _ => {
                current.text.push(c);
                continue;
            }
        };
        spans.push(std::mem::replace(&mut current, next));
    }
    spans.push(current);
    spans.retain(|span| !span.text.is_empty());
    spans
}

pub(super) fn width(label: &str, size: f32) -> f32 {
    let of_span = |span: &Span| {
        let font = FONT.as_scaled(span.size);
        span.text.chars().map(|c| font.h_advance(font.glyph_id(c))).sum::<f32>()
    };
    spans(label, size).iter().map(of_span).sum()
}

/// The size at which a label fits into some room, up to the `usual` one.
pub(super) fn fitted_size(label: &str, usual: f32, room: f32) -> f32 {
    usual * (room / width(label, usual)).min(1.0)
}

/// The lines of a list with commas, each of which fits into some room unless it is a single item.
pub(super) fn wrapped(list: &str, size: f32, room: f32) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for item in list.split_inclusive(", ") {
        match lines.last_mut().filter(|line| width(line, size) + width(item, size) <= room) {
            Some(line) => line.push_str(item),
            None => lines.push(item.to_owned()),
        }
    }
    lines
}
