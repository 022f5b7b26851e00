"""`auto`'s run for noise on a small budget. A Gaussian process chooses the points and the answer.

A generation has the candidates of the highest knowledge gradient (Frazier, Powell and Dayanik,
2009): those whose values are expected to lower the lowest predicted mean most.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ...core import Array, Request, Step
from ...support.threads import one_thread
from .final_run import FIRST_WIDTH, FinalRun
from .gaussian_process import GaussianProcess
from .parameters import MOVED, ModellingParameters

# All are tuned.
MAX_POINTS = 500  # a larger budget goes into repeats, since a fit takes cubic time
MAX_BUDGET = 1000  # with more repeats than that takes, settling does as well in far less time
_CANDIDATES, _RIVALS = 200, 80  # of a generation, and those among them that may be the best
_ELSEWHERE = 0.25  # the share of the candidates that lie about other points than the answer
_WIDTHS = 0.065, 1.3  # of the candidates: the range of their distances, in the model's lengths
_FORESIGHT = 8  # a point is judged as if it were evaluated so often, since one value seldom decides
_CAUTION = 0.25  # deviations of the predicted mean that count against an answer
_OUTCOMES, _CHANCES = np.polynomial.hermite_e.hermegauss(6)


def joined(*parts: tuple[Array, Array] | None) -> Any:
    """Several lists of points and of their values as one. None if there are none."""
    return tuple(map(np.concatenate, zip(*filter(None, parts), strict=True))) or None


class Modelling(FinalRun):
    """The process has the points as offsets from the start, in first step sizes."""

    Parameters = ModellingParameters

    def prepare(self) -> None:
        p = self.params
        self.repeats, self._given, self._usable = p.stage_repeats, self.stds, slice(None)
        box = np.array([self.box.lower, self.box.upper]) if self.box else np.inf * np.c_[[-1, 1]]
        self._process = GaussianProcess((box - self._start) / self._given, p.values)
        self.mean, self._answer = self._start, np.zeros(self.N)
        if earlier := joined(self.facts.evaluated, p.evaluated):
            points, values = earlier
            distances = np.linalg.norm((points - self._start) / self._given, axis=1)
            rows = distances.argsort(kind="stable")[: MAX_POINTS // 2]
            self._learn(points[rows], values[rows])

    @property
    def recommendation(self) -> Array:
        return self.inside(self.mean[None])[0]

    def _admitted(self, offsets: Array) -> Array:
        """The offsets of the nearest points that can be evaluated."""
        return (self.inside(self._start + self._given * offsets) - self._start) / self._given

    @property
    def _extent(self) -> float:
        """It grows on the way to a distant optimum."""
        return max(1.0, math.sqrt(self._answer.dot(self._answer) / self.N) / 2)

    def own_reasons(self) -> dict[str, Any]:
        """It has so many points only if the budget has grown."""
        return {"points": MAX_POINTS} if self.countevals > MAX_POINTS * self.repeats else {}

    # One generation.

    def sample(self) -> Array:
        left = (self.opts["maxfevals"] - self.countevals) / self.repeats
        size = int(min(self.popsize, max(1, left)))
        if len(self._process.points):
            with one_thread():
                offsets = self._most_informative(self._candidates(max(_CANDIDATES, 3 * size)), size)
            offsets += MOVED * self.stds / self._given * self._normal(size)
        else:  # the start twice, which shows the noise
            offsets = FIRST_WIDTH * self._normal(size) * (np.arange(size) > 1)[:, None]
        if not self.countiter and (inward := self._inward() - self._start).any():
            offsets[-3:] = np.outer([3, 2, 1], inward / self._given)[-size:]  # across the box
        self.z = self.y = offsets
        return self.inside(self._start + self._given * offsets)

    def _candidates(self, count: int) -> Array:
        """The answer, and points at many distances from it and from other good points."""
        process, (shortest, longest) = self._process, _WIDTHS
        ranks = (len(process.points) * self.rng.random(count) ** 3).astype(int)
        centres = process.points[process.expected.argsort(kind="stable")[ranks]]
        centres[int(_ELSEWHERE * count) :] = self._answer
        widths = np.minimum(process.lengths / math.sqrt(self.N), 2 * self._extent)
        widths = widths * longest * (shortest / longest) ** self.rng.random((count, 1))
        if self._limits:
            widths = widths.clip(*(limit / self._given for limit in self._limits))
        # Cutting them off would heap them on the bounds, where many functions shoot up.
        offsets, (lower, upper) = widths * self._normal(count), process.bounds
        room = np.where(offsets > 0, upper - centres, centres - lower).clip(1e-150, 1e150)
        return self._admitted(np.vstack((self._answer, centres + room * np.tanh(offsets / room))))

    def _most_informative(self, candidates: Array, size: int) -> Array:
        """One after the other, each as if the earlier ones' values were known."""
        means, covariance, noise = self._process.posterior(candidates)
        chosen = []
        for _ in range(size):
            variances = covariance.diagonal().clip(1e-12)
            apart = np.sqrt((variances + variances[0] - 2 * covariance[0]).clip(0))
            rivals = (means - 2 * apart).argsort(kind="stable")[:_RIVALS]
            rivals = np.union1d(rivals, [means.argmin()])
            shifts = covariance[rivals] / np.sqrt(variances + noise / _FORESIGHT)
            lowest = (means[rivals, None] + _OUTCOMES[:, None, None] * shifts).min(axis=1)
            # Where no value could change the answer, the one that tells the rivals apart wins.
            best = (_CHANCES.dot(lowest) - 1e-6 * shifts.std(axis=0)).argmin()
            chosen.append(best)
            row = covariance[best]
            covariance = covariance - np.outer(row, row / (variances[best] + noise[best]))
        return candidates[chosen]

    def choose_repeats(self, points: Array) -> Request:
        return Request(points, int(self.repeats))

    def lost_with(self, missing: Any) -> Any:
        self._usable = ~missing  # a stand-in value would mislead the model
        return missing

    def combine(self, values: Array) -> Array:
        self._values = values
        return values

    def _commit(self, step: Step, rate: float) -> str | None:
        rows, self._usable = self._usable, slice(None)
        self._learn(self._points[rows], self._values[rows])
        return None

    def _learn(self, points: Array, values: Array) -> None:
        process, values = self._process, np.where(np.abs(values) < 1e150, values, math.inf)
        if len(process.points) or np.isfinite(values).any():
            with one_thread():
                process.learn((points - self._start) / self._given, values, self._extent)
                self._answer = self._lowest_mean()
            self.mean_old, self.mean = self.mean, self._start + self._given * self._answer
            self._show(self._given * np.minimum(process.lengths / math.sqrt(self.N), 1))

    def _lowest_mean(self) -> Array:
        """On the way from the best evaluated point to the model's nearest minimum."""
        process, steps = self._process, np.vstack((np.zeros(self.N), 1e-5 * np.eye(self.N)))

        def mean_and_slope(x: Array) -> tuple[float, Array]:
            means = process.mean(x + steps)
            return means[0], 1e5 * (means[1:] - means[0])

        best = process.points[process.expected.argmin()]
        reach = np.minimum(process.lengths, self._extent)
        bounds = self._admitted(np.array([best - reach, best + reach])).T
        options = {"maxiter": 15, "maxfun": 20}
        end = minimize(mean_and_slope, best, (), "L-BFGS-B", True, bounds=bounds, options=options).x
        way = self._admitted(np.linspace(best, end, 9))
        means, covariance, _ = process.posterior(way)
        return way[(means + _CAUTION * np.sqrt(covariance.diagonal().clip(0))).argmin()]
