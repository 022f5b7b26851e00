"""COCO's frozen noise, against cocoex's own Noisifier."""

from pathlib import Path

import cocoex
import numpy as np
import pytest
from cocoex.noiser import Noisifier

from bbob_noisy_es import Request
from bbob_noisy_es.problems import SUITES
from bbob_noisy_es.problems.suite import Case

NOISES = {
    "outliers-up:0.3": {"p_add": 0.3},
    "outliers-down:0.3": {"p_subtract": 0.3},
    "frozen:0.5": {"p_epsilon": 1, "epsilon": 0.5},
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("function", range(1, 25))
def test_the_values_are_those_of_the_noisifier_and_the_logs_have_none(noise, function):
    rng = np.random.default_rng(function)
    points = rng.uniform(-6, 6, (30, 5))
    suite = cocoex.Suite("bbob", "instances: 7", f"dimensions: 5 function_indices: {function}")
    plain = suite[0]
    true = [plain(x) for x in points]
    expected = list(map(Noisifier(**NOISES[noise]).noisify(plain), points))
    plain.free()
    assert expected != true

    problem = SUITES["bbob"].problem(Case(function, noise, 5, 7), rng, rng, Path.cwd())
    assert [problem.sample(x, None) for x in points] == expected
    assert problem.evaluate(Request(points, 3)).tolist() == expected
    _, evaluations, precision = problem.logs(120, "any")
    lowest = cocoex.BareProblem("bbob", function, 5, 7).best_value()
    assert evaluations == 120 and precision == pytest.approx(min(true) - lowest)


def test_a_huge_point_gets_an_answer():
    rng = np.random.default_rng(1)
    problem = SUITES["bbob"].problem(Case(1, "outliers-up:0.2", 2, 1), rng, rng, Path.cwd())
    assert problem.sample(np.full(2, 1e308), None) > 1e100
    problem.close()
