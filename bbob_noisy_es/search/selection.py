"""Choosing among the results of several runs, and valuing the choice, by fresh evaluations."""

import math

import numpy as np
from scipy.stats import mannwhitneyu, rankdata

from ..core import Array, Request
from ..core.plan import Run
from .search import Evaluate

_MAX_RIVALS = 8
_MAX_ROWS = 200
_FEWEST_ROWS = 3


def choice_budget(budget: int, restarts: str) -> int:
    """The evaluations to keep back for `choose`."""
    return 0 if restarts == "none" else max(min(60, budget // 10), budget // 50)


def _longest(runs: list[Run]) -> Run:
    return max(runs, key=lambda run: run.evaluations * run.start.precision)


def guess(runs: list[Run]) -> Run:
    """Without fresh values: the longest of the runs that the noise leaves level with the best."""
    lowest = min(runs, key=lambda run: run.level)
    return _longest([lowest, *(r for r in runs if r.level <= lowest.level + 2 * lowest.spread)])


def choose(runs: list[Run], evaluate: Evaluate, evaluations: int) -> Array:
    """The best run's point.

    The longest run is the favourite: near one optimum it is the most precise, by more than
    a small share of the budget could show. A rival must win a rank test to replace it.
    Ranks, unlike means, survive outliers.
    """
    favourite = _longest(runs)
    rivals = sorted((run for run in runs if run is not favourite), key=lambda run: run.level)
    points = [run.x for run in rivals[: max(1, min(_MAX_RIVALS, evaluations // 6))]]
    if not points:
        return favourite.x
    if evaluations < 4 * _FEWEST_ROWS:
        return guess(runs).x
    if len(points) > 1:
        values = _sample(points, evaluate, evaluations // 2)
        points = [points[rankdata(values).reshape(values.shape).sum(axis=1).argmin()]]
    rival, kept = _sample([points[0], favourite.x], evaluate, evaluations // 2)
    if np.all(rival == kept):
        return favourite.x
    better = rival.max() < kept.min() or mannwhitneyu(rival, kept, alternative="less").pvalue < 0.01
    return points[0] if better else favourite.x


def estimate(x: Array, evaluate: Evaluate, evaluations: int) -> tuple[float, float]:
    """The mean of fresh values at `x`, and its standard error. Failed values are left out."""
    values = _sample([x], evaluate, evaluations)[0]
    values = values[np.isfinite(values)]
    if len(values) < 2:
        return (float(values[0]) if len(values) else math.nan), math.nan
    if values.min() == values.max():
        return float(values[0]), 0.0
    scale = float(np.abs(values).max())  # squares of huge values would overflow
    values = values / scale
    return scale * float(values.mean()), scale * float(values.std(ddof=1)) / math.sqrt(len(values))


def _sample(points: list[Array], evaluate: Evaluate, evaluations: int) -> Array:
    """A row of independent means per point. The points take turns, in case the values drift."""
    each = evaluations // len(points)
    repeats = math.ceil(each / _MAX_ROWS)
    rows = each // repeats
    values = evaluate(Request(np.tile(points, (rows, 1)), repeats))
    return np.where(np.isfinite(values), values, np.inf).reshape(rows, len(points)).T
