"""The papers' test functions, starts and noise models."""

from math import cos, e, exp, pi, sin, sqrt

import numpy as np
import pytest
from pytest import approx
from support import TESTBEDS

from bbob_noisy_es.problems.noise import Noise

POINT = [0.5, -1.0, 2.0]  # squares 1/4, 1, 4; cos(2 pi x) = -1, 1, 1
HALVES = [0.5 / 2, -1 / (2 * sqrt(2)), 2 / (2 * sqrt(3))]  # x_i / (2 sqrt i)
VALUES = {
    "sphere": 5.25,
    "ellipsoid": 0.25 + 1e3 + 4e6,
    "benign-ellipsoid": 0.25 + 10 + 400,
    "rotated-ellipsoid": 25 + 10 + 4,
    "hyper-ellipsoid": 0.25 + 2 + 12,
    "rotated-hyper-ellipsoid": 0.75 + 2 + 4,
    "cigar": 0.25 + 5e6,
    "tablet": 0.25e6 + 5,
    "diffpow": 0.5**2 + 1**7 + 2**12,
    "rosenbrock": 100 * 1.25**2 + 0.25 + 100 * 1**2 + 4,
    "rastrigin": 5.25 + 10 * 2,
    "ackley": 20 - 20 * exp(-0.2 * sqrt(5.25 / 3)) + e - exp(1 / 3),
    "schaffer": sum(s**0.25 * (sin(50 * s**0.1) ** 2 + 1) for s in (1.25, 5)),
    "bohachevsky": (0.25 + 2 - 0 - 0.4 + 0.7) + (1 + 8 + 0.3 - 0.4 + 0.7),
    "griewank": 5.25 / 4000 - cos(0.5) * cos(1 / sqrt(2)) * cos(2 / sqrt(3)) + 1,
    "trid": (0.25 + 4 + 1) - (-0.5 - 2) + 7,  # the minimum is -3 * 7 * 2 / 6
    "cosine-mixture": 5.25 - 0.1 * (0 - 1 + 1) + 0.3,  # the minimum is -0.1 * 3
    "schwefel02": 0.5**2 + 0.5**2 + 1.5**2,
    "sum-absolute": 3.5,
    "nesterov1": 0.25 / 4 + abs(-1 - 0.5 + 1) + abs(2 - 2 + 1),
    "nesterov2": 0.5 / 4 + abs(-1 - 1 + 1) + abs(2 - 2 + 1),
    "nonsmooth-griewank": 1 + 5.25 / 4000 - np.prod([cos(t) - abs(sin(t)) for t in HALVES]),
}
TASKS = [(testbed, name) for testbed, tasks in TESTBEDS.items() for name in tasks]


@pytest.mark.parametrize(("testbed", "name"), TASKS)
def test_value_at_a_worked_point(testbed, name):
    # AR's ellipsoid has the condition number 100.
    expected = VALUES["benign-ellipsoid" if (testbed, name) == ("ar", "ellipsoid") else name]
    values = TESTBEDS[testbed][name].function(np.array([POINT, POINT]))
    assert values == approx([expected] * 2, rel=1e-12)


def test_frequencies_and_powers_that_the_worked_point_hides():
    x = np.array([[0.1, 0.2, 0.3]])
    ripples = 0.3 * (cos(0.3 * pi) + cos(0.6 * pi)) + 0.4 * (cos(0.8 * pi) + cos(1.2 * pi))
    assert TESTBEDS["ar"]["bohachevsky"].function(x) == approx(0.05 + 2 * 0.13 - ripples + 1.4)
    assert TESTBEDS["ar"]["cosine-mixture"].function(x) == approx(0.14 - 0.1 * (0 - 1 + 0) + 0.3)
    assert TESTBEDS["opl"]["rastrigin"].function(x) == approx(0.14 + 30 - 10 * cos(0.2 * pi))
    assert TESTBEDS["opl"]["diffpow"].function(x) == approx(0.1**2 + 0.2**7 + 0.3**12)


