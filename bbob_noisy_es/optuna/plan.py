"""How a study's trials are shared among the choices of its categorical parameters.

Another sampler explores first. The best choices then get a search each, and drop out in two
stages. A study without categorical parameters has one search from its second trial on.
"""

import math
from statistics import fmean
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial

from .branch import Branch
from .effects import additive_effects, total, with_best_choices
from .outcomes import Outcome, Reader

_STAGES = 0.25, 0.5, 0.7  # shares of the budget at which the field is set, cut, and down to one
_TRIALS_PER_RIVAL, _MOST_RIVALS = 50, 8  # of the budget
_NARROWER = 0.6  # a factor on sigma0, after exploring
_CLOSE = 3  # choices that stay, if their effects add up
_BEST = 3  # values by which an explored choice is judged


class Plan:
    """The same calls give the same answers, so that every process can follow it."""

    def __init__(self, settings: dict[str, Any], maximize: bool, seed: int) -> None:
        self._settings, self._seed, self._reader = settings, seed, Reader(maximize)
        self.told: set[int] = set()
        self._outcomes: list[Outcome] = []
        self._branches: dict[Any, Branch] = {}
        self._field: list[Branch] = []
        self._turn = self._stage = 0

    def tell(self, trial: FrozenTrial) -> None:
        self.told.add(trial.number)
        outcome = self._reader.read(trial)
        key = tuple(sorted(outcome.choices.items()))
        if outcome.complete and not self._field and key not in self._branches:
            branch = self._branches[key] = Branch(outcome.choices)
            for earlier in filter(branch.takes, self._outcomes):
                branch.add(earlier)
        self._outcomes.append(outcome)
        branches = self._field or [*self._branches.values()]
        for branch in branches:
            branch.tell(trial.number, outcome)
            for name, old, new in branch.add(outcome) if branch.takes(outcome) else ():
                for other in branches:  # they would learn of it only by a trial of their own
                    if other.ranges.get(name) == old:
                        other.ranges[name] = new

    def ask(self, number: int, budget: int) -> dict[str, Any] | None:
        """A trial's choices and shares, or None to leave it to the other sampler."""
        stage = sum(number >= share * budget for share in _STAGES)
        if not self._branches or not (stage or self._field or () in self._branches):
            return None
        if not self._field or stage > self._stage:
            self._stage, self._field = stage, self._ranked()[: self._sizes(budget)[stage]]
        self._turn += 1
        branch = self._field[self._turn % len(self._field)]
        self._prepare(branch, number, budget)
        if len(self._field) == 1:
            branch.fit(max(0, budget - number))
        return {"choices": branch.choices, "shares": branch.ask(number)}

    def _sizes(self, budget: int) -> list[int]:
        """Of the field, in each stage."""
        most = min(len(self._branches), _MOST_RIVALS, max(2, budget // _TRIALS_PER_RIVAL))
        return [most, most, min(most, max(2, most // 3)), 1]

    def _prepare(self, branch: Branch, number: int, budget: int) -> None:
        ends = np.array([0, *_STAGES, 1]) * budget
        sizes = np.minimum(self._sizes(budget), len(self._field) or 1)
        if_it_wins = np.diff(ends.clip(number)) / sizes
        settings: dict[str, Any] = self._settings | {"seed": self._seed + number}
        if len(self._branches) > 1:
            best = min(branch.outcomes, key=lambda o: (not o.complete, o.excess, o.value))
            settings |= {
                "x0": best.params | settings["x0"],
                "sigma0": _NARROWER * settings["sigma0"],
            }
        branch.prepare(round(if_it_wins.sum()), settings)

    def _ranked(self) -> list[Branch]:
        if len(self._field) == 1 or not (effects := additive_effects(self._outcomes)):
            return self._ranked_apart()
        # With shared effects a close second is worth few trials, and an untried choice may be best.
        best = with_best_choices(effects, self._outcomes)
        key = tuple(sorted(best.choices.items()))
        if key not in self._branches:
            self._branches[key] = Branch(best.choices)
            self._branches[key].add(best)
        return sorted(self._branches.values(), key=lambda branch: total(effects, branch.choices))[
            :_CLOSE
        ]

    def _ranked_apart(self) -> list[Branch]:
        if self._field:
            latest, share = (24, 0.34) if self._stage < 2 else (20, 1.0)
            return sorted(
                self._field, key=lambda b: (b.is_infeasible(latest), b.score(latest, share))
            )
        values = [o.value for o in self._outcomes if not (o.excess or math.isnan(o.value))]
        good = float(np.quantile(values, 0.25)) if values else 0.0

        def promise(branch: Branch) -> float:
            """A choice with few trials is taken to go on with good values, but no better ones."""
            own = sorted(o.value for o in branch.outcomes if not (o.excess or math.isnan(o.value)))
            if not own:
                return math.inf
            return fmean([*own, *[max(good, own[-1])] * _BEST][:_BEST])

        return sorted(self._branches.values(), key=promise)

    def recommendation(self, number: int, budget: int) -> tuple[dict[str, Any], bool]:
        """With whether it may break a constraint. It can begin a search, so call it on a copy."""
        branch = self._ranked()[0]
        self._prepare(branch, number, budget)
        return branch.recommendation(), branch.is_unproven
