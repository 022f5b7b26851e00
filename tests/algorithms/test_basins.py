"""When `auto` tries another basin."""

import numpy as np

from bbob_noisy_es import minimize
from bbob_noisy_es.algorithms.auto.planning import Findings, plan
from bbob_noisy_es.algorithms.auto.populations import next_run
from bbob_noisy_es.algorithms.auto.totals import Totals, totals
from bbob_noisy_es.core.schedule import Past, Run, Start

STDS = np.array([1.0, 1000.0])


def run(kind, at, width, evaluations=500, popsize=6, depth=4.0):
    found = Findings(np.zeros(2), STDS, width * np.diag(STDS), False, 0, depth)
    start = Start(popsize, kind, hints={"stage": "any"})
    return Run(start, evaluations, 9, [], at * STDS, at, 0, found)


def following(*runs):
    start = next_run(Past(2, 10**6, 6, False, np.random.default_rng(1), list(runs)))
    return start.kind, start.popsize


def test_a_first_run_that_converged_is_repeated():
    first = run("first", 0, 1e-4)
    assert following(first) == ("again", 6)
    assert following(first, run("again", 0.1, 1e-4)) == ("large", 12)
    assert following(first, run("again", 2, 1e-4)) == ("again", 6)
    # Runs that agree on one basin do not show that it is the best.
    assert following(first, run("again", 0.1, 1e-4), run("large", 0, 1e-4)) == ("again", 6)


def test_under_noise_the_smallest_population_that_chose_a_basin_is_repeated():
    runs = [run("first", 0, 0.05, depth=1), run("large", 2, 0.5, popsize=12)]
    assert following(*runs) == ("large", 24)  # neither has chosen one
    assert following(*runs, run("large", 2, 0.05, popsize=24, depth=1)) == ("again", 24)
    assert following(run("first", 0, 0.05)) == ("again", 18)


def test_repeats_get_more_evaluations_if_basins_lie_apart():
    near, apart = ([run("first", 0, 0.05), run("large", at, 0.05)] for at in (0.5, 2))
    assert following(*near, run("again", 0, 0.5, 149))[0] == "again"
    assert following(*near, run("again", 0, 0.5, 150))[0] == "large"
    assert following(*apart, run("again", 0, 0.5, 1999))[0] == "again"
    assert following(*apart, run("again", 0, 0.5, 2000))[0] == "large"


def test_a_restart_reads_only_the_runs_that_are_new(monkeypatch):
    past, read, add = Past(2, 10**6, 6, False, np.random.default_rng(1)), [], Totals.add
    monkeypatch.setattr(Totals, "add", lambda self, run: (read.append(run), add(self, run)))
    for at in range(50):
        past.runs.append(run("again" if at else "first", at, 1e-4))
        plan(past)
    assert len(read) == 50
    past.runs[-1] = run("again", 0, 1e-4, evaluations=700)  # as when a search is reopened
    assert totals(past).spent_on() == 49 * 500 + 700


def test_a_search_reads_each_ended_run_once(monkeypatch):
    read, add = [], Totals.add
    monkeypatch.setattr(Totals, "add", lambda self, run: (read.append(run), add(self, run)))
    result = minimize(lambda x: x @ x, np.ones(2), 1, budget=3000, bounds=(-5, 5), seed=1)
    assert 3 <= len(read) <= result.runs
