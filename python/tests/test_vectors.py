"""Fields of several components, as arrays."""

import pickle

import glauber_tdgl as gt
import numpy as np
import pytest
import xarray as xr

MODEL = {"mass": -1, "cubic": 1}
START = np.random.default_rng(1).normal(size=(2, 6, 5))


def test_every_form_of_a_start_gives_the_same_run():
    run = gt.evolve(**MODEL, components=2, initial=START, times=[0, 1])
    assert np.array_equal(run.fields[0], START)
    labelled = run.to_xarray()
    assert labelled.dims == ("t", "component", "x", "y") and list(labelled.component) == [1, 2]
    first = labelled.isel(t=0)
    complex_labelled = first.sel(component=1, drop=True) + 1j * first.sel(component=2, drop=True)
    for start in [START[0] + 1j * START[1], first.transpose("y", "component", "x"), complex_labelled]:
        assert np.array_equal(gt.evolve(**MODEL, initial=start, times=[0, 1]).fields[1], run.fields[1])
    assert {"field", "defects"} <= pickle.loads(pickle.dumps(run)).figures.keys()


def test_a_list_has_a_formula_or_a_number_for_each_component():
    uniform = [[0.5] * 3, [2] * 3]
    for start, expected in [(["x", 2], [[-1, 0, 1], [2, 2, 2]]), ((0.5, 2), uniform), (0.5 + 2j, uniform)]:
        assert gt.evolve(**MODEL, components=2, shape=3, initial=start, times=[0]).fields[0].tolist() == expected


def test_a_shape_that_could_be_read_two_ways_is_refused():
    with pytest.raises(gt.InputError, match="first axis or on the last"):
        gt.evolve(**MODEL, components=2, initial=START[:, :, :2])
    with pytest.raises(gt.InputError, match="those of space"):
        gt.evolve(**MODEL, components=2, initial=xr.DataArray(START, dims=["x", "y", "z"]))
    earlier = gt.evolve(**MODEL, components=2, initial=START, times=[1]).fields[0]
    with pytest.raises(gt.InputError, match="components"):
        gt.evolve(**MODEL, initial=earlier)


def test_a_simulation_takes_complex_fields_and_pickles():
    options = MODEL | {"components": 2, "shape": (6, 5), "noise": 0.1, "seed": 1}
    simulation = gt.Simulation(**options)
    simulation.field = START[0] + 1j * START[1]
    simulation.advance_to(1)
    copy = pickle.loads(pickle.dumps(simulation))
    copy.advance_to(2)
    run = gt.evolve(**options, initial=START, times=[1, 2], observe={"second": lambda m, t: m[1].mean()})
    assert np.array_equal(copy.field, run.fields[1])
    assert run.series.second[1] == run.fields[1][1].mean()
    with pytest.raises(gt.InputError, match="first axis"):
        simulation.field = START[0]
