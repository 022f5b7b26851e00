"""What to do next, judged from a result's history and record."""

import math

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.special import ndtr, ndtri

from ..core import Array
from ..search.statistics import ERRORS
from ..search.verdict import widening

# All are tuned.
_FALL, _BLUR = 0.1, 0.005  # shares of the gain
_WINDOWS = (1 / 8, 1 / 4), (1 / 4, 1 / 2), (1 / 2, 3 / 4), (3 / 4, 1)  # shares of the runs
_PLANNED_FOR = 0.25  # the quantile of the possible gains that a confirmation should show
_POWER = 0.85


def advice(result: OptimizeResult) -> str:
    if result.evaluations is None or math.isnan(result.fun_error):
        return "x has no fresh values: let the search finish, with a budget for its final choice."
    if not result.feasible:
        return "x is not shown to be feasible: try a larger budget, or a start well inside."
    if result.gain == result.gain_error == 0:
        return "Nothing did better than the start: try another sigma0, or a larger budget."
    if result.gain_error > 0 and not (result.improved or result.success):
        return (
            f"The gain is not yet shown: about {evaluations_to_settle(result):,} more evaluations "
            "would settle it, by Optimizer.confirm or by final_choice."
        )
    if _is_improving(result):
        return "The search was still improving: a larger budget should gain more."
    return "The search had levelled off: a larger budget is unlikely to gain much."


def counts(result: OptimizeResult) -> Array:
    """The evaluations up to each recorded call. The record may lack the earliest."""
    made = result.evaluations["repeats"].cumsum()
    return made + result.nfev - made[-1:]


def _final_evaluations(result: OptimizeResult) -> int:
    """Those of the final rounds at x."""
    x, record = result.x, result.evaluations
    at_x = record.points == [*(x.values() if isinstance(x, dict) else x)]
    return int(record["repeats"][at_x.all(axis=1) & (counts(result) > result.nfev_runs)].sum())


def evaluations_to_settle(result: OptimizeResult) -> int:
    """For a confirmation that shows most of the gains which the record leaves possible."""
    mean, error = result.gain, result.gain_error
    # The quantile of a normal distribution that is cut off at 0.
    gain = max(mean - error * ndtri((1 - _PLANNED_FOR) * ndtr(mean / error)), error / 100)
    needed = ERRORS * widening(1) + ndtri(_POWER)
    evaluations = 2 * max(1, _final_evaluations(result)) * (needed * error / gain) ** 2
    return int(float(f"{min(max(evaluations, 2), 1e15):.2g}"))


def _is_improving(result: OptimizeResult) -> bool:
    """Whether the later half of the runs went clearly lower, or noise still blurs the optimum."""
    history, gain = result.history, abs(result.gain)
    medians = -history["median"] if result.maximize else history["median"]
    shares = history["evaluations"] / history["evaluations"].max(initial=1)
    windows = [medians[(a < shares) & (shares <= b) & np.isfinite(medians)] for a, b in _WINDOWS]
    levels = [np.median(each) if len(each) else math.inf for each in windows]
    has_fallen = not min(levels[:2]) <= min(levels[2:]) + _FALL * gain
    # A quadratic's optimum, found from N values with noise, is off by about this much in value.
    deviation = result.fun_error * math.sqrt(_final_evaluations(result) / 2)
    blur = (len(result.x) * deviation) ** 2 / max(1, result.nfev_runs) / (gain or math.inf)
    return has_fallen or blur > _BLUR * gain
