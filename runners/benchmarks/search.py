"""How well `Optimizer` and `minimize` keep their promises.

python runners/benchmarks/search.py [CHECK ...] [-a auto,lra] [--seeds 20]
"""

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from bbob_noisy_es import Optimizer, minimize


def sphere(x):
    return (x * x).sum(axis=-1)


def ellipsoid(x, condition):
    return (x * x) @ condition ** np.linspace(0, 1, x.shape[-1])


def noisy(mean, deviation, seed):
    """It takes a point or rows. The deviation may be a function of them."""
    rng = np.random.default_rng([seed, 1])

    def f(x):
        size = deviation(x) if callable(deviation) else deviation
        return mean(x) + size * rng.standard_normal(x.shape[:-1])

    return f


def disorderly(optimizer, f, seed, budget, out=24, lost=0.02):
    """So many candidates always out, told in random order or never, with a save half way."""
    rng, waiting, done = np.random.default_rng([seed, 2]), [], 0
    while waiting := waiting + optimizer.ask(out - len(waiting)):
        candidate = waiting.pop(rng.integers(len(waiting)))
        if rng.random() >= lost:
            optimizer.tell(candidate, f(candidate.x))
        if (done := done + 1) == budget // 2:
            with tempfile.TemporaryDirectory() as folder:
                optimizer.save(Path(folder, "search"))
                optimizer = Optimizer.load(Path(folder, "search"))
    return optimizer.result


def disorder(name, seeds):
    """Median errors on a noisy 10-D ellipsoid. Disorder should at most double them."""
    for condition, deviation, budget in ((1e2, 1, 5000), (1e4, 0.1, 10_000)):
        errors = []
        for seed in seeds:
            keywords = {"x0": np.ones(10), "algorithm": name, "budget": budget, "seed": seed}
            f = noisy(lambda x, c=condition: ellipsoid(x, c), deviation, seed)
            calm = minimize(f, vectorized=True, **keywords)
            wild = disorderly(Optimizer(**keywords), f, seed, budget)
            errors.append([ellipsoid(result.x, condition) for result in (calm, wild)])
        calm, wild = np.median(errors, axis=0)
        setting = f"condition {condition:g}, noise {deviation}, budget {budget}"
        yield f"{setting}: in order {calm:.3g}, in disorder {wild:.3g}, ratio {wild / calm:.2f}"


# The mean, the deviation, the start, the budget, and a loss that is clearly worse.
TRAPS = {
    "well": (lambda x: -np.exp(-sphere(x) / 0.18), 0.01, [0.02] * 8, 10_000, 0.02),
    "walls": (
        lambda x: np.where(np.abs(x).max(axis=-1) < 0.3, sphere(x), 1e6),
        0.01,
        [0.1] * 8,
        10_000,
        0.02,
    ),
    "hole": (lambda x: np.where(sphere(x) < 1, 1e6, sphere(x)), 0.1, [1.5] * 3, 2000, 0.2),
    "uneven noise": (
        lambda x: sphere(x - 1),
        lambda x: np.exp(np.minimum(x[..., 0], 700)),
        [0.0] * 4,
        5000,
        1.0,
    ),
}


def traps(name, seeds):
    """Runs that end clearly worse than their start: at most 1 in 20, and none with success."""
    for trap, (mean, deviation, x0, budget, loss) in TRAPS.items():
        rows = []
        for seed in seeds:
            f = noisy(mean, deviation, seed)
            result = minimize(f, x0, None, name, budget=budget, seed=seed, vectorized=True)
            worse = mean(result.x) > mean(np.array(x0)) + loss
            rows.append((worse, worse and result.success, result.improved, mean(result.x)))
        worse, boasted, improved, _ = np.sum(rows, axis=0).astype(int)
        ends = f"from {mean(np.array(x0)):.3g} to a median of {np.median(rows, axis=0)[3]:.3g}"
        yield f"{trap}: {worse} worse, {boasted} of them with success; {improved} improved; {ends}"


def paired(name, seeds):
    """The 5-D sphere under noise of deviation 100 that depends only on the seed. Aim: 0.05."""

    def f(points, seed):
        unique, where = np.unique(seed, return_inverse=True)
        noise = np.array([np.random.default_rng(each).standard_normal() for each in unique])
        return sphere(points) + 100 * noise[where]

    keywords = {"budget": 6000, "paired": True, "vectorized": True}
    errors = [sphere(minimize(f, np.ones(5), 1, name, seed=s, **keywords).x) for s in seeds]
    yield f"median error {np.median(errors):.3g}, largest {max(errors):.3g}"


