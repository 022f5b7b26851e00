"""How often a rare loss occurs, as a function of the point.

The rate is a ceiling times a logistic function of a linear form. That covers a risk which grows
exponentially in some direction, and one which sets in beyond a threshold. The fit is the mode of
the posterior of a Poisson process.
"""

import math

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from ...core import Array
from ...support.schema import saved

# Prior deviations: of the ceiling's logarithm, of the offset, of the slope along the way from the
# start per that way's length, and of the other slopes per first step size.
_CEILING, _OFFSET, _ALONG, _ACROSS = 1.5, 3.0, 8.0, 2.0


@saved("loss-rate", "_centre _scale _way _ceiling _weights _covariance")
class LossRate:
    def __init__(self, start: Array, centre: Array, scale: Array, rate: float) -> None:
        """Losses came at this `rate` near the `centre`, and more seldom at the start."""
        self._centre, self._scale, self._ceiling = centre, scale, math.log(2 * rate)
        way = (centre - start) / scale
        self._way = way / (way.dot(way) or 1.0)
        self._weights = np.zeros(3 + len(start))  # in prior deviations; the ceiling's first
        self._covariance = np.eye(len(self._weights))

    def _features(self, points: Array) -> Array:
        z = ((points - self._centre) / self._scale).clip(-1e6, 1e6)
        across = _ACROSS / len(self._scale) ** 0.25 * z
        return np.column_stack((np.full(len(z), _OFFSET), _ALONG * z.dot(self._way), across))

    def _log_rates(self, features: Array, weights: Array) -> tuple[Array, Array]:
        """With their gradients by the weights."""
        form = features.dot(weights[1:])
        slopes = np.column_stack((np.full(len(form), _CEILING), expit(-form)[:, None] * features))
        return np.minimum(self._ceiling + _CEILING * weights[0], 50) + log_expit(form), slopes

    def fit(self, losses: Array, points: Array, evaluations: Array, weight: float = 1.0) -> None:
        """`losses` has the point of each. A row of `points` stands for so many evaluations.

        The data's `weight` is below 1 if evaluations shared their seeds, and so their luck.
        """
        hit, seen = self._features(losses), self._features(points)

        def cost(weights: Array) -> tuple[float, Array]:
            logs, slopes = self._log_rates(hit, weights)
            logs_seen, slopes_seen = self._log_rates(seen, weights)
            expected = evaluations * np.exp(logs_seen)
            value = weight * (expected.sum() - logs.sum()) + weights.dot(weights) / 2
            return value, weight * (expected.dot(slopes_seen) - slopes.sum(axis=0)) + weights

        self._weights = minimize(cost, self._weights, jac=True, method="L-BFGS-B").x
        logs, slopes = self._log_rates(seen, self._weights)
        information = weight * (slopes.T * (evaluations * np.exp(logs))).dot(slopes)
        # After a run has diverged, rounding would swallow the prior in a plain inverse.
        sizes, axes = np.linalg.eigh(information)
        self._covariance = (axes / (1 + sizes.clip(0))).dot(axes.T)

    def at(self, points: Array) -> Array:
        return np.exp(self._log_rates(self._features(points), self._weights)[0])

    def errors(self, points: Array) -> Array:
        """How much higher the rates would be at one standard error of their logarithms."""
        logs, slopes = self._log_rates(self._features(points), self._weights)
        deviations = np.sqrt(np.vecdot(slopes.dot(self._covariance), slopes).clip(0))
        highest = self._ceiling + _CEILING * (self._weights[0] + 1)
        return np.exp(np.minimum(logs + deviations, highest)) - np.exp(logs)
