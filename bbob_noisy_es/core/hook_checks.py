"""Checks of what a user's hooks return, so that a broken method says where it broke."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.checks import InputError, shown
from .own_hooks import sample_unbounded
from .request import Request
from .update import Step


def _array(what: str, value: Any, shape: tuple[int, ...], finite: bool = True) -> Any:
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(())
    if array.shape != shape:
        found = f"shape {array.shape}" if array.ndim else shown(value)
        raise InputError(f"{what} must have the shape {shape}, not {found}")
    if not (np.isfinite(array).all() if finite else not np.isnan(array).any()):
        raise InputError(f"{what} must not hold NaN" + " or inf" * finite)
    return array


def _points(es: Any, points: Any, fewest: int) -> Any:
    listed = isinstance(points, list | tuple) or np.ndim(points)
    rows = len(points) if listed else es.popsize
    if rows < fewest:
        raise InputError(f"it must give at least {fewest} points, not {rows}")
    return np.array(_array("the points", points, (rows, es.N)), order="C")


def _within_bounds(es: Any, points: Any) -> Any:
    """The rows, of which those outside the bounds are mapped into them as samples are."""
    if es.box:
        outside = ((points < es.box.lower) | (points > es.box.upper)).any(axis=1)
        points = np.where(outside[:, None], es.inside(points), points)
    return es._whole(points)


def _sample(es: Any, points: Any, *_: Any) -> Any:
    return _points(es, points, 2)


def _choose_repeats(es: Any, request: Any, *_: Any) -> Request:
    if not isinstance(request, Request):
        raise InputError(f"it must return a Request, not {shown(request)}")
    points = _within_bounds(es, _points(es, request.points, 1))
    repeats = _array("the repeats", request.repeats, (len(points),))
    if np.any((repeats < 1) | (repeats % 1 != 0)):
        raise InputError(f"repeats must be whole numbers from 1, not {shown(repeats.tolist())}")
    return Request(points, repeats.astype(np.intp), request.streams)


def _combine(es: Any, fitness: Any, *_: Any) -> Any:
    if isinstance(fitness, Request):
        return _choose_repeats(es, fitness)
    if es._tally and es._tally.failed and np.ndim(fitness):  # arithmetic on inf gives NaN
        fitness = np.where(np.isnan(fitness), np.inf, fitness)
    return _array("the values", fitness, (len(es._points),), finite=False)


def _weights(es: Any, weights: Any, ranked: Any) -> Any:
    if np.ndim(weights) == 1 and len(weights) < len(ranked):
        weights = np.pad(weights, (0, len(ranked) - len(weights)))
    weights = _array("the weights", weights, (len(ranked),))
    if weights.max() <= 0 or weights[: np.flatnonzero(weights > 0)[-1]].min(initial=0) < 0:
        raise InputError(
            f"some weight must be positive, and negative ones last, not {shown(weights.tolist())}"
        )
    return weights


def _rank(es: Any, order: Any, fitness: Any) -> Any:
    indices = _array("the ranking", order, (len(fitness),))
    if not np.array_equal(np.sort(indices), np.arange(len(fitness))):
        raise InputError(f"it must return each index once, not {shown(order)}")
    return indices.astype(np.intp)


def _step(es: Any, step: Any, *_: Any) -> Step:
    if not isinstance(step, Step):
        raise InputError(f"it must return a Step, not {shown(step)}")
    for name in ("shift", "ps", "pc", "C"):
        shape = (es.N,) * (1 + (name == "C"))
        setattr(step, name, _array(f"the step's {name}", getattr(step, name), shape, finite=False))
    for name, value in (("the step's sigma_factor", step.sigma_factor), ("sigma", es.sigma)):
        if not _array(name, value, (), finite=False) > 0:
            raise InputError(f"{name} must be above 0, not {value}")
    step.sigma_factor = float(step.sigma_factor)
    return step


def _own_reasons(es: Any, reasons: Any) -> Any:
    if not isinstance(reasons, dict):
        raise InputError(f"it must return a dictionary, not {shown(reasons)}")
    return reasons


def _recommendation(es: Any, x: Any) -> Any:
    return _within_bounds(es, _array("the point", x, (es.N,), finite=False)[None])[0]


# It rises whenever the core gives other numbers for a class with one of these hooks of its own.
HOOKS_REVISION, REVISED_HOOKS = 2, ("sample", "combine")
# A results folder's pickle of a notebook's class refers to these functions by name.
_CHECKS: dict[str, Callable[..., Any]] = {
    "sample": _sample,
    "choose_repeats": _choose_repeats,
    "combine": _combine,
    "rank": _rank,
    "choose_weights": _weights,
    "propose": _step,
    "adapt": _step,
    "own_reasons": _own_reasons,
    "recommendation": _recommendation,
}


def checked(hook: Callable[..., Any], owner: str, name: str) -> Callable[..., Any]:
    @functools.wraps(hook)
    def call(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            own = (each.copy() if type(each) is np.ndarray else each for each in arguments)
            result = hook(self, *own, **keywords)
            return _CHECKS[name](self, result, *arguments, *keywords.values())
        except InputError as error:
            raise InputError(f"{owner}.{name}: {error}").with_traceback(
                error.__traceback__
            ) from None

    @functools.wraps(hook)
    def sample(self: Any, *arguments: Any, **keywords: Any) -> Any:
        return sample_unbounded(self, lambda: call(self, *arguments, **keywords))

    return sample if name == "sample" else call


def check_hooks(kind: type) -> None:
    """Wrap the hooks that a user's class has. Ours are tested, and need not pay for it."""
    for name in _CHECKS:
        owner = next(base for base in kind.__mro__ if name in vars(base))
        hook, is_mixin = vars(owner)[name], not hasattr(owner, "Parameters")
        if owner is not kind and not is_mixin:
            continue
        if isinstance(hook, property) and hook.fget:
            setattr(kind, name, hook.getter(checked(hook.fget, owner.__name__, name)))
        elif callable(hook):
            setattr(kind, name, checked(hook, owner.__name__, name))
