"""`Optimizer` by candidates, in any order, and by arrays."""

import pickle
import runpy

import numpy as np
import pytest
from support import ROOT, NoisySphere, every_algorithm, sphere

from bbob_noisy_es import Optimizer, minimize


def in_order(optimizer, f):
    while not optimizer.stop():
        for candidate in optimizer.ask():
            optimizer.tell(candidate, f(candidate.x, candidate.repeats))
    return optimizer.result


def assert_same(a, b):
    np.testing.assert_equal(dict(a), dict(b))


@every_algorithm
@pytest.mark.parametrize("more", [{}, {"shots": True, "bounds": [(0, 3), (1, 1), (-2, 2)]}])
def test_told_in_order_it_gives_the_result_of_minimize(name, more):
    keywords = {"x0": [2, 1, 2], "algorithm": name, "budget": 600, "seed": 1} | more
    result = in_order(Optimizer(**keywords), NoisySphere())
    assert_same(result, minimize(NoisySphere(), **keywords))
    assert result.nfev == 600


def test_one_candidate_at_a_time_gives_it_too():
    optimizer, f = Optimizer([2, 2], budget=300, seed=1), NoisySphere()
    while candidates := optimizer.ask(1):
        optimizer.tell(candidates[0].id, f(candidates[0].x))
    assert_same(optimizer.result, minimize(NoisySphere(), [2, 2], budget=300, seed=1))


def test_so_do_arrays():
    keywords = {"x0": [2, 2], "algorithm": "ra", "budget": 900, "seed": 1, "shots": True}
    optimizer, f = Optimizer(**keywords), NoisySphere()
    while request := optimizer.request():
        optimizer.answer(f(request.points, request.repeats))
    assert_same(optimizer.result, minimize(NoisySphere(), **keywords))


def test_and_arrays_make_the_same_checks_for_rare_losses():
    def objective(rng):
        return lambda x: sphere(x) + 1e3 * (rng.random(len(x)) < 0.03) * (sphere(x) < 2)

    keywords = {"x0": [2, 2], "algorithm": "cma", "budget": 900, "seed": 1}
    optimizer, f = Optimizer(**keywords), objective(np.random.default_rng(1))
    while request := optimizer.request():
        optimizer.answer(f(request.points))
    expected = minimize(objective(np.random.default_rng(1)), vectorized=True, **keywords)
    assert_same(optimizer.result, expected)
    assert (expected.evaluations["x"][20:-50] == 2).all(axis=1).sum() > 20  # the control


def test_without_a_final_choice_the_runs_get_the_whole_budget():
    optimizer = Optimizer(np.ones(2), 1, "cma", budget=100, seed=1, final_choice=False)
    while request := optimizer.request():
        optimizer.answer(sphere(request.points))
    assert optimizer.search.evaluations == 96 and optimizer.search.open.evaluations == 6
    result = optimizer.result
    assert np.array_equal(result.x, optimizer.search.es.mean) and not result.success


def test_rows_count_once_they_are_told():
    optimizer = Optimizer([2, 2], 1, "resample", budget=500, seed=1)
    rows = optimizer.ask_rows(25)
    assert optimizer.spent == 0 and np.array_equal(optimizer.ask_rows(25).x, rows.x)
    optimizer.tell_rows(sphere(rows.x[:15]))
    assert optimizer.spent == 15 and np.array_equal(optimizer.ask_rows(10).x, rows.x[15:])
    with pytest.raises(ValueError, match="more than"):
        optimizer.tell_rows([0] * 46)


@pytest.mark.parametrize(
    "values, numbers", [(1, [1, 1]), (2, [1, 1]), (2, [1, 1, 2]), (1, [0]), (1, []), (1, [1, 2])]
)
def test_each_value_needs_a_new_row_of_its_own(values, numbers):
    optimizer = Optimizer([2, 2], 1, "cma", budget=500, seed=1)
    optimizer.ask_rows(4)
    optimizer.tell_rows([1.0], [0])
    optimizer.tell_rows([], [])
    with pytest.raises(ValueError, match="rows"):
        optimizer.tell_rows([1.0] * values, numbers)
    assert optimizer.spent == 1 and optimizer.ask_rows(3).number.tolist() == [1, 2, 3]


def test_a_paired_request_has_the_seeds_of_its_candidates():
    one, other = (Optimizer([2, 2], 1, "uh", budget=500, seed=1, paired=True) for _ in range(2))
    assert one.request().seeds.tolist() == [candidate.seed for candidate in other.ask()]


def test_the_schedule_of_auto_is_refused_for_another_method():
    with pytest.raises(ValueError, match="for the method auto alone"):
        Optimizer([2, 2], 1, "lra", restarts="auto")


