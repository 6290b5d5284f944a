"""Times the Binder cumulant at the critical point of the square φ⁴ model, against the Wolff program data/phi4.c.

Usage: python benches/critical.py

The cost of a method is its wall time × error², which does not depend on the length of a run. Both sides
are whole commands. The peer has one thread, and tdgl has all. It takes about four minutes.
"""

import subprocess
import tempfile
import time
from pathlib import Path

from timing import ROOT, header, line, rows, tdgl

MODEL = "equilibrium --dim 2 --diffusion 2 --decay -2.545 --cubic 1 --noise 1 --seed 1"
# An error from n samples or blocks gives the cost to √(2/n), so both sides get many.
RUNS = {
    "cluster": "--sampler cluster --samples 400 --warmup 60 --duration 1500",
    "cluster, one thread": "--sampler cluster --samples 400 --warmup 60 --duration 1500 --threads 1",
}
SWEEPS, BLOCKS = 500_000, 500


def ours(options: str, side: int) -> tuple[float, float, float]:
    """The time, the cumulant and its error."""
    command, start = [tdgl(), *f"{MODEL} --sides {side} {options}".split()], time.perf_counter()
    row = rows(command)[0]
    return time.perf_counter() - start, float(row["binder"]), float(row["binder_error"])


def wolff(side: int) -> tuple[float, float, float]:
    source = (ROOT / "data" / "phi4.c").read_text().replace("BLOCKS = 50,", f"BLOCKS = {BLOCKS},")
    with tempfile.TemporaryDirectory() as scratch:
        program = str(Path(scratch) / "phi4")
        build = ["cc", "-O3", "-march=native", "-x", "c", "-", "-lm", "-o", program]
        subprocess.run(build, input=source, text=True, check=True)
        command, start = [program, "2", str(side), "-2.545", "1", str(SWEEPS)], time.perf_counter()
        cells = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split(",")
    return time.perf_counter() - start, float(cells[10]), float(cells[11])


def main() -> None:
    side = 64
    results = {"Wolff and Metropolis in C": wolff(side)} | {name: ours(run, side) for name, run in RUNS.items()}
    costs = {name: seconds * error**2 for name, (seconds, _, error) in results.items()}
    header(f"{side}x{side}", "time", "cumulant", "time for an error of 0.001", "ratio")
    for name, (seconds, binder, error) in results.items():
        ratio = next(iter(costs.values())) / costs[name]
        line(name, f"{seconds:.0f} s", f"{binder:.4f} ± {error:.5f}", f"{costs[name] / 1e-6:.3g} s", f"{ratio:.3g}")


if __name__ == "__main__":
    main()
