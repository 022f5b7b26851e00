"""The problem as a solver sees it."""

import copy
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .referee import TrialOver

if TYPE_CHECKING:
    from .solver import Session

# A problem holds no reference to its session, so none of its attributes leads to true values.
SESSIONS: dict[int, "Session"] = {}


def _session(problem: "SolverProblem") -> "Session":
    if problem._ticket not in SESSIONS:
        raise TrialOver("this problem's trial is over")
    return SESSIONS[problem._ticket]


class SolverProblem:
    """A noisy function with cocoex's attribute names. docs/own-solver.md lists them."""

    number_of_objectives = 1
    number_of_constraints = evaluations_constraints = 0
    final_target_hit = False  # only the true value could tell; the trial just ends there

    def __init__(self, ticket: int) -> None:
        self._ticket = ticket
        session = _session(self)
        problem = session.referee.problem
        self.id, self.name = problem.id_and_name()
        self.id_function, self.id_instance = problem.case.function, problem.case.instance
        self.dimension = self.number_of_variables = len(problem.x0)
        self.id_triple = self.id_function, self.dimension, self.id_instance
        self.number_of_integer_variables = int(problem.integers.sum())
        self.paired, self.batch_size = session.paired, session.batch_size
        self.constraints = copy.deepcopy(problem.constraints)
        self.noisy_constraints = problem.noisy_constraints
        self.info = f"{self.id}: a noisy problem in {self.dimension} dimensions"

    def __call__(self, x: Any, seed: int | None = None) -> Any:
        """One noisy value. If `paired`, calls with the same `seed` share their random numbers."""
        return _session(self).evaluate(x, seed)

    def batch(self, points: Any, seeds: Any = None) -> list[Any]:
        """The values of one round: `batch_size` points, or as many as the budget has left."""
        return _session(self).evaluate_batch(points, seeds)

    def recommend(self, x: Any) -> None:
        """Name the answer so far, free of charge. It counts if the solver does not return one."""
        _session(self).recommend(x)

    def initial_solution_proposal(self, restart_number: int | None = None) -> np.ndarray:
        """`initial_solution` at the first call or for 0, and otherwise a random point."""
        return _session(self).proposal(restart_number)

    def free(self) -> None:
        """Does nothing: the harness closes the problem."""

    # Arrays are copies, as in cocoex, since solvers often change them in place.
    @property
    def initial_solution(self) -> np.ndarray:
        return _session(self).start.copy()

    @property
    def lower_bounds(self) -> np.ndarray:
        return _session(self).referee.problem.lower.copy()

    @property
    def upper_bounds(self) -> np.ndarray:
        return _session(self).referee.problem.upper.copy()

    @property
    def integrality(self) -> np.ndarray:
        return _session(self).referee.problem.integers.copy()

    @property
    def evaluations(self) -> int:
        return _session(self).referee.tally.evaluations

    @property
    def best_observed_fvalue1(self) -> float:
        """The lowest noisy value so far."""
        return _session(self).lowest

    def __repr__(self) -> str:
        return f"<problem {self.id}>"

    def __copy__(self) -> "SolverProblem":
        return self

    def __deepcopy__(self, memo: Any) -> "SolverProblem":
        return self

    def __reduce__(self) -> NoReturn:
        raise TypeError("a problem cannot be pickled: a copy's evaluations would not be counted")
