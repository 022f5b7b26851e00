"""When `auto` tries another basin."""

import numpy as np

from bbob_noisy_es import minimize
from bbob_noisy_es.algorithms.auto.basins import another_basin
from bbob_noisy_es.algorithms.auto.planning import Findings, plan
from bbob_noisy_es.algorithms.auto.totals import Totals, totals
from bbob_noisy_es.core.schedule import Past, Run, Start

STDS = np.array([1.0, 1000.0])


def run(kind, at, width, evaluations=500):
    found = Findings(np.zeros(2), STDS, width * np.diag(STDS), False, 0, 4.0)
    return Run(Start(6, kind, hints={"stage": "any"}), evaluations, 9, [], at * STDS, at, 0, found)


def following(*runs):
    return another_basin(Past(2, 10**6, 6, False, np.random.default_rng(1), list(runs)))


def test_a_first_run_that_converged_is_repeated():
    assert following(run("first", 0, 0.05)) is None
    first = run("first", 0, 1e-4)
    assert following(first).popsize == 6
    assert following(first, run("again", 0.1, 1e-4)) is None
    assert following(first, run("again", 2, 1e-4)).popsize == 6
    # Runs that agree on one basin do not show that it is the best.
    assert following(first, run("again", 0.1, 1e-4), run("large", 0, 1e-4)).popsize == 6


def test_basins_far_apart_under_noise_get_runs_of_middle_size():
    first = run("first", 0, 0.05)
    assert following(first, run("large", 2, 0.05)).popsize == 18
    assert following(first, run("large", 0.5, 0.05)) is None
    assert following(first, run("large", 2, 0.5)) is None  # it has chosen no basin
    assert following(first, run("small", 2, 0.05)) is None


def test_doubling_keeps_a_third_of_the_evaluations():
    runs = run("first", 0, 0.05), run("large", 2, 0.05)
    assert following(*runs, run("again", 2, 0.05, 1999))
    assert following(*runs, run("again", 2, 0.05, 2000)) is None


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
