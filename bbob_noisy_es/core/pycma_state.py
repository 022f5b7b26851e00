"""The search distribution, held in pycma's own attributes and changed by array code."""

import math
import numbers
import warnings
from functools import lru_cache
from typing import Any

import cma
import numpy as np
from cma.sigma_adaptation import CMAAdaptSigmaCSA
from cma.utilities import utils
from scipy.linalg.lapack import dsyevd

from ..support.checks import InputError
from . import kernels
from .bounds import Box, read_bounds
from .integers import Mask, least_std, read_integers, rounded, whole_bounds
from .options import CHANGEABLE, DEFAULTS, FIXED, GuardedOptions, read_widths
from .request import Array
from .update import Step

# C is decomposed again once it may have changed by this much, over the dimension.
_STALE = 0.6


@lru_cache(maxsize=8)
def _numeric_defaults(n: int) -> dict[str, Any]:
    """pycma would evaluate these from their texts again for every run."""
    options = cma.CMAOptions()
    options.evalall({"N": n})
    return {k: v for k, v in options.items() if isinstance(v, int | float | None) and k != "bounds"}


@lru_cache(maxsize=8)
def _ones(n: int) -> Array:
    return np.ones(n)


class Distribution(cma.CMAEvolutionStrategy):
    """N(mean, sigma^2 C), as pycma's `result`, `disp`, logger and plots expect to find it."""

    mean: Array
    sigma: float
    integers: Mask | None = None  # which variables take whole numbers only
    _inverse_root: Array | None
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
        self._set_axes(np.asfortranarray(self.sm.B), self.sm.D, (self.sm.B * self.sm.D).T.copy())

    def _start_pycma(
        self, x0: Array, sigma: float, bounds: tuple[Array, Array] | None, options: dict[str, Any]
    ) -> None:
        own = {k: options[k] for k in options if k.startswith("verb_")}
        # With this seed pycma leaves NumPy's global generator alone.
        own |= FIXED | {"seed": math.nan, "verbose": -8, "verb_disp": 0}
        own["AdaptSigma"] = CMAAdaptSigmaCSA  # from 300-D on, pycma would choose another rule
        own.setdefault("verb_log", 0)
        if bounds:
            own["bounds"] = [side.tolist() for side in bounds]
            own["maxstd"] = math.inf  # we apply the limit; pycma's way fails in 1-D
        verbosity = utils.global_verbosity
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about step sizes, which we limit ourselves
                super().__init__(x0, sigma, _numeric_defaults(len(x0)) | own)
        finally:
            utils.global_verbosity = verbosity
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
    def _changeable_options(self) -> dict[str, Any]:
        """For a checkpoint. The other options stay as the constructor sets them."""
        return {name: self.opts[name] for name in CHANGEABLE}

    @_changeable_options.setter
    def _changeable_options(self, options: dict[str, Any]) -> None:
        dict.update(self.opts, options)

    @property
    def unit(self) -> Any:
        """Sigma, per coordinate if those are scaled."""
        return self.sigma if self._scaling is None else self.sigma * self._scaling

    @property
    def _scales(self) -> Array:
        return _ones(self.N) if self._scaling is None else self._scaling

    @property
    def stds(self) -> Array:
        """The standard deviation of each coordinate."""
        roots = np.sqrt(self.sm.C.diagonal())
        return self.sigma * (roots if self._scaling is None else self._scaling * roots)

    def inside(self, points: Array) -> Array:
        """The rows as points that can be evaluated: within the bounds, and whole where due."""
        return self._whole(self.box.inside(points) if self.box else points)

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

    @property
    def inverse_root(self) -> Array:
        """The symmetric C^(-1/2), from the latest decomposition."""
        if self._inverse_root is None:
            self._inverse_root = kernels.inverse_root(self.B.T, self.D)
        return self._inverse_root

    def local(self, step: Step) -> tuple[Array, Array]:
        """A step's changes of the mean and of sigma^2 C in local coordinates: LRA's eq. 15."""
        root, factor = self.inverse_root, step.sigma_factor
        return kernels.in_local_coordinates(root, step.shift, factor, step.C, self.C)

    def _commit(self, step: Step, rate: float) -> str | None:
        """Take the step, in which C changed at `rate`. If it is unsound, return why instead."""
        sigma = self.sigma * step.sigma_factor
        mean, finite = kernels.shifted(self.mean, step.shift, self.sigma, self._scales)
        if not (finite and 1e-300 < sigma < 1e150):
            return "the step is not finite"
        if self._decomposition_due(rate):
            factors = None if self.integers is None else self._balance(step, self.integers)
            variances, axes, failed = dsyevd(step.C, 1, 1)
            if failed or not 1e-300 < variances.item(0) <= variances.item(-1) < 1e300:
                return "the covariance matrix is not positive definite"
            self._drift, self._waited = 0.0, 0
            self.sm.count_eigen += 1
            # Large negative weights would let rounding errors grow in the unsymmetric part.
            step.C, lengths, transform = kernels.decomposed(step.C, variances, axes.T)
            self._set_axes(axes, lengths, transform)
            if factors is not None:
                self._scaling = self.sigma_vec.scaling = self.sigma_vec.scaling / factors
        self.mean_old, self.mean = self.mean, mean
        if self.integers is not None and self.box:  # further out, no sample would come back in
            np.putmask(self.mean, self.integers, self.mean.clip(self.box.lower, self.box.upper))
        self.sigma, self.pc, self.adapt_sigma.ps = sigma, step.pc, step.ps
        self.C = self.sm.C = step.C
        self.dC = step.C.diagonal()
        if self._limits:
            self._limit_stds()
        return None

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
        self._drift += rate
        self._waited += 1
        if self.opts["updatecovwait"] is not None:
            return self._waited >= self.opts["updatecovwait"]
        if self._waited < self.N // 20 and self._drift < 0.05:
            return False  # in high dimension it would cost more than all the rest
        return (self._drift + rate) * self.N > _STALE

    def _set_axes(self, axes: Array, lengths: Array, transform: Array) -> None:
        self.B = self.sm.B = axes  # in Fortran order, as from LAPACK
        self.D = self.sm.D = lengths
        self._transform, self._inverse_root = transform, None

    def _limit_stds(self) -> None:
        if self._limits:
            stds, (least, most) = self.stds, self._limits
            if np.count_nonzero((stds < least) | (stds > most)):
                factors = stds.clip(least, most) / stds
                self._scaling = self.sigma_vec.scaling = self.sigma_vec.scaling * factors

    def _unfolded(self, points: Array) -> Array:
        """Rows that the map into the bounds would take to these, or as near as it can."""
        if not self.box:
            return points
        inside = points.clip(self.box.lower, self.box.upper)
        return np.array([self.boundary_handler.inverse(x) for x in inside])

    def _steps_to(self, points: Array, checked: Any = True) -> tuple[Array, Array]:
        """The z and y of the caller's points. `checked` steps too long for a sample are cut."""
        y = (self._unfolded(points) - self.mean) / self.unit
        z = y.dot(self.B) / self.D
        lengths, usual = np.linalg.norm(z, axis=1), math.sqrt(self.N)
        cut = np.where(checked & (lengths > usual + 6), (usual + 2) / np.maximum(lengths, 1), 1.0)
        return z * cut[:, None], y * cut[:, None]
