"""Error against time for spinodal decomposition, with exponax as the peer, and the time of PFHub's benchmarks.

Usage: python benches/conserved.py

The times and the errors are taken as in precision.py. The peer needs a few minutes.
"""

import time
from functools import partial

import numpy as np
from precision import Solved, Solver, ours, report
from timing import header, line, seconds

# ∂m/∂t = −∇²(∇²m + m − m³), and the last time.
QUENCH = (1.0, 1.0, 1.0, 1e4)
STEPS_PER_CALL = 500
PFHUB = "evolve --conserved --diffusion 4 --decay -1.6 --cubic 20 --mobility 5 --origin corner --boundary no-flux"
RIPPLES = "0.01*(cos(0.105*X)*cos(0.11*y)+(cos(0.13*X)*cos(0.087*y))^2+cos(0.025*X-0.15*y)*cos(0.07*X-0.02*y))"


def exponax(start: np.ndarray, order: int, dt: float) -> Solved:
    import jax

    jax.config.update("jax_enable_x64", True)
    import equinox
    import exponax as ex

    a, b, u, end = QUENCH
    terms = {"diffusivity": 1.0, "gamma": a, "first_order_coefficient": -b, "third_order_coefficient": u}
    # Without dealiasing it solves the same equations on the same modes as tdgl.
    grid = (start.ndim, float(len(start)), len(start), dt)
    step = ex.stepper.reaction.CahnHilliard(*grid, **terms, order=order, dealiasing_fraction=4.0)
    # This stepper stays on the modes between steps, and is the faster way to repeat them.
    advance, m = equinox.filter_jit(ex.RepeatedStepper(step, STEPS_PER_CALL)), jax.numpy.asarray(start)[None]
    advance(m).block_until_ready()
    began = time.perf_counter()
    for _ in range(round(end / dt / STEPS_PER_CALL)):
        m = advance(m)
    field = np.asarray(m)[0]
    return time.perf_counter() - began, field


def main() -> None:
    start = np.random.default_rng(1).uniform(-0.1, 0.1, (128, 128))

    def quench(options: str) -> Solved:
        return ours(QUENCH, start, f"--conserved {options}")

    options = [f"--tolerance {tolerance}" for tolerance in ("1e-2", "1e-4", "1e-6", "1e-8")]
    solvers: dict[str, Solver] = {f"`{option}`": partial(quench, option) for option in options}
    for order, dt in [(2, 0.2), (2, 0.05), (4, 0.4), (4, 0.25), (4, 0.1), (4, 0.04)]:
        solvers[f"exponax, ETDRK{order}, dt = {dt}"] = partial(exponax, start, order, dt)
    header("work", "solver", "error", "time")
    report("spinodal", partial(quench, "--tolerance 1e-11"), solvers)

    header("PFHub, to t = 1e6", "time")
    boxes = {
        "1b": f"--shape 200x200 --initial {RIPPLES.replace('X', 'x')}",
        "1c": f"--shape 100x120 --domain max(abs(x-50)<10,y>100) --initial {RIPPLES.replace('X', '(x-40)')}",
    }
    for name, box in boxes.items():
        line(name, f"{seconds(f'{PFHUB} {box} -t log:1:1e6:25'):.2g} s")


if __name__ == "__main__":
    main()
