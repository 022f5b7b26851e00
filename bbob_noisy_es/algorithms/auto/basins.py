"""When `auto` tries another basin, and not a larger population."""

import math

import numpy as np

from ...core.schedule import Past, Run, Start
from .populations import spent_on

SHALLOW = 2.5  # a smaller depth may be chance
# Lengths are in widths of the first run's first samples.
_CONVERGED = 0.002  # a run that ends narrower was stopped by its basin, and not by noise
_CLOSED = 0.25  # a run that ends narrower has chosen a basin
_APART = 1.0
_SHARE = 2  # times the evaluations of the doubling runs
_MIDDLE = 3  # times the default population


def another_basin(past: Past) -> Start | None:
    """Repeats of a first run that converged, and more of them if basins prove to lie far apart."""
    runs = past.runs
    if not runs:
        return None
    converged = has_converged(runs[0])
    share = _SHARE if _lie_apart(runs) else int(converged)
    if spent_on(runs, "again") >= share * spent_on(runs, "first", "large", "patient"):
        return None
    first, level = runs[0].start.hints, min(run.level for run in runs)
    popsize, stage, narrowing = past.popsize, first["stage"], past.rng.random() / 2
    if not converged:
        # The noise needs a larger population. Narrow samples keep it from the widest basin.
        popsize, stage, narrowing = _MIDDLE * popsize, "large", 2 * narrowing
    hints = {"stage": stage, "level_to_beat": level if abs(level) < 1e300 else None}
    return Start(popsize, "again", 10**-narrowing, hints=hints)


def tries_many_basins(runs: list[Run]) -> bool:
    return bool(spent_on(runs, "again")) and _lie_apart(runs)


def has_converged(run: Run) -> bool:
    return _width(run) < _CONVERGED


def _width(run: Run) -> float:
    """Of its last samples."""
    return run.start.sigma_factor * run.findings.shrunk / math.sqrt(len(run.x))


def _lie_apart(runs: list[Run]) -> bool:
    """Whether most runs that chose a basin ended far from the best of them.

    Each of thousands of restarts asks, so this must be cheap per run.
    """
    # Small runs drift under noise, and the settling run reports nothing.
    sound = (run for run in runs if run.findings and run.start.kind != "small")
    closed = [run for run in sound if run.findings.depth > SHALLOW and _width(run) < _CLOSED]
    if len(closed) < 2:
        return False
    best, *others = sorted(closed, key=lambda run: run.level)
    apart = (np.array([run.x for run in others]) - best.x) / runs[0].findings.stds
    return bool(np.median(np.linalg.norm(apart, axis=1)) > _APART * math.sqrt(len(best.x)))
