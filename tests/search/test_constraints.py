"""Known and measured constraints, names and log scales."""

import runpy
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint
from support import ROOT, NoisySphere, sphere

from bbob_noisy_es import ALGORITHMS, Optimizer, minimize, plot_history
from bbob_noisy_es.search.restoration import Restoration
from bbob_noisy_es.search.space.domain import Domain


@pytest.fixture
def benchmark(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "runners/benchmarks")
    return runpy.run_path(ROOT / "runners/benchmarks/constraints.py")


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.sampled_from(["auto"] * 8 + list(ALGORITHMS)))
def test_no_evaluated_point_breaks_a_known_constraint(seed, name):
    rng = np.random.default_rng(seed)
    n, (equal, curved, whole, logs) = rng.integers(4, 7), rng.random(4) < 0.5
    inside, (rows, tied) = rng.integers(2, 5, n), rng.normal(size=(2, 2, n))
    tied[:, :2] = 0
    limits = rows @ inside + rng.uniform(0.1, 2, 2)
    constraints = [LinearConstraint(rows, ub=limits)]
    constraints += [LinearConstraint(tied[0], tied[0] @ inside, tied[0] @ inside)] * int(equal)
    constraints += [NonlinearConstraint(lambda x: sphere(x - inside), 0, 4)] * int(curved)
    keywords = {"integrality": [whole, *[0] * (n - 1)], "log_scale": [0, logs, *[0] * (n - 2)]}
    keywords |= {"bounds": (1, 6), "constraints": constraints, "budget": 150, "seed": seed}
    keywords |= {"resample": {"repeats": 2}, "opl": {"budget": 300}}.get(name, {})
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = minimize(NoisySphere(seed), rng.uniform(1, 6, n), None, name, **keywords)
    x = np.vstack((result.evaluations["x"], result.x))
    assert (x @ rows.T <= limits + 1e-10).all() and x.min() >= 1 and x.max() <= 6
    assert not equal or x @ tied[0] == pytest.approx(tied[0] @ inside, abs=1e-10)
    assert not curved or sphere(x - inside).max() <= 4
    assert not whole or not (x[:, 0] % 1).any()
    assert len(np.unique(x, axis=0)) > 10


def test_shares_that_sum_to_one_find_an_optimum_on_an_edge(benchmark):
    assert benchmark["distance_of_shares"](1) < 0.04


def test_an_infeasible_start_is_moved_and_the_optimum_on_a_curve_is_found():
    ring = NonlinearConstraint(sphere, 1, 2)
    with pytest.warns(UserWarning, match="x0 breaks the constraints"):
        result = minimize(np.sum, [3, 4], 1, constraints=ring, budget=300, seed=1)
    assert result.start_fun == pytest.approx(1.4 * 2**0.5, abs=1e-3) and result.fun < -1.99


@pytest.mark.parametrize(
    "name", ["ball, from outside", "service level, yes or no", "not active", "vertex, unlike units"]
)
def test_measured_constraints_hold_at_a_small_cost(name, benchmark):
    ((feasible, says_so, gap),) = benchmark["outcomes"](benchmark["TUNING"][name], [1])
    assert feasible and says_so and gap < 0.2


@pytest.mark.parametrize("paired", [False, True])
def test_a_start_where_the_answer_is_always_no_is_left(paired):
    def f(x, seed=None):
        return x.sum(), [(np.random.default_rng(seed or rng).normal(10, 2) > x[0]) - 0.05]

    rng, keywords = np.random.default_rng(1), {"bounds": (0, 30), "budget": 1500, "seed": 1}
    result = minimize(f, [1, 5], noisy_constraints=1, paired=paired, **keywords)
    assert result.success and 13.29 < result.x[0] < 18  # 5% of the demands exceed 13.29


def test_where_nothing_is_feasible_there_is_no_success():
    f = NoisySphere()
    result = minimize(
        lambda x: (x[0], [f(x) + 0.3]), [1, 1], noisy_constraints=1, budget=600, seed=1
    )
    assert not (result.feasible or result.success or result.improved)
    assert "No point was shown" in result.message and sphere(result.x) < 1
    assert result.constr == pytest.approx(sphere(result.x) + 0.3, abs=3 * result.constr_error[0])


