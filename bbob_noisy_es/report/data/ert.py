"""One algorithm's data on one of COCO's suites: its expected running times, and their ratio."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...problems.bbob_noisy import SUITE
from ...problems.coco import CocoSuite
from ...problems.measures import FEWEST_INSTANCES, margin
from ...problems.measures.area import ECDF_TARGETS
from ...problems.scoring.targets import TARGETS, hitting_times
from .cocofiles import Cell, Log
from .cocoreader import Flaw

_IN_RATIO = slice(0, -1)  # the final target only decides what counts as solved
CAP_PER_DIMENSION = 1.5e7
FULL_BUDGET = 10**6  # per dimension
_UNSEEN = np.array([1.0, 3.5])  # how far one more trial may lie below or above, in ERTs
_MOST_COPIES = 24  # of an instance, in cocopp
_PLACES = [round(10 - 5 * math.log10(target)) for target in TARGETS]  # among the ECDF's

# A trial: its `instance` and `evaluations`, and the evaluations to each target that it reached.
# Those are its `hits` for `ECDF_TARGETS`, and `reached` for `TARGETS`.
Record = dict[str, Any]


@dataclass
class Data:
    """One algorithm's trials; or, if it is known only by a table, its ERTs."""

    label: str
    records: dict[Cell, list[Record]] = field(default_factory=dict)
    logs: Callable[[], Iterator[Log]] = lambda: iter(())  # for cocopp
    table: dict[Cell, tuple[Any, bool | None]] | None = None  # the ERTs, and whether it is solved
    suite: CocoSuite = SUITE
    settings: dict[str, Any] = field(default_factory=dict)  # of its entry, if it ran here
    budgets: dict[int, int] = field(default_factory=dict)  # by dimension, where they are known
    longest: dict[int, int] = field(default_factory=dict)  # elsewhere, its longest trial
    uncut: dict[int, int] = field(default_factory=dict)  # its budgets before `within`
    fit: Callable[[Callable[[int], float]], "Data"] | None = None  # if it has several runs
    flaws: list[Flaw] = field(default_factory=list)
    _arrays: dict[Cell, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def cells(self) -> dict[Cell, Any]:
        return self.records if self.table is None else self.table

    @property
    def method(self) -> tuple[str, int] | None:
        name = self.settings.get("name")
        return (name, self.settings.get("revision", 1)) if name else None

    @property
    def noise(self) -> str | None:
        """The noise that was added, on a suite that has none of its own."""
        return None if self.suite.has_noise else self.settings.get("noise") or "none"

    def selected(self, wanted: dict[str, set[Any]]) -> "Data":
        """With the wanted values in these columns."""

        def fits(**values: Any) -> bool:
            return all(value in wanted.get(key, [value]) for key, value in values.items())

        cells = self.cells if fits(algorithm=self.label, noise=self.noise) else ()
        data = self.only((f, n) for f, n in cells if fits(function=f, dimension=n))
        pairs = data.records.items()
        kept = {cell: [r for r in some if fits(instance=r["instance"])] for cell, some in pairs}
        return replace(data, records={cell: records for cell, records in kept.items() if records})

    def stopped_before(self, budget: float, n: int) -> bool:
        """Whether a smaller budget ended some trial. Trials of an unknown one end unevenly."""
        had = self.budgets.get(n) or 2 * self.longest.get(n, math.inf)
        trials = self.trials(self.functions(n), n)
        return had < budget and any(len(record["reached"]) < len(TARGETS) for record in trials)

    def only(self, cells: Iterable[Cell]) -> "Data":
        kept = {cell: self.cells[cell] for cell in cells if cell in self.cells}
        return replace(self, records=kept) if self.table is None else replace(self, table=kept)

    def fitting(self, budget: Callable[[int], float]) -> "Data":
        """The same problems, from the runs that fit the evaluations allowed in each dimension."""
        if self.fit is None:
            return self
        instances = {record["instance"] for some in self.records.values() for record in some}
        data = self.fit(budget).selected({"instance": instances}).only(self.cells)
        return replace(data, label=self.label)

    def within(self, budget: int) -> "Data":
        """Cut at a budget per dimension, without the dimensions in which it had less."""
        if self.table is not None:
            table: Any = {cell: (self.ert(cell, budget * cell[1]), None) for cell in self.table}
            return replace(self, table=table) if budget < FULL_BUDGET else self
        run = self.fitting(lambda n: budget * n)
        budgets = {n: budget * n for n, own in run.budgets.items() if own >= budget * n}
        cells = (cell for cell in run.cells if cell[1] in budgets or cell[1] not in run.budgets)
        records = {cell: [_cut(r, budget * cell[1]) for r in run.records[cell]] for cell in cells}
        return replace(run, records=records, budgets=budgets, uncut=run.uncut or run.budgets)

    def functions(self, dimension: int) -> list[int]:
        return sorted(function for function, n in self.cells if n == dimension)

    def trials(self, functions: Iterable[int], dimension: int) -> list[Record]:
        return [r for f in functions for r in self.records.get((f, dimension), ())]

    def costs(self, cell: Cell, budget: float = math.inf) -> tuple[Any, Any]:
        """Per trial and target: the evaluations spent on it, and whether it was reached."""
        if cell not in self._arrays:
            missed, records = [math.inf] * len(TARGETS), self.records[cell]
            self._arrays[cell] = np.array(
                [[*r["reached"], *missed[len(r["reached"]) :], r["evaluations"]] for r in records]
            )
        hits, totals = self._arrays[cell][:, :-1], np.minimum(self._arrays[cell][:, -1:], budget)
        reached = np.isfinite(hits) & (hits <= budget)
        return np.where(reached, hits, totals), reached

    def by_instance(self, cell: Cell) -> Any:
        """A row of weights per instance. As in cocopp, each instance counts about equally."""
        instances = [record["instance"] for record in self.records[cell]]
        counts = Counter(instances)
        copies, most = math.lcm(*counts.values()), max(counts.values())
        if copies > _MOST_COPIES:
            copies = most * max(1, _MOST_COPIES // most)
        return np.equal.outer([*counts], instances) * [copies // counts[i] for i in instances]

    def solved(self, functions: Iterable[int], n: int, budget: float = math.inf) -> int | None:
        """On how many a trial reached 1e-8. A table cannot tell that within a short budget."""
        if self.table is None:
            return sum(bool(self.costs((f, n), budget)[1][:, -1].any()) for f in functions)
        flags = [self.table[function, n][1] for function in functions]
        return None if budget < FULL_BUDGET * n or None in flags else flags.count(True)

    def missed(self, functions: Iterable[int], n: int, budget: float) -> Any:
        """Per function and target of a ratio: whether the ERT is capped."""
        erts = np.array([self.ert((function, n), budget) for function in functions])
        return erts[:, _IN_RATIO] > cap_of(n, budget)

    def ert(self, cell: Cell, budget: float = math.inf) -> Any:
        """The ERT per target, of trials cut at `budget`."""
        if self.table is not None:
            return np.where(self.table[cell][0] > budget, math.inf, self.table[cell][0])
        (costs, reached), weights = self.costs(cell, budget), self.by_instance(cell).sum(axis=0)
        with np.errstate(divide="ignore"):
            return weights.dot(costs) / weights.dot(reached)

    def ratio(
        self, reference: "Data", functions: Iterable[int], dimension: int, budget: float = math.inf
    ) -> float:
        """The geometric mean of capped ERT over capped reference ERT, within a `budget`."""
        cap, cells = cap_of(dimension, budget), [(f, dimension) for f in functions]
        ours, theirs = (
            term(np.array([d.ert(c, budget) for c in cells]), cap) for d in (self, reference)
        )
        return math.exp(np.mean(ours - theirs))

    def interval(
        self, reference: "Data", functions: list[int], dimension: int, budget: float = math.inf
    ) -> list[float] | None:
        """For the ratio, by the jackknife over instances. None if they are too few.

        Few trials bias the ratio, so the interval spans both it and its corrected value. A target
        that no trial reached may just be rare, so the lower end counts one success for it.
        Run lengths have a long tail that a few trials miss, so the variance allows for one more.
        """
        if self.table is not None:
            return None
        cap, figures, sizes = cap_of(dimension, budget), [], []
        for cell in ((function, dimension) for function in functions):
            (costs, reached), weights = self.costs(cell, budget), self.by_instance(cell)
            if (m := len(weights)) < FEWEST_INSTANCES:
                return None
            whole = weights.sum(axis=0)
            rows = np.vstack((whole, whole - weights))  # then each instance left out
            fewest = np.array([weights.max(), 0.0])[:, None, None]
            with np.errstate(divide="ignore"):
                terms = term(rows.dot(costs) / np.maximum(rows.dot(reached), fewest), cap)
            bias = (m - 1) * (terms[:, 1:].mean(axis=1) - terms[:, 0])
            estimate = terms[:, 0] - term(reference.ert(cell, budget), cap)
            variance = (m - 1) * terms[:, 1:].var(axis=1) + (_UNSEEN / m) ** 2 * reached.any()
            figures.append((estimate, estimate - bias, variance))
            sizes.append(m)
        estimates, corrected, variances = np.array(figures).transpose(1, 2, 0)
        low = min(estimates[0].mean(), corrected[0].mean()) - margin(variances[0], sizes)
        high = max(estimates[1].mean(), corrected[1].mean()) + margin(variances[1], sizes)
        # Every ERT lies between 1 and the cap.
        least = -np.mean([term(reference.ert((f, dimension), budget), cap) for f in functions])
        low, high = np.exp(np.clip([low, high], least, least + math.log(cap))).tolist()
        ratio = self.ratio(reference, functions, dimension, budget)
        return [min(low, ratio), max(high, ratio)]  # despite rounding


def on_equal_terms(sets: list[Data], functions: list[int], n: int) -> list[Data]:
    """Cut to these functions and to equally many trials, since fewer trials flatter a ratio."""
    cut = [data.only((function, n) for function in functions) for data in sets]
    run = [data for data in cut if data.table is None]
    for cell in run[0].records if run else ():
        size = min(len(data.records[cell]) for data in run)
        shared = set.intersection(*({r["instance"] for r in data.records[cell]} for data in run))
        for data in run:
            data.records[cell] = _first(data.records[cell], size, shared)
    return cut


def _first(records: list[Record], size: int, shared: set[int]) -> list[Record]:
    """Shared instances come first, and a repetition of an instance after all first trials."""
    seen: Counter[int] = Counter()

    def key(record: Record) -> tuple[int, bool, int]:
        seen[instance := record["instance"]] += 1
        return seen[instance], instance not in shared, instance

    return sorted(records, key=key)[:size]


def _cut(record: Record, budget: int) -> Record:
    """The trial's hits and answers up to then. What it says of its end no longer applies."""
    if record["evaluations"] <= budget:
        return record
    found = {"instance": record["instance"], "evaluations": budget, "stop": "budget"}
    found |= with_hits([hit for hit in record["hits"] if hit <= budget])
    if answers := [answer for answer in record.get("answers", ()) if answer[0] <= budget]:
        found["answers"] = answers
    return found


def cap_of(dimension: int, budget: float) -> float:
    return min(budget, CAP_PER_DIMENSION * dimension)


def term(erts: Any, cap: float) -> Any:
    """A function's part in the logarithm of a ratio. The last axis has the targets."""
    return np.log(np.minimum(erts[..., _IN_RATIO], cap)).mean(axis=-1)


def budget_of(conditions: dict[str, Any], dimension: int) -> float:
    """The evaluations that a trial of a results folder may spend."""
    return conditions.get("evaluations") or (conditions.get("budget") or math.inf) * dimension


def with_hits(hits: list[Any]) -> Record:
    return {"hits": hits, "reached": [hits[place] for place in _PLACES if place < len(hits)]}


def record_of(log: Log) -> Record:
    evaluations, error = log.last()
    record = {"instance": log.instance, "evaluations": evaluations, "error": error}
    return record | with_hits(hitting_times(log.points, ECDF_TARGETS))
