"""The answer of a final choice, and what its values show of it."""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri, stdtrit

from ..core import Array
from .choice import LEVEL, Choice
from .evidence import FEASIBLE, Evidence
from .losses import Risk
from .statistics import ERRORS, TAIL, Estimate

_INDIFFERENCE = 0.5  # tuned: a seeming loss of fewer deviations of the start's values is ignored


@dataclass
class Verdict:
    """Values are the search's, so lower is better."""

    x: Array
    is_start: bool = False
    fun: Estimate = field(default_factory=Estimate)
    start_fun: float = math.nan
    gain: Estimate = field(default_factory=Estimate)
    constr: tuple[Array, Array] | None = None  # the means and their errors
    start_is_infeasible: bool = False
    risky: bool = False  # whether the errors allow for rare losses
    failures: tuple[int, int] = 0, 0  # at x: the evaluations that failed, and all

    @property
    def feasible(self) -> bool:
        return bool(self.constr and (self.constr[0] + FEASIBLE * self.constr[1] <= 0).all())

    @property
    def improved(self) -> bool:
        return self.feasible and self.gain.exceeds_zero()

    @property
    def no_worse(self) -> bool:
        return self.improved or self.start_is_infeasible or self.gain == (0, 0)


def widening(confirmations: int) -> float:
    """The factor on errors with which all looks together keep a level of 5% (Bonferroni)."""
    level = (LEVEL - TAIL) / (confirmations * (confirmations + 1)) if confirmations else TAIL
    return -float(ndtri(level)) / ERRORS


def judge(choice: Choice, risk: Risk, lowest: tuple[Array, float, int] | None) -> Verdict:
    """`lowest` is the best evaluated point, with its value and the number of all."""
    evidence = choice.evidence()
    index, start = choice.winner(evidence), choice.start
    if index != start and _start_is_safer(choice, evidence, index, risk):
        index = start
    if len(choice.points) == 1 and lowest and _is_surely_lower(evidence, *lowest[1:]):
        return Verdict(lowest[0], start_fun=evidence.mean(start).mean)

    fun, gain = _value(evidence, index), _gain(evidence, index, start, risk)
    (means, errors), wider = evidence.constraints(index), widening(choice.confirmations)
    seen = evidence.evaluations(index) + (
        risk.controls if index == start and not risk.is_shared else 0
    )
    return Verdict(
        choice.points[index],
        is_start=index == start,
        fun=Estimate(fun.mean, fun.error + risk.error(seen)),
        start_fun=_value(evidence, start).mean,
        gain=Estimate(gain.mean, wider * gain.error),
        constr=(means, np.where(evidence.never_varied(), np.inf, wider * errors)),
        start_is_infeasible=evidence.is_infeasible(start) or evidence.only_fails(start),
        risky=risk.mean > 0,
        failures=evidence.failures(index),
    )


def _value(evidence: Evidence, index: int) -> Estimate:
    """From the estimate alone. A point that it left out has only its earlier values."""
    fresh = evidence.mean(index, among=evidence.estimating)
    return evidence.mean(index) if math.isnan(fresh.error) else fresh


def _gain(evidence: Evidence, index: int, start: int, risk: Risk) -> Estimate:
    if index == start:
        return Estimate(0.0, 0.0)
    gain = evidence.gain(index, start, evidence.estimating)
    if math.isnan(gain.error):
        gain = evidence.gain(index, start)
    return Estimate(gain.mean, gain.error + risk.error(evidence.evaluations(index)))


def _start_is_safer(choice: Choice, evidence: Evidence, index: int, risk: Risk) -> bool:
    """A start that may be feasible is never given up for a worse point."""
    start = choice.start
    if evidence.is_infeasible(start) or evidence.only_fails(start):
        return False
    gain = _gain(evidence, index, start, risk)
    if (-gain).exceeds_zero() or choice.replaces(evidence, start, index, among=True):
        return True
    if gain.mean < -_INDIFFERENCE * evidence.deviation(start) and not risk.is_shared:
        return True
    if evidence.is_feasible(index) != evidence.is_feasible(start):
        return evidence.is_feasible(start) and not evidence.holds_on_average(index)
    # Only a search that has left the start earns the benefit of the doubt, and not at a risk.
    must_prove = choice.steps[-1] == start or (risk.mean > 0 and not risk.is_shared)
    return must_prove and not gain.exceeds_zero()


def _is_surely_lower(evidence: Evidence, value: float, count: int) -> bool:
    """Whether the lowest of so many values lies below all that the start's noise could give.

    If all evaluations were asked for at once, that value is all there is to choose by. The bound
    is Student's prediction limit, with Bonferroni's correction.
    """
    size, (mean, error) = len(evidence.rows(0)), evidence.mean(0)
    deviation = error * math.sqrt(size + 1)
    return size > 1 and value < mean + stdtrit(size - 1, TAIL / count) * deviation
