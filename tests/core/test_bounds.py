"""Bounds are read as people write them, and mapped exactly as pycma maps them."""

import numpy as np
import pytest
from scipy.optimize import Bounds

from bbob_noisy_es import create
from bbob_noisy_es.core.bounds import read_bounds

INF = np.inf


@pytest.mark.parametrize("fixed", [False, True])
@pytest.mark.parametrize(
    ("bounds", "lower", "upper"),
    [
        ((-3, 3), [-3, -3], [3, 3]),
        (([0, 0], [1, 1]), [0, 0], [1, 1]),
        ([(0, 0), (1, 1)], [0, 0], [1, 1]),
        (([0, -8], [2, 4]), [0, -8], [2, 4]),
        ([(-3, 3)], [-3], [3]),
        ([(-3, 3)] * 2, [-3, -3], [3, 3]),
        ([[0, None]] * 2, [0, 0], [INF, INF]),
        ([(0, 1), (0, 5)], [0, 0], [1, 5]),
        ([(0, 9), (2, 3)], [0, 2], [9, 3]),
        ([(0, 9), (None, 1), (2, None)], [0, -INF, 2], [9, 1, INF]),
        (np.array([(-3, 3)] * 3), [-3] * 3, [3] * 3),
        ([(-1e20, 1), (0, 1e30), (0, 9e19)], [-INF, 0, 0], [1, INF, 9e19]),
        ((1e22, 1e24), [1e22], [1e24]),
        (Bounds([0, 2], [1, 3]), [0, 2], [1, 3]),
    ],
)
def test_each_form_is_read(bounds, lower, upper, fixed):
    assert np.array_equal(read_bounds(bounds, len(lower), fixed), [lower, upper])


@pytest.mark.parametrize("bounds", [(-1e20, 1e20), [(None, None)] * 2, (None, INF)])
def test_bounds_that_bound_nothing_are_none(bounds):
    assert read_bounds(bounds, 2) is None


def test_equal_ends_need_permission():
    assert np.array_equal(read_bounds([(0, 9), (2, 2)], 2, fixed=True), [[0, 2], [9, 2]])
    assert np.array_equal(read_bounds(([3, 2], [4, 2]), 2, fixed=True), [[3, 2], [4, 2]])
    with pytest.raises(ValueError, match="coordinate 2 has 2"):
        read_bounds([(0, 9), (0, 9), (2, 2)], 3)
    with pytest.raises(ValueError, match="lower must be below upper"):
        read_bounds((INF, INF), 3, fixed=True)


def test_two_pairs_that_can_be_read_both_ways():
    for bounds in ([(0, 1), (2, 3)], ([0, 2], [1, 2])):
        with pytest.raises(ValueError, match="ambiguous"):
            read_bounds(bounds, 2, fixed=True)
    with pytest.warns(UserWarning, match=r"read as \(lower, upper\)"):
        assert np.array_equal(read_bounds([(0, 1), (2, 2)], 2, fixed=True), [[0, 1], [2, 2]])


@pytest.mark.parametrize("bounds", [[(0, 1)] * 4, [(0, 1, 2)] * 3, 3, "wide", (np.nan, 1), []])
def test_other_forms_are_refused(bounds):
    with pytest.raises(ValueError, match="bounds"):
        read_bounds(bounds, 3)


@pytest.mark.parametrize("spread", [0.01, 1, 300])
def test_the_map_is_pycmas_to_the_last_bit(spread):
    lower, upper = [0, -INF, 0.3, -7, -INF], [1, 0.31, INF, 100.1, INF]
    es = create("cma", np.full(5, 0.3), 0.2, bounds=(lower, upper))
    points = 0.3 + spread * np.random.default_rng(1).standard_normal((500, 5))
    expected = np.clip([es.boundary_handler.repair(x) for x in points], lower, upper)
    assert np.array_equal(es.inside(points), expected)
