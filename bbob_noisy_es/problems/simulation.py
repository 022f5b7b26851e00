"""What every real problem is: a start, a box, a budget, replications and a valuation."""

import functools
import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..support.checks import InputError, shown
from .suite import Case, Problem

FRESH = 2**63  # solvers' seeds lie below, and the valuation's from here on
ROUGH = 10  # a rough value takes one in so many replications


class Valuation(NamedTuple):
    value: float
    error: float
    constr: tuple[float, ...]  # the means of the noisy constraints
    feasible: bool


class Simulation(ABC):
    """A noisy function whose mean is to be minimised within a budget of replications."""

    name: str
    kind: str
    budget: int
    can_pair = True  # whether its users could give two points the same random numbers
    libraries: tuple[str, ...] = ()
    replications = 0  # behind a value; 0 where the mean is computed exactly
    constraints: Any = None  # known ones, in SciPy's forms
    noisy_constraints = 0  # with some, a replication is a pair: its value, and a list of theirs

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

    def sample(self, x: ArrayLike, seed: Any) -> Any:
        """One replication. Calls with the same seed share their random numbers."""
        if not (isinstance(seed, int | np.integer) and 0 <= int(seed) < FRESH):
            raise InputError(f"seed must be an integer from 0 to 2**63 - 1, not {shown(seed)}")
        found = self._replicate(self.feasible(x), int(seed))
        return found if self.noisy_constraints else float(found)

    def value(self, x: ArrayLike, rough: bool = False) -> tuple[float, float]:
        """The mean at `x` and its standard error, from replications that `sample` never meets.

        They are the same at every call. `rough` takes the first tenth of them.
        """
        return self.valuation(x, rough)[:2]

    def valuation(self, x: ArrayLike, rough: bool = False) -> Valuation:
        """As `value`, with the constraints. A point is feasible if no mean of theirs is above 0."""
        point, error = self.feasible(x), 0.0
        if self.replications:
            rows = self._fresh(point, self.replications // (ROUGH if rough else 1))
            rows = rows.reshape(len(rows), -1)
            means = [float(column.mean()) for column in rows.T]
            error = float(rows[:, 0].std(ddof=1)) / math.sqrt(len(rows))
        else:
            means = np.hstack([*self._parts(self._mean(point))]).tolist()
        feasible = all(g <= 0 for g in means[1:]) and self._keeps_known_constraints(point)
        return Valuation(means[0], error, tuple(means[1:]), feasible)

    @property
    def has_constraints(self) -> bool:
        return bool(self.noisy_constraints or self.constraints)

    def _keeps_known_constraints(self, x: np.ndarray) -> bool:
        return True

    def _parts(self, result: Any) -> Any:
        return result if self.noisy_constraints else [result]

    @abstractmethod
    def _replicate(self, x: np.ndarray, seed: int) -> Any: ...

    def _mean(self, x: np.ndarray) -> Any:
        raise NotImplementedError(f"{self.name} has no exact mean")

    def _fresh(self, x: np.ndarray, count: int) -> np.ndarray:
        found = (self._replicate(x, FRESH + index) for index in range(count))
        return np.array([np.hstack([*self._parts(each)]) for each in found])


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
        self.constraints = simulation.constraints
        self.noisy_constraints = simulation.noisy_constraints
        self.has_constraints = simulation.has_constraints

    def id_and_name(self) -> tuple[str, str]:
        return self._simulation.name, self._simulation.name

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        own = {"constraints": self.constraints, "noisy_constraints": self.noisy_constraints}
        return super().options(rng) | own | {"seed": int(rng.integers(1, 2**31))}  # as a solver's

    def sample(self, x: np.ndarray, seed: int | None) -> Any:
        if seed is None:
            return self._simulation.sample(x, self._noise_rng.integers(FRESH, dtype=np.uint64))
        # A solver that counts its seeds from 0 must still meet new ones in each trial.
        digest = hashlib.blake2b(str(seed).encode(), digest_size=8, key=self._key).digest()
        return self._simulation.sample(x, int.from_bytes(digest) % FRESH)

    def valuation(self, x: np.ndarray, rough: bool) -> Valuation:
        return _valuation(self._load, tuple(self.feasible(x)), rough)


@functools.lru_cache(maxsize=4096)
def _valuation(load: Callable[[], Simulation], x: tuple[float, ...], rough: bool) -> Valuation:
    """Every trial has the same start, and an answer often stands for several marks."""
    return load().valuation(x, rough)
