"""`minimize` keeps its budget and bounds, and its answer is honest."""

import pickle

import cma
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, OptimizeResult
from support import NoisySphere, every_algorithm, sphere

from bbob_noisy_es import minimize
from bbob_noisy_es.core.schedule import Run, Start
from bbob_noisy_es.search.restarts import SCHEDULES
from bbob_noisy_es.search.runs import guess


@every_algorithm
@settings(max_examples=8)
@given(st.integers(1, 2500), st.sampled_from(list(SCHEDULES)), st.booleans(), st.booleans())
def test_nfev_is_true_and_within_the_budget(name, budget, restarts, vectorized, shots):
    f = NoisySphere()
    keywords = {"vectorized": vectorized, "shots": shots, "restarts": restarts, "tolx": 0.1}
    try:
        result = minimize(f, [1, 1], 1, name, budget=budget, seed=budget, **keywords)
    except ValueError as error:
        assert "budget" in str(error) and f.count == 0 and budget < 400
    else:
        assert result.nfev == f.count <= budget


@every_algorithm
@settings(max_examples=4)
@given(st.floats(-100, 100), st.floats(1e-3, 10), st.floats(0, 1), st.integers(0, 2))
def test_no_point_leaves_the_bounds(name, low, width, where, open_side):
    lower = [low, -np.inf if open_side == 1 else low, low]
    upper = [low + width, low + width, np.inf if open_side == 2 else low + width]

    def f(points):
        assert np.all((lower <= points) & (points <= upper))
        return sphere(points - 200 * np.array([1, 1, -1]))

    x0, bounds = np.full(3, low + where * width), Bounds(lower, upper)
    f(minimize(f, x0, 5, name, budget=500, bounds=bounds, seed=1, vectorized=True).x)


@pytest.mark.parametrize(
    "bounds", [(1, 5), ([1, 1, 1], None), Bounds(1, np.inf), [1, [5, None, 5]]]
)
def test_an_optimum_on_the_boundary_is_found(bounds):
    result = minimize(sphere, [3, 3, 3], budget=2000, bounds=bounds, seed=1)
    np.testing.assert_allclose(result.x, 1, atol=1e-5)


@every_algorithm
def test_fun_is_the_mean_of_fresh_values_at_x(name):
    f, calls = NoisySphere(), []

    def logged(x):
        calls.append((x, f(x)))
        return calls[-1][1]

    result = minimize(logged, [2, 2], 1, name, budget=1500, seed=1)
    assert isinstance(result, OptimizeResult) and result.success and sphere(result.x) < 2
    points, values = map(np.array, zip(*calls, strict=True))
    at_x, at_start = ((points == x).all(axis=1) for x in (result.x, 2))
    size = next(n for n in range(20, 600) if np.isclose(values[-n:][at_x[-n:]].mean(), result.fun))
    assert np.all((at_x | at_start)[-size:]) and at_start[-8:].sum() == 4
    assert result.fun_error > values[-size:][at_x[-size:]].std() / size**0.5
    assert result.gain == pytest.approx(8 - sphere(result.x), abs=3 * result.gain_error)
    assert result.message == "Stopped because the budget is used up."


@every_algorithm
def test_seeds(name):
    budget = 100 if name == "auto" else 320  # its model takes time

    def x(seed):
        return minimize(NoisySphere(), [1, 1], 1, name, budget=budget, seed=seed).x.tolist()

    before = pickle.dumps(np.random.get_state())
    assert x(0) == x(np.int64(0)) == x(np.random.default_rng(0))
    assert len({tuple(x(seed)) for seed in (0, 1, -1, 2**80)}) == 4
    assert pickle.dumps(np.random.get_state()) == before


@every_algorithm
def test_one_dimension_works(name):
    result = minimize(lambda x: (x - 1) ** 2, 0, 1, name, budget=4000, seed=1)
    assert result.x == pytest.approx([1], abs=0.02)


@every_algorithm
def test_sigma0_may_differ_by_coordinate(name):
    seen = []

    def f(points):
        seen.append(points)
        return sphere(points)

    minimize(f, [0, 0], [1e-3, 10], name, budget=600, seed=1, vectorized=True, popsize=30)
    narrow, wide = seen[0].std(axis=0)
    assert 3e3 < wide / narrow < 3e4


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"x0": [1, np.nan]}, "x0"),
        ({"x0": [[1, 2], [3, 4]]}, "x0"),
        ({"x0": np.zeros(10**5)}, "x0"),
        ({"bounds": (2, 3)}, "x0 lies outside the bounds"),
        ({"bounds": [(0, 1), (2, 3)]}, "bounds .* ambiguous"),
        ({"bounds": (3, 0)}, "bounds"),
        ({"bounds": [(0, 2)] * 4, "x0": [1, 1, 1]}, "bounds"),
        ({"sigma0": 0}, "sigma0"),
        ({"sigma0": [1, 2, 3]}, "sigma0"),
        ({"budget": 3}, "budget 3 is too small"),
        ({"budget": np.inf}, "budget"),
        ({"seed": "one"}, "seed"),
        ({"workers": 0}, "workers"),
        ({"popsize": 1}, "popsize"),
        ({"callback": 1}, "callback"),
        ({"method": "lra"}, "use algorithm"),
        ({"verb_disp": 10}, "verb_disp"),
        ({"algorithm": "lar"}, "unknown algorithm 'lar'. Did you mean"),
        ({"restarts": "ipo"}, "Did you mean 'ipop'"),
    ],
)
def test_a_bad_argument_is_named_before_anything_happens(change, named):
    f, rng = NoisySphere(), np.random.default_rng(1)
    with pytest.raises(ValueError, match=named):
        minimize(f, **{"x0": [1, 1], "sigma0": 1, "seed": rng} | change)
    assert f.count == 0 and rng.random() == np.random.default_rng(1).random()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_the_unit_of_x_does_not_matter_near_a_bound(unit):
    f = NoisySphere(noise=0.1)
    keywords = {"bounds": (0, None), "budget": 3000, "seed": 1, "vectorized": True}
    result = minimize(lambda x: f(x / unit - 1), np.full(4, 3 * unit), unit, **keywords)
    assert sphere(result.x / unit - 1) < 0.1  # from 16


@pytest.mark.parametrize("seed", range(5))
def test_without_noise_the_answer_meets_ftarget(seed):
    assert minimize(sphere, np.ones(4), ftarget=1e-3, seed=seed).fun <= 1e-3


@pytest.mark.parametrize("name", ["auto", "ipop", "cma"])
def test_divergence_is_no_success(name):
    result = minimize(lambda x: -sphere(x), np.ones(3), 1, name, budget=5000, seed=1)
    assert not result.success and "grew without bound" in result.message


@pytest.mark.parametrize(("spread", "winner"), [(1.0, 0), (0.01, 1)])
def test_without_fresh_values_a_short_run_must_lead_by_more_than_the_noise(spread, winner):
    runs = [Run(Start(6), n, 1, [], np.zeros(1), level, spread) for n, level in ((900, 1), (50, 0))]
    assert guess(runs) is runs[winner]


def test_pycmas_dictionary_of_options():
    options = cma.CMAOptions()
    options.update(popsize=9, bounds=[1, 2], seed=3, maxfevals=300)
    given = minimize(sphere, [1.5], 1, "cma", inopts=options)
    same = minimize(sphere, [1.5], 1, "cma", popsize=9, bounds=[1, 2], seed=3, budget=300)
    assert (given.x, given.nfev) == (same.x, same.nfev)