def test_a_feasible_start_is_returned_if_nothing_else_is():
    def f(x):
        return sphere(x), [1 - 2 * (x[0] == 1)]

    result = minimize(f, [1, 1], noisy_constraints=1, budget=400, seed=1)
    assert result.x[0] == 1 and result.feasible and result.success


def test_all_of_it_goes_with_workers_seeds_and_checkpoints():
    def f(x, seed):
        if (calls := next(stops, None)) == 1:
            raise ZeroDivisionError(calls)
        return -x["a"] - x["b"], [x["a"] - 2 + np.sin(seed) / 9]

    disc = NonlinearConstraint(lambda x: x["a"] ** 2 + x["b"] ** 2, 0, 16)
    keywords = {"x0": {"a": 1, "b": 1}, "constraints": disc, "log_scale": "b", "seed": 1}
    keywords |= {"noisy_constraints": 1, "paired": True, "budget": 300}
    stops = iter(())
    calm = minimize(f, **keywords)
    stops = iter([0] * 100 + [1] + [0] * 150 + [1])
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            minimize(f, workers=3, checkpoint="c", **keywords)
    np.testing.assert_equal(dict(minimize(f, checkpoint="c", **keywords)), dict(calm))
    assert calm.feasible and calm.x["a"] < 2 and calm.fun < -4.5
    assert Optimizer.load("c", constraints=disc).result.x == calm.x
    with pytest.raises(ValueError, match="constraints"):
        minimize(
            f, checkpoint="c", **keywords | {"constraints": NonlinearConstraint(disc.fun, 0, 9)}
        )


@pytest.mark.parametrize("vectorized", [False, True])
def test_names_reach_the_objective_the_result_and_the_plot(vectorized):
    def f(x):
        assert np.issubdtype(np.asarray(x["width"]).dtype, np.integer)
        return np.log10(x["rate"] / 1e-5) ** 2 + np.log(x["width"] / 40) ** 2

    bounds = {"width": (1, 1000), "rate": (1e-8, 1)}
    keywords = {"log_scale": ["rate", "width"], "integrality": ["width"], "vectorized": vectorized}
    result = minimize(f, {"rate": 0.3, "width": 3}, bounds=bounds, budget=200, seed=1, **keywords)
    assert result.x == {"rate": pytest.approx(1e-5, rel=0.1), "width": pytest.approx(40, abs=2)}
    made = result.evaluations
    assert f(made["x"]) == pytest.approx(made["value"]) and 0.3 in made["x"]["rate"]
    again = Optimizer(
        {"rate": 0.3, "width": 3}, bounds=bounds, evaluated=(made["x"], made["value"])
    )
    assert again.estimate["rate"] < 1e-4
    figure = plot_history(result)
    assert [axis.get_ylabel() for axis in figure.axes[-2:]] == ["rate", "width"]
    plt.close(figure)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"constraints": LinearConstraint([[1, 1], [1, 1]], [3, -9], [9, 2])}, "contradict"),
        ({"constraints": LinearConstraint([[1, 1], [2, 2]], [1, 1], [1, 1])}, "contradict"),
        ({"constraints": LinearConstraint([1, 1], 9, 9), "bounds": (0, 2)}, "contradict"),
        ({"constraints": NonlinearConstraint(lambda x: x["a"] ** 2, -2, -1)}, "contradict"),
        ({"constraints": LinearConstraint([1, 1, 1], ub=9)}, "2 finite numbers"),
        ({"constraints": NonlinearConstraint(len, 2, 2)}, "nonlinear equality"),
        ({"constraints": LinearConstraint([1, 1], 2, 2), "integrality": ["a"]}, "not supported"),
        ({"constraints": len}, "LinearConstraint"),
        ({"bounds": {"a": (0, 2)}}, "lacks the variable 'b'"),
        ({"integrality": ["c"]}, "unknown variable 'c'"),
        ({"x0": [1, 1], "log_scale": ["a"]}, "must be a dict"),
        ({"log_scale": ["b"], "bounds": (0, 2)}, "'b' must be above 0"),
        ({"noisy_constraints": -1}, "noisy_constraints"),
        ({"noisy_constraints": 1, "evaluated": ([[1, 1]], [1])}, "not supported"),
    ],
)
def test_a_bad_argument_is_named(change, named):
    with pytest.raises(ValueError, match=named):
        Optimizer(**{"x0": {"a": 1, "b": 1}} | change)


