"""A watch for rare, large losses. Ranks hardly see them, though they may be most of the mean.

A *loss* is a value far above those of its time. Whenever the evaluations have grown by half, the
record is searched for losses. Where they matter, two checks follow:

    probe      The largest one's point is evaluated again. If it comes back, it is f's own shape.
    control    The start is evaluated until Wald's sequential test tells whether it loses as often.

The final choice then allows for the `Risk` that its few fresh values cannot show.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ..core import Array, Request
from .batch import Batch, NewBatch
from .statistics import ERRORS, LEVEL, TAIL, binomial_error
from .variables import Variables

_MAJORITY = 3  # the fewest values of which most can agree
# These are tuned.
_BLOCKS = 16  # into which the record is cut for its levels, each of at least twice as many values
_FENCE = 10.0  # interquartile ranges from the level
_MATERIAL = 0.25  # of the gain
_ALIKE = 4.0  # losses within this factor are of one kind, and rates beyond it differ


@dataclass(frozen=True)
class Risk:
    """The rare losses where the search has ended."""

    mean: float = 0.0  # per evaluation, at the upper end of its interval
    size: float = 0.0  # of one
    is_shared: bool = False  # whether the start has them too, or outliers go both ways

    def error(self, evaluations: int) -> float:
        """What the mean of so many values may lack, as an error."""
        return min(self.mean / ERRORS, binomial_error(0, max(1, evaluations), 0, 1) * self.size)


class _Kind(NamedTuple):
    """Losses of like size. A *size* is the excess over the level, as that of one evaluation."""

    sizes: Array
    x: Array  # the largest one's point,
    repeats: int  # its repeats,
    limit: float  # and the value above which it has come back
    is_two_sided: bool  # whether low outliers are about as many, so that they say nothing


class Losses:
    """It changes no value."""

    earlier = Risk()  # that another release has found

    def __init__(self, variables: Variables) -> None:
        self._variables, self._sign = variables, variables.sign
        self._kinds: list[_Kind] = []  # the highest first
        self._evaluations, self._gain = 1, 0.0  # among which they came; of the search
        self._probes: dict[bytes, Batch] = {}  # by point
        self._controls: list[Batch] = []

    def look(self, x: Array, values: Array, repeats: Array, first: float) -> None:
        """Find the losses in the later three quarters of the calls, given the `first` level."""
        elsewhere = (x != self._variables.expand(self._variables.x0)).any(axis=1)
        rows = np.flatnonzero((np.abs(values) < 1e150) & elsewhere)
        if len(rows) < _BLOCKS:
            return
        count = min(_BLOCKS, max(1, len(rows) // (2 * _BLOCKS)))
        blocks = rows[len(rows) % count :].reshape(count, -1)[count // 4 :]
        lower, level, upper = np.quantile(values[blocks], (0.25, 0.5, 0.75), 1, keepdims=True)
        spread = np.maximum(upper - lower, np.median(upper - lower))
        self._gain = max(first - level.min(), spread.min())
        self._evaluations, self._kinds = int(repeats[blocks].sum()), []
        excess = values[blocks] - level
        sizes = np.where(np.abs(excess) > _FENCE * spread, excess * repeats[blocks], 0)
        while (largest := sizes.max()) > 0:
            row, alike = blocks.flat[sizes.argmax()], sizes > largest / _ALIKE**2
            limit = values[row] - largest / repeats[row] / 2
            is_two_sided = 2 * (-sizes > largest / _ALIKE**3).sum() >= alike.sum()
            point = self._variables.admitted(self._variables.inward(x[row]))
            self._kinds.append(_Kind(sizes[alike], point, int(repeats[row]), limit, is_two_sided))
            sizes[alike] = 0

    def _by_chance(self) -> _Kind | None:
        """The highest kind that no probe has shown to be the shape."""
        for kind in self._kinds:
            probe = self._probes.get(kind.x.tobytes())
            values = self._sign * probe.means()[:, 0] if probe else np.empty(0)
            if 2 * (values > kind.limit).sum() <= np.isfinite(values).sum():
                return kind
        return None

    def _control(self, kind: _Kind) -> float:
        """The log-likelihood ratio for "the start loses more seldom"."""
        there = made = 0
        for batch in self._controls:
            values, repeats = self._sign * batch.means()[:, 0], batch.request.repeats.item(0)
            if len(values := values[np.isfinite(values)]):
                there += ((values - np.median(values)) * repeats > kind.sizes.min() / 2).sum()
                made += len(values) * repeats
        ratio = made / self._evaluations  # of all these losses, the start's share is binomial
        evidence = (len(kind.sizes) + there) * math.log((1 + ratio) / (1 + ratio / _ALIKE))
        return evidence - there * math.log(_ALIKE)

    def check(self, most: int, fewest: int, new: NewBatch, last: bool = False) -> Batch | None:
        """The next check, of at most so many evaluations and at least the `fewest` rows.

        The `last` one, before the final choice, is a probe of any losses, however small.
        """
        harmless = 0 if last else _MATERIAL * self._gain * self._evaluations
        if not (kind := self._by_chance()) or kind.is_two_sided or kind.sizes.sum() <= harmless:
            return None
        rows = max(fewest, _MAJORITY)
        if rows * kind.repeats > most:
            return None
        if (key := kind.x.tobytes()) not in self._probes or (last and not self._probes[key].told):
            self._probes[key] = new(Request(np.tile(kind.x, (rows, 1)), kind.repeats))
            return self._probes[key]
        asked = sum(batch.request.evaluations for batch in self._controls)
        if last or abs(self._control(kind)) > -math.log(LEVEL) or 2 * asked > self._evaluations:
            return None
        rows = max(rows, min(most, self._evaluations // 8) // kind.repeats)
        self._controls.append(new(Request(np.tile(self._variables.x0, (rows, 1)), kind.repeats)))
        return self._controls[-1]

    def risk(self) -> Risk:
        kind = self._by_chance()
        probe = kind and self._probes.get(kind.x.tobytes())
        if not (kind and probe and probe.told) or kind.is_two_sided:
            return Risk(is_shared=True) if kind and kind.is_two_sided else self.earlier
        most = gammaincinv(len(kind.sizes) + 1, 1 - TAIL)  # the upper limit for a Poisson count
        size = float(kind.sizes.mean())
        return Risk(size * float(most) / self._evaluations, size, self._control(kind) < 0)
