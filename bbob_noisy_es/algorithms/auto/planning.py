"""Which run `auto` makes next, from the budget and from what the runs so far have found."""

import math
from dataclasses import dataclass, replace

from ...core import Array
from ...core.plan import Past, Run, Start
from .origins import Origin
from .parameters import BATCH
from .runs import SHORT_LAST_RUN
from .schedule import Stage, doubling
from .settling import Settling, population
from .shape import MAX_CORRELATED

_EXPLORING, _AMPLE = 0.12, 4000  # the share of a budget of at least so many per dimension
_LAST = 0.6
_IDLE = 0.15  # of the budget
_RIVALS = 4
_PRECISION = 20.0  # of the settling run, per evaluation
_CALLS, _ROWS = 500, 10**7  # per dimension with shots, and in all; beyond that points are repeated


@dataclass(frozen=True)
class Findings:
    start: Array
    factor: Array
    noisy: bool
    idle: int


@dataclass(frozen=True)
class Explore(Stage):
    patience: float | None = None
    idle: float | None = None


@dataclass(frozen=True)
class Settle(Stage):
    origins: tuple[Origin, ...] = ()


def plan(past: Past) -> Start:
    runs, n = past.runs, past.dimension
    spent = sum(run.evaluations for run in runs)
    if runs and runs[-1].start.kind == "settling" and _ran_out(runs[-1]):
        return _settle(past, spent, runs[-1].x, [])  # the budget has grown
    if past.facts.paired or n > MAX_CORRELATED:
        return _settle(past, spent, None, [])
    explored = [run for run in runs if isinstance(run.findings, Findings)]
    patience = _EXPLORING * past.budget * min(1.0, past.budget / _repeats(past) / (_AMPLE * n))
    last = runs[-1] if runs else None
    if last and last.findings and (last.findings.noisy or (last.start.kind == "last" and _ran_out(last))):
        if last.start.kind != "last" and _LAST:
            start = doubling(replace(past, budget=past.budget - 1 if spent > 0.12 * past.budget else past.budget))
            if start.kind == "last" and start.popsize >= SHORT_LAST_RUN:
                start.max_evaluations = int(_LAST * (past.budget - spent))
                return start
        return _settle(past, spent, explored[0].findings.start, runs)
    start = doubling(replace(past, budget=10**18))
    idle = max(0.0, _IDLE * past.budget - sum(run.findings.idle for run in explored))
    assert isinstance(start.hints, Stage)
    start.hints = Explore(
        start.hints.stage,
        start.hints.level_to_beat,
        start.hints.stage_repeats * _repeats(past),
        max(0.0, patience - spent),
        None if past.chosen else idle,
    )
    return start


def _ran_out(run: Run) -> bool:
    return bool({"maxfevals", "budget"} & set(run.reasons))


def _repeats(past: Past) -> int:
    rows = _CALLS * (past.dimension + 2) if past.facts.shots else _ROWS
    return min(math.ceil(past.budget / rows), 10**12)


def _settle(past: Past, spent: int, x0: Array | None, runs: list[Run]) -> Start:
    repeats = _repeats(past)
    popsize = population(max(1, past.budget - spent) / repeats)
    if past.chosen:
        popsize = max(BATCH, past.popsize + past.popsize % 2)
    best = sorted((run for run in runs if run.generations > 2), key=lambda run: run.level)
    origins = tuple(Origin(run.x, run.findings and run.findings.factor) for run in best[:_RIVALS])
    hints = Settle("last", stage_repeats=repeats, origins=origins)
    return Start(popsize, "settling", hints=hints, x0=x0, precision=_PRECISION, algorithm=Settling)
