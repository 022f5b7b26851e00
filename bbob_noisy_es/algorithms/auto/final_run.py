"""What `auto`'s two runs for lasting noise share: each has an update of its own."""

import math
from typing import Any

import numpy as np

from ...core import Array, Indices, Step, Strategy

FIRST_WIDTH = 0.55  # tuned: of sigma0
RATE = 0.22  # tuned: the newest generation's weight in the settling run's moving averages


class FinalRun(Strategy):
    """It is sized to the budget. Only a schedule starts one."""

    # Ties and stalls are what noise looks like.
    option_defaults = {"maxiter": math.inf, "tolstagnation": 0, "tolflatfitness": math.inf}

    def __init__(self, x0: Any, sigma0: Any, **keywords: Any) -> None:
        self._start = np.array(x0, dtype=float)
        super().__init__(x0, sigma0, **keywords)

    def inside(self, points: Array) -> Array:
        return self._whole(points.clip(self.box.lower, self.box.upper) if self.box else points)

    def propose(self, order: Indices) -> Step:
        return Step(np.zeros(self.N), 1.0, self.C, self.pc, self.pc)

    def _inward(self) -> Array:
        """The start, with each variable that lies on a bound moved one first step inside.

        Such a start is often a default, and random samples are slow to leave all bounds at once.
        """
        if not self.box:
            return self._start
        x, lower, upper = self._start, self.box.lower, self.box.upper
        return x + np.minimum(self.stds, upper / 2 - lower / 2) * (
            1.0 * (x <= lower) - (x >= upper)
        )

    def _show(self, widths: Array) -> None:
        """Put the samples' widths where pycma keeps its own."""
        self.sigma = float(widths.max())
        self._scaling = self.sigma_vec.scaling = widths / self.sigma
