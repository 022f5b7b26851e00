"""The trials on one of COCO's suites, with the ERTs that compare them with the archive."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..experiment import store
from ..problems.coco import CocoSuite
from ..problems.measures.area import ECDF_TARGETS
from ..problems.scoring.targets import TARGETS
from ..support.checks import InputError
from .data import published
from .data.bests import BESTS, virtual_best
from .data.ert import FULL_BUDGET, Data, Record, budget_of, on_equal_terms
from .data.notes import COCOEX_NOTE, notes_on
from .protocol import INSTANCES
from .ranking import Ranking, Samples, Scored, Setting
from .tables import Row, Table, listed, number, ordinal
from .trials import Trials

PLANNERS = ("auto", "three-stage", "uh")  # the methods whose course depends on their budget
_FULL, _WITHIN = "ERT_ratio_best2009", "ERT_ratio_within_budget"
_MISSED = [math.inf] * len(TARGETS)
_BOTH_MISSED = "* Both it and the virtual best of 2009 missed some targets, which count as ties."
_DEFINITIONS = (
    "A function is solved when a trial reaches 1e-8. The ERT ratio is the expected running time "
    "over that of the virtual best of BBOB 2009, as a geometric mean over functions and seven "
    "targets from 10 to 1e-7. Both times are capped: at the budget, or from 1e6 evaluations per "
    "dimension on at 1.5e7. These two figures take equally many trials of each algorithm.",
    "The answer is the point that an algorithm would recommend. COCO scores the best point ever "
    "evaluated, which noise hides from a user.",
)


class CocoTrials(Trials):
    suite: CocoSuite
    noun, has_ecdf = "function", True

    def __init__(
        self, folder: store.Results | None, own: list[Data], compared: list[Data], cut: int = 0
    ) -> None:
        """`compared` is cut to the problems of `own`. `cut` is a budget per dimension."""
        self.folder, self._cut = folder, cut
        self.suite = folder.suite if folder else own[0].suite  # type: ignore[assignment]
        self.sets, self.notes = notes_on(folder, own, compared)
        self._own, groups = self.sets[: len(own)], {**self.suite.split, **self.suite.groups}
        self.groups = {self.suite.group_titles.get(g, g): some for g, some in groups.items()}
        self.entries = {data.label: data.settings for data in self.sets}
        self.own = list(dict.fromkeys(data.label for data in self._own))
        self.notes += self._budget_notes()
        self.definitions = [*_DEFINITIONS, *[COCOEX_NOTE] * self.suite.has_noise]

    @property
    def conditions(self) -> dict[str, Any]:
        cut = {"budget": self._cut, "evaluations": None}
        return super().conditions | (cut if self._cut else {})

    @cached_property
    def by_setting(self) -> dict[Setting, list[Data]]:
        """A compared set whose noise the study lacks stands beside each of the study's noises."""
        noises = list(dict.fromkeys(data.noise for data in self._own))
        found = defaultdict(list)
        for n, noise, data in itertools.product(self.suite.dimensions, noises, self.sets):
            if data.functions(n) and (data.noise == noise or data.noise not in noises):
                found[Setting(n, noise)].append(data)
        return found

    def budget(self, n: int) -> float:
        """That of the area: the study's, or else the least that any algorithm had."""
        if (given := budget_of(self.conditions, n)) < math.inf:
            return given
        had = [data.budgets.get(n) for data in self.sets if data.functions(n)]
        had += [data.longest.get(n) for data in self._own if data.functions(n)]
        return min(filter(None, had), default=math.inf)

    def _limit(self, n: int) -> float:
        """Where a printed table cuts the trials. From the archive's budget on, it does not."""
        return self.budget(n) if self.budget(n) < FULL_BUDGET * n else math.inf

    def _ratio_budget(self, n: int) -> float:
        """That of the field `ratio`. Data without a results folder are not cut for it."""
        return self._limit(n) if self.folder or self._cut else math.inf

    def _budget_notes(self) -> Iterator[str]:
        ran = [(n, d) for n in self.suite.dimensions for d in self.sets if d.functions(n)]
        if longer := {d.label for n, d in ran if d.budgets.get(n, 0) > self.budget(n)}:
            yield f"{listed(sorted(longer))} ran longer. Only the part within the budget counts."
        cut = [d for n, d in ran if (d.uncut or d.budgets).get(n, 0) > self.budget(n)]
        if planned := sorted({d.label for d in cut if d.settings.get("name") in PLANNERS}):
            yield f"{listed(planned)} planned for a larger budget. A run with this one can differ."
        for n, data in ran:
            if data.stopped_before(budget := self.budget(n), n):
                had = data.budgets.get(n) or data.longest[n]
                text = f"{data.label} had {had:,} evaluations in {n}-D, not {budget:,.0f}."
                yield f"{text} That gives no area, but the budget {had // n:,} x D would."

    @cached_property
    def scored(self) -> list[Scored]:  # type: ignore[override]
        return [t for s, sets in self.by_setting.items() for d in sets for t in self._scored(d, s)]

    def _scored(self, data: Data, setting: Setting) -> Iterator[Scored]:
        budget = self.budget(n := setting.dimension or 0)
        is_short, noise = data.stopped_before(budget, n), Setting(noise=data.noise).columns
        for function in data.functions(n):
            for record in data.records.get((function, n), ()):
                head = {"algorithm": data.label, "function": function} | noise
                head |= {"dimension": n, "instance": record["instance"]}
                row = head | {k: record.get(k) for k in ("evaluations", "error", "stop", "failure")}
                row["restarts"] = _restarts(record)
                row["answer_error"] = record["answers"][-1][1] if "answers" in record else None
                area = self.suite.measure.of_trial(record["hits"], budget)
                row["area"] = math.nan if is_short else area
                yield Scored(head, row, setting, function, budget, record)

    @cached_property
    def samples(self) -> dict[Setting, Samples]:
        found = {setting: Samples() for setting in self.by_setting} | super().samples
        for setting, sets in self.by_setting.items():
            for data in sets:  # published ERTs have no trials
                empty: Any = {function: [] for function in data.functions(setting.dimension or 0)}
                found[setting].setdefault(data.label, empty)
        return found

    def name(self, problem: Any, whole: bool = False) -> str:
        kinds = [g.title() for g, some in self.suite.split.items() if problem in some]
        words = ", ".join([self.suite.landscapes[problem], *kinds * self.suite.has_noise])
        return f"f{problem} {words}" if whole else f"f{problem}"

    def problems(self) -> list[Any]:
        return list(self.suite.functions)

    def only(self, wanted: dict[str, set[Any]]) -> Self:
        return self._of([data.selected(wanted) for data in self.sets], self._cut)

    def within(self, budget: int) -> Self:
        return self._of([data.within(budget) for data in self.sets], budget)

    def _of(self, sets: list[Data], cut: int) -> Self:
        count = len(self._own)
        own, others = ([d for d in some if d.cells] for some in (sets[:count], sets[count:]))
        if not (own or others or self.folder):
            raise InputError("no trial is left by that selection")
        return type(self)(self.folder, own or others, others if own else [], cut)

    def answer_course(self, record: Record, times: Any) -> Any:
        if "answers" not in record:
            return None
        at, errors = np.array(record["answers"], float).T
        met = 100 * (errors[:, None] <= ECDF_TARGETS).mean(axis=1)
        return met[(at.searchsorted(times, "right") - 1).clip(0)]

    # What rests on ERTs.

    def _equal(self, ranking: Ranking) -> tuple[dict[str, Data], list[int], int]:
        """The ranking's sets by label, with equally many trials; its functions; its dimension."""
        sets = [data for data in self.by_setting[ranking.setting] if data.label in ranking.samples]
        functions, n = list(ranking.problems), ranking.setting.dimension or 0
        return {data.label: data for data in on_equal_terms(sets, functions, n)}, functions, n

    def _ratio(self, data: Data, functions: list[int], n: int) -> float:
        return data.ratio(virtual_best(BESTS[0], self.suite), functions, n, self._ratio_budget(n))

    def _solved(self, data: Data, functions: list[int], n: int) -> int | None:
        is_short = data.stopped_before(self.budget(n), n)
        return None if is_short else data.solved(functions, n, self._limit(n))

    def _place(self, data: Data, functions: list[int], n: int) -> tuple[Any, Any]:
        """Only on the archive's terms: a short budget or few instances would flatter it."""
        fewest = min(len(data.records.get((function, n), ())) for function in functions)
        is_full = self._limit(n) == math.inf and not data.stopped_before(FULL_BUDGET * n, n)
        if not (self.suite.has_noise and is_full and fewest >= len(INSTANCES)):
            return None, None
        return published.place(self._ratio(data, functions, n), functions, n, self._ratio_budget(n))

    def _written(self, data: Data, functions: list[int], n: int) -> str:
        """A ratio. A target that both sides missed would read like a tie, so it is marked."""
        best, limit = virtual_best(BESTS[0], self.suite), self._limit(n)
        ours, theirs = (side.missed(functions, n, limit) for side in (data, best))
        ratio = number(data.ratio(best, functions, n, limit))
        return "missed" if ours.all() else ratio + "*" * bool((ours & theirs).any())

    def fields(self, ranking: Ranking) -> dict[str, Row]:
        (sets, functions, n), found = self._equal(ranking), {}
        budget, (best, later) = self._ratio_budget(n), (virtual_best(b, self.suite) for b in BESTS)
        split = {g: [f for f in functions if f in some] for g, some in self.suite.split.items()}
        parts = {group: some for group, some in split.items() if some}
        for label, data in sets.items():
            records = [trial.record for trial in ranking.trials(label)]
            low, high = data.interval(best, functions, n, budget) or (math.nan, math.nan)
            row = _counts(records, functions) | {"solved": self._solved(data, functions, n)}
            row |= {"ratio": self._ratio(data, functions, n), "low": low, "high": high}
            row |= {"budget": budget, "uncut_ratio": data.ratio(best, functions, n)}
            row |= {"later_ratio": data.ratio(later, functions, n, budget)}
            ends = [record["answers"][-1][1] for record in records if "answers" in record]
            met = np.array(ends, float)[:, None] <= TARGETS
            row["answer_share"] = float(met.mean()) if 0 < len(ends) == len(records) else math.nan
            row |= {f"area_{group}": ranking.figure(label, some) for group, some in parts.items()}
            row |= {group: self._ratio(data, some, n) for group, some in parts.items()}
            for group, some in ({"all": functions} | parts).items() if self.suite.has_noise else ():
                row[f"place_{group}"], row[f"of_{group}"] = self._place(data, some, n)
            found[label] = row | {"area_budget": self.budget(n)}
        return found

    def pair_fields(self, ranking: Ranking, first: str, second: str) -> Row:
        sets, functions, n = self._equal(replace(ranking, samples={first: {}, second: {}}))
        return {"ratio": sets[first].ratio(sets[second], functions, n, self._ratio_budget(n))}

    def lists(self, ranking: Ranking) -> bool:
        return ranking.group == "all" and ranking.has_everyone

    def shown(self, ranking: Ranking) -> tuple[dict[str, Row], str]:
        """The ERT ratio shows where it serves: at the archive's budget, or beside its tables."""
        (sets, functions, n), found = self._equal(ranking), {}
        is_full = self._limit(n) == math.inf and _is_plain(ranking)
        has_ratio = is_full or len(ranking.measured) < len(sets)
        for label, data in sets.items():
            place, of = self._place(data, functions, n)
            found[label] = {
                "solved": self._solved(data, functions, n),
                "ERT ratio": self._written(data, functions, n) if has_ratio else None,
                "in the archive": place and f"{ordinal(place)} of {of}",
            }
        is_marked = any(str(row["ERT ratio"]).endswith("*") for row in found.values())
        return found, _BOTH_MISSED * is_marked

    def appendix(self, leads: list[Ranking]) -> list[Table]:
        found = []
        for lead in filter(_is_plain, leads):
            sets, functions, n = self._equal(lead)
            rows = [
                [self.name(f, True), *(self._written(sets[k], [f], n) for k in lead.labels)]
                for f in functions
            ]
            title = f"{lead.setting.title}: ERT ratio per function, lower is better"
            legend = f"{_BOTH_MISSED} In a cell that says missed, no ERT is below the cap."
            found.append(Table(["function", *lead.labels], rows, title, legend))
        return found

    def erts(self) -> list[Row]:
        rows = []
        for data, cell in [(each, cell) for each in self.sets for cell in sorted(each.cells)]:
            head = {"algorithm": data.label, "function": cell[0]}
            head |= Setting(noise=data.noise).columns
            erts, trials = data.ert(cell).tolist(), len(data.records.get(cell, ())) or None
            for k, target in enumerate(TARGETS):
                row = head | {"dimension": cell[1], "target": target, "ert": erts[k]}
                successes = trials and sum(len(r["reached"]) > k for r in data.records[cell])
                rows.append(row | {"successes": successes, "trials": trials})
        return rows

    def hits(self) -> list[Row]:
        return [
            trial.head | {"target": target, "evaluations": (*trial.record["reached"], *_MISSED)[k]}
            for trial, (k, target) in itertools.product(self.scored, enumerate(TARGETS))
        ]

    csv = erts

    def stored(self) -> dict[str, list[Row]]:
        rows = [self._whole(data, s) for s, sets in self.by_setting.items() for data in sets]
        return {"summary": rows, "ert": self.erts()}

    def _whole(self, data: Data, setting: Setting) -> Row:
        """On all of its trials."""
        functions = data.functions(n := setting.dimension or 0)
        budget, bests = budget_of(self.conditions, n), [virtual_best(b, self.suite) for b in BESTS]
        row = {"algorithm": data.label} | setting.columns
        row |= _counts(data.trials(functions, n), functions) | {"solved": data.solved(functions, n)}
        row |= {f"ERT_ratio_{best.label}": data.ratio(best, functions, n) for best in bests}
        row |= {"revision": data.method and data.method[1], "budget": budget}
        row["solved_within_budget"] = data.solved(functions, n, budget)
        row[_WITHIN] = data.ratio(bests[0], functions, n, budget)
        for key, limit in ((_FULL, math.inf), (_WITHIN, budget)):
            row[f"{key}_interval"] = data.interval(bests[0], functions, n, limit)
        return row | {"leading_ratio": _WITHIN if self._ratio_budget(n) < math.inf else _FULL}


def _is_plain(ranking: Ranking) -> bool:
    """Whether it has no added noise, as the virtual bests had none."""
    return ranking.setting.noise in (None, "none")


def _restarts(record: Record) -> int | None:
    return len(record["runs"]) - 1 if "runs" in record else record.get("restarts")


def _counts(records: list[Record], functions: list[int]) -> Row:
    restarts = list(map(_restarts, records))
    restarted = sum(map(bool, restarts)) if records and None not in restarts else None
    row: Row = {"trials": len(records), "functions": len(functions), "restarted": restarted}
    return row | {"failed": sum(bool(record.get("failure")) for record in records)}
