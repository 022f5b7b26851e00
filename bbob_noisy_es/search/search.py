"""Runs of one algorithm, one after the other, under one budget."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..core import Array, Request, Strategy
from ..core.request import interquartile_range
from ..core.schedule import NO_FACTS, Facts, Past, Run, Start
from ..support.schema import saved
from .contenders import warm_start
from .history import History
from .restarts import SCHEDULES

_FINAL = ("ftarget", "callback")


@saved("run-setup")
@dataclass
class Setup:
    """What to run, from where, and for how many evaluations."""

    algorithm: type[Strategy]
    restarts: str
    x0: Array
    sigma0: Any
    budget: int
    keywords: dict[str, Any] = field(default_factory=dict)
    region: tuple[Array, Array] | None = None  # of restarts; by default x0 +- 2 sigma0
    facts: Facts = NO_FACTS


@saved(
    "restarted-runs",
    "setup rng evaluations generations history ended open saw_finite cut_short _closed_early",
    "_past _start strategy=es first_run _origin",
)
class Search:
    """Runs of one algorithm under one budget. Values are minimised."""

    cut_short = False  # whether `end` ended it, so that it could go on
    _closed_early = False  # whether that closed the strategy's run
    first_run = 0  # the earlier ones were given up by `begin_anew`
    _origin: Array | None = None  # where it began anew

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.setup, self.rng = setup, rng
        self.evaluations = self.generations = 0
        self.history = History()
        self.ended: str | None = None
        self.open: Request | None = None  # sampled, but not yet answered
        self.saw_finite = False
        n, chosen = len(setup.x0), setup.keywords.get("popsize")
        setup.algorithm.read_settings(setup.keywords)
        popsize = int(chosen or setup.algorithm.default_popsize(n))
        self._past = Past(n, setup.budget, popsize, bool(chosen), rng, facts=setup.facts)
        self._begin_run()

    @property
    def runs(self) -> list[Run]:
        return self._past.runs

    @property
    def _counts(self) -> bool:
        """Whether the present run has learnt anything, or is the only one."""
        return bool(self.es.countiter or len(self.runs) == self.first_run)

    @property
    def latest(self) -> Array:
        """The recommendation after the latest generation."""
        return self.es.recommendation if self._counts else self.runs[-1].x

    def request(self) -> Request | None:
        """The open generation, or None at the end. One that the budget cannot pay for ends it."""
        if self.ended:
            return None
        request = self.open = self.open or self.es.request()
        if request.evaluations > self.setup.budget - self.evaluations:
            self.end("budget")
            return None
        return request

    def next_request(self) -> Request:
        if self.open is None:
            self.open = self.es.request()
        return self.open

    def answer(self, values: Array) -> None:
        es, request = self.es, self.open or self.next_request()
        before = es.countiter
        es.answer(values)
        self.open = None
        self.evaluations += request.evaluations
        if es.countiter == before:  # the generation asks again
            return
        self.generations += 1
        self.history.add(self.evaluations, len(self._past.runs), es)
        if reasons := es.stop():
            self._after_run(reasons)

    def end(self, reason: str) -> None:
        if not self.ended:
            self.ended, self.cut_short = reason, True
            self._closed_early = self._counts
            if self._closed_early:
                self._close_run([reason])

    def begin_anew(self, reason: str, x0: Array, sigma0: Array | None = None) -> bool:
        """Give up the runs so far, and let the schedule plan the rest of the budget afresh."""
        if self.ended or self.setup.budget - self.evaluations < 4 * self._past.popsize:
            return False
        if self.es.countiter:
            self._close_run([reason])
        self.first_run, self._origin, self.open = len(self.runs), x0, None
        if sigma0 is not None:
            self.setup.sigma0 = sigma0
        return self._begin_run()

    def fit_batches(self, size: int) -> None:
        """Plan for a caller who evaluates so many candidates at once."""
        past, evaluations = self._past, self.next_request().evaluations
        self.setup.facts = past.facts = replace(past.facts, batch=size)
        if not (self.evaluations or past.chosen):
            if not (self.es.takes_late_samples or self._start.algorithm):
                past.popsize = past.popsize * max(size, evaluations) // evaluations
            self.open = None
            self._begin_run()

    def resize(self, budget: int) -> None:
        """Let the schedule and the present run plan for another budget."""
        self.setup.budget = self._past.budget = budget
        left = max(0, budget - self.evaluations)
        self.es.opts["maxfevals"] = min(self.es.countevals + left, self._start.max_evaluations)

    def reopen(self, budget: int) -> bool:
        """Go on after the end, if that came from outside or the schedule has another run."""
        before, reasons = self.setup.budget, (self.ended or "").split(", ")
        if not self.cut_short and (budget <= before or set(reasons) & {*_FINAL, "nonfinite"}):
            return False
        self.resize(budget)
        if self.cut_short and self._closed_early:
            self.runs.pop()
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
        hopeless = "nonfinite" in reasons and not self.saw_finite and len(self.runs) >= 5
        if hopeless or any(name in reasons for name in _FINAL) or not self._begin_run():
            self.ended = ", ".join(self.runs[-1].reasons)

    def _close_run(self, reasons: list[str]) -> None:
        self.saw_finite |= self.es.best.f < math.inf
        self.runs.append(self.current_run(reasons))

    def current_run(self, reasons: list[str]) -> Run:
        es = self.es
        level = es.fit.median if es.countiter else math.inf
        spread = interquartile_range(es.fit.fit) if es.countiter else 0.0
        x = es.recommendation.copy()
        return Run(
            self._start, es.countevals, es.countiter, reasons, x, level, spread, es.findings()
        )

    def _begin_run(self) -> bool:
        setup, past, first = self.setup, self._past, self.first_run
        budget = past.budget - sum(run.evaluations for run in past.runs[:first])
        past = replace(past, budget=budget, runs=past.runs[first:])
        past.memo, past.keywords = self._past.memo, setup.keywords  # `replace` copies fields only
        start = (SCHEDULES | setup.algorithm.schedules)[setup.restarts](past)
        self._past.memo = past.memo
        if start is None:
            return False
        x0 = self._start_point() if start.x0 is None else start.x0
        sigma, keywords = self._arguments(start, self.rng)
        self.es: Strategy = (start.algorithm or setup.algorithm)(x0, sigma, **keywords)
        self._start = start
        return True

    def construct_again(self, es: Any) -> None:
        """Initialise the present run's empty strategy, before a checkpoint fills in its state."""
        sigma, keywords = self._arguments(self._start, np.random.default_rng(0))
        es.__init__(self.setup.x0, sigma, **keywords)

    def _arguments(self, start: Start, rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
        """A run's first step size and its keywords."""
        setup = self.setup
        known = {item.name for item in fields((start.algorithm or setup.algorithm).Parameters)}
        keywords = {name: value for name, value in start.hints.items() if name in known}
        if setup.restarts == "none":
            # No later run could use what giving up would save.
            keywords |= {"tolstagnation": 0, "maxiter": math.inf}
        left = min(max(0, setup.budget - self.evaluations), start.max_evaluations)
        keywords |= setup.keywords | {"popsize": start.popsize, "maxfevals": left}
        keywords |= {"seed": rng, "facts": setup.facts}
        factor = start.sigma_factor
        return setup.sigma0 if factor == 1 else np.multiply(setup.sigma0, factor), keywords

    def _start_point(self) -> Array:
        setup = self.setup
        x0 = setup.x0 if self._origin is None else self._origin
        if len(self.runs) == self.first_run:
            return x0 if self.runs else warm_start(x0, setup.facts.evaluated)
        reach = 2 * np.multiply(setup.sigma0, setup.keywords.get("CMA_stds", 1))
        low, high = setup.region or (x0 - reach, x0 + reach)
        if box := self.es.box:
            low, high = np.maximum(low, box.lower), np.minimum(high, box.upper)
        return np.minimum(self.rng.uniform(low, high), high)
