"""Studies on the real problems: budgets, seeds, pairing, peers and the valuation."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from bbob_noisy_es import minimize
from bbob_noisy_es.experiment import lineup
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.solver import arenas
from bbob_noisy_es.experiment.solver.arenas import arena_for
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.experiment.trial import run_trial
from bbob_noisy_es.problems import real

pytestmark = pytest.mark.usefixtures("in_process")


def trials(**flags):
    return planned_trials(read_study(None, {"algorithms": "lra", "instances": 1} | flags))


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ({"suite": "SimOpt"}, real.SUITES["simopt"]),
        ({"suite": "applied", "functions": "reporting"}, real.GROUPS["reporting"][4:]),
        ({"functions": "Tuning"}, real.GROUPS["tuning"]),
        ({"functions": "sscont\N{EN DASH}1 ur"}, ("SSCONT-1", "ur")),
    ],
)
def test_problems_by_suite_group_or_name(flags, names):
    assert sorted(trial.problem.function for trial in trials(**flags)) == sorted(names)


@pytest.mark.parametrize(
    ("flags", "budget"), [({}, 10_000), ({"budget": 10}, 130), ({"evaluations": 77}, 77)]
)
def test_a_problem_has_its_own_budget_unless_one_is_given(flags, budget):
    assert trials(functions="SAN-1", **flags)[0].budget == budget


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-a lra --suite simopt -d 5", "dimensions cannot be set"),
        ("-a lra --suite simopt -f SSCONT", "Did you mean 'SSCONT-1'"),
        ("-a lra --suite simopt -f applied", "has none of"),
        ("-a lra --paired", "share random numbers"),
        ("-a astro-df --suite applied", "only on simopt"),
    ],
)
def test_a_study_that_cannot_run_is_refused(arguments, words, refused):
    assert words in refused("run", arguments)


def test_the_answer_and_its_course_are_valued_by_the_problem():
    Path("mine.py").write_text(
        "def solve(problem, budget, seed):\n"
        "    for k in range(1, 61):\n"
        "        problem([0.5]), problem.recommend([k / 200])\n"
        "    return [7]\n"
    )
    (trial,) = trials(algorithms="mine.py:solve", functions="CNTNEWS-1", evaluations=100)
    record, problem = json.loads(run_trial(trial)["trial.json"]), real.load("CNTNEWS-1")
    assert (record["x"], record["evaluations"], record["stop"]) == ([1], 60, "returned")
    assert (record["value"], record["value_error"]) == problem.value([1])
    answers = {0: 0, 5: 0.025, 10: 0.05, 20: 0.1, 35: 0.175, 50: 0.25, 75: 1, 100: 1}
    assert record["curve"] == [[k, problem.value([x], rough=True)[0]] for k, x in answers.items()]


def test_random_numbers_are_shared_within_a_trial_only():
    def values(trial):
        arena = arena_for(trial, Path())
        return [arena.evaluate(arena.x0, seed) for seed in (0, 0, -1, None, None)]

    first, second = map(values, trials(functions="SSCONT-1", instances="1-2", paired=True))
    assert first[0] == first[1] and len({*first, *second}) == 8


def test_entries_skip_what_they_cannot_run_and_miss_nothing(cli, monkeypatch):
    facts = lineup.facts
    monkeypatch.setattr(lineup, "facts", lambda n: facts(n)._replace(can_pair=n == "CNTNEWS-1"))
    study = '["astro-df", "SPSA", { name = "spsa", paired = true }]'
    Path("s.toml").write_text(f'algorithms = {study}\nfunctions = ["CNTNEWS-1", "qaoa-maxcut"]')
    err = cli("run s.toml -i 1 --evaluations 20 -o out").err
    assert "astro-df skips qaoa-maxcut" in err and "spsa (paired) skips qaoa-maxcut" in err
    results = Results(Path("out"))
    counts = {folder: len(results.finished(folder)) for folder in results.algorithms}
    assert counts == {"astro-df": 1, "spsa": 2, "spsa-paired": 1}
    assert not any(map(results.missing, counts))
    assert results.algorithms["spsa"]["libraries"] == {"noisyopt": version("noisyopt")}
    assert results.manifest["versions"][0]["simoptlib"] == version("simoptlib")


@pytest.mark.parametrize(("name", "paired"), [("auto", False), ("lra", True)])
def test_our_methods_meet_a_real_problem_as_in_minimize(name, paired, monkeypatch):
    monkeypatch.setattr(real.Simulation, "value", lambda self, x, rough=False: (0.0, 0.0))
    monkeypatch.setattr(arenas, "_value", arenas._value.__wrapped__)
    (trial,) = trials(algorithms=name, functions="IRONORE-1", evaluations=120, paired=paired)
    record, arena = json.loads(run_trial(trial)["trial.json"]), arena_for(trial, Path())
    result = minimize(
        lambda x, seed=None: arena.evaluate(x, seed),
        arena.x0,
        algorithm=name,
        budget=120,
        bounds=(arena.lower, arena.upper),
        integrality=[False, True, False, False],
        paired=paired,
        seed=int(arena.rng.integers(1, 2**31)),
    )
    assert record["failure"] is None and record["evaluations"] == result.nfev
    assert np.array_equal(record["x"], result.x)
