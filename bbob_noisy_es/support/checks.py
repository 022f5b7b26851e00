"""Argument checks whose messages name the cause and the way out."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """Something the user can put right. The command prints it as one line."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt name, with the nearest valid one and the full list."""
    by_lower = {v.lower(): v for v in valid}
    near = difflib.get_close_matches(str(name).lower()[:100], by_lower, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower[near[0]]!r}?" if near else ""
    return InputError(f"unknown {kind} {shown(name)}.{hint} Valid: {', '.join(by_lower.values())}")


def shown(value: object) -> str:
    """A value quoted for a message: on one line, and short."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 80 else text[:77] + "..."


def real(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> float:
    """A finite number from `low` to `high`; `above` leaves `low` itself out."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number = float(value) if abs(value) < 1e308 else math.inf  # type: ignore[operator]
        if math.isfinite(number) and low <= number <= high and not (above and number == low):
            return number
    limits = [f"{'above' if above else 'at least'} {low:g}"] * (low > -math.inf)
    limits += [f"at most {high:g}"] * (high < math.inf)
    wanted = f"a finite number {' and '.join(limits)}".rstrip()
    raise InputError(f"{name} must be {wanted}, not {shown(value)}")


def whole(name: str, value: Any, low: int = 0, high: float = 1e15) -> int:
    """A whole number in a range. Floats such as 1e6 count."""
    if type(value) is int or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        number: Any = value
        if low <= number <= high and number == int(number):
            return int(number)
    raise InputError(f"{name} must be a whole number from {low} to {high:g}, not {shown(value)}")
