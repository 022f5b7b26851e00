"""A user's own problems, as a suite."""

import math
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..support.checks import InputError, real, shown, whole
from ..support.labels import read_label, safe_name
from .measures.gap import ValueGap
from .scoring.value import ByValueAndStart
from .simulation import Simulated, Simulation
from .suite import BestKnown, Case, Outline, Suite


@dataclass
class OwnProblem:
    """A noisy function of your own, to benchmark algorithms on. It is minimised.

    Args:
        name: What tables call it.
        simulate: `simulate(x, seed)` gives one noisy value, and draws from that seed alone.
        x0: The start.
        bounds: A finite box, in any of the forms that `minimize` takes.
        budget: The evaluations of a trial, unless the study sets others.
        mean: `mean(x)` gives the exact mean. Without it an answer is valued by `replications`.
        best: The lowest mean. Without it gaps are measured from the best answer in the folder.
        integrality: True for each variable that takes whole numbers only.
        paired: Whether points may be given the same seed, in a paired study.
        replications: The fresh evaluations that value an answer. They are no part of the budget.
        constraints: SciPy's `LinearConstraint` and `NonlinearConstraint`, as for `minimize`.
        noisy_constraints: The number of measured values whose means must be at most 0.
            `simulate` and `mean` then give `(value, [g1, ...])`.

    Raises:
        ValueError: An argument is bad. The message names it.
    """

    name: str
    simulate: Callable[[np.ndarray, int], Any]
    x0: Any
    bounds: Any = None
    budget: float = 1000
    _: KW_ONLY
    mean: Callable[[np.ndarray], Any] | None = None
    best: float | None = None
    integrality: Any = False
    paired: bool = False
    replications: int = 200
    constraints: Any = None
    noisy_constraints: int = 0

    def __post_init__(self) -> None:
        try:
            self.name = read_label(self.name)
            _OwnSimulation(self)
        except InputError as error:
            raise InputError(f"problem {shown(self.name)}: {error}") from None


class _OwnSimulation(Simulation):
    def __init__(self, problem: OwnProblem, scope: Any = None) -> None:
        from ..core.bounds import read_bounds  # it loads pycma
        from ..core.integers import whole_bounds
        from ..core.options import read_start

        x0 = read_start(problem.x0)
        sides = read_bounds(problem.bounds, len(x0))
        if sides is None or not np.isfinite(sides).all():
            raise InputError("bounds must be finite, since many solvers need a box")
        if np.shape(problem.integrality) not in ((), x0.shape):
            raise InputError(f"integrality must be True or False for each of {len(x0)} variables")
        integers = np.full(len(x0), problem.integrality, bool)
        super().__init__(x0, *whole_bounds(sides, integers), integers)
        if np.any((x0 < sides[0]) | (x0 > sides[1])):
            raise InputError(f"x0 lies outside the bounds: {shown(x0.tolist())}")
        if not (callable(problem.simulate) and callable(problem.mean or print)):
            raise InputError("simulate and mean must be functions")
        self.name, self.x0, self._problem, self._scope = (
            problem.name,
            self.feasible(x0),
            problem,
            scope,
        )
        self.budget = whole("budget", problem.budget, 1, 1e12)
        self.best = None if problem.best is None else real("best", problem.best)
        self.replications = 0 if problem.mean else whole("replications", problem.replications, 20)
        self.noisy_constraints = whole("noisy_constraints", problem.noisy_constraints, 0, 1000)
        self.constraints = problem.constraints or None
        self._keeps_known_constraints(self.x0)  # bad ones are refused before any trial

    def check_best(self) -> None:
        mean, best = self._problem.mean, self.best
        if mean and best is not None and not (self.noisy_constraints or self.constraints):
            start = float(np.squeeze(mean(self.x0.copy())))
            if start < best and not math.isclose(start, best):
                raise InputError(f"{self.name}: best must be the lowest mean, but x0 has {start:g}")

    def _keeps_known_constraints(self, x: np.ndarray) -> bool:
        from ..support.constraints import holds

        return not self.constraints or holds(self.constraints, x)

    def _replicate(self, x: np.ndarray, seed: int) -> Any:
        # Many generators take 32 bits only. The top one keeps the valuation's seeds apart.
        return self._called(
            self._problem.simulate, x.copy(), seed % 2**31 + 2**31 * (seed >= 2**63)
        )

    def _mean(self, x: np.ndarray) -> Any:
        return self._called(self._problem.mean, x.copy())

    def _called(self, function: Any, *arguments: Any) -> Any:
        from ..core.measurements import as_measurement

        try:
            with self._scope:
                found = as_measurement(function(*arguments), self.noisy_constraints, "its result")
        except Exception as error:
            raise ProblemError(f"problem {self.name} raised {error!r}") from error
        return (found[0], found[1:]) if self.noisy_constraints else found


