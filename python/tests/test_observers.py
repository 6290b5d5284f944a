"""The user's own functions and formulas, events, and the replay of a sample."""

import pickle
import threading

import glauber_tdgl as gt
import numpy as np
import pytest

NOISY = {"mass": -1, "cubic": 1, "noise": 0.3, "field": "0.3*randn", "shape": (6, 5), "method": "fd", "seed": 3}
OBSERVE = {"edge": lambda m, t: m[0].mean() + t, "whole": lambda m, t: m}

pytestmark = pytest.mark.filterwarnings("ignore:length is empty")


def test_each_sample_is_observed_and_can_be_replayed():
    run = gt.evolve(**NOISY, samples=5, times=[0, 1, 3], observe=OBSERVE)
    fields = np.stack(run.samples.whole).reshape(5, 3, 6, 5)
    np.testing.assert_array_equal(fields[0], run.fields)
    np.testing.assert_allclose(np.stack(run.series.whole), fields.mean(0), atol=1e-15)
    np.testing.assert_allclose(np.stack(run.series.whole_error), fields.std(0, ddof=1) / 5**0.5, atol=1e-15)
    edges = fields[:, :, 0].mean(-1) + [0, 1, 3]
    np.testing.assert_allclose(run.samples.edge, edges.ravel(), atol=1e-15)
    np.testing.assert_allclose(run.series.edge_error, edges.std(0, ddof=1) / 5**0.5)
    replay = gt.Simulation(**NOISY, sample=4)
    replay.advance_to(1)
    replay = pickle.loads(pickle.dumps(replay))
    replay.advance_to(3)
    np.testing.assert_array_equal(replay.field, fields[4, 2])


def test_threads_folders_and_more_samples_change_no_bit():
    options = NOISY | {"times": [0, 1, 50], "observe": OBSERVE, "measure": {"up": "m > 0"}, "until": "up > 0.8"}
    with pytest.warns(gt.TdglWarning, match="censored"):
        whole = gt.evolve(**options, samples=12, threads=1)
        gt.evolve(**options, samples=3, out="o")
        extended = gt.evolve(**options, samples=12, threads=3, out="o", resume=True)
    assert whole.passages.reached.dtype == bool and whole.passages.reached.any()
    for run in (extended, gt.load("o"), pickle.loads(pickle.dumps(whole))):
        assert run.passages.equals(whole.passages) and run.times[-1] == whole.passages.t[0]
        for table in ("series", "samples"):
            ours, theirs = getattr(run, table), getattr(whole, table)
            assert ours.select_dtypes("number").equals(theirs.select_dtypes("number"))
            np.testing.assert_array_equal(np.stack(ours.whole), np.stack(theirs.whole))


def test_a_function_runs_on_the_callers_thread_and_cannot_change_the_run():
    def meddle(m, t):
        m[:] = 9
        return threading.current_thread() is threading.main_thread()

    run = gt.evolve(**NOISY, samples=4, times=[1, 2], observe={"meddle": meddle, "top": lambda m, t: m.max()})
    assert run.samples.meddle.all() and run.samples.top.equals(run.samples["max"])
    assert run.series["mean"].equals(gt.evolve(**NOISY, samples=4, times=[1, 2]).series["mean"])


@pytest.mark.parametrize("out", [None, "o"])
def test_an_exception_reaches_the_caller_and_the_run_can_go_on(out):
    error, calls = ZeroDivisionError("mine"), []

    def fails_once(m, t):
        calls.append(t)
        if len(calls) == 7:
            raise error
        return m[0, 0]

    options = NOISY | {"samples": 6, "times": [1, 2], "observe": {"corner": fails_once}}
    with pytest.raises(ZeroDivisionError) as raised:
        gt.evolve(**options, out=out)
    assert raised.value is error
    resumed = gt.evolve(**options, out=out, resume=bool(out))
    assert len(calls) == (13 if out else 19)
    assert resumed.samples.equals(gt.evolve(**options).samples)


def test_a_changed_function_never_gives_the_folders_old_values():
    for value in (1, [2, 3], 4):
        run = gt.evolve(**NOISY, times=[1], samples=2, observe={"a": lambda m, t, v=value: v}, out="o")
        np.testing.assert_array_equal([run.series.a[0], run.samples.a[1]], [value] * 2)
    with pytest.warns(gt.TdglWarning, match="left out"):
        assert "a" not in gt.run("o/run.toml", out="again")["."].series


def test_a_refused_extension_leaves_a_folder_that_loads():
    options = NOISY | {"times": [0, 1e3], "until": "abs(mean) > 0.3", "out": "o"}
    gt.evolve(**options, samples=3, observe={"a": lambda m, t: m[0]})
    with pytest.raises(gt.InputError, match="one shape"):
        gt.evolve(**options, samples=5, observe={"a": lambda m, t: m[:, 0]}, resume=True)
    assert list(gt.load("o").passages.reached) == [True] * 3


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"observe": {"a": lambda m, t: m[: int(t)]}}, gt.InputError, r"shape \[2, 5\] at t = 2"),
        ({"observe": {"a": lambda m, t: None}}, TypeError, "returned None"),
        ({"observe": {"a": lambda m, t: 1j}}, TypeError, "complex"),
        ({"observe": {"a": "m"}}, TypeError, "measure"),
        ({"observe": max}, TypeError, "dict"),
        ({"observe": {"mean": max}}, gt.InputError, "taken"),
        ({"observe": {"a,b": max}}, gt.InputError, "identifier"),
        ({"observe": {"a": max}, "measure": "a=m"}, gt.InputError, "taken"),
        ({"observe": {"a": max}, "until": "a > 0"}, gt.InputError, "only at the outputs"),
        ({"measure": {"a": max}}, TypeError, "observe"),
        ({"until": max}, TypeError, "formula"),
    ],
)
def test_what_cannot_be_a_column_is_refused(options, kind, words):
    with pytest.raises(kind, match=words):
        gt.evolve(**NOISY, times=[1, 2], **options)
