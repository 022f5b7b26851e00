"""Which functions each paper uses, and where its runs start."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import functions as f
from .measures.gap import ErrorGap
from .noise import Noise
from .scoring.error import ByError
from .suite import Case, Problem, Suite

if TYPE_CHECKING:
    from ..core import Request

_LEAST_RADIUS = 2
_ONCE = np.ones(1, dtype=np.intp)


@dataclass(frozen=True)
class Setting:
    """A function, a start that is uniform in [low, high]^n, and a first step size."""

    function: f.Function
    low: float
    high: float
    sigma: float
    bound: float | None = None  # search within [-bound, bound]^n
    power: int = 0  # start and step size grow with the dimension to this power

    def radius(self, dimension: int) -> float:
        """Half the width of a box about 0 that holds the start and the optimum, for solvers."""
        reach = abs(self.low + self.high) / 2 + self.sigma
        return self.bound or dimension**self.power * max(_LEAST_RADIUS, -self.low, self.high, reach)


class Formula(Problem):
    """One of `functions`, with noise whose mean over any number of repeats is drawn at once."""

    def __init__(self, setting: Setting, case: Case, rng: Any, noise_rng: Any) -> None:
        super().__init__(case, noise_rng)
        self._setting, self._noise = setting, Noise.read(case.noise)
        self._scale = case.dimension**setting.power
        self.x0 = self._scale * rng.uniform(setting.low, setting.high, case.dimension)
        self._centred_box(setting.radius(case.dimension))

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        rng.random(len(self.x0))  # with this draw, a seed gives the papers' pages' numbers
        bounds = (self.lower, self.upper) if self._setting.bound else None
        return {"sigma0": self._scale * self._setting.sigma, "bounds": bounds, "seed": rng}

    def evaluate(self, request: "Request") -> np.ndarray:
        values = self._setting.function(request.points)
        return self._noise.means(values, request.repeats, self._noise_rng)

    def sample(self, x: np.ndarray, seed: int | None) -> float:
        with np.errstate(all="ignore"):
            return self._noise.means(np.array([self.error(x)]), _ONCE, self._noise_rng).item()

    def error(self, x: np.ndarray) -> float:
        point = np.minimum(np.maximum(x, self.lower), self.upper) if self._setting.bound else x
        return self._setting.function(point[None]).item()

    def errors(self, points: Any) -> list[float]:
        return list(map(self.error, points))


class Testbed(Suite):
    scoring, measure, uses_kernels = ByError, ErrorGap(), True
    dimensions, default_dimensions = range(2, 201), (10,)
    keys = ("noise", "target", "trace")

    def __init__(self, name: str, settings: dict[str, Setting], **groups: Sequence[str]) -> None:
        self.name, self.title = name, f"the testbed {name}"
        self.settings, self.functions, self.groups = settings, tuple(settings), groups

    def problem(self, case: Case, rng: Any, noise_rng: Any, folder: Path) -> Formula:
        return Formula(self.settings[str(case.function)], case, rng, noise_rng)


def _at(function: f.Function, mean: float, sigma: float, bound: float | None = None) -> Setting:
    return Setting(function, mean, mean, sigma, bound)


def _within(function: f.Function, radius: float, power: int = 0) -> Setting:
    return Setting(function, -radius, radius, 0.2 * radius, power=power)


_LRA = {  # Table 1 of both the LRA and the RA paper
    "sphere": _at(f.sphere, 3, 2),
    "ellipsoid": _at(f.ellipsoid(1, 1e6), 3, 2),
    "rosenbrock": _at(f.rosenbrock, 0, 0.1),
    "ackley": _at(f.ackley, 15.5, 14.5, bound=30),
    "schaffer": _at(f.schaffer, 55, 45),
    "rastrigin": _at(f.rastrigin, 3, 2),
    "bohachevsky": _at(f.bohachevsky, 8, 7),
    "griewank": _at(f.griewank, 305, 295),
}
_AR_SMOOTH = {  # Table 1 of the thesis, whose "rotated" means the weights in reverse
    "sphere": _within(f.sphere, 5),
    "ellipsoid": _within(f.ellipsoid(1, 100), 5),
    "rotated-ellipsoid": _within(f.ellipsoid(100, 1), 5),
    "hyper-ellipsoid": _within(f.hyper_ellipsoid, 5),
    "rotated-hyper-ellipsoid": _within(f.reversed_hyper_ellipsoid, 5),
    "rastrigin": _within(f.rastrigin, 5),
    "trid": _within(f.trid, 1, power=2),
    "cosine-mixture": _within(f.cosine_mixture, 1),
    "bohachevsky": _within(f.bohachevsky, 15),
    "schwefel02": _within(f.schwefel02, 10),
}
_AR_NONSMOOTH = {  # the paper's boxes are lost; these are ours
    "sum-absolute": _within(f.sum_absolute, 5),
    "nesterov1": _within(f.nesterov1, 2),
    "nesterov2": _within(f.nesterov2, 2),
    "nonsmooth-griewank": _within(f.nonsmooth_griewank, 100),
}
_OPL = {  # Table I
    "sphere": f.sphere,
    "benign-ellipsoid": f.ellipsoid(1, 100),
    "ellipsoid": f.ellipsoid(1, 1e6),
    "diffpow": f.different_powers,
    "cigar": f.cigar,
    "tablet": f.tablet,
    "rosenbrock": f.rosenbrock,
    "rastrigin": f.rastrigin,
    "ackley": f.ackley,
}
_QUADRATIC = [f for f in _AR_SMOOTH if f not in ("rastrigin", "cosine-mixture", "bohachevsky")]
_AR_GROUPS = {"smooth": [*_AR_SMOOTH], "nonsmooth": [*_AR_NONSMOOTH], "quadratic": _QUADRATIC}

SUITES = (
    Testbed("lra", _LRA),
    Testbed("ra", _LRA),
    Testbed("ar", _AR_SMOOTH | _AR_NONSMOOTH, **_AR_GROUPS),
    Testbed("opl", {name: Setting(function, 1, 5, 2) for name, function in _OPL.items()}),
)
