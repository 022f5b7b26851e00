"""CMA-ES with fixed learning rates, the baseline of the LRA paper (its Section 4.3).

Nomura, Akimoto and Ono, "CMA-ES with learning rate adaptation", GECCO 2023.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

from numpy import empty

from ..core import Constants, Parameters, Step, Strategy, parameter
from ..core.linalg import mean_axis
from ..support.kernels import Matrix, OutMatrix, OutVector, Vector, kernel


@dataclass
class FixedRateParameters(Parameters):
    eta_mean: float = parameter(0.1, 0, 1, above=True)
    eta_covariance: float = parameter(0.1, 0, 1, above=True)


@kernel
def _mix(a: float, first: Matrix, b: float, second: Matrix, mixed: OutMatrix) -> None:
    """a first + b second."""
    if not first.shape == second.shape == mixed.shape:
        raise ValueError("the step's C does not fit the dimension")
    for i in range(len(mixed)):
        for j in range(len(mixed)):
            mixed[i, j] = a * first[i, j] + b * second[i, j]


@kernel
def _scale(C: OutMatrix, divisor: float, shift: Vector, factor: float, scaled: OutVector) -> None:
    """Divide C, and multiply the shift."""
    if len(shift) != len(C):
        raise ValueError("the step's shift does not fit the dimension")
    for i in range(len(C)):
        scaled[i] = factor * shift[i]
        for j in range(len(C)):
            C[i, j] /= divisor


class FixedRate(Strategy):
    """Fixed learning rates for the mean and for the covariance."""

    Parameters: ClassVar[Any] = FixedRateParameters
    option_defaults = {"CMA_active": False}

    def constants(self, popsize: int) -> Constants:
        return super().constants(popsize).use_tutorial_rates()

    def prepare(self) -> None:
        self.eta_mean, self.eta_covariance = self.params.eta_mean, self.params.eta_covariance

    def adapt(self, step: Step) -> Step:
        eta, C, shift = self.eta_covariance, empty((self.N, self.N)), empty(self.N)
        _mix(1 - eta, self.C, eta * step.sigma_factor**2, step.C, C)  # line 19
        scale = mean_axis(C)  # (16a)
        if not scale:
            return step  # unsound as well, so the core names the breakdown
        _scale(C, scale * scale, step.shift, self.eta_mean, shift)  # (16b), line 18
        return Step(shift, scale, C, step.ps, step.pc)
