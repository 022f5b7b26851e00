"""Correct ideas, written the textbook way, work as hooks."""

import contextlib
import pickle
import sys

import numpy as np
import pytest
from scipy.stats import rankdata
from support import EXAMPLES, NoisySphere, advance, example, sphere

from bbob_noisy_es import ALGORITHMS, Optimizer, Request, Strategy, create, minimize

Race = example("race", "Race")
X0 = [2.0, -1.0, 1.5]


class SymmetricRoot(Strategy):
    def sample(self):
        z = self.rng.standard_normal((self.popsize, self.N))
        return self.mean + self.sigma * z @ (self.B * self.D) @ self.B.T


class Cholesky(Strategy):
    def sample(self):
        self.z = self.rng.standard_normal((self.popsize, self.N))
        self.y = self.z @ np.linalg.cholesky(self.C).T
        return self.to_points(self.y)


class Multivariate(Strategy):
    def sample(self):
        shape = self.sigma**2 * self.C
        return self.rng.multivariate_normal(self.mean, shape, self.popsize, method="cholesky")


class Mirrored(Strategy):
    def sample(self):
        half = super().sample()[: self.popsize // 2]
        return [*half, *(2 * self.mean - half)]


class Ranks(Strategy):
    def combine(self, values):
        return rankdata(values)


class Twice(Strategy):
    """Evaluates its population, and then the first two points again."""

    def choose_repeats(self, points):
        self.points, self.first = points, None
        return Request(points)

    def combine(self, values):
        if self.first is None:
            self.first = values
            return Request(self.points[:2], 3)
        return self.first


def cost(kind, f=sphere, n=10, seeds=4, **options):
    total = 0
    for seed in range(seeds):
        es = create(kind, np.ones(n), 1, seed=seed, ftarget=1e-8, **options)
        while not es.stop():
            es.answer(f(es.request().points))
        assert "ftarget" in es.stop()
        total += es.countevals
    return total


@pytest.mark.parametrize("kind", [SymmetricRoot, Cholesky, Multivariate])
@pytest.mark.parametrize(
    "setting",
    [
        {},
        {
            "CMA_stds": np.logspace(0, -3, 10),
            "f": lambda x: sphere((x - 1) * np.logspace(0, 3, 10) - 1),
        },
        {"bounds": (0, 3)},
    ],
    ids=["plain", "scaled", "optimum on the bounds"],
)
def test_each_way_to_sample_costs_what_cma_does(kind, setting):
    assert cost(kind, **setting) == pytest.approx(cost("cma", **setting), rel=0.1)


@pytest.mark.parametrize("options", [{}, {"popsize": 11}, {"bounds": (0, 3)}])
def test_mirrored_rows_need_no_steps(options):
    assert cost(Mirrored, **options) < 1.1 * cost("cma", **options)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_hooks_that_change_nothing_change_nothing(name):
    class Empty(ALGORITHMS[name]):
        pass

    class Resampled(ALGORITHMS[name]):
        def sample(self):
            return super().sample()

    plain, empty, resampled = (
        advance(create(kind, X0, [1, 2, 0.5], seed=1), NoisySphere(), 6)
        for kind in (name, Empty, Resampled)
    )
    assert np.array_equal(empty.mean, plain.mean) and np.array_equal(empty.fit.fit, plain.fit.fit)
    assert resampled.mean == pytest.approx(plain.mean) and pytest.approx(plain.C) == resampled.C


@pytest.mark.parametrize("noise", [0, 1])
def test_ranks_from_combine_give_the_run_of_cma(noise):
    found = [
        minimize(NoisySphere(noise=noise), X0, 1, kind, budget=6000, seed=1, restarts="ipop")
        for kind in ("cma", Ranks)
    ]
    assert np.array_equal(found[0].x, found[1].x)
    np.testing.assert_equal(dict(found[0].history), dict(found[1].history))


def test_arithmetic_in_place_and_on_failed_values_is_harmless():
    class Centred(Strategy):
        def combine(self, values):
            with np.errstate(invalid="ignore"):
                values *= 1 + 0 * values
            values -= 10
            return values

    es, values = Centred(X0, 1, popsize=4), np.array([3, np.inf, 1, 2])
    es.request()
    es.answer(values)
    assert es.fit.idx.tolist() == [2, 3, 0, 1] and es.fit.fit.tolist() == [1, 2, 3, np.inf]
    assert values.tolist() == [3, np.inf, 1, 2]


def test_rows_may_be_listed_in_any_order_and_more_than_once():
    class Shuffled(Strategy):
        def choose_repeats(self, points):
            return Request(np.vstack((points[::-1], self.mean, points[:2])))

    one, other = (
        advance(create(kind, X0, 1, seed=1), NoisySphere(noise=0), 20) for kind in ("cma", Shuffled)
    )
    assert np.array_equal(one.mean, other.mean)


def test_a_hooks_own_points_stay_within_the_bounds():
    class Probing(Strategy):
        def choose_repeats(self, points):
            return Request(np.vstack((points, self.mean - 5)))

        @property
        def recommendation(self):
            return self.mean - 5

    es = Probing([1, 1], 1, bounds=(0, 3), integer_variables=[0])
    rows = np.vstack((es.ask(), es.recommendation))
    assert rows.min() >= 0 and rows.max() <= 3 and not np.any(rows[:, 0] % 1)


def test_sigma_and_the_popsize_can_be_set_in_any_hook():
    class Early(Strategy):
        def combine(self, values):
            self.sigma *= 2
            self.set_popsize(self.popsize - 2)
            return values

    class Late(Strategy):
        def adapt(self, step):
            step.sigma_factor *= 2
            self.set_popsize(self.popsize - 2)
            return step

    one, other = (
        advance(kind(X0, 1, seed=1, popsize=20), NoisySphere(), 4) for kind in (Early, Late)
    )
    assert one.mean == pytest.approx(other.mean) and one.sigma == pytest.approx(other.sigma)
    assert one.popsize == 12


@pytest.mark.parametrize(
    ("base", "hook", "body", "message"),
    [
        ("cma", "adapt", lambda es, step: setattr(es, "C", 2 * es.C) or step, "set step.C"),
        ("cma", "choose_repeats", lambda es, x: Request(x[:3]), "leaves out sampled points"),
        ("cma", "combine", lambda es, _: Request(np.empty((0, 3))), "combine: .* at least 1"),
        ("cma", "combine", lambda es, values: values * np.nan, "combine: .* NaN"),
        ("cma", "sample", lambda es: np.ones((3, 7)), "sample: .* shape"),
        ("cma", "choose_weights", lambda es, _: [0, 0], "must be positive"),
        ("cma", "choose_weights", lambda es, _: [1, -1, 1], "negative ones last"),
        ("pccmsa", "choose_weights", lambda es, _: [3, 1], "base class sets the weights"),
    ],
)
def test_what_cannot_work_is_refused_by_name(base, hook, body, message):
    kind = type("Mine", (ALGORITHMS[base],), {hook: body, "__module__": __name__})
    with pytest.raises(ValueError, match=message):
        advance(kind(X0, 1), NoisySphere(), 1)


# Weights.


@pytest.mark.parametrize("name", ["cma", "ipop", "lra", "opl", "psa", "ra"])
def test_the_usual_weights_give_the_usual_run(name):
    class Usual(ALGORITHMS[name]):
        def choose_weights(self, ranked):
            return 7 * super().choose_weights(ranked)

    one, other = (advance(create(k, X0, 1, seed=1), NoisySphere(), 8) for k in (name, Usual))
    assert other.mean == pytest.approx(one.mean) and pytest.approx(one.C) == other.C


def test_weights_can_change_with_each_generation():
    class Equal(Strategy):
        def choose_weights(self, ranked):
            assert ranked.tolist() == sorted(ranked)
            return [1] * self.countiter

        def adapt(self, step):
            assert self.sp.mueff == pytest.approx(self.countiter)
            return step

    es = Equal(X0, 1, seed=1)
    for parents in (1, 2, 3):
        points = es.ask()
        es.tell(points, sphere(points))
        assert es.mean == pytest.approx(es.pop_sorted[:parents].mean(axis=0))


def test_weights_are_chosen_among_the_constants_of_the_sampled_size():
    class Fewer(Strategy):
        def sample(self):
            return super().sample()[:6]

        def choose_weights(self, ranked):
            return np.ones(self.sp.mu)

    es = Fewer(X0, 1, seed=1, popsize=20)
    es.tell(points := es.ask(), sphere(points))
    assert es.mean == pytest.approx(es.pop_sorted[:3].mean(axis=0)) and es.popsize == 20


# Asking again.


def test_a_generation_stays_open_while_it_asks_again():
    es = Twice(X0, 1, seed=1, popsize=4)
    points = es.ask()
    es.tell(points, [4, 3, 2, 1])
    assert (es.countiter, es.countevals, es.stop()) == (0, 4, {})
    es = pickle.loads(pickle.dumps(es))
    assert np.array_equal(es.ask(), points[:2].repeat(3, axis=0))
    assert es.request() is es.request()
    es.tell(es.ask(), [8, 8, 8, np.nan, np.nan, np.nan])
    assert (es.countiter, es.countevals, es.best.last.f) == (1, 10, 1)
    assert es.fit.fit.tolist() == [1, 2, 3, 7]


def by_minimize(f, **keywords):
    return minimize(f, X0, 1, Race, seed=1, **keywords)


def by_requests(f, **keywords):
    optimizer = Optimizer(X0, 1, Race, seed=1, **keywords)
    while request := optimizer.request():
        optimizer.answer(request.means(np.array([f(x) for x in request.rows()])))
    return optimizer.result


def by_candidates(f, number=None, **keywords):
    optimizer = Optimizer(X0, 1, Race, seed=1, **keywords)
    while candidates := optimizer.ask(number):
        for candidate in candidates:
            optimizer.tell(candidate, f(candidate.x))
    return optimizer.result


@pytest.mark.parametrize("way", [by_minimize, by_requests, by_candidates])
@pytest.mark.parametrize("budget", [30, 41, 77, 2000])
def test_a_race_keeps_any_budget_in_each_interface(way, budget):
    f = NoisySphere(noise=30 if budget < 100 else 0.3)  # so that the first race outlasts the budget
    result = way(f, budget=budget)
    assert result.nfev == f.count <= budget
    assert budget < 100 or sphere(result.x) < 0.1


@pytest.mark.parametrize("number", [1, 5, 50])
def test_a_race_works_in_batches(number):
    assert sphere(by_candidates(NoisySphere(noise=0.3), number, budget=3000).x) < 0.2


def test_a_race_works_under_measured_constraints():
    f = NoisySphere(noise=0.1)
    result = by_minimize(lambda x: (f(x), [1 - x[0]]), budget=4000, noisy_constraints=1)
    assert result.feasible and result.x[0] >= 1 and sphere(result.x) < 1.5


def test_paired_requests_of_one_generation_get_new_seeds():
    calls = []

    def f(x, seed):
        calls.append((x.tobytes(), seed))
        return sphere(x) + 100 * np.random.default_rng(seed).normal()

    result = minimize(f, X0, 1, Twice, budget=1000, seed=1, paired=True, final_choice=False)
    assert len(set(calls[:500])) == 500 and sphere(result.x) < 1e-3


@pytest.mark.parametrize("file", ["race", "mirrored", "sign_averaging"])
def test_the_examples_are_short(file):
    assert len((EXAMPLES / f"{file}.py").read_text().splitlines()) < 40


def test_no_kernel_reads_past_an_array_that_a_hook_can_shape(monkeypatch):
    """Each input of a real call is cut short, and NumPy checks the indices of the plain code."""
    calls, unreachable = {}, ("_newton", "factorise", "_fold")

    def spy(kernel):
        def call(*arguments):
            calls[kernel.__wrapped__] = arguments
            return kernel(*arguments)

        return call

    for name, module in list(sys.modules.items()):
        if name.startswith(("bbob_noisy_es.core.", "bbob_noisy_es.algorithms.")):
            for key, value in list(vars(module).items()):
                if getattr(getattr(value, "__code__", None), "co_name", "") == "call":
                    monkeypatch.setattr(module, key, spy(value))
    for name, options in (("ra", {}), ("uh", {}), ("auto", {}), ("auto", {"popsize": 40})):
        es = create(name, X0, [1, 2, 1], seed=1, maxstd=9, **options)
        advance(es, NoisySphere(noise=0.01), 16).stop()
    assert len(calls) >= 19
    for plain, arguments in calls.items():
        for i, kind in enumerate(list(plain.__annotations__.values())[: len(arguments)]):
            is_read = getattr(kind, "__metadata__", [False])[-1]
            if is_read and plain.__name__ not in unreachable:
                for axis in range(arguments[i].ndim):
                    cut = [np.copy(each) if np.ndim(each) else each for each in arguments]
                    cut[i] = cut[i].take([0], axis)
                    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
                        plain(*cut)
