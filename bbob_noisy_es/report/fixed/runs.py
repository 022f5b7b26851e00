"""A folder's trials as runs that have a gap: the share of the start's gap that is left."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from ...experiment.store import Results
from ...problems.suite import BestKnown, Case, Suite
from ..data.notes import failure_note, folder_notes
from ..targets.ert import budget_of

CLEAR = 2  # standard errors of a value, beyond which a difference is clear
_ROUNDING = 1e-7  # of a gap; the start's value can differ by this between machines

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass
class Run:
    """One trial. Gaps are in per cent: 100 at the start, and 0 at the best known point."""

    suite: Suite
    algorithm: str
    revision: int
    paired: bool
    record: dict[str, Any]
    timing: dict[str, Any]
    problem: str
    budget: int
    known: BestKnown  # the two ends of the gap
    value: float  # on a testbed, the error
    gap: float
    gap_error: float
    curve: list[tuple[int, float]]  # evaluations, and the gap of the answer then

    @property
    def errors(self) -> list[tuple[int, float]]:
        """The curve in the problem's own units, above the best known value. inf is infeasible."""
        if "value" not in self.record:
            return [*self.record["curve"], (self.record["evaluations"], self.value)]
        course = _course(self.record, self.known.start_value)
        errors = [(at, value - self.known.value) for at, value in course]
        kept = zip(errors, self.record.get("curve_feasible", [True] * len(errors)), strict=True)
        return [(at, error if feasible else math.inf) for (at, error), feasible in kept]

    @property
    def group(self) -> str | None:
        return next((g for g, names in self.suite.split.items() if self.problem in names), None)

    @property
    def worse(self) -> bool:
        return self.gap > 100 + _ROUNDING

    @property
    def clearly_worse(self) -> bool:
        return self.gap > 100 + _ROUNDING + CLEAR * self.gap_error

    @property
    def beats_best_known(self) -> bool:
        return self.gap < -_ROUNDING and "value" in self.record

    @property
    def feasible(self) -> bool | None:
        """None on a problem without constraints."""
        return self.record.get("feasible")

    @property
    def judged_by(self) -> str:
        return self.record.get("judged_by") or "returned"

    @property
    def failure(self) -> str | None:
        return self.record.get("failure")


def grouped(runs: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def read_runs(results: Results) -> list[Run]:
    """Every finished trial, failed ones too."""
    suite, records = results.suite, {f: list(results.records(f)) for f in results.algorithms}
    known = {}
    if suite.keeps_failures:
        by_function = grouped(itertools.chain(*records.values()), lambda record: record["function"])
        known = {name: suite.best_known(name, some) for name, some in by_function.items()}
    runs = []
    for folder, settings in results.algorithms.items():
        label, revision, paired = settings["label"], settings["revision"], settings.get("paired")
        timings = results.timings(folder)
        for record in records[folder]:
            function, dimension = record["function"], record["dimension"] * (not known)
            name = Case(function, record["noise"], dimension, record["instance"]).name
            measures = _by_value(record, known[function]) if known else _by_error(record, results)
            timing = timings.get(name, {})
            runs.append(Run(suite, label, revision, bool(paired), record, timing, *measures))
    return runs


def notes_on(results: Results, runs: list[Run]) -> list[str]:
    return (
        folder_notes(results) + results.suite.notes() + _failure_notes(runs) + _record_notes(runs)
    )


_Measures = tuple[str, int, BestKnown, float, float, float, list[tuple[int, float]]]


def _number(value: Any) -> float:
    return math.inf if value is None else float(value)


def _gap(value: float, best: float, start: float) -> float:
    if best < start < math.inf:
        return 100 * ((value - best) / (start - best))
    return 0.0 if value <= best else math.inf  # there was nothing to gain


def _course(record: dict[str, Any], start: float) -> list[tuple[int, float]]:
    """The value of the answer so far."""
    rough = [(int(evaluations), _number(v)) for evaluations, v in record["curve"]]
    # Rough values share their replications, so their differences are far better than they are.
    shift = _number(record["value"]) - rough[-1][1]
    shift = shift if math.isfinite(shift) else 0.0
    return [(at, start if v == rough[0][1] else v + shift) for at, v in rough]


def _by_value(record: dict[str, Any], known: BestKnown) -> _Measures:
    feasibles = record.get("curve_feasible", [True] * len(record["curve"]))
    best, start = known.value, known.start_value

    def gap_of(value: float, feasible: bool = True) -> float:
        # An infeasible start may lie below the best feasible value.
        gap = _gap(value, best, start if start >= best else 2 * best - start)
        if not feasible:  # it has gained nothing, however low its value
            return max(gap, 100.0)
        # Any feasible answer is better than an infeasible start.
        return gap if feasibles[0] or gap <= 0 else 100 / (1 + 100 / gap)

    value, error = _number(record["value"]), record["value_error"] or 0.0
    course = zip(_course(record, start), feasibles, strict=True)
    curve = [(at, 100.0 if v == start else gap_of(v, kept)) for (at, v), kept in course]
    gap, gap_error = gap_of(value, record.get("feasible", True)), gap_of(best + error)
    return record["function"], record["budget"], known, value, gap, gap_error, curve


def _by_error(record: dict[str, Any], results: Results) -> _Measures:
    name = f"{record['function']}, {record['noise']}, {record['dimension']}-D"
    error, start = _number(record["error"]), _number(record["curve"][0][1])
    course = [*record["curve"], (record["evaluations"], error)]
    curve = [(int(evaluations), _gap(_number(v), 0, start)) for evaluations, v in course]
    budget = int(budget_of(results.conditions, record["dimension"]))
    return name, budget, BestKnown(0, start, (), "its formula"), error, curve[-1][1], 0.0, curve


def _failure_notes(runs: list[Run]) -> list[str]:
    return [
        failure_note(label, failures, len(own), "ranked by the answer that they had then")
        for label, own in grouped(runs, lambda run: run.algorithm).items()
        if (failures := [str(run.failure) for run in own if run.failure])
    ]


def _record_notes(runs: list[Run]) -> list[str]:
    notes = []
    better = grouped((run for run in runs if run.beats_best_known), lambda run: run.problem)
    for problem, found in better.items():
        best = min(found, key=lambda run: run.gap)
        margin = "beyond" if best.gap < -CLEAR * best.gap_error else "within"
        notes.append(
            f"On {problem}, {len(found)} of the runs beat the best known value, "
            f"{best.known.value:.7g}. The lowest is {best.value:.7g}, by "
            f"{best.algorithm} on instance {best.record['instance']}: a gap of {best.gap:.2g}%, "
            f"{margin} the error of its valuation."
        )
    return notes
