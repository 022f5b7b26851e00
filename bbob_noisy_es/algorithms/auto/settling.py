"""`auto`'s run for noise that stays: sized to the budget, and never restarted. See docs/auto.md.

It parts two things that CMA-ES ties together. The width of the samples is set so that the
curvature just shows through the noise. The length of the steps is set by their path.
"""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgeqrf, dorgqr

from ...core import Array, Request, Step
from .estimation import Estimate, Estimator
from .final_run import FinalRun
from .logit_box import LogitBox
from .origins import Origin, inward, rounds_for, winner
from .parameters import BATCH, SettlingParameters
from .shape import Shape
from .sharing import Sharing

_POPULATION = 0.66  # times the root of the budget
_CENTRE_PERIOD = 32, 96  # evaluations between pairs at the centre: unpaired, paired
_FIRST_WIDTH = 0.55  # of sigma0
_RESUMED = 3.0  # times an earlier run's widths
_DEPTH = 5.0  # the depth of an earlier run at which its covariance counts by 1 - 1/e
_CURVATURE, _MOST_CURVATURE, _PAIRED_CURVATURE = 0.17, 0.2, 0.6
_LONGEST_STEP = 1.4, 2.0  # in widths along each sampled direction: unpaired, paired
_FIRST_STEP = 0.3  # of the longest
_SLOWEST = 0.22  # of the run: the time that the shortest steps take to undo an error
_PATH_RATE, _STEP_RATE, _STEP_DRIFT = 0.23, 0.2, 0.1
_GROWTH, _GROWTH_FROM, _GROWTH_BRAKE = 0.25, 0.2, 0.4
_NARROWER_FROM = 4000  # evaluations
_RECENCY = 2.5  # the power of time by which means are weighted
_TRAVELLING = 0.8  # a path longer than chance by more than this outdates the average


def population(budget: float) -> int:
    return BATCH * max(1, round(_POPULATION * math.sqrt(budget) / BATCH))


