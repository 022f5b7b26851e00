"""Intervals and tests hold their levels. runners/benchmarks/levels.py checks that at full size."""

import runpy
from types import SimpleNamespace

import numpy as np
import pytest
from support import ROOT

from bbob_noisy_es.problems.measures.area import Area
from bbob_noisy_es.report import significance

LEVELS = runpy.run_path(str(ROOT / "runners" / "benchmarks" / "levels.py"))


@pytest.mark.parametrize("size", [3, 5, 15])
def test_intervals_of_an_area_cover(size):
    rate = LEVELS["area_coverage"]("auto, ten functions", size, 600, np.random.default_rng(2))
    assert 0.93 <= rate < 0.99


def test_intervals_of_a_ratio_cover():
    rate = LEVELS["ert_coverage"]("auto, three functions", 15, 200, np.random.default_rng(2))
    assert 0.9 <= rate < 1


def test_intervals_of_a_score_cover():
    assert 0.9 <= LEVELS["score_coverage"](4, 5, 300, np.random.default_rng(2)) < 1


def test_a_method_is_seldom_told_from_itself():
    rate = LEVELS["false_verdicts"]("auto, three functions", 5, 200, np.random.default_rng(2))
    assert 0 < rate <= 0.06


def test_the_exact_p_value_of_three_against_five():
    ranking = SimpleNamespace(measure=Area(), problems=[1])
    ranking.numbers = {"few": {1: [7, 8, 9]}, "many": {1: [0, 1, 2, 3, 4]}}
    leads = significance.differences(ranking, "few", "many")[1]
    assert leads[0] == 6 and significance.p_value(leads) == pytest.approx(1 / 56, abs=0.005)


def test_a_family_of_tests_holds_its_level_and_keeps_what_is_clear():
    rng = np.random.default_rng(3)
    rates = [min(significance.corrected(rng.normal(size=(20, 200)))) <= 0.05 for _ in range(500)]
    assert np.mean(rates) == pytest.approx(0.05, abs=0.02)
    family = rng.normal(size=(20, 1000))
    family[3, 0] = 6
    assert np.flatnonzero(np.less(significance.corrected(family), 0.01)).tolist() == [3]
