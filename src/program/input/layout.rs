//! How a matrix of numbers holds a field.
//!
//! Every interpretation that the numbers allow is listed, with the strength of the evidence for it. The
//! options rule some out. If one then has stronger evidence than the rest it is taken, and otherwise the
//! error names the candidates.

use super::matrix::Matrix;
use super::names::{axis_of, is_coordinate, is_corner, is_value};
use super::points::{Columns, Points};
use super::sheet::is_numeric;
use super::spacing::{common_step, step};
use super::{Expected, Field, quoted, unnamed};
use crate::library::grid::Grid;
use crate::program::failure::{Outcome, refuse};

/// This many numbers are unlikely to be evenly spaced by chance.
const CONVINCING: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
enum Evidence {
    /// Nothing contradicts it. Reading every cell as a value has this strength.
    Possible,
    /// A pattern in the numbers shows it.
    Likely,
    /// The header says so.
    Stated,
}

enum Form {
    /// The cells past so many rows and columns of labels, in C order.
    Cells([usize; 2]),
    /// A row for each point.
    Points(Points),
}

struct Reading {
    form: Form,
    shape: Vec<usize>,
    evidence: Evidence,
}

pub(super) fn read(matrix: Matrix, expected: Expected) -> Outcome<Field> {
    let mut readings = readings(&matrix, expected)?;
    if readings.iter().any(|reading| reading.evidence == Evidence::Stated) {
        readings.retain(|reading| reading.evidence == Evidence::Stated);
    }
    // A reading that the options rule out is kept only so that the refusal can name it.
    if readings.iter().any(|reading| expected.admits(&reading.shape)) {
        readings.retain(|reading| expected.admits(&reading.shape));
    }
    readings.sort_by(|a, b| b.evidence.partial_cmp(&a.evidence).expect("an order"));
    let rivals = readings.iter().take_while(|reading| reading.evidence == readings[0].evidence);
    let rivals: Vec<String> = rivals.map(Reading::describe).collect();
    if rivals.len() > 1 {
        refuse!("line {}: it may hold {}; say which with ‹shape›", matrix.line, rivals.join(", or "));
    }
    readings.swap_remove(0).take(matrix, expected)
}

