"""How a study's trials are shared among the choices of its categorical parameters.

Another sampler explores first. The best choices then get a search each, and drop out in two
stages, as in successive halving.
A study without categorical parameters has one search from its second trial on.
"""

import math
from statistics import fmean
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution
from optuna.trial import FrozenTrial
from scipy.optimize import OptimizeResult

from .branch import Branch
from .outcomes import Outcome, Reader
from .ranges import is_at

_STAGES = 0.25, 0.5, 0.7  # shares of the budget at which the field is set, cut, and down to one
_TRIALS_PER_RIVAL, _MOST_RIVALS = 50, 8  # of the budget
_NARROWER = 0.6  # a factor on sigma0, after exploring
_BEST = 3  # values by which an explored choice is judged

Proposal = dict[str, float]  # a share of each numeric range, and an index into each category


class Plan:
    """The same calls give the same answers, so that every process can follow it."""

    def __init__(self, settings: dict[str, Any], maximize: bool, seed: int) -> None:
        self._settings, self._seed, self._reader = settings, seed, Reader(maximize)
        self.told: set[int] = set()
        self._outcomes: list[Outcome] = []
        self._branches: dict[Any, Branch] = {}
        self._field: list[Branch] = []
        self._turn = self._stage = 0
        self._unbiased = 0  # the winner's outcomes from this one on had no part in its winning
        self._proposals: dict[int, Proposal] = {}  # by the numbers of the trials that are out
        # Parameters that something else sets, such as `PartialFixedSampler`. What was refused is
        # proposed again and again, which shows when they are free again.
        self._fixed: dict[str, Any] = {}
        self._refused: Proposal = {}

    def tell(self, trial: FrozenTrial) -> None:
        self.told.add(trial.number)
        as_proposed = self._compare(trial, self._proposals.pop(trial.number, None))
        outcome = self._reader.read(trial, self._fixed)
        key = tuple(sorted(outcome.choices.items()))
        if outcome.complete and not self._field and key not in self._branches:
            branch = self._branches[key] = Branch(outcome.choices)
            for earlier in filter(branch.takes, self._outcomes):
                branch.add(earlier)
        self._outcomes.append(outcome)
        branches = self._field or [*self._branches.values()]
        for branch in branches:
            branch.tell(trial.number, outcome, as_proposed)
            for name, old, new in branch.add(outcome) if branch.takes(outcome) else ():
                for other in branches:  # they would learn of it only by a trial of their own
                    if other.ranges.get(name) == old:
                        other.ranges[name] = new

    def _compare(self, trial: FrozenTrial, proposal: Proposal | None) -> bool:
        """Whether the trial had what was proposed. It learns which parameters are fixed."""
        if proposal is None:
            return False
        as_proposed = True
        is_own = trial.system_attrs.keys().isdisjoint(("fixed_params", "retry_history"))
        for name in proposal.keys() & trial.params.keys():
            kind, value, before = trial.distributions[name], trial.params[name], dict(self._fixed)
            taken = is_at(kind, proposal[name], value)
            if is_own and not taken:
                self._fixed[name], self._refused[name] = value, proposal[name]
            elif is_own and self._refused.get(name) == proposal[name]:
                del self._fixed[name], self._refused[name]
            if self._fixed != before and isinstance(kind, CategoricalDistribution):
                self._field = []
            as_proposed &= self._fixed == before and (taken or (name, value) in before.items())
        return as_proposed

    def ask(self, number: int, budget: int, retried: int | None) -> Proposal | None:
        """None leaves the trial to the other sampler. A retry takes the failed trial's place."""
        if retried in self._proposals:
            for branch in self._field:
                branch.pass_on(retried, number)
            self._proposals[number] = self._proposals.pop(retried)
            return self._proposals[number]
        stage = sum(number >= share * budget for share in _STAGES)
        if not self._branches or not (stage or self._field or () in self._branches):
            return None
        if not self._field or stage > self._stage:
            field = self._ranked()[: self._sizes(budget)[stage]]
            if field != self._field:
                self._unbiased = len(field[0].outcomes)
            self._stage, self._field = stage, field
        self._turn += 1
        branch = self._field[self._turn % len(self._field)]
        self._prepare(branch, number, budget)
        if len(self._field) == 1:
            branch.fit(max(0, budget - number))
        self._proposals[number] = branch.choices | branch.ask(number) | self._refused
        return self._proposals[number]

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
            settings["x0"] = branch.best().params | settings["x0"]
            settings["sigma0"] *= _NARROWER
        branch.prepare(round(if_it_wins.sum()), settings)

    def _ranked(self) -> list[Branch]:
        if self._field:
            latest, share = (24, 0.34) if self._stage < 2 else (20, 1.0)
            return sorted(
                self._field, key=lambda b: (b.is_infeasible(latest), b.score(latest, share))
            )
        values = [o.value for o in self._outcomes if o.is_sound]
        good = float(np.quantile(values, 0.25)) if values else 0.0

        def promise(branch: Branch) -> float:
            """A choice with few trials is taken to go on with good values, but no better ones."""
            own = sorted(o.value for o in branch.outcomes if o.is_sound)
            if not own:
                return math.inf
            return fmean([*own, *[max(good, own[-1])] * _BEST][:_BEST])

        def is_possible(branch: Branch) -> bool:
            params = next(o for o in branch.outcomes if o.choices == branch.choices).params
            return all(params[k] == self._fixed[k] for k in self._fixed.keys() & branch.choices)

        branches = [*self._branches.values()]
        return sorted([*filter(is_possible, branches)] or branches, key=promise)

    def result(self, number: int, budget: int) -> OptimizeResult:
        """It can begin a search, so call it on a copy."""
        branch = self._ranked()[0]
        self._prepare(branch, number, budget)
        fresh = len(branch.outcomes) - self._unbiased if self._field == [branch] else 0
        return branch.result(fresh, self._reader.sign)
