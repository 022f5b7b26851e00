"""Time per evaluation on one core, evaluations through cocoex included.

    python runners/benchmarks/speed.py            # the core against other libraries and bare cocoex
    python runners/benchmarks/speed.py methods    # every method against `cma`, evaluations aside

Needs the `benchmark` extra and an idle machine. Compare only figures of one run.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import contextlib
import shutil
import sys
import tempfile
import time
from pathlib import Path

import cma
import cmaes
import cocoex
import numpy as np
from modcma import c_maes

from bbob_noisy_es import ALGORITHMS, Optimizer, create
from bbob_noisy_es.problems.cocoex_logs import Observed

DIMENSIONS = (5, 20, 40)
FUNCTIONS = range(101, 131, 4)  # eight landscapes, and all three noise models
ROUNDS = 5
TABLE = Path(__file__).resolve().parents[2] / "post/tables/speed-core.csv"  # for docs/speed.md


@contextlib.contextmanager
def observed(function, n):
    suite = cocoex.Suite("bbob-noisy", "instances: 1", f"dimensions: {n}")
    observer = cocoex.Observer("bbob-noisy", "outer_folder: log")
    problem = suite.get_problem_by_function_dimension_instance(function, n, 1, observer)
    yield problem
    problem.free()


def clocked(generation, generations, popsize):
    began = time.perf_counter()
    for _ in range(generations):
        generation()
    return (time.perf_counter() - began) / (generations * popsize)


def ours(name):
    """The loop of a benchmark trial."""

    def measure(function, n, popsize, generations):
        rng = np.random.default_rng(1)
        problem = Observed(("bbob-noisy", function, n, 1), rng, "log")
        keywords = {"budget": popsize * generations, "popsize": popsize, "restarts": "none"}
        optimizer = Optimizer(np.zeros(n), 2.0, name, seed=rng, final_choice=False, **keywords)

        def loop():
            while request := optimizer.request():
                optimizer.answer(problem.evaluate(request))

        took = clocked(loop, 1, 1)
        problem.close()
        return took / problem.evaluations

    return measure


def bare(function, n, popsize, generations):
    points = np.random.default_rng(1).standard_normal((popsize, n))
    with observed(function, n) as problem:
        return clocked(lambda: list(map(problem, points)), generations, popsize)


def pycma(function, n, popsize, generations):
    options = {"popsize": popsize, "verbose": -9, "seed": 1}
    es = cma.CMAEvolutionStrategy(np.zeros(n), 2.0, options)

    def generation():
        points = es.ask()
        es.tell(points, list(map(problem, points)))
        es.stop()

    with observed(function, n) as problem:
        return clocked(generation, generations, popsize)


def cmaes_lra(function, n, popsize, generations):
    es = cmaes.CMA(np.zeros(n), 2.0, population_size=popsize, lr_adapt=True, seed=1)

    def generation():
        es.tell([(x, problem(x)) for x in (es.ask() for _ in range(popsize))])
        es.should_stop()

    with observed(function, n) as problem:
        return clocked(generation, generations, popsize)


def modcma(function, n, popsize, generations):
    modules = c_maes.parameters.Modules()
    modules.active = True
    settings = c_maes.parameters.Settings(n, modules, lambda0=popsize, sigma0=2.0, x0=np.zeros(n))
    es = c_maes.ModularCMAES(c_maes.Parameters(settings))
    with observed(function, n) as problem:
        return clocked(lambda: es.step(problem), generations, popsize)


def microseconds(contenders, n, popsize, generations):
    """Per contender, the mean over functions of its best round. Contenders take turns."""
    times = [
        [[measure(f, n, popsize, generations) for measure in contenders] for f in FUNCTIONS]
        for _ in range(ROUNDS)
    ]
    shutil.rmtree("log")
    return 1e6 * np.min(times, axis=0).mean(axis=0)


def core():
    print("Default population, microseconds per evaluation")
    lines = ["D,Bare cocoex,cma,pycma,lra,cmaes,modcma"]
    for n in DIMENSIONS:
        contenders = bare, ours("cma"), pycma, ours("lra"), cmaes_lra, modcma
        row = microseconds(contenders, n, 4 + int(3 * np.log(n)), 100)
        lines.append(",".join([str(n), *(f"{x:.1f}" for x in row)]))
    TABLE.write_text(text := "\n".join([*lines, ""]), encoding="utf-8")
    print(text)
    print("Large populations, time over that of bare cocoex")
    print("  D  popsize    cma  modcma")
    for n in DIMENSIONS:
        for popsize, generations in ((100, 30), (1000, 8)):
            b, c, m = microseconds((bare, ours("cma"), modcma), n, popsize, generations)
            print(f"{n:3}{popsize:9}{c / b:7.2f}{m / b:8.2f}")


def generation_time(name, n, popsize):
    """Seconds per generation on a noisy sphere, with the population held at one size."""
    es = create(name, np.full(n, 3.0), 2.0, popsize=popsize, seed=1)
    rng, took = np.random.default_rng(1), []
    for _ in range(60):
        es.set_popsize(popsize)
        es.size = popsize  # PSA's own, unrounded one
        began = time.perf_counter()
        request = es.request()
        asked = time.perf_counter()
        values = (request.points**2).sum(axis=1) + 30 * rng.standard_normal(len(request.points))
        evaluated = time.perf_counter()
        es.answer(values)
        es.stop()
        took.append(asked - began + time.perf_counter() - evaluated)
    return np.mean(took[10:])


def methods():
    cases = [(5, 8), (5, 100), (5, 1000), (5, 10_000), (20, 12), (40, 15), (40, 100), (40, 1000)]
    print("Time per generation over that of cma, by dimension/population")
    print(f"{'':12}" + "".join(f"{f'{n}/{popsize}':>9}" for n, popsize in cases))
    for name in ALGORITHMS:
        rounds = [
            [[generation_time(a, *case) for a in (name, "cma")] for case in cases]
            for _ in range(ROUNDS)
        ]
        print(f"{name:12}" + "".join(f"{a / b:9.2f}" for a, b in np.min(rounds, axis=0)))


if __name__ == "__main__":
    cocoex.log_level("error")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        methods() if sys.argv[1:] == ["methods"] else core()
