"""Times a site's component of a vector field against a scalar site, and compares their memory.

Usage: python benches/components.py [ROUNDS]

The time of a step is the difference between a long and a short whole command.
"""

import math
import os
import subprocess
import sys

from timing import header, line, seconds, tdgl

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 5
MODEL = "evolve --mass -1 --cubic 1 --seed 1"
COMPONENTS = [2, 3, 8]
DT = 0.05
# A name, its options, the shape, and about the site updates that a timing takes.
WORKS = [
    ("Euler's stencil", "--method fd --scheme euler", "256x256", 1e9),
    ("Euler's stencil", "--method fd --scheme euler", "1024x1024", 2e9),
    ("Euler's stencil", "--method fd --scheme euler", "128x128x128", 1e9),
    ("Heun's stencil with noise", "--scheme heun --noise 0.1", "32x32", 1e8),
    ("Heun's stencil with noise", "--scheme heun --noise 0.1", "512x512", 4e8),
    ("ETDRK2", "--scheme etdrk2", "256x256", 5e7),
    ("ETDRK2", "--scheme etdrk2", "1024x1024", 1e8),
]


def nanoseconds(options: str, shape: str, updates: float) -> list[float]:
    """For a step of a site's component, with one component and with each number of them."""
    sites, counts = math.prod(map(int, shape.split("x"))), [1, *COMPONENTS]
    steps = [max(20, round(updates / sites / count)) for count in counts]
    commands = [
        f"{MODEL} {options} --shape {shape} --components {count} --dt {DT} -t {DT * taken}"
        for count, many in zip(counts, steps, strict=True)
        for taken in (2, many + 2)
    ]
    rounds = [[seconds(command) for command in commands] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    spans = zip(best[::2], best[1::2], counts, steps, strict=True)
    return [1e9 * (long - short) / (count * many * sites) for short, long, count, many in spans]


def megabytes(command: str) -> float:
    process = subprocess.Popen([tdgl(), *command.split()], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, command
    return usage.ru_maxrss / 1024


def main() -> None:
    ratios = [f"N = {count}" for count in COMPONENTS]
    header("a step", "box", "a scalar site", *ratios)
    for name, options, shape, updates in WORKS:
        scalar, *others = nanoseconds(options, shape, updates)
        line(name, shape, f"{scalar:.2g} ns", *(f"{other / scalar:.2f}" for other in others))
    header("memory on 2048²", "a scalar field", *ratios)
    for name, options in [("Heun's stencil", "--scheme heun --dt 0.05"), ("ETDRK2", "--scheme etdrk2"), ("BDF", "")]:
        commands = [f"{MODEL} {options} --shape 2048x2048 -t 0.1 --components {n}" for n in [1, *COMPONENTS]]
        scalar, *others = map(megabytes, commands)
        line(name, f"{scalar:.0f} MB", *(f"{other / scalar:.1f}" for other in others))


if __name__ == "__main__":
    main()
