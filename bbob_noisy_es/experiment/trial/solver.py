"""A solver as a player: a function that calls the problem itself, and may misbehave."""

import itertools
import math
import os
import random
import threading
from collections.abc import Mapping, Sized
from contextlib import suppress
from typing import Any

import numpy as np

from ...core import Array
from ...support.checks import InputError, shown
from .referee import Referee
from .solver_problem import SESSIONS, SolverProblem
from .trial import Trial

MAX_REFUSALS = 1000  # in a row; then the solver's process is ended
IGNORED_REFUSALS = 113  # the exit status in that case
_tickets = itertools.count()


def play(trial: Trial, referee: Referee, rng: np.random.Generator) -> dict[str, Any]:
    """Where the suite restarts its players, a solver that returns early is called again."""
    solve, session, ticket = trial.entry.load(), Session(trial, referee, rng), next(_tickets)
    SESSIONS[ticket] = session
    try:
        problem = SolverProblem(ticket)
        while True:
            seed, left = int(rng.integers(1, 2**31)), referee.left
            np.random.seed(seed)  # so that a solver which uses the global generators repeats too
            random.seed(seed)
            returned = solve(problem, left, seed, **trial.entry.keywords)
            worked = referee.left < left
            session.take_returned(returned)
            if referee.stop() or not (worked and trial.suite.restarts_players):
                return {}
            session.restart()
    finally:
        with session.lock:  # the solver may have left threads behind
            del SESSIONS[ticket]


class Session:
    """Checks what a solver passes to its problem, and hands that on to the referee."""

    def __init__(self, trial: Trial, referee: Referee, rng: np.random.Generator) -> None:
        self.referee, self.paired, self._rng = referee, trial.entry.paired, rng
        self.start, self.lowest = referee.start, math.inf
        self.lock, self._process = threading.RLock(), os.getpid()
        self._refusals = self._proposals = 0
        self.batch_size, self._restarts = trial.batch_size or 1, trial.suite.restarts_players

    def evaluate_batch(self, points: Any, seeds: Any) -> list[Any]:
        """One round. It is checked whole, so that a bad point gives away no other's value."""
        with self.lock:
            self._admit()
            size = min(self.batch_size, self.referee.left)
            seeds = [None] * size if seeds is None else seeds
            if not all(isinstance(each, Sized) and len(each) == size for each in (points, seeds)):
                raise InputError(
                    f"this round takes {size} point{'s' * (size > 1)} at once: give problem.batch "
                    "problem.batch_size rows, or as many as the budget has left"
                )
            rows = [self._point(x, "the problem takes") for x in points]
            return list(map(self._sample, rows, list(map(self._seed, seeds))))

    def evaluate(self, x: Any, seed: Any) -> Any:
        if self.batch_size > 1:
            return self.evaluate_batch([x], [seed])[0]
        with self.lock:
            self._admit()
            return self._sample(self._point(x, "the problem takes"), self._seed(seed))

    def _admit(self) -> None:
        if os.getpid() != self._process:
            raise RuntimeError("a problem cannot be called from another process: use threads")
        self._refusals += 1
        if self._refusals > MAX_REFUSALS:  # no exception reaches this solver
            self.referee.problem.close()
            os._exit(IGNORED_REFUSALS)
        with np.errstate(all="ignore"):  # the answer may have diverged
            self.referee.check()

    def _sample(self, point: Array, seed: int | None) -> Any:
        value = found = self.referee.sample(point, seed)
        self._refusals = 0
        if self.referee.problem.noisy_constraints:
            value = found[0] if max(found[1]) <= 0 else math.inf
        if -math.inf < value < self.lowest:
            self.lowest = value
            self.referee.offer(point, "best observed")
        return found

    def recommend(self, x: Any) -> None:
        with self.lock:
            self.referee.offer(self._point(x, "recommend takes"), "recommended")

    def take_returned(self, returned: Any) -> None:
        referee = self.referee
        if self._restarts:
            with suppress(InputError):
                referee.offer(point := self._point(_point_in(returned), ""), "returned")
                self.evaluate(point, None)  # as in COCO's example
        elif returned is not None and referee.tally.stop != "target":
            referee.offer(self._point(_point_in(returned), "the solver must return"), "returned")

    def restart(self) -> None:
        self.referee.restart()
        self.start, self._proposals = self.referee.problem.random_start(self._rng), 0

    def proposal(self, number: int | None) -> Array:
        if number is None:
            number, self._proposals = self._proposals, self._proposals + 1
        return self.referee.problem.random_start(self._rng) if number else self.start.copy()

    def _point(self, x: Any, who: str) -> Array:
        n = len(self.start)
        try:
            point = np.array(x, dtype=float).reshape(n)
            if np.count_nonzero(np.isfinite(point)) == n:  # faster than all()
                return point
        except (TypeError, ValueError, OverflowError):
            pass
        kind = f"<{type(x).__name__}>" if " at 0x" in repr(x) else shown(x)  # no addresses in data
        raise InputError(f"{who} {n} finite numbers, not {kind}")

    def _seed(self, seed: Any) -> int | None:
        if seed is None:
            return None
        if not self.paired:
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
