"""One of our strategies as a solver, so that it meets a real problem as it does in `minimize`."""

import importlib
from typing import Any

from ..entries import Entry
from .problem import SolverProblem

minimize = importlib.import_module("bbob_noisy_es").minimize


def solve_with(entry: Entry, problem: SolverProblem, budget: int, seed: int) -> Any:
    bounds = problem.lower_bounds, problem.upper_bounds
    keywords: dict[str, Any] = {"paired": True} if problem.paired else {}
    keywords["integer_variables"] = problem.integrality.nonzero()[0].tolist()
    return minimize(
        problem,
        problem.initial_solution,
        algorithm=entry.load(),
        budget=budget,
        seed=seed,
        restarts=entry.restarts,
        callback=lambda result: problem.recommend(result.x),
        **{"bounds": bounds} | keywords | entry.keywords,
    ).x
