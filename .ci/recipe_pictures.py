"""Draws the pictures of docs/recipes.md again, from the commands on that page.

Usage: python .ci/recipe_pictures.py target/release/tdgl
"""

import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
FIGURES = {
    "coarsening": "coarsening/length",
    "kibble-zurek": "slow/length",
    "hysteresis": "hysteresis/hysteresis",
    "nucleation": "nucleation/survival",
    "critical": "critical/series_M",
    "disorder": "disorder/length",
    "wetting": "wetting/field",
    "spinodal": "spinodal/field",
    "vortices": "vortices/field",
}


def draw(program: Path) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for line in re.findall(r"^\$ tdgl (.*)", (DOCS / "recipes.md").read_text(encoding="utf-8"), re.MULTILINE):
            subprocess.run([program, *shlex.split(line), "--plots", "svg"], cwd=folder, check=True)
        for name, figure in FIGURES.items():
            shutil.copy(Path(folder, f"{figure}.svg"), DOCS / "recipes" / f"{name}.svg")


if __name__ == "__main__":
    draw(Path(sys.argv[1]).resolve())
