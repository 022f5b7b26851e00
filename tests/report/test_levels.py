"""Intervals and tests hold their levels. runners/benchmarks/levels.py checks that at full size."""

import runpy

import numpy as np
import pytest
from support import ROOT

from bbob_noisy_es import benchmark
from bbob_noisy_es.report.fixed.scores import compare
from bbob_noisy_es.report.targets.results import TargetResults

LEVELS = runpy.run_path(str(ROOT / "runners" / "benchmarks" / "levels.py"))


@pytest.mark.parametrize("setting", ["auto, three functions", "ipop, one function"])
def test_intervals_of_a_ratio_cover(setting):
    assert 0.9 <= LEVELS["ert_coverage"](setting, 15, 200, np.random.default_rng(2)) < 1


def test_intervals_of_a_score_cover():
    assert 0.9 <= LEVELS["score_coverage"](4, 5, 300, np.random.default_rng(2)) < 1


def test_a_method_is_seldom_told_from_itself():
    assert (
        LEVELS["false_verdicts"]("auto, three functions", 3, 100, np.random.default_rng(2)) < 0.09
    )


def test_a_few_trials_are_ranked_against_equally_few():
    few, whole = (
        benchmark.load("ref:ipop").select(instances=1).sets,
        benchmark.load("ref:ipop").sets,
    )
    results = TargetResults(None, few, whole).select(dimensions=5)
    first, second = results.ranking().to_dict("records")
    assert (first["ratio"], first["trials"]) == (second["ratio"], 30)
    assert "cannot be told from" in results.summary() and "The ranking cuts" in results.summary()


def test_the_exact_p_value_of_three_pairs_and_its_correction():
    low, high = (LEVELS["standing"]([gaps] * 3) for gaps in ([1], [9]))
    found = compare(low, high, 3)
    assert found.p == pytest.approx(2 / 2**3, abs=0.03) and found.corrected == 3 * found.p
