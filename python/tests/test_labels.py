"""Labelled and masked inputs."""

import glauber_tdgl as gt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

MODEL = {"diffusion": 1, "decay": 1}
VALUES = np.random.default_rng(1).uniform(-1, 1, (6, 4))
FIELD = xr.DataArray(VALUES, {"x": 0.3 * np.arange(6), "y": 0.3 * np.arange(-2, 2)}, name="m")
POINTS = FIELD.to_dataframe().reset_index()
RAMP = xr.DataArray([0.5, 1], {"t": [0, 2]}, name="field")
MASKED = np.ma.array([1.0, 2.0, 3.0], mask=[0, 1, 0])


@pytest.mark.parametrize(
    "initial",
    [
        FIELD,
        FIELD.T,
        FIELD[::-1, [2, 0, 3, 1]],
        FIELD.expand_dims(t=[5.0]),
        FIELD.assign_coords(x=FIELD.x.astype("f4"), y=FIELD.y.astype("f4")),
        FIELD.to_dataset(),
        FIELD.to_series(),
        FIELD.to_dataframe(),
        FIELD.T.to_pandas(),
        POINTS,
        POINTS[["m", "y", "x"]].sample(frac=1, random_state=1).assign(note="a"),
        POINTS.convert_dtypes(),
        POINTS.astype({"x": "category", "y": "category"}),
        POINTS.pivot(index="y", columns="x"),
        FIELD.stack(p=("y", "x")),
        POINTS.to_xarray().set_coords(["x", "y"]).m,
        xr.DataArray(VALUES.T, {"x": ("j", FIELD.x.values), "y": ("i", FIELD.y.values)}, ["i", "j"]),
        xr.DataArray(VALUES, {axis: (("a", "b"), POINTS[axis].values.reshape(6, 4)) for axis in "yx"}, ["a", "b"]),
        FIELD.assign_coords(z=FIELD.x * FIELD.y, r=FIELD.x**2),
        FIELD.T.rename(x="x_um", y="y_um"),
        FIELD.to_pandas().set_axis(pd.IntervalIndex.from_breaks(0.3 * np.arange(7) - 0.15, name="x")),
    ],
)
def test_labels_give_the_axes_and_the_spacing(initial):
    run = gt.evolve(**MODEL, initial=initial, times=0)
    assert run.attrs["options"]["spacing"] == 0.3 and np.array_equal(run.fields[0], VALUES)
    sim = gt.Simulation(**MODEL, shape=(6, 4), spacing=0.3)
    sim.field = initial
    assert np.array_equal(sim.field, VALUES)


@pytest.mark.parametrize(
    "initial",
    [xr.DataArray(VALUES), pd.DataFrame(VALUES).convert_dtypes(), pd.DataFrame(VALUES, columns=list("abcd"))],
)
def test_labels_that_only_count_change_nothing(initial):
    run = gt.evolve(**MODEL, initial=initial, times=0)
    assert run.attrs["options"]["spacing"] == 1 and np.array_equal(run.fields[0], VALUES)


def test_a_run_goes_through_xarray_and_back():
    first = gt.evolve(**MODEL, shape=(8, 6), spacing=np.pi / 7, initial="random:1", times=[0, 1])
    again = gt.evolve(**MODEL, initial=first.to_xarray().isel(t=0), times=first.to_xarray().t)
    assert np.array_equal(again.fields[1], first.fields[1])
    first.to_xarray().to_netcdf("run.nc", engine="scipy")
    assert int(xr.load_dataarray("run.nc").attrs["seed"]) == first.attrs["options"]["seed"]
    with pytest.warns(gt.TdglWarning, match="coordinates"):
        gt.evolve(**MODEL, initial=FIELD, spacing=0.5, times=0)


@pytest.mark.parametrize(
    ("keyword", "value", "cause"),
    [
        ("initial", FIELD.expand_dims(t=[0, 1]), '"t" has 2 entries'),
        ("initial", FIELD.expand_dims(sample=3), '"sample"'),
        ("initial", FIELD.assign_coords(x=np.arange(6) ** 2), "evenly"),
        ("initial", FIELD.assign_coords(x=np.arange(6)), "one spacing"),
        ("initial", FIELD.rename(x="time_s", y="position"), '"time_s"'),
        ("initial", FIELD.rename(x="step", y="site"), '"step"'),
        ("initial", pd.DataFrame(VALUES, pd.date_range("2020", periods=6)), "one time"),
        ("initial", FIELD.assign_coords({a: FIELD[a].assign_attrs(units=a + "m") for a in "xy"}), "units"),
        ("initial", POINTS.to_numpy(), "look like coordinates"),
        ("initial", pd.DataFrame(POINTS.to_numpy()), "look like coordinates"),
        ("initial", POINTS[1:], "23 rows"),
        ("initial", POINTS.assign(h=1.0), "2 columns of values"),
        ("initial", POINTS.convert_dtypes().shift(1), "missing"),
        ("initial", [MASKED, MASKED], "masked"),
        ("initial", [0.5, np.ma.masked], "masked"),
        ("times", MASKED, "masked"),
        ("times", list(MASKED), "masked"),
        ("times", pd.array([1, None], "Int64"), "missing|finite"),
        ("cubic", np.ma.masked, "masked"),
        ("protocol", {"t": [0, 1, 2], "field": MASKED}, "masked"),
        ("protocol", pd.DataFrame({"t": [0, 1], "field": [1, None]}).convert_dtypes(), "missing"),
        ("protocol", {"t": pd.Series([0, 1]), "field": pd.Series([1, 2], [1, 0])}, "orders"),
        ("protocol", {"t": RAMP.t, "field": RAMP[::-1]}, "orders"),
        ("protocol", {"t": [0, 2], "field": RAMP[::-1]}, "labels"),
        ("protocol", {"field": RAMP, "cubic": RAMP.assign_coords(t=[0, 5]).to_series()}, "labels"),
        ("protocol", RAMP.expand_dims(x=2), "only the time"),
    ],
)
def test_what_cannot_be_honoured_is_refused(keyword, value, cause):
    with pytest.raises(gt.InputError, match=cause) as caught:
        gt.evolve(**MODEL, **{keyword: value})
    assert caught.value.keyword == keyword and keyword in str(caught.value)


def test_a_protocol_may_be_nullable_or_from_xarray():
    frame = pd.DataFrame({"t": [0, 2], "field": [0.5, 1]})
    ways = [frame, frame.convert_dtypes(), RAMP.to_dataset(), RAMP, {"field": RAMP}, {"t": RAMP.t, "field": RAMP}]
    ways.append({"t": [0, 2], "field": RAMP.drop_vars("t")})
    assert len({gt.evolve(**MODEL, shape=4, protocol=way).series["mean"].iloc[-1] for way in ways}) == 1


@pytest.mark.parametrize("wrong", [{"times": [2, 1]}, {"coupling": [1, 2]}])
def test_an_error_has_the_keyword_at_fault(wrong):
    with pytest.raises(gt.InputError) as caught:
        gt.evolve(temperature=4, shape=8, **wrong)
    assert [caught.value.keyword] == list(wrong)
