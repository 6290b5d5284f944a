//! Times the works that `benches/compare.py` compares with the peers, and prints them as CSV.
//!
//! `cargo bench` times all of them. `cargo bench -- WORK [SHAPE]` times one, on any shape. As with
//! the peers, each is planned and warm, and the best of several runs counts. Threads follow
//! `RAYON_NUM_THREADS`.

use std::hint::black_box;
use std::time::Instant;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch};
use glauber_tdgl::grid::{Boundary, Equation, Grid, Initial, Problem, Scheme, Stepping};
use glauber_tdgl::radial::Exterior;
use glauber_tdgl::spins::Batch;
use glauber_tdgl::{Result, exact};
use rayon::prelude::*;

const WORKS: &[(&str, &[&str])] = &[
    ("radial", &["peer", "1", "1e12"]),
    ("linear", &["256x256", "1000x1000", "1021x1021", "1024x1024", "3240x3240", "4096x4096", "256x256x256"]),
    ("linear-late", &["256x256", "1000x1000", "1024x1024", "4096x4096", "256x256x256"]),
    ("linear-no-flux", &["1024x1024"]),
    ("linear-absorbing", &["1024x1024"]),
    ("etdrk2", &["256x256", "1024x1024", "3240x3240", "128x128x128"]),
    ("etdrk2-no-flux", &["1024x1024"]),
    ("etdrk2-absorbing", &["1024x1024"]),
    ("euler", &["1024x1024", "3240x3240", "4096x4096", "128x128x128"]),
    ("euler-noisy", &["1024x1024"]),
    ("glauber", &["256x256", "250x250", "40x40x40"]),
    ("copy", &["4096x4096"]),
    ("arithmetic", &["1"]),
];

fn main() -> Result<()> {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("work,shape,threads,nanoseconds,copies");
    for &(work, shapes) in WORKS.iter().filter(|(work, _)| chosen.first().is_none_or(|name| name == work)) {
        for shape in chosen.get(1).map_or(shapes.to_vec(), |shape| vec![shape]) {
            let sizes: Vec<usize> = shape.split('x').filter_map(|n| n.parse().ok()).collect();
            let before = reset_peak_memory();
            let nanoseconds = 1e9 * rayon::scope(|_| seconds(work, shape, &sizes))?;
            let copies = (peak_memory() - before) / (8 * sizes.iter().product::<usize>()) as f64;
            let copies =
                if matches!(work, "radial" | "arithmetic") { String::new() } else { format!("{copies:.2}") };
            println!("{work},{shape},{},{nanoseconds:.4},{copies}", rayon::current_num_threads());
        }
    }
    Ok(())
}

/// The time for one site and step, or for one whole radial problem.
fn seconds(work: &str, case: &str, shape: &[usize]) -> Result<f64> {
    let (kind, variant) = work.split_once('-').unwrap_or((work, ""));
    let boundary = match variant {
        "no-flux" => Boundary::NoFlux,
        "absorbing" => Boundary::Absorbing,
        _ => Boundary::Periodic,
    };
    let grid = || Grid::new(shape, 1.0, boundary);
    let seconds = match kind {
        "radial" => return radial(case),
        "linear" => linear(grid()?, variant == "late")?,
        "etdrk2" => steps(grid()?, Scheme::Etdrk2, 0.0, 10)?,
        "euler" if variant == "noisy" => steps(grid()?, Scheme::Euler, 0.005, 20)?,
        "euler" => steps(grid()?, Scheme::Euler, 0.0, 96)?,
        "arithmetic" => arithmetic()?,
        "glauber" => glauber(shape)?,
        _ => copy(shape.iter().product())?,
    };
    Ok(seconds / shape.iter().product::<usize>() as f64)
}

