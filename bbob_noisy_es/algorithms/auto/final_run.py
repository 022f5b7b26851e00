"""What `auto`'s two runs for lasting noise share: each has an update of its own."""

import math
from typing import Any

import numpy as np

from ...core import Array, Indices, Step, Strategy


class FinalRun(Strategy):
    """It is sized to the budget, and never restarted. Only a schedule starts one."""

    # Ties and stalls are what noise looks like.
    option_defaults = {"maxiter": math.inf, "tolstagnation": 0, "tolflatfitness": math.inf}

    def __init__(self, x0: Any, sigma0: Any, **keywords: Any) -> None:
        self._start = np.array(x0, dtype=float)
        super().__init__(x0, sigma0, **keywords)

    def inside(self, points: Array) -> Array:
        return self._whole(points.clip(self.box.lower, self.box.upper) if self.box else points)

    def propose(self, order: Indices) -> Step:
        return Step(np.zeros(self.N), 1.0, self.C, self.pc, self.pc)

    def _show(self, widths: Array) -> None:
        """Put the samples' widths where pycma keeps its own."""
        self.sigma = float(widths.max())
        self._scaling = self.sigma_vec.scaling = widths / self.sigma
