"""One of our strategies as a solver, so that it meets a real problem as it does in `minimize`."""

import importlib
from typing import Any

from ..entries import Entry
from .problem import SolverProblem


def solve_with(entry: Entry, problem: SolverProblem, budget: int, seed: int) -> Any:
    minimize = importlib.import_module("bbob_noisy_es").minimize
    bounds = problem.lower_bounds, problem.upper_bounds
    keywords = {"paired": True} if problem.paired else {}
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
