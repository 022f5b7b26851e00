"""Each kind of suite as a referee needs it: a start, a box, noisy values, and a verdict."""

import functools
import hashlib
import math
from abc import ABC, abstractmethod
from contextlib import chdir
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Array
from ...problems import real
from ...problems import suite as bbob
from ...problems.noise import Noise
from ...problems.simulation import FRESH
from ...problems.testbeds import TESTBEDS
from ..course import Course, finite
from ..planned import Trial
from .ledger import RESTARTS, Ledger

CURVE_PERCENTS = (0, 5, 10, 20, 35, 50, 75, 100)
_ONCE = np.ones(1, dtype=np.intp)
Verdict = tuple[dict[str, Any], dict[str, str]]  # for trial.json, and further files


class Arena(ABC):
    """Making one has no effect, so that a second process can give the verdict."""

    scores_evaluations = False  # and not the answer; a solver that returns is then restarted
    id: str
    name: str
    x0: Array
    lower: Array
    upper: Array
    integers: np.ndarray
    budget: int

    def __init__(self, trial: Trial, folder: Path) -> None:
        self.function, _, _, self.instance = trial.problem
        self.paired = trial.entry.paired
        self._trial, self._folder = trial, folder
        self.rng, self._noise_rng = trial.generators()
        self._describe()

    @abstractmethod
    def _describe(self) -> None: ...

    @abstractmethod
    def evaluate(self, x: Array, seed: int | None) -> float: ...

    @abstractmethod
    def watch(self, ledger: Ledger) -> bool:
        """Called before each evaluation and at the end. Says whether the target is reached."""

    @abstractmethod
    def verdict(self, ledger: Ledger) -> Verdict: ...

    def random_start(self, rng: np.random.Generator) -> Array:
        return rng.uniform(self.lower, self.upper)

    def restart(self, rng: np.random.Generator) -> Array:
        return self.random_start(rng)

    def close(self) -> None:  # noqa: B027
        """Complete any logs."""

    def _centred_box(self, radius: float) -> None:
        n = self._trial.problem.dimension
        self.lower, self.upper = np.full(n, -radius, float), np.full(n, radius, float)
        self.integers, self.budget = np.zeros(n, bool), self._trial.budget


class SuiteArena(Arena):
    scores_evaluations = True

    def _describe(self) -> None:
        from ...problems import coco

        self._coco, self._log = coco, self._folder / "coco"
        self._open: coco.CocoProblem | None = None
        function, _, n, instance = self._trial.problem
        self._cell = int(function), n, instance
        self.id, self.name = coco.id_and_name(*self._cell)
        self.x0 = np.zeros(n)
        self._centred_box(bbob.RADIUS)

    def evaluate(self, x: Array, seed: int | None) -> float:
        if self._open:
            return self._open.value(x)
        with chdir(self._folder):  # cocoex opens its logs now, wherever the solver has gone
            self._open = self._coco.CocoProblem(*self._cell, self._noise_rng, self._log.name)
            return self._open.value(x)

    def watch(self, ledger: Ledger) -> bool:
        return self._open is not None and self._open.solved

    def random_start(self, rng: np.random.Generator) -> Array:
        return rng.uniform(-bbob.START_RADIUS, bbob.START_RADIUS, len(self.x0))

    def restart(self, rng: np.random.Generator) -> Array:
        assert self._open
        self._open.signal_restart()
        return self.random_start(rng)

    def close(self) -> None:
        if self._open:
            self._open.close()

    def verdict(self, ledger: Ledger) -> Verdict:
        evaluations, name = ledger.evaluations, self._trial.entry.folder
        if not evaluations:  # COCO's format has no empty trial, and none may go missing
            self._coco.discard(self._log)
            self.evaluate(self.x0, None)
            evaluations = 1
        if self._open:
            files, error = self._open.finish(name), self._open.precision
        else:
            files, evaluations, error = self._coco.salvage(self._log, self._cell, evaluations, name)
        record = {"evaluations": evaluations, "error": finite(error)}
        solved = {"stop": "target"} if error <= bbob.FINAL_TARGET else {}
        return record | solved | {"restarts": int(ledger.counters[RESTARTS])}, files


