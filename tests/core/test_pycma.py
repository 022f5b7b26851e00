"""The core is pycma's algorithm, and keeps pycma's interface."""

import cma
import matplotlib.pyplot as plt
import numpy as np
import pytest
from support import NoisySphere, advance, sphere

from bbob_noisy_es import Strategy, create
from bbob_noisy_es.core.normal import standard_normal


def ellipsoid(points):
    return sphere(np.cumsum(points, axis=1) * np.arange(1, np.shape(points)[1] + 1))


@pytest.mark.parametrize("active", [True, False])
@pytest.mark.parametrize("popsize", [6, 11, 100])
def test_twenty_generations_agree_with_stock_pycma(popsize, active):
    options = {"popsize": popsize, "CMA_active": active, "updatecovwait": 0, "CMA_mirrors": 0}
    randn = np.random.RandomState(1).randn
    stock = cma.CMAEvolutionStrategy(
        np.ones(6), 0.7, options | {"verbose": -9, "seed": np.nan, "randn": randn}
    )
    ours = Strategy(np.ones(6), 0.7, options, seed=1)
    for _ in range(20):
        points = stock.ask()
        ours.ask()
        for es in (stock, ours):
            es.tell(points, ellipsoid(points).tolist())
    assert ours.sigma == pytest.approx(stock.sigma, rel=1e-9)
    for a, b in ((ours.mean, stock.mean), (ours.C, stock.sm.C), (ours.pc, stock.pc)):
        np.testing.assert_allclose(a, b, rtol=0, atol=1e-9)


def test_samples_follow_the_distribution():
    es = advance(create("cma", np.ones(3), [1, 2, 0.5], seed=1), lambda x, _: ellipsoid(x), 15)
    es.set_popsize(100_000)
    variances, axes = np.linalg.eigh(es.C)
    es._set_axes(axes, variances**0.5, (axes * variances**0.5).T)
    steps = (es.ask() - es.mean) / (es.sigma * es.sigma_vec.scaling)
    np.testing.assert_allclose(np.cov(steps.T), es.C, atol=0.02 * es.C.max())


def test_the_fast_normal_variates_are_normal():
    from scipy.stats import kstest

    z = standard_normal(np.random.default_rng(1), 20_001, 5)
    assert kstest(z.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(z.ravel()[:50_000], z.ravel()[50_003:100_003])[0, 1]) < 0.02


def test_plot_draws_the_log():
    es = create("lra", np.ones(3), 1, seed=1, verb_log=1)
    es.optimize(sphere, iterations=20).plot()
    assert sum(len(axis.lines) for axis in plt.gcf().axes) > 10
    plt.close("all")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"maxfevals": 70}, "maxfevals"),
        ({"maxiter": 3}, "maxiter"),
        ({"ftarget": 0.01}, "ftarget"),
        ({"tolx": 0.01}, "tolx"),
        ({"tolfun": 1e-3}, "tolfun"),
        ({"tolfunhist": 1e-3}, "tolfunhist"),
        ({"tolconditioncov": 1.5}, "tolconditioncov"),
        ({"timeout": 0}, "timeout"),
        ({"termination_callback": lambda es: es.countiter == 2}, "callback"),
    ],
)
def test_stopping_options_work(options, reason):
    es = create("cma", np.ones(3), 1, seed=1, **options).optimize(sphere)
    assert list(es.stop()) == [reason]


@pytest.mark.parametrize(
    ("f", "reason"),
    [
        (NoisySphere(), "tolstagnation"),
        (lambda x: 1.0, "tolflatfitness"),
        (lambda x: np.nan, "nonfinite"),
        (lambda x: x.sum(), "tolfacupx"),
    ],
)
def test_a_hopeless_run_ends_with_a_named_reason(f, reason):
    assert reason in create("cma", np.ones(3), 1, seed=1).optimize(f).stop()


def test_a_breakdown_is_named_and_keeps_the_last_good_state():
    class Broken(Strategy):
        def adapt(self, step):
            step.C = -step.C
            return step

    es = Broken(np.ones(2), 1, seed=1, updatecovwait=0).optimize(sphere)
    assert "not positive definite" in es.stop()["breakdown"]
    assert np.array_equal(es.mean, np.ones(2))


@pytest.mark.parametrize(
    "option", [{"CMA_elitist": True}, {"CMA_mirrors": 2}, {"fixed_variables": {0: 1}}]
)
def test_an_option_that_would_be_ignored_is_refused_by_name(option):
    with pytest.raises(ValueError, match=f"{next(iter(option))}.* not supported"):
        create("cma", np.ones(3), 1, **option)


def test_wrong_names_and_values_are_explained():
    with pytest.raises(ValueError, match="Did you mean 'theta'"):
        create("opl", np.ones(3), 1, teta=0.3)
    with pytest.raises(ValueError, match="theta must be"):
        create("opl", np.ones(3), 1, theta=2)
    with pytest.raises(ValueError, match="min_popsize 50 is above max_popsize 20"):
        create("opl", np.ones(3), 1, min_popsize=50, max_popsize=20)


def test_a_later_change_of_an_option_works_or_is_refused():
    es = create("cma", np.ones(3), 1, cma.CMAOptions(), seed=1)
    es.opts.set({"maxiter": 2})
    assert es.optimize(sphere).countiter == 2
    with pytest.raises(ValueError, match="maxstd"):
        es.opts.set({"maxstd": 0.01})


@pytest.mark.parametrize("dimension", [1, 3])
def test_steps_are_cut_to_a_third_of_the_bounds(dimension):
    es = create("cma", np.zeros(dimension), 50, bounds=(-3, 3), seed=1)
    assert es.stds == pytest.approx(2) and es.unit == pytest.approx(2, rel=1e-3)


def test_tolconditioncov_0_switches_the_rule_off():
    def reasons(limit):
        es = create("cma", [1, 1], 1, seed=1, tolconditioncov=limit)
        return advance(es, lambda x, _: sphere(x * [1, 100]), 40).stop()

    assert "tolconditioncov" in reasons(100) and not reasons(0)


def test_the_clock_of_timeout_starts_at_the_first_ask():
    es = create("cma", [1, 1], 1, seed=1, timeout=100)
    es.timer.last_tic -= 1000
    assert not advance(es, lambda x, _: sphere(x), 1).stop()
    es.timer.last_tic -= 1000
    assert "timeout" in advance(es, lambda x, _: sphere(x), 1).stop()


def test_the_sorted_population_and_the_histories_are_those_of_pycma():
    ours, theirs = create("cma", [1, 1], 1, seed=1), cma.CMAEvolutionStrategy([1, 1], 1)
    for _ in range(27):
        points = ours.ask()
        ours.tell(points, sphere(points))
        theirs.tell(theirs.ask(), sphere(points).tolist())
    ours.ask()
    assert np.array_equal(ours.pop_sorted, points[sphere(points).argsort()])
    for name in ("hist", "histbest", "histmedian"):
        assert getattr(ours.fit, name) == pytest.approx(getattr(theirs.fit, name))