class Settling(FinalRun):
    """Mirrored samples about a mean that is averaged over time."""

    Parameters = SettlingParameters

    def prepare(self) -> None:
        self.repeats = self.params.stage_repeats
        self._pairs = max(BATCH, self.popsize) // 2
        self._given, self._planned = self.stds, self.budget
        self._logit_box = None
        if self.box:
            self._logit_box = LogitBox(self.box.lower, self.box.upper, self.integers, self._given)
        self._estimator = Estimator(self.params.values, self.facts.paired)
        self._sharing = Sharing() if self.facts.paired else None
        self._rivals: tuple[Origin, ...] = self.params.origins
        if self.box and not self.params.resumed:
            self._rivals += inward(self._start, self.box.lower, self.box.upper)
        self._rounds = rounds_for(self._rows, 1 + len(self._rivals))
        if self._rounds < 2 or not self.params.race:
            self._rivals = ()
        self._path, self._steps = np.zeros(self.N), 0
        self.eta_mean = _FIRST_STEP  # the step, as a share of the longest
        self._since_centre, self._averaged = 0, 0.0
        self._begin_at(Origin(self._start))

    def _begin_at(self, origin: Origin) -> None:
        box = self._logit_box
        self.mean = self._average = box.admit(origin.x) if box else origin.x
        widths = _FIRST_WIDTH * self._given
        self._shape = Shape(np.minimum(widths, box.widest(self.mean)) if box else widths)
        if origin.factor is not None:
            # Noise deforms a covariance, so it counts only as far as its run got down.
            self._shape.resume(_RESUMED * origin.factor, math.exp(-origin.depth / _DEPTH))
        self._publish()

    def _publish(self) -> None:
        """Limit the widths, and show them where pycma keeps its own."""
        shape = self._shape
        if self._logit_box:
            # A larger budget can afford less bias, as in `_curvature`.
            share = min(1.0, (self._rows / _NARROWER_FROM) ** (-1 / 6))
            shape.widths = np.minimum(shape.widths, share * self._logit_box.widest(self.mean))
        if self._limits:
            shape.limit(*self._limits)
        # Narrower samples would be lost in rounding.
        shape.widths = np.maximum(shape.widths, 1e-14 * np.abs(self.mean) + 1e-290)
        self._show(shape.widths)

    @property
    def recommendation(self) -> Array:
        return self.inside((self._average if self.params.polish else self.mean)[None])[0]

    # The plan.

    @property
    def _rows(self) -> float:
        return max(self.budget / self.repeats, 2 * self._pairs)

    @property
    def _generations(self) -> float:
        return self._rows / (2 * self._pairs)

    @property
    def _curvature(self) -> float:
        """How much one width along one axis should add to the value, in deviations of the noise.

        The error from noise falls with it, and the bias from a lopsided function grows with its
        square. Their sum is least where it goes with the cube root of one over the budget.
        """
        balanced = _CURVATURE * (self._rows / 1000) ** (-1 / 3) * self.N**-0.25
        return min(balanced, _MOST_CURVATURE / math.sqrt(self.N))

    def _allow_for_losses(self) -> None:
        """Candidates still out at a generation's end shrink the budget, so end fewer of them."""
        lost, self._planned = (self._planned - self.budget) / self.repeats, self.budget
        if lost > 0:
            size = max(BATCH, self.popsize)
            self._pairs = int(min(1.75 * size, max(size, 3 * lost))) // 2

    # One generation.

    def sample(self) -> Array:
        if self._rivals:
            points = np.array([self._start, *(origin.x for origin in self._rivals)])
            return np.tile(self.inside(points), (self._rounds, 1))
        self._allow_for_losses()
        left = (self.opts["maxfevals"] - self.countevals) / self.repeats
        pairs = int(min(self._pairs, max(BATCH, left) // 2))
        period = _CENTRE_PERIOD[self.facts.paired]
        due = self._steps < 3 or self._since_centre + 2 * pairs >= period
        self._centres = int(due and self.params.probe)
        self.z = np.zeros((pairs, self.N))
        self.z[self._centres :] = _spread_out(self._normal(pairs - self._centres))
        offsets = self._shape.offsets(self.z)
        if self._logit_box:
            return self.inside(self._logit_box.pairs(self.mean, offsets))
        return np.concatenate((self.mean + offsets, self.mean - offsets))

    def choose_repeats(self, points: Array) -> Request:
        streams = None
        if self._sharing and self._rivals:
            size = 1 + len(self._rivals)
            streams = self.countevals + self._sharing.rounds(len(points) // size, size)
        elif self._sharing:
            streams = self.countevals + self._sharing.streams(len(self.z), self._centres)
        return Request(points, int(self.repeats), streams)

    def lost_with(self, missing: Any) -> Any:
        return missing if self._rivals else missing | np.roll(missing, len(self.z))

    def combine(self, values: Array) -> Array:
        self._values = self._sharing.levelled(values) if self._sharing else values
        return values

    def _commit(self, step: Step, rate: float) -> str | None:
        """Its own update, which needs no decomposition of C."""
        if self._rivals:
            origins, self._rivals = (Origin(self._start), *self._rivals), ()
            self._begin_at(origins[winner(self._values.reshape(-1, len(origins)))])
            return None
        self._since_centre = 0 if self._centres else self._since_centre + len(self._values)
        if estimate := self._estimator.estimate(self._values, self._centres, self._generations):
            self._learn(estimate)
        else:
            self._shape.leave_plateau()
        self._publish()
        return None if self.sigma < 1e150 else "the step is not finite"

    def _learn(self, estimate: Estimate) -> None:
        shape, centres, paired = self._shape, self._centres, self.facts.paired
        curvature, pairs = self._curvature, len(self.z)
        downhill = -estimate.slopes.dot(self.z) / math.sqrt(pairs - centres)  # N(0, I) by chance
        if self._sharing:
            downhill /= self._sharing.error(estimate.slopes[:, None] * self.z, centres)
            share = _PAIRED_CURVATURE * min(1.0, math.sqrt(estimate.noise))
        else:
            # On a steep slope the samples may be wide, since it is the slope that sets them apart.
            share = math.sqrt(estimate.noise + max(0.0, estimate.slope_noise**2 - 1.5))
        if (
            self._logit_box
            and (blocked := self._logit_box.block(self.mean, shape.offsets(downhill))).any()
        ):
            # Their slope lasts. It would drag correlated variables along, and lengthen the path.
            downhill = shape.holding(downhill, blocked)
        excess = self._follow(downhill)
        measured = max(
            1e-9, shape.measure(self.z[centres:], estimate, bool(centres) and not paired)
        )

        # Steps are in widths per unit of `downhill`. Newton's would end at the minimum.
        newton = estimate.slope_noise / math.sqrt(8 * pairs) / measured
        longest = _LONGEST_STEP[paired] / math.sqrt(pairs)
        shortest = 1 / (math.sqrt(8 * pairs) * curvature * _SLOWEST * self._generations)
        wanted = self.eta_mean * math.exp(min(0.7, _STEP_RATE * (excess - _STEP_DRIFT)))
        self.eta_mean = min(1.0, max(wanted, shortest / longest))
        length = min(self.eta_mean * longest, newton)
        step = length * downhill
        self._move(step / max(1.0, math.sqrt(step.dot(step) / self.N) / 1.5), length)

        growth = 0.0
        if wanted > 1:  # the longest step is too short, so the samples must widen
            brake = min(1.0, 2 * curvature / measured) ** _GROWTH_BRAKE * estimate.regularity
            growth = _GROWTH * brake * min(1.5, max(0.0, excess - _GROWTH_FROM))
        shape.adapt(curvature, share, growth, self._generations)

        self._averaged = self._averaged * math.exp(min(0.0, _TRAVELLING - excess)) + 1
        weight = (1 + _RECENCY) / (self._averaged + _RECENCY)
        self._average = self._average + weight * (self.mean - self._average)

    def _follow(self, downhill: Array) -> float:
        """By how much the path of the steps is longer than it would be by chance."""
        self._steps += 1
        kept, n = 1 - _PATH_RATE, self.N
        self._path = kept * self._path + math.sqrt(1 - kept * kept) * downhill
        chance = (n - 0.5 + 0.1 / n) * (1 - kept ** (2 * self._steps))
        # In high dimension chance varies less, so a small excess means as much.
        return (math.sqrt(self._path.dot(self._path) / chance) - 1) * math.sqrt(max(1, n / 8))

    def _move(self, step: Array, length: float) -> None:
        box, shift = self._logit_box, self._shape.offsets(step)
        self.mean_old = before = self.mean
        self.mean = before + shift
        if box:
            self.mean = box.move(before, shift + box.push(before, length * self._shape.widths))
            self._shape.rescale(box.stretch(self.mean) / box.stretch(before))


def _spread_out(z: Array) -> Array:
    """Normal rows made orthogonal, or white if they outnumber the dimension."""
    rows, n = z.shape
    if n == 1 or min(rows, n) > 128:
        return z
    basis = dorgqr(*dgeqrf(z.T if rows <= n else z)[:2])[0]  # np.linalg.qr, without its overhead
    directions = basis.T if rows <= n else basis
    return directions * np.sqrt(np.vecdot(z, z) / np.vecdot(directions, directions))[:, None]
