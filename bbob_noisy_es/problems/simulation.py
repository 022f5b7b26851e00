"""What every real problem is: a start, a box, a budget, replications and a valuation."""

import functools
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import InputError, shown
from .suite import Case, Problem

FRESH = 2**63  # solvers' seeds lie below, and the valuation's from here on
ROUGH = 10  # a rough value takes one in so many replications


class Simulation(ABC):
    """A noisy function whose mean is to be minimised within a budget of replications."""

    name: str
    kind: str
    budget: int
    can_pair = True  # whether its users could give two points the same random numbers
    libraries: tuple[str, ...] = ()
    replications = 0  # behind a value; 0 where the mean is computed exactly

    def __init__(
        self, x0: ArrayLike, lower: ArrayLike, upper: ArrayLike, integers: ArrayLike = False
    ) -> None:
        self.x0 = np.array(x0, dtype=float)
        self.dimension = len(self.x0)
        self.lower = np.full(self.dimension, lower, dtype=float)
        self.upper = np.full(self.dimension, upper, dtype=float)
        self.integers = np.full(self.dimension, integers, dtype=bool)
        self._rounds = bool(self.integers.any())

    def feasible(self, x: ArrayLike) -> np.ndarray:
        """The point that is simulated for `x`: clipped to the box, with integers rounded."""
        try:
            point = np.asarray(x, dtype=float)
        except (TypeError, ValueError):
            point = np.empty(0)
        if point.shape != self.x0.shape or np.isnan(point).any():
            raise InputError(f"{self.name} takes {self.dimension} numbers, not {shown(x)}")
        point = np.minimum(np.maximum(point, self.lower), self.upper)
        return np.where(self.integers, np.rint(point), point) if self._rounds else point

    def sample(self, x: ArrayLike, seed: Any) -> float:
        """One replication. Calls with the same seed share their random numbers."""
        if not (isinstance(seed, int | np.integer) and 0 <= int(seed) < FRESH):
            raise InputError(f"seed must be an integer from 0 to 2**63 - 1, not {shown(seed)}")
        return float(self._replicate(self.feasible(x), int(seed)))

    def value(self, x: ArrayLike, rough: bool = False) -> tuple[float, float]:
        """The mean at `x` and its standard error, from replications that `sample` never meets.

        They are the same at every call. `rough` takes the first tenth of them.
        """
        point = self.feasible(x)
        if not self.replications:
            return float(self._mean(point)), 0.0
        values = self._fresh(point, self.replications // (ROUGH if rough else 1))
        return float(values.mean()), float(values.std(ddof=1)) / math.sqrt(len(values))

    @abstractmethod
    def _replicate(self, x: np.ndarray, seed: int) -> float: ...

    def _mean(self, x: np.ndarray) -> float:
        raise NotImplementedError(f"{self.name} has no exact mean")

    def _fresh(self, x: np.ndarray, count: int) -> np.ndarray:
        return np.array([self._replicate(x, FRESH + index) for index in range(count)])


class Vectorized(Simulation):
    """A simulation that makes many replications at once."""

    @abstractmethod
    def values(self, x: np.ndarray, random: np.random.Generator, runs: int) -> np.ndarray: ...

    def _replicate(self, x: np.ndarray, seed: int) -> float:
        return self.values(x, np.random.default_rng(seed), 1).item()

    def _fresh(self, x: np.ndarray, count: int) -> np.ndarray:
        runs = self.replications // ROUGH
        seeds = range(FRESH, FRESH + count // runs)
        return np.concatenate([self.values(x, np.random.default_rng(s), runs) for s in seeds])


class Simulated(Problem):
    """A simulation in one trial."""

    def __init__(self, load: Callable[[], Simulation], case: Case, noise_rng: Any) -> None:
        super().__init__(case, noise_rng)
        self._load, simulation = load, load()
        self._simulation, self.feasible = simulation, simulation.feasible
        self.x0, self.lower, self.upper = simulation.x0, simulation.lower, simulation.upper
        self.integers, self._key = simulation.integers, noise_rng.bytes(16)

    def id_and_name(self) -> tuple[str, str]:
        return self._simulation.name, self._simulation.name

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        return super().options(rng) | {"seed": int(rng.integers(1, 2**31))}  # as a solver's

    def sample(self, x: np.ndarray, seed: int | None) -> float:
        if seed is None:
            return self._simulation.sample(x, self._noise_rng.integers(FRESH, dtype=np.uint64))
        # A solver that counts its seeds from 0 must still meet new ones in each trial.
        digest = hashlib.blake2b(str(seed).encode(), digest_size=8, key=self._key).digest()
        return self._simulation.sample(x, int.from_bytes(digest) % FRESH)

    def value(self, x: np.ndarray, rough: bool) -> tuple[float, float]:
        return _value(self._load, tuple(self.feasible(x)), rough)


@functools.lru_cache(maxsize=4096)
def _value(
    load: Callable[[], Simulation], x: tuple[float, ...], rough: bool
) -> tuple[float, float]:
    """Every trial has the same start, and an answer often stands for several marks."""
    return load().value(x, rough)
