"""The installed package, used as in a notebook."""

import doctest
import inspect
import io
import json
import multiprocessing
import os
import pickle
import re
import runpy
import shutil
import subprocess
import sys
import typing
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import glauber_tdgl as gt
import nbclient
import nbformat
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = Path(sys.executable).with_name("tdgl")
QUENCH = {"temperature": 2, "equation": "nonlinear", "shape": (130, 90), "seed": 1}
CALLS = {
    "params": {"dim": [2, 3], "temperature": "lin:1.1Tc:2Tc:3"},
    "steady": {"dim": 2, "temperature": 3.2, "radii": np.array([1, 5])},
    "correlate": {"dim": 2, "temperature": "1.05Tc", "times": np.logspace(0, 1, 4), "radii": range(1, 3)},
    "interface": {"dim": 3, "diffusion": 0.3, "decay": 0},
    "equilibrium": {"dim": 1, "diffusion": 2, "decay": (1, 2), "noise": 1, "duration": 200, "seed": 2**64 - 1},
    "ageing": {"lattice": "fcc", "temperature": "critical", "waits": 1, "times": [2, 3]},
    "rates": {"dim": 1, "temperature": 2},
    "fit": {"bonds": [1, -0.5], "temperature": 4},
    "response": {"dim": 2, "temperature": 4},
    "critical": {},
    "verify": {"dim": 1},
    "compare": {"shape": 16, "temperature": 2, "times": 1, "seed": 1},
}


def program(*words):
    return subprocess.run([PROGRAM, *words], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("command", CALLS)
def test_a_function_has_the_bits_of_its_command(command, capfd):
    table = getattr(gt, command)(**CALLS[command])
    assert capfd.readouterr() == ("", "") and not os.listdir() and table.attrs["summary"]
    options = (
        f"--{key.replace('_', '-')}={value}" for key, value in table.attrs["options"].items() if value is not False
    )
    printed = pd.read_csv(io.StringIO(program(command, *options)), dtype=str)
    numbers = table.select_dtypes("number")
    pd.testing.assert_frame_equal(numbers, printed[numbers.columns].map(float), check_dtype=False, check_exact=True)
    pd.testing.assert_frame_equal(table, getattr(gt, command)(**CALLS[command], out="o"), check_exact=True)


def test_signatures_docstrings_and_stubs_name_every_option():
    assert runpy.run_path(ROOT / ".ci/stubs.py")["stub"]() == Path(gt.__file__).with_suffix(".pyi").read_text()
    for command in [*CALLS, "evolve"]:
        listed = {flag.replace("-", "_") for flag in re.findall(r"--([\w-]+) <", program(command, "--help"))}
        names = inspect.signature(getattr(gt, command)).parameters
        assert listed - {"format"} <= {name.removesuffix("_") for name in names} and all(
            f"\n{name} : " in getattr(gt, command).__doc__ for name in names
        )


def test_the_help_has_the_equation_an_example_that_runs_and_real_types():
    for documented in [gt.evolve, gt.Simulation]:
        example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, "", "", 0)
        failed, attempted = doctest.DocTestRunner().run(example)
        assert "∂m/∂t" in documented.__doc__ and attempted > 2 and not failed
    types = typing.get_type_hints(gt.evolve)
    assert [types["seed"], types["dt"], types["vtk"]] == [int | None, float | None, bool]
    assert types["method"] == typing.Literal["spectral", "fd"] | None


def test_a_run_is_the_same_in_memory_in_a_pickle_and_in_a_folder():
    options = QUENCH | {"times": [0, 10, 30], "waits": 10, "samples": 2}
    run = gt.evolve(**options)
    gt.evolve(**options, out="o")
    loaded = gt.load("o")
    assert isinstance(loaded.fields[-1], np.memmap) and loaded.attrs == run.attrs
    for other in [loaded, pickle.loads(pickle.dumps(run)), pickle.loads(pickle.dumps(loaded))]:
        for name in ["series", "profile", "structure", "correlation", "two_time", "samples"]:
            pd.testing.assert_frame_equal(getattr(other, name), getattr(run, name), check_exact=True)
        assert other.to_xarray().equals(run.to_xarray()) and other.figures.keys() == run.figures.keys()
    assert run.to_xarray().sel(t=10, x=0, y=1) == run.fields[1][65, 46] and "<img" in run._repr_html_()


def test_a_folder_of_format_1_loads():
    run = gt.load(shutil.copytree(ROOT / "tests/stored/format-1", "old"))
    assert run.to_xarray().shape == (2, 4, 3) and list(run.times) == [0, 1]


def test_a_scenario_gives_each_step():
    Path("s.toml").write_text(program("example", "square"))
    in_memory = gt.run("s.toml")
    assert os.listdir() == ["s.toml"]
    gt.run("s.toml", out="square")
    assert gt.run("s.toml", out="square", resume=True).keys() == in_memory.keys() and len(in_memory) > 2


@pytest.mark.parametrize("kind", ["<f8", ">f4", "f2", "i1", "u8", "?", np.longdouble])
def test_any_real_array_starts_a_run(kind):
    array = (np.arange(48).reshape(6, 8) % 3).astype(kind).T[::-1]
    assert (gt.evolve(diffusion=1, decay=1, initial=array, times=0).fields[0] == array).all()


