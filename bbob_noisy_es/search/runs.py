"""Runs of one algorithm, one after the other, under one budget."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..core import Array, Request, Strategy
from ..core.request import interquartile_range
from ..core.schedule import NO_FACTS, Facts, Past, Run, Start
from .history import History
from .restarts import SCHEDULES

_FINAL = ("ftarget", "callback")
_HOPELESS = 5  # tuned: runs that give only NaN or inf


@dataclass
class Setup:
    """What to run, from where, and for how many evaluations."""

    algorithm: type[Strategy]
    restarts: str
    x0: Array
    sigma0: Any
    budget: int
    keywords: dict[str, Any] = field(default_factory=dict)
    region: Array | None = None  # the corners of restarts; by default x0 +- 2 sigma0
    facts: Facts = NO_FACTS


def longest(runs: list[Run]) -> Run:
    return max(runs, key=lambda run: run.evaluations * run.start.precision)


def guess(runs: list[Run]) -> Run:
    """Without fresh values: the longest of the runs that the noise leaves level with the best."""
    lowest = min(runs, key=lambda run: run.level)
    return longest([lowest, *(r for r in runs if r.level <= lowest.level + 2 * lowest.spread)])


def warm_start(x0: Array, evaluated: tuple[Array, Array] | None) -> Array:
    """Where the first run begins: amid the best earlier points, if those are enough to trust."""
    if evaluated is None:
        return x0
    points, values = evaluated
    if len(values) <= len(x0) and not (points == x0).all(axis=1).any():
        return x0
    best = points[values.argsort(kind="stable")[: math.isqrt(len(values))]]
    # The nearer half of them, so as not to land between two basins.
    widths = np.ptp(points, axis=0)
    distances = np.linalg.norm((best - best[0]) / np.where(widths > 0, widths, 1), axis=1)
    near = best[distances <= np.median(distances)]
    return near.mean(axis=0).clip(near.min(axis=0), near.max(axis=0))


class Runs:
    """Runs of one algorithm under one budget. Values are minimised.

    Attributes:
        runs: Those that have ended. `past` has those since `begin_anew`.
        es: The present run's strategy.
        ended: Why there are no more runs, or None.
    """

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.setup, self.rng = setup, rng
        self.evaluations = self.generations = self.requests = 0
        self.history = History()
        self.earlier_runs = 0  # under another release
        self.runs: list[Run] = []
        self.ended: str | None = None
        self.open: Request | None = None  # sampled, but not yet answered
        self.saw_finite = False
        self.cut_short = False  # whether `end` ended it, so that it could go on
        self._origin, self._given_up = setup.x0, 0  # of `begin_anew`, and the evaluations before it
        n, chosen = len(setup.x0), setup.keywords.get("popsize")
        setup.algorithm.read_settings(setup.keywords)
        popsize = int(chosen or setup.algorithm.default_popsize(n))
        self.past = Past(n, setup.budget, popsize, bool(chosen), rng)
        self.past.keywords = setup.keywords
        self._begin_run(warm_start(setup.x0, setup.facts.evaluated))

    @property
    def count(self) -> int:
        """All runs that have begun."""
        return self.earlier_runs + len(self.runs) + (not self.ended)

    @property
    def _counts(self) -> bool:
        """Whether the present run has learnt anything, or is the only one."""
        return bool(self.es.countiter or not self.past.runs)

    @property
    def latest(self) -> Array:
        """The recommendation after the latest generation."""
        return self.es.recommendation if self._counts else self.runs[-1].x

    @property
    def best(self) -> Array:
        """The best point by the runs' own values."""
        es, runs = self.es, self.past.runs
        if not runs and es.countiter and es.fit.median < math.inf:  # trials ask for it often
            return es.recommendation
        best = guess(runs if self.ended else [*runs, self._current_run([])])
        return best.x if best.level < math.inf or best.generations == 0 else self._origin

    def request(self, room: int) -> Request | None:
        """The open request, or None at the end. One that exceeds the `room` ends the runs."""
        if self.ended:
            return None
        self.resize(self.evaluations + room)
        if self.next_request().evaluations > room:
            self.end("budget")
        return None if self.ended else self.open

    def next_request(self) -> Request:
        self.open = self.open or self.es.request()
        return self.open

    def answer(self, values: Array, room: int) -> None:
        """Take the open request's values. The `room` is what the runs have left after them."""
        es, before = self.es, self.es.countiter
        evaluations = self.evaluations + self.next_request().evaluations
        self.resize(evaluations + room)
        es.answer(values)
        self.open, self.evaluations = None, evaluations
        self.requests += 1
        if es.countiter == before:  # the generation asks again
            return
        self.generations += 1
        self.history.add(evaluations, self.earlier_runs + len(self.runs), es)
        if reasons := es.stop():
            self._after_run(reasons)

    def end(self, reason: str) -> None:
        if not self.ended:
            self.ended, self.cut_short = reason, True
            if self._counts:
                self._close_run([reason])

    def begin_anew(self, reason: str, x0: Array, widths: Array | None = None) -> None:
        """Give up the runs so far, and let the schedule plan the rest of the budget afresh.

        `widths` replace the first step sizes in the next run alone.
        """
        if self.es.countiter:
            self._close_run([reason])
        self._origin, self._given_up = x0, self.evaluations
        self.open, self.past.runs = None, []
        self._begin_run(x0, widths)

    def fit_batches(self, size: int) -> None:
        """Plan for a caller who evaluates so many candidates at once."""
        past, evaluations = self.past, self.next_request().evaluations
        self.setup.facts = replace(self.setup.facts, batch=size)
        if not (self.requests or past.chosen):
            if not (self.es.takes_late_samples or self._start.algorithm):
                past.popsize = past.popsize * max(size, evaluations) // evaluations
            self.begin_anew("batches", self.es.x0)

    def resize(self, budget: int) -> None:
        """Let the schedule and the present run plan for another budget."""
        if budget != self.setup.budget:
            self.setup.budget, left = budget, max(0, budget - self.evaluations)
            self.es.opts["maxfevals"] = min(self.es.countevals + left, self._start.max_evaluations)

    def reopen(self, budget: int) -> bool:
        """Go on after the end, if that came from outside or the schedule has another run."""
        before, reasons = self.setup.budget, (self.ended or "").split(", ")
        if not self.cut_short and (budget <= before or set(reasons) & {*_FINAL, "nonfinite"}):
            return False
        self.resize(budget)
        if self.cut_short and self.runs[-1].start is self._start:
            del self.runs[-1], self.past.runs[-1]
        elif not self.cut_short and not self._begin_run():
            self.resize(before)
            return False
        self.ended, self.cut_short = None, False
        return True

    def _after_run(self, reasons: dict[str, Any]) -> None:
        if self.evaluations >= self.setup.budget:
            self.end("budget")
            return
        self._close_run([f"{k}: {v}" if k == "breakdown" else k for k, v in reasons.items()])
        hopeless = "nonfinite" in reasons and not self.saw_finite and len(self.runs) >= _HOPELESS
        if hopeless or any(name in reasons for name in _FINAL) or not self._begin_run():
            self.ended = ", ".join(self.runs[-1].reasons)

    def _close_run(self, reasons: list[str]) -> None:
        self.saw_finite |= self.es.best.f < math.inf
        self.runs.append(run := self._current_run(reasons))
        self.past.runs.append(run)

    def _current_run(self, reasons: list[str]) -> Run:
        es = self.es
        level = es.fit.median if es.countiter else math.inf
        spread = interquartile_range(es.fit.fit) if es.countiter else 0.0
        x = es.recommendation.copy()
        return Run(
            self._start, es.countevals, es.countiter, reasons, x, level, spread, es.findings()
        )

    def _begin_run(self, x0: Array | None = None, widths: Array | None = None) -> bool:
        """False if the schedule has no further run. Without `x0` it begins at a random point."""
        setup, past = self.setup, self.past
        past.budget, past.facts = max(1, setup.budget - self._given_up), setup.facts
        if (start := (SCHEDULES | setup.algorithm.schedules)[setup.restarts](past)) is None:
            return False
        if start.x0 is not None or x0 is None:
            x0 = self._random_point() if start.x0 is None else start.x0
        method = start.algorithm or setup.algorithm
        known = {item.name for item in fields(method.Parameters)}
        keywords = {name: value for name, value in start.hints.items() if name in known}
        if setup.restarts == "none":  # no later run could use what giving up would save
            keywords |= {"tolstagnation": 0, "maxiter": math.inf}
        left = min(max(0, setup.budget - self.evaluations), start.max_evaluations)
        keywords |= setup.keywords | {"popsize": start.popsize, "maxfevals": left}
        sigma = np.multiply(setup.sigma0 if widths is None else widths, start.sigma_factor)
        self.es: Strategy = method(x0, sigma, seed=self.rng, facts=setup.facts, **keywords)
        self._start: Start = start
        return True

    def _random_point(self) -> Array:
        setup = self.setup
        reach = 2 * np.multiply(setup.sigma0, setup.keywords.get("CMA_stds", 1))
        around = self._origin - reach, self._origin + reach
        low, high = around if setup.region is None else setup.region
        if box := self.es.box:
            low, high = np.maximum(low, box.lower), np.minimum(high, box.upper)
        return np.minimum(self.rng.uniform(low, high), high)
