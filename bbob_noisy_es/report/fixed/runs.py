"""A folder's trials as runs that have a gap: the share of the start's gap that is left."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any, TypeVar

from ...experiment.store import Results
from ...problems.suite import BestKnown, Suite
from ...support.checks import InputError
from ..ert import budget_of
from ..own import failure_note, missing_notes, originals_first, read_record

CLEAR = 2  # standard errors of a value, beyond which a difference is clear
_ROUNDING = 1e-7  # of a gap; the start's value can differ by this between machines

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
    value: float  # on a testbed, the error
    gap: float
    gap_error: float
    curve: list[tuple[int, float]]  # evaluations, and the gap of the answer then

    @property
    def known(self) -> BestKnown:
        return self.suite.best_known(self.problem)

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
    def judged_by(self) -> str:
        return self.record.get("judged_by") or "returned"

    @property
    def failure(self) -> str | None:
        return self.record.get("failure")


def is_real(results: Results) -> bool:
    return results.suite.scored_by == "value"


def grouped(runs: Iterable[Run], key: Callable[[Run], Key]) -> dict[Key, list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[key(run)].append(run)
    return dict(groups)


def read_runs(results: Results) -> tuple[list[Run], list[str]]:
    """Every finished trial, failed ones too; and notes for the reader."""
    runs, notes = [], missing_notes(results)
    measure = _on_real_problem if is_real(results) else _on_testbed
    for folder, settings in results.algorithms.items():
        label, revision, paired = settings["label"], settings["revision"], settings.get("paired")
        timings, seen = results.timings(folder), set()
        for name in originals_first(results, folder):
            record = read_record(results, folder, name)
            try:
                measures = measure(record, results)
                timing = timings.get(name, {})
                run = Run(results.suite, label, revision, bool(paired), record, timing, *measures)
                key = run.problem, int(record["instance"])
                _ = int(record["evaluations"]), int(record["dimension"]), record["stop"]
            except (LookupError, TypeError, ValueError):
                place = results.path / folder / name
                raise InputError(f"{place} is damaged: delete it and run again") from None
            if key in seen:
                notes.append(f"Warning: {folder}/{name} is a copy of another trial: left out.")
            else:
                seen.add(key)
                runs.append(run)
    return runs, notes + _failure_notes(runs) + _record_notes(runs)


_Measures = tuple[str, int, float, float, float, list[tuple[int, float]]]


def _number(value: Any) -> float:
    return math.inf if value is None else float(value)


def _gap(value: float, best: float, start: float) -> float:
    if best < start < math.inf:
        return 100 * ((value - best) / (start - best))
    return 0.0 if value <= best else math.inf  # there was nothing to gain


def _on_real_problem(record: dict[str, Any], results: Results) -> _Measures:
    known = results.suite.best_known(record["function"])
    ends = known.value, known.start_value
    value, error = _number(record["value"]), record["value_error"] or 0.0
    rough = [(int(evaluations), _number(v)) for evaluations, v in record["curve"]]
    # Rough values share their replications, so their differences are far better than they are.
    shift = value - rough[-1][1] if math.isfinite(value + rough[-1][1]) else 0.0
    curve = [(at, 100.0 if v == rough[0][1] else _gap(v + shift, *ends)) for at, v in rough]
    gap_error = _gap(known.value + error, *ends)
    return record["function"], int(record["budget"]), value, _gap(value, *ends), gap_error, curve


def _on_testbed(record: dict[str, Any], results: Results) -> _Measures:
    name = f"{record['function']}, {record['noise']}, {record['dimension']}-D"
    error, start = _number(record["error"]), _number(record["curve"][0][1])
    course = [*record["curve"], (record["evaluations"], error)]
    curve = [(int(evaluations), _gap(_number(v), 0, start)) for evaluations, v in course]
    return name, budget_of(results.conditions, record["dimension"]), error, curve[-1][1], 0.0, curve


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
