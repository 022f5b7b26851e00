"""The answer of a final choice, and what its values show of it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from ..core import Array
from .choice import Choice
from .evidence import Evidence, Margins
from .losses import Risk
from .statistics import ERRORS, LEVEL, TAIL, Estimate

# Both are tuned.
_NOISIER = 4.0  # a point whose values spread so many times as far could hide any loss
_INDIFFERENCE = 0.5  # a seeming loss of fewer deviations of the start's values is ignored


class Verdict(NamedTuple):
    """Values are the search's, so lower is better."""

    x: Array
    is_start: bool = False
    fun: Estimate = Estimate()
    start_fun: float = math.nan
    gain: Estimate = Estimate()
    margins: Margins | None = None  # None if x has not been checked
    no_worse: bool = False  # than a start that may be feasible
    risky: bool = False  # whether the errors allow for rare losses


def widening(confirmations: int) -> float:
    """The factor on errors with which all looks together keep a level of 5% (Bonferroni)."""
    level = (LEVEL - TAIL) / (confirmations * (confirmations + 1)) if confirmations else TAIL
    return -float(ndtri(level)) / ERRORS


def judge(choice: Choice, risk: Risk) -> Verdict:
    evidence = choice.evidence()
    index, start = choice.winner(evidence), choice.start
    fun, gain = _value(evidence, index), _gain(evidence, index, start, risk)
    start_is_out = evidence.margins(start).are_infeasible or evidence.only_fails(start)
    if index == start or (
        not start_is_out and _start_is_safer(choice, evidence, index, gain, risk)
    ):
        index, fun, gain = start, _value(evidence, start), Estimate(0.0, 0.0)
    (means, errors), wider = evidence.margins(index), widening(choice.confirmations)
    gain = Estimate(gain.mean, wider * gain.error)
    return Verdict(
        choice.points[index],
        is_start=index == start,
        fun=Estimate(fun.mean, fun.error + risk.error(evidence.evaluations(index))),
        start_fun=_value(evidence, start).mean,
        gain=gain,
        margins=Margins(means, np.where(evidence.never_varied(), np.inf, wider * errors)),
        no_worse=gain.exceeds_zero() or gain == (0, 0) or start_is_out,
        risky=risk.mean > 0,
    )


def _value(evidence: Evidence, index: int) -> Estimate:
    """From the estimate alone. A point that it left out has only its earlier values."""
    size = max(1, len(evidence.rows(index, ~evidence.choosing)))
    skew = -float(ndtri(LEVEL)) * math.sqrt(6 / size)  # so few values cannot rule this out
    fresh = evidence.mean(index, among=~evidence.choosing, skew=skew)
    return evidence.mean(index) if math.isnan(fresh.error) else fresh


def _gain(evidence: Evidence, index: int, start: int, risk: Risk) -> Estimate:
    fresh = evidence.gain(index, start, ~evidence.choosing)
    mean, error = evidence.gain(index, start) if math.isnan(fresh.error) else fresh
    return Estimate(mean, error + risk.error(evidence.evaluations(index)))


def _start_is_safer(
    choice: Choice, evidence: Evidence, index: int, gain: Estimate, risk: Risk
) -> bool:
    """A start that may be feasible is never given up for a worse point."""
    start = choice.start
    if (-gain).exceeds_zero() or evidence.beats(start, index):
        return True
    if gain.mean < -_INDIFFERENCE * evidence.deviation(start) and not risk.is_shared:
        return True
    ours, theirs = evidence.margins(index), evidence.margins(start)
    if ours.are_feasible != theirs.are_feasible:
        return not ours.hold_on_average
    # Only a search that has left the start earns the benefit of the doubt, and not at a risk.
    usual = max(evidence.spread(start), choice.columns[0].spread)
    is_risky = 0 < _NOISIER * usual < evidence.spread(index) or (
        risk.mean > 0 and not risk.is_shared
    )
    return (is_risky or choice.steps[-1] == start) and not gain.exceeds_zero()


def prediction_limit(evidence: Evidence, index: int, count: int) -> float:
    """The lowest of so many values that a contender's noise could give (Student, Bonferroni)."""
    size, (mean, error) = len(evidence.rows(index)), evidence.mean(index)
    return mean + stdtrit(size - 1, TAIL / count) * error * math.sqrt(size + 1)
