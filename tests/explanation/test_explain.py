"""Which variables matter, and how far they can move."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import NoisySphere, sphere

from bbob_noisy_es import Optimizer, explain, minimize, plot_history, plot_slices


def valley(x):
    return 4 * (x[..., 0] - x[..., 1]) ** 2 + (x[..., 0] + x[..., 1] - 1.2) ** 2


@pytest.mark.parametrize(
    "keywords", [{}, {"algorithm": "cma", "maximize": True}, {"paired": True}], ids=str
)
def test_ranges_hold_and_tell_idle_variables_from_the_others(keywords):
    rng, sign = np.random.default_rng(1), -1 if "maximize" in keywords else 1

    def f(x, seed=None):
        shared = 0 if seed is None else np.random.default_rng(seed).normal()
        return sign * valley(x) + 0.01 * rng.normal() + shared

    bounds = [(0, 1)] * 3 + [(2, 2)]
    result = minimize(f, [0.1, 0.3, 0.5, 2], bounds=bounds, budget=250, seed=1, **keywords)
    table, tried = explain(result), result.evaluations["x"]
    assert table.effect.tolist() == ["matters", "matters", "no effect seen", "fixed"]
    assert (table.low >= tried.min(axis=0)).all() and (table.high <= tried.max(axis=0)).all()
    assert table.value.tolist() == result.x.tolist() and (table.high > table.low)[:3].all()
    for end in (table.low, table.high):
        moved = np.where(np.eye(4, dtype=bool), end, result.x)
        assert (valley(moved) - valley(result.x) < 0.1 * result.gain).all()


def test_noise_that_hides_everything_is_no_proof_of_no_effect():
    result = minimize(NoisySphere(noise=100), [1, 1, 1], 1, "cma", budget=200, seed=1)
    assert set(explain(result, tolerance=0.1).effect) == {"too few data"}


@pytest.mark.parametrize("kind", ["linear", "nonlinear", "measured"])
def test_a_range_keeps_the_constraints(kind):
    rng, known = np.random.default_rng(1), {"linear": LinearConstraint([1, 1], ub=1)}
    known["nonlinear"] = NonlinearConstraint(lambda x: x["a"] + x["b"], -np.inf, 1)

    def f(x):
        value = (x["a"] - 0.6) ** 2 + (x["b"] - 0.6) ** 2 + 0.01 * rng.normal()
        return (value, [x["a"] + x["b"] - 1 + 0.02 * rng.normal()]) if kind == "measured" else value

    more = {"noisy_constraints": 1} if kind == "measured" else {"constraints": known[kind]}
    result = minimize(f, {"a": 0, "b": 0}, 0.3, "lra", budget=400, seed=1, **more)
    table = explain(result)
    assert (table.high + table.value[::-1].to_numpy() <= 1.005).all()
    assert (table.value - table.low > 0.05).all()


def test_integers_and_log_scales_and_both_pictures():
    def f(x):
        return np.log10(x["rate"] / 1e-3) ** 2 + (x["$n"] - 5) ** 2 / 30, [x["$n"] - 8]

    keywords = {"bounds": {"rate": (1e-6, 1), "$n": (1, 9)}, "noisy_constraints": 1, "seed": 1}
    keywords |= {"log_scale": ["rate"], "integrality": ["$n"], "budget": 200}
    result = minimize(f, {"rate": 0.1, "$n": 2}, **keywords)
    rate, n = explain(result).itertuples()
    assert 2e-4 < rate.low < 7e-4 < 1.4e-3 < rate.high < 5e-3
    assert n.low in (3, 4) and n.high in (6, 7)

    history, slices = plot_history(result, "history.png"), plot_slices(result, "slices.png")
    assert [axis.get_ylabel() for axis in history.axes] == ["mean value", "g[0]", "rate", "$n"]
    means = history.axes[0].lines[0].get_ydata()
    assert means[0] > 1 > means[-1] and history.axes[1].lines[-1].get_label() == "the limit"
    first = slices.axes[0]
    assert (first.get_title(), first.get_xscale()) == ("rate: matters", "log")
    grid, losses = first.lines[0].get_data()
    near = np.abs(np.log10(grid / 1e-3)) < 1
    assert losses[near] == pytest.approx(np.log10(grid[near] / 1e-3) ** 2, abs=0.1)
    plt.close("all")


def test_what_it_cannot_model_is_refused():
    for result, why in (
        (Optimizer([1, 1]).result, "two finite values per variable"),
        (minimize(lambda x: 1, [1], 1, "cma", budget=50), "give explain a tolerance"),
        (minimize(sphere, np.ones(201), 1, "cma", budget=60), "at most 200 variables"),
        ({"x": [1]}, "needs a result of minimize"),
    ):
        with pytest.raises(ValueError, match=why):
            explain(result)
