"""The one loop: budget, restarts and evaluation. `minimize` and benchmark trials both run it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..core import Array, Request, Strategy
from ..core.plan import NO_FACTS, Facts, Past, Run
from .history import History
from .restarts import SCHEDULES

Evaluate = Callable[[Request], Array]
_FINAL_REASONS = ("ftarget", "callback")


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


class Search:
    """Runs of one algorithm under one budget. It can be pickled, and go on."""

    def __init__(self, setup: Setup, rng: np.random.Generator) -> None:
        self.setup, self.rng = setup, rng
        self.evaluations = self.generations = 0
        self.history = History()
        self.ended: str | None = None
        self.open: Request | None = None  # sampled, but not yet answered
        self.saw_finite = False
        self.updating = False  # while true, an interruption leaves a state that cannot go on
        n, chosen = len(setup.x0), setup.keywords.get("popsize")
        setup.algorithm.read_settings(setup.keywords)
        popsize = int(chosen or setup.algorithm.default_popsize(n))
        self._past = Past(n, setup.budget, popsize, bool(chosen), rng, facts=setup.facts)
        self._begin_run()

    @property
    def runs(self) -> list[Run]:
        return self._past.runs

    @property
    def latest(self) -> Array:
        """The recommendation after the latest generation."""
        return self.es.recommendation if self.es.countiter or not self.runs else self.runs[-1].x

    def run(self, evaluate: Evaluate, watch: Callable[[], str | None]) -> str:
        """Go on to the end and say why it came. `watch` follows each generation and may end it."""
        while not self.ended:
            self.updating = True
            es, request = self.es, self.next_request()
            self.updating = False
            if request.evaluations > self.setup.budget - self.evaluations:
                self.end("budget")
                break
            values = evaluate(request)
            self.updating = True
            es.answer(values)
            self.open = None
            self.evaluations += request.evaluations
            self.generations += 1
            self.history.add(self.evaluations, len(self.runs), es)
            if reasons := es.stop():
                self._after_run(reasons)
            self.updating = False
            if reason := watch():
                self.end(reason)
        return self.ended or ""

    def next_request(self) -> Request:
        if self.open is None:
            self.open = self.es.request()
        return self.open

    def end(self, reason: str) -> None:
        if not self.ended:
            self.ended = reason
            if self.es.countiter or not self.runs:
                self._close_run([reason])

    def _after_run(self, reasons: dict[str, Any]) -> None:
        if self.evaluations >= self.setup.budget:
            self.end("budget")
            return
        self._close_run([f"{k}: {v}" if k == "breakdown" else k for k, v in reasons.items()])
        hopeless = "nonfinite" in reasons and not self.saw_finite and len(self.runs) >= 5
        if hopeless or any(name in reasons for name in _FINAL_REASONS) or not self._begin_run():
            self.ended = ", ".join(self.runs[-1].reasons)

    def _close_run(self, reasons: list[str]) -> None:
        self.saw_finite |= self.es.best.f < math.inf
        self.runs.append(self.current_run(reasons))

    def current_run(self, reasons: list[str]) -> Run:
        es = self.es
        level, spread = (es.fit.median, es._spread) if es.countiter else (math.inf, 0.0)
        x = es.recommendation.copy()
        return Run(
            self._start, es.countevals, es.countiter, reasons, x, level, spread, es.findings()
        )

    def _begin_run(self) -> bool:
        setup = self.setup
        start = (SCHEDULES | setup.algorithm.schedules)[setup.restarts](self._past)
        if start is None:
            return False
        algorithm = start.algorithm or setup.algorithm
        known = {item.name for item in fields(algorithm.Parameters)}
        keywords = {name: value for name, value in vars(start.hints).items() if name in known}
        if setup.restarts == "none":
            # No later run could use what giving up would save.
            keywords |= {"tolstagnation": 0, "maxiter": math.inf}
        left = min(setup.budget - self.evaluations, start.max_evaluations)
        keywords |= setup.keywords | {"popsize": start.popsize, "maxfevals": left, "seed": self.rng}
        sigma = setup.sigma0
        if start.sigma_factor != 1:
            sigma = np.multiply(sigma, start.sigma_factor)
        x0 = self._start_point() if start.x0 is None else start.x0
        self.es: Strategy = algorithm(x0, sigma, facts=setup.facts, **keywords)
        self._start = start
        return True

    def _start_point(self) -> Array:
        setup = self.setup
        if not self.runs:
            return setup.x0
        reach = 2 * np.multiply(setup.sigma0, setup.keywords.get("CMA_stds", 1))
        low, high = setup.region or (setup.x0 - reach, setup.x0 + reach)
        if box := self.es.box:
            low, high = np.maximum(low, box.lower), np.minimum(high, box.upper)
        return np.minimum(self.rng.uniform(low, high), high)
