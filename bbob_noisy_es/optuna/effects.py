"""What each category adds to the value, where all share their best numeric values.

Every trial then tells of every choice, which matters when there are many combinations.
"""

import math
from dataclasses import replace

import numpy as np

from ..core import Array
from .outcomes import Outcome
from .ranges import share_of

_KEPT = 0.75  # the worst trials lie where a quadratic fits least
_RIDGE = 0.01

Effects = dict[tuple[str, int], float]  # by a parameter's name and its value's index


def additive_effects(outcomes: list[Outcome]) -> Effects | None:
    """None unless a shared quadratic predicts the trials as well as one per category does."""
    rows = sorted(
        (o for o in outcomes if o.complete and not math.isnan(o.value)), key=lambda o: o.value
    )
    rows = rows[: math.ceil(_KEPT * len(rows))]
    if not rows or any(o.constraints or o.params.keys() != rows[0].params.keys() for o in rows):
        return None
    levels, ranges = sorted({item for o in rows for item in o.choices.items()}), rows[0].ranges
    if len(rows[0].choices) < 2 or len(rows) < 2 * (len(levels) + 2 * len(ranges)):
        return None
    chosen = np.array([[o.choices[name] == i for name, i in levels] for o in rows], dtype=float)
    z = np.array([[2 * share_of(k, d, o.params[k]) - 1 for k, d in ranges.items()] for o in rows])
    values, numeric = np.array([o.value for o in rows]), np.hstack((z, z * z))
    shared = np.hstack((chosen, numeric))
    own = (chosen[:, :, None] * numeric[:, None]).reshape(len(rows), -1)
    weights, error = _fit(shared, values - values.mean())
    if error > _fit(np.hstack((shared, own / 4)), values - values.mean())[1]:
        return None
    return dict(zip(levels, weights.tolist(), strict=False))


def _fit(features: Array, values: Array) -> tuple[Array, float]:
    """A ridge regression's weights, and its mean leave-one-out error."""
    left, sizes, right = np.linalg.svd(features, full_matrices=False)
    weights = right.T.dot(sizes / (sizes**2 + _RIDGE) * values.dot(left))
    leverage = (left * left).dot(sizes**2 / (sizes**2 + _RIDGE))
    return weights, float(np.abs((values - features.dot(weights)) / (1 - leverage)).mean())


def total(effects: Effects, choices: dict[str, int]) -> float:
    return sum(effects.get(item, math.inf) for item in choices.items())


def with_best_choices(effects: Effects, outcomes: list[Outcome]) -> Outcome:
    """The best trial as it would have been with the best of each category."""
    usable = [o for o in outcomes if o.complete and not math.isnan(o.value)]
    best = min(usable, key=lambda o: o.value)
    choices = dict(sorted(effects, key=effects.__getitem__, reverse=True))  # the last one stays
    params = {
        name: o.params[name]
        for o in usable
        for name, i in choices.items()
        if o.choices.get(name) == i
    }
    value = best.value + total(effects, choices) - total(effects, best.choices)
    return replace(best, choices=choices, params=best.params | params, value=value)
