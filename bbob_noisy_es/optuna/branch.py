"""The search for the numeric parameters, under one choice of the categorical ones."""

import math
from collections import defaultdict
from statistics import fmean
from typing import Any

import numpy as np
from scipy.optimize import Bounds, OptimizeResult

from ..core import Array
from ..interfaces.optimizer import Optimizer
from ..search.stages import BudgetTooSmall
from ..search.statistics import estimate
from .outcomes import Outcome
from .ranges import share_of, steps_of, value_at

_CHANGES, _WITHIN = 3, 8  # a range that changes so often in so many trials depends on the others
_SAME_FIELDS = (
    *("fun_error", "gain", "gain_error", "improved", "success", "message"),
    *("feasible", "constr", "constr_error"),
)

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
        self._out: dict[int, Any] = {}  # its candidates, by their trials' numbers
        self._start: dict[str, Any] = {}
        self._foreign = 0  # trials since its start that it did not propose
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

    def _params(self, x: Array) -> dict[str, Any]:
        return {name: value_at(self._space[name], share) for name, share in self._shares(x).items()}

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
        """Begin a search of so many trials, unless one on the present ranges knows most trials."""
        space, measured = self._free(), sorted(self._constraints)
        if (space, measured) == (self._space, self._measured) and (
            2 * self._foreign <= len(self.outcomes)
        ):
            return
        self._measured, self._foreign = measured, 0
        start = settings["x0"] | self._start
        if self._optimizer and self._optimizer.result.nit:
            start |= self._params(self._optimizer.estimate)
        self._space, self._optimizer, self._out, self._fits = space, None, {}, True
        steps = np.array([steps_of(kind) for kind in space.values()])
        upper = np.maximum(steps, 1.0)
        x0 = self._point(start, {}, np.where(steps > 0, (upper / 2).round(), 0.5))
        self._start = self._params(x0)
        known = [o for o in self.outcomes if self._is_inside(o) and o.complete]
        settings = settings | {"x0": x0, "sigma0": settings["sigma0"] * upper}
        settings |= {"bounds": Bounds(0 * upper, upper), "integrality": steps > 0}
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

    def pass_on(self, failed: int, retry: int) -> None:
        if failed in self._out:
            self._out[retry] = self._out.pop(failed)

    def tell(self, number: int, outcome: Outcome, as_proposed: bool) -> None:
        candidate = self._out.pop(number, None)
        if not as_proposed:
            self._foreign += outcome.complete and self.takes(outcome)
        elif self._optimizer and candidate and self.takes(outcome):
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

    def score(self, latest: int, share: float) -> float:
        """The mean of the best `share` of its latest values. Without a search, that of all."""
        values = [o.value for o in self.outcomes]
        if self._free():
            values = values[-latest:]
        good = sorted(value for value in values if not math.isnan(value))
        if 2 * len(good) < len(values) or not good:
            return math.inf
        return fmean(good[: math.ceil(share * len(good))] if self._free() else good)

    def best(self) -> Outcome:
        """Its best single trial, if possible a complete one within the present ranges."""

        def rank(o: Outcome) -> tuple[float, ...]:
            return not o.complete, not self._is_inside(o), math.isnan(o.value), o.excess, o.value

        return min(self.outcomes, key=rank)

    def result(self, fresh: int, sign: float) -> OptimizeResult:
        """The latest `fresh` trials had no part in choosing this branch."""
        found = self._optimizer.result if self._optimizer else self._mean(fresh)
        if not (found.nit or math.isfinite(found.fun)):
            found.x = self._point(self.best().params, self.best().ranges, found.x)
        x = self._recommendation(found.x)
        return OptimizeResult(
            {name: found[name] for name in _SAME_FIELDS},
            x=x,
            fun=sign * found.fun,
            start=x | {k: v for k, v in self._start.items() if k in x} if self._space else None,
            start_fun=sign * found.start_fun,
        )

    def _mean(self, fresh: int) -> OptimizeResult:
        """In place of a search's result, where no numeric parameter is free."""
        latest = [o for o in self.outcomes[::-1][:fresh] if o.complete and self._is_inside(o)]
        columns = [[o.value for o in latest if not math.isnan(o.value)]]
        columns += [[o.constraints.get(name, 0.0) for o in latest] for name in self._measured]
        means, errors = np.transpose([estimate(np.array(c), np.ones(len(c), int)) for c in columns])
        feasible = bool((means + 2 * errors <= 0)[1:].all())
        return OptimizeResult(
            dict.fromkeys(("gain", "gain_error", "start_fun"), math.nan),
            x=np.empty(0),
            nit=0,
            fun=means.item(0),
            fun_error=errors.item(0),
            improved=False,
            feasible=feasible,
            constr=means[1:],
            constr_error=errors[1:],
            success=feasible and math.isfinite(errors[0]),
            message="No numeric parameter is free, so there is no start and no gain.",
        )

    def _recommendation(self, x: Array) -> dict[str, Any]:
        """The point, or the nearest trial if only a trial can tell which parameters exist."""
        complete = [outcome for outcome in reversed(self.outcomes) if outcome.complete]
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