class TestbedArena(Arena):
    def _describe(self) -> None:
        _, noise, n, _ = self._trial.problem
        self._task = task = TESTBEDS[self._trial.conditions.suite][str(self.function)]
        self._noise, self._course = Noise.read(noise), Course()
        self.id, self.name = self._trial.problem.name, str(self.function)
        self.x0 = n**task.power * self.rng.uniform(task.low, task.high, n)
        self._centred_box(task.radius(n))
        self._known = self.x0, self._error(self.x0)

    def _true(self, x: Array) -> Array:
        return self._task.function(
            (x.clip(self.lower, self.upper) if self._task.bound else x)[None]
        )

    def _error(self, x: Array) -> float:
        with np.errstate(all="ignore"):
            return self._true(x).item()

    def _reaches_target(self, error: float) -> bool:
        target = self._trial.conditions.target
        return target is not None and error <= target

    def evaluate(self, x: Array, seed: int | None) -> float:
        with np.errstate(all="ignore"):
            return self._noise.means(self._true(x), _ONCE, self._noise_rng).item()

    def watch(self, ledger: Ledger) -> bool:
        if ledger.answer is not self._known[0]:
            self._known = ledger.answer, self._error(ledger.answer)
        if self._course.add(ledger.evaluations, self._known[1]):
            ledger.note()
        return self._reaches_target(self._known[1])

    def verdict(self, ledger: Ledger) -> Verdict:
        course, error = Course(), self._error(ledger.answer)
        for evaluations, x in [*ledger.notes(), (ledger.evaluations, ledger.answer)]:
            course.add(evaluations, self._error(x))
        record = {"choice": 0, "error": finite(error), "judged_by": ledger.judged_by}
        solved = {"stop": "target"} if self._reaches_target(error) else {}
        return record | solved | {"hits": course.hits, "curve": course.curve}, {}


class RealArena(Arena):
    def _describe(self) -> None:
        self.id = self.name = str(self.function)
        self._simulation = simulation = real.load(self.name)
        self.x0, self.lower, self.upper = simulation.x0, simulation.lower, simulation.upper
        self.integers, self.budget = simulation.integers, self._trial.budget
        self._marks = curve_marks(self.budget)
        self._key = self._noise_rng.bytes(16)

    def evaluate(self, x: Array, seed: int | None) -> float:
        if seed is None:
            return self._simulation.sample(x, self._noise_rng.integers(FRESH, dtype=np.uint64))
        # A solver that counts its seeds from 0 must still meet new ones in each trial.
        digest = hashlib.blake2b(str(seed).encode(), digest_size=8, key=self._key).digest()
        return self._simulation.sample(x, int.from_bytes(digest) % FRESH)

    def watch(self, ledger: Ledger) -> bool:
        if ledger.evaluations in self._marks[1:-1]:
            ledger.note()
        return False

    def verdict(self, ledger: Ledger) -> Verdict:
        x = self._simulation.feasible(ledger.answer)
        answers = dict(ledger.notes()) | {0: self.x0}
        points = [self._simulation.feasible(answers.get(mark, x)) for mark in self._marks]
        rough = [finite(_value(self.name, tuple(point), True)[0]) for point in points]
        value, error = _value(self.name, tuple(x), False)
        record = {"dimension": len(x), "budget": self.budget, "x": x.tolist()}
        record |= {"value": finite(value), "value_error": finite(error)}
        curve = list(zip(self._marks, rough, strict=True))
        return record | {"judged_by": ledger.judged_by, "curve": curve}, {}


def curve_marks(budget: int) -> list[int]:
    """The evaluations after which the answer so far is valued."""
    return [math.ceil(budget * percent / 100) for percent in CURVE_PERCENTS]


@functools.lru_cache(maxsize=4096)
def _value(name: str, x: tuple[float, ...], rough: bool) -> tuple[float, float]:
    """Every trial has the same start, and an answer often stands for several marks."""
    return real.load(name).value(x, rough)


def arena_for(trial: Trial, folder: Path) -> Arena:
    suite = trial.conditions.suite
    kind = SuiteArena if suite == bbob.NAME else TestbedArena if suite in TESTBEDS else RealArena
    return kind(trial, folder)
