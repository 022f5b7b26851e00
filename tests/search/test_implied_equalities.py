"""Linear limits that together leave no width in some direction."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint
from support import sphere

from bbob_noisy_es import Optimizer, minimize
from bbob_noisy_es.support.constraints import with_implied_equalities


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_limits_that_hold_two_shares_at_zero(unit):
    limits = LinearConstraint([[0, 1, 1, 0], [1, 1, 1, 1]], [unit, -np.inf], unit)
    keywords = {"bounds": (0, unit), "constraints": limits, "budget": 150, "seed": 1}
    with pytest.warns(UserWarning, match="x0 breaks"):
        result = minimize(lambda x: sphere(x / unit - [1, 0.3, 0.7, 1]), [unit / 4] * 4, **keywords)
    assert result.x / unit == pytest.approx([0, 0.3, 0.7, 0], abs=0.01)
    assert not result.evaluations["x"][:, [0, 3]].any()


def test_an_equality_as_two_inequalities_that_differ_by_rounding():
    def points(*limits):
        result = minimize(sphere, [0.3, 0, 0], constraints=limits, budget=60, seed=1)
        return result.evaluations["x"]

    row = [1, 2, 3]
    two = points(LinearConstraint(row, lb=0.1 + 0.2), LinearConstraint(row, ub=0.3))
    assert two @ row == pytest.approx(0.3) and np.linalg.matrix_rank(two - two[0], 1e-9) == 2


def test_integers_may_have_an_implied_sum_but_not_with_other_variables():
    both = LinearConstraint([[1, 1], [1, 1]], [6, -9], [9, 6])
    result = minimize(sphere, [6, 0], 2, constraints=both, integrality=True, budget=200, seed=1)
    assert result.x.tolist() == [3, 3]
    with pytest.raises(ValueError, match="equality on integers"):
        Optimizer([6, 0], constraints=both, integrality=[True, False])


@settings(max_examples=40)
@given(st.integers(0, 2**32))
def test_planted_equalities_are_found_and_no_others(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(4, 12)
    point, units = rng.normal(size=n), 10 ** rng.uniform(-8, 8, n)
    planted = rng.normal(size=(rng.integers(1, n - 1), n))
    planted = np.vstack((planted, -rng.uniform(0.1, 1, len(planted)) @ planted))
    rows = np.vstack((planted, rng.normal(size=(5, n))))
    slack = np.append(np.zeros(len(planted)), 10 ** rng.uniform(-6, 1, 5))
    sides = np.array([np.full(len(rows), -np.inf), rows @ point + slack])
    box, start = np.array([point - 9, point + 9]) * units, rng.normal(size=n) * units
    found = with_implied_equalities(rows / units, sides, box, start, units, np.zeros(n, bool))[1]
    assert np.equal(*found).tolist() == (slack == 0).tolist()
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        limits = LinearConstraint(rows / units, *sides)
        x = Optimizer(start, units, "cma", constraints=limits, seed=1).ask(1)[0].x
    assert (rows / units @ x <= sides[1] + 1e-9).all()


def test_scipys_dicts_may_have_capitals():
    limit = {"type": "INEQ", "fun": lambda x: x[0] - 1}
    result = minimize(sphere, [2, 2], constraints=limit, budget=200, seed=1)
    assert result.x == pytest.approx([1, 0], abs=0.05)
