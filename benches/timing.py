"""What the benchmarks share: the built program, its time, and Markdown tables.

The environment variable TDGL names a program to time in place of a fresh release build.
"""

import csv
import functools
import json
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
Row = dict[str, str]


def rows(command: list[str], **environment: str) -> list[Row]:
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return list(csv.DictReader(done.stdout.splitlines()))


@functools.cache
def built(*arguments: str) -> str:
    """The program that a cargo command builds."""
    command = ["cargo", *arguments, "--message-format=json"]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    made = [item for item in map(json.loads, lines) if item.get("executable")]
    return str(next(item["executable"] for item in made if item["target"]["name"] == arguments[-1]))


def tdgl() -> str:
    return os.environ.get("TDGL") or built("build", "--release", "--bin", "tdgl")


def seconds(command: str, launcher: str = "") -> float:
    """The time of a whole command."""
    words, start = [*launcher.split(), tdgl(), *command.split()], time.perf_counter()
    subprocess.run(words, capture_output=True, check=True)
    return time.perf_counter() - start


def line(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def header(*names: str) -> None:
    print()
    line(*names)
    print("|---" * len(names) + "|")
