"""Numeric parameters as shares of their ranges, and as a search's variables."""

import math
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

from ..support.checks import real


def steps_of(kind: Any) -> int:
    """How many steps the range has, if the search counts them. Else 0."""
    return round((kind.high - kind.low) / kind.step) if kind.step and not kind.log else 0


def _ends(kind: Any) -> tuple[float, float]:
    if not kind.log:
        return kind.low, kind.high
    margin = 0.5 * isinstance(kind, IntDistribution)
    return math.log(kind.low - margin), math.log(kind.high + margin)


def share_of(name: str, kind: Any, value: Any) -> float:
    """A value outside the range counts as its nearest end."""
    (low, high), value = _ends(kind), min(max(real(name, value), kind.low), kind.high)
    return ((math.log(value) if kind.log else value) - low) / (high - low or 1.0)


def value_at(kind: Any, share: float) -> Any:
    """For a categorical parameter, `share` is the index of its value."""
    if isinstance(kind, CategoricalDistribution):
        return kind.to_external_repr(share)
    low, high = _ends(kind)
    steps = steps_of(kind)
    value = low + (round(share * steps) * kind.step if steps else share * (high - low))
    value = min(max(math.exp(value) if kind.log else value, kind.low), kind.high)
    return round(value) if isinstance(kind, IntDistribution) else float(value)


def is_at(kind: Any, share: float, value: Any) -> bool:
    if isinstance(kind, CategoricalDistribution):
        return kind.to_internal_repr(value) == share
    return math.isclose(value, value_at(kind, share), rel_tol=1e-9)