@pytest.mark.parametrize(("testbed", "name"), TASKS)
def test_the_minimum_is_zero(testbed, name):
    optimum = np.full(5, float(name in ("rosenbrock", "nesterov1", "nesterov2")))
    if name == "trid":
        optimum = np.array([5.0, 8, 9, 8, 5])  # i (n + 1 - i)
    function = TESTBEDS[testbed][name].function
    assert function(optimum[None]) == 0
    assert (function(optimum + np.random.default_rng(1).normal(0, 0.1, (50, 5))) > 0).all()


def test_opl_starts():  # Section IV
    assert len(TESTBEDS["opl"]) == 9
    assert {(t.low, t.high, t.sigma, t.power) for t in TESTBEDS["opl"].values()} == {(1, 5, 2, 0)}


def test_ar_starts():  # Table 1 of the thesis; sigma is a tenth of the box's width
    radii = {"trid": 10**2, "cosine-mixture": 1, "bohachevsky": 15, "schwefel02": 10}
    radii |= {"nesterov1": 2, "nesterov2": 2, "nonsmooth-griewank": 100}  # our own boxes
    assert len(TESTBEDS["ar"]) == 14
    for name, task in TESTBEDS["ar"].items():
        found, r = np.array([task.low, task.high, task.sigma]) * 10**task.power, radii.get(name, 5)
        assert found == approx([-r, r, 2 * r / 10]), name


@pytest.mark.parametrize("testbed", ["lra", "ra"])
def test_lra_and_ra_starts(testbed):  # Table 1 of both
    expected = dict.fromkeys(["sphere", "ellipsoid", "rastrigin"], (3, 2))
    expected |= {"rosenbrock": (0, 0.1), "ackley": (15.5, 14.5), "schaffer": (55, 45)}
    expected |= {"bohachevsky": (8, 7), "griewank": (305, 295)}
    assert {name: (t.low, t.sigma) for name, t in TESTBEDS[testbed].items()} == expected
    assert all(t.low == t.high for t in TESTBEDS[testbed].values())


def draw(noise, repeats, size=20_000):
    """Means of noisy values of 3."""
    rng = np.random.default_rng(1)
    return Noise.read(noise).means(np.full(size, 3.0), np.resize(repeats, size), rng)


@pytest.mark.parametrize("repeats", [1, 7, 10**9])
@pytest.mark.parametrize(
    ("noise", "variance"),
    [("additive:2", 2**2), ("multiplicative:2", 6**2), ("uniform:2", 6**2 / 3)],
)
def test_noise_is_unbiased_and_averages_out(noise, variance, repeats):
    standardised = (draw(noise, repeats) - 3) / sqrt(variance / repeats)
    assert (standardised.mean(), standardised.var()) == approx((0, 1), abs=0.04)


def test_each_point_has_its_own_repeats():
    values = draw("uniform:2", [1, 12]).reshape(-1, 2)
    assert values.var(axis=0) == approx([12, 1], rel=0.05)
    assert (values.min(), values.max()) == approx((3 - 6, 3 + 6), abs=0.01)


def test_cauchy_noise_hits_a_fifth_of_the_values():
    errors = draw("cauchy:2", 1) - 3
    assert np.mean(errors != 0) == approx(0.2, abs=0.01)
    assert np.quantile(errors[errors != 0], [0.25, 0.5, 0.75]) == approx([-2, 0, 2], abs=0.2)


def test_cauchy_noise_does_not_average_out():
    # It has no variance. Its quartiles tend to 0.2 times the strength, however many repeats.
    quartiles = np.quantile(draw("cauchy:2", 10**6) - 3, [0.25, 0.5, 0.75])
    assert quartiles == approx([-0.4, 0, 0.4], abs=0.025)


def test_no_noise():
    assert (draw("none", 5) == 3).all()
