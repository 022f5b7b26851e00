"""Seeded runs whose numbers define each revision of a method, and the script that records them.

After raising a method's `revision`, run `python tests/revisions.py NAME`.
"""

import json
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np

from bbob_noisy_es.algorithms import ALGORITHMS, EARLIER, find, name_and_revision
from bbob_noisy_es.search.search import Search, Setup

FOLDER = Path(__file__).parent / "stored" / "revisions"
RUNNABLE = [f"{name}@{method.revision}" for name, method in ALGORITHMS.items()] + [
    f"{name}@{revision}" for name, revision in EARLIER
]
# Rounding errors grow from one generation to the next, and machines sort ties differently.
# So each run is short, and no two values are equal. Other BLAS kernels move answers by up to 1e-7.
CASES = {
    "no noise": {"dimension": 5, "generations": 30},
    "additive": {"dimension": 3, "generations": 60, "additive": 10},
    "multiplicative": {"dimension": 3, "generations": 60, "multiplicative": 1},
    "outliers": {"dimension": 3, "generations": 40, "outliers": 1},
    "bounds": {"dimension": 3, "generations": 30, "additive": 1, "bounds": (-4, 4)},
    "restarts": {"dimension": 2, "generations": 120, "additive": 3, "maxiter": 14},
    "stagnation": {"dimension": 2, "generations": 80, "additive": 100, "tolstagnation": 10},
    "small budget": {
        "dimension": 2,
        "generations": 60,
        "additive": 3,
        "budget": 1500,
        "maxiter": 9,
    },
}


def run(method, dimension, generations, additive=0, multiplicative=0, outliers=0, **keywords):
    noise = np.random.default_rng(2)

    def evaluate(request):
        x = request.points - 1
        values = (x**2).dot(np.arange(1, dimension + 1) ** 2) + np.sin(x.sum(axis=1)) ** 2
        z = noise.standard_normal((3, len(x)))
        error = (additive + multiplicative * values) * z[0] / np.sqrt(request.repeats)
        return values + error + outliers * z[1] / z[2]

    budget, x0 = keywords.pop("budget", 300_000), np.linspace(-3, 2, dimension)
    setup = Setup(method, method.suite_restarts, x0, method.suite_sigma, budget, keywords)
    search = Search(setup, np.random.default_rng(1))
    search.run(evaluate, lambda: "enough" if search.generations >= generations else None)
    return {
        "runs": [f"{r.start.popsize} points, {r.evaluations} evaluations" for r in search.runs],
        "answers": np.concatenate([r.x for r in search.runs]).tolist(),
    }


def measure(name):
    """The defaults, since a short run meets few of the limits, and the outcome of each case."""
    method = find(name)
    defaults = asdict(method.Parameters()) | method.option_defaults
    defaults["suite_random_start"] = method.suite_random_start
    outcomes = {case: run(method, **settings) for case, settings in CASES.items()}
    return {"defaults": {key: str(value) for key, value in defaults.items()}} | outcomes


def record(text):
    name = "{}@{}".format(*name_and_revision(text))
    path = FOLDER / f"{name}.json"
    if path.exists():
        raise SystemExit(f"{name} is recorded already. If its numbers changed, raise its revision.")
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in measure(name).items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    print(f"Wrote {path}")


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        record(argument)
