"""The points of a search that may be its best, judged without further evaluations."""

import itertools
import math
from collections.abc import Callable

import numpy as np
from scipy.stats import mannwhitneyu, rankdata

from ..core import Array, Request, Strategy
from ..core.plan import Run
from .final import Contender

Evaluate = Callable[[Request], Array]
_MAX_RIVALS = 8
_EARLY = 24  # evaluations, of which a small generation has too few to show the spread
_MAX_ROWS = 200
_FEWEST_ROWS = 3


def choice_budget(budget: int, restarts: str) -> int:
    """The evaluations to keep back for `choose`."""
    return 0 if restarts == "none" else max(min(60, budget // 10), budget // 50)


def _weight(run: Run) -> float:
    return run.evaluations * run.start.precision


def _longest(runs: list[Run]) -> Run:
    return max(runs, key=_weight)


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


def _sample(points: list[Array], evaluate: Evaluate, evaluations: int) -> Array:
    """A row of independent means per point. The points take turns, in case the values drift."""
    each = evaluations // len(points)
    repeats = math.ceil(each / _MAX_ROWS)
    rows = each // repeats
    values = evaluate(Request(np.tile(points, (rows, 1)), repeats))
    return np.where(np.isfinite(values), values, np.inf).reshape(rows, len(points)).T


def warm_start(x0: Array, evaluated: tuple[Array, Array] | None) -> Array:
    """Where the first run begins: amid the best earlier points, if those are enough to trust."""
    if evaluated is None:
        return x0
    points, values = evaluated
    if len(values) <= len(x0) and not (points == x0).all(axis=1).any():
        return x0
    best = points[values.argsort(kind="stable")[: math.isqrt(len(values))]]
    # The nearer half of them, so as not to land between two basins.
    widths = np.ptp(points, axis=0)
    distances = np.linalg.norm((best - best[0]) / np.where(widths > 0, widths, 1), axis=1)
    near = best[distances <= np.median(distances)]
    return near.mean(axis=0).clip(near.min(axis=0), near.max(axis=0))


class Trail:
    """Good points along the way. A run can leave a good region, or circle round a bad one."""

    first_spread = 0.0  # of the values around the start

    def __init__(self) -> None:
        self.earlier: list[Contender] = []  # the best of `evaluated`, and interim answers
        self._latest: dict[int, Contender] = {}  # per run, the best of its last generation
        self._luckiest: list[Contender] = []
        self._steadiest: list[Contender] = []
        self._milestones: list[Contender] = []
        self._lowest = self._lowest_quartile = math.inf
        self._due = 0

    def add(self, es: Strategy, run: int, evaluations: int) -> None:
        ranked, best = es.fit.fit, es.best.last
        if best.f == math.inf:
            return
        sample = self._latest[run] = Contender(best.x.copy(), run)
        if best.f < self._lowest:
            self._lowest, self._luckiest = best.f, [sample]
        # Noise lowers the best value, but raises this one.
        if (quartile := ranked.item(3 * len(ranked) // 4)) < self._lowest_quartile:
            self._lowest_quartile, self._steadiest = quartile, [sample]
        if (evaluations <= _EARLY or not self.first_spread) and quartile < math.inf:
            self.first_spread = max(self.first_spread, 2 * (quartile - ranked.item(0)))
        if evaluations >= self._due:
            self._due = 2 * evaluations
            self._milestones = [Contender(es.recommendation.copy(), run), *self._milestones[:2]]

    def contenders(self, runs: list[Run]) -> list[Contender]:
        """The favourite, and then its rivals, the most promising first."""
        order = sorted(range(len(runs)), key=lambda i: runs[i].level)
        longest = max(order, key=lambda i: (_weight(runs[i]), -i))
        others = [Contender(runs[i].x, i) for i in order if i != longest]
        target = self._luckiest if "ftarget" in runs[-1].reasons else []
        last = [self._latest[longest]] if longest in self._latest else []
        kinds = others[:1], self.earlier[:2], self._luckiest, last, others[1:3], self._steadiest
        rest = self._milestones[1:2] + others[3:] + self._milestones[2:]
        return [Contender(runs[longest].x, longest), *target, *itertools.chain(*kinds), *rest]
