"""Error against time, for a quench and for a slow chain, with those of exponax and SciPy's BDF.

Usage: python benches/precision.py

tdgl's times are those of whole commands, and the peers' those of warm calls. The error is the root
mean square over the last field, against a much finer run.
"""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from timing import header, line, seconds

Solved = tuple[float, np.ndarray]  # seconds, and the last field
Solver = Callable[[], Solved]

# ∂m/∂t = a∇²m + bm − um³, and the last time. The quench is the square lattice's at T = 2.
QUENCH = (0.310902, 0.243608, 0.27958, 300.0)
CHAIN = (2.0, 0.5, 0.5, 1e9)
Problem = tuple[float, float, float, float]


def ours(problem: Problem, start: np.ndarray, options: str, factors: np.ndarray | None = None) -> Solved:
    """The `factors` multiply a at each site."""
    a, b, u, end = problem
    with tempfile.TemporaryDirectory() as scratch:
        np.save(Path(scratch, "start.npy"), start)
        if factors is not None:
            np.save(Path(scratch, "a.npy"), a * factors)
        stiffness = a if factors is None else f"{scratch}/a.npy"
        command = f"evolve --stiffness {stiffness} --mass {-b} --cubic {u} --initial {scratch}/start.npy -t {end}"
        command += f" {options}"
        seconds(f"{command} --out {scratch}/out")
        return min(seconds(command) for _ in range(3)), np.load(Path(scratch, "out/field_0000.npy"))


def exponax(problem: Problem, start: np.ndarray, steps: int) -> Solved:
    import jax

    jax.config.update("jax_enable_x64", True)
    import equinox
    import exponax as ex

    a, b, u, end = problem
    terms = {"diffusivity": a, "first_order_coefficient": b, "third_order_coefficient": -u}
    # Without dealiasing it solves the same equations on the same modes as tdgl.
    grid = (start.ndim, float(len(start)), len(start), end / steps)
    step = ex.stepper.reaction.AllenCahn(*grid, **terms, order=4, dealiasing_fraction=4.0)
    advance, m = equinox.filter_jit(ex.repeat(step, steps)), jax.numpy.asarray(start)[None]
    advance(m).block_until_ready()
    began = time.perf_counter()
    field = np.asarray(advance(m))[0]
    return time.perf_counter() - began, field


def scipy_bdf(problem: Problem, start: np.ndarray, tolerance: float, factors: np.ndarray | None = None) -> Solved:
    """Second differences, with the sparse Jacobian."""
    from scipy import integrate, sparse

    a, b, u, end = problem
    stiffness = (a * (np.ones_like(start) if factors is None else factors)).ravel()
    same = sparse.identity(start.size, format="csr")
    linear = b * same
    for axis in range(start.ndim):
        following = np.roll(np.arange(start.size).reshape(start.shape), -1, axis).ravel()
        difference, links = same[following] - same, 2 / (1 / stiffness + 1 / stiffness[following])
        linear = (linear - difference.T @ sparse.diags(links) @ difference).tocsc()
    began = time.perf_counter()
    solution = integrate.solve_ivp(
        lambda _, m: linear @ m - u * m * m * m,
        (0, end),
        start.ravel(),
        "BDF",
        [end],
        jac=lambda _, m: linear - sparse.diags(3 * u * m * m),
        rtol=tolerance,
        atol=tolerance / 100,
    )
    return time.perf_counter() - began, solution.y[:, -1].reshape(start.shape)


def report(work: str, reference: Solver, solvers: dict[str, Solver]) -> None:
    exact = reference()[1]
    for name, solver in solvers.items():
        took, field = solver()
        line(work, name, f"{np.sqrt(np.mean((field - exact) ** 2)):.0e}", f"{took:.2g} s")


def main() -> None:
    random = np.random.default_rng(1)
    plane, chain = random.uniform(-0.1, 0.1, (128, 128)), random.uniform(-0.1, 0.1, 2048)
    header("work", "solver", "error", "time")

    quench = partial(ours, QUENCH, plane)
    options = ["--tolerance 1e-4", "--tolerance 1e-6", "--tolerance 1e-8", "--dt 1", "--dt 0.5", "--dt 0.25"]
    solvers: dict[str, Solver] = {f"`{option}`": partial(quench, option) for option in options}
    solvers |= {f"exponax, {steps} steps": partial(exponax, QUENCH, plane, steps) for steps in (600, 1200)}
    report("quench", partial(quench, "--dt 0.025"), solvers)

    solvers = {"default": partial(quench, "--method fd"), "SciPy, 1e-6": partial(scipy_bdf, QUENCH, plane, 1e-6)}
    report("quench, `fd`", partial(quench, "--method fd --dt 0.025"), solvers)

    halves = np.where(np.arange(128) < 64, 1.0, 100.0) * np.ones((128, 1))
    for medium, factors in [("random", 100 ** random.random((128, 128))), ("in two halves", halves)]:
        solvers = {
            "default": partial(quench, "", factors),
            "SciPy, 1e-6": partial(scipy_bdf, QUENCH, plane, 1e-6, factors),
        }
        report(f"quench, stiffness {medium}", partial(quench, "--tolerance 1e-11", factors), solvers)

    solvers = {
        "default": partial(ours, CHAIN, chain, "--method fd"),
        "SciPy, 1e-6": partial(scipy_bdf, CHAIN, chain, 1e-6),
    }
    report("chain, `fd`", partial(ours, CHAIN, chain, "--method fd --tolerance 1e-10"), solvers)


if __name__ == "__main__":
    main()
