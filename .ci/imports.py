"""Checks that the Rust modules import each other in one direction, as docs/architecture.md says.

Usage: python .ci/imports.py
"""

import graphlib
import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

SOURCE = Path(__file__).resolve().parent.parent / "src"
Module = tuple[str, ...]

# The parts of a module. Each may use those before it, and no later one.
LAYERS: dict[Module, list[str]] = {
    (): ["library", "program", "fronts"],
    ("library",): ["base", "formula", "model", "radial", "grid", "spins", "gibbs", "analysis", "ensemble", "exact"],
    ("library", "grid"): ["problem", "operators", "integrators", "planner", "simulation", "builder"],
    ("program",): ["failure", "input", "studies", "output", "session"],
    ("program", "studies", "evolve"): "boundary start options problem measurements results figures run".split(),
}
# All that an integrator may name of the problem: the division of the box, and the knots in time.
INTEGRATORS = ("library", "grid", "integrators")
OPEN_TO_INTEGRATORS = {"Grid", "Piece", "portion"}


def paths(tree: str) -> Iterator[Module]:
    """The paths of one `use` declaration."""
    prefixes: list[Module] = [()]
    for name, mark in re.findall(r"([\w:*]*)(?: as \w+)?\s*([{},]|$)", tree):
        path = prefixes[-1] + tuple(part for part in name.split("::") if part and part != "self")
        if mark == "{":
            prefixes.append(path)
        elif name:
            yield path
        if mark == "}":
            prefixes.pop()


def read_imports() -> dict[Module, list[Module]]:
    """What each file names of this crate, outside its tests and its comments."""
    files = {path: path.relative_to(SOURCE).with_suffix("").parts for path in SOURCE.glob("*/**/*.rs")}
    modules = {parts[:-1] if parts[-1] == "mod" else parts: path for path, parts in files.items()}
    imports: dict[Module, list[Module]] = defaultdict(list)
    for module, file in modules.items():
        text = re.sub(r"//.*|pub\(in .*?\)", "", re.split(r"#\[cfg\(test\)\]\n.*mod \w+ \{", file.read_text())[0])
        trees = re.findall(r"(?m)^ *(?:pub\S* )?use ([^;<]+);", text)
        trees += re.findall(r"(?<!use )\b(?:crate|super)(?:::\w+)+", text)
        for path in (path for tree in trees for path in paths(tree) if module[-1] != "tests"):
            if path[0] == "crate":
                imports[module].append(path[1:])
            elif path[0] == "super":
                imports[module].append(module[: -path.count("super")] + path[path.count("super") :])
            elif module + path[:1] in modules:
                imports[module].append(module + path)
    return {module: imports[module] for module in modules}


def defining_module(path: Module, imports: dict[Module, list[Module]]) -> Module:
    """The file that a path leads to, through the imports of the modules on the way."""
    module = next(path[:n] for n in range(len(path), -1, -1) if n == 0 or path[:n] in imports)
    name = path[len(module) : len(module) + 1]
    further = [other for other in imports.get(module, []) if other[-1:] == name and other != path]
    return defining_module(further[0], imports) if further else module


def faults(imports: dict[Module, list[Module]]) -> Iterator[str]:
    siblings: dict[Module, set[Module]] = defaultdict(set)
    for module, named in imports.items():
        for path in named:
            if path[:1] not in imports:
                yield f"{'::'.join(module)} imports crate::{'::'.join(path)}, and not its real path"
            if module[:3] == INTEGRATORS and path[2:3] == ("problem",) and path[-1] not in OPEN_TO_INTEGRATORS:
                yield f"{'::'.join(module)} imports {path[-1]}, which is for the operators to know"
            target = defining_module(path, imports)
            fork = next((n for n, (a, b) in enumerate(zip(module, target)) if a != b), None)
            if fork is None:
                continue
            siblings[module[: fork + 1]].add(target[: fork + 1])
            order = LAYERS.get(module[:fork])
            if order and order.index(module[fork]) < order.index(target[fork]):
                yield f"{'::'.join(module)} imports {'::'.join(path)}, from a later layer"
    try:
        graphlib.TopologicalSorter(siblings).prepare()
    except graphlib.CycleError as error:
        yield "a cycle of imports: " + " ← ".join("::".join(module) for module in error.args[1])


if __name__ == "__main__":
    sys.exit("\n".join(faults(read_imports())) or None)
