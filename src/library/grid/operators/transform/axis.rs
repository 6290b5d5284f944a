//! The orthonormal transform that makes ∂² diagonal along one axis.
//!
//! It is the Hartley transform on a periodic axis, the cosine transform with Neumann boundaries and
//! the sine transform with Dirichlet ones. All three take n real values to n real modes, so a
//! spectrum has no redundant entries whose round-off could grow.
//!
//! Two real lines go through one complex FFT, as its real and imaginary parts. From its result V,
//! mode k of both lines is a_k V_k + a_k* V_(n−k). For the cosine transform the even points come
//! first and the odd ones follow backwards (Makhoul's order). The sine transform is the cosine
//! transform of alternating signs.

use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex64;
use rustfft::{Fft, FftPlanner};

use crate::library::base::number::largest_prime_factor;
use crate::library::grid::problem::Boundary;

pub(super) struct Axis {
    pub len: usize,
    boundary: Boundary,
    fft: Arc<dyn Fft<f64>>,
    /// The real and imaginary parts of a_k, from k = 1. A periodic axis has one value for all.
    twiddles: [Vec<f64>; 2],
}

impl Axis {
    pub fn new(len: usize, boundary: Boundary, planner: &mut FftPlanner<f64>) -> Self {
        let n = len as f64;
        let angles: Vec<f64> = match boundary {
            Boundary::Periodic => vec![0.25 * PI],
            _ => (1..len).map(|k| -0.5 * PI * k as f64 / n).collect(),
        };
        let size = (0.5 / n).sqrt();
        let twiddles = [f64::cos, f64::sin].map(|part| angles.iter().map(|&a| size * part(a)).collect());
        Self { len, boundary, fft: planner.plan_fft_forward(len), twiddles }
    }

    /// About the numbers for each point that an axis holds, and that the FFT needs as scratch. A length
    /// with a large prime factor is transformed as a convolution of up to three times its size.
    pub fn room(len: usize) -> [usize; 2] {
        if largest_prime_factor(len) > 31 { [18, 12] } else { [6, 4] }
    }

    pub fn scratch_len(&self) -> usize {
        self.fft.get_inplace_scratch_len()
    }

    /// Where point i goes in the FFT's line.
    #[inline(always)]
    pub fn place(&self, i: usize) -> usize {
        match self.boundary {
            Boundary::Periodic => i,
            _ if i.is_multiple_of(2) => i / 2,
            _ => self.len - 1 - i / 2,
        }
    }

    /// Puts the points of two real rows in their [`place`](Self::place).
    #[inline(always)]
    pub fn pack(&self, rows: [&[f64]; 2], line: &mut [Complex64]) {
        let n = self.len;
        let (a, b, line) = (&rows[0][..n], &rows[1][..n], &mut line[..n]);
        if self.boundary == Boundary::Periodic {
            for i in 0..n {
                line[i] = Complex64::new(a[i], b[i]);
            }
            return;
        }
        let (even, odd) = line.split_at_mut(n.div_ceil(2));
        even[even.len() - 1] = Complex64::new(a[n - 1], b[n - 1]);
        let pairs = a.as_chunks::<2>().0.iter().zip(b.as_chunks::<2>().0);
        for ((even, odd), (a, b)) in even.iter_mut().zip(odd.iter_mut().rev()).zip(pairs) {
            *even = Complex64::new(a[0], b[0]);
            *odd = Complex64::new(a[1], b[1]);
        }
    }

    /// Undoes [`pack`](Self::pack).
    #[inline(always)]
    pub fn unpack(&self, line: &[Complex64], rows: [&mut [f64]; 2]) {
        let (n, [a, b]) = (self.len, rows);
        let (a, b, line) = (&mut a[..n], &mut b[..n], &line[..n]);
        if self.boundary == Boundary::Periodic {
            for i in 0..n {
                (a[i], b[i]) = (line[i].re, line[i].im);
            }
            return;
        }
        let (even, odd) = line.split_at(n.div_ceil(2));
        a[n - 1] = even[even.len() - 1].re;
        b[n - 1] = even[even.len() - 1].im;
        let pairs = a.as_chunks_mut::<2>().0.iter_mut().zip(b.as_chunks_mut::<2>().0);
        for ((even, odd), (a, b)) in even.iter().zip(odd.iter().rev()).zip(pairs) {
            (*a, *b) = ([even.re, odd.re], [even.im, odd.im]);
        }
    }

