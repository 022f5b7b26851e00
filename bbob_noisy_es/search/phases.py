"""The phases of a search: runs, then the final rounds, all within one budget."""

import math
import time
from typing import Any

import numpy as np

from ..core import Array, Indices, Request
from ..support.checks import InputError
from ..support.schema import saved
from . import pairing
from .batch import Batch
from .budget import Budget
from .checks.schedule import Checks
from .contenders import Trail
from .evaluations import Evaluations
from .final import FEWEST_TO_SCREEN, Contender, Final, Round, reserve
from .measured.choice import Model, for_constraints
from .measured.lagrangian import Lagrangian
from .search import Search, Setup
from .task import Task

_FEW_BATCHES = 12, 4  # so few batches of at least this size are planned for, whatever a generation
_FEW_GENERATIONS = 3  # after so few, the best feasible sample beats a run's own estimate
_LEAST_WARRANTED = 1500  # a shorter search still gets the final evaluations of this budget


class BudgetTooSmall(InputError):
    """The budget cannot pay for one generation and the final value."""


@saved(
    "runs-and-choice",
    "task budget search trail final open given_result finals secret",
    "checks lagrangian evaluations _obvious _most_final",
)
class Phases:
    """Its points are the search's own, and its values are the user's."""

    unsaved = ("updating", "_began")
    updating = False  # while true, an interruption leaves a state that cannot go on
    _began: float | None = None  # the first request, from which `timeout` counts
    checks: Checks | None = None
    lagrangian: Lagrangian | None = None
    evaluations: Evaluations | None = None  # None once whole requests went unrecorded
    _obvious = False  # whether few final evaluations will do, by the gain or the slack
    _most_final = math.inf  # evaluations, if the caller has time for no more

    def __init__(self, task: Task, setup: Setup, rng: np.random.Generator, choose: bool) -> None:
        if task.measured and not choose:
            raise InputError(
                "noisy_constraints need the final choice, which shows x to be feasible"
            )
        self.task, self.budget = task, Budget(setup.budget)
        self.budget.reserved = choose * sum(self._final_sizes(setup.budget))
        self.trail = Trail() if choose else None
        self.final: Final | None = None
        self.open: Batch | None = None
        self.given_result: dict[str, Any] | None = None  # by the release that wrote its checkpoint
        self.finals = 0  # how often it has concluded
        self.secret = int(rng.integers(2**63)) if setup.facts.paired else None
        self.search = self._begin(setup, rng) if choose else Search(setup, rng)
        self.evaluations = Evaluations(len(task.variables.start), task.measured)
        if task.measured:
            self.lagrangian = Lagrangian(len(setup.x0), task.measured)
        if choose:
            self.checks = Checks(setup.x0, task.open_variables, setup.facts.paired)
        if self.trail and (known := setup.facts.evaluated):
            self.trail.earlier = [Contender(known[0][i]) for i in known[1].argsort()[:2]]
        if self.checks and (known := setup.facts.evaluated):
            self.checks.levels.lowest = float(known[1].min())

    def _final_sizes(self, budget: int) -> tuple[int, int]:
        if not self.task.measured:
            return reserve(budget, self._obvious)
        for_choice, for_value = reserve(budget)
        return max(for_choice, for_constraints(budget, self._obvious)), for_value

    def _begin(self, setup: Setup, rng: np.random.Generator) -> Search:
        """The search, once its first generation is known to fit. That can shorten the choice."""
        total, for_value = self.budget.total, reserve(self.budget.total)[1]
        setup.budget = max(1, total - self.budget.reserved)
        search = Search(setup, rng)
        needed = search.next_request().evaluations
        if needed > total - for_value:
            raise BudgetTooSmall(
                f"budget {total} is too small: the first generation takes {needed} evaluations, "
                f"and {for_value} are kept for the final value"
            )
        if needed > total - self.budget.reserved:
            self.budget.reserved = total - needed
            search.resize(needed)
        return search

    @property
    def room(self) -> int:
        """The evaluations that the present phase may still hand out."""
        budget = self.budget
        return budget.total - budget.spent - (0 if self.final else budget.reserved)

    @property
    def over(self) -> bool:
        """Whether there is nothing more to hand out."""
        return self.batch() is None

    @property
    def concluded(self) -> bool:
        """Whether the last round has been handed out."""
        asked = self.open is None or not self._is_affordable(self.open)
        return bool(
            self.final and self.final.planned and asked if self.trail else self.search.ended
        )

    # Whole requests.

    def request(self) -> Request | None:
        checks = self.checks
        plain = self.open is None and self.secret is None and self._began is not None
        if plain and not (checks and (checks.wanted or checks.batch or self.lagrangian)):
            return self.search.request() or self._whole(self.batch())
        return self._whole(self.batch())

    @staticmethod
    def _whole(batch: Batch | None) -> Request | None:
        if batch and batch.keys is not None:
            batch.request.seeds = batch.seeds(np.arange(batch.calls))
        return batch.request if batch else None

    def answer(self, means: Any) -> None:
        """An array, or with measured constraints a list per row."""
        batch = self.open
        request = batch.request if batch else self.search.open or self.search.next_request()
        self.budget.charge(request.evaluations)
        if self.trail is None:
            self.evaluations = None
        elif self.evaluations:
            x, seeds = self.task.variables.expand(request.points), None
            if batch and batch.keys is not None:
                seeds = pairing.seeds(batch.keys, np.zeros(len(x), np.intp), batch.final)
            self.evaluations.add(x, means, request.repeats, seeds)
        if batch and (batch.final or self.lagrangian):
            batch.record_means(means)
            self.close()
        else:
            self.learn(means)

    # Requests call by call.

    def batch(self) -> Batch | None:
        """The open generation, or else the final round that has calls to hand out."""
        self._began = self._began or time.monotonic()
        if self.open is not None and not self._is_affordable(self.open):
            if not self.open.final:
                self.end("budget")
            self.abandon()
        if self.open is None:
            self.updating = True
            self.open = self._check() or self._generation() or self._round()
            self.updating = False
        return self.open

    def unasked(self, most: int) -> tuple[Batch, int] | None:
        """The batch with calls to hand out, and the end of the next `most` of them."""
        while (batch := self.batch()) and batch.asked == batch.calls:
            self.close()
        return (batch, min(batch.reach(self.room), batch.asked + most)) if batch else None

    def record(self, batch: Batch, values: list[float] | Array, calls: list[int] | None) -> None:
        """Take the values of these calls, or of the next. The batch closes after its last.

        Values count in the order of their calls, so that the order of arrival has no effect.
        """
        if calls is not None:
            early = batch.early = batch.early or {}
            early.update(zip(calls, values, strict=True))
            values = []
            while batch.asked + len(values) in early:
                values.append(early.pop(batch.asked + len(values)))
        first, batch.asked = batch.asked, batch.asked + len(values)
        self._take(batch, np.arange(first, batch.asked), values)
        if batch.asked == batch.calls:
            self.close()

    def _take(self, batch: Batch, calls: Indices, values: list[float] | Array) -> None:
        rows = batch.rows(calls)
        batch.record_calls(rows, values)
        self.budget.charge(int(batch.repeats(rows).sum()) if batch.shots else len(rows))
        if self.evaluations:
            self.write(self.evaluations, batch, calls, values)

    def write(self, record: Evaluations, batch: Batch, calls: Indices, values: Any) -> None:
        rows = batch.rows(calls)
        x = self.task.variables.expand(batch.points(rows))
        record.add(x, values, batch.repeats(rows), batch.seeds(calls))

    @property
    def early(self) -> int:
        """The evaluations whose values wait for their turn, and are not in the budget yet."""
        batch = self.open
        if not (batch and batch.early):
            return 0
        return int(batch.repeats(batch.rows(np.array([*batch.early]))).sum())

    def abandon(self) -> None:
        """Drop the open batch, but keep the values that it has."""
        batch, self.open = self.open, None
        if batch and batch.early:
            calls = sorted(batch.early)
            self._take(batch, np.array(calls), [batch.early.pop(call) for call in calls])

    def _is_affordable(self, batch: Batch) -> bool:
        if batch.final:
            return batch.reach(self.room) > batch.asked
        return batch.reach(self.room) == batch.calls

    def _check(self) -> Batch | None:
        checks = self.checks
        if not (checks and checks.wanted) or self.search.ended:
            return None
        request, checks.wanted = checks.wanted, None
        if request.evaluations > self.room:
            return None
        checks.made += 1
        checks.batch = self._fresh(request, (4, checks.made))
        return checks.batch

    def _fresh(self, request: Request, context: tuple[int, int]) -> Batch:
        keys = None
        if self.secret is not None and request.streams is not None:
            keys = pairing.keys(self.secret, context, request.streams)
        return Batch(request, self.search.setup.facts.shots, keys, final=True)

    def fit_batches(self, size: int) -> None:
        """Plan for a caller who asks for so many candidates at once."""
        search = self.search
        if search.ended or not search.setup.facts.batch < size <= self._room_in_batches(size):
            return
        few = size >= _FEW_BATCHES[1] and self.budget.total <= _FEW_BATCHES[0] * size
        if (few or search.next_request().evaluations < size) and not search.setup.facts.shots:
            search.fit_batches(size)
            if not self.budget.spent:
                self.open = None
                self._reserve()
                self._fit_budget(0)

    def _generation(self) -> Batch | None:
        search = self.search
        if not search.ended:
            self._fit_budget(0)
        if not (request := search.request()):
            return None
        keys = None
        if self.secret is not None:
            context, streams = (1, len(search.runs)), request.streams
            if streams is None:
                context, streams = (2, search.generations), pairing.listings(request)[0]
                if search.es.asks_again:
                    context = (5, search.evaluations)
            keys = pairing.keys(self.secret, context, streams)
        return Batch(request, search.setup.facts.shots, keys)

    def close(self) -> None:
        """End the open batch, even if some rows have no value."""
        batch, self.open = self.open, None
        if batch and not batch.final:
            means, missing = batch.means(), batch.missing
            if missing is not None and 2 * missing.sum() > len(means):  # only for want of budget
                self.end("budget")
                return
            if self.lagrangian and self.checks:  # they only watch, and see the plain values
                self.checks.add(batch.request, self.task.variables.sign * means)
                means = self._relaxed(self.lagrangian, batch)
            if missing is not None:
                means = batch.with_stand_ins(means, self.search.es.lost_with(missing))
            self.learn(means)

    def _relaxed(self, lagrangian: Lagrangian, batch: Batch) -> Array:
        """A generation's values with the constraints' share, in the user's sign."""
        variables, points = self.task.variables, batch.request.points
        keys = np.zeros(len(points)) if batch.keys is None else batch.keys
        groups = np.unique(keys, return_inverse=True)[1] + (batch.keys is not None)
        assert batch.constraints is not None
        f = variables.sign * batch.means()
        return variables.sign * lagrangian.values(
            variables.fold(points), f, batch.constraints, groups
        )

    def learn(self, means: Array) -> None:
        search, task = self.search, self.task
        self.open, self.updating = None, True
        request = search.open or search.next_request()
        if task.variables.sign < 0:
            means = -means
        if self.secret is not None and request.streams is None:
            means = pairing.levelled(means, *pairing.listings(request))
        if self.trail:
            self._learn_and_check(self.trail, request, means)
        else:
            self._fit_budget(request.evaluations)
            search.answer(means)
        if search.generations >= task.max_generations:
            search.end("maxiter")
        elif task.timeout < math.inf and self._seconds() > task.timeout:
            search.end("timeout")
        self.updating = False

    def _learn_and_check(self, trail: Trail, request: Request, means: Array) -> None:
        search, checks = self.search, None if self.lagrangian else self.checks
        es, run = search.es, len(search.runs)
        if checks:
            means = checks.add(request, means)
        if self._obvious != self._is_obvious():
            self._obvious = not self._obvious
            self._reserve()
        self._fit_budget(request.evaluations)
        search.answer(means)
        if es.countiter:
            trail.add(es, run, search.evaluations)
        if checks and not search.ended:
            self._review(checks)
        if self.lagrangian and self.room > search.evaluations / 2 and not search.ended:
            self._narrow(self.lagrangian.narrowing())

    def _narrow(self, factor: float) -> None:
        search = self.search
        if factor < 1 and self.trail:
            widths = np.minimum(search.es.stds / 0.8, search.setup.sigma0)
            if search.begin_anew("wide samples", search.latest, factor * widths):
                self.trail = self.trail.afresh(None)

    def _is_obvious(self) -> bool:
        if self.lagrangian:
            return self.lagrangian.is_slack(for_constraints(self.budget.total, True))
        if not (self.checks and self.checks.has_obvious_gain):
            return False
        known = self.search.setup.facts.evaluated  # one of these may be better still
        return not known or bool(known[1].min() >= self.checks.levels.level)

    def _checked(self, checks: Checks) -> Array | None:
        return self.task.variables.sign * checks.batch.means() if checks.batch else None

    def _review(self, checks: Checks) -> None:
        values, x = self._checked(checks), self.search.latest if checks.batch else None
        fold = self.task.variables.fold
        if checks.review(self.search, values, self.budget.total, self.room, fold) and self.trail:
            self.trail = self.trail.afresh(x)

    def _reserve(self) -> None:
        """Keep back what the final rounds need, or less if that saves the runs a whole batch."""
        if self.trail:
            self.budget.reserved = self._reserved(self.search.setup.facts.batch)

    def _reserved(self, batch: int) -> int:
        total = self.budget.total
        wanted = sum(self._final_sizes(total))
        if batch and wanted - (missing := (wanted - total) % batch) >= max(12, wanted // 3):
            wanted -= missing
        return min(wanted, self.budget.left)

    def _room_in_batches(self, size: int) -> int:
        return max(self.room, self.budget.left - self._reserved(size) if self.trail else 0)

    def _seconds(self) -> float:
        self._began = self._began or time.monotonic()
        return time.monotonic() - self._began

    def _fit_budget(self, pending: int) -> None:
        """Evaluations that reached no generation shorten the search."""
        search = self.search
        budget = search.evaluations + pending + self.room
        if budget != search.setup.budget:
            search.resize(budget)

    # The end.

    def end(self, reason: str, most_final: float = math.inf) -> None:
        if not self.search.ended:
            self.abandon()
            self.search.end(reason)
            self._most_final = most_final

    def _round(self) -> Batch | None:
        if self.trail is None or self.given_result:
            return None
        final = self.final = self.final or self._contest(self.trail)
        if not (plan := final.plan(self.budget.left)):
            return None
        stage, who, request = plan
        batch = self._fresh(request, (3, self.finals))
        final.rounds.append(Round(stage, who, batch))
        return batch

    def _contest(self, trail: Trail) -> Final:
        search, budget, x0 = self.search, self.budget.total, self.search.setup.x0
        if search.ended != "budget":  # it needs no more final values than its own length warrants
            budget = min(budget, max(search.evaluations * 21 // 20, _LEAST_WARRANTED))
        for_choice, for_value = self._final_sizes(budget)
        if self.lagrangian:
            for_choice = max(for_choice, self.lagrangian.to_rule_out_events())
        left = int(min(self.budget.left, self._most_final))
        for_value = min(for_value, left)
        spare = left - for_value
        for_choice = spare if search.ended == "budget" else min(for_choice, spare)
        ranked, variables = [Contender(x0)], self.task.variables
        if search.saw_finite:
            screened = for_choice >= FEWEST_TO_SCREEN
            ranked = trail.contenders(search.runs, search.first_run, screened)
        self.finals += 1
        if self.lagrangian:
            x, best = ranked[0].x, self.lagrangian.best
            if best and search.generations <= _FEW_GENERATIONS:
                x = best[1]
            ranked = [Contender(variables.fold(x), ranked[0].run), *trail.earlier[:1]]
            model = Model.of(self.lagrangian, search.es)
            final: Final = model.choice(ranked, x0, for_choice, for_value, variables.sign)
        else:
            final = Final.among(ranked + trail.earlier, x0, for_choice, for_value, variables.sign)
            final.ordinary = trail.first_spread
        if self.checks:
            self.checks.read(self._checked(self.checks))  # no generation has followed the last
            points = np.array([contender.x for contender in final.contenders])
            final.risks = self.checks.losses.risks(points, self.checks.levels)
        return final

    def go_on(self, total: int) -> None:
        """The runs go on after an early stop, or with a larger budget."""
        search, grown = self.search, total > self.budget.total
        if grown:
            self.budget.total = total
            self._reserve()
        if not search.ended:
            self._fit_budget(self.open.cost(0, self.open.asked) if self.open else 0)
            return
        early = search.ended == "timeout" or (self.concluded and search.ended != "budget")
        if not (grown or early):
            return
        spare = self.budget.left - self.budget.reserved
        needed = search.open.evaluations if search.open else search.es.popsize
        if spare < needed or search.generations >= self.task.max_generations:
            return
        if (grown or search.cut_short) and search.reopen(search.evaluations + spare):
            if self.final and self.trail:
                self.trail.earlier.insert(0, Contender(self.final.verdict().winner.x))
            self.abandon()
            self.final, self.given_result, self._most_final = None, None, math.inf
