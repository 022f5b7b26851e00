"""One of our strategies as a solver, so that it meets a real problem as it does in `minimize`."""

from typing import Any

from ...core import Array
from ...search.optimizer import Optimizer
from ..entries import Entry
from .arenas import curve_marks
from .problem import SolverProblem


def solve_with(entry: Entry, problem: SolverProblem, budget: int, seed: int) -> Array:
    keywords: dict[str, Any] = {"bounds": (problem.lower_bounds, problem.upper_bounds)}
    optimizer = Optimizer(
        problem.initial_solution,
        algorithm=entry.load(),
        budget=budget,
        seed=seed,
        restarts=entry.restarts,
        integrality=problem.integrality,
        paired=problem.paired,
        **keywords | entry.keywords,
    )
    marks = curve_marks(budget)
    while not optimizer.stop():
        for candidate in optimizer.ask():
            if problem.evaluations in marks:  # making a result takes time, which is measured
                problem.recommend(optimizer.result.x)
            optimizer.tell(candidate, problem(candidate.x, candidate.seed))
    return optimizer.result.x
