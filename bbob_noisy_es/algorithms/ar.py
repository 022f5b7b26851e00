"""Adaptive re-evaluation.

Dinu, "An adaptive re-evaluation method for evolution strategy under additive noise", master's
thesis, Leiden 2024, whose equation numbers these are; and the paper of the same title.
docs/papers/ar.md says why the default departs from what they print.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import Array, Constants, Parameters, Request, Step, Strategy, choice, parameter
from .lipschitz import estimate_lipschitz

_NOISE_REPEATS = (1, 2, 4)


@dataclass
class ARParameters(Parameters):
    variant: str = choice("corrected", "printed")
    alpha: float = parameter(0.1, 0, 1, above=True)  # smoothing of the gradient
    beta: float = parameter(0.1, 0, 1, above=True)  # smoothing of the repeats
    first_repeats: float = parameter(1.0, 1, 1e12)
    max_share: float = parameter(0.01, 0, 1, above=True)  # of the budget, for one point
    lipschitz: float | None = parameter(None, above=True)  # K; estimated unless given
    noise_level: float | None = parameter(None)  # the standard deviation; likewise
    noise_samples: int = parameter(20, 2, 1e5)  # means, for each of 1, 2 and 4 repeats
    hessian_probes: int = parameter(5, 1, 1e4)
    max_leap: float = parameter(2.0, 1)  # of the best repeats over the present ones; not printed
    covariance_rate: float = parameter(0.3, 0, 1)  # not printed
    fence: float = parameter(3.5, above=True)  # where extreme values begin; not printed


class AR(Strategy):
    """The repeats that maximise a lower bound on the progress per evaluation."""

    Parameters = ARParameters
    revision = 2

    @classmethod
    def default_popsize(cls, dimension: int) -> int:
        return 100

    @property
    def corrected(self) -> bool:
        return self.params.variant == "corrected"

    def constants(self, popsize: int) -> Constants:
        k = super().constants(popsize)
        if self.corrected:  # most rankings are mostly noise, which would distort C
            k.c1 *= self.params.covariance_rate
            k.cmu *= self.params.covariance_rate
        return k

    def prepare(self) -> None:
        p = self.params
        self.repeats, self.lipschitz = p.first_repeats, p.lipschitz
        self.variance = None if p.noise_level is None else p.noise_level**2
        self.gradient, self._gradient_noise = np.zeros(self.N), 0.0

    def choose_repeats(self, points: Array) -> Request:
        rows = np.concatenate((points, self.centre[None]))
        self._count = self.affordable(round(self.repeats), len(rows))
        if self.variance is not None:
            return Request(rows, self._count)
        extra = np.repeat(_NOISE_REPEATS, self.params.noise_samples)
        repeats = np.concatenate((np.full(len(rows), self._count), extra))
        return Request(np.concatenate((rows, np.tile(self.centre, (len(extra), 1)))), repeats)

    def combine(self, values: Array) -> Array:
        size = self.sp.popsize
        if self.variance is None:
            self.variance = _noise_variance(values[size + 1 :].reshape(len(_NOISE_REPEATS), -1))
        self._values, self._at_mean = values[:size], values.item(size)
        return self._values

    def adapt(self, step: Step) -> Step:
        p, values = self.params, self._values
        if max(np.abs(values).max(), abs(self._at_mean)) > 1e100 or self.variance is None:
            return step  # failed values have a rank, but no size
        if self.corrected:
            values = self.without_extremes(values)
        gains = self._at_mean - values
        offset = -float(gains.min())  # A; the printed min would make the weights negative
        weights = gains + offset
        total = float(weights.sum())
        if total == 0:
            return step
        if self.corrected:
            weights -= total / len(weights)  # their common part only adds noise
        # Extreme values, as beside a penalty, would pull the mean off the path that sets sigma.
        # Then it keeps the rank step, which that path follows.
        if np.array_equal(values, self._values):
            step.shift = self.sp.cmean * weights.dot(self.y) / total  # (4), (5)
        if p.lipschitz is None and self.variance > 0:
            noise = self.variance / self._count
            found = estimate_lipschitz(self._points, values, noise, self.rng, p.hessian_probes)
            self.lipschitz = found or self.lipschitz
        a, b = self.efficiency_terms(offset, self.squared_gradient(weights))
        self.repeats = max(1.0, min(self.next_repeats(a, b), p.max_share * self.budget))
        return step

    def without_extremes(self, values: Array) -> Array:
        """The values, cut off at `fence` interquartile ranges from their median."""
        reach, median = self.params.fence * self._spread, self.fit.median
        return values.clip(median - reach, median + reach) if reach > 0 else values

    def squared_gradient(self, weights: Array) -> float:
        alpha, size = self.params.alpha, len(weights)
        # (24), with eq. 12's sigma^2 in place of the printed sigma; epsilon is sigma B z.
        estimate = self.B.dot(weights.dot(self.z)) / (-size * self.sigma)
        self.gradient = (1 - alpha) * self.gradient + alpha * estimate  # (25)
        if self.corrected:
            noise = self.N * float(weights.dot(weights)) / (size * self.sigma) ** 2
            self._gradient_noise = (1 - alpha) ** 2 * self._gradient_noise + alpha**2 * noise
        return max(0.0, float(self.gradient.dot(self.gradient)) - self._gradient_noise)

    def efficiency_terms(self, offset: float, squared_gradient: float) -> tuple[float, float]:
        """The a and b of (19) and (20)."""
        n, size = self.N, len(self._values)
        curvature = (self.lipschitz or 0.0) * (
            self.D.item(-1) * np.max(self.unit) / self.sigma
        ) ** 2
        share = float(curvature) / (4 * size)
        b = (offset - self.sigma**2 * (size + n + 1) * share) * squared_gradient
        if not self.corrected:
            b -= offset**2 * n * share  # the cost of the weights' common part
        return n * share * (self.variance or 0.0), b if offset > 0 else 0.0

    def next_repeats(self, a: float, b: float) -> float:
        beta = self.params.beta
        best = 2 * a / b if b > 0 else self.repeats  # (21)
        if self.corrected and a > 0:
            # With no gradient in sight, the noise hides it. A tiny b must not cause a leap.
            most = self.params.max_leap * self.repeats
            best = min(best, most) if b > 0 else most
        return (1 - beta) * self.repeats + beta * best


def _noise_variance(means: Array) -> float | None:
    """Fit variance = tau^2 / M to rows of means of M evaluations. None if too many failed."""
    estimates = []
    for repeats, row in zip(_NOISE_REPEATS, means, strict=True):
        row = row[np.abs(row) < 1e100]
        if len(row) > 1:
            estimates.append(repeats * float((row - row[0]).var(ddof=1)))
    return math.fsum(estimates) / len(estimates) if estimates else None
