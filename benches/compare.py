"""Times tdgl against its peers, and prints the ratios as the tables of docs/performance.md.

Usage: python benches/compare.py [ROUNDS [PATTERN]]

It needs cargo, C and C++ compilers with OpenMP, and the packages of peers/requirements.txt. A peer
that is not installed is left out. Both sides of a ratio are timed in turn for some rounds (3 by
default), and the best time of each counts. That takes about five minutes a round. With a regular
expression, only the ratios whose row it matches are timed.
"""

import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from timing import ROOT, Row, built, header, line, rows, seconds

PEERS = ROOT / "benches" / "peers"
ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 3
PATTERN = sys.argv[2] if len(sys.argv) > 2 else ""
LINEAR = ["256x256", "1000x1000", "1024x1024", "4096x4096", "256x256x256"]
QUENCH = "evolve --diffusion 1 --decay -2 --cubic 1 --seed 1 --dt 0.125 -t {end}"
EULER = f"{QUENCH} --scheme euler --method fd"
NOISY = f"{QUENCH} --scheme lm --noise 0.1"
STEPPED = ["256x256", "1024x1024", "128x128x128"]

Timer = Callable[[], float]  # nanoseconds


@dataclass
class Ratio:
    """How many times longer `other` takes than `ours`."""

    work: str
    ours: Timer
    against: str
    other: Timer
    target: str


def bench(work: str, shape: str, threads: int = 0) -> Row:
    return rows([built("bench", "--no-run", "--bench", "works"), work, shape], RAYON_NUM_THREADS=str(threads))[0]


def ours(work: str, shape: str, threads: int = 0) -> Timer:
    return lambda: float(bench(work, shape, threads)["nanoseconds"])


def more(command: str, shape: str, work: float, samples: int = 1) -> Timer:
    """One more step or output of a whole command, for a site: a long run less a short one."""
    sites = samples * math.prod(map(int, shape.split("x")))
    extra = round(work / sites)

    def run(count: int) -> float:
        return seconds(f"{command} --shape {shape} --samples {samples}".format(count=count, end=count / 8))

    def timer() -> float:
        long, short = (min(run(count), run(count)) for count in (10 + extra, 10))
        return 1e9 * (long - short) / (extra * sites)

    return timer


def timed(*command: object) -> Timer:
    """A peer that prints its time for a site and step."""
    return lambda: float(rows([str(word) for word in command])[0]["ns_per_site_step"])


def grid(work: str, shape: str, peer: str) -> Timer:
    return timed(sys.executable, PEERS / "grid.py", work, shape, peer)


def compiled(name: str, flags: str, folder: str) -> Path:
    program = Path(folder) / name
    subprocess.run(["cc", *flags.split(), "-march=native", PEERS / f"{name}.c", "-lm", "-o", program], check=True)
    return program


def radial(peer: str, error: float) -> Timer:
    """The peer's quickest run that comes within a factor of 1.5 of the error."""

    def timer() -> float:
        runs = rows([sys.executable, str(PEERS / "radial.py"), peer], OMP_NUM_THREADS="1")
        return 1e9 * min(float(run["seconds"]) for run in runs if float(run["max_error"]) <= 1.5 * error)

    return timer


def linear_output(shape: str) -> Timer:
    return more("evolve -T 4 --initial random:1 --seed 1 -t lin:0.01:1:{count}", shape, 3e8)


def etdrk2_step(shape: str) -> Timer:
    return more(f"{QUENCH} --scheme etdrk2", shape, 1e8)


