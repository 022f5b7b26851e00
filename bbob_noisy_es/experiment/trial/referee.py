"""The rules of a trial, the same for every player: its start, budget, target and answer."""

import time
from typing import Any

from ...core import Array, Request
from ...problems.suite import Problem
from .scoring import Scoring
from .tally import EVALUATING_SECONDS, EVALUATIONS, RESTARTS, TOTAL_SECONDS, Tally


class TrialOver(BaseException):
    """Ends a player at the budget or the target. `except Exception` does not catch it."""


class Referee:
    def __init__(self, problem: Problem, scoring: Scoring, tally: Tally, budget: int) -> None:
        self.problem, self.tally, self.budget = problem, tally, budget
        self.start = problem.x0
        self.scores_answer = scoring.scores_answer  # and not the evaluated points
        self._scoring, self._began = scoring, time.process_time()

    @property
    def left(self) -> int:
        return self.budget - self.tally.evaluations

    def stop(self) -> str | None:
        """Why the trial is over, if it is."""
        tally = self.tally
        if not tally.stop and self._scoring.is_solved(tally):
            tally.end("target")
        elif self.left <= 0:
            tally.end("budget")
        return tally.stop

    def check(self) -> None:
        if stop := self.stop():
            raise TrialOver(f"the trial is over: {stop}")

    def evaluate(self, request: Request) -> Array:
        """The request's means. What the budget cannot pay for is left out of them."""
        if request.evaluations > self.left > 0:
            request = request.first(self.left)
        return self._counted(request.evaluations, self.problem.evaluate, request)

    def sample(self, x: Array, seed: int | None) -> float:
        return self._counted(1, self.problem.sample, x, seed)

    def _counted(self, evaluations: int, evaluate: Any, *arguments: Any) -> Any:
        began, counters = time.process_time(), self.tally.counters
        self.check()
        self._scoring.before(self.tally, evaluations)
        values = evaluate(*arguments)
        counters[EVALUATIONS] += evaluations
        now = time.process_time()
        counters[EVALUATING_SECONDS] += now - began
        counters[TOTAL_SECONDS] = now - self._began
        return values

    def offer(self, x: Array, source: str) -> None:
        """The player's answer so far. One that has reached the target stands."""
        if self.tally.stop != "target":
            self.tally.offer(x, source)

    def restart(self) -> None:
        self.tally.counters[RESTARTS] += 1
        self.problem.signal_restart()

    def finish(self) -> None:
        self.tally.end("returned")
        self.tally.counters[TOTAL_SECONDS] = time.process_time() - self._began
