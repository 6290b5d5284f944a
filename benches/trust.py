"""Measures the tables of docs/trust.md with `tdgl compare`. It takes a few minutes.

Usage: python benches/trust.py, with tdgl on the PATH.
"""

from timing import Row, rows

MULTIPLES = ["critical", "1.01Tc", "1.05Tc", "1.2Tc", "1.5Tc", "2Tc", "3Tc"]
CASES = [("4096", ["critical", "0.5", "0.75", "1", "2", "4"]), ("128x128", MULTIPLES), ("40x40x40", MULTIPLES)]


def tdgl(command: str) -> list[Row]:
    return rows(["tdgl", *command.split()])


def excess(row: Row, answer: str, truth: str) -> str:
    return f"{100 * (float(row[answer]) / float(row[truth]) - 1):+.1f}%".replace("-", "−")


def main() -> None:
    for dim, (shape, temperatures) in enumerate(CASES, 1):
        print(f"\n{shape}\n\n| T | ξ | continuum: ρ | G(2) | linear rate: ρ | G(2) | m(3) |\n" + "|---" * 7 + "|")
        for temperature in temperatures:
            xi = float(tdgl(f"params --dim {dim} -T {temperature}")[0]["xi"])
            table = tdgl(f"compare --shape {shape} -T {temperature} -t 3,100 -r 2 --seed 1")
            m, rho, g = table[0], table[3], table[5]
            cells = [excess(row, "continuum", "lattice") for row in (rho, g)]
            cells += [excess(row, "lattice", "glauber_mc") for row in (rho, g, m)]
            print(f"| {temperature} | {xi:.3g} |".replace("inf", "∞"), " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
