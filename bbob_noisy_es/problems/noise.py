"""Noise that is added to a function. Each model draws the mean of any number of repeats at once."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.checks import InputError, real, shown, unknown
from ..support.kernels import Integers, OutVector, Vector, kernel

MODELS = ("none", "additive", "multiplicative", "uniform", "cauchy")
# COCO's own, for its suites. Each has the keyword of cocoex's Noisifier that takes its strength.
FROZEN = {"outliers-up": "p_add", "outliers-down": "p_subtract", "frozen": "epsilon"}
_OUTLIER_SHARE = 0.2
_BITS = 0.5 ** np.arange(1, 31)


@dataclass(frozen=True)
class Noise:
    """Written `model:strength`. Equation numbers are the RA paper's."""

    model: str = "none"
    strength: float = 0.0

    @classmethod
    def read(cls, text: object) -> "Noise":
        model, *rest = re.split(r"\s*[:=]\s*|\s+", str(text).strip().lower(), maxsplit=1)
        if (model := model.replace("_", "-")) not in (*MODELS, *FROZEN):
            raise unknown("noise", model, [*MODELS, *FROZEN])
        if model == "none" and not rest:
            return cls()
        try:
            strength = float(rest[0])
        except (IndexError, ValueError):
            raise InputError(f"noise {shown(text)} needs a strength, as in '{model}:0.2'") from None
        if model == "none":
            raise InputError(f"noise 'none' takes no strength, but got {shown(text)}")
        name, most = ("probability", 1) if model.startswith("outliers") else ("strength", 1e100)
        return cls(model, strength) if real(f"the noise's {name}", strength, 0, most) else cls()

    def __str__(self) -> str:
        return self.model if self.model == "none" else f"{self.model}:{self.strength:.12g}"

    def means(self, values: Any, repeats: Any, rng: np.random.Generator) -> Any:
        size = len(values)
        if self.model == "none":
            return values
        if self.model == "uniform":
            return values * (1 + self.strength * _uniform_means(repeats, rng))  # (63)
        if self.model == "cauchy":
            # A sum of k Cauchy variates is k times one.
            outliers = rng.binomial(repeats, _OUTLIER_SHARE)
            return values + self.strength * outliers / repeats * rng.standard_cauchy(size)
        means = rng.standard_normal(size)
        _gaussian(values, repeats, self.strength, self.model == "additive", means)
        return means


@kernel
def _gaussian(
    values: Vector, repeats: Integers, strength: float, additive: bool, z: OutVector
) -> None:
    """Turn standard normal variates into the means."""
    for i in range(len(values)):
        noise = strength * z[i] / math.sqrt(repeats[i])
        z[i] = values[i] + noise if additive else values[i] * (1 + noise)  # (64), (62)


def _uniform_means(repeats: Any, rng: np.random.Generator) -> Any:
    """Means of variates that are uniform on [-1, 1]."""
    total = int(repeats.sum())
    if total <= 200 * len(repeats):
        return np.add.reduceat(rng.uniform(-1, 1, total), np.cumsum(repeats) - repeats) / repeats
    # Each binary digit of a uniform variate is a fair coin, so the digits' sums are binomial.
    ones = rng.binomial(repeats[:, None], 0.5, (len(repeats), len(_BITS)))
    return (2 * ones / repeats[:, None] - 1).dot(_BITS)
