"""What COCO's suites have in common. cocoex itself is loaded when a trial needs it."""

from collections.abc import Mapping, Sequence
from contextlib import chdir
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .measures.area import Area
from .noise import FROZEN, Noise
from .scoring.targets import ByTargets
from .suite import Case, Problem, Suite

if TYPE_CHECKING:
    from ..core import Request
    from .cocoex_logs import Observed

DIMENSIONS = (2, 3, 5, 10, 20, 40)
RADIUS = 5.0  # the region of interest is [-5, 5]^D
START_RADIUS = 4.0  # BBOB entries start in [-4, 4]^D
_SIGMA = 2.0  # a quarter of that range
_LOGS = "coco"
_ONCE = np.ones(1, dtype=np.intp)


class CocoSuite(Suite):
    scoring = ByTargets
    measure: Area = Area()
    restarts_players, has_final_choice, splits_noises = True, False, True
    dimensions = default_dimensions = DIMENSIONS
    starts = ("uniform", "origin")
    group_titles: Mapping[str, str] = {}  # where a name alone would not say enough

    def __init__(
        self,
        name: str,
        landscapes: Mapping[int, str],
        groups: Mapping[str, Sequence[int]],
        split: Mapping[str, Sequence[int]],
        has_noise: bool,
    ) -> None:
        self.name = self.title = name
        self.functions, self.landscapes = tuple(landscapes), landscapes
        self.groups, self.split, self.has_noise = groups, split, has_noise
        self.keys = ("trace",) if has_noise else ("trace", "noise")

    def problem(self, case: Case, rng: Any, noise_rng: Any, folder: Path) -> "CocoProblem":
        return CocoProblem(self, case, rng, noise_rng, folder)


class CocoProblem(Problem):
    """cocoex evaluates it and writes its logs, from the first evaluation on."""

    def __init__(
        self, suite: CocoSuite, case: Case, rng: Any, noise_rng: Any, folder: Path
    ) -> None:
        from . import cocoex_logs

        super().__init__(case, noise_rng)
        self._cocoex, self._folder = cocoex_logs, folder
        self._cell = suite.name, int(case.function), case.dimension, case.instance
        self._open: Observed | None = None
        self._centred_box(RADIUS)
        self.x0, self._noise = self.random_start(rng), Noise.read(case.noise or "none")
        is_frozen = self._noise.model in FROZEN
        self._frozen = cocoex_logs.frozen(self._cell, self._noise) if is_frozen else None

    def id_and_name(self) -> tuple[str, str]:
        return self._cocoex.id_and_name(self._cell)

    def options(self, rng: np.random.Generator) -> dict[str, Any]:
        # The functions have no bounds, only a penalty outside the region of interest.
        return {"sigma0": _SIGMA, "restart_bounds": (-START_RADIUS, START_RADIUS), "seed": rng}

    def random_start(self, rng: np.random.Generator) -> np.ndarray:
        return rng.uniform(-START_RADIUS, START_RADIUS, self.case.dimension)

    def sample(self, x: np.ndarray, seed: int | None) -> float:
        value = self._open.value(x) if self._open else self._first("value", x)
        if self._frozen:
            return float(self._frozen(x))
        return self._noisy(np.array([value]), _ONCE).item() if self._noise.strength else value

    def evaluate(self, request: "Request") -> np.ndarray:
        means = self._open.evaluate(request) if self._open else self._first("evaluate", request)
        if self._frozen:  # the logs have each repeat, and all of them have one value
            return np.array(list(map(self._frozen, request.points)))
        return self._noisy(means, request.repeats) if self._noise.strength else means

    def _noisy(self, values: np.ndarray, repeats: np.ndarray) -> np.ndarray:
        """Noise that grows with the value does so from the optimum, as on the testbeds."""
        lowest = self._noise_free[1]
        return lowest + self._noise.means(values - lowest, repeats, self._noise_rng)

    @cached_property
    def _noise_free(self) -> tuple[Any, float]:
        return self._cocoex.noise_free(self._cell)

    def errors(self, points: Any) -> list[float]:
        """It touches neither cocoex's noise nor its logs. Call it once the player has ended."""
        function, lowest = self._noise_free
        with np.errstate(all="ignore"):
            return np.abs(function(np.array(points)) - lowest).tolist() if points else []

    def _first(self, method: str, argument: Any) -> Any:
        with chdir(self._folder):  # cocoex opens its logs now, wherever the player has gone
            self._open = self._cocoex.Observed(self._cell, self._noise_rng, _LOGS)
            return getattr(self._open, method)(argument)

    @property
    def solved(self) -> bool:
        return self._open is not None and self._open.solved

    def signal_restart(self) -> None:
        if self._open:
            self._open.signal_restart()

    def close(self) -> None:
        if self._open:
            self._open.close()

    def logs(self, evaluations: int, name: str) -> tuple[dict[str, str], int, float]:
        """The files under the algorithm's `name`, the evaluations in them, and the precision."""
        if not evaluations:  # COCO's format has no empty trial, and none may go missing
            self.close()
            self._cocoex.discard(self._folder / _LOGS)
            self._first("value", self.x0)
        if self._open:
            return self._open.finish(name), self._open.evaluations, self._open.precision
        return self._cocoex.salvage(self._folder / _LOGS, self._cell, evaluations, name)
