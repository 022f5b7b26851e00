"""Studies on the real problems: budgets, seeds, pairing, peers and the valuation."""

import json
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest

from bbob_noisy_es import Request, minimize
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.experiment.trial.run import run_trial
from bbob_noisy_es.problems import SUITES, real, simulation, testbeds
from bbob_noisy_es.problems.measures.gap import ErrorGap
from bbob_noisy_es.problems.scoring.error import ByError
from bbob_noisy_es.problems.suite import Problem, Suite

pytestmark = pytest.mark.usefixtures("in_process")


def trials(**flags):
    return planned_trials(read_study(None, {"algorithms": "lra", "instances": 1} | flags))


def problem_of(trial):
    rng, noise_rng = trial.generators()
    return trial.suite.problem(trial.case, trial.start_generator(), noise_rng, Path()), rng


@pytest.mark.parametrize(
    ("flags", "names"),
    [
        ({"suite": "SimOpt"}, real.SUITES["simopt"].functions),
        ({"suite": "applied", "functions": "reporting"}, real.GROUPS["reporting"][4:8]),
        ({"functions": "Tuning"}, real.GROUPS["tuning"][:12]),
        ({"functions": "sscont\N{EN DASH}1 ur"}, ("SSCONT-1", "ur")),
    ],
)
def test_problems_by_suite_group_or_name(flags, names):
    assert sorted(trial.case.function for trial in trials(**flags)) == sorted(names)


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
        problem, _ = problem_of(trial)
        return [problem.sample(problem.x0, seed) for seed in (0, 0, -1, None, None)]

    first, second = map(values, trials(functions="SSCONT-1", instances="1-2", paired=True))
    assert first[0] == first[1] and len({*first, *second}) == 8


def test_entries_skip_what_they_cannot_run_and_miss_nothing(cli, monkeypatch):
    facts = real._outline
    monkeypatch.setattr(real, "_outline", lambda n: facts(n)._replace(can_pair=n == "CNTNEWS-1"))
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
    monkeypatch.setattr(
        real.Simulation, "valuation", lambda *_: simulation.Valuation(0, 0, (), True)
    )
    monkeypatch.setattr(simulation, "_valuation", simulation._valuation.__wrapped__)
    (trial,) = trials(algorithms=name, functions="IRONORE-1", evaluations=120, paired=paired)
    record, (problem, rng) = json.loads(run_trial(trial)["trial.json"]), problem_of(trial)
    result = minimize(
        lambda x, seed=None: problem.sample(x, seed),
        problem.x0,
        algorithm=name,
        budget=120,
        bounds=(problem.lower, problem.upper),
        integrality=[False, True, False, False],
        paired=paired,
        seed=int(rng.integers(1, 2**31)),
    )
    assert record["failure"] is None and record["evaluations"] == result.nfev
    assert np.array_equal(record["x"], result.x)


@pytest.mark.parametrize("name", ["auto", "lra", "ipop", "opl"])
def test_a_testbed_trial_and_minimize_evaluate_the_same_points(name, monkeypatch):
    flags = {"suite": "lra", "functions": "ackley", "noise": "additive:1", "dimensions": 3}
    (trial,) = trials(algorithms=name, evaluations=3000, **flags)
    in_trial, in_minimize, evaluate = [], [], testbeds.Formula.evaluate
    monkeypatch.setattr(
        testbeds.Formula, "evaluate", lambda p, r: in_trial.append(r.rows()) or evaluate(p, r)
    )
    record, (problem, rng) = json.loads(run_trial(trial)["trial.json"]), problem_of(trial)
    result = minimize(
        lambda x: in_minimize.append(x.copy()) or evaluate(problem, Request(x)),
        problem.x0,
        14.5,
        name,
        budget=3000,
        bounds=(-30, 30),
        seed=problem.options(rng)["seed"],
        vectorized=True,
    )
    assert np.array_equal(np.concatenate(in_trial), np.concatenate(in_minimize))
    assert record["error"] == problem.error(result.x) and record["choice"] >= 60


def test_a_new_suite_needs_only_a_line_in_the_registry(cli, monkeypatch):
    class Bowl(Problem):
        def sample(self, x, seed):
            return self.error(x) + self._noise_rng.normal()

        def error(self, x):
            return float(x @ x)

    class Bowls(Suite):
        name = title = "bowls"
        scoring, measure = ByError, ErrorGap()
        functions, dimensions, default_dimensions = ("round",), (2, 3), (2,)

        def problem(self, case, rng, noise_rng, folder):
            bowl = Bowl(case, noise_rng)
            bowl._centred_box(4)
            bowl.x0 = np.full(case.dimension, 3.0)
            return bowl

    monkeypatch.setitem(SUITES, "bowls", Bowls())
    cli("run --suite bowls -a auto,spsa -i 1 --budget 200 --report -o out")
    rows = json.loads(cli("summary --json out").out)["summary"]
    assert [row["median_error"] < 1 for row in rows] == [True, True]
    assert "bowls" in cli("list").out and "on bowls" in Path("out/report/index.html").read_text()
