"""Expected running times, and the ERT ratio that sums them up."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..problems.suite import FINAL_TARGET
from .cocofiles import Cell, Log
from .cocoreader import Flaw

TARGETS = (1e1, 1.0, 1e-1, 1e-2, 1e-3, 1e-5, 1e-7, FINAL_TARGET)
_IN_RATIO = slice(0, -1)  # the final target only decides what counts as solved
CAP_PER_DIMENSION = 1.5e7
FULL_BUDGET = 10**6  # per dimension
RESAMPLES = 1000


@dataclass
class Data:
    """One algorithm's trials. A row holds the evaluations to each target, then those in all."""

    label: str
    logs: Callable[[], Iterator[Log]]
    virtual: bool = False  # then a cell's one row holds ERTs
    rows: dict[Cell, list[list[float]]] = field(default_factory=dict)
    method: tuple[str, int] | None = None  # its name and revision, if it ran here
    budgets: dict[int, int] = field(default_factory=dict)  # by dimension, where they are known
    failures: dict[Cell, list[str]] = field(default_factory=dict)  # these trials are in `rows` too
    flaws: list[Flaw] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.rows:
            for log in self.logs():
                self.rows.setdefault(log.cell, []).append(row_of(log))

    def failed(self, functions: Iterable[int], dimension: int) -> int:
        return sum(len(self.failures.get((function, dimension), ())) for function in functions)

    def keep(self, cells: Collection[Cell]) -> None:
        self.rows = {cell: rows for cell, rows in self.rows.items() if cell in cells}

    def functions(self, dimension: int) -> list[int]:
        return sorted(function for function, n in self.rows if n == dimension)

    def successes(self, cell: Cell, budget: float = math.inf) -> Any:
        hits = np.array(self.rows[cell])[:, :-1]
        return (np.isfinite(hits) & (hits <= budget)).sum(axis=0)

    def solved(self, functions: Iterable[int], dimension: int, budget: float = math.inf) -> int:
        return sum(bool(self.successes((f, dimension), budget)[-1]) for f in functions)

    def ert(
        self, cell: Cell, rng: np.random.Generator | None = None, budget: float = math.inf
    ) -> Any:
        """The ERT per target, of trials cut at `budget`; with `rng`, a row for each resample."""
        rows = np.array(self.rows[cell])
        hits, totals, size = rows[:, :-1], np.minimum(rows[:, -1:], budget), len(rows)
        counts = rng.multinomial(size, [1 / size] * size, RESAMPLES) if rng else np.ones(size)
        reached = np.isfinite(hits) & (hits <= budget)
        with np.errstate(divide="ignore"):
            return counts.dot(np.where(reached, hits, totals)) / counts.dot(reached)

    def ratio(
        self,
        reference: "Data",
        functions: Iterable[int],
        dimension: int,
        rng: np.random.Generator | None = None,
        budget: float = math.inf,
    ) -> Any:
        """The geometric mean of capped ERT over capped reference ERT; with `rng`, resamples.

        With a `budget`, in evaluations, this is the ratio within that budget.
        """
        cap, logs = min(budget, CAP_PER_DIMENSION * dimension), []
        for function in functions:
            ours = self.ert((function, dimension), rng, budget)
            theirs = reference.ert((function, dimension), None, budget)
            logs.append(np.log(np.minimum(ours, cap) / np.minimum(theirs, cap))[..., _IN_RATIO])
        return np.exp(np.mean(logs, axis=(0, -1)))


def budget_of(conditions: dict[str, Any], dimension: int) -> int:
    """The evaluations that a trial of a results folder may spend."""
    return conditions.get("evaluations") or conditions["budget"] * dimension


def leading_budget(conditions: dict[str, Any], dimension: int) -> float:
    """The budget of the ratio that leads: the folder's own, or none from the full budget on."""
    budget = budget_of(conditions, dimension)
    return budget if budget < FULL_BUDGET * dimension else math.inf


def hitting_times(log: Log, targets: Sequence[float]) -> list[float]:
    """The evaluations to each of the falling targets, as far as the trial reached them."""
    hits: list[float] = []
    for evaluations, precision in log.points:
        while len(hits) < len(targets) and precision <= targets[len(hits)] * (1 + 1e-12):
            hits.append(evaluations)
    return hits


def row_of(log: Log) -> list[float]:
    hits = hitting_times(log, TARGETS)
    return [*hits, *[math.inf] * (len(TARGETS) - len(hits)), log.last()[0]]
