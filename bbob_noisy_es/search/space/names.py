"""Arguments that name their variables, as those that count them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from ...support.checks import InputError, shown, unknown

_NUMBERS = ("sigma0", "CMA_stds", "minstd", "maxstd")
_RANGES = ("bounds", "restart_bounds")
_FLAGS = ("integrality", "log_scale")


def without_names(arguments: dict[str, Any]) -> list[str] | None:
    """Change the arguments in place. Returns the names, in the order of `x0`, if it has any."""
    names = list(arguments["x0"]) if isinstance(arguments["x0"], Mapping) else None
    if not all(isinstance(name, str) for name in names or ()):
        raise InputError(f"the keys of x0 must be strings, not {shown(names)}")
    for key in ("x0", *_NUMBERS, *_RANGES, *_FLAGS):
        value = _as_mapping(arguments.get(key)) if key in _FLAGS else arguments.get(key)
        if not isinstance(value, Mapping):
            continue
        if names is None:
            raise InputError(f"{key} has names, so x0 must be a dict")
        defaults = dict.fromkeys(names, False) if key in _FLAGS else {}
        listed = _in_order(key, {**defaults, **value}, names)
        arguments[key] = _sides(key, listed) if key in _RANGES else listed
    if names and isinstance(known := arguments.get("evaluated"), tuple | list) and len(known) == 2:
        arguments["evaluated"] = _rows(known[0], names), known[1]
    return names


def _as_mapping(flags: Any) -> Any:
    """Of a name, or of several. Other flags stay as they are."""
    listed = [flags] if isinstance(flags, str) else flags
    is_names = isinstance(listed, list | tuple | set) and all(isinstance(x, str) for x in listed)
    return dict.fromkeys(listed, True) if is_names else flags


def _in_order(key: str, given: Mapping[str, Any], names: list[str]) -> list[Any]:
    for name in (name for name in given if name not in names):
        raise InputError(f"{key} has an {unknown('variable', name, names)}")
    for name in (name for name in names if name not in given):
        advice = ". (None, None) leaves it open" * (key == "bounds")
        raise InputError(f"{key} lacks the variable {name!r}{advice}")
    return [given[name] for name in names]


def _sides(key: str, pairs: list[Any]) -> Bounds:
    try:
        lower, upper = zip(*((None, None) if pair is None else pair for pair in pairs), strict=True)
        return Bounds(np.array(lower, dtype=object), np.array(upper, dtype=object))
    except (TypeError, ValueError):
        raise InputError(f"{key} must have (min, max) for each name, not {shown(pairs)}") from None


def _rows(points: Any, names: list[str]) -> Any:
    """From named columns, as in a DataFrame or a result's `evaluations`, or a dict per point."""
    if hasattr(points, "keys"):
        return np.column_stack(_in_order("evaluated", dict(points), names))
    if not np.iterable(points):
        return points
    return [_in_order("evaluated", x, names) if isinstance(x, Mapping) else x for x in points]
