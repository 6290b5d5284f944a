//! A field that a user gave, and the warnings about how it was read.

use std::sync::Arc;

use crate::library::base::number::Rounded;
use crate::library::base::reduce;
use crate::library::grid::{Grid, Stored};
use crate::program::failure::{Outcome, refuse};

/// What a field is to hold at each site.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) enum Content {
    /// One number, or several if the field says so itself.
    #[default]
    Open,
    /// So many components.
    Components(usize),
    /// One number, in a run whose own field has so many components.
    Coefficient(usize),
}

/// What the other options say about a field.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Expected<'a> {
    pub shape: Option<&'a [usize]>,
    pub dim: Option<usize>,
    pub spacing: Option<f64>,
    pub content: Content,
    /// The range of its values, if another process has checked them.
    pub range: Option<[f64; 2]>,
}

#[derive(Debug, Clone)]
pub(crate) struct Field {
    pub stored: Stored,
    /// Whether its first axis is known to hold components: from its label, as the two parts of complex numbers, or
    /// once it has been [fitted](Self::fitted).
    pub has_components: bool,
    /// Whether the label of its first axis is that of a direction in space.
    pub is_spatial: bool,
    /// From its coordinates.
    pub spacing: Option<f64>,
    /// How an ambiguous file was read.
    pub warnings: Vec<String>,
    /// The parts of the file that were skipped.
    pub passed: Vec<String>,
    /// Whether one of its columns counts up, and whether it holds nothing but 0 and 1.
    pub counter: bool,
    pub binary: bool,
}

impl Expected<'_> {
    /// Refuses a table in place of a vector field.
    pub(super) fn check_table(&self) -> Outcome {
        match self.content {
            Content::Components(count @ 2..) => refuse!(
                "a table holds one number for each site, and ‹components› is {count}; give a NumPy array with the components on its first axis"
            ),
            _ => Ok(()),
        }
    }

    pub(super) fn axes(&self) -> Option<usize> {
        self.shape.map(<[usize]>::len).or(self.dim)
    }

    /// A shape without the axes of size 1 that exceed the expected dimension. MATLAB and spreadsheets have
    /// no one-dimensional arrays.
    fn squeeze(&self, shape: &[usize]) -> Vec<usize> {
        let mut shape = shape.to_vec();
        while let Some(axis) =
            shape.iter().position(|&n| n == 1).filter(|_| shape.len() > self.axes().unwrap_or(3))
        {
            shape.remove(axis);
        }
        shape
    }

    pub(super) fn admits(&self, shape: &[usize]) -> bool {
        let shape = self.squeeze(shape);
        self.shape.is_none_or(|given| given == shape) && self.axes().is_none_or(|dim| dim == shape.len())
    }

    /// The shape of the field in a table of rows and columns, whose lines may break C order anywhere
    /// between two axes.
    pub(super) fn fold(&self, [rows, columns]: [usize; 2]) -> Vec<usize> {
        let fits = |shape: &&[usize]| {
            let tail = |axis: usize| shape[axis..].iter().map(|&n| n as f64).product::<f64>();
            (rows * columns) as f64 == tail(0) && (0..=shape.len()).any(|axis| tail(axis) == columns as f64)
        };
        match (self.shape.filter(fits), [rows, columns]) {
            (Some(shape), _) => shape.to_vec(),
            (None, [1, n] | [n, 1]) if self.axes().is_none_or(|dim| dim == 1) => vec![n],
            (None, table) => table.to_vec(),
        }
    }
}

impl Field {
    /// Finite values, in C order.
    pub fn new(shape: Vec<usize>, values: Vec<f64>) -> Self {
        let range = reduce::extremes(&values);
        let binary = values.iter().all(|&m| m == 0.0 || m == 1.0);
        Self::of(Stored { shape, range, values: Arc::new(values) }, binary)
    }

    pub(super) fn of(stored: Stored, binary: bool) -> Self {
        let binary = binary && stored.range == [0.0, 1.0];
        Self {
            stored,
            has_components: false,
            is_spatial: false,
            spacing: None,
            warnings: Vec::new(),
            passed: Vec::new(),
            counter: false,
            binary,
        }
    }

    pub fn components(&self) -> usize {
        if self.has_components { self.stored.shape[0] } else { 1 }
    }

    /// The shape of its box.
    pub fn box_shape(&self) -> &[usize] {
        &self.stored.shape[usize::from(self.has_components)..]
    }

