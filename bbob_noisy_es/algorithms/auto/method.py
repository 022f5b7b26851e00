"""`auto`'s runs of CMA-ES, which search for a basin and descend until noise gets in the way."""

import math
from collections import deque
from typing import Any

import numpy as np

from ...core import Array, Constants, Indices, Request, Step, default_popsize
from ...core.linalg import mean_axis
from ...core.request import as_values
from . import weights
from .assisted import SLOW_RATE, ModelAssisted
from .modelling import MAX_BUDGET, joined
from .parameters import BATCH, MOVED, AutoParameters
from .planning import Findings, plan
from .totals import SHALLOW

# All are tuned.
_PROBE_PERIOD = 8  # evaluations per dimension between evaluations of the answer, which COCO scores
_NOTICEABLE = 0.2  # a difference between two values at one point, in spreads of the population
_PROVING = 6, 0.15  # evaluations per dimension, and share of the budget, for the model to fit
_CHECKS = 8  # the latest such differences, of which half must show noise
_GRACE = 2.2  # a run may go on for so many times the evaluations in which its model fitted
_PROGRESS = 0.5  # the fall of the spread's logarithm in the last fifth of a run
_CURVATURE = 0.19  # the correlation of ranks and step lengths to steer for, at a population of 16
_STEERING, _PATH_SHARE = 0.25, 0.6  # how strongly that and the path set the step size
_SKEWED = 0.05  # deviations between the values' mean and their median
_RECENT = 0.4  # the newest mean's share in a large run's recommendation
_LEAST_KEPT = 0.25  # of the variance in any direction, per generation
_POLISH_FROM = 0.2  # of the last run's budget
_CLEARER = 2.0  # a factor on the correlation to steer for, while polishing
_HOPELESS = 30  # interquartile ranges above the level to beat