def fastest_peers(tuned: Path) -> Iterator[Ratio]:
    for shape in ["256x256", "1024x1024", "4096x4096", "256x256x256"]:
        generated = timed(sys.executable, PEERS / "generated.py", shape, "pystencils")
        yield Ratio(f"Euler step, {shape}", more(EULER, shape, 3e9), "pystencils", generated, "≥ 1.5")
    for samples, side in [(64, 8), (16, 32), (1, 256), (1, 1024)]:
        step, loop = (
            more(NOISY, f"{side}x{side}", 1e9, samples),
            timed(tuned, side, samples, 10**9 // samples // side**2),
        )
        yield Ratio(f"lm step, {samples} of {side}x{side}", step, "tuned C", loop, "≥ 1.5")
    for shape in ["1024x1024", "1536x2048"]:
        yield Ratio(f"linear output, {shape}", linear_output(shape), "FFTW", grid("linear", shape, "fftw"), "≥ 1.3")
    exponax = grid("nonlinear", "1024x1024", "exponax")
    yield Ratio("ETDRK2 step, 1024x1024", etdrk2_step("1024x1024"), "exponax", exponax, "≥ 3")


def other_peers(plain: Path) -> Iterator[Ratio]:
    sphere = ours("radial", "peer", 1)
    yield Ratio("absorbing sphere", sphere, "Dedalus at 1e-9", radial("dedalus", 1e-9), "≥ 200")
    yield Ratio("absorbing sphere", sphere, "SciPy's BDF at 1e-6", radial("scipy", 1e-6), "≥ 40")
    euler, devito = more(EULER, "1024x1024", 3e9), timed(sys.executable, PEERS / "generated.py", "1024x1024", "devito")
    yield Ratio("Euler step, 1024x1024", euler, "Devito", devito, "")
    yield Ratio("Euler step, 1024x1024", euler, "plain C", timed(plain, "stencil", 1024, 500), "≥ 3")
    noisy = more(NOISY, "1024x1024", 1e9)
    yield Ratio("lm step, 1024x1024", noisy, "plain C", timed(plain, "noisy", 1024, 30), "≥ 10")
    yield Ratio("lm step, 1024x1024", noisy, "py-pde on JAX", grid("noisy", "1024x1024", "py-pde-jax"), "")
    yield Ratio("lm step, 1024x1024", noisy, "py-pde on Numba", grid("noisy", "1024x1024", "py-pde"), "≥ 30")
    spins = timed(plain, "glauber", 256, 2000)
    yield Ratio("spin update, 256x256", ours("glauber", "256x256", 1), "plain C, both on one thread", spins, "≥ 10")


def machine_limits() -> Iterator[Ratio]:
    """Whole commands, over the time that their arithmetic or their trips through memory would take at the peak rate.

    An operation is one on 64 bits of a vector, and a fused multiply-add is one. A normal number takes 26, and a real
    transform of 2^k sites takes 2.5k for each.
    """

    def times(count: float, unit: Timer) -> Timer:
        return lambda: count * unit()

    operation, trip = ours("arithmetic", "1"), ours("copy", "4096x4096")
    for work, timer, operations in [
        ("Euler step, 1024x1024", more(EULER, "1024x1024", 3e9), 7),
        ("Euler step, 256x256x256", more(EULER, "256x256x256", 3e9), 9),
        ("lm step, 1024x1024", more(NOISY, "1024x1024", 1e9), 11 + 26),
        ("heun step, 1024x1024", more(f"{QUENCH} --scheme heun --noise 0.1", "1024x1024", 1e9), 19 + 26),
        ("linear output, 1024x1024", linear_output("1024x1024"), 50),
        ("ETDRK2 step, 1024x1024", etdrk2_step("1024x1024"), 4 * 50),
    ]:
        yield Ratio(f"limit of {operations} operations", times(operations, operation), work, timer, "")
    for work, timer, trips in [
        ("Euler step, 4096x4096", more(EULER, "4096x4096", 3e9), 1),
        ("linear output, 4096x4096", linear_output("4096x4096"), 2),
        ("ETDRK2 step, 4096x4096", etdrk2_step("4096x4096"), 4),
    ]:
        yield Ratio(f"limit of {trips} copies through memory", times(trips, trip), work, timer, "")


def in_media() -> Iterator[Ratio]:
    """A noisy step in a medium, over the uniform one."""
    media = [("-H 0.5*randn", "≤ 1.5"), ("--stiffness 0.5+rand", "≤ 2.5"), ("--domain r<500", "≤ 2.5")]
    for scheme, work, count in [("heun", 5e8, 3), ("lm", 1e9, 3), ("etdrk2", 1e8, 1)]:
        noisy = f"evolve --mass -0.1 --cubic 0.1 --noise 0.01 --seed 1 --scheme {scheme} --dt 0.125 -t {{end}}"
        for medium, target in media[:count]:
            uniform, varying = (more(command, "1024x1024", work) for command in (noisy, f"{noisy} {medium}"))
            yield Ratio(f"noisy {scheme} step, 1024x1024", uniform, f"medium `{medium}`", varying, target)


def beside_itself() -> Iterator[Ratio]:
    """Kernels, without the measurements of a command."""
    for shape in LINEAR:
        yield Ratio(f"late linear field, {shape}", ours("linear-late", shape), "early", ours("linear", shape), "≥ 1.5")
    large = [("linear", shape) for shape in LINEAR[2:]] + [("etdrk2", shape) for shape in STEPPED[1:]]
    for work, shape in [*large, ("euler", "1024x1024"), ("euler", "4096x4096"), ("euler-noisy", "1024x1024")]:
        yield Ratio(f"{work}, {shape}, two threads", ours(work, shape, 2), "one thread", ours(work, shape, 1), "≥ 1.7")
    for work in ["linear", "etdrk2"]:
        for wall in ["no-flux", "absorbing"]:
            walled = ours(f"{work}-{wall}", "1024x1024")
            yield Ratio(f"{work}, 1024x1024, periodic", ours(work, "1024x1024"), wall, walled, "≤ 1.5")
    for prime in ["1019x1019", "1021x1021"]:
        yield Ratio("linear, 1024x1024", ours("linear", "1024x1024"), f"prime, {prime}", ours("linear", prime), "≤ 6")
    for work in ["linear", "etdrk2", "euler"]:
        yield Ratio(f"{work}, 1024x1024", ours(work, "1024x1024"), "3240x3240, a site", ours(work, "3240x3240"), "≤ 2")
    yield Ratio("radial, t = 1", ours("radial", "1"), "t = 1e12", ours("radial", "1e12"), "≤ 3")


def duration(nanoseconds: float) -> str:
    return f"{nanoseconds:.3g} ns" if nanoseconds < 1e3 else f"{nanoseconds / 1e6:.3g} ms"


def print_ratios(ratios: Iterator[Ratio]) -> None:
    header("work", "time", "against", "time", "ratio", "target")
    for ratio in (ratio for ratio in ratios if re.search(PATTERN, f"{ratio.work} | {ratio.against}")):
        try:
            mine, theirs = map(min, zip(*[(ratio.ours(), ratio.other()) for _ in range(ROUNDS)], strict=True))
        except subprocess.CalledProcessError as error:
            print(f"left out {ratio.against}: {error.stderr.strip().splitlines()[-1]}", file=sys.stderr)
            continue
        line(ratio.work, duration(mine), ratio.against, duration(theirs), f"{theirs / mine:.3g}", ratio.target)


def print_memory() -> None:
    header("solver", "copies of the field, 1024x1024", "3240x3240", "target")
    for work, target in [("linear", "≤ 4"), ("etdrk2", "≤ 8"), ("euler", "≤ 2.5")]:
        line(work, *(bench(work, shape)["copies"] for shape in ["1024x1024", "3240x3240"]), target)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        print_ratios(fastest_peers(compiled("tuned", "-Ofast -fopenmp", scratch)))
        print_ratios(other_peers(compiled("plain", "-O3", scratch)))
        print_ratios(machine_limits())
        print_ratios(in_media())
        print_ratios(beside_itself())
        if not PATTERN:
            print_memory()


if __name__ == "__main__":
    main()