fn readings(matrix: &Matrix, expected: Expected) -> Outcome<Vec<Reading>> {
    let rows = matrix.rows();
    let width = matrix.width;
    let names = &matrix.names;
    let cells = |skip: [usize; 2], evidence: Evidence| Reading {
        shape: expected.fold([rows - skip[0], width - skip[1]]),
        form: Form::Cells(skip),
        evidence,
    };
    let named = |j: usize, is: fn(&str) -> bool| names.get(j).is_some_and(|name| is(name));
    let orderly = || step(matrix.column(0)).is_some() || rows == 1 && matrix.values[0].fract() == 0.0;
    let labelled = width > 1 && named(0, is_corner) && (!matrix.commented || orderly() && rows > 2);
    // If the cells as they stand fill the given shape, that overrules what only looks like a list of points.
    let fills = |skip: [usize; 2]| expected.admits(&cells(skip, Evidence::Possible).shape);
    let filled = expected.shape.is_some() && (fills([0, 0]) || labelled && fills([0, 1]));
    if let Some(points) = named_points(matrix, expected, filled)? {
        return Ok(vec![Reading {
            shape: points.shape(),
            form: Form::Points(points),
            evidence: Evidence::Stated,
        }]);
    }

    // Without names, coordinates come first, or after an index.
    let mut readings = Vec::new();
    for first in 0..=usize::from(labelled && !named(0, is_coordinate)) {
        let axes = width - first - 1;
        let points =
            (1..=3).contains(&axes).then(|| Points::of(matrix, Columns::by_place(matrix, first), false));
        let Some(points) = points.and_then(Result::ok).filter(|points| points.is_orderly(matrix)) else {
            continue;
        };
        let evidence = match rows {
            CONVINCING.. if labelled && (first == 1 || axes == 1) => Evidence::Stated,
            CONVINCING.. => Evidence::Likely,
            3 if !names.is_empty() || is_numbering(matrix, Margin::Column) == Some(Evidence::Likely) => {
                Evidence::Likely
            }
            3 => Evidence::Possible,
            _ => continue,
        };
        readings.push(Reading { shape: points.shape(), form: Form::Points(points), evidence });
    }
    let stated = readings.iter().any(|reading| reading.evidence == Evidence::Stated);
    let pointwise = !readings.is_empty();
    // Row labels do not repeat, whereas the coordinates of a box do.
    let boxed = readings.iter().any(|reading| reading.shape.len() > 1);
    if labelled && !stated && !boxed {
        let numeric_header = names[1..].iter().any(|name| super::number(name).is_ok());
        if names[0].is_empty() && numeric_header && !orderly() {
            refuse!("line {}: in column 1, a number is missing", matrix.line - 1);
        }
        readings.push(cells([0, 1], Evidence::Stated));
    }
    let headed = !names.is_empty() && !matrix.commented;
    let top = is_numbering(matrix, Margin::Row).filter(|_| !headed && rows > 1);
    let side =
        is_numbering(matrix, Margin::Column).filter(|_| width > 1 && rows > 1 && !(pointwise && width == 2));
    let framed = !headed && is_framed(matrix);
    readings.extend(framed.then(|| cells([1, 1], Evidence::Likely)));
    readings.extend(top.filter(|_| !framed).map(|evidence| cells([1, 0], evidence)));
    readings.extend(side.filter(|_| !framed).map(|evidence| cells([0, 1], evidence)));
    readings.push(cells([0, 0], Evidence::Possible));
    let settled = expected.shape.is_some() && readings.iter().any(|reading| expected.admits(&reading.shape));
    if !pointwise && !settled {
        unnamed::refuse_coordinates(matrix)?;
    }
    Ok(readings)
}

/// The points that the header names. A given shape says what further columns are: values, if the cells
/// have `filled` it, or else coordinates.
fn named_points(matrix: &Matrix, expected: Expected, filled: bool) -> Outcome<Option<Points>> {
    let points = |columns: Columns| Points::of(matrix, columns, expected.spacing.is_some());
    let fitting = |columns: Columns| {
        let given = expected.shape.is_some() && columns.coordinates.len() <= 3;
        given.then(|| points(columns).ok().filter(|points| expected.admits(&points.shape()))).flatten()
    };
    let named = match Columns::by_name(matrix) {
        Ok(None) => return Ok(None),
        Err(_) if filled => return Ok(None),
        Err(cause) => fitting(Columns::by_place(matrix, 0)).ok_or(cause),
        Ok(Some(columns)) => {
            // A shape may also list the axes in the order of their columns.
            let mut by_place = columns.clone();
            by_place.coordinates.sort_unstable();
            fitting(columns.clone()).or_else(|| fitting(by_place)).map_or_else(|| points(columns), Ok)
        }
    };
    named.map(Some).or_else(|cause| refuse!("its header names coordinates, but {cause}"))
}

#[derive(Clone, Copy, PartialEq)]
enum Margin {
    Row,
    Column,
}

/// The evidence that the first row or column holds labels, when no header says so.
fn is_numbering(matrix: &Matrix, margin: Margin) -> Option<Evidence> {
    let (stride, len, count) = match margin {
        Margin::Row => ([1, matrix.width], matrix.width, matrix.rows()),
        Margin::Column => ([matrix.width, 1], matrix.rows(), matrix.width),
    };
    let line = |i: usize| matrix.values[i * stride[1]..].iter().step_by(stride[0]).take(len).copied();
    let [[corner, top], [side, rest]] = matrix.spelling;
    let (own, other) = if margin == Margin::Row { (top, side) } else { (side, top) };
    let (first, step) = (matrix.values[0], step(line(0)));
    let counts = !(corner.pointed || own.pointed)
        && (len == 1 || step == Some(1.0))
        && (first == 0.0 || first == 1.0 && len > 2);
    // In a field that rises along an axis, the next line is evenly spaced too.
    let apart = count > 1 && len >= CONVINCING && step.is_some() && self::step(line(1)).is_none();
    let floats = !(other.whole || rest.whole);
    let integers = !(other.pointed || rest.pointed);
    let spins = || (1..count).flat_map(line).all(|m| m.abs() == 1.0);
    match counts {
        true if apart || spins() || (floats && len > 1) => Some(Evidence::Likely),
        true if floats || integers => Some(Evidence::Possible),
        _ => apart.then_some(Evidence::Possible),
    }
}

