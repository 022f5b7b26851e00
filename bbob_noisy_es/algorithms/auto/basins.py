"""When `auto` tries another basin, and not a larger population."""

import math

import numpy as np

from ...core.plan import Past, Run, Start
from .schedule import Stage, spent_on

SHALLOW = 2.5  # a smaller depth may be chance
# Lengths are in widths of the first run's first samples.
_CONVERGED = 0.002  # a run that ends narrower was stopped by its basin, and not by noise
_CLOSED = 0.25  # a run that ends narrower has chosen a basin
_APART = 1.0
_SHARE = 2  # times the evaluations of the doubling runs
_MIDDLE = 3  # times the default population


def another_basin(past: Past) -> Start | None:
    """One more run after a first that converged, and many once basins prove to lie far apart."""
    runs = past.runs
    if not runs or spent_on(runs, "again") > _SHARE * spent_on(runs, "first", "large", "patient"):
        return None
    converged = has_converged(runs[0])
    if not ((converged and len(runs) == 1) or _lie_apart(runs)):
        return None
    first, level = runs[0].start.hints, min(run.level for run in runs)
    assert isinstance(first, Stage)
    popsize, stage = past.popsize, first.stage
    if not converged:  # the noise needs a larger population, but the largest would allow few tries
        largest = max(run.start.popsize for run in runs)
        growth = max(1, largest / (2 * _MIDDLE * popsize)) ** (past.rng.random() ** 2)
        popsize, stage = int(_MIDDLE * popsize * growth), "large"
    hints = Stage(stage, level if abs(level) < 1e300 else None)
    return Start(popsize, "again", 10 ** (-past.rng.random() / 2), hints=hints)


def has_converged(run: Run) -> bool:
    return _width(run) < _CONVERGED


def _width(run: Run) -> float:
    """Of its last samples."""
    shrunk = float(np.linalg.norm(run.findings.factor / run.findings.stds))
    return run.start.sigma_factor * shrunk / math.sqrt(len(run.x))


def _lie_apart(runs: list[Run]) -> bool:
    """Whether most runs that chose a basin ended far from the best of them."""
    # Small runs drift under noise, and the settling run reports nothing.
    sound = (run for run in runs if run.findings and run.start.kind != "small")
    closed = [run for run in sound if run.findings.depth > SHALLOW and _width(run) < _CLOSED]
    if len(closed) < 2:
        return False
    best, *others = sorted(closed, key=lambda run: run.level)
    apart = np.array([run.x - best.x for run in others]) / runs[0].findings.stds
    return bool(np.median(np.linalg.norm(apart, axis=1)) > _APART * math.sqrt(len(best.x)))
