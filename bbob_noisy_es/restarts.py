"""Restart schedules. Each is a function from the runs so far to the start of the next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .algorithms.auto import SHORT_LAST_RUN
from .checks import unknown
from .core import Array, default_popsize

MAX_DOUBLINGS = 9


@dataclass
class Start:
    """How a run begins."""

    popsize: int
    kind: str = ""
    sigma_factor: float = 1.0
    max_evaluations: float = math.inf
    # Applied where the algorithm has such a parameter and the user has not set it.
    hints: dict[str, Any] = field(default_factory=dict)
    x0: Array | None = None  # by default a random point
    precision: float = 1.0  # of its result, per evaluation and relative to other runs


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


@dataclass
class Past:
    """All that a schedule may know."""

    dimension: int
    budget: int
    popsize: int  # the user's choice, or else the algorithm's default
    chosen: bool  # whether it is the user's
    rng: np.random.Generator
    runs: list[Run] = field(default_factory=list)

    @property
    def smallest(self) -> int:
        return self.popsize if self.chosen else default_popsize(self.dimension)

    def doubled(self, times: int) -> int:
        largest = max(self.popsize, default_popsize(self.dimension) << MAX_DOUBLINGS)
        return min(self.popsize << min(times, MAX_DOUBLINGS), largest)


def none(past: Past) -> Start | None:
    return None if past.runs else Start(past.popsize)


def independent(past: Past) -> Start:
    return Start(past.popsize)


def ipop(past: Past) -> Start:
    """Auger and Hansen, CEC 2005."""
    return Start(past.doubled(len(past.runs)))


def bipop(past: Past) -> Start:
    """Hansen, GECCO 2009. As in pycma, the first run counts as a small one."""
    if not past.runs:
        return Start(past.popsize, "small")
    large = [run for run in past.runs if run.start.kind == "large"]
    on_large = sum(run.evaluations for run in large)
    if sum(run.evaluations for run in past.runs) - on_large >= on_large:
        return Start(past.doubled(len(large) + 1), "large")
    u, v = past.rng.random(2).tolist()
    popsize = int(past.popsize * (large[-1].start.popsize / (2 * past.popsize)) ** (u * u))
    return Start(max(2, popsize), "small", 10 ** (-2 * v), on_large / 2)


def opl(past: Past) -> Start:
    """The three regimes of the OPL paper's Section V-A."""
    if not past.runs:
        return Start(past.smallest, hints={"theta": 0.5})
    popsize = min(4 * past.dimension, 100) * default_popsize(past.dimension)
    return Start(max(popsize, past.smallest), hints={"theta": 0.3 if len(past.runs) == 1 else 0.2})


def apop(past: Past) -> Start:
    """Nguyen and Hansen, GECCO 2017: plain CMA-ES once, then large adaptive populations."""
    if not past.runs:
        return Start(past.smallest, hints={"adaptive": False})
    factor = np.interp(past.dimension, [2, 3, 5, 10, 20, 40], [10, 20, 30, 40, 50, 60])
    return Start(max(int(factor * default_popsize(past.dimension)), past.smallest))


def auto(past: Past) -> Start:
    """Ours: doubling with some small runs between, then a last run sized to the budget."""
    runs, base = past.runs, past.popsize
    if not runs:
        # A user's larger population is no sign of noise, and the weights for noise converge slowly.
        plain = base > default_popsize(past.dimension)
        return Start(base, "first", hints={"stage": "small"} if plain else {})
    left = past.budget - sum(run.evaluations for run in runs)
    large = [run for run in runs if run.start.kind in ("large", "patient")]
    if left < 0.88 * past.budget:
        return _last(past, left)
    on_small = sum(run.evaluations for run in runs if run.start.kind == "small")
    if on_small < 0.3 * sum(run.evaluations for run in large):
        u, v = past.rng.random(2).tolist()
        popsize = int(base * max(1, large[-1].start.popsize / (2 * base)) ** (u * u))
        level = min(run.level for run in runs)
        hints = {"stage": "small", "level_to_beat": level if abs(level) < 1e300 else None}
        return Start(popsize, "small", 10 ** (-v / 2), hints=hints)
    patient = len(large) >= 2 and len(large) % 2 == 0
    return _sized(past, base << len(large) + 1, "patient" if patient else "large")


def _last(past: Past, left: int) -> Start:
    n, base, runs = past.dimension, past.popsize, past.runs
    effort = max(run.start.popsize * run.start.hints.get("stage_repeats", 1) for run in runs)
    least = max(2 * base, min(8 * base, left // (6 * n + 10)))
    start = _sized(past, max(least, min(4 * effort, left // (50 * n))), "last")
    if start.popsize < SHORT_LAST_RUN:  # it cannot afford to find the way again
        start.x0, start.precision = min(runs, key=lambda run: run.level).x, 4.0
    return start


def _sized(past: Past, effort: int, stage: str) -> Start:
    """So many evaluations per generation: by population while memory allows, then by repeats."""
    popsize = min(effort, max(past.popsize, 1024 * default_popsize(past.dimension)))
    hints = {"stage": stage, "stage_repeats": min(effort // popsize, 10**12)}
    return Start(popsize, stage, hints=hints)


SCHEDULES: dict[str, Callable[[Past], Start | None]] = {
    schedule.__name__: schedule for schedule in (none, independent, ipop, bipop, opl, apop, auto)
}


def schedule_name(text: object) -> str:
    name = str(text).strip().lower()
    if name not in SCHEDULES:
        raise unknown("restarts", text, SCHEDULES)
    return name
