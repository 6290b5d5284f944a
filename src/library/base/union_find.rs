//! Disjoint sets of numbers, by union-find. Each number has an earlier one of its set as its parent, and the
//! first is its own parent.

/// Unites the sets of two numbers.
#[inline(always)]
pub(crate) fn join(parents: &mut [u32], a: u32, b: u32) {
    let roots = [root(parents, a), root(parents, b)];
    let first = roots[0].min(roots[1]);
    for member in [roots[0], roots[1], a, b] {
        parents[member as usize] = first;
    }
}

/// Most paths are short, so the first steps are taken without a branch that could be mispredicted.
#[inline(always)]
fn root(parents: &mut [u32], member: u32) -> u32 {
    let mut at = parents[parents[member as usize] as usize];
    while parents[at as usize] != at {
        let above = parents[parents[at as usize] as usize];
        parents[at as usize] = above;
        at = above;
    }
    at
}

/// Makes the first of each set the parent of all its members.
#[inline(always)]
pub(crate) fn flatten(parents: &mut [u32]) {
    for member in 1..parents.len() {
        parents[member] = parents[parents[member] as usize];
    }
}
