"""Times runs that stop at an event against runs to the same mean time without one.

Usage: python benches/events.py [ROUNDS]
"""

import csv
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import header, line, seconds, tdgl

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 7
MODEL = "evolve --mass -1 --cubic 1 --seed 1"
NOISY = "--initial uniform:-1 --method fd --noise"
WORKS = [
    ("nucleation, 200 samples of 32²", f"{NOISY} 0.2 -H 0.22 --shape 32x32 --samples 200", "mean>0"),
    ("nucleation on 512²", f"{NOISY} 0.2 -H 0.22 --shape 512x512", "mean>0"),
    ("a droplet on 256², controlled steps", "--initial droplet:24 --shape 256x256 --spacing 0.5", "max<0"),
    ("a quench on 256², controlled steps", "--shape 256x256", "length>40"),
    ("a lifetime of 400 steps, 2000 samples of 16²", f"{NOISY} 0.2 -H 0.3 --shape 16x16 --samples 2000", "mean>0"),
    ("Kramers' problem, 2000 samples of one site", f"{NOISY} 0.1 --shape 1 --samples 2000", "mean>0.8"),
]


def lifetime(command: str) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([tdgl(), *command.split(), "--out", f"{scratch}/run"], capture_output=True, check=True)
        with Path(scratch, "run", "passages.csv").open() as file:
            return statistics.fmean(float(row["t"]) for row in csv.DictReader(file))


def main() -> None:
    header("work", "with `--until`", "over a run without")
    for name, options, condition in WORKS:
        stopped = f"{MODEL} {options} --until {condition} -t 1e5"
        commands = [stopped, f"{MODEL} {options} -t {lifetime(stopped)}"]
        rounds = [[seconds(command) for command in commands] for _ in range(ROUNDS)]
        with_event, without = (min(times) for times in zip(*rounds, strict=True))
        line(name, f"{with_event:.2g} s", f"{with_event / without:.2f}")


if __name__ == "__main__":
    main()
