"""The points of a search that may be its best, judged without further evaluations."""

import itertools
import math

import numpy as np

from ..core import Array, Strategy
from ..core.schedule import Run
from ..support.schema import saved
from .final import Contender

_EARLY = 24  # evaluations, of which a small generation has too few to show the spread


def _weight(run: Run) -> float:
    return run.evaluations * run.start.precision


def _longest(runs: list[Run]) -> Run:
    return max(runs, key=_weight)


def guess(runs: list[Run]) -> Run:
    """Without fresh values: the longest of the runs that the noise leaves level with the best."""
    lowest = min(runs, key=lambda run: run.level)
    return _longest([lowest, *(r for r in runs if r.level <= lowest.level + 2 * lowest.spread)])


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


@saved(
    "good-points",
    "earlier first_spread _latest _luckiest _steadiest _milestones _lowest _lowest_quartile _due",
)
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

    def afresh(self, x: Array | None) -> "Trail":
        """The trail of a search that gives up its runs, and its estimate `x`."""
        trail = Trail()
        trail.earlier = self.earlier if x is None else [Contender(x.copy()), *self.earlier]
        trail.first_spread = self.first_spread
        return trail

    def contenders(self, runs: list[Run], first: int, screened: bool) -> list[Contender]:
        """The favourite, and then its rivals, the most promising first. Runs count from `first`."""
        order = sorted(range(first, len(runs)), key=lambda i: runs[i].level)
        longest = max(order, key=lambda i: (_weight(runs[i]), -i))
        if not screened:
            best = guess(runs[first:])
            longest = next(i for i in order if runs[i] is best)
        others = [Contender(runs[i].x, i) for i in order if i != longest]
        target = self._luckiest if "ftarget" in runs[-1].reasons else []
        last = [self._latest[longest]] if longest in self._latest else []
        kinds = others[:1], self.earlier[:2], self._luckiest, last, others[1:3], self._steadiest
        rest = self._milestones[1:2] + others[3:] + self._milestones[2:]
        return [Contender(runs[longest].x, longest), *target, *itertools.chain(*kinds), *rest]
