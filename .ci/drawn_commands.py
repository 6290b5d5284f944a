"""Small commands, drawn over the options that the program has had since commit 98fd2f5."""

from dataclasses import dataclass, field
from random import Random

LATTICES = ["chain", "honeycomb", "square", "triangular", "cubic", "bcc", "fcc"]


@dataclass
class Case:
    command: str
    # The text of the files that it reads, by name.
    files: dict[str, str] = field(default_factory=dict)
    # A shorter run that the earlier program makes first, and that the command resumes.
    first_part: str | None = None


def draw(rng: Random) -> Case:
    return rng.choices([evolve, equilibrium, without_a_box], [16, 1, 3])[0](rng)


def number(rng: Random, low: float, high: float) -> str:
    return f"{rng.uniform(low, high):.3g}"


def maybe(rng: Random, chance: float, words: str) -> str:
    return f" {words}" if rng.random() < chance else ""


def evolve(rng: Random) -> Case:
    dim = rng.choice([1, 2, 2, 3])
    # The larger boxes are shared among threads.
    longest = rng.choice([[60, 24, 10], [60, 24, 10], [12000, 140, 30]])[dim - 1]
    shape = "x".join(str(rng.randint(longest // 3, longest)) for _ in range(dim))
    command = f"evolve --shape {shape} --boundary {rng.choice(['periodic', 'no-flux', 'absorbing'])}"
    command += maybe(rng, 0.4, f"--spacing {number(rng, 0.6, 1.5)}") + f" --seed {rng.randrange(1000)}"
    physics, files = rng.choice([spin_model, coefficients, coefficients, protocol])(rng)
    command += physics + maybe(rng, 0.35, f"--noise {number(rng, 0.001, 0.3)}")
    starts = [
        "random:0.5",
        "random:1e-30",
        "uniform:0.3",
        "gaussian:2",
        "droplet:2.5",
        "wall",
        "mode:1" + ",1" * (dim - 1),
    ]
    command += maybe(rng, 0.85, f"--initial {rng.choice(starts)}")
    command += rng.choice(["", "", " --method fd", " --method fd", f" --sphere {rng.choice(['site', '0.4', '2.2'])}"])
    command += steps(rng) + maybe(rng, 0.15, "--samples 3") + maybe(rng, 0.15, "--waits 0.5")
    times = f"{rng.choice(['0,', ''])}{number(rng, 0.6, 1.5)},{number(rng, 2, 4)}"
    first_part = f"{command} -t {times}" if rng.random() < 0.25 else None
    return Case(f"{command} -t {times},{number(rng, 5, 9)}", files, first_part)


def spin_model(rng: Random) -> tuple[str, dict[str, str]]:
    equation = rng.choice(["linear", "nonlinear", "nonlinear", "correlation"])
    temperature = number(rng, 1.5, 6) if equation == "nonlinear" else number(rng, 5.5, 8)
    return f" --equation {equation} -T {temperature}" + maybe(rng, 0.3, f"-H {number(rng, -0.1, 0.1)}"), {}


def coefficients(rng: Random) -> tuple[str, dict[str, str]]:
    local = rng.choice(
        [
            f"--decay {number(rng, -0.3, 2)}",
            f"--decay {number(rng, -2, 1)} --cubic {number(rng, 0.3, 2)}",
            f"--decay {number(rng, -2, 1)} --cubic 1 -H {number(rng, -0.3, 0.3)}",
            f"--reaction {number(rng, 0, 0.1)},{number(rng, -1, 1)},0.4,0.2,0,-0.5",
        ]
    )
    return f" --diffusion {number(rng, 0.2, 2)} {local}", {}


def protocol(rng: Random) -> tuple[str, dict[str, str]]:
    ranges = {"diffusion": (0.2, 2.0), "decay": (-1.0, 1.0), "field": (-0.2, 0.2), "cubic": (0.3, 2.0)}
    columns = list(ranges)[: rng.randint(2, 4)]
    times = [0, *sorted(rng.choices([0.5, 1.7, 3, 6], k=2))]
    rows = [",".join([str(t), *(number(rng, *ranges[name]) for name in columns)]) for t in times]
    return " --protocol ramp.csv", {"ramp.csv": "\n".join([",".join(["t", *columns]), *rows, ""])}


def steps(rng: Random) -> str:
    scheme, dt = f" --scheme {rng.choice(['etdrk4', 'etdrk2', 'euler', 'lm'])}", f" --dt {number(rng, 0.01, 0.05)}"
    tolerance = f" --tolerance 1e-{rng.randint(4, 11)}"
    return rng.choice(["", "", "", tolerance, scheme, dt, scheme + dt, scheme + dt, dt + " --first-dt 0.004"])


def equilibrium(rng: Random) -> Case:
    return Case(
        f"equilibrium --dim {rng.randint(1, 3)} --sides 4,6 --diffusion 2 --decay {number(rng, -2, 1)} --cubic 1"
        f" --noise {number(rng, 0.5, 1.5)} --samples 4 --duration 20 --seed 3" + maybe(rng, 0.5, "--dt 0.02")
    )


def without_a_box(rng: Random) -> Case:
    command = rng.choice(
        ["params", "steady", "correlate", "interface", "ageing", "rates", "fit", "response", "critical"]
    )
    return Case(f"{command} --lattice {rng.choice(LATTICES)} -T {number(rng, 10, 20)}")
