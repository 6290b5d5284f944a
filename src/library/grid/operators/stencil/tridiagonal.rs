//! Symmetric cyclic tridiagonal systems, by Gaussian elimination.
//!
//! The matrix is given by its off-diagonal entries and its row sums, and the elimination updates
//! those. No diagonal entry is formed and then subtracted from, so a row sum far below the round-off of
//! the other entries, as a very long step has, keeps its digits.

/// Replaces `values` by the solution. Entries i and i + 1, round the ring, are coupled by −`link(i)`.
/// `multipliers` has room for two numbers a row. Returns whether the matrix is positive definite.
pub(super) fn solve_cyclic_tridiagonal(
    link: impl Fn(usize) -> f64,
    row_sums: &[f64],
    values: &mut [f64],
    multipliers: &mut [f64],
) -> bool {
    let last = values.len() - 1;
    // The row sum and the value that the next row gains, those of the last row, and the link between the two.
    let (mut next_sum, mut next_value) = (0.0, 0.0);
    let (mut last_sum, mut last_value) = (row_sums[last], values[last]);
    let mut corner = link(last);
    let mut positive = true;
    let multipliers = multipliers.as_chunks_mut::<2>().0;
    for i in 0..last {
        let (link, sum, value) = (link(i), next_sum + row_sums[i], values[i] + next_value);
        let inverse_pivot = 1.0 / (sum + (link + corner));
        let [to_next, to_last] = [link * inverse_pivot, corner * inverse_pivot];
        positive &= inverse_pivot > 0.0;
        (multipliers[i], values[i]) = ([to_next, to_last], value * inverse_pivot);
        (next_sum, next_value) = (to_next * sum, to_next * value);
        last_sum += to_last * sum;
        last_value += to_last * value;
        corner = if to_last > 1e-200 { link * to_last } else { 0.0 };
    }
    let end = (last_value + next_value) / (last_sum + next_sum);
    values[last] = end;
    for i in (0..last).rev() {
        values[i] = (values[i] + multipliers[i][1] * end) + multipliers[i][0] * values[i + 1];
    }
    positive && last_sum + next_sum > 0.0
}
