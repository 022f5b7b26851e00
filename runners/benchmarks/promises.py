"""The promises of a search, measured on drawn problems that combine its features.

    python runners/benchmarks/promises.py [rates | sameness] [--problems N] [--first-seed N]

Seeds below 100,000 are for tuning. A run *ends clearly worse* if the mean at its answer exceeds
that at a feasible start by more than half the deviation of one value there.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from drawn import FEATURES, NOISES, Drawn

from bbob_noisy_es import Optimizer, minimize

# The highest rate of each fault that is promised.
LIMITS = {"false gain": 0.05, "false feasibility": 0.05, "clearly worse": 0.03}
LIMITS |= {"success at a loss": 0, "over budget": 0, "gain missed": 0.07, "fun missed": 0.07}
LIMITS["not fresh"] = 0


def by_candidates(problem, batch=None, save=False):
    """Ask and tell, in batches of this size, and perhaps through a file half way."""
    arguments, f = problem.arguments(), problem.objective()
    optimizer = Optimizer(**arguments)
    while candidates := optimizer.ask(batch):
        if save and optimizer.spent >= optimizer.budget // 2:
            with tempfile.TemporaryDirectory() as folder:
                optimizer.save(path := Path(folder, "search"))
                given = {k: arguments[k] for k in arguments.keys() & {"constraints"}}
                optimizer, save = Optimizer.load(path, **given), False
        for each in candidates:
            optimizer.tell(each, f(each.x, each.repeats, each.seed))
    return optimizer.result


def by_minimize(problem):
    return minimize(problem.objective(), **problem.arguments())


def by_rows(problem):
    """Arrays, whose values are told in the reverse order."""
    optimizer, f = Optimizer(**problem.arguments()), problem.objective()
    while rows := optimizer.ask_rows(5):
        seeds = [None] * len(rows.x) if rows.seed is None else rows.seed
        values = [*map(f, rows.x, rows.repeats, seeds)]
        for value, number in zip(values[::-1], rows.number[::-1], strict=True):
            optimizer.tell_rows([value], [number])
    return optimizer.result


def solve(problem):
    batch = (4, 8, 24, 96)[problem.seed % 4] if "batches" in problem.features else None
    if batch or "save" in problem.features:
        return by_candidates(problem, batch, "save" in problem.features)
    return by_minimize(problem)


def is_fresh(problem, result):
    """Whether `fun` is the mean of last values, taken after all other points had been given up."""
    made, answer = result.evaluations, result.x
    x = made["x"]
    if "names" in problem.features:
        x, answer = np.column_stack([*x.values()]), [*answer.values()]
    x, repeats, values = x[::-1], made["repeats"][::-1], made["value"][::-1]
    is_last = (x[:, None] == x[:3]).all(axis=2).any(axis=1)  # a turn has at most two points
    weights = repeats * (x == answer).all(axis=1) * np.minimum.accumulate(is_last)
    sums = np.cumsum(weights * values)
    return np.isclose(sums, result.fun * weights.cumsum(), rtol=1e-9)[weights > 0].any()


def faults(problem):
    """Which promises a run breaks. One that does not apply is NaN."""
    result, start = solve(problem), 0 * problem.optimum
    u, sign = problem.inward(result.x), -1 if "maximize" in problem.features else 1
    gain = problem.mean(start) - problem.mean(u)
    exact = 1e-9 * (1 + problem.mean(start))
    measured, may_start = problem.constraints(u), max(problem.constraints(start), default=0) <= 0
    found = {
        "false gain": result.improved and gain <= 0,
        "false feasibility": result.feasible and max(measured) > 0 if measured else np.nan,
        "clearly worse": gain < -problem.spread() / 2 - exact if may_start else np.nan,
        "success at a loss": may_start and result.success and result.gain < -2 * result.gain_error,
        "over budget": result.nfev > problem.arguments()["budget"],
        "gain missed": abs(result.gain - gain) > 2 * result.gain_error + exact,
        "fun missed": abs(sign * result.fun - problem.mean(u)) > 2 * result.fun_error + exact,
        "not fresh": np.nan
        if measured or "batches" in problem.features
        else not is_fresh(problem, result),
        "improved": result.improved,
        "feasible": result.feasible if measured else np.nan,
    }
    if np.isnan(result.fun_error):  # it says that x has not been checked
        found["gain missed"] = found["fun missed"] = np.nan
    if problem.noise == "drift":  # a point then has no one mean
        found["fun missed"] = np.nan
    return {name: float(value) for name, value in found.items()}


def rates(problems):
    """A row for all problems, and one for each noise and each feature."""
    table = pd.DataFrame(map(faults, problems))
    groups = {"all": [True] * len(problems)}
    groups |= {p.noise: [q.noise == p.noise for q in problems] for p in problems}
    groups |= {name: [name in p.features for p in problems] for name in FEATURES}
    rows = {name: {"runs": sum(mask), **table[mask].mean()} for name, mask in groups.items()}
    return pd.DataFrame(rows).T


def differences(problem):
    """Which changes that must not matter do change the answer, or the record of the calls."""
    expected = by_minimize(problem)

    def answer_differs(**change):
        other = replace(problem, **change)
        found = by_minimize(other)
        same = np.allclose(other.inward(found.x), problem.inward(expected.x), atol=1e-6)
        return not (same and (found.success, found.nfev) == (expected.success, expected.nfev))

    def anything_differs(found):
        try:
            np.testing.assert_equal(dict(found), dict(expected))
        except AssertionError:
            return True
        return False

    return {
        "units of values": answer_differs(units=(2.0**-20, 1, 1)),
        "units of variables": answer_differs(units=(1, 2.0**12, 1)),
        "units of constraints": answer_differs(units=(1, 1, 2.0**7)),
        "a fixed variable": answer_differs(fixed_variable=True),
        "a far constraint": "earlier" not in problem.features
        and answer_differs(far_constraint=True),
        "ask and tell": anything_differs(by_candidates(problem)),
        "one by one, through a file": anything_differs(by_candidates(problem, 1, save=True)),
        "rows": anything_differs(by_rows(problem)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", nargs="?", choices=("rates", "sameness"), default="rates")
    parser.add_argument("--problems", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--noise", choices=NOISES, help="in place of a drawn one")
    parser.add_argument("--budget", type=int, help="in place of a drawn one")
    given = parser.parse_args()
    fixed = {name: value for name in ("noise", "budget") if (value := getattr(given, name))}
    drawn = [Drawn.of(given.first_seed + k, **fixed) for k in range(given.problems)]
    warnings.simplefilter("ignore", UserWarning)
    if given.check == "rates":
        print(rates(drawn).round(3).to_string(), f"\nPromised are at most {LIMITS}.")
    else:
        print(pd.DataFrame(map(differences, drawn)).sum().to_string(), f"\nof {len(drawn)} differ.")
