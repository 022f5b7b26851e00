"""When `auto` tries another basin, and not a larger population."""

from ...core.schedule import Past, Run, Start
from .totals import totals, width

_CONVERGED = (
    0.002  # a run that ends with a smaller width was stopped by its basin, and not by noise
)
_SHARE = 2  # times the evaluations of the doubling runs
_MIDDLE = 3  # times the default population


def another_basin(past: Past) -> Start | None:
    """Repeats of a first run that converged, and more of them if basins prove to lie far apart."""
    runs, so_far = past.runs, totals(past)
    if not runs:
        return None
    converged = has_converged(runs[0])
    share = _SHARE if so_far.lie_apart else int(converged)
    if so_far.spent_on("again") >= share * so_far.spent_on("first", "large", "patient"):
        return None
    first = runs[0].start.hints
    popsize, stage, narrowing = past.popsize, first["stage"], past.rng.random() / 2
    if not converged:
        # The noise needs a larger population. Narrow samples keep it from the widest basin.
        popsize, stage, narrowing = _MIDDLE * popsize, "large", 2 * narrowing
    hints = {"stage": stage, "level_to_beat": so_far.level_to_beat}
    return Start(popsize, "again", 10**-narrowing, hints=hints)


def tries_many_basins(past: Past) -> bool:
    return bool(totals(past).spent_on("again")) and totals(past).lie_apart


def has_converged(run: Run) -> bool:
    return width(run) < _CONVERGED
