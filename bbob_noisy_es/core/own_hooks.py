"""What the core works out for a user's hooks, so that they can be written the textbook way.

Our own methods keep these things consistent themselves, which is faster.
"""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..support.checks import InputError
from .request import Array, Indices, Request

if TYPE_CHECKING:
    from .strategy import Strategy


def is_ours(code: Any) -> bool:
    """Whether this package defines the class or function."""
    return str(code.__module__).startswith(__name__.partition(".")[0] + ".")


def sample_unbounded(es: "Strategy", hook: Callable[[], Array]) -> Array:
    """Call a `sample` hook in a world of N(mean, sigma^2 C) alone: no scaling, bounds or rounding.

    Returns its points mapped into the bounds, and keeps their steps.
    """
    if es._unbounded:  # through super()
        return hook()
    plain: dict[str, Any] = {"_unbounded": True}
    if (scaling := es._scaling) is not None:
        transform = es._transform * scaling
        _, lengths, axes = np.linalg.svd(transform)
        plain |= {"C": es.C * np.outer(scaling, scaling), "B": axes[::-1].T, "D": lengths[::-1]}
        plain |= {"_transform": transform, "_scaling": None}
    actual = {name: getattr(es, name) for name in plain}
    es.__dict__.update(plain)
    try:
        points = hook()
    finally:
        es.__dict__.update(actual)
    es._keep_steps(points)
    return es.inside(points)


class Tally:
    """The objective's mean value at each point, over all requests of one generation."""

    def __init__(self, sigma: float) -> None:
        self.sigma = sigma  # with which the generation was sampled
        self._means: dict[bytes, tuple[float, int]] = {}  # each with its number of evaluations
        self.failed = False  # whether any evaluation did

    def add(self, request: Request, values: Array) -> None:
        rows = zip(request.points, values.tolist(), request.repeats.tolist(), strict=True)
        for x, value, repeats in rows:
            mean, count = self._means.setdefault(x.tobytes(), (math.inf, 0))
            if value < math.inf:
                share = repeats / (count + repeats)
                mean = (1 - share) * mean + share * value if count else value
                self._means[x.tobytes()] = mean, count + repeats
            self.failed |= value == math.inf

    def of(self, points: Array) -> Array:
        """The means of these points; NaN for one that was not evaluated."""
        return np.array([self._means.get(x.tobytes(), (math.nan, 0))[0] for x in points])


def observe(es: "Strategy", request: Request, values: Array) -> tuple[Array, Array | None]:
    """What `combine` gets; and the population's values, unless a `combine` of ours gives those."""
    tally = es._tally = (es.asks_again and es._tally) or Tally(es.sigma)
    if es.asks_again and es.facts.paired and request.streams is None:
        earlier = tally.of(request.points)  # new seeds add much the same to all points
        if (good := (np.abs(values) < 1e300) & (np.abs(earlier) < 1e300)).any():
            values = values - np.mean(values[good] - earlier[good])
    tally.add(request, values)
    once_each = not es.asks_again and np.array_equal(request.points, es._points)
    observed = values if once_each else tally.of(es._points)
    missing = np.isnan(observed)
    if es._is_plain("combine"):  # rows stand for the samples in their order, or else list them
        if missing.any() and len(values) != len(observed):
            raise InputError(
                f"{type(es).__name__}.choose_repeats leaves out sampled points, "
                "so combine must return a number for each of them"
            )
        return values if missing.any() else observed, None
    observed = values if missing.all() else observed[~missing]
    return values, None if is_ours(es.combine) else observed


def take_step(es: "Strategy", fitness: Array, order: Indices, sigma: float) -> str | None:
    """Update with the constants of this generation's size and weights, sampled with `sigma`."""
    following = es.sp
    if len(order) != following.popsize:
        es._use_popsize(len(order))
    if not es._is_plain("choose_weights"):
        _use_weights(es, es.choose_weights(fitness[order]))
    present, C = es.sp, es.C.copy()
    step = es.adapt(es.propose(order))
    if not (np.array_equal(es.C, C) or np.array_equal(es.C, step.C)):
        raise InputError(f"{type(es).__name__} changed self.C, which the step replaces: set step.C")
    step.shift = step.shift * (sigma / es.sigma)  # a hook may have set sigma itself
    rate = es.eta_covariance * (present.c1 + present.cmu)
    if es.sp is present and present is not following:
        es._use_popsize(following.popsize)
    return es._commit(step, rate)


def _use_weights(es: "Strategy", weights: Array) -> None:
    es._chosen_weights = weights
    try:
        es._use_popsize(len(weights))
    finally:
        es._chosen_weights = None
    if not np.allclose(es.sp.by_rank[0], weights.clip(0) / weights.clip(0).sum()):
        raise InputError(f"{type(es).__name__}.choose_weights: its base class sets the weights")
