"""The published restart schedules. In 10-D lambda_def is 10."""

from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

from bbob_noisy_es import Optimizer
from bbob_noisy_es.core.schedule import Past, Run
from bbob_noisy_es.search.restarts import SCHEDULES


def starts(name, costs, n=10, popsize=10, chosen=False, draws=(0.5, 0.25)):
    """The schedule's starts, when its runs take these numbers of evaluations."""
    rng = SimpleNamespace(random=lambda _: np.array(draws))
    past = Past(n, 10**9, popsize, chosen, rng)
    for cost in costs:
        past.runs.append(Run(SCHEDULES[name](past), cost, 1, [], np.zeros(n), 0.0))
    return [run.start for run in past.runs]


def test_none_runs_once():
    first, second = starts("none", [1, 1])
    assert (first.popsize, second) == (10, None)


def test_independent_runs_are_alike():
    found = starts("independent", [1] * 3, popsize=17)
    assert [(start.popsize, start.sigma_factor) for start in found] == [(17, 1)] * 3


def test_ipop_doubles_nine_times():
    sizes = [start.popsize for start in starts("ipop", [1] * 12)]
    assert sizes == [10, 20, 40, 80, 160, 320, 640, 1280, 2560, 5120, 5120, 5120]


def test_bipop_runs_small_while_small_runs_have_cost_less():
    # Small against large, after each run: 100:0, 100:300, 299:300, 300:300, 300:1300.
    found = starts("bipop", [100, 300, 199, 1, 1000, 1])
    assert [s.kind for s in found] == ["small", "large", "small", "small", "large", "small"]
    assert [(s.popsize, s.sigma_factor) for s in found if s.kind == "large"] == [(20, 1), (40, 1)]
    assert [found[i].max_evaluations for i in (2, 3, 5)] == [150, 150, 650]


@pytest.mark.parametrize(
    ("draws", "size", "factor"),
    [((0, 0), 10, 1), ((0.5, 0.25), 20, 0.1**0.5), ((1, 1), 160, 0.01)],
)
def test_bipop_draws_small_runs(draws, size, factor):
    # After lambda = 320: 10 * 16^(U^2) points, and sigma times 10^(-2 U').
    *_, large, small = starts("bipop", [10, 1, 1, 1, 1, 100, 1], draws=draws)
    assert (large.popsize, small.popsize, small.sigma_factor) == (320, size, approx(factor))


@pytest.mark.parametrize(("n", "usual", "k"), [(2, 6, 8), (10, 10, 40), (40, 15, 100)])
def test_opl_has_the_three_regimes_of_section_v(n, usual, k):
    found = [(s.popsize, s.hints["theta"]) for s in starts("opl", [1] * 4, n, k * usual)]
    assert found == [(usual, 0.5), (k * usual, 0.3), (k * usual, 0.2), (k * usual, 0.2)]


@pytest.mark.parametrize(
    ("n", "usual", "k"),
    [(2, 6, 10), (3, 7, 20), (5, 8, 30), (10, 10, 40), (20, 12, 50), (40, 15, 60)],
)
def test_apop_begins_with_plain_cma_es(n, usual, k):
    found = [(s.popsize, s.hints.get("adaptive", True)) for s in starts("apop", [1] * 3, n, usual)]
    assert found == [(usual, False), (k * usual, True), (k * usual, True)]


@pytest.mark.parametrize("name", ["opl", "apop"])
def test_a_chosen_population_is_the_smallest(name):
    assert [s.popsize for s in starts(name, [1, 1], popsize=50, chosen=True)] == [50, 400]
    assert [s.popsize for s in starts(name, [1, 1], popsize=900, chosen=True)] == [900, 900]


@pytest.mark.parametrize(
    ("keywords", "thetas"), [({}, [0.5, 0.3, 0.2]), ({"theta": 0.7}, [0.7] * 3)]
)
def test_a_search_applies_the_schedule_unless_the_user_overrules_it(keywords, thetas):
    optimizer = Optimizer([0, 0], 1, "opl", restarts="opl", maxiter_per_run=1, seed=1, **keywords)
    seen = []
    while len(seen) < 3:
        seen.append((optimizer.search.es.popsize, optimizer.search.es.params.theta))
        optimizer.answer(optimizer.request().points[:, 0])
    assert seen == list(zip([6, 48, 48], thetas, strict=True))
