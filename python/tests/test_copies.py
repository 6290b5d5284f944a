"""Results and simulations keep their own state."""

import copy
import pickle
import resource
import shutil
from pathlib import Path

import glauber_tdgl as gt
import numpy as np
import pytest

STORED = Path(__file__).resolve().parents[2] / "tests/stored"
WELL = {"diffusion": 2, "decay": -1, "cubic": 1, "shape": (12, 10)}
LINEAR = {"diffusion": 2, "decay": 1, "shape": (12, 10), "initial": "gaussian:2"}
RAMP = {"t": [0, 5], "field": [0, 0.1]}
SOLVERS = [
    LINEAR,
    LINEAR | {"noise": 0.1},
    LINEAR | {"protocol": RAMP},
    LINEAR | {"sphere": 2},
    WELL,
    WELL | {"method": "fd", "initial": "wall"},
    WELL | {"dt": 0.1, "start": 0.5},
    WELL | {"noise": 0.1},
    WELL | {"noise": 0.1, "method": "fd", "protocol": RAMP},
    WELL | {"noise": 0.1, "scheme": "lm"},
    WELL | {"noise": 0.1, "shape": (130, 90), "dt": 0.1},
    WELL | {"shape": 400, "method": "fd", "initial": "gaussian:2"},
    WELL | {"conserved": True, "mobility": 2},
    WELL | {"conserved": True, "domain": "x != 0", "initial": "0.2 + 0.1*randn"},
    WELL | {"conserved": True, "noise": 0.1, "method": "fd", "initial": "1 + randn", "seed": 1, "sample": 3},
    LINEAR | {"conserved": True, "noise": 0.1},
    {"temperature": "1.5Tc", "equation": "correlation", "shape": (9, 9)},
    LINEAR | {"equation": "correlation"},
    LINEAR | {"equation": "correlation", "method": "fd"},
]


@pytest.mark.parametrize("options", SOLVERS)
def test_a_copy_of_a_simulation_goes_on_with_the_same_bits(options):
    def set_field(sim):
        sim.field = 0.5 * np.cos(np.arange(sim.field.size)).reshape(sim.field.shape)

    moves = [lambda sim: sim.advance_to(1), set_field, lambda sim: sim.advance_to(1.7), lambda sim: sim.advance_to(3)]
    plain = gt.Simulation(**options)
    copies = [copy.copy(plain)]
    for move in moves:
        for sim in [plain, *copies]:
            move(sim)
        copies += [pickle.loads(pickle.dumps(copies[0])), copy.deepcopy(copies[-1])]
        for sim in copies:
            assert sim.time == plain.time and sim.options == plain.options and np.array_equal(sim.field, plain.field)


def test_a_pickled_simulation_needs_no_files():
    np.save("m.npy", np.ones(4))
    Path("p.csv").write_text("t,temperature\n0,2Tc\n5,critical\n")
    sim = gt.Simulation(dim=2, shape=(1, 4), initial=np.load("m.npy")[None], protocol="p.csv")
    sim.label = "mine"
    saved = pickle.dumps(sim)
    Path("p.csv").unlink()
    again = pickle.loads(saved)
    for each in (sim, again):
        each.advance_to(2)
    assert again.label == "mine" and np.array_equal(again.field, sim.field)


@pytest.mark.parametrize("name", ["decay", "temperature", "dt", "seed", "threads", "time"])
def test_an_option_cannot_be_assigned(name):
    with pytest.raises(AttributeError, match=name):
        setattr(gt.Simulation(**LINEAR), name, 5)


@pytest.mark.parametrize("later", [{"temperature": 5}, {"temperature": 4, "fields": "none"}])
def test_a_run_never_takes_the_fields_of_another(later):
    first = gt.evolve(temperature=4, shape=8, out="o")
    held, last = first.fields[-1], np.array(first.fields[-1])
    gt.evolve(temperature=4, shape=8, times=[0, 1, 10, 100, 200], out="o", resume=True)
    assert np.array_equal(first.fields[-1], last)
    gt.evolve(**later, shape=8, out="o", force=True)
    for use in [lambda: first.fields[-1], lambda: list(first.fields[1:]), first.to_xarray, lambda: pickle.dumps(first)]:
        with pytest.raises(gt.ReplacedError, match="replaced"):
            use()
    assert np.array_equal(held, last)


