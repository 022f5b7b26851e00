"""AR's estimate of the gradient's Lipschitz constant, from a Gaussian process (its Section 3)."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ..core import Array

_LENGTH_SCALES = (0.5, 1.0, 2.0, 4.0)  # times the typical distance between points
_MAX_POINTS = 128  # the fit takes cubic time


def estimate_lipschitz(
    points: Array, values: Array, variance: float, rng: np.random.Generator, probes: int
) -> float | None:
    """The largest norm of the posterior mean's Hessian, at random points of the convex hull.

    `variance` is that of the values' noise. None if the values show no variation.
    """
    x, values = points[:_MAX_POINTS], values[:_MAX_POINTS]
    x, values = x - x.mean(axis=0), values - values.mean()
    width, height = float(np.sqrt(2 * np.vecdot(x, x).mean())), float(values.std())
    if not (width > 1e-100 and height > 0):
        return None
    x, values, noise = x / width, values / height, variance / height / height
    squares = np.vecdot(x, x)
    distances = squares[:, None] + squares - 2 * x.dot(x.T)

    best, length, weights = -np.inf, 0.0, values
    for scale in _LENGTH_SCALES:
        # A smoother process needs a larger amplitude to give the same variation.
        amplitude = max(1 - noise, 0.1) / -np.expm1(-0.5 / scale**2)
        kernel = amplitude * np.exp(distances * (-0.5 / scale**2))
        kernel.flat[:: len(x) + 1] += noise + 1e-6
        root, failed = dpotrf(kernel, lower=1)
        if not failed:
            solved = dpotrs(root, values, lower=1)[0]
            likelihood = -0.5 * values.dot(solved) - np.log(root.diagonal()).sum()
            if likelihood > best:
                best, length, weights = likelihood, scale, amplitude * solved
    if not length:
        return None

    # Small concentrations spread the probes over the hull, and not only its centre.
    inside = rng.dirichlet(np.full(len(x), 2 / len(x)), probes).dot(x)
    offsets = (inside[:, None] - x) / length
    terms = weights * np.exp(-0.5 * np.vecdot(offsets, offsets))
    spectra = np.linalg.eigvalsh((offsets.transpose(0, 2, 1) * terms[:, None]) @ offsets)
    largest = np.abs(spectra - terms.sum(axis=1, keepdims=True)).max()
    return float(largest) * height / (length * width) ** 2