@pytest.mark.parametrize("value", [1.0, (1.0, [0.0]), (1.0, 0.0, 0.0)])
def test_a_wrong_number_of_values_is_refused(value):
    with pytest.raises(ValueError, match="noisy_constraints=2"):
        minimize(lambda x: value, [1], noisy_constraints=2)


def test_a_skewed_constraint_is_seldom_called_feasible_by_luck():
    def claims(seed):
        rng, limit = np.random.default_rng([seed, 1]), np.exp(1.5**2 / 2) / 1.2

        def f(x):
            return sphere(x), rng.lognormal(0, 1.5, (len(x), 1)) - limit

        keywords = {"noisy_constraints": 1, "budget": 300, "vectorized": True, "seed": seed}
        return minimize(f, [2, 2], 1, "cma", **keywords).feasible

    assert sum(map(claims, range(40))) <= 5  # 2 are expected, and 12 with a symmetric error


def test_an_infinite_constraint_value_is_a_violation():
    rng = np.random.default_rng(1)

    def f(x):
        return sphere(x), [np.inf if rng.random() < 0.3 else -1]

    result = minimize(f, [1, 1], noisy_constraints=1, budget=300, seed=1)
    assert not result.feasible and result.constr[0] == np.inf


def test_a_count_without_noise_may_lie_on_its_limit():
    rng = np.random.default_rng(1)
    result = minimize(
        lambda x: (0.1 * rng.normal() - x.sum(), [x.sum() - 10]),
        [2, 2, 2],
        bounds=(0, 10),
        integrality=True,
        noisy_constraints=1,
        budget=500,
        seed=1,
    )
    assert result.x.sum() == 10 and result.success


def test_too_few_values_for_a_probability_do_not_push_the_answer_away():
    rng = np.random.default_rng(1)

    def f(x):
        return x[0] + 0.1 * rng.normal(), [(rng.normal(10, 3) > x[0]) - 0.01]

    result = minimize(f, [25], bounds=(0, 30), noisy_constraints=1, budget=1000, seed=1)
    assert 15 < result.x[0] < 25 and not result.feasible and "too few values" in result.message


def test_two_batches_with_a_measured_constraint_search_in_the_first():
    optimizer, sizes = (
        Optimizer([3, 3], bounds=(-5, 5), budget=100, noisy_constraints=1, seed=1),
        [],
    )
    while batch := optimizer.ask(50):
        sizes.append(len({tuple(candidate.x) for candidate in batch}))
        for candidate in batch:
            optimizer.tell(candidate, (sphere(candidate.x), [candidate.x[0] - 4]))
    result = optimizer.result
    assert sizes[0] > 45 and result.success and result.fun == result.evaluations["value"].min()


def test_short_first_steps_are_mended_within_a_known_inequality():
    f, rule = NoisySphere(1, 0.01), LinearConstraint([1, 1], ub=3000)
    result = minimize(lambda x: f(x / 2000 - 1), [0, 0], constraints=rule, budget=600, seed=1)
    assert result.evaluations["x"].sum(axis=1).max() <= 3000 + 1e-6 and result.x.min() > 1200


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"constraints": {"type": "ineq", "fun": lambda x: x[0] < 2}}, "not true or false"),
        ({"integrality": [1]}, "for each of the 3 variables"),
    ],
)
def test_an_argument_that_would_be_misread_is_refused(keywords, words):
    with pytest.raises(ValueError, match=words):
        minimize(sphere, [1, 1, 1], **keywords)


