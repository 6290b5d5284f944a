"""Times the default steps of a noisy quench against `lm` steps of 0.05, which are not accurate in transients.

Usage: python benches/noisy.py [ROUNDS]
"""

import sys

from timing import header, line, seconds

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 7
QUENCH = "evolve --diffusion 2 --decay -2.545 --cubic 1 --noise 1 --shape 256x256 -t log:1:200:10 --seed 1"
STEPS = ["--method fd --scheme lm --dt 0.05", "--method fd", "--method fd --scheme lm", "--method fd --scheme etdrk2"]


def main() -> None:
    rounds = [[seconds(f"{QUENCH} {steps}") for steps in STEPS] for _ in range(ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    header("steps", "time", "over the first")
    for steps, time in zip(STEPS, best, strict=True):
        line(f"`{steps}`", f"{time:.2g} s", f"{time / best[0]:.2g}")


if __name__ == "__main__":
    main()
