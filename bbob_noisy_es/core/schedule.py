"""What a restart schedule reads and returns. A schedule maps the runs so far to the next start."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .constants import default_popsize
from .request import Array

if TYPE_CHECKING:
    from .strategy import Strategy

MAX_DOUBLINGS = 9


@dataclass(frozen=True)
class Facts:
    """What a search knows of its problem beside the start and the bounds. No method must use it."""

    paired: bool = False  # evaluations can share random numbers: see Request.streams
    shots: bool = False  # a call costs the same for any number of repeats
    evaluated: tuple[Array, Array] | None = None  # earlier points, as rows, and their values
    batch: int = 0  # candidates that the caller asks for at once, if that needs a plan
    shifting: bool = False  # values of different generations cannot be compared


NO_FACTS = Facts()


@dataclass
class Start:
    """How a run begins."""

    popsize: int
    kind: str = ""
    sigma_factor: float = 1.0
    max_evaluations: float = math.inf
    # Parameters for this run. Each applies if the algorithm has it and the user has not set it.
    hints: dict[str, Any] = field(default_factory=dict)
    x0: Array | None = None  # by default a random point
    precision: float = 1.0  # of its result, per evaluation and relative to other runs
    algorithm: "type[Strategy] | None" = None  # in place of the search's own
    noisy: bool = False  # whether the earlier runs have seen noise that stays


@dataclass
class Run:
    """A run that has ended."""

    start: Start
    evaluations: int
    generations: int
    reasons: list[str]
    x: Array  # its recommendation
    level: float  # the median value of its last generation
    spread: float = 0.0  # and their interquartile range
    findings: Any = None  # what the strategy hands on to its own schedule


@dataclass
class Past:
    """All that a schedule may know."""

    dimension: int
    budget: int
    popsize: int  # the user's choice, or else the algorithm's default
    chosen: bool  # whether it is the user's
    rng: np.random.Generator
    runs: list[Run] = field(default_factory=list)
    facts: Facts = NO_FACTS

    keywords = cast(dict[str, Any], {})  # the user's, for the algorithm
    memo = cast(Any, None)  # for what a schedule has worked out from the runs

    @property
    def smallest(self) -> int:
        return self.popsize if self.chosen else default_popsize(self.dimension)

    def doubled(self, times: int) -> int:
        largest = max(self.popsize, default_popsize(self.dimension) << MAX_DOUBLINGS)
        return min(self.popsize << min(times, MAX_DOUBLINGS), largest)


Schedule = Callable[[Past], Start | None]


def single_run(past: Past) -> Start | None:
    return None if past.runs else Start(past.popsize)
