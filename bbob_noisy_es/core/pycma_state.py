"""The search distribution, held in pycma's own attributes and changed by array code."""

import math
import numbers
from functools import lru_cache
from typing import Any

import cma
import numpy as np
from cma.utilities import utils
from numpy import empty

from ..support.checks import InputError
from . import kernels
from .bounds import Box, read_bounds
from .integers import Mask, least_std, read_integers, rounded, whole_bounds
from .linalg import eigh
from .options import DEFAULTS, GuardedOptions, read_widths
from .pycma_start import start_pycma
from .request import Array
from .update import Step

# C is decomposed again once it may have changed by this much, over the dimension.
_STALE = 0.6


@lru_cache(maxsize=8)
def _ones(n: int) -> Array:
    return np.ones(n)


class Distribution(cma.CMAEvolutionStrategy):
    """N(mean, sigma^2 C), as pycma's `result`, `disp`, logger and plots expect to find it."""

    mean: Array
    sigma: float
    integers: Mask | None = None  # which variables take whole numbers only
    _inverse_root: Array | None
    _unbounded = False  # while a user's `sample` runs, whose points are mapped afterwards
    # The options that the logger was last given.
    _log_period: float = 0
    _log_prefix: str | None = None

    def __init__(self, x0: Array, sigma0: Any, options: dict[str, Any]) -> None:
        n = len(x0)
        widths = read_widths("sigma0", sigma0, n)
        sigma = float(widths.max())
        scaling = widths / sigma * read_widths("CMA_stds", options.get("CMA_stds", 1), n)
        bounds = read_bounds(options.get("bounds"), n)
        if bounds and not np.all((bounds[0] <= x0) & (x0 <= bounds[1])):
            raise InputError(f"x0 lies outside the bounds: {x0.tolist()}")
        integers = self.integers = read_integers(options.get("integer_variables"), n)
        if integers is not None:
            options = options | {"integer_variables": np.flatnonzero(integers)}
        covered = bounds
        if bounds and integers is not None:
            bounds = whole_bounds(bounds, integers)
            covered = bounds[0] - integers / 2, bounds[1] + integers / 2
            x0 = x0.clip(*bounds)
        widest = (covered[1] - covered[0]) / 3 if covered else math.inf  # as in pycma
        limits = [
            read_widths(name, options.get(name, default), n, limit=True)
            for name, default in (("minstd", 0), ("maxstd", widest))
        ]
        if integers is not None:
            limits[0] = np.maximum(limits[0], integers * least_std(n))
        self._start_pycma(x0, sigma, covered, options)

        handler = self.boundary_handler
        self.box = Box(*bounds, handler, sigma * scaling, integers) if bounds else None
        if self.box:
            self.mean = self.mean_old = np.array(self.boundary_handler.inverse(x0.copy()))
        self._limits = limits if limits[0].any() or np.isfinite(limits[1]).any() else None
        self._scaling: Array | None = None
        if np.any(scaling != 1):
            self._scaling = self.sigma_vec.scaling = scaling
        self._limit_stds()
        self._first_width = float(self.stds.max())
        self._drift, self._waited = 0.0, 0
        self._set_axes(self.sm.B, self.sm.D, (self.sm.B * self.sm.D).T.copy())

    def _start_pycma(
        self, x0: Array, sigma: float, bounds: tuple[Array, Array] | None, options: dict[str, Any]
    ) -> None:
        start_pycma(self, x0, sigma, bounds, options)
        settled = {"bounds", "seed", "verb_filenameprefix", "minstd", "maxstd"}
        values = DEFAULTS | options
        values = {k: v for k, v in values.items() if k not in settled}
        # Plain copies, so that the same options can be set again, as fmin2 does.
        for name in {"minstd", "maxstd", "integer_variables"} & set(options):
            values[name] = np.asarray(options[name]).tolist()
        if isinstance(options.get("seed"), numbers.Integral):
            values["seed"] = int(options["seed"])
        dict.update(self.opts, values)
        self.opts.__class__ = GuardedOptions
        self._log_period, self._log_prefix = self.opts["verb_log"], self.opts["verb_filenameprefix"]
        self.timer = utils.ElapsedWCTime()  # the first request starts it anew
        self.mean_old = self.mean

    @property
    def unit(self) -> Any:
        """Sigma, per coordinate if those are scaled."""
        return self.sigma if self._scaling is None else self.sigma * self._scaling

    @property
    def _scales(self) -> Array:
        return _ones(self.N) if self._scaling is None else self._scaling

    @property
    def dC(self) -> Array:
        """C's diagonal."""
        return self.C.diagonal()

    @dC.setter
    def dC(self, diagonal: Array) -> None:
        """It follows C."""

    @property
    def stds(self) -> Array:
        """The standard deviation of each coordinate."""
        roots = np.sqrt(self.C.diagonal())
        return self.sigma * (roots if self._scaling is None else self._scaling * roots)

    def inside(self, points: Array) -> Array:
        """The rows as points that can be evaluated: within the bounds, and whole where due."""
        if self._unbounded:
            return points
        points = self.box.inside(points) if self.box else points
        return points if self.integers is None else self._whole(points)

    def _whole(self, points: Array) -> Array:
        if self.integers is None:
            return points
        points = rounded(points, self.integers)
        return points.clip(self.box.lower, self.box.upper) if self.box else points

    def to_points(self, steps: Array) -> Array:
        """The points at these steps from the mean, in units of sigma, mapped into the bounds."""
        points = steps * self.unit
        points += self.mean
        return self.inside(points)

    @property
    def centre(self) -> Array:
        """The mean as a point that can be evaluated."""
        plain = self.box is None and self.integers is None
        return self.mean if plain else self.inside(self.mean[None])[0]

    def local(self, step: Step) -> tuple[Array, Array]:
        """A step's changes of the mean and of sigma^2 C in local coordinates: LRA's eq. 15."""
        n, root = self.N, self._inverse_root
        if root is None:  # the symmetric C^(-1/2), from the latest decomposition
            root = self._inverse_root = empty((n, n))
            kernels.inverse_root(self._transform, self.D, root)
        mean, covariance = empty(n), empty(n * n)
        kernels.in_local_coordinates(
            root, step.shift, step.sigma_factor, step.C, self.C, mean, covariance
        )
        return mean, covariance

    def _commit(self, step: Step, rate: float) -> str | None:
        """Take the step, in which C changed at `rate`. If it is unsound, return why instead."""
        sigma, mean = self.sigma * step.sigma_factor, empty(self.N)
        finite = kernels.shift_mean(self.mean, step.shift, self.sigma, self._scales, mean)
        if not (finite and 1e-300 < sigma < 1e150):
            return "the step is not finite"
        if self._decomposition_due(rate) and not self._decompose(step):
            return "the covariance matrix is not positive definite"
        if self.box and self.integers is not None:  # further out, no sample would come back in
            np.putmask(mean, self.integers, mean.clip(self.box.lower, self.box.upper))
        self.mean_old, self.mean = self.mean, mean
        self.sigma, self.pc, self.adapt_sigma.ps = sigma, step.pc, step.ps
        self.C = self.sm.C = step.C
        if self._limits:
            self._limit_stds()
        return None

    def _decompose(self, step: Step) -> bool:
        """Take B and D from the step's C. False unless that is positive definite."""
        factors = None if self.integers is None else self._balance(step, self.integers)
        lengths, axes = eigh(step.C)
        transform = empty(axes.shape)
        if not kernels.factorise(lengths, axes, transform):
            return False
        self._drift, self._waited = 0.0, 0
        self.sm.count_eigen += 1
        self._set_axes(axes.T, lengths, transform)
        if factors is not None:
            self._scaling = self.sigma_vec.scaling = self.sigma_vec.scaling / factors
        return True

    @staticmethod
    def _balance(step: Step, integers: Mask) -> Array | None:
        """Enlarge C's tiny integer coordinates, and return by what factors.

        Selection shrinks a settled integer in C for ever, while its scaling grows to make up for
        that. Left alone, this would end the run with an ill-conditioned C.
        """
        variances = step.C.diagonal()
        tiny = integers & (variances > 0) & (variances < 1e-8 * variances.max())
        if not tiny.any():
            return None
        factors = np.where(tiny, 10.0, 1.0)
        step.C, step.pc = step.C * np.outer(factors, factors), step.pc * factors
        return factors

    def _decomposition_due(self, rate: float) -> bool:
        drift, waited = self._drift, self._waited = self._drift + rate, self._waited + 1
        if (wait := self.opts["updatecovwait"]) is not None:
            return waited >= wait
        if drift < 0.05 and waited < self.N // 20:
            return False  # in high dimension it would cost more than all the rest
        return (drift + rate) * self.N > _STALE

    def _set_axes(self, axes: Array, lengths: Array, transform: Array) -> None:
        self.B = self.sm.B = axes
        self.D = self.sm.D = lengths
        self._transform, self._inverse_root = transform, None

    def _limit_stds(self) -> None:
        limits = self._limits
        if limits and not kernels.is_within(self.sm.C, self.sigma, self._scales, *limits):
            factors = self.stds.clip(*limits) / self.stds
            self._scaling = self.sigma_vec.scaling = self.sigma_vec.scaling * factors

    def _unfolded(self, points: Array) -> Array:
        """Rows that the map into the bounds would take to these, or as near as it can."""
        if not self.box:
            return points
        inside = points.clip(self.box.lower, self.box.upper)
        if self.box.inside(inside) is inside:  # none is near a bound
            return inside
        return np.array([self.boundary_handler.inverse(x) for x in inside])

    def _steps_to(self, points: Array, checked: Any = True) -> tuple[Array, Array]:
        """The z and y of unbounded points. `checked` steps too long for a sample are cut."""
        y = (points - self.mean) / self.unit
        z = y.dot(self.B) / self.D
        lengths, usual = np.linalg.norm(z, axis=1), math.sqrt(self.N)
        cut = np.where(checked & (lengths > usual + 6), (usual + 2) / np.maximum(lengths, 1), 1.0)
        return z * cut[:, None], y * cut[:, None]
