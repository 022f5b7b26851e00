"""What a suite and its problems tell the rest of the package."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..support.labels import safe_name
from .measures import Measure
from .scoring import Scoring

if TYPE_CHECKING:
    from ..core import Request


class Case(NamedTuple):
    """Which problem of a suite."""

    function: int | str
    noise: str | None  # None where the function fixes it
    dimension: int  # 0 where the function fixes it
    instance: int

    @property
    def name(self) -> str:
        """The name of the trial's folder."""
        if not self.dimension:
            return f"{safe_name(str(self.function))}_i{self.instance:03}"
        what = (
            f"f{self.function}"
            if isinstance(self.function, int)
            else f"{self.function}_{self.noise}"
        )
        return f"{what.replace(':', '-')}_d{self.dimension:02}_i{self.instance:03}"


class Outline(NamedTuple):
    """What a study must know of a function before any trial."""

    dimension: int = 0  # where the function fixes these two
    budget: int = 0
    can_pair: bool = False
    has_integers: bool = False
    libraries: tuple[str, ...] = ()
    has_constraints: bool = False  # beside its bounds


@dataclass(frozen=True)
class BestKnown:
    """The best point found so far and how, with the value there and at the start."""

    value: float
    start_value: float
    x: tuple[float, ...]
    how: str


class Problem(ABC):
    """A noisy function in one trial. Making one has no effect, so a second process can score it."""

    x0: np.ndarray
    lower: np.ndarray  # a finite box, for the solvers that need one
    upper: np.ndarray
    integers: np.ndarray
    constraints: Any = None  # known ones, in SciPy's forms
    noisy_constraints = 0

    def __init__(self, case: Case, noise_rng: np.random.Generator) -> None:
        self.case, self._noise_rng = case, noise_rng

    def _centred_box(self, radius: float) -> None:
        n = self.case.dimension
        self.lower, self.upper = np.full(n, -radius, float), np.full(n, radius, float)
        self.integers = np.zeros(n, bool)

    def id_and_name(self) -> tuple[str, str]:
        """As cocoex's attributes of these names."""
        return self.case.name, str(self.case.function)

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        """`Optimizer`'s keywords for this problem. `rng` is the player's."""
        return {"bounds": (self.lower, self.upper), "integrality": self.integers, "seed": rng}

    @abstractmethod
    def sample(self, x: np.ndarray, seed: int | None) -> Any:
        """One noisy value; with noisy constraints, a pair of it and their values."""

    def evaluate(self, request: "Request") -> Any:
        """The mean of each point's repeats, as `Optimizer.answer` takes them."""
        rows = request.rows()
        seeds = [None] * len(rows) if request.seeds is None else request.seeds.tolist()
        found = list(map(self.sample, rows, seeds))
        if not self.noisy_constraints:
            return request.means(np.array(found))
        values, constraints = map(np.array, zip(*found, strict=True))
        return request.means(values), np.transpose([request.means(g) for g in constraints.T])

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(self.lower, self.upper)

    def signal_restart(self) -> None:  # noqa: B027
        """For logs that record restarts."""

    def close(self) -> None:  # noqa: B027
        """Complete any logs."""


class Suite(ABC):
    """A set of problems, the rules of a trial on them, and how it is scored."""

    name: str
    title: str  # as in "results on ..."
    scoring: type[Scoring]
    measure: Measure
    restarts_players = False  # COCO's rule: a player that ends early begins again
    has_final_choice = True  # a strategy's search ends as `minimize` does
    keeps_failures = False  # a strategy's failure is a result, and no fault to put right
    uses_kernels = False
    splits_noises = False  # an entry has a folder per noise, since cocopp would pool them
    functions: Sequence[Any]  # numbers or names
    groups: Mapping[str, Sequence[Any]] = {}
    split: Mapping[str, Sequence[Any]] = {}  # groups that are also ranked apart
    dimensions: Sequence[int] = ()  # none if each function has its own, and its own budget
    default_dimensions: Sequence[int] = ()
    keys: tuple[str, ...] = ()  # those it takes among "noise", "target", "trace" and "rounds"
    starts: tuple[str, ...] = ()  # the choices, if a problem has no start of its own
    description: dict[str, Any] | None = None  # for a results folder, if it is not in the registry
    code: Any = None  # the user's, in that case

    @abstractmethod
    def problem(
        self, case: Case, rng: np.random.Generator, noise_rng: np.random.Generator, folder: Path
    ) -> Problem:
        """`rng` may draw the start, and is the same for all players. `folder` is scratch space."""

    def outline(self, function: Any) -> Outline:
        return Outline()

    def best_known(self, function: Any, records: list[dict[str, Any]]) -> BestKnown:
        """For a suite that is scored by value. `records` are a folder's trials of the function."""
        raise NotImplementedError

    def notes(self) -> list[str]:
        """What a reader of its results must know."""
        return []