class Auto(ModelAssisted):
    """Ours, for unknown noise: CMA-ES while it gains, then one run sized to the budget."""

    Parameters = AutoParameters
    revision = 4
    option_defaults = {"maxiter": math.inf}
    unused_options = ("CMA_mu", "CMA_active")
    restarts = "auto"
    schedules = {"auto": plan}
    scheduled = ("stage", "level_to_beat", "stage_repeats", "patience", "idle", "room")
    _stalled = _top = _fell = False
    _noisy_stage: bool | None = None
    _evaluated: tuple[Array, Array] | None = None  # for a modelling run to come

    def _is_noisy_stage(self, popsize: int) -> bool:
        if self._noisy_stage is not None:  # filling a batch must not change the kind of run
            return self._noisy_stage
        stage = self.params.stage
        return popsize > default_popsize(self.N) if stage == "any" else stage != "small"

    def constants(self, popsize: int) -> Constants:
        if not self._is_noisy_stage(popsize):
            return super().constants(popsize)
        return weights.constants_for(self._top, self.N, popsize)

    def prepare(self) -> None:
        p = self.params
        self.repeats, self._noisy_stage = p.stage_repeats, self._is_noisy_stage(self.popsize)
        self._begin_model(p.model and p.stage == "any" and not self._noisy_stage)
        self._average, self._averaged, self._merits = self.mean, 0.0, np.zeros(2)
        self._start, self._recent = self.centre.copy(), self.mean
        self._first_stds, self._skew, self._explained = self.stds.copy(), 0.0, 0.0
        self._alarms: deque[bool] = deque(maxlen=_CHECKS)
        self._idle = self._again = self._did_well = 0
        self._log_spread = self._marked = self._highest = -math.inf
        self._first_spread, self._next_mark, self._gaining = 0.0, 8.0, False

    # Measuring the noise, in full batches.

    @property
    def _thrifty(self) -> bool:
        return self.params.idle is not None and self._idle >= self.params.idle

    def _is_due(self, more: int = 0) -> bool:
        patience = self.params.patience
        return patience is not None and self.countevals + more * self.repeats > patience

    def sample(self) -> Array:
        if self._thrifty:
            self.set_popsize(_two_short_of_batches(self.popsize))
            self._to_evaluate = min(self.popsize, _two_short_of_batches(self._to_evaluate))
        return super().sample()

    def choose_repeats(self, points: Array) -> Request:
        if not self._choose_by_model(points):
            period = max(1, round(_PROBE_PERIOD * self.N / len(points)))
            self._extra = self._favourite()[None][: int(self.countiter % period == 0)]
        rows = np.concatenate((self.inside(self._extra), points[self._chosen]))
        size, repeats, self._again = len(rows), self.params.stage_repeats, 0
        if self._is_due(size) and not self._model_fits and self.params.stage != "last":
            self._again = max(size // 8, 1 if self.countiter else 3)
        if self._thrifty:
            self._again += -(size + self._again) % BATCH
        self._again = min(self._again, self.affordable(size + self._again, repeats) - size)
        self._again = max(0, self._again)
        self._idle += -(size + self._again) % BATCH
        if self._again:
            again = rows[_last_rows(self._again, size)]
            rows = np.concatenate((rows, again + MOVED * (self.centre - again)))
        return Request(rows, repeats)

    @property
    def takes_late_samples(self) -> bool:
        # The weights for noise would take an old sample's step again, and overshoot.
        plain = self.params.stage_repeats == 1 and not self._noisy_stage
        return plain and (self._gaining or not self._is_due())

    def skip_repeats(self) -> None:
        self._extra, self._chosen, self._again = self._extra[:0], slice(None), 0
        self.params.stage = "small"  # a generation may now be larger, but not for noise

    def combine(self, values: Array) -> Array:
        size = len(values) - self._again
        if self._again and self._is_due():
            self._compare(values[:size], values[size:])
        return self._fitness(values[:size])

    def _compare(self, values: Array, again: Array) -> None:
        ranked = np.sort(values[np.isfinite(values)])
        if not len(ranked):
            return
        spread = ranked.item(3 * len(ranked) // 4) - ranked.item(len(ranked) // 4)
        blind = not spread and not self._fell  # where every game is lost, noise does not show
        first = values[_last_rows(len(again), len(values))]
        for one, other in zip(first.tolist(), again.tolist(), strict=True):
            if max(one, other) < math.inf:
                self._alarms.append(blind or abs(one - other) > self._noticeable * spread)

    @property
    def _noticeable(self) -> float:
        """On a small budget settling gains faster than CMA-ES, even under faint noise."""
        proving = min(_PROVING[0] * (self.N + 2) * self.repeats, _PROVING[1] * self.budget)
        seen = self.countevals + len(self.facts.evaluated[1] if self.facts.evaluated else ())
        return _NOTICEABLE * (1.0 if seen < proving else self.params.room)

    # Large runs.

    @property
    def _large(self) -> bool:
        return bool(self._noisy_stage) and self.params.stage != "last"

    def adapt(self, step: Step) -> Step:
        if not self._noisy_stage:
            return step
        p, size = self.params, len(self.z)
        # The negative weights are not bounded, and bad steps that line up could wipe out an axis.
        for _ in range(4):
            if mean_axis(step.C - _LEAST_KEPT * self.C):
                break
            step.C = (step.C + self.C) / 2
        # Near an optimum short steps are better. Each weighting shows that more or less clearly.
        shortness = (self.N - np.vecdot(self.z, self.z)[self.fit.idx]) / math.sqrt(2 * self.N)
        scores = weights.contrasts(self.N, size).dot(shortness)  # N(0, 1) by chance
        if p.stage == "last" and self.countevals > _POLISH_FROM * self.budget:
            self._stalled |= self._averaged > self.countiter / 4  # it has stopped shrinking
        polishing = p.polish and self._stalled
        if p.steer and (self._large or polishing):
            # Noise hides the path's signal, but the curvature still shows.
            curvature = scores.item(self._merits.argmax()) / math.sqrt(size)
            wanted = _CURVATURE * (16 / size) ** (1 / 3) * _CLEARER**polishing
            pull = _STEERING * (wanted - curvature)
            step.sigma_factor = step.sigma_factor**_PATH_SHARE * math.exp(pull)
        if self._large:
            change = self.mean + self.unit * step.shift - self._recent
            self._recent = self._recent + _RECENT * change
        elif axis := mean_axis(step.C):
            growth = axis / (mean_axis(self.C) or axis)
            if polishing:  # C would shrink until noise hid the way along a valley
                step.C, growth = step.C / growth**2, 1.0
            self._average_in(step, growth * step.sigma_factor)
        self._merits = self._merits + SLOW_RATE * (scores - self._merits)
        if (top := bool(self._merits.argmax())) != self._top:
            self._top = top
            self._use_popsize(self.popsize)
        return step

    def _average_in(self, step: Step, growth: float) -> None:
        """Average the means, forgetting those from when the distribution was wider."""
        self._averaged = min(self.countiter, self._averaged * min(growth, 2) ** 8 + 1)
        change = self.mean + self.unit * step.shift - self._average
        self._average = self._average + change * (2 / (self._averaged + 1))

    def _favourite(self) -> Array:
        if self._large:
            return self._recent
        return self._average if self.params.stage == "last" and self.params.polish else self.mean

    @property
    def recommendation(self) -> Array:
        point = self._favourite() if self._confirmed is None else self._confirmed
        return self.inside(point[None])[0]

    # Handing over.

    def answer(self, values: Any) -> None:
        if self.opts["maxfevals"] <= MAX_BUDGET:
            points = self._open_request().points
            self._evaluated = joined(self._evaluated, (points, as_values(values, len(points))))
        super().answer(values)
        if self.asks_again:
            return
        if 0 < (spread := self._spread) < math.inf:
            self._first_spread = self._first_spread or spread
            now = math.log(min(1e300, max(1e-300, spread / self._first_spread)))
            before = self._log_spread
            self._log_spread = now if before == -math.inf else before + 0.2 * (now - before)
            self._highest = max(self._highest, self._log_spread)
            self._fell |= self._depth >= 1  # an integer's next flip does not undo that
        if self.countiter >= self._next_mark:
            self._gaining = self._marked - self._log_spread > _PROGRESS
            self._marked, self._next_mark = self._log_spread, 1.25 * self.countiter + 4
        if self.params.stage == "last":
            self._skew += SLOW_RATE * (_skew_of(self.fit.fit) - self._skew)
        self._review_model()
        if self._model_fits:
            self._did_well, self._explained = self.countevals, self._depth

    @property
    def _depth(self) -> float:
        return self._highest - self._log_spread if self._highest > -math.inf else 0.0

    @property
    def _fading(self) -> bool:
        """Noise that stays ends the descent soon after it has spoilt the model."""
        return self._depth - self._explained > SHALLOW

    @property
    def _noisy(self) -> bool:
        if self.params.stage == "last":
            # It is more precise than settling, unless its ranks or its folding mislead.
            misled = self._stalled and abs(self._skew) > _SKEWED
            return self._is_due() and (misled or self._is_near_a_bound())
        return sum(self._alarms) >= max(2, len(self._alarms) / 2)

    def _is_near_a_bound(self) -> bool:
        if not self.box:
            return False
        x = self.centre
        return bool(np.any(np.minimum(x - self.box.lower, self.box.upper - x) < 2 * self.stds))

    def stagnation_window(self) -> float:
        if self.opts["tolstagnation"] is not None:
            return super().stagnation_window()
        if self.params.stage == "last":
            return 0
        doublings = max(0.0, math.log2(self.popsize / default_popsize(self.N)))
        window = 16 + 24 * self.N / self.popsize + 6.4 * doublings
        # A settled integer needs time to try its neighbours.
        return window + (0 if self.integers is None else 10 * self.N)

    def own_reasons(self) -> dict[str, Any]:
        reasons: dict[str, Any] = {}
        level = self.params.level_to_beat
        if level is not None and self.fit.median - _HOPELESS * self._spread > level:
            reasons["hopeless"] = level
        # A small population gains too slowly, unless the noise has faded on its way.
        gaining = self._gaining and (self._noisy_stage or self._fading)
        if self._noisy and not gaining and self.countevals > _GRACE * self._did_well:
            reasons["noise"] = True
        return reasons

    def findings(self) -> Findings:
        factor = self._transform * self.unit
        beginning = self._start, self._first_stds
        return Findings(
            *beginning, factor, self._noisy, self._idle, self._depth, self._fading, self._evaluated
        )


def _two_short_of_batches(size: int) -> int:
    """Room for a probe and a repeat."""
    return size + -(size + 2) % BATCH


def _last_rows(count: int, size: int) -> Indices:
    """Samples, since the first row is the mean."""
    return (-1 - np.arange(count)) % size


def _skew_of(ranked: Array) -> float:
    """How far the mean lies above the median, in deviations. Failures count as skew."""
    if not -1e300 < ranked[0] <= ranked[-1] < 1e300:
        return 1.0
    deviations = (ranked - ranked[len(ranked) // 2]) / (ranked[-1] - ranked[0] or 1.0)
    return float(deviations.mean() / (deviations.std() or 1.0))
