"""The search for the numeric parameters, under one choice of the categorical ones."""

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np

from ..core import Array
from ..search.candidates import Candidate
from ..search.optimizer import Optimizer
from ..search.phases import BudgetTooSmall
from ..search.variables import Sides
from .outcomes import Outcome
from .ranges import share_of, steps_of, value_at

_CHANGES, _WITHIN = 3, 8  # a range that changes so often in so many trials depends on the others

Shares = dict[str, float]


class Branch:
    """It searches every parameter that one of its trials had. A trial may use only some."""

    def __init__(self, choices: dict[str, int]) -> None:
        self.choices = choices
        self.outcomes: list[Outcome] = []
        self.ranges: dict[str, Any] = {}
        self._constraints: set[str] = set()
        self._changes: dict[str, list[int]] = defaultdict(list)
        self._dependent: set[str] = set()  # these are searched as shares of whatever range they get
        self._optimizer: Optimizer | None = None
        self._space: dict[str, Any] = {}  # the optimizer's ranges
        self._measured: list[str] = []  # and its constraints
        self._out: dict[int, Candidate] = {}
        self._fits = True  # whether the study has room for the search

    def takes(self, outcome: Outcome) -> bool:
        return all(outcome.choices.get(name, i) == i for name, i in self.choices.items())

    def add(self, outcome: Outcome) -> list[tuple[str, Any, Any]]:
        """Returns the ranges that have changed: each name, with the old one and the new."""
        self.outcomes.append(outcome)
        self._constraints |= outcome.constraints.keys()
        changed, now = [], len(self.outcomes)
        for name, kind in outcome.ranges.items():
            if (old := self.ranges.setdefault(name, kind)) == kind or name in self._dependent:
                continue
            self._changes[name].append(now)
            if sum(when > now - _WITHIN for when in self._changes[name]) >= _CHANGES:
                self._dependent.add(name)
                kind = old if kind.single() else kind
            changed.append((name, old, kind))
            self.ranges[name] = kind
        return changed

    def _free(self) -> dict[str, Any]:
        return {name: kind for name, kind in sorted(self.ranges.items()) if not kind.single()}

    def _shares(self, x: Array) -> Shares:
        pairs = zip(self._space.items(), x.tolist(), strict=True)
        return {name: position / (steps_of(kind) or 1) for (name, kind), position in pairs}

    def _point(self, params: dict[str, Any], ranges: dict[str, Any], others: Array) -> Array:
        x = others.copy()
        for i, (name, kind) in enumerate(self._space.items()):
            if name in params:
                own = ranges.get(name, kind) if name in self._dependent else kind
                share, steps = share_of(name, own, params[name]), steps_of(kind)
                x[i] = round(share * steps) if steps else share
        return x

    def _is_inside(self, outcome: Outcome) -> bool:
        stable = (name for name in outcome.ranges if name not in self._dependent)
        return all(self.ranges[n].low <= outcome.params[n] <= self.ranges[n].high for n in stable)

    def prepare(self, budget: int, settings: dict[str, Any]) -> None:
        """Begin a search of so many trials, unless one is under way on the present ranges."""
        space, measured = self._free(), sorted(self._constraints)
        if (space, measured) == (self._space, self._measured):
            return
        self._measured = measured
        start = settings["x0"]
        if self._optimizer:
            shares = self._shares(self._optimizer.estimate)
            start = start | {name: value_at(self._space[name], s) for name, s in shares.items()}
        self._space, self._optimizer, self._out, self._fits = space, None, {}, True
        steps = np.array([steps_of(kind) for kind in space.values()])
        upper = np.maximum(steps, 1.0)
        x0 = self._point(start, {}, np.where(steps > 0, (upper / 2).round(), 0.5))
        known = [o for o in self.outcomes if self._is_inside(o) and o.complete]
        settings = settings | {"x0": x0, "sigma0": settings["sigma0"] * upper}
        settings |= {"bounds": Sides(0 * upper, upper), "integrality": steps > 0}
        points = [self._point(o.params, o.ranges, x0) for o in known]
        if measured:
            settings["noisy_constraints"] = len(measured)
        else:
            settings["evaluated"] = points, [o.value for o in known]
        while space and not self._optimizer:
            try:
                self._optimizer = Optimizer(budget=max(1, budget), **settings)
            except BudgetTooSmall:  # the study then ends before the search does
                budget, self._fits = 2 * max(1, budget), False

    def fit(self, trials: int) -> None:
        """Plan for so many more trials. Those that the search did not ask for shorten it."""
        if optimizer := self._optimizer:
            optimizer.extend(max(optimizer.budget, optimizer.spent + trials))
            optimizer.charge(optimizer.budget - optimizer.spent - trials if self._fits else 0)

    def ask(self, number: int) -> Shares:
        if not self._optimizer:
            return {}
        for candidate in self._optimizer.ask(1):
            self._out[number] = candidate
            return self._shares(candidate.x)
        return self._shares(self._optimizer.estimate)

    def tell(self, number: int, outcome: Outcome) -> None:
        if not (self._optimizer and (candidate := self._out.pop(number, None))):
            return
        wanted = self._shares(candidate.x)
        if self.takes(outcome) and all(  # an enqueued trial has values of its own
            math.isclose(outcome.params[name], value_at(kind, wanted[name]), rel_tol=1e-9)
            for name, kind in outcome.ranges.items()
            if name in wanted
        ):
            # A complete trial has no need of a constraint that it leaves out.
            lacking = 0.0 if outcome.complete else math.nan
            values = [outcome.constraints.get(name, lacking) for name in self._measured]
            self._optimizer.tell(candidate, (outcome.value, values) if values else outcome.value)

    def is_infeasible(self, latest: int) -> bool:
        """Whether its latest trials break a constraint by more than a search at its edge would."""
        for name in self._constraints:
            found = [o.constraints[name] for o in self.outcomes[-latest:] if name in o.constraints]
            if found and np.mean(found) > np.std(found):
                return True
        return False

    @property
    def is_unproven(self) -> bool:
        """Whether it has constraints, and cannot yet show that its recommendation keeps them."""
        if self._optimizer:
            return not self._optimizer.result.feasible
        return self.is_infeasible(len(self.outcomes))

    def score(self, latest: int, share: float) -> float:
        """The mean of the best `share` of its latest values. Without a search, that of all."""
        values = [o.value for o in self.outcomes]
        if self._free():
            values = values[-latest:]
        good = sorted(value for value in values if not math.isnan(value))
        if 2 * len(good) < len(values) or not good:
            return math.inf
        return fmean(good[: math.ceil(share * len(good))] if self._free() else good)

    def _best_trial(self, complete: list[Outcome], start: Array) -> Array:
        """The point with the lowest mean, of those whose trials kept the constraints."""
        values: dict[tuple[float, ...], list[float]] = defaultdict(list)
        for o in complete:
            if self._is_inside(o) and not o.excess:
                value = o.value if math.isfinite(o.value) else math.inf
                values[tuple(self._point(o.params, o.ranges, start))].append(value)
        return np.array(min(values, key=lambda x: fmean(values[x]), default=start))

    def recommendation(self) -> dict[str, Any]:
        """Its estimate, or the nearest trial if only a trial can tell which parameters exist."""
        complete = [outcome for outcome in reversed(self.outcomes) if outcome.complete]
        x = self._optimizer.estimate if self._optimizer else np.empty(0)
        if self._optimizer and not self._optimizer.search.generations:  # it is still the start
            x = self._best_trial(complete, x)
        upper = np.array([steps_of(kind) or 1 for kind in self._space.values()])

        def distance(o: Outcome) -> tuple[bool, float]:
            offsets = (self._point(o.params, o.ranges, x) - x) / upper
            return not self._is_inside(o), float(offsets.dot(offsets))

        nearest, shares = min(complete, key=distance), self._shares(x)
        uneven = self._dependent or any(o.params.keys() != nearest.params.keys() for o in complete)
        if uneven and self._is_inside(nearest):
            return dict(nearest.params)
        ranges = {name: self.ranges[name] for name in nearest.ranges.keys() - self._dependent}
        return nearest.params | {k: value_at(kind, shares.get(k, 0)) for k, kind in ranges.items()}
