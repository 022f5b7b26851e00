"""The order and the sizes of `auto`'s runs of CMA-ES."""

import math

from ...core import default_popsize
from ...core.schedule import Past, Run, Start
from .totals import totals, width

_LAST = 0.38  # its population, over the root of evaluations times dimension
LEAST_LAST = 150  # the last run's population: with less, settling does better
_CONVERGED = 0.002  # a run that ends narrower was stopped by its basin, and not by noise
_REPEATS = 0.15, 1, 2  # times the doubling runs' evaluations: usually, converged, basins apart
_MIDDLE = 3  # times the default population


def has_converged(run: Run) -> bool:
    return width(run) < _CONVERGED


def next_run(past: Past) -> Start:
    """A doubled population, or a repeat of the smallest one that chose a basin."""
    runs, base, so_far = past.runs, past.popsize, totals(past)
    if not runs:
        # A user's larger population is no sign of noise, and the weights for noise converge slowly.
        plain = base > default_popsize(past.dimension)
        return Start(base, "first", hints={"stage": "small" if plain else "any"})
    converged = has_converged(runs[0])
    share = _REPEATS[2 if so_far.lie_apart else converged] * past.keywords.get("basins", True)
    if not so_far.closed or so_far.spent_on("again") >= share * so_far.spent_on("first", "large"):
        return _sized(past, base << so_far.doublings + 1, "large")
    popsize, stage, narrowing = base, runs[0].start.hints["stage"], past.rng.random() / 2
    if not converged:  # narrow samples keep a larger population from the widest basin
        popsize, stage, narrowing = int(max(_MIDDLE * base, so_far.enough)), "large", 2 * narrowing
    hints = {"stage": stage, "level_to_beat": so_far.level_to_beat}
    return Start(popsize, "again", 10**-narrowing, hints=hints)


def last_run(past: Past, left: int) -> Start:
    """The population grows with the root of the budget, if that leaves 50 n generations."""
    n = past.dimension
    return _sized(past, min(int(_LAST * math.sqrt(left * n)), left // (50 * n)), "last")


def _sized(past: Past, effort: int, stage: str) -> Start:
    """So many evaluations per generation: by population while memory allows, then by repeats."""
    popsize = min(effort, max(past.popsize, 1024 * default_popsize(past.dimension)))
    hints = {"stage": stage, "stage_repeats": min(effort // max(1, popsize), 10**12)}
    return Start(popsize, stage, hints=hints)
