"""`auto`'s run for noise that stays: sized to the budget. See docs/auto.md.

It parts two things that CMA-ES ties together. The width of the samples is set so that the
curvature just shows through the noise. The length of the steps is set by their path.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr

from ...core import Array, Request, Step
from .corner import Corner
from .estimation import Estimate, Estimator
from .final_run import FIRST_WIDTH, RATE, FinalRun
from .logit_box import LogitBox
from .parameters import BATCH, SettlingParameters
from .shape import Shape
from .sharing import Sharing

# All are tuned.
_POPULATION = 0.66  # times the root of the budget
_CURVATURE, _PAIRED_CURVATURE = 0.2, 0.6  # see `_curvature`; a factor on it
_LONGEST_STEP = 1.4  # in widths along each sampled direction
_FIRST_STEP = 0.3  # of the longest
_SLOWEST = 0.2, 4  # the shortest steps undo an error in this share of the run, plus pairs per axis
_WEAK, _STRETCH = 0.75, 5  # a share of the wanted curvature, and the most stretch below it
_DRIFT = 0.1  # the path's excess over chance at which steps and widths stay
_RECENCY = 2.5  # the power of time by which means are weighted
_TRAVELLING = 0.8  # a path longer than chance by more than this outdates the average


def population(budget: float) -> int:
    return BATCH * max(1, round(_POPULATION * math.sqrt(budget) / BATCH))


class Settling(FinalRun):
    """Mirrored samples about a mean that is averaged over time."""

    Parameters = SettlingParameters
    is_outdated = False  # whether an earlier revision sampled the open generation

    def prepare(self) -> None:
        p = self.params
        self.repeats, self._pairs = p.stage_repeats, max(BATCH, self.popsize) // 2
        self._given, self._planned = self.stds, self.budget
        self._logit_box = self._corner = None
        if self.box:
            self._corner = Corner(self.box.lower, self.box.upper)
            self._logit_box = LogitBox(self.box.lower, self.box.upper, self.integers, self._given)
        self._estimator = Estimator(self.N, p.values)
        self._sharing = Sharing() if self.facts.paired else None
        self._path, self._steps, self._averaged = np.zeros(self.N), 0, 0.0
        self._signal = 1.0  # the mean curvature so far, as a share of the wanted one
        self.eta_mean = _FIRST_STEP  # the step, as a share of the longest
        self.mean, widths = self._start if p.resumed else self._inward(), FIRST_WIDTH * self._given
        if box := self._logit_box:
            self.mean = box.admit(self.mean)
            widths = np.minimum(widths, box.stretch(self.mean))
        self._average, self._shape = self.mean, Shape(widths)
        if p.factor is not None:
            # Noise deforms a covariance, so it counts only as far as its run got down.
            is_try = p.level_to_beat is not None  # at a better optimum, which takes wide samples
            self._shape.resume(p.factor, math.exp(-p.depth), wide=is_try)
        self._publish()

    def _publish(self) -> None:
        """Limit the widths, and show them where pycma keeps its own."""
        shape = self._shape
        if self._logit_box:
            widest = min(1.0, math.sqrt(self._squared_width)) * self._logit_box.stretch(self.mean)
            shape.widths = np.minimum(shape.widths, widest)
        if self._limits:
            shape.limit(*self._limits)
        # Narrower samples would be lost in rounding.
        shape.widths = np.maximum(shape.widths, 1e-14 * np.abs(self.mean) + 1e-290)
        self._show(shape.widths)

    @property
    def recommendation(self) -> Array:
        x = self._average if self.params.polish else self.mean
        return self.inside((self._corner.answer(x) if self._corner else x)[None])[0]

    def own_reasons(self) -> dict[str, Any]:
        """A try at leaving an earlier run's optimum has half of the budget to do better."""
        level, is_due = self.params.level_to_beat, 2 * self.countevals > self.budget
        is_worse = level is not None and self.fit.median - self._spread > level
        return {"hopeless": level} if is_due and is_worse else {}

    # The plan.

    @property
    def _rows(self) -> float:
        return max(self.budget / self.repeats, 2 * self._pairs)

    @property
    def _generations(self) -> float:
        return self._rows / (2 * self._pairs)

    @property
    def _squared_width(self) -> float:
        """The squared width that the budget can afford, relative to a budget of 1,000.

        The error from noise falls with it, and that from a lopsided function grows with its
        square. Their sum is least where it goes with the cube root of one over the budget.
        """
        return (self._rows / 1000) ** (-1 / 3)

    @property
    def _curvature(self) -> float:
        """How much one width along one axis should add to the value, in deviations of the noise."""
        return _CURVATURE * min(self._squared_width * self.N**-0.25, self.N**-0.5)

    def _allow_for_losses(self) -> None:
        """Candidates still out at a generation's end shrink the budget, so end fewer of them."""
        lost, self._planned = (self._planned - self.budget) / self.repeats, self.budget
        if lost > 0:
            size = max(BATCH, self.popsize)
            self._pairs = int(min(1.75 * size, max(size, 3 * lost))) // 2

    # One generation.

    def sample(self) -> Array:
        self.is_outdated = False
        self._allow_for_losses()
        left = (self.opts["maxfevals"] - self.countevals) / self.repeats
        pairs = int(min(self._pairs, max(BATCH, left) // 2))
        # The last pair lies at the answer, and shows how much the samples' width costs.
        probes = int(not self._sharing)
        self.z = np.vstack((_spread_out(self._normal(pairs - probes)), np.zeros((probes, self.N))))
        offsets = self._shape.offsets(self.z)
        if box := self._logit_box:
            # A weak signal, which probes show, needs the whole box. The steps do not grow with it.
            stretch = 1 + probes * _STRETCH * min(1.0, max(0.0, 1 - self._signal / _WEAK))
            points = box.pairs(self.mean, stretch * offsets)
        else:
            points = self.mean + np.vstack((offsets, -offsets))
        if probes:
            points[[pairs - 1, -1]] = self._average
            if self._corner:
                points[-1] = self._corner.propose(self._average, self._shape.widths)
        return self.inside(points)

    def choose_repeats(self, points: Array) -> Request:
        streams = self.countevals + self._sharing.streams(len(self.z)) if self._sharing else None
        return Request(points, int(self.repeats), streams)

    def lost_with(self, missing: Any) -> Any:
        return missing | np.roll(missing, len(self.z))

    def combine(self, values: Array) -> Array:
        self._values = values
        return values

    def _commit(self, step: Step, rate: float) -> str | None:
        """Its own update, which needs no decomposition of C."""
        if self.is_outdated:
            return None
        values = self._values
        if self._sharing:
            values = self._sharing.levelled(values)
        elif self._corner:
            self._corner.compare(values[[len(self.z) - 1, -1]])
        if estimate := self._estimator.estimate(values, self.z, self._generations):
            self._learn(estimate)
        else:
            self._shape.leave_plateau()
        self._publish()
        return None if self.sigma < 1e150 else "the step is not finite"

    def _learn(self, estimate: Estimate) -> None:
        shape, curvature, pairs = self._shape, self._curvature, len(self.z)
        downhill = -estimate.slopes.dot(self.z) / math.sqrt(pairs)  # N(0, I) by chance
        if self._sharing:
            downhill /= self._sharing.error(estimate.slopes[:, None] * self.z)
            share = _PAIRED_CURVATURE
        else:
            # On a steep slope the samples may be wide, since it is the slope that sets them apart.
            share = math.sqrt(max(1.0, estimate.slope_noise**2 - 0.5))
        if (
            self._logit_box
            and (blocked := self._logit_box.block(self.mean, shape.offsets(downhill))).any()
        ):
            # Their slope lasts. It would drag correlated variables along, and lengthen the path.
            downhill = shape.holding(downhill, blocked)
        excess = self._follow(downhill)
        measured = shape.measure(self.z, estimate.curvatures)
        self._signal += (measured / curvature - self._signal) / (self._steps + 1)
        measured = max(1e-9, measured)

        # Steps are in widths per unit of `downhill`. Newton's would end at the minimum.
        newton = estimate.slope_noise / math.sqrt(8 * pairs) / measured
        longest = _LONGEST_STEP / math.sqrt(pairs)
        slowest = _SLOWEST[0] * self._generations + _SLOWEST[1] * self.N / pairs
        shortest = 1 / (math.sqrt(8 * pairs) * curvature * slowest)
        wanted = self.eta_mean * math.exp(min(0.7, RATE * (excess - _DRIFT)))
        self.eta_mean = min(1.0, max(wanted, shortest / longest))
        length = min(self.eta_mean * longest, newton)
        step = length * downhill
        self._move(step / max(1.0, math.sqrt(step.dot(step) / self.N) / 1.5))

        growth = 0.0
        if wanted > 1:  # the longest step is too short, so the samples must widen
            brake = math.sqrt(min(1.0, 2 * curvature / measured))
            growth = RATE * brake * min(1.5, max(0.0, excess - _DRIFT))
        shape.adapt(curvature, share, growth)

        self._averaged = self._averaged * math.exp(min(0.0, _TRAVELLING - excess)) + 1
        weight = (1 + _RECENCY) / (self._averaged + _RECENCY)
        self._average = self._average + weight * (self.mean - self._average)

    def _follow(self, downhill: Array) -> float:
        """By how much the path of the steps is longer than it would be by chance."""
        self._steps += 1
        kept, n = 1 - RATE, self.N
        self._path = kept * self._path + math.sqrt(1 - kept * kept) * downhill
        chance = (n - 0.5 + 0.1 / n) * (1 - kept ** (2 * self._steps))
        # In high dimension chance varies less, so a small excess means as much.
        return (math.sqrt(self._path.dot(self._path) / chance) - 1) * math.sqrt(max(1, n / 8))

    def _move(self, step: Array) -> None:
        box, shift = self._logit_box, self._shape.offsets(step)
        self.mean_old = before = self.mean
        self.mean = before + shift
        if box:
            self.mean = box.move(before, shift)
            self._shape.rescale(box.stretch(self.mean) / box.stretch(before))


def _spread_out(z: Array) -> Array:
    """Normal rows made orthogonal, or white if they outnumber the dimension."""
    rows, n = z.shape
    if n == 1 or min(rows, n) > 128:
        return z
    basis = dorgqr(*dgeqrf(z.T if rows <= n else z)[:2])[0]  # np.linalg.qr, without its overhead
    directions = basis.T if rows <= n else basis
    return directions * np.sqrt(np.vecdot(z, z) / np.vecdot(directions, directions))[:, None]
