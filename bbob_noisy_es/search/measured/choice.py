"""The final choice under measured constraints.

The runs end near the constraints' edge, on either side of it. Each round measures a point afresh.
The next point is a Newton step away, aimed as far inside as the remaining evaluations need to show
that it is feasible. The answer is the best point that was shown to be.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Array, Indices, Request, Strategy
from ...core.integers import rounded
from ...support.schema import saved
from ..evidence import doubt, mean_and_error
from ..final import ESTIMATE, FOR_START, Contender, Final, Verdict, in_turns
from .evidence import SURE, Measurement
from .lagrangian import Lagrangian

_RESERVE, _SLACK_RESERVE = 3, 25  # one in so many evaluations
_SHARES = 0.12, 0.15, 0.25, 0.4, 1.0  # of what is left, for each round
_FEWEST, _MOST_ROWS = 4, 400  # evaluations of a point in a round, and rows
_MARGIN = 0.6  # standard errors beyond those that the evidence needs
_SECURE_FROM, _SECURE_MARGIN = 2, 1.5  # a round, and the margin until some point is feasible
_SLOPE_ERROR, _BEND = 0.4, 0.15  # relative errors of a predicted change
_LONGEST = 2.0  # widths, along a step


def for_constraints(budget: int, slack: bool) -> int:
    """The evaluations kept back to measure them."""
    return budget // (_SLACK_RESERVE if slack else _RESERVE)


@saved("constraint-model")
@dataclass
class Model:
    """What the runs have learnt of the constraints near the favourite."""

    slopes: Array
    widths: Array
    active: Any  # a mask of those that hold the optimum back
    jumps: Array
    lower: Array
    upper: Array
    integers: Any
    safest: Array | None
    skews: Array
    breakers: Array

    @classmethod
    def of(cls, lagrangian: Lagrangian, es: Strategy) -> "Model":
        (slopes, widths), far = lagrangian.slopes(), np.full(es.N, np.inf)
        lower, upper = (es.box.lower, es.box.upper) if es.box else (-far, far)
        integers = np.zeros(es.N, bool) if es.integers is None else es.integers
        active, jumps = lagrangian.multipliers > 0, lagrangian.jumps()
        seen = lagrangian.safest, lagrangian.skews(), lagrangian.breakers
        return cls(slopes, widths, active, jumps, lower, upper, integers, *seen)

    def choice(
        self, ranked: list[Contender], x0: Array, for_choice: int, for_value: int, sign: float
    ) -> "FeasibleChoice":
        if self.safest is not None:
            safest = rounded(self.safest, self.integers).clip(self.lower, self.upper)
            ranked = [ranked[0], Contender(safest), *ranked[1:]]
        few = Final.among(ranked, x0, for_choice // 8, 0, sign)
        choice = FeasibleChoice(few.contenders, few.start, for_choice, for_value, sign, model=self)
        for x in self.breakers[np.isfinite(self.jumps) & np.isfinite(self.breakers[:, 0])]:
            choice.index_of(x)
        return choice

    def step(self, x: Array, changes: Array, wanted: Any) -> Array:
        """The nearest point at which the `wanted` constraints have changed by so much."""
        widths, shift = self.widths.copy(), np.zeros(len(x))
        sizes = np.linalg.norm(self.slopes[wanted] * widths, axis=1) + 1e-300
        for _ in range(3):  # a variable that meets its bound stays there
            rows = self.slopes[wanted] * widths / sizes[:, None]
            rest = ((changes[wanted] - self.slopes[wanted].dot(shift)) / sizes).clip(
                -_LONGEST, _LONGEST
            )
            weights = np.linalg.solve(rows.dot(rows.T) + 0.05 * np.eye(len(rows)), rest)
            aim = x + shift + 1.05 * widths * weights.dot(rows)
            shift = aim.clip(self.lower, self.upper) - x
            if not (blocked := (aim < self.lower) | (aim > self.upper)).any():
                break
            widths[blocked] = 0
        if np.array_equal(rounded(x + shift, self.integers), x):  # they move by 1 or not at all
            shift = np.sign(shift) * (np.arange(len(x)) == np.abs(shift).argmax()) * self.integers
        return rounded(x + shift, self.integers).clip(self.lower, self.upper)


@saved("feasible-choice")
@dataclass
class FeasibleChoice(Final):
    """Its contenders are the favourite, the start, points to fall back on, and then the steps."""

    model: Model | None = None
    current: int = 0  # the latest of the steps
    turns: int = 0
    steps: int = 0

    @property
    def _model(self) -> Model:
        assert self.model is not None
        return self.model

    def index_of(self, x: Array) -> int:
        """The contender at `x`, which may be a new one."""
        for index, contender in enumerate(self.contenders):
            if np.array_equal(contender.x, x):
                return index
        self.contenders.append(Contender(x, self.contenders[0].run))
        self.risks = self.risks and [*self.risks, self.risks[0]]
        return len(self.contenders) - 1

    def measurement(self, index: int) -> Measurement:
        values, repeats = self._values(index)
        return Measurement.of(values, repeats, self._jumps(values), self._model.skews)

    def _jumps(self, values: Array) -> Array:
        """The model's, raised by the fresh values. A g without noise has none."""
        jumps = self._model.jumps.copy()
        watched = np.flatnonzero(np.isfinite(jumps))
        tables = [self._values(i)[0] for i in range(len(self.contenders) if len(watched) else 0)]
        for j in watched:
            columns = [table[:, j] for table in tables]
            jumps[j] = max(
                jumps[j], *(each[each < np.inf].max(initial=jumps[j]) for each in columns)
            )
            if _is_exact(columns, values[:, j]):
                jumps[j] = -np.inf
        return jumps

    def _values(self, index: int) -> tuple[Array, Array]:
        values, repeats = [np.empty((0, len(self._model.jumps)))], [np.empty(0)]
        for each in self.rounds:
            if (found := each.batch.constraints) is not None:
                told = np.isfinite(each.batch.means()) | np.isinf(found).any(axis=1)
                values.append(found[own := (each.who == index) & told])
                repeats.append(each.batch.request.repeats[own])
        return np.concatenate(values), np.concatenate(repeats)

    def plan(self, left: int) -> tuple[int, Indices, Request] | None:
        if self.planned:
            return None
        spare, stage = min(self.for_choice, left - self.for_value), 0
        if spare < _FEWEST or self.steps == len(_SHARES):
            stage, self.stage = ESTIMATE, ESTIMATE + 1
            members = list({self._winner(): 0, self.start: 0})
            who, repeats = in_turns(
                members, min(left, self.for_choice + self.for_value), _MOST_ROWS
            )
        else:
            size = max(_FEWEST, int(_SHARES[self.steps] * spare))
            size = spare if spare - size < _FEWEST else size
            others = [] if self.steps else list(range(1, len(self.contenders)))
            self.current = self._next(spare, size) if self.steps else 0
            members = [self.current] * max(1, 2 * len(others)) + others
            who, repeats = in_turns(members, size, _MOST_ROWS // len(members))
            self.steps, self.for_choice = self.steps + 1, self.for_choice - size
        if not len(who):
            return None
        # A point's values must not share a seed, but those of one turn of the estimate do.
        streams = self.turns + np.arange(len(who)) // (len(members) if stage else 1)
        self.turns += len(who)
        return stage, who, Request(np.array([self.contenders[i].x for i in who]), repeats, streams)

    def _next(self, spare: int, size: int) -> int:
        """The point to measure next. `size` of the `spare` evaluations are this round's."""
        model, here, x = (
            self._model,
            self.measurement(self.current),
            self.contenders[self.current].x,
        )
        if not np.isfinite(here.errors).all():
            return self.current
        if size < spare and self._start_deserves_a_round():
            return self.start
        means, errors = self._pooled(x)
        deviations, later = here.deviations, spare + self.for_value // 2
        margin, several = _MARGIN, np.count_nonzero(model.active) > 1
        others = (self.measurement(i) for i in range(len(self.contenders)) if i != self.start)
        if several and self.steps >= _SECURE_FROM and not any(each.feasible for each in others):
            # One of several may well fail by chance, so first secure a point to fall back on.
            margin, later = _SECURE_MARGIN, later if size == spare else size
        # Staying pools the values.
        needed = SURE * deviations / np.sqrt(here.evaluations + later)
        luck = np.hypot(errors, deviations / np.sqrt(later)) * later / (here.evaluations + later)
        outcome = (here.evaluations * here.means + later * means) / (here.evaluations + later)
        safe = (outcome + needed + margin / 2 * luck <= 0).all()
        fresh = deviations / np.sqrt(later)
        aims = -SURE * fresh - margin * np.hypot(errors, fresh)
        aims -= _BEND * np.abs(aims - means)
        slack = model.active & (means < 1.5 * aims - errors)
        if safe and not (slack.any() and (here.feasible or self.steps < 3)):
            return self.current
        changes = aims - means
        # Where a yes or no has never failed, a step gains nothing. Only more values do.
        values = self._values(self.current)[0]
        spotless = (values == values[0]).all(axis=0) & (values[0] <= 0) & (here.errors > 0)
        if (spotless & (changes < 0)).any() and (spotless | (changes >= 0)).all():
            return self.current
        return self.index_of(model.step(x, changes, model.active | (changes < 0)))

    def _start_deserves_a_round(self) -> bool:
        """Whether it is better than the latest step, and may be feasible. It gets only one."""
        start = self.measurement(self.start)
        if start.feasible or start.is_violated or any(self.start in r.who for r in self.rounds[1:]):
            return False
        return doubt(self._sample(self.start), self._sample(self.current)) < FOR_START

    def _pooled(self, x: Array) -> tuple[Array, Array]:
        """The constraints at `x` and their errors, from all points along the model's slopes."""
        weights, total = np.zeros((2, len(self._model.jumps)))
        here = self.measurement(self.current)
        if not here.errors.all():  # exact values need no help
            return here.means, here.errors
        for index, contender in enumerate(self.contenders):
            if (found := self.measurement(index)).evaluations > 1:
                offset = x - contender.x
                change = self._model.slopes.dot(offset)
                reach = np.linalg.norm(self._model.slopes * offset, axis=1)
                spread = np.hypot(found.errors, _SLOPE_ERROR * np.hypot(change, reach))
                weight = np.square(here.errors / np.maximum(spread, 1e-3 * here.errors))
                weights, total = weights + weight, total + weight * (found.means + change)
        return total / weights, here.errors / np.sqrt(weights)

    def _winner(self) -> int:
        found = [self.measurement(i) for i in range(len(self.contenders))]
        feasible = [i for i, each in enumerate(found) if each.feasible]
        if not feasible:
            known = [i for i, each in enumerate(found) if np.isfinite(each.errors).all()]
            scale = np.max(
                [np.abs(found[i].means) + found[i].deviations for i in known] or [0], axis=0
            )
            return min(
                known,
                default=0,
                key=lambda i: max((found[i].means + found[i].errors) / (scale + 1e-300)),
            )
        samples = {i: self._sample(i) for i in feasible}

        def bound(index: int) -> float:
            mean, error = mean_and_error(samples[index].values)
            return mean + error

        best = min((i for i in feasible if i != self.start), key=bound, default=self.start)
        beaten = self.start in feasible and doubt(samples[self.start], samples[best]) < FOR_START
        return self.start if beaten else best

    def verdict(self) -> Verdict:
        verdict = super().verdict()
        found = verdict.constraints = self.measurement(self._winner())
        verdict.improved &= found.feasible
        verdict.no_worse |= self.measurement(self.start).is_violated
        return verdict


def _is_exact(columns: list[Array], own: Array) -> bool:
    """Whether a g with few values, such as a count, has no noise. A column is a point's values.

    None may have varied, and a violation must have come back each time. Two levels could still be
    those of a rare event, but not if the lower is 0, which no such event could keep.
    """
    if any((each != each[:1]).any() for each in columns):
        return False
    repeated = any(len(each) >= _FEWEST and each[0] > 0 for each in columns)
    return repeated and (len({each[0] for each in columns if len(each)}) > 2 or not own.any())
