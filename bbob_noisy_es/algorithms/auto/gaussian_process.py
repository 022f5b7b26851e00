"""A Gaussian process for the mean of a noisy function.

It models the mean on a scale that pulls in high values, as a generalised linear model does with its
link. The noise may grow or fall with the mean. The function is a sum of three parts:

    a bowl    with a curvature per variable, whose lowest point is normal about the start
    walls     each a steep rise next to a bound
    the rest  with a Matérn 5/2 kernel, and a length per variable that also sets the bowl's width

Equation numbers are those of Rasmussen and Williams, "Gaussian processes for machine learning".
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri, dtrtri
from scipy.optimize import minimize

from ...core import Array

_SETTINGS = ("signal", "noise", "bowl", "walls", "noise trend", "linear range")  # then the lengths
_SIGNAL, _NOISE, _BOWL, _WALLS, _NOISE_TREND, _LINEAR_RANGE = range(len(_SETTINGS))
_LENGTHS = slice(len(_SETTINGS), None)
# All are tuned. The settings are logarithms, and normal a priori.
_USUAL, _SMALL, _TINY, _DEVIATION = -0.7, -1.7, -4.8, 1.3
_REACH = 1.5  # the deviation of the bowl's lowest point, in first step sizes
_WALL = 0.02  # its thickness, in first step sizes
_LENGTH = 0.7  # times the root of the dimension: a variable's length, in first step sizes
_SPREAD = 0.7  # of the lengths' common factor, and of each one's own
_REFIT = 1.12  # the settings are fitted again when the data have grown by this factor
_MOST_CORRECTION = 70.0  # deviations. A farther value is left to the search's check for rare losses


def matern(a: Array, b: Array) -> tuple[Array, Array]:
    """(4.17) for rows in units of their lengths, and minus twice its slope in squared distance."""
    squares = np.vecdot(a, a)[:, None] + np.vecdot(b, b) - 2 * a.dot(b.T)
    r = np.sqrt(5 * np.maximum(squares, 0))
    decay = np.exp(-r)
    slope = (1 + r) * decay
    return slope + r * r * decay / 3, 5 / 3 * slope


class GaussianProcess:
    """Predictions are on the link's scale, on which lower is better too."""

    def __init__(self, bounds: Array, follows_mean: bool) -> None:
        self.bounds, self.points, self._values = bounds, bounds[:0], np.empty(0)
        self.expected = np.empty(0)  # the mean at each point, in the units of `_values`
        self._follows_mean, self._fitted, self._extent = follows_mean, 0, 1.0
        self._settings = self._prior()

    def learn(self, points: Array, values: Array, extent: float) -> None:
        """Add data, with inf for a failure. `extent` is a factor on the prior's distances."""
        if not len(self.points):
            finite = values[np.isfinite(values)]
            self._origin, self._unit = finite.min(), np.ptp(finite) or abs(finite.min()) or 1.0
        # Rounded, since the fit would blow up the last digits in which shifted values differ.
        new = ((values - self._origin) / self._unit).clip(-1e30, 1e30).astype(np.float32)
        self._values = np.concatenate((self._values, np.where(values < math.inf, new, math.inf)))
        # A failure counts as a poor value. The worst one would add noise where failures are chance.
        failed = self._values == math.inf
        known = np.where(failed, np.quantile(self._values[~failed], 0.75), self._values)
        if self._fitted:
            self._low = self.expected.min()
            expected = np.concatenate((self.expected, self._unlinked(self.mean(points))))
        else:
            self._low, expected = np.quantile(known, 0.1), np.full(len(known), np.median(known))
        self.points = np.concatenate((self.points, points))
        distances = np.abs(known - self._low)
        self._range = np.quantile(distances, 0.75) or distances.max() or 1.0
        self._levels = self._level_of(expected)
        if len(known) >= _REFIT * self._fitted:
            self._extent = extent
            self._fit(known, self._prior())
        vars(self).pop("_whitening", None)
        self._condition(known)

    def mean(self, points: Array) -> Array:
        across = self._covariance(points, self.points)
        return self._bowl(points, self._settings).sum(axis=1) + across.dot(self._weights)  # (2.38)

    def posterior(self, points: Array) -> tuple[Array, Array, Array]:
        """The means at these points, their covariance, and the variance of the noise at each."""
        across = self._covariance(points, self.points)
        means = self._bowl(points, self._settings).sum(axis=1) + across.dot(self._weights)
        known = across.dot(self._whitening.T)
        noise = self._noise(self._settings, self._level_of(self._unlinked(means)))
        return means, self._covariance(points, points) - known.dot(known.T), noise  # (2.26)

    @property
    def lengths(self) -> Array:
        """The kernel's, one per variable."""
        return np.exp(self._settings[_LENGTHS])

    # The link: linear near the lowest mean, and logarithmic far from it.

    def _linked(self, values: Array, linear_range: float) -> tuple[Array, Array]:
        """With the link's slopes."""
        ratio = math.exp(-linear_range)
        t, top = ratio * (values - self._low) / self._range, math.asinh(ratio)
        return np.arcsinh(t) / top, ratio / (top * self._range * np.hypot(1, t))

    def _unlinked(self, linked: Array) -> Array:
        ratio = math.exp(-self._settings[_LINEAR_RANGE])
        return self._low + self._range / ratio * np.sinh((linked * math.asinh(ratio)).clip(-99, 99))

    def _level_of(self, expected: Array) -> Array:
        """How high a mean lies, from -1 to about 1. The noise's logarithm is linear in this."""
        return np.arcsinh(2 * (expected - self._low) / self._range).clip(0, 2.5) - 1

    # The fit.

    @staticmethod
    def _noise(settings: Array, levels: Array) -> Array:
        return np.exp(2 * (settings[_NOISE] + settings[_NOISE_TREND] * levels)) + 1e-9

    @staticmethod
    def _bowl(points: Array, settings: Array) -> Array:
        """The prior mean's term per variable."""
        return points * points * np.exp(settings[_BOWL] - 2 * settings[_LENGTHS])

    def _features(self, points: Array, settings: Array) -> Array:
        """With normal weights, the first n move the bowl's lowest point. The others are walls."""
        tilts = points * (
            2 * _REACH * self._extent * np.exp(settings[_BOWL] - 2 * settings[_LENGTHS])
        )
        distances = np.abs(points[:, None] - self.bounds).reshape(len(points), -1)
        return np.hstack((tilts, math.exp(settings[_WALLS]) * _WALL / (_WALL + distances)))

    def _covariance(self, a: Array, b: Array) -> Array:
        """The added constant stands for an unknown level."""
        correlations = matern(a / self.lengths, b / self.lengths)[0]
        products = self._features(a, self._settings).dot(self._features(b, self._settings).T)
        return math.exp(2 * self._settings[_SIGNAL]) * correlations + products + 4

    @cached_property
    def _whitening(self) -> Array:
        """The inverse of the Cholesky factor of the values' covariance."""
        matrix = self._covariance(self.points, self.points)
        matrix.flat[:: len(matrix) + 1] += self._noise(self._settings, self._levels)
        matrix.flat[:: len(matrix) + 1] *= 1 + 1e-10
        return dtrtri(dpotrf(matrix.T, lower=1, overwrite_a=1)[0], lower=1, overwrite_c=1)[0]

    def _condition(self, values: Array) -> None:
        """Linked values alone would lead to a good typical value, and not to a good mean.

        So the link is replaced by its tangent at each point's mean, as in Fisher scoring.
        """
        linear_range, root = self._settings[_LINEAR_RANGE], self._whitening
        noise = self._noise(self._settings, self._levels)
        plain, most = self._linked(values, linear_range)[0], _MOST_CORRECTION * np.sqrt(noise)
        working, bowl = plain, self._bowl(self.points, self._settings).sum(axis=1)
        for _ in range(1 + 2 * self._follows_mean):
            self._weights = root.dot(working - bowl).dot(root)
            fitted = working - noise * self._weights
            self.expected = self._unlinked(fitted)
            slopes = self._linked(self.expected, linear_range)[1]
            change = fitted + (values - self.expected) * slopes - plain
            change *= np.abs(change) < most
            # Far values on both sides are outliers, which say nothing about the mean.
            working = plain + change * (change.sum() / (np.abs(change).sum() or 1.0)) ** 2

    def _prior(self) -> Array:
        n = self.points.shape[1]
        lengths = np.full(n, math.log(_LENGTH * math.sqrt(n) * self._extent))
        return np.append([_USUAL, _SMALL, _SMALL, _TINY, 0, 0], lengths)

    def _fit(self, values: Array, prior: Array) -> None:
        """A few steps towards the settings' posterior mode, from where the last fit ended."""
        bounds = prior[:, None] + [-4 * _DEVIATION, 4 * _DEVIATION]
        options = {"maxiter": 10, "maxfun": 12, "ftol": 1e-4}
        start = self._settings.clip(*bounds.T)
        start[_WALLS] = max(start[_WALLS], _USUAL)  # tiny walls have no gradient to grow by
        found = minimize(
            self._loss, start, (values, prior), "L-BFGS-B", True, bounds=bounds, options=options
        )
        self._settings, self._fitted = found.x, len(values)

    def _loss(self, settings: Array, values: Array, prior: Array) -> tuple[float, Array]:
        """Minus the logarithm of the settings' posterior (5.8), and its gradient (5.9)."""
        (size, n), signal = self.points.shape, math.exp(2 * settings[_SIGNAL])
        scaled = self.points / np.exp(settings[_LENGTHS])
        (correlations, slopes), noise = matern(scaled, scaled), self._noise(settings, self._levels)
        bowl, features = self._bowl(self.points, settings), self._features(self.points, settings)
        matrix = signal * correlations + features.dot(features.T) + 4
        matrix.flat[:: size + 1] += noise
        root, failed = dpotrf(matrix.T, lower=1, overwrite_a=1)
        if failed:
            return 1e10, np.zeros(len(settings))
        linked, stretch = self._linked(values, settings[_LINEAR_RANGE])
        loss = np.log(root.diagonal()).sum() - np.log(stretch * self._range).sum()
        inverse = dpotri(root, lower=1, overwrite_c=1)[0]
        inverse = inverse + np.tril(inverse, -1).T
        residuals = linked - bowl.sum(axis=1)
        weights = inverse.dot(residuals)
        surprise = np.outer(weights, weights) - inverse

        pulls, of_noise = signal * surprise * slopes, surprise.diagonal() * noise
        pulled = pulls.dot(scaled) - pulls.sum(axis=0)[:, None] * scaled
        of_features = -np.vecdot(features.T, surprise.dot(features).T)
        of_bowl = of_features[:n] - weights.dot(bowl)
        of_lengths = np.vecdot(scaled.T, pulled.T) - 2 * of_bowl
        wider, flatter = self._linked(values, settings[_LINEAR_RANGE] + 1e-5)
        of_link = 1e5 * (weights.dot(wider - linked) - np.log(flatter / stretch).sum())
        of_signal = -signal * np.vdot(surprise, correlations)
        of_sizes = of_signal, -of_noise.sum(), of_bowl.sum(), of_features[n:].sum()
        gradient = np.r_[of_sizes, -of_noise @ self._levels, of_link, of_lengths]

        offsets = settings - prior
        general, own = np.split(offsets, [_LENGTHS.start])
        of_prior = np.append(general / _DEVIATION**2, (own - own.mean() * (1 - 1 / n)) / _SPREAD**2)
        return loss + (residuals.dot(weights) + offsets.dot(of_prior)) / 2, gradient + of_prior