class ProblemError(BaseException):
    """A fault of the problem, which no player can catch or be blamed for."""


def described(problems: Any, where: str) -> dict[str, dict[str, Any]]:
    """What a results folder keeps of the problems, so that reading it runs no code."""
    problems = _as_list(problems)
    if not problems or not all(isinstance(problem, OwnProblem) for problem in problems):
        raise InputError(f"{where} must be a list of benchmark.Problem, not {shown(problems)}")
    found, seen = {}, set[str]()
    for problem in problems:
        spellings = {safe_name(problem.name).lower(), re.sub(r"[\W_]", "", problem.name.lower())}
        if seen & spellings:
            raise InputError(f"{where} has two problems of the name {shown(problem.name)}")
        seen |= spellings
        made = _OwnSimulation(problem)
        made.check_best()
        found[problem.name] = {
            "dimension": made.dimension,
            "budget": made.budget,
            "can_pair": bool(problem.paired),
            "has_integers": bool(made.integers.any()),
            "best": made.best,
            "replications": made.replications,
            "has_constraints": made.has_constraints,
        }
    return found


def _as_list(problems: Any) -> list[Any]:
    return list(problems) if isinstance(problems, list | tuple) else [problems]


class OwnSuite(Suite):
    """`code` gives the problems. Without it the suite can only be reported on."""

    name, title = "own", "your own problems"
    scoring, measure, keeps_failures = ByValueAndStart, ValueGap(), True
    keys = ("rounds",)

    def __init__(self, description: dict[str, Any], code: Any = None) -> None:
        self.description, self.code, self._listed = description, code, description["listed"]
        self.functions = tuple(self._listed)

    def problem(self, case: Case, rng: Any, noise_rng: Any, folder: Path) -> Simulated:
        with self.code.scope() as scope:
            (found,) = (p for p in _as_list(self.code.load()) if p.name == case.function)
        return Simulated(lambda: _OwnSimulation(found, scope), case, noise_rng)

    def outline(self, function: str) -> Outline:
        return Outline(**{k: v for k, v in self._listed[function].items() if k in Outline._fields})

    def best_known(self, function: str, records: list[dict[str, Any]]) -> BestKnown:
        start = records[0]["start_value"]
        start = math.inf if start is None else start
        if (best := self._listed[function]["best"]) is not None:
            return BestKnown(best, start, (), "given with the problem")
        values = [r["value"] for r in records if r["value"] is not None and r.get("feasible", True)]
        values += [start] * records[0].get("curve_feasible", [True])[0]
        lowest = min(values, default=start)
        return BestKnown(lowest, start, (), "the best answer in this folder")

    def notes(self) -> list[str]:
        kinds = {
            "No exact mean is given for {}, so answers are valued by fresh replications.": (
                name for name, facts in self._listed.items() if facts["replications"]
            ),
            "No lowest mean is given for {}, so a gap of 0 is the best answer in this folder.": (
                name for name, facts in self._listed.items() if facts["best"] is None
            ),
        }
        return [text.format(names) for text, some in kinds.items() if (names := ", ".join(some))]
