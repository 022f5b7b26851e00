"""Whether `explain`, the advice and `confirm` keep their promises.

python runners/benchmarks/explanations.py [CHECK ...] [--seeds N] [--first-seed N]

From the first seed 1000 on, `ranges` takes the reporting problems, and below it the tuning ones.
"""

import itertools
import time

import numpy as np
from trust import run_checks, sphere

from bbob_noisy_es import Optimizer, explain, minimize
from bbob_noisy_es.explanation.advice import evaluations_to_settle
from bbob_noisy_es.problems import small

IDLE = 3


def explained(problem, idle, seed):
    """Per variable: its ends' true losses in tolerances, its share, and whether it matters much."""
    rng, n = np.random.default_rng([seed, 1]), problem.dimension
    result = minimize(
        lambda x: problem.sample(x[:n], rng.integers(2**62)),
        [*problem.x0, *[0.5] * idle],
        bounds=[*zip(problem.lower, problem.upper, strict=True), *[(0, 1)] * idle],
        integrality=[*problem.integers, *[False] * idle],
        budget=problem.budget,
        seed=seed,
    )
    if not result.gain > 0:
        return
    best, tried = problem.value(result.x[:n], rough=True)[0], result.evaluations["x"]

    def loss(i, value):
        x = np.where(np.arange(n + idle) == i, value, result.x)
        return (problem.value(x[:n], rough=True)[0] - best) / (0.05 * result.gain) if i < n else 0

    for i, row in enumerate(explain(result).itertuples()):
        ends = [loss(i, end) for end in (row.low, row.high)]
        grid = np.linspace(tried[:, i].min(), tried[:, i].max(), 7)
        yield ends, row.share, sum(loss(i, value) > 2 for value in grid) >= 5, i >= n


def ranges(seeds):
    """An end holds if it loses under twice the tolerance. Aims: 90%, idle 80%, others 5%."""
    problems = small.REPORTING if seeds[0] >= 1000 else small.TUNING
    for idle in (0, IDLE):
        rows = [r for p, s in itertools.product(problems, seeds) for r in explained(p(), idle, s)]
        ends = np.concatenate([ends for ends, _, _, is_idle in rows if not is_idle])
        yield f"{idle} idle: {np.mean(ends < 2):.0%} of the others' {len(ends)} ends hold"
        # A variable matters much if most of its tried range loses over twice the tolerance.
        for name, shares in (
            ("idle", [share for _, share, _, is_idle in rows if is_idle]),
            ("that matter much", [share for _, share, matters, _ in rows if matters]),
        ):
            if shares:
                most = np.mean(np.array(shares) > 0.5)
                yield f"  {most:.0%} of {len(shares)} variables {name} get most of the tried range"


def run(optimizer, f):
    while request := optimizer.request():
        optimizer.answer(f(request.points, request.repeats))
    return optimizer.result


def noisy(mean, deviation, seed):
    rng = np.random.default_rng([seed, 1])
    return lambda x, repeats: mean(x) + deviation * rng.normal(size=len(x)) / np.sqrt(repeats)


def settling(seeds):
    """How often `confirm` shows a true gain, with the number that the advice names. Aim: 70%."""
    for n, deviation, budget in ((2, 3, 300), (5, 10, 1500), (8, 30, 3000)):
        shown, sizes = [], []
        for seed in seeds:
            f, optimizer = (
                noisy(sphere, deviation, seed),
                Optimizer(np.ones(n), 1, budget=budget, seed=seed, process=False),
            )
            result = run(optimizer, f)
            if "not yet shown" in result.advice and sphere(result.x) < n:
                sizes.append(evaluations_to_settle(result))
                optimizer.confirm(sizes[-1])
                shown.append(run(optimizer, f).improved)
        found = f"{sum(shown)} of {len(shown)} shown, after a median of {np.median(sizes):.0f}"
        yield f"{n}-D, noise of {deviation / n:.1f} possible gains, budget {budget}: {found}"


def flat(seeds):
    """Runs that ever claim a gain on a flat function, in 12 confirmations. Aim: 5%."""
    claims = 0
    for seed in seeds:
        f, optimizer = (
            noisy(lambda x: 0, 1, seed),
            Optimizer([1, 1], 1, "cma", budget=100, seed=seed),
        )
        claimed = run(optimizer, f).improved
        for size in 3 * (20, 100, 100, 500):
            optimizer.confirm(size)
            claimed |= run(optimizer, f).improved
        claims += claimed
    yield f"{claims} of {len(seeds)}"


def with_two_budgets(seed):
    """A result on a drawn bowl, and what twice its budget adds, as a share of its gain."""
    rng = np.random.default_rng(seed)
    n, budget = int(2 ** rng.uniform(1, 5)), int(10 ** rng.uniform(2, 3.5))
    weights, power = 10 ** rng.uniform(0, rng.uniform(0, 3), n), rng.choice([1, 2])

    def mean(x):
        return np.abs(x) ** power @ weights / weights.sum()

    deviation, method = 10 ** rng.uniform(-3, -0.3), str(rng.choice(["auto", "cma", "lra"]))
    keywords = {"seed": seed, "algorithm": method} | (
        {"process": False} if method == "auto" else {}
    )
    first, second = (
        run(Optimizer(np.ones(n), 0.5, budget=k * budget, **keywords), noisy(mean, deviation, seed))
        for k in (1, 2)
    )
    return first, (mean(first.x) - mean(second.x)) / (1 - mean(first.x) or np.nan)


def doubling(seeds):
    """What twice the budget adds, as a share of the gain, by what the advice said."""
    found = [*map(with_two_budgets, seeds)]
    for words in ("levelled off", "still improving"):
        shares = [share for result, share in found if words in result.advice]
        figures = f"mean {np.mean(shares):.1%}, median {np.median(shares):.1%}"
        yield f"{words}: {len(shares)} runs, {figures}"


def speed(seeds):
    """`explain` on 50 variables and 100,000 evaluations. Aim: 10 s."""
    f = noisy(lambda x: sphere(x[:, :10]), 1, seeds[0])
    result = run(Optimizer(np.ones(50), 1, "lra", budget=1e5, seed=seeds[0]), f)
    began = time.process_time()
    effects = explain(result).effect
    found = [effects[part].value_counts().to_dict() for part in (slice(10), slice(10, None))]
    yield f"{time.process_time() - began:.1f} s; those that matter {found[0]}, idle ones {found[1]}"


if __name__ == "__main__":
    run_checks({ranges: 3, settling: 60, flat: 400, doubling: 200, speed: 1}, __doc__)
