"""A Gaussian process for one column of a record.

Its kernel is a sum: Matérn 5/2 with a length per variable, a parabola along each variable, and a
random effect of each seed. The parabolas keep a least size, so that only data can show a variable
to be idle. Equation numbers are those of Rasmussen and Williams (2006).
"""

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.optimize import minimize

from ..algorithms.auto.gaussian_process import matern
from ..core import Array

_FITTED = 500  # rows, from which the settings are fitted
_PRIOR = 3.0  # tuned: the deviation of each setting's logarithm


def _parabolas(a: Array, b: Array) -> Array:
    return a.dot(b.T) + np.square(a).dot(np.square(b).T)


class GaussianProcess:
    """Its `points` lie within 1 of the answer, which is 0. Its `values` have a deviation of 1."""

    def __init__(self, points: Array, values: Array, weights: Array, seeds: Array, least: float):
        n, shared = points.shape[1], (seeds[:, None] == seeds) & (seeds >= 0)
        # Logarithms: the variances of the signal, the noise, a seed and a parabola; the lengths.
        prior = np.array([1, -2, -2, -1, *[np.log(np.sqrt(n))] * n])
        bounds = np.column_stack((prior - 10, prior + 8))
        bounds[3, 0] = min(2 * np.log(least), bounds[3, 1])
        parts = [np.diag(1 / weights), shared, _parabolas(points, points)]
        rows = np.unique(np.linspace(0, len(values) - 1, _FITTED).astype(int))
        data = points[rows], values[rows], [part[np.ix_(rows, rows)] for part in parts], prior
        start, options = prior.clip(*bounds.T), {"maxiter": 50}
        found = minimize(self._loss, start, data, "L-BFGS-B", True, bounds=bounds, options=options)
        self._points, (self._signal, noise, of_seed, self._bend) = points, np.exp(found.x[:4])
        self._lengths = np.exp(found.x[4:])
        matrix = self._kernel(points, points) + noise * parts[0] + of_seed * parts[1]
        self._root = cho_factor(matrix, lower=True)
        self._weights = cho_solve(self._root, values)

    def _kernel(self, a: Array, b: Array) -> Array:
        correlations = matern(a / self._lengths, b / self._lengths)[0]
        return self._signal * correlations + self._bend * _parabolas(a, b)

    @staticmethod
    def _loss(
        settings: Array, points: Array, values: Array, others: list[Array], prior: Array
    ) -> tuple[float, Array]:
        """Minus the logarithm of the settings' posterior (5.8), and its gradient (5.9)."""
        sizes, scaled = np.exp(settings[:4]), points / np.exp(settings[4:])
        correlations, slopes = matern(scaled, scaled)
        parts = [size * part for size, part in zip(sizes, (correlations, *others), strict=True)]
        root = cho_factor(sum(parts), lower=True)
        inverse = cho_solve(root, np.eye(len(values)))
        weights, offsets = inverse.dot(values), (settings - prior) / _PRIOR
        surprise = np.outer(weights, weights) - inverse
        pulls = sizes[0] * surprise * slopes
        of_lengths = (scaled * (pulls.dot(scaled) - pulls.sum(axis=1)[:, None] * scaled)).sum(0)
        gradient = np.append([-np.vdot(surprise, part) / 2 for part in parts], of_lengths)
        loss = np.log(root[0].diagonal()).sum() + (values.dot(weights) + offsets.dot(offsets)) / 2
        return loss, gradient + offsets / _PRIOR

    def changes(self, points: Array) -> tuple[Array, Array]:
        """From the answer to each point: the mean change (2.25), and its deviation (2.26)."""
        answer, squares = 0 * points[:1], np.square(points)
        across = self._kernel(points, self._points) - self._kernel(answer, self._points)
        variances = 2 * (self._signal - self._kernel(points, answer)[:, 0])
        variances += self._bend * (squares + squares**2).sum(axis=1)
        known = np.square(solve_triangular(self._root[0], across.T, lower=True)).sum(axis=0)
        return across.dot(self._weights), np.sqrt((variances - known).clip(0))
