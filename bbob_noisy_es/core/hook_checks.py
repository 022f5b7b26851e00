"""Checks of what a user's hooks return, so that a broken method says where it broke."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..support.checks import InputError, shown
from .request import Request
from .update import Step

_PACKAGE = __name__.partition(".")[0]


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


def _sample(es: Any, points: Any, *_: Any) -> Any:
    return _array("the points", points, (es.popsize, es.N))


def _choose_repeats(es: Any, request: Any, *_: Any) -> Request:
    if not isinstance(request, Request):
        raise InputError(f"it must return a Request, not {shown(request)}")
    rows = max(1, len(request.points))
    request.points = _array("the points", request.points, (rows, es.N))
    repeats = _array("the repeats", request.repeats, (rows,))
    if np.any((repeats < 1) | (repeats % 1 != 0)):
        raise InputError(f"repeats must be whole numbers from 1, not {shown(repeats.tolist())}")
    request.repeats = repeats.astype(np.intp)
    return request


def _combine(es: Any, fitness: Any, *_: Any) -> Any:
    return _array("the values", fitness, (len(es._points),), finite=False)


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
    return _array("the point", x, (es.N,), finite=False)


_CHECKS: dict[str, Callable[..., Any]] = {
    "sample": _sample,
    "choose_repeats": _choose_repeats,
    "combine": _combine,
    "rank": _rank,
    "propose": _step,
    "adapt": _step,
    "own_reasons": _own_reasons,
    "recommendation": _recommendation,
}


def checked(hook: Callable[..., Any], owner: str, name: str) -> Callable[..., Any]:
    @functools.wraps(hook)
    def call(self: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            result = hook(self, *arguments, **keywords)
            return _CHECKS[name](self, result, *arguments, *keywords.values())
        except InputError as error:
            raise InputError(f"{owner}.{name}: {error}").with_traceback(
                error.__traceback__
            ) from None

    return call


def check_hooks(kind: type) -> None:
    """Wrap the hooks that a user's class has. Ours are tested, and need not pay for it."""
    if kind.__module__.startswith(f"{_PACKAGE}."):
        return
    for name in _CHECKS:
        owner = next(base for base in kind.__mro__ if name in vars(base))
        hook, is_mixin = vars(owner)[name], not hasattr(owner, "Parameters")
        if owner is not kind and not is_mixin:
            continue
        if isinstance(hook, property) and hook.fget:
            setattr(kind, name, hook.getter(checked(hook.fget, owner.__name__, name)))
        elif callable(hook):
            setattr(kind, name, checked(hook, owner.__name__, name))