/// The shortest of at least three calls, and of as many as fit in a second.
fn best(mut call: impl FnMut() -> Result<()>) -> Result<f64> {
    call()?;
    let (begin, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || (times.len() < 1000 && begin.elapsed().as_secs_f64() < 1.0) {
        let start = Instant::now();
        call()?;
        times.push(start.elapsed().as_secs_f64());
    }
    Ok(times.into_iter().fold(f64::INFINITY, f64::min))
}

/// The problem of `peers/radial.py` with its error estimate, or a critical profile at one time.
fn radial(case: &str) -> Result<f64> {
    let radii = [1.5, 2.0, 5.0, 10.0, 30.0, 100.0];
    let (times, decay) = case.parse().map_or((vec![1.0, 10.0, 100.0, 1e3, 1e4], 1e-3), |t| (vec![t], 0.0));
    let problem = Exterior::new(3, 1.0, 0.3, decay)?;
    for ((i, j), g) in problem.correlation(&times, &radii)?.values.indexed_iter() {
        assert!(
            exact::correlation(&problem, times[i], radii[j]).is_some_and(|exact| (g - exact).abs() < 1e-9)
        );
    }
    best(|| problem.correlation(black_box(&times), &radii).map(|g| drop(black_box(g))))
}

/// One more output field. Early, no mode has decayed by much. Late, 99% are below 1e-20.
fn linear(grid: Grid, late: bool) -> Result<f64> {
    let surviving_k = std::f64::consts::PI * 0.01f64.powf(1.0 / grid.shape().len() as f64);
    let mut t = if late { 2.0 * 1e20f64.ln() / surviving_k.powi(2) } else { 0.1 };
    let mut run = Problem::new(grid, Equation::linear(&[1.0], 0.0, 0.0)?)?.start(&Initial::Random(0.1))?;
    best(|| {
        t += 1e-4;
        run.advance_to(t)?;
        black_box(run.field());
        Ok(())
    })
}

/// One step of ∂m/∂t = ½∇²m + m − m³.
fn steps(grid: Grid, scheme: Scheme, noise: f64, count: u32) -> Result<f64> {
    let equation = Equation::cubic(&[1.0], -2.0, 0.0, 1.0)?.with_noise(noise)?;
    let problem = Problem::new(grid, equation)?.with_stepping(Stepping::Fixed { dt: 0.1, scheme });
    let problem = if scheme == Scheme::Euler { problem.with_differences() } else { problem };
    let mut run = problem.start(&Initial::Random(0.1))?;
    let seconds = best(|| {
        run.advance_to(run.time() + 0.1 * f64::from(count))?;
        black_box(run.field());
        Ok(())
    })?;
    Ok(seconds / f64::from(count))
}

/// One update of one spin at T = 3.2, on one thread.
fn glauber(shape: &[usize]) -> Result<f64> {
    let dim = shape.len() as i32;
    let up: Vec<f64> = (-dim..=dim).map(|k| 0.5 * (1.0 + (2.0 * f64::from(k) / 3.2).tanh())).collect();
    let mut batch = Batch::new(shape, &up, 1, 0)?;
    batch.randomize();
    Ok(best(|| batch.advance(20.0))? / (20.0 * 64.0))
}

/// The limit of memory: reading and writing each number once.
fn copy(len: usize) -> Result<f64> {
    let (from, mut to) = (vec![1.0f64; len], vec![2.0; len]);
    let part = len.div_ceil(rayon::current_num_threads());
    best(|| {
        to.par_chunks_mut(part).zip(from.par_chunks(part)).for_each(|(to, from)| to.copy_from_slice(from));
        black_box(&to);
        Ok(())
    })
}

/// The limit of arithmetic: one operation on one lane, with all threads at work.
fn arithmetic() -> Result<f64> {
    const ROUNDS: usize = 1 << 20;
    let mut operations = 0;
    let seconds = best(|| {
        operations =
            rayon::broadcast(|_| dispatch!(Level::new(), simd => independent_operations(simd, ROUNDS)))
                .iter()
                .sum();
        Ok(())
    })?;
    Ok(seconds / operations as f64)
}

/// Multiply-adds and additions of which none waits for long. Returns their number over all lanes.
#[inline(always)]
fn independent_operations<S: Simd>(simd: S, rounds: usize) -> usize {
    let term = S::f64s::splat(simd, black_box(0.5));
    let (mut products, mut sums) = (black_box([term; 8]), black_box([term; 6]));
    for _ in 0..rounds {
        for product in &mut products {
            *product = product.mul_add(term, term);
        }
        for sum in &mut sums {
            *sum += term;
        }
    }
    black_box((products, sums));
    rounds * (products.len() + sums.len()) * S::f64s::LEN
}

/// The most memory this process has held, in bytes. Only Linux tells.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    1024.0 * line.and_then(|line| line.split_whitespace().next()?.parse().ok()).unwrap_or(0.0)
}

fn reset_peak_memory() -> f64 {
    let _ = std::fs::write("/proc/self/clear_refs", "5");
    peak_memory()
}
