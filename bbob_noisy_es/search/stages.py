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
_ESTIMATE, _MOST_ESTIMATE = 1.7, 30  # evaluations: times the budget's root, and at most
_SCREENING, _MOST_SCREENING = 1 / 14, 20  # a share of the budget, and evaluations at most
_LARGE = 0.01  # of a large budget, for each of these two
_CHECKS = 1 / 3  # of the budget, at most, for measured constraints
_SCALES = 1 / 6  # of the budget, at most
_LEAST_WARRANTED = 1000  # a search that ends sooner gets the final evaluations of this budget
_FEW_BATCHES = 12  # so few are planned for, whatever the size of a generation


class BudgetTooSmall(InputError):
    """The budget cannot pay for one generation and the final value."""


def final_sizes(budget: int) -> tuple[int, int]:
    """The evaluations that are kept back for the screening, and for the estimate."""
    screening = min(_SCREENING * budget, _MOST_SCREENING)
    estimate = min(_ESTIMATE * math.sqrt(budget), _MOST_ESTIMATE, budget / 3)
    return int(max(screening, _LARGE * budget)), 2 * int(max(1, estimate / 2, _LARGE * budget / 2))


class Stages:
    """It counts evaluations in the task's `unit`, and hands on values in the search's sign."""

    def __init__(self, task: Task, setup: Setup, rng: np.random.Generator) -> None:
        self.task, self.budget, self.chooses = task, setup.budget, bool(task.final_choice)
        variables, is_probability = task.variables, task.is_probability
        self.lagrangian = Lagrangian(len(setup.x0), is_probability) if task.measured else None
        self.losses = Losses(setup.x0, variables.sign)
        self.choice: Choice | None = None
        self.earlier: list[Array] = []  # good points from before these runs
        self.kept_result: dict[str, Any] | None = None  # of the release that wrote its checkpoint
        self.began = 0.0  # the clock at the first request, from which `timeout` counts
        self._secret = int(rng.integers(2**63)) if setup.facts.paired else None
        self._rounds = 0
        self.nfev_runs: int | None = None  # the user's evaluations before the final choice
        changed = task.measured or setup.facts.paired or variables.is_mapped or variables.sign < 0
        self.is_direct = not changed and task.unit == 1  # requests and values pass as they are
        self._most_final = math.inf  # evaluations, if the caller has time for no more
        self._scales: Scales | None = None
        self.reserve = self._wanted_reserve(0)
        setup.budget = max(1, self.budget - self.reserve)
        self.runs = Runs(setup, rng)
        if not self.chooses:
            return
        needed = self.runs.next_request().evaluations
        kept = min(final_sizes(self.budget)[1], 2 * FEWEST_TURNS)
        if needed > self.budget - kept:
            raise BudgetTooSmall(
                f"budget {self.budget} is too small: the first generation takes {needed} "
                f"evaluations, and {kept} are kept for the final value"
            )
        self.reserve = min(self.reserve, self.budget - needed)
        if known := setup.facts.evaluated:
            self.earlier = [*known[0][known[1].argsort()[:2]]]
        if task.unscaled:
            sigma = np.broadcast_to(setup.sigma0, len(setup.x0))
            self._scales = Scales(self.runs.latest, sigma, task.unscaled, variables.sign)

    # The budget.

    def room(self, left: int) -> int:
        """Of so many of the user's evaluations, those that the present stage may use."""
        return left if self.runs.ended else left - self.reserve * self.task.unit

    def _final_sizes(self, budget: int) -> tuple[int, int, int]:
        """For the screening, for what measured constraints need beyond that, and the estimate."""
        needed = self.lagrangian.evaluations_needed() if self.lagrangian else 0
        screening, estimate = final_sizes(budget)
        most = _CHECKS * (budget if needed == math.inf else self.budget) - screening
        if (given := self.task.final_choice) > 1:
            screening, most = min(screening, given // 4), given // 2
        checks = int(max(0, min(needed - estimate / 2, most)))
        return screening, checks, given - screening - checks if given > 1 else estimate

    def _wanted_reserve(self, batch: int) -> int:
        """What the final rounds need, or less if that saves the runs a caller's whole `batch`."""
        if not self.chooses:
            return 0
        wanted = sum(self._final_sizes(self.budget))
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

    def confirm(self, x: Array, evaluations: int, left: int, record: Record) -> None:
        """Let the final choice go on with the answer `x` and the start."""
        self.budget += max(0, evaluations - left)
        if not self.choice:  # another release has made it
            self.choice = contenders.choice_among(self.task, self.runs, record, [], (0, 0, 0))
            self.choice.steps.append(self.choice.index_of(x))
        self.kept_result = None
        self.choice.confirm(self.choice.index_of(x), evaluations)

    def begin_at(self, x: Array, widths: Array | None, left: int) -> None:
        """Go on from an answer that another release has found, with so many evaluations."""
        self._scales, self.reserve, self.earlier = None, min(self.reserve, left), [x, *self.earlier]
        self.runs.resize(self.runs.evaluations + max(1, left - self.reserve))
        self.runs.begin_anew("another release", x, widths)

    # Batches.

    def direct_request(self, left: int) -> Request | None:
        """The next generation, if it needs no batch and no check comes before it."""
        if self.is_direct and self.began and not (self._scales or self.losses.is_due):
            return self.runs.request(left - self.reserve)
        return None

    def next_batch(self, left: int, record: Record | None) -> Batch | None:
        runs = self.runs
        self.began = self.began or time.monotonic()
        if self.chooses and not runs.ended and (batch := self._check(left - self.reserve)):
            return batch
        if request := runs.request(left - self.reserve):
            return self.batch_for(request)
        if not (self.chooses and record):
            return None
        if not self.choice:
            self.nfev_runs = (self.budget - left) * self.task.unit
            left = int(min(left, self._most_final))
            probe = self.losses.request(left // 4, 0, last=True)
            self.choice = self._begin_choice(left - (probe.evaluations if probe else 0), record)
            if probe:
                return self._watched(probe, self.losses)
        request = self.choice.request(left)
        return self._watched(request, self.choice) if request else None

    def batch_for(self, request: Request, is_generation: bool = True) -> Batch:
        keys, streams, runs = None, request.streams, self.runs
        if self._secret is not None:
            context = (1, len(runs.runs)) if is_generation else (3, self._rounds)
            if streams is None:
                context, streams = (2, runs.requests), pairing.listings(request)[0]
            keys = pairing.keys(self._secret, context, streams)
        return Batch(request, self.task, keys, is_generation)

    def _watched(self, request: Request, stage: Scales | Losses | Choice) -> Batch:
        self._rounds += 1
        stage.watch(batch := self.batch_for(request, is_generation=False))
        return batch

    def _check(self, room: int) -> Batch | None:
        """What comes before the next generation, if anything."""
        runs, es = self.runs, self.runs.es
        if runs.evaluations > _SCALES * self.budget:  # its values are too late for a new beginning
            self._scales = None
        if (scales := self._scales) and not scales.is_waiting:
            most = min(room // 2, int(_SCALES * self.budget) - scales.spent)
            if request := scales.request(most, max(1, round(es.repeats)), self.task.admitted):
                return self._watched(request, scales)
            self._scales = None
            if scales.found:
                runs.setup.sigma0 = scales.found[1]
                runs.begin_anew("scale", scales.found[0])
        request = self.losses.request(room // 2, runs.setup.facts.batch)
        return self._watched(request, self.losses) if request else None

    def answer(self, batch: Batch, left: int) -> None:
        """Let the method learn from a generation."""
        runs, task, request, means = self.runs, self.task, batch.request, batch.means()
        missing = batch.missing() if batch.told < batch.calls else None
        if missing is not None and 2 * missing.sum() > len(missing):  # only for want of budget
            runs.end("budget")
            return
        values = task.variables.sign * means[:, 0]
        if self.chooses:
            self.losses.add(request, values.copy(), len(runs.runs))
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
        if self.lagrangian and self.lagrangian.has_bound:
            self._expect_shifting_values(left - self.reserve)

    def learn(self, values: Array, left: int) -> None:
        runs, task = self.runs, self.task
        runs.answer(values, left - self.reserve)
        if runs.generations >= task.max_generations:
            runs.end("maxiter")
        elif task.timeout < math.inf and time.monotonic() - self.began > task.timeout:
            runs.end("timeout")

    def _expect_shifting_values(self, room: int) -> None:
        """Until a constraint binds, the search is the one that it would be without."""
        runs, setup = self.runs, self.runs.setup
        if not (setup.facts.shifting or runs.ended) and room > runs.evaluations:
            setup.facts = replace(setup.facts, shifting=True)
            runs.begin_anew("constraints", runs.latest)

    def _begin_choice(self, left: int, record: Record) -> Choice:
        """Share out the evaluations. What the runs have left over goes to the screening."""
        budget, used_up = self.budget, self.runs.ended == "budget"
        if not used_up:  # it needs no more final values than its own length warrants
            budget = min(budget, max(self.runs.evaluations, _LEAST_WARRANTED))
        screening, checks, estimate = self._final_sizes(budget)
        left = left if used_up else min(left, screening + estimate + checks)
        estimate = min(estimate, left)
        screening = min(screening, left - estimate) if checks else left - estimate
        sizes = screening, left - screening - estimate, estimate
        choice = contenders.choice_among(self.task, self.runs, record, self.earlier, sizes)
        choice.usual_spread = self.losses.first_spread
        if self.lagrangian:
            contenders.add_checks(choice, self.lagrangian, self.task, record)
        return choice