@pytest.mark.parametrize("out", [None, "o"])
def test_an_array_from_a_run_warns_of_replayed_noise(out):
    noisy = WELL | {"noise": 0.1, "seed": 7}
    run, sim = gt.evolve(**noisy, times=[0, 2], out=out), gt.Simulation(**noisy)
    sim.advance_to(2)
    for field in [run.fields[-1], run.fields[-1].copy(), run.to_xarray().isel(t=-1).T, sim.field]:
        with pytest.warns(gt.TdglWarning, match="replay the noise.*start 2"):
            gt.evolve(**noisy, initial=field, times=1)
    with pytest.warns(gt.TdglWarning, match="replay the noise"):
        gt.Simulation(**noisy).field = run.fields[-1]
    sim.field = run.fields[-1]
    # Other values stand for a field that a later process reads from NetCDF.
    with pytest.warns(gt.TdglWarning, match="replay the noise"):
        gt.evolve(**noisy, initial=run.to_xarray()[-1].copy(data=-run.fields[-1]), times=1)
    for change in [{"start": 2}, {"seed": 8}, {"initial": run.fields[0]}]:
        assert not gt.evolve(**noisy | {"initial": run.fields[-1]} | change, times=3).attrs["warnings"]


def test_a_lost_spacing_is_warned_of():
    run = gt.evolve(**LINEAR, spacing=0.5, times=1, out="o")
    for field in [run.fields[-1], "o/field_0000.npy"]:
        with pytest.warns(gt.TdglWarning, match="add spacing 0.5"):
            gt.evolve(**LINEAR | {"initial": field})
        assert not gt.evolve(**LINEAR | {"initial": field}, spacing=1).attrs["warnings"]


def test_there_may_be_more_fields_than_open_files():
    run = gt.evolve(temperature=4, shape=8, times=np.arange(150), out="o")
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (128, limits[1]))
    try:
        assert np.array_equal(run.to_xarray(), copy.copy(run).fields)
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert isinstance(run.fields[-1], np.memmap)


def test_a_folder_is_read_without_its_report():
    with pytest.warns(gt.TdglWarning):
        run = gt.evolve(**WELL, spacing=4, samples=2, times=1, out="o")
    for name in ["report.html", ".done"]:
        Path("o", name).rename(name)
    assert gt.load("o").attrs == run.attrs and "give spacing" in run.attrs["warnings"][0]
    # Earlier releases wrote those two, and no summary.
    for name in ["report.html", ".done"]:
        Path(name).rename(Path("o", name))
    Path("o/.summary").unlink()
    old = gt.load("o")
    assert old.attrs == run.attrs and old.samples.equals(run.samples) and old.structure.equals(run.structure)


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir() if "equilibrium" not in path.name))
def test_every_stored_run_loads(name):
    folder = STORED / name
    run = gt.load(shutil.copytree(folder, "old"))
    saved = [np.load(path) for path in sorted(folder.glob("field_*.npy"))]
    assert np.array_equal(list(run.fields), saved) and run.series["t"].dtype == float


def test_a_part_of_a_row_is_not_read():
    run = gt.evolve(**LINEAR, out="o")
    with open("o/series.csv", "a") as file:
        file.write("200,0.12")
    assert gt.load("o").series.equals(run.series)


def test_paths_stay_paths(monkeypatch):
    monkeypatch.setenv("HOME", str(Path("home").absolute()))
    gt.evolve(**LINEAR, out="~/x")
    assert Path("home/x/series.csv").exists() and not Path("~").exists() and len(gt.load("~/x").fields) == 4
    with pytest.raises(gt.InputError, match="a -T --force.csv") as caught:
        gt.evolve(temperature=4, initial="a -T --force.csv")
    assert pickle.loads(pickle.dumps(caught.value)).keyword == "initial"
