"""The gap: the share of the start's distance to the best value that an answer leaves, in %."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..scoring.value import CURVE_PERCENTS
from ..suite import BestKnown, Suite
from . import Measure, margin

CLEAR = 2  # standard errors of a value, beyond which a difference is clear
_ROUNDING = 1e-7  # of a gap; the start's value can differ by this between machines
_WORST = 1e12  # stands for a gap that is not finite

Record = dict[str, Any]
Curve = list[tuple[int, float]]  # evaluations, and a number that stands until the next


class Assessment(NamedTuple):
    problem: str
    columns: dict[str, Any]  # of the trial's row
    gaps: Curve
    errors: Curve  # in the problem's own units; inf is infeasible
    gap_error: float = 0.0
    known: BestKnown | None = None  # where no formula gives the optimum


class Gap(Measure):
    name, column, ends, sign = "score", "gap", ("low", "high"), -1
    title, term_title = "score, lower is better", "median gap in %, lower is better"
    scale, course_title, convergence_title = "symlog", "score of the answers so far", "gap, %"
    definitions: tuple[str, ...] = (
        "A trial's gap is the share of the start's distance to the best known value that its "
        "answer leaves, in per cent. A gap above 100 is worse than the start.",
        "The score is the geometric mean over problems of (median gap + 1), minus 1.",
    )

    @abstractmethod
    def assess(self, suite: Suite, records: list[Record]) -> Iterator[Assessment]:
        """Of all the records of a folder, in their order."""

    def typical(self, sample: Any) -> float:
        return float(np.median(sample))

    def term(self, sample: Any) -> Any:
        return _logarithm(np.median(np.minimum(sample, _WORST), axis=-1))

    def figure(self, terms: Any) -> Any:
        return np.expm1(np.mean(terms, axis=0))

    def interval(self, samples: Sequence[Any]) -> tuple[float, float]:
        """From each median's distribution over all resamples (Maritz and Jarrett, 1978).

        Few trials bias a median's term, so the interval spans the score and its corrected value.
        """
        from scipy.special import betainc

        terms, biases, variances = [self.term(sample) for sample in samples], [], []
        for sample, term in zip(samples, terms, strict=True):
            ordered, size = np.sort(_logarithm(sample)), len(sample)
            weights = np.diff(betainc((size + 1) / 2, (size + 1) / 2, np.linspace(0, 1, size + 1)))
            biases.append((mean := weights.dot(ordered)) - term)
            variances.append(weights.dot((ordered - mean) ** 2))
        half = margin(variances, [len(sample) for sample in samples])
        low, high = np.sort([0, -np.mean(biases)]) + np.mean(terms)
        return max(0.0, math.expm1(low - half)), math.expm1(min(high + half, 700))

    def course(self, record: Record, times: Any) -> Any:
        at, gaps = np.array(record["gaps"]).T
        return np.minimum(gaps[at.searchsorted(np.ceil(times.round(6)), "right") - 1], _WORST)

    def depth(self, figure: float) -> float:
        return 1 - min(1.0, _logarithm(figure) / _logarithm(100))


class ErrorGap(Gap):
    """From exact errors."""

    time_scale = convergence_scale = "log"
    definitions = (
        *Gap.definitions,
        "Gaps far below 1% hardly move the score, so compare the answers' errors too.",
    )

    def shares(self, budget: float) -> Any:
        return np.geomspace(1 / budget, 1, 80)

    def assess(self, suite: Suite, records: list[Record]) -> Iterator[Assessment]:
        for record in records:
            course = [*record["curve"], (record["evaluations"], record["error"])]
            errors = [(int(evaluations), _number(error)) for evaluations, error in course]
            gaps = [(at, _gap(error, 0, errors[0][1])) for at, error in errors]
            name = f"{record['function']}, {record['noise']}, {record['dimension']}-D"
            yield Assessment(name, {"error": errors[-1][1]} | _judged(gaps[-1][1]), gaps, errors)


class ValueGap(Gap):
    """From mean values, and the best one known."""

    time_scale, convergence_scale = "linear", "symlog"
    definitions = (
        *Gap.definitions,
        "A median below 0 counts as 0. An answer that breaks a constraint has a gap of at least "
        f"100. It is clearly worse than the start beyond {CLEAR} standard errors of its value.",
        "Paired solvers may give several points the same random numbers, so they are ranked apart.",
        "A curve's points before the last rest on a tenth of the replications.",
    )

    def shares(self, budget: float) -> Any:
        return np.array(CURVE_PERCENTS) / 100

    def assess(self, suite: Suite, records: list[Record]) -> Iterator[Assessment]:
        by_function = defaultdict(list)
        for record in records:
            by_function[record["function"]].append(record)
        known = {name: suite.best_known(name, some) for name, some in by_function.items()}
        return (_by_value(record, known[record["function"]]) for record in records)


def _by_value(record: Record, known: BestKnown) -> Assessment:
    feasibles = record.get("curve_feasible", [True] * len(record["curve"]))
    gap_of = _gap_on(known, feasibles[0])
    value, start = _number(record["value"]), known.start_value
    course = list(zip(_values(record, start), feasibles, strict=True))
    gaps = [(at, 100.0 if v == start else gap_of(v, kept)) for (at, v), kept in course]
    errors = [(at, v - known.value if kept else math.inf) for (at, v), kept in course]
    gap = gap_of(value, record.get("feasible", True))
    gap_error = gap_of(known.value + (record["value_error"] or 0.0), True)
    columns = {"value": value, "value_error": record["value_error"]}
    columns["beats_best_known"] = gap < -_ROUNDING
    columns |= {"feasible": record["feasible"]} if "feasible" in record else {}
    columns |= _judged(gap, gap_error)
    return Assessment(record["function"], columns, gaps, errors, gap_error, known)


def _gap_on(known: BestKnown, start_is_feasible: bool) -> Callable[[float, bool], float]:
    best, start = known.value, known.start_value

    def gap_of(value: float, feasible: bool) -> float:
        # An infeasible start may lie below the best feasible value.
        gap = _gap(value, best, start if start >= best else 2 * best - start)
        if not feasible:  # it has gained nothing, however low its value
            return max(gap, 100.0)
        # Any feasible answer is better than an infeasible start.
        return gap if start_is_feasible or gap <= 0 else 100 / (1 + 100 / gap)

    return gap_of


def _values(record: Record, start: float) -> Curve:
    """The value of the answer so far."""
    rough = [(int(evaluations), _number(v)) for evaluations, v in record["curve"]]
    # Rough values share their replications, so their differences are far better than they are.
    shift = _number(record["value"]) - rough[-1][1]
    shift = shift if math.isfinite(shift) else 0.0
    return [(at, start if v == rough[0][1] else v + shift) for at, v in rough]


def _judged(gap: float, error: float = 0.0) -> dict[str, Any]:
    loss = gap - 100 - _ROUNDING
    return {"gap": gap, "worse_than_start": loss > 0, "clearly_worse": loss > CLEAR * error}


def _gap(value: float, best: float, start: float) -> float:
    if best < start < math.inf:
        return 100 * ((value - best) / (start - best))
    return 0.0 if value <= best else math.inf  # there was nothing to gain


def _number(value: Any) -> float:
    return math.inf if value is None else float(value)


def _logarithm(gaps: Any) -> Any:
    """A gap below the best known value counts as 0, since a logarithm has no floor."""
    return np.log1p(np.clip(gaps, 0, _WORST))
