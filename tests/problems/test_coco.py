"""Trials through real cocoex, and the traps of cocoex that the adapter works around."""

import json
from pathlib import Path

import cma.bbobbenchmarks
import cocoex
import numpy as np
import pytest
from support import every_algorithm

from bbob_noisy_es import Request
from bbob_noisy_es.experiment.runner import planned_trials
from bbob_noisy_es.experiment.study import read_study
from bbob_noisy_es.experiment.trial.run import run_trial
from bbob_noisy_es.problems.cocoex_logs import Observed, noise_free


def trial(**flags):
    flags = {"functions": 101, "dimensions": 2, "instances": 1} | flags
    (only,) = planned_trials(read_study(None, flags))
    files = run_trial(only)
    assert not any(Path().iterdir())  # it leaves no scratch files
    return json.loads(files["trial.json"]), files


def logged(files, extension):
    (text,) = (text for name, text in files.items() if name.endswith(extension))
    return [line.split() for line in text.splitlines() if not line.startswith("%")]


def plain_problem(index=1):
    suite = cocoex.Suite("bbob-noisy", "instances: 1", f"dimensions: 2 function_indices: {index}")
    return suite, suite[0]


@every_algorithm
@pytest.mark.parametrize(("function", "dimension"), [(124, 5), (111, 40)])
def test_a_trial_uses_its_budget_exactly(name, function, dimension):
    record, files = trial(
        algorithms=name, functions=function, dimensions=dimension, evaluations=777
    )
    assert record["evaluations"] == 777 == sum(run["evaluations"] for run in record["runs"])
    assert logged(files, ".tdat")[-1][0] == "777" and record["stop"] == "budget"


def test_a_trial_ends_within_a_generation_of_the_target():
    record, files = trial(algorithms="cma", budget=1e5)
    first_hit = next(int(row[0]) for row in logged(files, ".dat") if float(row[2]) <= 1e-8)
    assert record["stop"] == "target" and 0 <= record["evaluations"] - first_hit < 6


def test_restarts_are_recorded_with_their_reasons():
    record, files = trial(algorithms="ipop", functions=126, budget=5e3)
    assert [run["popsize"] for run in record["runs"][:3]] == [6, 12, 24]
    assert record["runs"][0]["stop"] == ["tolstagnation"]
    assert len(logged(files, ".rdat")) == len(record["runs"]) - 1


def test_a_trial_depends_on_its_seed_but_not_on_its_label_or_what_ran_before():
    def data(**flags):
        return logged(
            trial(**{"algorithms": "lra", "functions": 107, "budget": 300} | flags)[1], ".dat"
        )

    first = data()
    assert data(seed=2) != first
    assert data(algorithms=[{"name": "lra", "label": "other"}]) == first


@pytest.mark.parametrize("function", [107, 108, 109])
def test_two_trials_meet_different_noise(function):
    def noise(seed):
        problem = Observed(
            ("bbob-noisy", function, 2, 1), np.random.default_rng(seed), f"log{seed}"
        )
        values = problem.evaluate(Request(np.zeros((3000, 2))))
        problem.close()
        return values

    one, other = noise(1), noise(2)
    noisy = one != np.median(one)  # Cauchy noise leaves most values as they are
    assert noisy.sum() > 400 and not np.any(one[noisy] == other[noisy])
    assert np.array_equal(one, noise(1))


def test_the_logged_precision_is_that_of_the_2009_code():
    problem = Observed(("bbob-noisy", 113, 5, 3), np.random.default_rng(1), "log")
    problem.evaluate(Request(np.ones((1, 5))))
    problem.close()
    f, optimum = cma.bbobbenchmarks.instantiate(113, 3)
    assert problem.precision == pytest.approx(f._evalfull(np.ones(5))[1] - optimum)


def test_a_point_with_nan_is_an_error_since_cocoex_does_not_count_it():
    problem = Observed(("bbob-noisy", 101, 2, 1), np.random.default_rng(1), "log")
    with pytest.raises(ValueError, match="NaN"):
        problem.evaluate(Request(np.full((1, 2), np.nan)))
    problem.close()


def test_cocoex_never_reports_the_final_target():
    f = cma.bbobbenchmarks.instantiate(101, 1)[0]
    f(np.zeros(2))  # sets xopt
    _suite, problem = plain_problem()
    assert problem(f.xopt) == pytest.approx(f.fopt) and not problem.final_target_hit


def test_cocoex_restarts_its_noise_with_every_suite():
    def values():
        _suite, problem = plain_problem(7)
        return [problem(np.zeros(2)) for _ in range(3)]

    assert values() == values() and len(set(values())) == 3


def test_a_trace_records_what_was_adapted():
    trace = trial(algorithms="ra", functions=108, budget=2000, trace=True)[0]["trace"]
    assert trace["repeats"][-1] > 2 and trace["eta_mean"][-1] < 0.5 and set(trace["popsize"]) == {6}


def test_on_a_testbed_progress_is_the_error_at_the_mean():
    flags = {"suite": "lra", "functions": "schaffer", "dimensions": 2, "target": 1e-8}
    record, _ = trial(algorithms="lra", budget=1e5, **flags)
    s = 2 * 55**2
    assert record["hits"][0] == pytest.approx([0, s**0.25 * (np.sin(50 * s**0.1) ** 2 + 1)])
    assert record["stop"] == "target" and record["error"] <= 1e-8


@pytest.mark.parametrize("function", range(101, 131))
def test_answers_are_valued_together_as_they_are_alone(function):
    points = np.random.default_rng(function).uniform(
        -6, 6, (3, 3)
    )  # square, to show a mixed-up axis
    together = noise_free(("bbob-noisy", function, 3, 2))[0](points.copy())
    alone = cma.bbobbenchmarks.instantiate(function, 2)[0]
    assert together == pytest.approx([alone._evalfull(x)[1] for x in points])