def test_a_protocol_may_be_a_dict_or_a_dataframe():
    columns = {"t": [0, 5], "temperature": ["2Tc", 4.5], "field": [0, 0.01]}
    Path("p.csv").write_text("t,temperature,field\n0,2Tc,0\n5,4.5,0.01\n")
    ways = [columns, pd.DataFrame(columns), pd.DataFrame(columns).set_index("t"), Path("p.csv")]
    assert len({gt.evolve(shape=(4, 4), protocol=way).series["mean"].iloc[-1] for way in ways}) == 1


@pytest.mark.parametrize(
    ("options", "kind", "word"),
    [
        ({"temprature": 4}, TypeError, "temperature"),
        ({"times": [1, None]}, TypeError, "times"),
        ({"times": -1}, ValueError, "times"),
        ({"first_dt": float("nan")}, ValueError, "first_dt"),
        ({"boundary": "open"}, ValueError, "no-flux"),
        ({"initial": np.full(8, "a")}, TypeError, "initial"),
        ({"initial": np.ones(8, complex)}, ValueError, "plain coefficients"),
        ({"initial": np.full(8, np.nan)}, ValueError, "initial"),
        ({"protocol": {"t": [0, 1], "field": [1, 2, 3]}}, ValueError, "protocol"),
        ({"decay": 1}, ValueError, "diffusion"),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_bad_input_names_its_keyword(options, kind, word):
    with pytest.raises(kind, match=word) as caught:
        gt.evolve(temperature=4, shape=8, **options)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize("out", [None, "scan"])
def test_a_scan_has_its_crossings_as_a_table(out):
    model = {"dim": 2, "diffusion": 2, "cubic": 1, "noise": 1, "sampler": "cluster", "duration": 1000, "seed": 1}
    scan = gt.equilibrium(**model, decay=[-4, -1], sides=[4, 8], out=out)
    assert scan.crossings.iloc[0, :4].tolist() == [4, 8, -2.5, 1.5]
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(scan)).crossings, scan.crossings)
    assert json.loads(json.dumps(pd.concat([scan, scan.copy()]).attrs))["crossings"]["decay"] == [-2.5]
    assert gt.equilibrium(**model, decay=-1, sides=4).crossings is None


def test_a_failed_run_holds_what_it_reached_and_warnings_are_pythons():
    with pytest.raises(gt.RunError) as caught:
        gt.evolve(diffusion=1, decay=0, cubic=-1, shape=4, initial="uniform:1", times=[0, 0.25, 1])
    assert list(pickle.loads(pickle.dumps(caught.value)).reached.times) == [0, 0.25]
    with pytest.warns(gt.TdglWarning, match="spacing") as warned:
        gt.evolve(**QUENCH, spacing=3, times=1)
    assert warned[0].filename == __file__


@pytest.mark.filterwarnings("ignore:lm is for steady averages")
@pytest.mark.parametrize("steps", [{}, {"noise": 0.1}, {"noise": 0.1, "scheme": "lm", "dt": 0.1, "shape": (8, 8)}])
def test_a_simulation_follows_evolve_and_hands_out_copies(steps):
    sim = gt.Simulation(**QUENCH | steps)
    sim.advance_to(1)
    early, kept = sim.field, sim.field.copy()
    sim.advance_to(2)
    assert (early == kept).all() and (sim.field == gt.evolve(**QUENCH | steps, times=[1, 2]).fields[1]).all()
    sim.field = np.full(early.shape, -0.9)
    sim.advance_to(2.5)
    assert sim.time == 2.5 and sim.field.mean() < -0.7
    with pytest.raises(ValueError, match="shape"):
        sim.field = np.zeros(3)


def test_a_simulation_looks_at_a_field_that_is_set():
    sim = gt.Simulation(diffusion=2, decay=0, cubic=1, noise=1e-8, shape=8, seed=1)
    sim.advance_to(50)
    sim.field = np.full(8, 30.0)
    sim.advance_to(50.1)
    assert sim.field.mean() == pytest.approx((30**-2 + 0.2) ** -0.5, rel=0.005)
    sim = gt.Simulation(diffusion=2, decay=-2, cubic=1, shape=2000, seed=1)
    sim.field = np.exp(-(np.arange(-1000, 1000) ** 2) / 8)
    with pytest.warns(gt.TdglWarning, match="round-off"):
        sim.advance_to(40)


def final_mean(seed):
    sim = gt.Simulation(**QUENCH | {"seed": seed})
    sim.advance_to(3)
    return sim.field.mean(), gt.evolve(**QUENCH | {"seed": seed}, times=3, samples=2).series["mean"][0]


def test_it_works_in_threads_and_in_forked_workers():
    expected = list(map(final_mean, range(3)))
    with ThreadPoolExecutor(3) as threads, multiprocessing.get_context("fork").Pool(2) as workers:
        assert list(threads.map(final_mean, range(3))) == workers.map(final_mean, range(3)) == expected


def test_progress_shows_a_bar(capsys):
    gt.evolve(**QUENCH, progress=True)
    assert "100%" in capsys.readouterr().err


def test_the_notebook_and_the_manual_run():
    notebook = nbclient.execute(nbformat.read(ROOT / "examples/tour.ipynb", 4))
    assert (
        sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])) >= 3
    )
    for page in ["README.md", "docs/python.md"]:
        names = {}
        for block in (ROOT / page).read_text().split("```python\n")[1:]:
            exec(block.split("```")[0], names)