def test_earlier_evaluations_may_be_a_data_frame():
    earlier = pd.DataFrame({"b": [5.0, 0], "a": [5.0, 7]}), [29, 0]
    keywords = {"evaluated": earlier, "algorithm": "cma", "budget": 100, "seed": 1}
    result = minimize(lambda x: (x["a"] - 7) ** 2 + x["b"] ** 2, {"a": 0, "b": 9}, **keywords)
    assert result.x == {"a": 7, "b": 0}


@pytest.mark.parametrize(
    ("chance", "limit"),
    [
        (lambda x: 1 if x < 5 else 0.003, lambda x: 0.001),  # a cliff is no proof of no noise
        (lambda x: 0.03, lambda x: 0.001 * x),  # a yes or no with many distinct values
    ],
)
def test_a_run_without_the_event_does_not_show_a_rare_one_to_be_rare_enough(chance, limit):
    for seed in range(12):
        rng = np.random.default_rng([seed, 1])

        def f(x, rng=rng):
            return x[0] + 0.1 * rng.normal(), [(rng.random() < chance(x[0])) - limit(x[0])]

        keywords = {"bounds": (0, 20), "noisy_constraints": 1, "budget": 600, "seed": seed}
        assert not minimize(f, [15], None, "cma", **keywords).feasible


def test_a_better_start_that_may_be_feasible_is_measured():
    for seed in range(4):
        rng = np.random.default_rng([seed, 1])

        def f(x, rng=rng):
            return x[0] + 0.1 * rng.normal(), [(rng.normal(10, 3) > x[0]) - 0.1]

        result = minimize(f, [16], bounds=(0, 30), noisy_constraints=1, budget=1000, seed=seed)
        assert result.x[0] <= 16 or not result.success


def with_a_rare_event(rate, limit, budget, seed, unit=1, **keywords):
    rng = np.random.default_rng(seed)

    def f(x):
        return sphere(x) + rng.normal(size=len(x)), unit * ((rng.random(len(x)) < rate) - limit)

    keywords |= {"budget": budget, "noisy_constraints": 1, "seed": seed, "vectorized": True}
    return minimize(f, [2, 2], 1, "cma", **keywords)


@pytest.mark.parametrize(("unit", "declared"), [(1, True), (1, False), (100, False), (1e6, False)])
def test_an_event_that_has_not_happened_yet_is_not_ruled_out(unit, declared):
    results = [with_a_rare_event(6e-4, 2e-4, 1000, s, unit, probability=declared) for s in range(8)]
    assert any(np.ptp(each.evaluations["constr"]) == 0 for each in results)
    assert not any(each.feasible for each in results)


@pytest.mark.parametrize("budget", [2500, 30_000])
def test_a_declared_event_that_never_happens_is_ruled_out_on_a_budget_that_can_show_it(budget):
    assert with_a_rare_event(0, 0.01, budget, 1, probability=True).success
    assert "`probability`" in with_a_rare_event(0, 0.01, budget, 1).message


def test_a_declared_probability_in_other_units_is_refused():
    with pytest.raises(ValueError, match="probability"):
        with_a_rare_event(0.1, 0.005, 300, 1, 100, probability=True)


def test_a_feasible_start_near_its_limit_is_not_given_up_for_a_dearer_point():
    def dearer(seed):
        rng = np.random.default_rng([seed, 1])

        def f(x):
            return x.sum() + 0.5 * rng.normal(), [(20 / x).sum() - 12.3 + rng.normal()]

        keywords = {"bounds": (1, 30), "integrality": True, "noisy_constraints": 1, "budget": 500}
        return minimize(f, [10] * 6, seed=seed, **keywords).x.sum() > 60

    assert sum(map(dearer, range(10))) <= 1


def test_newton_steps_mend_slopes_that_are_far_too_flat():
    domain = Domain(np.array([-9.0]), np.array([9.0]), np.array([False]))
    restoration, x = Restoration(np.array([[0.4]]), np.ones(1), np.array([True]), domain), -0.5
    for _ in range(4):  # the constraint is x itself, so uncorrected steps would swing ever wider
        x = restoration.step(np.array([x]), np.array([x]), np.array([0.01]), 50, 500).item()
    assert -0.05 < x < 0
