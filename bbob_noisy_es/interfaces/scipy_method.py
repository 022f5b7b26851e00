"""What `scipy.optimize.minimize` passes to a custom method, in our terms."""

import inspect
import math
from typing import Any

from scipy.optimize import Bounds

from ..core import Array
from ..core.bounds import read_bounds
from ..support.checks import InputError, shown

_SCIPY_EXTRAS = ("jac", "hess", "hessp")


def called_by_scipy(options: dict[str, Any]) -> bool:
    return all(name in options for name in _SCIPY_EXTRAS)


def from_scipy(
    f: Any, options: dict[str, Any], x0: Array, bounds: Any, callback: Any
) -> tuple[Array, Any, Any]:
    """Our start, bounds and callback. SciPy's other arguments are taken out of `options`."""
    extras = {name: options.pop(name) for name in _SCIPY_EXTRAS}
    if getattr(extras["jac"], "__self__", None) is f:  # SciPy's cache of values and gradients
        raise InputError("jac=True makes SciPy reuse values, which hides noise: return f(x) alone")
    if "tol" in options:
        options.setdefault("tolx", options.pop("tol"))
    if "disp" in options and options.pop("disp"):
        raise InputError("disp is not supported; progress=True shows a bar")
    if bounds is not None and not isinstance(bounds, Bounds):
        try:
            lower, upper = zip(*bounds, strict=True)
            low = [-math.inf if x is None else x for x in lower]
            bounds = Bounds(low, [math.inf if x is None else x for x in upper])
        except (TypeError, ValueError):
            raise InputError(
                f"bounds must be {len(x0)} (min, max) pairs, not {shown(bounds)}"
            ) from None
    if sides := read_bounds(bounds, len(x0), fixed=True):
        x0 = x0.clip(*sides)  # as SciPy's own methods do, on which `basinhopping` relies
    return x0, bounds, _callback(callback) if callable(callback) else callback


def _callback(callback: Any) -> Any:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:
        wants_result = False
    if wants_result:
        return lambda result: callback(intermediate_result=result)
    return lambda result: callback(result.x)
