"""The first step sizes under known constraints."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from support import sphere

from bbob_noisy_es import Optimizer, minimize


def widths(x0, constraints, **keywords):
    optimizer = Optimizer(x0, algorithm="cma", constraints=constraints, **keywords)
    return optimizer.search.setup.sigma0


@pytest.mark.parametrize("n", [20, 100])
def test_shares_get_steps_of_their_own_size_and_other_variables_keep_theirs(n):
    limit = LinearConstraint([0] + [1] * n, ub=1)
    free, *shares = widths(np.zeros(n + 1), limit, bounds=(0, 1))
    assert free == 0.25 and shares == pytest.approx([1 / (n + 3)] * n)


def test_a_given_sigma0_stays_and_so_does_one_that_nothing_confines():
    total = np.ones(5)
    assert widths(0 * total, LinearConstraint(total, ub=1), bounds=(0, 1), sigma0=0.3) == 0.3
    assert (widths(0 * total, LinearConstraint(total, ub=6), bounds=(0, 1)) == 0.25).all()


def test_a_thin_slab_keeps_long_steps_along_it():
    assert widths([0.5, 0.5], LinearConstraint([1, -1], 0, 1e-6), bounds=(0, 1)).min() > 0.15


def test_twenty_shares_reach_their_optimum():
    best, limit = np.linspace(0.01, 0.08, 20), LinearConstraint(np.ones(20), ub=1)
    options = {"bounds": (0, 1), "constraints": limit, "budget": 500, "seed": 1}
    assert (
        minimize(lambda x: sphere(x - best), np.full(20, 0.025), **options).fun < 1e-3
    )  # from 0.017
