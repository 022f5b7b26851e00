"""The stages of a search, within one budget: a check of the scales, the runs, the final choice."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np

from ..core import Array, Request
from ..support.checks import InputError
from . import contenders, pairing
from .batch import Batch
from .choice import FEWEST_TURNS, Choice
from .lagrangian import Lagrangian
from .losses import Losses
from .record import Record
from .runs import Runs, Setup
from .scales import Scales
from .task import Task

# All are tuned.
_FINAL, _MOST_FINAL = 2.4, 50  # evaluations: times the budget's root, and at most
_LARGE = 0.02  # of a large budget instead
_CHECKS = 1 / 3  # of the budget, at most, for measured constraints. Scales get half of that
_LEAST_WARRANTED = 1000  # a search that ends sooner gets the final evaluations of this budget
_FEW_BATCHES = 12  # so few are planned for, whatever the size of a generation


class BudgetTooSmall(InputError):
    """The budget cannot pay for one generation and the final value."""


class Stages:
    """It counts evaluations in the task's `unit`, and hands on values in the search's sign."""

    choice: Choice | None = None
    kept_result: dict[str, Any] | None = None  # of the release that wrote its checkpoint
    began = 0.0  # the clock at the first request, from which `timeout` counts
    nfev_runs: int | None = None  # the user's evaluations before the final choice
    _most_final = math.inf  # evaluations, if the caller has time for no more
    _rounds = 0
    _scales: Scales | None = None

    def __init__(self, task: Task, setup: Setup, rng: np.random.Generator) -> None:
        self.task, self.budget, self.chooses = task, setup.budget, bool(task.final_choice)
        variables, known = task.variables, setup.facts.evaluated
        self.lagrangian = Lagrangian(len(setup.x0), task.is_probability) if task.measured else None
        self.record, self.losses = Record(len(variables.start), task.measured), Losses(variables)
        self._due = 0 if self.chooses else math.inf  # the runs' evaluations at the next check
        self.earlier = [*known[0][known[1].argsort()[:2]]] if known else []  # good points
        self._secret = int(rng.integers(2**63)) if setup.facts.paired else None
        changed = task.measured or setup.facts.paired or variables.is_mapped or variables.sign < 0
        self.is_direct = not changed and task.unit == 1  # requests and values pass as they are
        self.reserve = self._wanted_reserve(0)
        setup.budget = max(1, self.budget - self.reserve)
        self.runs = Runs(setup, rng)
        if not self.chooses:
            return
        needed, kept = self.runs.next_request().evaluations, min(self.reserve, 2 * FEWEST_TURNS)
        if needed > self.budget - kept:
            raise BudgetTooSmall(
                f"budget {self.budget} is too small: the first generation takes {needed} "
                f"evaluations, and {kept} are kept for the final value"
            )
        self.reserve = min(self.reserve, self.budget - needed)
        self._scales = Scales(self.runs.latest, variables) if variables.unscaled else None

    # The budget.

    def room(self, left: int) -> int:
        """Of so many of the user's evaluations, those that the present stage may use."""
        return left if self.runs.ended else left - self.reserve * self.task.unit

    def _final_sizes(self, budget: int) -> tuple[int, int, int]:
        """For the screening, for what measured constraints need beyond that, and the estimate."""
        usual = int(max(min(_FINAL * math.sqrt(budget), _MOST_FINAL, budget / 3), _LARGE * budget))
        screening, estimate = usual // 3, 2 * max(1, usual // 3)
        needed = self.lagrangian.evaluations_needed() if self.lagrangian else 0
        most = _CHECKS * (budget if needed == math.inf else self.budget) - screening
        if (given := self.task.final_choice) > 1:
            screening, most = min(screening, given // 4), given // 2
        checks = int(max(0, min(needed - estimate / 2, most)))
        return screening, checks, given - screening - checks if given > 1 else estimate

    def _wanted_reserve(self, batch: int) -> int:
        """What the final rounds need, or less if that saves the runs a caller's whole `batch`."""
        wanted = sum(self._final_sizes(self.budget)) if self.chooses else 0
        missing = (wanted - self.budget) % batch if batch else 0
        return wanted - missing if 2 * missing <= wanted else wanted

    def plan_for(self, batch: int, spent: int) -> bool:
        """Plan for a caller who asks for so many at once. True if the first batch is void."""
        runs, facts = self.runs, self.runs.setup.facts
        reserve = min(self._wanted_reserve(batch), self.reserve if spent else self.budget // 2)
        batch = min(batch, self.budget - reserve)
        if runs.ended or facts.shots or batch <= facts.batch:
            return False
        if self.budget > _FEW_BATCHES * batch and runs.next_request().evaluations >= batch:
            return False
        if not spent:
            self.reserve, self._scales = reserve, None
            runs.resize(self.budget - reserve)
        runs.fit_batches(batch)
        return not spent

    @property
    def done(self) -> bool:
        """Whether the last batch has been opened."""
        if self.chooses and not self.kept_result:
            return bool(self.choice and self.choice.done)
        return bool(self.runs.ended)

    def end(self, reason: str, most_final: float) -> None:
        self._scales, self._most_final = None, most_final
        self.runs.end(reason)

    def go_on(self, budget: int, spent: int, answer: Array) -> bool:
        """Take a budget that may be larger. True if runs that had ended go on."""
        runs, grown, self.budget = self.runs, budget > self.budget, budget
        if grown:
            self.reserve = min(self._wanted_reserve(runs.setup.facts.batch), budget - spent)
        early = runs.ended == "timeout" or (self.done and runs.cut_short and runs.ended != "budget")
        room = budget - spent - self.reserve
        if not (runs.ended and (grown or early)) or runs.generations >= self.task.max_generations:
            return False
        needed = runs.open.evaluations if runs.open else runs.es.popsize
        if room < needed or not runs.reopen(runs.evaluations + room):
            return False
        self.earlier.insert(0, answer)
        self.choice = self.kept_result = self.nfev_runs = None
        self._most_final = math.inf
        return True

    def confirm(self, x: Array, evaluations: int, left: int) -> Batch | None:
        """One more round of the estimate, with the answer `x` and the start."""
        self.budget += max(0, evaluations - left)
        if not self.choice:  # another release has made it
            self.choice = self._begin_choice(0)
            self.choice.steps.append(self.choice.index_of(x))
        self.kept_result = None
        self.choice.confirmations += 1
        return self.choice.estimate(self.choice.index_of(x), evaluations, self._round)

    def begin_at(self, x: Array, widths: Array | None, left: int) -> None:
        """Go on from an answer that another release has found, with so many evaluations."""
        self._scales, self.reserve, self.earlier = None, min(self.reserve, left), [x, *self.earlier]
        self.runs.resize(self.runs.evaluations + max(1, left - self.reserve))
        self.runs.begin_anew("another release", x, widths)

    # Batches.

    def direct_request(self, left: int) -> Request | None:
        """The next generation, if it needs no batch and no check comes before it."""
        if self.is_direct and self.began and self.runs.evaluations < self._due:
            return self.runs.request(left - self.reserve)
        return None

    def next_batch(self, left: int) -> Batch | None:
        runs, room = self.runs, left - self.reserve
        self.began = self.began or time.monotonic()
        is_due = runs.evaluations >= self._due and not runs.ended
        if is_due and (batch := self._check(room)):
            return batch
        if request := runs.request(room):
            return self.batch_for(request)
        if not self.chooses:
            return None
        if not self.choice:
            self.nfev_runs = (self.budget - left) * self.task.unit
            left = int(min(left, self._most_final))
            probe = self._check_losses(left // 4, last=True)
            self.choice = self._begin_choice(left - (probe.request.evaluations if probe else 0))
            if probe:
                return probe
        return self.choice.next_round(left, self._round)

    def batch_for(self, request: Request) -> Batch:
        """A generation's."""
        if self._secret is None:
            return Batch(request, self.task, None, True)
        context, streams = (1, len(self.runs.runs)), request.streams
        if streams is None:
            context, streams = (2, self.runs.requests), pairing.listings(request)[0]
        return Batch(request, self.task, pairing.keys(self._secret, context, streams), True)

    def _round(self, request: Request) -> Batch:
        """The batch of a check or of the final choice, whose seeds are fresh."""
        self._rounds += 1
        streams = np.arange(len(request.points)) if request.streams is None else request.streams
        keys = self._secret and pairing.keys(self._secret, (3, self._rounds), streams)
        return Batch(request, self.task, keys, False)

    def _check(self, room: int) -> Batch | None:
        """What comes before the next generation, if anything."""
        runs, share = self.runs, int(_CHECKS / 2 * self.budget)
        if (
            scales := self._scales
        ) and runs.evaluations <= share:  # later is too late to begin anew
            if scales.batch and scales.batch.told < scales.batch.calls:
                return None
            repeats = max(1, round(runs.es.repeats))
            if batch := scales.check(min(room // 2, share), repeats, self._round):
                return batch
            if (scales.sigma > self.task.variables.sigma).any():
                runs.setup.sigma0 = scales.sigma
                runs.begin_anew("scale", runs.latest)
        batch, self._scales = self._check_losses(room // 2), None
        self._due = runs.evaluations + (1 if batch else max(1, runs.evaluations // 2))
        return batch

    def _check_losses(self, most: int, last: bool = False) -> Batch | None:
        x, values, repeats = self.record.calls(self.task.variables.sign)
        first = np.median([row["median"] for row in self.runs.history[:5]] or 0)
        self.losses.look(x, values[:, 0], repeats // self.task.unit, float(first))
        return self.losses.check(
            most, 0 if last else self.runs.setup.facts.batch, self._round, last
        )

    def answer(self, batch: Batch, left: int) -> None:
        """Let the method learn from a generation."""
        runs, task, request, means = self.runs, self.task, batch.request, batch.means()
        missing = batch.missing() if batch.told < batch.calls else None
        if missing is not None and 2 * missing.sum() > len(missing):  # only for want of budget
            runs.end("budget")
            return
        values = task.variables.sign * means[:, 0]
        if self.lagrangian:
            groups = np.zeros(len(values), np.intp)
            if batch.keys is not None:
                groups = 1 + np.unique(batch.keys, return_inverse=True)[1]
            points = task.variables.inward(batch.x)
            values = self.lagrangian.values(points, values, means[:, 1:], groups)
            self.reserve = min(self._wanted_reserve(runs.setup.facts.batch), left)
        if missing is not None:
            values = batch.with_stand_ins(values, runs.es.lost_with(missing))
        if batch.keys is not None and request.streams is None:
            values = pairing.levelled(values, *pairing.listings(request))
        self.learn(values, left)
        # Until a constraint binds, the search is the one that it would be without.
        binds = self.lagrangian and self.lagrangian.has_bound and not runs.setup.facts.shifting
        if binds and not runs.ended and left - self.reserve > runs.evaluations:
            runs.setup.facts = replace(runs.setup.facts, shifting=True)
            runs.begin_anew("constraints", runs.latest)

    def learn(self, values: Array, left: int) -> None:
        runs, task = self.runs, self.task
        runs.answer(values, left - self.reserve)
        if runs.generations >= task.max_generations:
            runs.end("maxiter")
        elif task.timeout < math.inf and time.monotonic() - self.began > task.timeout:
            runs.end("timeout")

    def _begin_choice(self, left: int) -> Choice:
        """Share out the evaluations. What the runs have left over goes to the screening."""
        budget, used_up = self.budget, self.runs.ended == "budget"
        if not used_up:  # it needs no more final values than its own length warrants
            budget = min(budget, max(self.runs.evaluations, _LEAST_WARRANTED))
        screening, checks, estimate = self._final_sizes(budget)
        left = left if used_up else min(left, screening + estimate + checks)
        estimate = min(estimate, left)
        screening = min(screening, left - estimate) if checks else left - estimate
        sizes = screening, left - screening - estimate, estimate
        x, values, _ = self.record.calls(self.task.variables.sign)
        choice = contenders.choice_among(self.task, self.runs, x, values, self.earlier, sizes)
        if self.lagrangian:
            contenders.add_checks(choice, self.lagrangian, self.task.variables, x, values)
        return choice
