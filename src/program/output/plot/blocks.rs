//! Means over blocks of sites, which fit a large plane into an image. Leaving out sites would show false patterns.

use ndarray::Array2;

/// Collects the rows of a plane. A site on the edge of a block counts with the part of it that is inside.
pub(super) struct BlockMeans {
    rows: usize,
    /// The shares of each column.
    across: Vec<[Share; 2]>,
    /// For each block, the weighted sum of its values and the part of its area that has any.
    sums: Array2<[f64; 2]>,
}

/// A block, and the part of its length that a site covers.
type Share = (usize, f64);

/// The two blocks that a site may overlap.
fn shares(site: usize, sites: usize, blocks: usize) -> [Share; 2] {
    // Here a site has the length `blocks`, and a block the length `sites`.
    let (start, end) = (site * blocks, (site + 1) * blocks);
    let first = start / sites;
    let edge = end.min((first + 1) * sites);
    [(first, edge - start), ((end - 1) / sites, end - edge)]
        .map(|(block, overlap)| (block, overlap as f64 / sites as f64))
}

impl BlockMeans {
    /// Along each axis, there are at most as many `blocks` as sites.
    pub fn new([rows, columns]: [usize; 2], blocks: [usize; 2]) -> Self {
        let across = (0..columns).map(|column| shares(column, columns, blocks[1])).collect();
        Self { rows, across, sums: Array2::default(blocks) }
    }

    /// The values are NaN outside the domain.
    pub fn add(&mut self, row: usize, values: &[f64]) {
        for (i, height) in shares(row, self.rows, self.sums.nrows()).into_iter().filter(|share| share.1 > 0.0)
        {
            let mut sums = self.sums.row_mut(i);
            for (m, across) in values.iter().zip(&self.across).filter(|(m, _)| !m.is_nan()) {
                for &(j, width) in across {
                    let [sum, area] = &mut sums[j];
                    *sum += height * width * m;
                    *area += height * width;
                }
            }
        }
    }

    /// They are NaN where most of a block is outside the domain.
    pub fn means(&self) -> Array2<f64> {
        self.sums.map(|&[sum, area]| if area > 0.49 { sum / area } else { f64::NAN })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    fn means(plane: &Array2<f64>, blocks: [usize; 2]) -> Array2<f64> {
        let mut all = BlockMeans::new(plane.dim().into(), blocks);
        plane.rows().into_iter().enumerate().for_each(|(i, row)| all.add(i, &row.to_vec()));
        all.means()
    }

    #[test]
    fn blocks_keep_the_mean_and_show_no_stripes_that_are_finer() {
        let stripes =
            Array2::from_shape_fn((3600, 7), |(i, _)| 1.0 + (i as f64 / 9.2 * std::f64::consts::TAU).cos());
        let image = means(&stripes, [400, 3]);
        assert!((image.mean().unwrap() - stripes.mean().unwrap()).abs() < 1e-12);
        assert!(image.iter().all(|m| (m - 1.0).abs() < 0.03));
        assert_eq!(means(&stripes, [3600, 7]), stripes);
    }

    #[test]
    fn a_block_has_the_mean_over_the_domain_if_most_of_it_is_inside() {
        let image = means(&array![[1.0, 3.0, f64::NAN, f64::NAN], [f64::NAN, 5.0, f64::NAN, 7.0]], [1, 2]);
        assert!(image[[0, 0]] == 3.0 && image[[0, 1]].is_nan());
    }
}
