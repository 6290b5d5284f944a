//! Numbers as text, their factors, and the one root finder.

use std::fmt;

/// The shortest text that reads back as the same number.
pub(crate) struct Exact(pub f64);

impl fmt::Display for Exact {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Adding zero turns −0 into 0.
        let x = self.0 + 0.0;
        if x == 0.0 || (1e-4..1e15).contains(&x.abs()) { write!(f, "{x}") } else { write!(f, "{x:e}") }
    }
}

/// A number for a person to read: six significant digits, or the precision given.
pub(crate) struct Rounded(pub f64);

impl fmt::Display for Rounded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let x = round(self.0, f.precision().unwrap_or(6));
        if x.abs() >= 1e6 { write!(f, "{x:e}") } else { write!(f, "{}", Exact(x)) }
    }
}

/// Rounds to a number of significant decimal digits.
pub(crate) fn round(x: f64, digits: usize) -> f64 {
    format!("{x:.*e}", digits.max(1) - 1).parse().unwrap_or(x)
}

/// Rounds a positive number down to some significant digits, so that a step can be typed back in.
pub(crate) fn round_down(x: f64, digits: usize) -> f64 {
    let nearest = round(x, digits);
    if nearest <= x {
        return nearest;
    }
    // Just below a power of ten the logarithm rounds up to it, which the text does not.
    let power: i32 =
        format!("{x:e}").split('e').next_back().and_then(|power| power.parse().ok()).unwrap_or(0);
    round(nearest - 10f64.powi(power + 1 - digits as i32), digits)
}

/// A size in memory or on disk.
pub(crate) struct Bytes(pub f64);

impl fmt::Display for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"];
        let power = ((self.0.log2() / 10.0) as usize).min(units.len() - 1);
        let amount = Rounded(self.0 / 1024f64.powi(power as i32));
        write!(f, "{amount:.4} {}", units[power])
    }
}

/// Bisects to the last bit between `inside`, where `holds` is true, and `outside`, where it is false.
/// Returns the last point at which it is true.
pub(crate) fn bisect(mut inside: f64, mut outside: f64, holds: impl Fn(f64) -> bool) -> f64 {
    loop {
        let middle = 0.5 * inside + 0.5 * outside;
        if middle == inside || middle == outside || middle.is_nan() {
            return inside;
        }
        *(if holds(middle) { &mut inside } else { &mut outside }) = middle;
    }
}

/// It is 1 for 1.
pub(crate) fn largest_prime_factor(mut n: usize) -> usize {
    let mut divisor = 2;
    while divisor * divisor <= n {
        if n.is_multiple_of(divisor) { n /= divisor } else { divisor += 1 }
    }
    n
}

#[inline(always)]
pub(crate) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_down_keeps_its_digits_below_a_power_of_ten() {
        for power in -60..=60 {
            let number = |digits: &str| format!("{digits}e{power}").parse::<f64>().unwrap();
            assert_eq!(round_down(number("1"), 1), number("1"));
            assert_eq!(round_down(number("1").next_down(), 1), number("0.9"));
            assert_eq!(round_down(number("1").next_down(), 4), number("0.9999"));
            assert_eq!(round_down(number("2.79"), 2), number("2.7"));
        }
    }

    #[test]
    fn largest_prime_factors() {
        assert_eq!([1, 2, 1024, 1022, 49, 4_194_301].map(largest_prime_factor), [1, 2, 2, 73, 7, 4_194_301]);
    }

    #[test]
    fn numbers_are_short_and_read_back() {
        for (x, text) in [(0.1, "0.1"), (-0.0, "0"), (100.0, "100"), (1.7e-17, "1.7e-17")] {
            assert_eq!(Exact(x).to_string(), text);
        }
        assert_eq!(Exact(f64::INFINITY).to_string(), "inf");
        assert_eq!(format!("{:.3}", Rounded(123_456_789.0)), "1.23e8");
        assert_eq!(Bytes(1.5 * 1024.0 * 1024.0).to_string(), "1.5 MiB");
    }
}
