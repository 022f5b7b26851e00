"""Which run `auto` makes next, from the budget and from what the runs so far have found."""

import math
from dataclasses import dataclass
from typing import Any

from ...core import Array
from ...core.schedule import Past, Run, Start
from . import modelling
from .parameters import BATCH
from .populations import LEAST_LAST, has_converged, last_run, next_run
from .settling import Settling, population
from .shape import MAX_CORRELATED
from .totals import SHALLOW, totals

_EXPLORING = 0.12  # the share of the budget in which noise ends no run,
_AMPLE = 1500  # and less in proportion below so many evaluations per dimension
_LONGER = 0.3, 8  # if the noise fades: up to this share, and this many times the first run
_WIDE = 0.6  # of the rest of a large budget, in which skewed noise does not end the last run
_IDLE = 0.17  # of the budget
_PRECISION = 20.0  # of the settling run, per evaluation
_CALLS = 500  # per dimension, with shots: a larger budget goes into shots per call
_FEW_BATCHES = 30, 5  # and per dimension: CMA-ES needs more generations than that
_ROWS = 10_000_000  # points of the settling run: more would fill the memory, so they are repeats


@dataclass(frozen=True)
class Findings:
    """What a run of CMA-ES hands on."""

    start: Array
    stds: Array  # at its start
    factor: Array  # of its last covariance
    noisy: bool
    idle: int  # places that it left empty in batches
    depth: float  # how far the logarithm of its values' spread fell
    fading: bool = False  # whether the noise seems to fall with the values
    evaluated: tuple[Array, Array] | None = None  # its points and values, on a small budget


def plan(past: Past) -> Start:
    runs = past.runs
    left = past.budget - totals(past).spent_on()
    latest = runs[-1] if runs else None
    kind = latest and latest.start.kind
    if latest and (kind == "modelling" or (kind == "settling" and _ran_out(latest))):
        return _settle(past, left, latest.x, [])  # the budget has grown
    if latest and kind == "settling" and "hopeless" in latest.reasons:
        return _settle(past, left, None, runs)
    few = past.budget < past.facts.batch * (_FEW_BATCHES[0] + _FEW_BATCHES[1] * past.dimension)
    if past.facts.paired or past.facts.shifting or past.dimension > MAX_CORRELATED:
        return _settle(past, left, None, [])
    if few:
        return _end(past, left, None, [], True)
    if not (latest and latest.findings and latest.findings.noisy):
        return _explore(past, left)
    if latest.start.kind != "last" and _patience(past, left):
        return _explore(past, left)
    start = last_run(past, left)
    wanted = past.keywords.get("last_run", True) and not past.facts.shots and kind != "last"
    start.hints["patience"] = _WIDE * left
    if start.popsize < LEAST_LAST or not wanted:
        start = _end(past, left, runs[0].findings.start, runs)
    start.noisy = True
    return start


def _end(past: Past, left: int, x0: Array | None, runs: list[Run], few: bool = False) -> Start:
    """The run for noise that stays. After a deep descent, settling goes on from its answer."""
    dear = few or past.budget <= modelling.MAX_BUDGET
    if dear and past.keywords.get("process", True) and not any(map(_got_down, runs)):
        return _model(past, left, x0)
    return _settle(past, left, x0, runs)


def _model(past: Past, left: int, x0: Array | None) -> Start:
    repeats = _spread_over(past, modelling.MAX_POINTS)
    popsize = past.popsize if past.chosen else max(4, past.facts.batch // repeats or BATCH)
    evaluated = modelling.joined(*(run.findings.evaluated for run in past.runs if run.findings))
    hints = {"stage": "last", "stage_repeats": repeats, "evaluated": evaluated}
    return Start(
        popsize,
        "modelling",
        hints=hints,
        x0=x0,
        precision=_PRECISION,
        algorithm=modelling.Modelling,
    )


def _room(past: Past) -> float:
    return min(1.0, past.budget / _shots(past) / (_AMPLE * past.dimension))


def _patience(past: Past, left: int) -> float:
    """The evaluations to come in which noise ends no run."""
    exploring = _EXPLORING * _room(past) * past.budget
    if totals(past).lie_apart and totals(past).spent_on("again"):
        exploring = _LONGER[0] * past.budget
    elif past.runs and (past.runs[0].findings.fading or has_converged(past.runs[0])):
        longer = min(_LONGER[0] * past.budget, _LONGER[1] * past.runs[0].evaluations)
        exploring = max(exploring, longer)
    return max(0.0, exploring - (past.budget - left))


def _explore(past: Past, left: int) -> Start:
    start, repeats = next_run(past), _shots(past)
    idle = _IDLE * past.budget / repeats - totals(past).idle
    start.hints |= {
        "stage_repeats": start.hints.get("stage_repeats", 1) * repeats,
        "patience": _patience(past, left),
        "idle": None if past.chosen else max(0.0, idle),
        "room": _room(past),
    }
    return start


def _ran_out(run: Run) -> bool:
    return bool({"maxfevals", "budget"} & set(run.reasons))


def _shots(past: Past) -> int:
    """Without shots 1: a repeat costs as much as a new point, and a mean catches more outliers."""
    return _spread_over(past, _CALLS * (past.dimension + 2)) if past.facts.shots else 1


def _spread_over(past: Past, points: int) -> int:
    return min(math.ceil(past.budget / points), 10**12)


def _settle(past: Past, left: int, x0: Array | None, runs: list[Run]) -> Start:
    repeats = _shots(past) if past.facts.shots else _spread_over(past, _ROWS)
    popsize = population(max(1, left) / repeats)
    if past.chosen:
        popsize = max(BATCH, past.popsize + past.popsize % 2)
    elif batch := past.facts.batch:
        popsize = max(BATCH, batch * max(1, round(popsize / batch)) // 2 * 2)
    resumed = x0 is not None and not runs
    hints: dict[str, Any] = {"stage": "last", "stage_repeats": repeats, "resumed": resumed}
    if best := min(filter(_got_down, runs), key=lambda run: run.level, default=None):
        x0, hints["resumed"] = best.x, True
        if found := best.findings:
            hints |= {"factor": found.factor, "depth": found.depth}
        if runs[-1].start.kind not in ("last", "settling"):  # wide samples may find a better basin
            hints["level_to_beat"] = totals(past).level_to_beat
    return Start(popsize, "settling", hints=hints, x0=x0, precision=_PRECISION, algorithm=Settling)


def _got_down(run: Run) -> bool:
    """Any other has drifted in the directions that noise hid from it, and the start is better."""
    return run.start.kind in ("last", "settling") or run.findings.depth > SHALLOW
