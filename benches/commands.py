"""Times whole commands, as a user waits for them, and the disk alone.

Usage: python benches/commands.py [ROUNDS]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from timing import ROOT, header, line, tdgl

ROUNDS = int(sys.argv[1]) if len(sys.argv) > 1 else 3
LINEAR = "evolve -T 6 --initial random:1 --seed 1 -t lin:0.1:1:10 --shape"
QUENCH = "evolve -T 2 --equation nonlinear --seed 1 --dt 0.2 --shape"
BOTH = ["", " --out DIR"]
COMMANDS = [
    "params --dim 2 -T 3.2",
    "steady --dim 2 -T 3.2",
    "verify",
    *(f"run examples/{name}.toml --out DIR" for name in ["square", "quench", "compare"]),
    *(f"{LINEAR} {shape}{out}" for shape in ["1024x1024", "4096x4096"] for out in BOTH),
    f"{LINEAR} 4194304",
    "evolve -T 6 --initial gaussian:9 -t 1 --shape 512x512x512",
    *(f"{QUENCH} 1024x1024 --scheme etdrk2 -t lin:20:200:10{out}" for out in BOTH),
    f"{QUENCH} 4096x4096 --scheme euler --method fd -t 200 --out DIR",
]


def run(command: str, folder: Path) -> tuple[float, float]:
    """The seconds and the peak memory in MiB."""
    words = [tdgl(), *(str(folder) if word == "DIR" else word for word in command.split())]
    shutil.rmtree(folder, ignore_errors=True)
    start = time.perf_counter()
    child = subprocess.Popen(words, cwd=ROOT, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"tdgl {command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def disk(path: Path) -> float:
    """The seconds to write and flush ten fields of 4096²."""
    mebibyte = os.urandom(1 << 20)
    path.unlink(missing_ok=True)
    start = time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for _ in range(1280):
            file.write(mebibyte)
        os.fsync(file.fileno())
    return time.perf_counter() - start


def main() -> None:
    header("`tdgl …`", "time", "peak memory")
    with tempfile.TemporaryDirectory() as scratch:
        for command in COMMANDS:
            seconds, memory = min(run(command, Path(scratch) / "out") for _ in range(ROUNDS))
            # Below this, the figure is that of the Python process which the command was forked from.
            line(f"`{command}`", f"{seconds:.2g} s", f"{memory:.0f} MiB" if memory > 20 else "< 20 MiB")
        seconds = min(disk(Path(scratch) / "fields") for _ in range(ROUNDS))
        line("the disk alone, for ten fields of 4096x4096", f"{seconds:.2g} s", "")


if __name__ == "__main__":
    main()
