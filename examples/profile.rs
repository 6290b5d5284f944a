//! From a temperature to a correlation profile: `cargo run --release --example profile`.

use glauber_tdgl::model::{Lattice, Model, Temperature};
use glauber_tdgl::radial::Exterior;

fn main() -> glauber_tdgl::Result<()> {
    let lattice = Lattice::Cubic;
    let c = Model::new(lattice).at(Temperature::Relative(1.01), 0.0)?;
    println!("D = {:.4}, κ = {:.4}", c.diffusion[0], c.decay);

    let problem = Exterior::new(lattice.dim(), lattice.matched_cutoff(), c.diffusion[0], c.decay)?;
    let radii = [1.0, 2.0, 4.0, 8.0];
    let g = problem.correlation(&[10.0], &radii)?;
    for (r, value) in radii.iter().zip(&g.values) {
        println!("G({r}, 10) = {value:.10} ± {:.0e}", g.error);
    }
    Ok(())
}
