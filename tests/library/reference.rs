//! The tables of exact values in `data/`, and ways to compare with them.

#![allow(dead_code, reason = "two test programs share this file")]

use std::collections::HashMap;

/// A row of a CSV table.
#[derive(Debug, Clone)]
pub struct Row(HashMap<String, String>);

impl Row {
    pub fn text(&self, column: &str) -> &str {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} in {self:?}"))
    }

    pub fn get(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("{column} in {self:?}"))
    }
}

pub fn parse(text: &str) -> Vec<Row> {
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let rows: Vec<Row> = reader.deserialize().map(|row| Row(row.unwrap())).collect();
    assert!(!rows.is_empty(), "an empty table");
    rows
}

pub fn table(name: &str) -> Vec<Row> {
    let path = format!("{}/data/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    parse(&std::fs::read_to_string(path).unwrap())
}

#[track_caller]
pub fn assert_near(value: f64, expected: f64, tolerance: f64) {
    let error = (value - expected).abs();
    assert!(error <= tolerance, "{value:e} is {error:e} from {expected:e}, not within {tolerance:e}");
}

#[track_caller]
pub fn assert_relative(value: f64, expected: f64, tolerance: f64) {
    assert_near(value, expected, tolerance * expected.abs());
}

/// Asserts the order of convergence from errors at successive halvings of the step.
#[track_caller]
pub fn assert_order(errors: &[f64], order: f64, tolerance: f64) {
    assert!(errors.len() > 3, "three refinements at least");
    for pair in errors.windows(2) {
        let observed = (pair[0] / pair[1]).log2();
        assert!((observed - order).abs() <= tolerance, "order {observed}, not {order}: {errors:?}");
    }
}
