"""Which run `auto` makes next, from the budget and from what the runs so far have found."""

import math
from dataclasses import dataclass

from ...core import Array
from ...core.plan import Past, Run, Start
from .origins import Origin
from .parameters import BATCH
from .runs import SHORT_LAST_RUN
from .schedule import Stage, last_run, next_run, spent_on
from .settling import Settling, population
from .shape import MAX_CORRELATED

_EXPLORING = 0.12  # the share of the budget in which noise ends no run,
_AMPLE = 1500  # and less in proportion below so many evaluations per dimension
_SMALL = 0.15  # of the large runs' evaluations
_DEEP = 5.0  # a fall in the logarithm of the values' spread that noise would not have allowed
_SHALLOW = 2.5
_WIDE = 0.6  # of the rest of a large budget, in which skewed noise does not end the last run
_IDLE = 0.17  # of the budget
_RIVALS = 4
_PRECISION = 20.0  # of the settling run, per evaluation
_CALLS, _ROWS = 500, 10**7  # per dimension with shots, and in all; beyond that points are repeated


@dataclass(frozen=True)
class Findings:
    """What a run of CMA-ES hands on."""

    start: Array
    factor: Array  # of its last covariance
    noisy: bool
    idle: int  # places that it left empty in batches
    depth: float  # how far the logarithm of its values' spread fell


@dataclass(frozen=True)
class Explore(Stage):
    patience: float | None = None
    idle: float | None = None


@dataclass(frozen=True)
class Settle(Stage):
    origins: tuple[Origin, ...] = ()


def plan(past: Past) -> Start:
    runs = past.runs
    left = past.budget - sum(run.evaluations for run in runs)
    latest = runs[-1] if runs else None
    if latest and latest.start.kind == "settling" and _ran_out(latest):
        return _settle(past, left, latest.x, [])  # the budget has grown
    if past.facts.paired or past.dimension > MAX_CORRELATED:
        return _settle(past, left, None, [])
    if not (latest and latest.findings and latest.findings.noisy):
        return _explore(past, left)
    start = last_run(past, left, SHORT_LAST_RUN)
    if start.popsize < SHORT_LAST_RUN or past.facts.shots or latest.start.kind == "last":
        return _settle(past, left, runs[0].findings.start, runs)
    assert isinstance(start.hints, Stage)
    start.hints = Explore("last", None, start.hints.stage_repeats, patience=_WIDE * left)
    return start


def _explore(past: Past, left: int) -> Start:
    start, repeats = _fresh_start(past) or next_run(past, _SMALL), _repeats(past)
    share = _EXPLORING * min(1.0, past.budget / repeats / (_AMPLE * past.dimension))
    idle = _IDLE * past.budget / repeats - sum(r.findings.idle for r in past.runs if r.findings)
    stage = start.hints
    assert isinstance(stage, Stage)
    start.hints = Explore(
        stage.stage,
        stage.level_to_beat,
        stage.stage_repeats * repeats,
        patience=max(0.0, left - (1 - share) * past.budget),
        idle=None if past.chosen else max(0.0, idle),
    )
    return start


def _fresh_start(past: Past) -> Start | None:
    """If the first run went deep, its basin was at fault and not the noise: try more like it."""
    runs = past.runs
    if not runs or runs[0].findings.depth < _DEEP:
        return None
    if spent_on(runs, "again") > spent_on(runs, "first", "large", "patient"):
        return None
    first, level = runs[0].start.hints, min(run.level for run in runs)
    assert isinstance(first, Stage)
    hints = Stage(first.stage, level if abs(level) < 1e300 else None)
    return Start(past.popsize, "again", 10 ** (-past.rng.random() / 2), hints=hints)


def _ran_out(run: Run) -> bool:
    return bool({"maxfevals", "budget"} & set(run.reasons))


def _repeats(past: Past) -> int:
    rows = _CALLS * (past.dimension + 2) if past.facts.shots else _ROWS
    return min(math.ceil(past.budget / rows), 10**12)


def _settle(past: Past, left: int, x0: Array | None, runs: list[Run]) -> Start:
    repeats = _repeats(past)
    popsize = population(max(1, left) / repeats)
    if past.chosen:
        popsize = max(BATCH, past.popsize + past.popsize % 2)
    best = sorted(filter(_got_down, runs), key=lambda run: run.level)
    origins = tuple(map(_origin, best[:_RIVALS]))
    hints = Settle("last", stage_repeats=repeats, origins=origins)
    return Start(popsize, "settling", hints=hints, x0=x0, precision=_PRECISION, algorithm=Settling)


def _got_down(run: Run) -> bool:
    """Any other has drifted in the directions that noise hid from it, and the start is better."""
    return run.start.kind in ("last", "settling") or run.findings.depth > _SHALLOW


def _origin(run: Run) -> Origin:
    found = run.findings
    return Origin(run.x, found.factor, found.depth) if found else Origin(run.x)
