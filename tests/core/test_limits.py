"""Each stated limit holds at its edge, and is refused just past it."""

import numpy as np
import pytest
from support import NoisySphere, advance, every_algorithm

from bbob_noisy_es import create, minimize
from bbob_noisy_es.core import pycma_methods


@every_algorithm
@pytest.mark.parametrize("dimension", [1, 301])
def test_it_runs_in_few_and_many_dimensions(name, dimension):
    es = advance(create(name, np.ones(dimension), 1, seed=1), NoisySphere(), 3)
    assert np.isfinite(es.recommendation).all() and np.any(es.mean != 1) and not es.stop()


def test_2000_dimensions_work():
    result = minimize(lambda x: x @ x, np.ones(2000), 0.01, "cma", budget=300, seed=1)
    assert result.fun < 2000


@every_algorithm
def test_2001_are_refused(name):
    with pytest.raises(ValueError, match="1 to 2000"):
        create(name, np.ones(2001), 1)


@every_algorithm
def test_the_smallest_population_works(name):
    es = advance(create(name, [1, 1], 1, seed=1, popsize=2), NoisySphere(), 10)
    assert np.isfinite(es.recommendation).all() and "breakdown" not in es.stop()


def test_the_largest_population_works():
    es = advance(create("cma", [1, 1], 1, seed=1, popsize=10**6), NoisySphere(noise=0), 1)
    assert es.countevals == 10**6 and np.abs(es.mean).max() < 0.5


@pytest.mark.parametrize(("dimension", "popsize"), [(2, 1), (2, 10**6 + 1), (1001, 10**6)])
def test_other_populations_are_refused(dimension, popsize):
    with pytest.raises(ValueError, match="popsize"):
        create("cma", np.ones(dimension), 1, popsize=popsize)


def test_ask_lists_no_more_than_its_limit(monkeypatch):
    monkeypatch.setattr(pycma_methods, "MAX_ASKED_NUMBERS", 20)
    assert create("cma", [1, 1], 1, popsize=10).ask().size == 20
    with pytest.raises(ValueError, match=r"use request\(\)"):
        create("cma", [1, 1], 1, popsize=11).ask()


@pytest.mark.parametrize(
    ("value", "reason", "generations"), [(np.nan, "nonfinite", 20), (1.0, "tolflatfitness", 11)]
)
def test_counting_rules_fire_in_the_stated_generation(value, reason, generations):
    es = create("cma", [1, 1], 1, seed=1).optimize(lambda x: value)
    assert list(es.stop()) == [reason] and es.countiter == generations
