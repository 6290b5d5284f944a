"""Runs drawn commands through the program of a commit and through that of the working tree.

Usage: python .ci/compare_commit.py (COMMIT | --programs EARLIER LATER) [--count 400] [--seed 0]

Whatever ran then must run now, with the same tables and fields to round-off, or to the tolerance of
controlled steps. Where a default has changed, the numbers are compared for the options that the
earlier program resolved. Each other case is printed, and makes the exit status 1.
"""

import argparse
import csv
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import tomllib
from drawn_commands import Case, draw

ROOT = Path(__file__).resolve().parent.parent
# Of the largest number in a column. It allows for some growth in an unstable field.
ROUND_OFF = 1e-9
# A run ends within some ten times its tolerance, and two runs may err in opposite ways.
TOLERANCES = 30


def build(commit: str | None) -> Path:
    """The release build of a commit, or of the working tree."""
    source = ROOT
    if commit:
        name = subprocess.check_output(["git", "rev-parse", "--verify", "--short", commit], cwd=ROOT, text=True)
        source = ROOT / "target" / "commits" / name.strip()
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
    subprocess.run(["cargo", "build", "--release", "--locked", "--target-dir", "target"], cwd=source, check=True)
    return source / "target" / "release" / "tdgl"


def run(program: Path, command: str, scratch: Path, out: str) -> str | None:
    """The error, if the command fails."""
    done = subprocess.run([program, *command.split(), "--out", out], cwd=scratch, capture_output=True, text=True)
    return (done.stderr.strip().splitlines() or ["no message"])[-1] if done.returncode else None


def options(folder: Path) -> dict[str, Any]:
    record = tomllib.loads((folder / "run.toml").read_text())
    return record["model"] | record["step"][0]


def columns(path: Path) -> dict[str, list[str]]:
    with path.open() as file:
        return {name: cells for name, *cells in zip(*csv.reader(file))}


def distance(then: Any, now: Any, least_scale: float = 0.0) -> float:
    """The largest difference of two arrays, over the largest modulus. Empty cells and infinities must match."""
    if then.shape != now.shape or not np.array_equal(np.isfinite(then), np.isfinite(now)):
        return np.inf
    then, now = then[np.isfinite(then)], now[np.isfinite(now)]
    return float(np.abs(then - now).max(initial=0) / max(np.abs(then).max(initial=0), least_scale, 1e-300))


def distances(then: Path, now: Path) -> dict[str, float]:
    """For each field and each column that the earlier program wrote."""
    fields = {path.name: np.load(path) for path in then.glob("*.npy")}
    size = max((np.abs(field).max() for field in fields.values()), default=0.0)
    # A mean or an error that cancels is round-off of the field, or of its square.
    scales = dict.fromkeys(["mean", "min", "max", "value"], size) | dict.fromkeys(
        ["mean_square", "free_energy"], size**2
    )
    found = {
        path.name: np.inf
        for path in then.iterdir()
        if path.suffix in (".csv", ".npy") and not (now / path.name).exists()
    }
    found |= {name: distance(field, np.load(now / name), size) for name, field in fields.items() if name not in found}
    for path in (path for path in then.glob("*.csv") if path.name not in found):
        earlier, later = columns(path), columns(now / path.name)
        for name, cells in earlier.items():
            try:
                arrays = [np.array([float(cell or "nan") for cell in column]) for column in (cells, later[name])]
                measured = name.removesuffix("_error")
                largest = max((abs(float(cell)) for cell in earlier.get(measured, []) if cell), default=0.0)
                gap = distance(
                    arrays[0], arrays[1], max(scales.get(measured, 0.0), largest if measured != name else 0.0)
                )
            except (KeyError, ValueError):
                gap = 0.0 if cells == later.get(name) else np.inf
            if name == "persistence" and gap < np.inf:
                # A site whose value is round-off has an arbitrary sign.
                unsigned = np.any([np.abs(field) < 1e-12 * np.abs(field).max() for field in fields.values()], axis=0)
                gap = max(gap - unsigned.mean(), 0.0)
            found[f"{name} of {path.name}"] = gap
    return found


def compare(case: Case, earlier: Path, later: Path, scratch: Path) -> tuple[str, str | None]:
    """The verdict, and what is wrong if anything is."""
    for name, text in case.files.items():
        (scratch / name).write_text(text)
    command, verdict = case.command, ""
    if case.first_part and not run(earlier, case.first_part, scratch, "then"):
        shutil.copytree(scratch / "then", scratch / "now")
        command, verdict = f"{command} --resume", ", resumed"
    if run(earlier, command, scratch, "then"):
        return "did not run then", None
    error = run(later, command, scratch, "now")
    now = scratch / "now"
    if not error and options(now) != options(scratch / "then"):
        error, now, verdict = (
            run(later, "run then/run.toml", scratch, "again"),
            scratch / "again",
            ", with earlier defaults",
        )
    if error:
        return "fails now", error
    place, gap = max(distances(scratch / "then", now).items(), key=lambda item: item[1])
    if gap <= ROUND_OFF:
        return ("the same bits" if gap == 0 else "the same to round-off") + verdict, None
    if gap <= TOLERANCES * float(options(now).get("tolerance", 0)):
        return "the same to the tolerance" + verdict, None
    return "differs", f"{place} differs by {gap:.1e}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("commit", nargs="?")
    source.add_argument("--programs", nargs=2, type=Path, metavar=("EARLIER", "LATER"), help="in place of two builds")
    parser.add_argument("--count", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    earlier, later = (path.resolve() for path in arguments.programs or [build(arguments.commit), build(None)])
    rng, verdicts = Random(arguments.seed), Counter[str]()
    for case in (draw(rng) for _ in range(arguments.count)):
        with tempfile.TemporaryDirectory() as scratch:
            verdict, fault = compare(case, earlier, later, Path(scratch))
        verdicts[verdict] += 1
        if fault:
            print(
                f"tdgl {case.command}\n  {fault}", *(f"  {item}" for item in case.files.items()), sep="\n", flush=True
            )
    print(*(f"{count:5} {verdict}" for verdict, count in sorted(verdicts.items())), sep="\n")
    sys.exit(1 if verdicts["differs"] or verdicts["fails now"] else 0)


if __name__ == "__main__":
    main()