def integers(name, seeds):
    """Evaluations to 1e-8 in 10-D with 5 integers. Aim: 1.5 times those of cmaes.CMAwM."""
    from cmaes import CMAwM

    whole, bounds, most = np.arange(10) >= 5, np.tile([-10.0, 10.0], (10, 1)), 100_000

    def theirs(condition, x0, seed):
        es, count = CMAwM(x0, 1.0, bounds, whole * 1.0, seed=seed), 0
        while count < most and not es.should_stop():
            asked = [es.ask() for _ in range(es.population_size)]
            values = [ellipsoid(x, condition) for x, _ in asked]
            count += len(values)
            if min(values) < 1e-8:
                return count
            es.tell([(told, value) for (_, told), value in zip(asked, values, strict=True)])
        return math.inf

    def ours(condition, x0, seed):
        keywords = {"bounds": bounds, "integrality": whole, "budget": most, "seed": seed}
        optimizer, count = Optimizer(x0, 1.0, name, **keywords), 0
        while request := optimizer.request():
            values, count = ellipsoid(request.points, condition), count + request.evaluations
            if values.min() < 1e-8:
                return count
            optimizer.answer(values)
        return math.inf

    for title, condition in (("sphere", 1), ("ellipsoid", 1e6)):
        starts = [(np.random.default_rng(s).uniform(1, 3, 10), s) for s in seeds]
        a, b = (np.median([run(condition, *start) for start in starts]) for run in (ours, theirs))
        yield f"{title}: median {a:.0f}, CMAwM {b:.0f}, ratio {a / b:.2f}"


def study_errors(make_sampler, answer, seeds):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)

    def error(n, condition, seed):
        optimum, names = np.random.default_rng(seed).uniform(-3, 3, n), [f"x{i}" for i in range(n)]
        f = noisy(lambda x: ellipsoid(x - optimum, condition), 1, seed)
        study = optuna.create_study(sampler=make_sampler(seed))
        study.optimize(lambda t: f(np.array([t.suggest_float(k, -5, 5) for k in names])), 600)
        found = answer(study)
        return ellipsoid(np.array([found[k] for k in names]) - optimum, condition)

    for n, condition in ((3, 1), (6, 10), (10, 1)):
        median = np.median([error(n, condition, seed) for seed in seeds])
        yield f"{n}-D, condition {condition}: {median:.3g}"


def sampler(name, seeds):
    """Median true errors of our recommendation after 600 trials. Aim: below `other_samplers`."""
    from bbob_noisy_es.optuna import Sampler

    return study_errors(
        lambda seed: Sampler(600, seed=seed, algorithm=name),
        lambda study: study.sampler.recommend(study),
        seeds,
    )


def other_samplers(name, seeds):
    """Median true errors of best_params. They take minutes, and do not depend on our method."""
    from optuna.samplers import CmaEsSampler, TPESampler

    for kind in (CmaEsSampler, TPESampler):
        lines = study_errors(lambda s, k=kind: k(seed=s), lambda study: study.best_params, seeds)
        yield from (f"{kind.__name__}, {line}" for line in lines)


def bounds(name, seeds):
    """Processor time per evaluation. Bounds should cost at most 1.5 times as much."""
    for n, optimum in ((10, 0), (10, 3), (40, 3)):
        times = np.zeros((len(seeds), 2))
        for i, seed in enumerate(seeds):
            for j, box in enumerate((None, (-2, 2))):
                f = noisy(lambda x, c=optimum: sphere(x - c), 1, seed)
                began = time.process_time()
                result = minimize(f, np.ones(n), 1, name, budget=5000, bounds=box, seed=seed)
                times[i, j] = (time.process_time() - began) / result.nfev * 1e6
        free, boxed = np.median(times, axis=0)
        where = f"{n}-D, optimum {'in a corner' if optimum else 'inside'}"
        yield f"{where}: {free:.1f} us, with bounds {boxed:.1f} us, ratio {boxed / free:.2f}"


def workers(name, seeds):
    """The speed-up of 8 workers on 600 evaluations of equal length, by counting rounds. Aim: 6."""
    for n in (2, 5, 10):
        speed_ups = []
        for seed in seeds:
            optimizer = Optimizer(np.ones(n), 1, name, budget=600, seed=seed)
            f, rounds = noisy(sphere, 1, seed), 0
            while request := optimizer.request():
                rounds += math.ceil(request.evaluations / 8)
                optimizer.answer(request.means(f(request.rows())))
            speed_ups.append(optimizer.result.nfev / rounds)
        yield f"{n}-D: median {np.median(speed_ups):.1f}"


# With their usual numbers of seeds.
CHECKS = {disorder: 9, traps: 20, paired: 5, integers: 5, sampler: 5, bounds: 5}
CHECKS |= {workers: 3, other_samplers: 5}


def main():
    by_name = {check.__name__: check for check in CHECKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "checks", nargs="*", help=f"of {', '.join(by_name)} (default: all but the last)"
    )
    parser.add_argument("-a", "--algorithms", default="auto", help="names, with commas between")
    parser.add_argument("--seeds", type=int, help="how many (default: as each check needs)")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(by_name):
        parser.error(f"unknown checks: {', '.join(sorted(unknown))}")
    for check in map(by_name.get, arguments.checks or list(by_name)[:-1]):
        seeds = range(arguments.seeds or CHECKS[check])
        print(f"{check.__name__}, {len(seeds)} seeds. {check.__doc__}")
        for name in arguments.algorithms.split(","):
            for line in check(name, seeds):
                print(f"  {name}: {line}", flush=True)


if __name__ == "__main__":
    main()
