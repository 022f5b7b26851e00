"""Arguments that name their variables, as those that count them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...support.checks import InputError, shown, unknown
from ..variables import Sides

_NUMBERS = ("sigma0", "CMA_stds", "minstd", "maxstd")
_RANGES = ("bounds", "restart_bounds")
_FLAGS = ("integrality", "log_scale")


def without_names(arguments: dict[str, Any]) -> list[str] | None:
    """Change the arguments in place. Returns the names, in the order of `x0`, if it has any."""
    x0 = arguments["x0"]
    if not isinstance(x0, Mapping):
        for key in (*_NUMBERS, *_RANGES, *_FLAGS):
            if isinstance(value := arguments.get(key), Mapping) or (
                key in _FLAGS and _names(value)
            ):
                raise InputError(f"{key} has names, so x0 must be a dict")
        return None
    names = list(x0)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"the keys of x0 must be strings, not {shown(names)}")
    arguments["x0"] = list(x0.values())
    for key, value in arguments.items():
        if key in _FLAGS and (isinstance(value, Mapping) or _names(value) is not None):
            _check_known(key, value if isinstance(value, Mapping) else _names(value), names)
            flags = (
                value if isinstance(value, Mapping) else dict.fromkeys(_names(value) or (), True)
            )
            arguments[key] = [flags.get(name, False) for name in names]
        elif key in _NUMBERS and isinstance(value, Mapping):
            arguments[key] = _in_order(key, value, names)
        elif key in _RANGES and isinstance(value, Mapping):
            arguments[key] = _sides(key, _in_order(key, value, names))
        elif key == "evaluated" and isinstance(value, tuple | list) and len(value) == 2:
            arguments[key] = _rows(value[0], names), value[1]
    return names


def _names(value: Any) -> list[str] | None:
    listed = [value] if isinstance(value, str) else value
    is_names = isinstance(listed, list | tuple | set) and all(isinstance(x, str) for x in listed)
    return list(listed) if is_names else None


def _check_known(key: str, given: Any, names: list[str]) -> None:
    for name in given:
        if name not in names:
            raise InputError(f"{key} has an {unknown('variable', name, names)}")


def _in_order(key: str, given: Mapping[str, Any], names: list[str]) -> list[Any]:
    _check_known(key, given, names)
    for name in names:
        if name not in given:
            advice = ". (None, None) leaves it open" * (key == "bounds")
            raise InputError(f"{key} lacks the variable {name!r}{advice}")
    return [given[name] for name in names]


def _sides(key: str, pairs: list[Any]) -> Sides:
    try:
        lower, upper = zip(*((None, None) if pair is None else pair for pair in pairs), strict=True)
    except (TypeError, ValueError):
        raise InputError(f"{key} must have (min, max) for each name, not {shown(pairs)}") from None
    return Sides(np.array(lower, dtype=object), np.array(upper, dtype=object))


def _rows(points: Any, names: list[str]) -> Any:
    """From named columns, as in a DataFrame or a result's `evaluations`, or a dict per point."""
    if hasattr(points, "keys"):
        return np.column_stack(_in_order("evaluated", dict(points), names))
    if not np.iterable(points):
        return points
    return [_in_order("evaluated", x, names) if isinstance(x, Mapping) else x for x in points]
