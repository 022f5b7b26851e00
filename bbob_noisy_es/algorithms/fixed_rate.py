"""CMA-ES with fixed learning rates, the baseline of the LRA paper (its Section 4.3).

Nomura, Akimoto and Ono, "CMA-ES with learning rate adaptation", GECCO 2023.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..core import Constants, Parameters, Step, Strategy, parameter
from ..core.update import mean_axis
from ..support.kernels import Matrix, kernel
from ..support.schema import saved


@dataclass
class FixedRateParameters(Parameters):
    eta_mean: float = parameter(0.1, 0, 1, above=True)
    eta_covariance: float = parameter(0.1, 0, 1, above=True)


@kernel
def _mixed(a: float, first: Matrix, b: float, second: Matrix) -> Matrix:
    """a first + b second."""
    mixed = np.empty(first.shape)
    for i in range(len(first)):
        for j in range(len(first)):
            mixed[i, j] = a * first[i, j] + b * second[i, j]
    return mixed


@saved("fixed-rate")
class FixedRate(Strategy):
    """Fixed learning rates for the mean and for the covariance."""

    Parameters: ClassVar[Any] = FixedRateParameters
    option_defaults = {"CMA_active": False}

    def constants(self, popsize: int) -> Constants:
        return super().constants(popsize).use_tutorial_rates()

    def prepare(self) -> None:
        self.eta_mean, self.eta_covariance = self.params.eta_mean, self.params.eta_covariance

    def adapt(self, step: Step) -> Step:
        eta = self.eta_covariance
        covariance = _mixed(1 - eta, self.C, eta * step.sigma_factor**2, step.C)  # line 19
        scale = mean_axis(covariance)  # (16a)
        if scale is None:
            return step  # unsound as well, so the core names the breakdown
        covariance /= scale * scale  # (16b)
        return Step(self.eta_mean * step.shift, scale, covariance, step.ps, step.pc)  # line 18