/// Whether both the first row and the first column are labels, with a number in their corner.
fn is_framed(matrix: &Matrix) -> bool {
    let even = |i: usize| {
        let along = step(matrix.row(i)[1..].iter().copied());
        let down = step(matrix.column(i).skip(1));
        [along.is_some(), down.is_some()]
    };
    // A field that rises along one axis has many equal lines.
    let ramp =
        || matrix.column(0).skip(1).eq(matrix.column(1).skip(1)) || matrix.row(0)[1..] == matrix.row(1)[1..];
    matrix.rows().min(matrix.width) >= CONVINCING && even(0) == [true; 2] && even(1) != [true; 2] && !ramp()
}

impl Reading {
    fn describe(&self) -> String {
        let shape = Grid::describe(&self.shape);
        match self.form {
            Form::Cells([0, 0]) => format!("{shape} values"),
            Form::Cells([0, _]) => format!("{shape} values after a column of labels"),
            Form::Cells([_, 0]) => format!("{shape} values under a row of labels"),
            Form::Cells(_) => format!("{shape} values within a row and a column of labels"),
            Form::Points(_) => format!("{shape} values with their coordinates"),
        }
    }

    fn take(mut self, mut matrix: Matrix, expected: Expected) -> Outcome<Field> {
        let (mut warnings, mut passed) = (Vec::new(), Vec::new());
        if self.evidence == Evidence::Likely && expected.shape.is_none() {
            warnings
                .push(format!("the field's file was read as {}; ‹shape› would settle that", self.describe()));
        }
        passed.extend((matrix.titles > 0).then(|| format!("{} line(s) of text", matrix.titles)));
        passed.extend((!matrix.names.is_empty()).then(|| "the header".to_owned()));
        passed.extend((matrix.worded > 0).then(|| format!("{} column(s) of words", matrix.worded)));
        let (values, steps, counter) = match &self.form {
            Form::Points(points) => {
                let axes = points.columns.coordinates.iter().filter_map(|&column| matrix.names.get(column));
                let axes: Vec<String> = axes.map(|name| quoted(name)).collect();
                let order = if axes.len() > 1 {
                    format!(", with the axes in the order {}", axes.join(", "))
                } else {
                    String::new()
                };
                passed.push(format!("the coordinates{order}"));
                warnings.extend(doubts_of_points(points, &matrix, expected));
                (points.values(&matrix)?, points.steps(), false)
            }
            &Form::Cells([top, side]) => {
                self.frames(&matrix, top, expected, &mut warnings)?;
                let profiles = matches!(&matrix.names[..], [first, rest @ ..]
                    if is_coordinate(first) && !rest.iter().all(|name| is_numeric(name)));
                if side > 0 && profiles && expected.shape.is_none() {
                    warnings.push(format!(
                        "the field's file was read as {}; if only one column is the field, remove the others",
                        self.describe()
                    ));
                }
                let corner = matrix.names.first().filter(|_| side > 0 && self.shape.len() == 2);
                if corner.is_some_and(|name| axis_of(name) == axis_of("y")) {
                    warnings.push("the field's rows are labelled y, and were read along the first axis, x; transpose them, or list the points".to_owned());
                }
                passed.extend((top > 0).then(|| "a row of labels".to_owned()));
                passed.extend((side > 0).then(|| "a column of labels".to_owned()));
                let steps = label_steps(&matrix, [top, side]);
                let counts = |j: usize| {
                    matrix.rows() > 2 && step(matrix.column(j).skip(top)).is_some_and(|step| step >= 1.0)
                };
                let counter = (side..matrix.width).any(counts);
                let mut cells = (0..).map(|at| at / matrix.width >= top && at % matrix.width >= side);
                if top + side > 0 {
                    matrix.values.retain(|_| cells.next() == Some(true));
                }
                (matrix.values, steps, counter)
            }
        };
        let mut field = Field::new(self.shape, values);
        field.warnings = warnings;
        field.passed = passed;
        field.counter = counter;
        field.spacing = common_step(&steps, expected)?;
        Ok(field)
    }

