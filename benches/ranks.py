"""Two ranks of one thread against one process of two threads, as in docs/clusters.md.

Usage: TDGL=PROGRAM python benches/ranks.py, for a program built with the feature mpi.
"""

from timing import header, line, seconds

QUENCH = "evolve -T 4 --equation nonlinear --seed 1 --dt 0.1 --shape"
WORKS = {
    "64 samples of 32², `lm`": f"{QUENCH} 32x32 --samples 64 --noise 0.1 --scheme lm -t 5000",
    "300 Euler steps on 256³": f"{QUENCH} 256x256x256 --scheme euler --method fd -t 30",
    "15 ETDRK2 steps on 256³": f"{QUENCH} 256x256x256 --scheme etdrk2 -t 1.5",
}

header("work", "two threads", "two ranks", "ratio")
for work, command in WORKS.items():
    rounds = [(seconds(f"{command} --threads 2"), seconds(f"{command} --threads 1", "mpirun -n 2")) for _ in range(3)]
    threads, ranks = map(min, zip(*rounds, strict=True))
    line(work, f"{threads:.2f} s", f"{ranks:.2f} s", f"{ranks / threads:.2f}")