    /// The complex FFT alone.
    #[inline(always)]
    pub fn fft(&self, line: &mut [Complex64], scratch: &mut [Complex64]) {
        self.fft.process_with_scratch(line, scratch);
    }

    /// Transforms a line of points, which is used up, to the modes of its two parts.
    #[inline(always)]
    pub fn forward(&self, line: &mut [Complex64], mut modes: impl Pair, scratch: &mut [Complex64]) {
        self.alternate(line);
        self.fft(line, scratch);
        modes.set(0, line[0] / (self.len as f64).sqrt());
        let n = self.len - 1;
        let (line, mut modes) = (&line[1..][..n], modes.tail(n));
        self.twiddle(
            n,
            #[inline(always)]
            |k, a| {
                let sum = line[k] + line[n - 1 - k];
                let difference = line[k] - line[n - 1 - k];
                let first = a.re * sum.re - a.im * difference.im;
                let second = a.re * sum.im + a.im * difference.re;
                modes.set(k, Complex64::new(first, second));
            },
        );
    }

    /// Transforms modes back to a line of points. The inverse is the transpose, so it takes the
    /// same FFT.
    #[inline(always)]
    pub fn inverse(&self, modes: impl Pair, line: &mut [Complex64], scratch: &mut [Complex64]) {
        line[0] = modes.get(0) / (self.len as f64).sqrt();
        let n = self.len - 1;
        let (rest, modes) = (&mut line[1..][..n], modes.tail(n));
        let turn = if self.boundary == Boundary::Periodic { -1.0 } else { 1.0 };
        self.twiddle(
            n,
            #[inline(always)]
            |k, a| {
                let (x, y) = (modes.get(k), modes.get(n - 1 - k));
                rest[k] = a * Complex64::new(x.re - turn * y.im, x.im + turn * y.re);
            },
        );
        self.fft(line, scratch);
        self.alternate(line);
    }

    /// Calls `task(k, a_(k+1))` for the n modes after the first.
    #[inline(always)]
    fn twiddle(&self, n: usize, mut task: impl FnMut(usize, Complex64)) {
        let [re, im] = &self.twiddles;
        if self.boundary == Boundary::Periodic {
            let a = Complex64::new(re[0], im[0]);
            for k in 0..n {
                task(k, a);
            }
        } else {
            let (re, im) = (&re[..n], &im[..n]);
            for k in 0..n {
                task(k, Complex64::new(re[k], im[k]));
            }
        }
    }

    #[inline(always)]
    fn alternate(&self, line: &mut [Complex64]) {
        if self.boundary == Boundary::Absorbing {
            for odd in &mut line[self.len.div_ceil(2)..] {
                *odd = -*odd;
            }
        }
    }
}

/// The modes of two real lines, stored apart or interleaved.
pub(super) trait Pair {
    fn get(&self, k: usize) -> Complex64;
    fn set(&mut self, k: usize, value: Complex64);
    /// The `len` modes after the first.
    fn tail(self, len: usize) -> Self;
}

impl Pair for [&mut [f64]; 2] {
    #[inline(always)]
    fn get(&self, k: usize) -> Complex64 {
        Complex64::new(self[0][k], self[1][k])
    }

    #[inline(always)]
    fn set(&mut self, k: usize, value: Complex64) {
        (self[0][k], self[1][k]) = (value.re, value.im);
    }

    #[inline(always)]
    fn tail(self, len: usize) -> Self {
        let [a, b] = self;
        [&mut a[1..][..len], &mut b[1..][..len]]
    }
}

impl Pair for &mut [Complex64] {
    #[inline(always)]
    fn get(&self, k: usize) -> Complex64 {
        self[k]
    }

    #[inline(always)]
    fn set(&mut self, k: usize, value: Complex64) {
        self[k] = value;
    }

    #[inline(always)]
    fn tail(self, len: usize) -> Self {
        &mut self[1..][..len]
    }
}