    /// Refuses a field that is not the one expected.
    pub fn fitted(mut self, expected: Expected) -> Outcome<Self> {
        while matches!(expected.content, Content::Components(2..))
            && !self.has_components
            && matches!(self.stored.shape[..], [1, _, ..])
        {
            self.stored.shape.remove(0);
        }
        let count = self.count_components(expected)?;
        let leading = self.stored.shape.drain(..usize::from(self.has_components || count > 1)).len();
        let whole = |shape: &[usize]| [&[count][..leading], shape].concat();
        if expected.squeeze(&self.stored.shape).len() > 3 || self.stored.shape.is_empty() {
            refuse!(
                "it holds an array of shape ({}); a field has 1, 2 or 3 axes, and with ‹components› one more before those",
                Grid::describe(&whole(&self.stored.shape))
            );
        }
        self = self.fitted_to_box(expected).map_err(|failure| match leading {
            0 => failure,
            _ => failure.within(format_args!("in each of its {count} components")),
        })?;
        self.has_components = count > 1;
        self.stored.shape.splice(..0, self.has_components.then_some(count));
        Ok(self)
    }

    /// The number of its components. It refuses a shape that might also be meant otherwise.
    fn count_components(&self, expected: Expected) -> Outcome<usize> {
        let (shape, found) = (&self.stored.shape, Grid::describe(&self.stored.shape));
        let (first, last) = (shape[0], shape[shape.len() - 1]);
        match expected.content {
            Content::Open => Ok(self.components()),
            Content::Coefficient(_) if self.components() > 1 => {
                refuse!(
                    "it is complex or has components, and this option takes one real number for each site"
                )
            }
            Content::Coefficient(count)
                if count > 1
                    && !self.is_spatial
                    && first == count
                    && shape.len() > 1
                    && expected.axes().is_none() =>
            {
                refuse!(
                    "it holds a {found} array, which may be {count} components or a box of that shape; this option takes one number for each site, so if it is the box, add ‹shape› {found}"
                )
            }
            Content::Coefficient(_) => Ok(1),
            Content::Components(count) if self.has_components && first != count => {
                refuse!("it has {first} components, and the field has {count}; a complex array counts as two")
            }
            Content::Components(count) if count == 1 || self.has_components => Ok(count),
            Content::Components(count) if self.is_spatial => {
                refuse!(
                    "its dimensions are those of space, and ‹components› is {count}; give it one with the name component"
                )
            }
            Content::Components(count) if first != count || expected.shape == Some(shape) => {
                let fix = match last == count && expected.shape != Some(shape) {
                    true => "move them there, as numpy.moveaxis(m, -1, 0) does",
                    false => "give an array for each, as numpy.stack does",
                };
                refuse!(
                    "it holds a {found} array, and the {count} components belong on a first axis of their own; {fix}"
                )
            }
            Content::Components(count) if last == count && shape.len() > 1 && expected.shape.is_none() => {
                refuse!(
                    "it holds a {found} array, whose {count} components may be on the first axis or on the last; put them on the first, and add ‹shape› {}",
                    Grid::describe(&shape[1..])
                )
            }
            Content::Components(count) => Ok(count),
        }
    }

    /// For a field whose shape is that of one component.
    fn fitted_to_box(mut self, expected: Expected) -> Outcome<Self> {
        self.stored.shape = expected.squeeze(&self.stored.shape);
        let found = Grid::describe(&self.stored.shape);
        match (expected.shape, expected.dim) {
            _ if expected.admits(&self.stored.shape) => Ok(self),
            (Some(shape), _) if shape.iter().rev().eq(&self.stored.shape) => refuse!(
                "it holds a {found} field, but ‹shape› is {}; transpose it, so that its rows run along the first axis",
                Grid::describe(shape)
            ),
            (Some(shape), _) => refuse!(
                "it holds a {found} field, but ‹shape› is {}; check that it has no further rows or columns, such as labels",
                Grid::describe(shape)
            ),
            (None, dim) => refuse!(
                "it holds a {found} field, but the lattice has {} dimension(s); change ‹dim›, or give a CSV file's ‹shape›",
                dim.unwrap_or_default()
            ),
        }
    }

    /// What was read, for a summary.
    pub fn describe(&self) -> String {
        let [low, high] = self.stored.range.map(Rounded);
        let shape = Grid::describe(self.box_shape());
        let shape =
            if self.has_components { format!("{} components of {shape}", self.components()) } else { shape };
        let spacing = self.spacing.map_or(String::new(), |spacing| format!(", {} apart", Rounded(spacing)));
        let passed = if self.passed.is_empty() {
            String::new()
        } else {
            format!("; skipped {}", self.passed.join(", "))
        };
        format!("{shape} values from {low} to {high}{spacing}{passed}")
    }
}
