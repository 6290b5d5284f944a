//! The sites of a box in batches, within which no two are neighbours.

use crate::library::gibbs::Energy;

/// The most sites of a batch.
pub(super) const BATCH: usize = 256;

/// Every second site of a part of a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub first: usize,
    pub count: usize,
    /// From a site to its two neighbours along each axis, which is the same for all the sites.
    pub offsets: [[isize; 2]; 3],
}

/// The batches of one colour of a checkerboard, and then those of the next. A periodic axis of odd length
/// needs a third colour for its last site.
pub(super) fn batches(energy: &Energy) -> Vec<Vec<Span>> {
    let side = energy.shape[energy.shape.len() - 1];
    let colours = if energy.shape.iter().all(|n| n % 2 == 0) { 2 } else { 3 };
    // For each colour its batches, and the sites in the last one.
    let mut batches = vec![(Vec::<Vec<Span>>::new(), BATCH); colours];
    // The ends of a row have a neighbour across the boundary, and so are spans of their own.
    let inner = (1..side - 1).step_by(2 * BATCH).flat_map(|x| [x, x + 1]).filter(|&x| x < side - 1);
    let parts = inner.map(|x| (x, (side - 1 - x).div_ceil(2).min(BATCH))).chain([(0, 1), (side - 1, 1)]);
    for row in (0..energy.sites()).step_by(side) {
        for (x, count) in parts.clone() {
            let (span, colour) = span(energy, row + x, count);
            let (batches, filled) = &mut batches[colour % colours];
            if *filled + count > BATCH {
                batches.push(Vec::new());
                *filled = 0;
            }
            *filled += count;
            batches.last_mut().expect("a batch is open").push(span);
        }
    }
    batches.into_iter().flat_map(|(batches, _)| batches).collect()
}

/// A span, and the sum of its colours along the axes.
fn span(energy: &Energy, first: usize, count: usize) -> (Span, usize) {
    let (mut offsets, mut colour) = ([[0; 2]; 3], 0);
    for (axis, &n) in energy.shape.iter().enumerate() {
        let stride = energy.stride(axis);
        let at = first / stride % n;
        colour += if at + 1 == n && n % 2 == 1 { 2 } else { at % 2 };
        offsets[axis] = [at + 1, at + n - 1].map(|to| ((to % n) as isize - at as isize) * stride as isize);
    }
    (Span { first, count, offsets }, colour)
}