@every_algorithm
def test_ask_gives_as_many_as_wanted_while_the_budget_lasts(name):
    optimizer = Optimizer([1, 1], 1, name, budget=1000, seed=1)
    batches = [optimizer.ask(24) for _ in range(43)]
    assert [len(batch) for batch in batches] == [24] * 41 + [16, 0] and optimizer.stop()
    for candidate in optimizer.pending:
        optimizer.tell(candidate, sphere(candidate.x))
    assert optimizer.result.nfev == 1000 and sphere(optimizer.result.x) <= 2


def test_candidates_that_never_come_back_hold_nothing_up():
    optimizer, rng = Optimizer([2, 2, 2], 1, "cma", budget=1000, seed=1), np.random.default_rng(1)
    while not optimizer.stop():
        for candidate in optimizer.ask():
            if rng.random() > 0.2:
                optimizer.tell(candidate, sphere(candidate.x))
    result = optimizer.result
    assert result.success and result.fun < 1e-6 and result.nfev + len(optimizer.pending) == 1000


def test_a_wrong_tell_is_refused_and_changes_nothing():
    optimizer, twin = (Optimizer([1, 1], seed=1) for _ in range(2))
    first, second = optimizer.ask(2)
    optimizer.tell(pickle.loads(pickle.dumps(first)), 1.0)
    for candidate, value, why in (
        (first, 1.0, "already told"),
        (twin.ask(2)[1], 1.0, "another search"),
        (99, 1.0, "not asked for"),
        (second.x, 1.0, "a candidate from ask"),
        (second, "one", "one real number"),
    ):
        with pytest.raises(ValueError, match=why):
            optimizer.tell(candidate, value)
    assert [c.id for c in optimizer.pending] == [second.id] and optimizer.result.nfev == 1


def test_looking_at_the_result_is_always_possible_and_changes_nothing():
    optimizer, f, errors = Optimizer([3, 3], budget=200, seed=1), NoisySphere(noise=0.1), []
    while not optimizer.stop():
        assert not optimizer.result.success
        errors.append(sphere(optimizer.result.x))
        for candidate in optimizer.ask(1):
            optimizer.tell(candidate, f(candidate.x))
            candidate.x[:] = optimizer.result.x[:] = np.nan
    assert errors[0] == 18 and errors[120] < 1
    assert_same(optimizer.result, minimize(NoisySphere(noise=0.1), [3, 3], budget=200, seed=1))


def test_finish_goes_straight_to_the_final_evaluations():
    optimizer = Optimizer([3, 3], 1, "cma", budget=1e6, seed=1)
    for _ in range(20):
        for candidate in optimizer.ask():
            optimizer.tell(candidate, sphere(candidate.x))
    optimizer.finish()
    result = in_order(optimizer, NoisySphere(noise=0))
    assert result.success and result.nit <= 20 and result.nfev < 200


@pytest.mark.parametrize("name", ["auto", "lra"])
def test_disorder_costs_little(name):
    disorderly = runpy.run_path(ROOT / "runners/benchmarks/search.py")["disorderly"]
    errors, scales = [], np.logspace(0, 1, 10)
    for seed in range(3):
        keywords = {"x0": np.ones(10), "algorithm": name, "budget": 5000, "seed": seed}

        def f(x, noisy=NoisySphere(seed)):  # noqa: B008
            return noisy(x * scales)

        results = minimize(f, **keywords), disorderly(Optimizer(**keywords), f, seed, 5000)
        errors.append([sphere(result.x * scales) for result in results])
    calm, wild = np.median(errors, axis=0)
    assert wild < 3 * calm


def test_batches_larger_than_a_generation_waste_nothing():
    optimizer = Optimizer(np.ones(5), 1, "cma", budget=1500, seed=1, bounds=(-2, 2))
    while candidates := optimizer.ask(24):
        for candidate in candidates:
            optimizer.tell(candidate, sphere(candidate.x))
    assert optimizer.result.fun < 1e-8 and optimizer.search.evaluations > 1400


@pytest.mark.parametrize("name", ["auto", "cma", "uh"])
def test_shared_seeds_survive_disorder(name):
    optimizer = Optimizer([2, 2], 1, name, budget=2000, seed=1, paired=True)
    out, rng = [], np.random.default_rng(1)
    while out := out + optimizer.ask(16 - len(out)):
        candidate = out.pop(rng.integers(len(out)))
        optimizer.tell(candidate, sphere(candidate.x) + 100 * np.sin(candidate.seed))
    assert sphere(optimizer.result.x) < 0.1  # from 8, under a noise of 70
