"""Seeded runs whose numbers define each revision of a method, and the script that records them.

After raising a method's `revision`, run `python tests/revisions.py NAME`.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bbob_noisy_es import ALGORITHMS, Optimizer

FOLDER = Path(__file__).parent / "stored" / "revisions"
# Rounding errors grow from one generation to the next, and machines sort ties differently.
# So each run is short, and no two values are equal. Other BLAS kernels move answers by up to 1e-7.
CASES = {
    "no noise": {"dimension": 5, "generations": 30},
    "additive": {"dimension": 3, "generations": 60, "additive": 10},
    "multiplicative": {"dimension": 3, "generations": 60, "multiplicative": 1},
    "outliers": {"dimension": 3, "generations": 40, "outliers": 1},
    "bounds": {"dimension": 3, "generations": 30, "additive": 1, "bounds": (-4, 4)},
    "restarts": {"dimension": 2, "generations": 120, "additive": 3, "maxiter_per_run": 14},
    "stagnation": {"dimension": 2, "generations": 80, "additive": 100, "tolstagnation": 10},
    "small budget": {
        "dimension": 2,
        "generations": 60,
        "additive": 3,
        "budget": 1500,
        "maxiter_per_run": 9,
    },
}
# Whole searches on so many evaluations. The final choice has a revision of its own.
SEARCHES = {
    "whole search": {"budget": 600, "additive": 1},
    "start on the bounds": {"budget": 400, "additive": 10, "bounds": ([-3, -3, -3], [4, 4, 2])},
    "paired": {"budget": 400, "additive": 1, "multiplicative": 0.5, "paired": True},
    "basins": {"budget": 1500, "ripples": 90, "tolx": 2e-3, "dimension": 2},
}


def search(method, dimension=3, additive=0, multiplicative=0, ripples=0, **keywords):
    if hasattr(method.Parameters, "process") and keywords["budget"] > 100:
        keywords["process"] = False  # each fit of a Gaussian process enlarges the rounding errors
    optimizer = Optimizer(
        np.linspace(-3, 2, dimension), 2, method, seed=1, final_choice=False, **keywords
    )
    while candidates := optimizer.ask():
        for each in candidates:
            x = each.x - 1
            value = (x**2).dot(np.arange(1, dimension + 1)) + ripples * (np.sin(x * 1.3) ** 2).sum()
            z = np.random.default_rng(each.id if each.seed is None else each.seed).normal()
            optimizer.tell(each, value + (additive + multiplicative * value) * z)
    return outcome_of(optimizer)


def outcome_of(optimizer):
    runs = optimizer.search.runs
    return {
        "runs": [f"{r.start.popsize} points, {r.evaluations} evaluations" for r in runs],
        "answers": np.concatenate([r.x for r in runs]).tolist(),
    }


def run(method, dimension, generations, additive=0, multiplicative=0, outliers=0, **keywords):
    noise = np.random.default_rng(2)

    def evaluate(request):
        x = request.points - 1
        values = (x**2).dot(np.arange(1, dimension + 1) ** 2) + np.sin(x.sum(axis=1)) ** 2
        z = noise.standard_normal((3, len(x)))
        error = (additive + multiplicative * values) * z[0] / np.sqrt(request.repeats)
        return values + error + outliers * z[1] / z[2]

    schedule = next(iter(method.schedules), method.restarts.replace("none", "independent"))
    sigma = {"opl": 4, "none": 2.5}.get(schedule, 2)
    keywords = {"budget": 300_000, "restarts": schedule, "seed": 1} | keywords
    x0 = np.linspace(-3, 2, dimension)
    optimizer = Optimizer(x0, sigma, method, final_choice=False, **keywords)
    while optimizer.search.generations < generations and (request := optimizer.request()):
        optimizer.answer(evaluate(request))
    optimizer.finish()
    return outcome_of(optimizer)


def measure(name):
    """The defaults, since a short run meets few of the limits, and the outcome of each case."""
    method = ALGORITHMS[name]
    defaults = asdict(method.Parameters()) | method.option_defaults
    outcomes = {case: run(method, **settings) for case, settings in CASES.items()}
    outcomes |= {case: search(method, **settings) for case, settings in SEARCHES.items()}
    if name == "auto":
        outcomes["few evaluations"] = search(method, budget=56, additive=10, dimension=2)
    return {"defaults": {key: str(value) for key, value in defaults.items()}} | outcomes


def file_of(name):
    return FOLDER / f"{name}@{ALGORITHMS[name].revision}.json"


def record(name):
    path = file_of(name)
    if path.exists():
        raise SystemExit(f"{name} is recorded already. If its numbers changed, raise its revision.")
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in measure(name).items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    print(f"Wrote {path}")


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        record(argument)
