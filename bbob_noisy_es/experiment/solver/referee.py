"""The rules of a solver's trial: its budget, its target, its restarts and its answer."""

import errno
import itertools
import math
import os
import random
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...core import Array
from ...support.checks import InputError, shown
from .arenas import Arena
from .ledger import EVALUATING_SECONDS, EVALUATIONS, RESTARTS, TOTAL_SECONDS, Ledger
from .problem import REFEREES, SolverProblem, TrialOver

Solver = Callable[[SolverProblem, int, int], Any]
MAX_REFUSALS = 1000  # in a row; then the solver's process is ended
DEAF = 113  # the exit status in that case
_MAX_FAILURE = 300
_tickets = itertools.count()


class Referee:
    def __init__(self, arena: Arena, ledger: Ledger, rng: np.random.Generator) -> None:
        self.arena, self.ledger, self._rng = arena, ledger, rng
        self.start, self.lowest = arena.x0, math.inf
        self._lock, self._process = threading.RLock(), os.getpid()
        self._refusals = self._proposals = 0
        self._began = time.process_time()

    def run(self, solve: Solver) -> str | None:
        """Let the solver work to the end of the trial. Returns how it failed, if it did."""
        ticket, ledger = next(_tickets), self.ledger
        REFEREES[ticket] = self
        try:
            problem = SolverProblem(ticket)
            while self._goes_on(self._call(solve, problem)):
                ledger.counters[RESTARTS] += 1
                self.start, self._proposals = self.arena.restart(self._rng), 0
        except BaseException as error:
            if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
                raise  # a full disk is no fault of the solver
            if not ledger.stop:  # otherwise it is TrialOver, or what a library made of it
                ledger.end("failed")
                return described(error)
        finally:
            with self._lock:  # the solver may have left threads behind
                del REFEREES[ticket]
                ledger.end("returned")
                ledger.counters[TOTAL_SECONDS] = time.process_time() - self._began
        return None

    def _call(self, solve: Solver, problem: SolverProblem) -> bool:
        """One call of the solver. Says whether it evaluated anything."""
        seed, before = int(self._rng.integers(1, 2**31)), self.ledger.evaluations
        np.random.seed(seed)  # so that a solver which uses the global generators repeats too
        random.seed(seed)
        returned = solve(problem, self.arena.budget - before, seed)
        worked = self.ledger.evaluations > before
        if self.arena.scores_evaluations:
            with suppress(InputError):  # as in COCO's example, the answer is evaluated
                self.evaluate(_point_in(returned), None)
        elif returned is not None and self.ledger.stop != "target":
            point = self._point(_point_in(returned), "the solver must return")
            self.ledger.offer(point, "returned")
        return worked

    def _goes_on(self, worked: bool) -> bool:
        self._look()
        return worked and self.arena.scores_evaluations and not self.ledger.stop

    def _look(self) -> None:
        ledger = self.ledger
        if ledger.stop:
            return
        if self.arena.watch(ledger):
            ledger.end("target")
        elif ledger.evaluations >= self.arena.budget:
            ledger.end("budget")

    def evaluate(self, x: Any, seed: Any) -> float:
        if os.getpid() != self._process:
            raise RuntimeError("a problem cannot be called from another process: use threads")
        with self._lock:
            began, counters = time.process_time(), self.ledger.counters
            self._refusals += 1
            if self._refusals > MAX_REFUSALS:  # no exception reaches this solver
                self.arena.close()
                os._exit(DEAF)
            self._look()
            if stop := self.ledger.stop:
                raise TrialOver(f"the trial is over: {stop}")
            point = self._point(x, "the problem takes")
            value = self.arena.evaluate(point, self._seed(seed))
            self._refusals = 0
            counters[EVALUATIONS] += 1
            if -math.inf < value < self.lowest:
                self.lowest = value
                self.ledger.offer(point, "best observed")
            now = time.process_time()
            counters[EVALUATING_SECONDS] += now - began
            counters[TOTAL_SECONDS] = now - self._began
            return value

    def recommend(self, x: Any) -> None:
        with self._lock:
            if self.ledger.stop != "target":
                self.ledger.offer(self._point(x, "recommend takes"), "recommended")

    def proposal(self, number: int | None) -> Array:
        if number is None:
            number, self._proposals = self._proposals, self._proposals + 1
        return self.arena.random_start(self._rng) if number else self.start.copy()

    def _point(self, x: Any, who: str) -> Array:
        n = len(self.start)
        with suppress(TypeError, ValueError, OverflowError):
            point = np.array(x, dtype=float).reshape(n)
            if np.isfinite(point).all():
                return point
        kind = f"<{type(x).__name__}>" if " at 0x" in repr(x) else shown(x)  # no addresses in data
        raise InputError(f"{who} {n} finite numbers, not {kind}")

    def _seed(self, seed: Any) -> int | None:
        if seed is None:
            return None
        if not self.arena.paired:
            raise InputError("the problem takes a seed only if problem.paired is true")
        if not isinstance(seed, int | np.integer):
            raise InputError(f"seed must be an integer, not {shown(seed)}")
        return int(seed)


def _point_in(returned: Any) -> Any:
    """The point in what optimisers return: SciPy's result, or a tuple that begins with it."""
    if isinstance(returned, tuple) and returned and np.ndim(returned[0]):
        return returned[0]
    if isinstance(returned, Mapping):
        return returned.get("x", returned)
    return getattr(returned, "x", returned)


def described(error: BaseException) -> str:
    """An exception on one line, with the last place outside this package."""
    ours = str(Path(__file__).parents[2])
    frames = traceback.extract_tb(error.__traceback__)
    places = [f for f in frames if not f.filename.startswith(ours)][-1:]
    where = "".join(f" ({Path(f.filename).name}, line {f.lineno})" for f in places)
    text = traceback.format_exception_only(error)[0].removeprefix(f"{type(error).__module__}.")
    return " ".join(text.split())[:_MAX_FAILURE] + where
