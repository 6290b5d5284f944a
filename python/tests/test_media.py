"""Arrays as coefficients and shapes, and tables of faces."""

import pickle

import glauber_tdgl as gt
import numpy as np
import pytest

RANDOM = np.random.default_rng(1)
FIELD, STIFFNESS = RANDOM.normal(size=(6, 5)), RANDOM.uniform(0.5, 2, (6, 5))
MEDIUM = {
    "mass": "-1 + 0.5*sin(t)",
    "cubic": 1,
    "field": FIELD,
    "stiffness": STIFFNESS,
    "domain": FIELD < 1,
    "hold": FIELD < -1,
    "boundary": {"x-": "value:1", "x+": "robin:1,0.2*t"},
    "noise": "0.1*rand",
    "seed": 5,
}


def test_arrays_act_as_their_files_and_the_folder_runs_again(tmp_path):
    run = gt.evolve(**MEDIUM, times=[2], out=tmp_path / "a")
    assert np.array_equal(np.load(tmp_path / "a/coefficient_field.npy"), FIELD)
    again = gt.run(tmp_path / "a/run.toml", out=tmp_path / "b")["."]
    from_path = gt.evolve(**MEDIUM | {"field": tmp_path / "a/coefficient_field.npy"}, times=[2])
    assert np.array_equal(again.fields[0], run.fields[0]) and np.array_equal(from_path.fields[0], run.fields[0])


def test_a_simulation_has_the_bits_of_a_run_also_through_a_pickle():
    run, sim = gt.evolve(**MEDIUM, times=[2, 30]), gt.Simulation(**MEDIUM)
    sim.advance_to(2)
    sim = pickle.loads(pickle.dumps(sim))
    assert np.array_equal(sim.field, run.fields[0])
    sim.advance_to(30)
    assert np.array_equal(sim.field, run.fields[1])


def test_held_sites_keep_the_field_that_was_given_last():
    sim = gt.Simulation(mass=1, shape=4, hold=[1, 0, 0, 0], domain="x < 1")
    sim.field = np.full(4, 3.0)
    sim.advance_to(50)
    assert sim.field == pytest.approx([3, 1.2, 0.6, 0])


def test_a_few_stiffnesses_are_for_the_axes_and_more_are_a_chain():
    assert gt.Simulation(mass=1, stiffness=[1, 2]).field.shape == (128, 128)
    assert gt.Simulation(mass=1, stiffness=np.ones(4)).field.shape == (4,)
    with pytest.raises(gt.InputError, match="6x5"):
        gt.evolve(mass=FIELD, shape=(5, 6))
    with pytest.raises(gt.InputError, match=r"stiffness -1 at .*site \[2\]"):
        gt.evolve(mass=1, stiffness=[1, 1, -1, 1])


def test_the_origin_moves_the_coordinates():
    field = gt.evolve(mass=1, shape=3, spacing=2, origin="corner", initial="x", times=0).to_xarray()
    assert list(field.x) == list(field[0]) == [1, 3, 5]


def test_pairs_are_for_the_two_faces_and_for_the_axes():
    given = {"mass": 0, "initial": 0.5, "times": 1}
    paired = gt.evolve(**given, stiffness=[STIFFNESS, 2], boundary={"x": ["value:1", "no-flux"]})
    named = gt.evolve(**given, stiffness=[STIFFNESS, 2 + 0 * STIFFNESS], boundary=["x-=value:1", "x+=neumann"])
    assert paired.fields[0] == pytest.approx(named.fields[0], abs=1e-6)
    assert (np.diff(paired.fields[0], axis=0) < 0).all()