    /// Blank lines that cut the rows into equal parts make frames, or the slabs of a box.
    fn frames(
        &mut self,
        matrix: &Matrix,
        top: usize,
        expected: Expected,
        warnings: &mut Vec<String>,
    ) -> Outcome {
        let (rows, parts) = (matrix.rows(), matrix.breaks.len() + 1);
        let equal = matrix.breaks.iter().zip(1..).all(|(&row, i)| row * parts == rows * i);
        match self.shape[..] {
            _ if parts == 1 || parts == rows || expected.shape.is_some() => {}
            [_, columns] if equal && top == 0 && expected.dim == Some(3) => {
                self.shape = vec![parts, rows / parts, columns]
            }
            _ if equal => {
                let frame = [rows / parts, matrix.width];
                let whole = [parts, rows / parts, matrix.width];
                refuse!(
                    "blank lines cut it into {parts} frames of {}; keep one frame, or if they are the slabs of one box, give ‹shape› {}",
                    Grid::describe(&frame),
                    Grid::describe(if matrix.width == 1 { &whole[..2] } else { &whole })
                );
            }
            _ => warnings.push(format!(
                "the field's rows were read on past {} gap(s) of blank lines or comments",
                parts - 1
            )),
        }
        Ok(())
    }
}

/// Warnings where a table of points may have been misread.
fn doubts_of_points(points: &Points, matrix: &Matrix, expected: Expected) -> impl Iterator<Item = String> {
    let value = matrix.names.get(points.columns.value).filter(|name| matrix.worded > 0 && !is_value(name));
    let value = value.map(|name| {
        format!(
            "the field is the column {}, as the others hold text; if that is meant, call it m",
            quoted(name)
        )
    });
    let shape = points.shape();
    let flat = shape.len() > 1 && shape.contains(&1) && expected.dim.is_none() && expected.shape.is_none();
    let flat = flat.then(|| {
        let (sizes, dim) = (Grid::describe(&shape), shape.len());
        format!("a coordinate of the field is constant, which makes it {sizes} in {dim} dimensions; say which is meant with ‹dim›")
    });
    // pandas numbers the columns of a narrow plane in the same way.
    let numbered = matrix.names.iter().eq(["", "0", "1"]) && shape.len() == 1 && expected.shape.is_none();
    let numbered = (numbered && expected.dim.is_none()).then(|| {
        "the field's column 0 was read as the coordinates of a chain; if it holds values, save the field as NPY".to_owned()
    });
    value.into_iter().chain(flat).chain(numbered)
}

/// The steps of the labels along each axis that has evenly spaced ones.
fn label_steps(matrix: &Matrix, [top, side]: [usize; 2]) -> Vec<f64> {
    let numbers = matrix.names.iter().skip(side).map(|name| super::number(&name.replace(',', ".")).ok());
    let across = if top > 0 {
        matrix.row(0)[side..].to_vec()
    } else {
        numbers.collect::<Option<_>>().unwrap_or_default()
    };
    let down = step(matrix.column(0).skip(top)).filter(|_| side > 0);
    // Labels along one axis of a plane may be anything, such as times.
    match (down, step(across.into_iter())) {
        (Some(down), Some(across)) if (down.abs() / across.abs() - 1.0).abs() < 0.01 => vec![down, across],
        (Some(down), _) if matrix.width == side + 1 => vec![down],
        _ => Vec::new(),
    }
}
