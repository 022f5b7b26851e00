"""The rules of a trial, the same for every player: its start, budget, target and answer."""

from typing import Any

from ...core import Array, Request
from ...problems.scoring import Scoring
from ...problems.suite import Problem
from ...support.kernels import process_time
from .tally import EVALUATING_SECONDS, RESTARTS, TOTAL_SECONDS, Tally


class TrialOver(BaseException):
    """Ends a player at the budget or the target. `except Exception` does not catch it."""


class Referee:
    def __init__(
        self, problem: Problem, scoring: Scoring, tally: Tally, budget: int, timed: bool
    ) -> None:
        """`timed` tells the evaluations' time from the player's, at a small cost."""
        self._timed = timed
        self.problem, self.tally, self.budget = problem, tally, budget
        self.start = problem.x0
        self._scoring, self._began = scoring, process_time()

    @property
    def left(self) -> int:
        return self.budget - self.tally.evaluations

    def stop(self) -> str | None:
        """Why the trial is over, if it is."""
        tally = self.tally
        if tally.stop is None:
            if self._scoring.is_solved(tally):
                tally.end("target")
            elif tally.evaluations >= self.budget:
                tally.end("budget")
        return tally.stop

    def check(self) -> None:
        if stop := self.stop():
            raise TrialOver(f"the trial is over: {stop}")

    def evaluate(self, request: Request) -> Any:
        """The request's means, after a `check`. What the budget cannot pay for is left out."""
        if request.evaluations > (left := self.budget - self.tally.evaluations):
            request = request.first(left)
        return self._counted(request.evaluations, self.problem.evaluate, request)

    def sample(self, x: Array, seed: int | None) -> Any:
        """One value, after a `check`."""
        return self._counted(1, self.problem.sample, x, seed)

    def _counted(self, evaluations: int, evaluate: Any, *arguments: Any) -> Any:
        tally = self.tally
        if tally.evaluations >= self._scoring.due:
            self._scoring.before(tally, evaluations)
        began = process_time() if self._timed else 0.0
        result = evaluate(*arguments)
        tally.count(evaluations)
        if self._timed:
            now = process_time()
            tally.counters[EVALUATING_SECONDS] += now - began
            tally.counters[TOTAL_SECONDS] = now - self._began
        return result

    def offer(self, x: Array, source: str) -> None:
        """The player's answer so far."""
        if not self._scoring.is_final(self.tally):
            self.tally.offer(x, source)

    def wants_answer(self) -> bool:
        """Whether it is worth the time to find the answer so far, and to `offer` it."""
        return self.tally.evaluations >= self._scoring.due

    def restart(self) -> None:
        self.tally.counters[RESTARTS] += 1
        self.problem.signal_restart()

    def finish(self) -> None:
        self.tally.end("returned")
        self.tally.counters[TOTAL_SECONDS] = process_time() - self._began
