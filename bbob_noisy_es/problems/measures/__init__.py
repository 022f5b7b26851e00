"""What a suite's results are ranked by: a number per trial, and how those numbers sum up.

A *sample* is the numbers of one algorithm on one problem, one per instance. It gives a *term*.
An algorithm's *figure* is a function of the mean of its terms.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

LEVEL = 0.05
FEWEST_INSTANCES = 3  # per problem, for an interval


class Measure(ABC):
    name: str  # of the figure
    column: str  # of a trial's number
    ends: tuple[str, str]  # the columns of the figure's interval
    title: str  # of a table of figures
    term_title: str  # of a table with a row per problem
    definitions: tuple[str, ...]
    sign: int  # 1 if higher is better, and otherwise -1
    time_scale: str  # "linear", "log" or "symlog", as are the next ones
    scale: str
    course_title: str  # of the figure over time
    convergence_title: str
    convergence_scale: str
    limits: tuple[float, float] | None = None  # of the figure over time
    convergence_limits: tuple[float, float] | None = None

    @abstractmethod
    def term(self, sample: Any) -> Any:
        """Along the last axis."""

    def figure(self, terms: Any) -> Any:
        """Along the first axis."""
        return np.mean(terms, axis=0)

    def typical(self, sample: Any) -> float:
        """What a table shows for one problem."""
        return float(self.term(sample))

    @abstractmethod
    def interval(self, samples: Sequence[Any]) -> tuple[float, float]:
        """The figure's, from samples of at least `FEWEST_INSTANCES`."""

    @abstractmethod
    def shares(self, budget: float) -> Any:
        """The shares of the budget at which a curve has its points."""

    @abstractmethod
    def course(self, record: dict[str, Any], times: Any) -> Any:
        """How far a trial had come after so many evaluations."""

    def convergence(self, course: Any) -> Any:
        """A course in the units of one problem's plot."""
        return course

    @abstractmethod
    def depth(self, figure: float) -> float:
        """How good a figure is, from 0 to 1, for a cell's colour."""

    def written(self, figure: float) -> str:
        return digits(figure)


def digits(value: float) -> str:
    """Three significant digits, and fewer where they would not matter."""
    size = abs(value)
    if 0.01 <= size < 1e5:
        return f"{value:.{2 if size < 9.995 else 1 if size < 99.95 else 0}f}"
    return f"{value:.2g}"


def margin(variances: Sequence[float], sizes: Sequence[int]) -> float:
    """Half a 95% interval of a mean of independent terms, by Student's t with Welch's freedom."""
    from scipy.special import stdtrit

    parts, freedoms = np.array(variances), np.array(sizes) - 1
    if not (total := parts.sum()) > 0 or total == math.inf:
        return 0.0 if total == 0 else math.inf
    freedom = 1 / ((parts / total) ** 2 / freedoms).sum()
    return float(stdtrit(freedom, 1 - LEVEL / 2) * math.sqrt(total) / len(parts))
