"""What programs that were written against release 27bb8a3 may use. Nothing is ever taken out of these lists."""

import inspect

import lockstep
import numpy
import pandas
import pytest

SIGNATURES = {
    "sample": "target data draws progress options",
    "simulate": "process draws progress options",
    "integrate": "integrand progress options",
    "exact": "matrix options",
    "sweep": "subject name values command data draws progress options",
    "analyze": "files out force",
    "resume": "folder steps progress options",
}
KEYWORDS = """backend threads checkpoint_every launch_steps chains warmup steps ess seed precision sampler settings dim
    init observe only skip temper anneal potential approximation drift diffusion proposal bounds normalize transpose
    include_path thin draw_chains out force"""
OF_FIT = "summary derived warnings notes recorded_steps draws to_pandas to_arviz keys items"
OF_OBSERVABLE = """name mean mcse sd q05 q50 q95 tau_int tau_exp ess rhat nested_rhat pareto_k verdict mean_by_step
    variance_by_step paths running_averages time_averages autocorrelation lags"""
SMALL = {"chains": 64, "warmup": 100, "steps": 200}
pytestmark = pytest.mark.filterwarnings("ignore::lockstep.ResultWarning")


@pytest.mark.parametrize("function", SIGNATURES)
def test_functions_keep_their_arguments_in_order(function):
    released = SIGNATURES[function].split()
    assert [name for name in inspect.signature(getattr(lockstep, function)).parameters if name in released] == released


def test_every_keyword_is_still_taken():
    # A keyword that is not known raises TypeError, whatever its value.
    assert "x" in lockstep.sample("quartic", **(dict.fromkeys(KEYWORDS.split()) | SMALL))


def test_results_keep_their_attributes():
    fit = lockstep.sample("quartic", **SMALL)
    assert [name for name in OF_FIT.split() if not hasattr(fit, name)] == []
    assert [name for name in OF_OBSERVABLE.split() if not hasattr(fit["x"], name)] == []
    assert issubclass(lockstep.InputError, lockstep.Error)
    assert issubclass(lockstep.InputError, ValueError)
    assert isinstance(lockstep.sweep("quartic", "beta", [1, 2], **SMALL), lockstep.Sweep)


def test_options_keep_their_forms():
    annealed = lockstep.simulate("ising", settings={"size": 4}, anneal=True, precision="f32", backend="cpu", threads=1)
    assert isinstance(annealed.derived["log_z"], lockstep.Estimate)
    fit = lockstep.sample(potential="dot_self(x) / 2", dim=2, init=[0.5, 1], observe={"r": "dot_self(x)"}, **SMALL)
    assert fit["r"].mean == pytest.approx(2, abs=5 * fit["r"].mcse)


def test_tables_keep_their_forms():
    counts = numpy.array([[9, 3], [1, 7]])
    law = lockstep.exact(counts, normalize=True, transpose=True)["stationary"]
    assert law == pytest.approx({"1": 0.75, "2": 0.25})
    named = lockstep.exact(numpy.array([[0, 1], [9, 1], [3, 7]]), normalize=True)["stationary"]
    assert named == pytest.approx({"0": 0.75, "1": 0.25})
    for weights in ([3, 1], numpy.array([3, 1]), pandas.Series([3, 1], ["a", "b"])):
        state = lockstep.sample(weights, **SMALL)["state"]
        assert state.mean[0] == pytest.approx(0.75, abs=5 * state.mcse[0])
