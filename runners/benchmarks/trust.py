"""What rare losses do to an answer, whether a kill loses anything, and what resuming takes.

python runners/benchmarks/trust.py [CHECK ...] [--seeds N] [--first-seed N]
"""

import argparse
import itertools
import multiprocessing
import os
import shutil
import tempfile
import time
import tracemalloc
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.special import expit

from bbob_noisy_es import Optimizer, minimize


def sphere(x):
    return (x * x).sum(axis=-1)


# The value without a loss, the loss, its probability, the start, and the bounds.
LOSSES = {
    "slope": (lambda x: x[..., 0], 1000, lambda x: 0.05 * np.exp(-x[..., 0] / 2), [10], (0, 20)),
    "threshold": (
        lambda x: sphere(x - 2),
        600,
        lambda x: 0.04 * expit(4 * (x[..., 0] + x[..., 1] - 3)),
        [0, 0, 0],
        (-5, 5),
    ),
    "pit": (lambda x: sphere(x), 2000, lambda x: 0.02 * np.exp(-sphere(x) / 2), [2] * 4, None),
    "everywhere": (lambda x: sphere(x), 1000, lambda x: 0.05 + 0 * x[..., 0], [2] * 4, None),
}


def with_losses(name, seed, budget):
    """The result, and its true gain."""
    plain, loss, chance, x0, bounds = LOSSES[name]
    rng = np.random.default_rng([seed, 1])

    def f(x):
        return plain(x) + rng.standard_normal(len(x)) + loss * (rng.random(len(x)) < chance(x))

    result = minimize(f, x0, bounds=bounds, budget=budget, seed=seed, vectorized=True)
    start, end = (plain(x) + loss * chance(x) for x in (np.array(x0, float), result.x))
    return result, start - end


def losses(seeds):
    """Rare losses. At most 5% of runs may claim a gain that is not there."""
    for name, budget in itertools.product(LOSSES, (1000, 30_000)):
        runs = [with_losses(name, seed, budget) for seed in seeds]
        false = sum(result.improved and gain <= 0 for result, gain in runs)
        claims, gains = sum(result.improved for result, _ in runs), [gain for _, gain in runs]
        worse = sum(gain < 0 for gain in gains)
        found = f"{claims} claim a gain, {false} falsely; {worse} end worse"
        yield f"{name}, budget {budget}: {found}; median true gain {np.median(gains):.3g}"


def logged_search(folder, workers, seconds):
    """Its objective notes each call as its last act."""
    log = os.open(folder / "calls", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def f(x, seed):
        rng = np.random.default_rng([seed, zlib.crc32(x.tobytes())])
        time.sleep(seconds * rng.uniform(1, 2))
        value = sphere(x) + rng.standard_normal()
        os.write(log, f"{value} {time.monotonic()}\n".encode())
        return value

    try:
        keywords = {"budget": 200, "seed": 1, "paired": True, "workers": workers}
        return minimize(f, [2, 2], checkpoint=folder / "search", **keywords)
    finally:
        os.close(log)


def killed_search(folder, workers, rng):
    """Kills it until it ends. Returns, per kill, how long before it each lost call had returned."""
    lost, seen = [], 0
    (folder / "calls").touch()
    while True:
        process = multiprocessing.get_context("fork").Process(
            target=logged_search, args=(folder, workers, 0.01)
        )
        process.start()
        process.join(rng.uniform(0.02, 0.3))
        process.kill()
        killed = time.monotonic()
        process.join()
        if process.exitcode >= 0:
            assert process.exitcode == 0
            return lost
        calls = np.loadtxt([*(folder / "calls").read_text().splitlines(), "0 0"], ndmin=2)[:-1]
        kept = Counter()
        if (folder / "search").exists():
            kept.update(Optimizer.load(folder / "search").result.evaluations["value"].tolist())
        lost.append([killed - when for value, when in calls[seen:] if not kept[value]])
        seen = len(calls)


def kills(seeds):
    """So many kills at random moments of a search whose evaluations take 10 to 20 ms."""
    rng = np.random.default_rng(seeds[0])
    with tempfile.TemporaryDirectory() as folder:
        expected = logged_search(Path(folder), 1, 0)
    for workers in (1, 4):
        lost, same, repeated = [], [], 0
        while len(lost) < len(seeds):
            with tempfile.TemporaryDirectory() as folder:
                lost += killed_search(Path(folder), workers, rng)
                result = logged_search(Path(folder), workers, 0)
                repeated += len(Path(folder, "calls").read_text().splitlines()) - result.nfev
            same.append(np.array_equal(result.x, expected.x) and result.fun == expected.fun)
        ages = [1e3 * age for each in lost for age in each]
        late = f" (they had returned at most {max(ages):.2f} ms before)" if ages else ""
        found = f"{len(ages)} evaluations lost{late}, {repeated} repeated"
        yield f"{workers} workers, {len(lost)} kills: {found}; {sum(same)} of {len(same)} equal"


def resume(seeds):
    """Opening a checkpoint that a search in 20-D left at its millionth evaluation."""
    rng, count = np.random.default_rng(seeds[0]), itertools.count(1)
    with tempfile.TemporaryDirectory() as folder:
        path, copy = Path(folder, "search"), Path(folder, "killed")

        def f(x):
            if next(count) == 10**6:
                shutil.copy(path, copy)
                raise KeyboardInterrupt
            return x @ x + rng.standard_normal()

        with suppress(KeyboardInterrupt):
            minimize(f, np.ones(20), 1, "lra", budget=2e6, seed=seeds[0], checkpoint=path)
        began = time.process_time()
        nfev = Optimizer.load(copy).result.nfev
        seconds = time.process_time() - began
        tracemalloc.start()
        Optimizer.load(copy)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        size = copy.stat().st_size / 1e6
        yield f"{nfev} evaluations in {size:.0f} MB: {seconds:.1f} s, at most {peak:.0f} MB"


CHECKS = {losses: 40, kills: 200, resume: 1}  # with their usual numbers of seeds


def run_checks(checks, description):
    by_name = {check.__name__: check for check in checks}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("checks", nargs="*", help=f"of {', '.join(by_name)} (default: all)")
    parser.add_argument("--seeds", type=int, help="how many (default: as each check needs)")
    parser.add_argument("--first-seed", type=int, default=1000, help="lower ones are for tuning")
    arguments = parser.parse_args()
    if unknown := set(arguments.checks) - set(by_name):
        parser.error(f"unknown checks: {', '.join(sorted(unknown))}")
    for check in map(by_name.get, arguments.checks or by_name):
        first, count = arguments.first_seed, arguments.seeds or checks[check]
        print(f"{check.__name__}, {count} seeds from {first}. {check.__doc__}")
        for line in check(range(first, first + count)):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    run_checks(CHECKS, __doc__)
