"""The tables of a study on one of COCO's suites."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...experiment import store
from ...problems.coco import CocoSuite
from ...problems.scoring.targets import TARGETS
from ...support.checks import InputError
from .. import uncertainty
from ..data import published
from ..data.bests import BESTS, virtual_best
from ..data.notes import COCOEX_NOTE, notes_on
from ..results import Results
from ..tables import Block, Row, Table, interval, ordinal, percent
from .ert import Data, Record, budget_of, leading_budget
from .ranking import compare, on_equal_terms

_FULL, _WITHIN = "ERT_ratio_best2009", "ERT_ratio_within_budget"


class TargetResults(Results):
    suite: CocoSuite
    csv_table = "ert"
    _cut: int | None = None  # the budget per dimension that `select` was given

    def __init__(self, folder: store.Results | None, own: list[Data], compared: list[Data]) -> None:
        """The compared sets are cut to the functions and dimensions of the `own`."""
        self.folder, self._own, self._compared = folder, own, compared
        self.suite = folder.suite if folder else own[0].suite  # type: ignore[assignment]
        self.sets, self.notes = notes_on(folder, own, compared)
        self.settings = {data.label: data.settings for data in self.sets}
        self.bests = [virtual_best(name, self.suite) for name in BESTS]

    @cached_property
    def ranked(self) -> dict[int, list[Data]]:
        """By dimension: the sets on equal terms, best first."""
        found = {n: on_equal_terms(self.sets, n) for n in self.suite.dimensions}
        return {
            n: sorted(sets, key=lambda d: self.ratio(d, n)) for n, sets in found.items() if sets
        }

    def budget(self, n: int) -> float:
        """That of the leading ratio."""
        return self._cut * n if self._cut else leading_budget(self.conditions, n)

    @property
    def conditions(self) -> dict[str, Any]:
        return super().conditions | (
            {"budget": self._cut, "evaluations": None} if self._cut else {}
        )

    def ratio(self, data: Data, n: int, functions: list[int] | None = None) -> float:
        return data.ratio(self.bests[0], functions or data.functions(n), n, self.budget(n))

    def ranking(self) -> pd.DataFrame:
        return self._frame(self._ranking_rows, "dimension ratio low high")

    @cached_property
    def _ranking_rows(self) -> list[Row]:
        return [self._standing(data, n) for n, sets in self.ranked.items() for data in sets]

    def _standing(self, data: Data, n: int) -> Row:
        functions, budget, (best, later) = data.functions(n), self.budget(n), self.bests
        low, high = data.interval(best, functions, n, budget) or (math.nan, math.nan)
        row = self._counts(data, n) | {"solved": data.solved(functions, n, budget)}
        row |= {"ratio": self.ratio(data, n), "low": low, "high": high, "budget": budget}
        row |= {"uncut_ratio": data.ratio(best, functions, n)}
        row |= {"later_ratio": data.ratio(later, functions, n, budget)}
        ends = [r["answers"][-1][1] for r in data.trials(functions, n) if "answers" in r]
        whole = ends and len(ends) == row["trials"]
        row["answer_share"] = (
            float(np.mean(np.array(ends, float)[:, None] <= TARGETS)) if whole else math.nan
        )
        in_archive = self.suite.has_noise and data.table is None
        for group, members in {"all": functions, **self.suite.split}.items():
            if some := [function for function in functions if function in members]:
                ratio = row["ratio" if group == "all" else group] = self.ratio(data, n, some)
                place, of = published.place(ratio, some, n, budget) if in_archive else (None, None)
                row |= {f"place_{group}": place, f"of_{group}": of} if self.suite.has_noise else {}
        return row

    def _counts(self, data: Data, n: int) -> Row:
        trials = data.trials(data.functions(n), n)
        known = trials and all("restarts" in r or "runs" in r for r in trials)
        restarted = sum(r.get("restarts", 0) > 0 or len(r.get("runs", ())) > 1 for r in trials)
        row: Row = {"algorithm": data.label, "dimension": n, "trials": len(trials)}
        row |= {"functions": len(data.functions(n)), "restarted": restarted if known else None}
        return row | {"failed": sum(bool(record.get("failure")) for record in trials)}

    def _pairs(self, n: int) -> list[tuple[Data, Data]]:
        return list(itertools.combinations((d for d in self.ranked[n] if d.table is None), 2))

    def pairwise(self) -> pd.DataFrame:
        rows = []
        for n in self.ranked:
            for first, second in (pairs := self._pairs(n)):
                found = compare(first, second, n, self.budget(n), len(pairs))
                row = {"algorithm": first.label, "other": second.label, "dimension": n}
                rows.append(row | {"ratio": math.exp(found.difference)} | found.as_row())
        return self._frame(rows, "other dimension ratio p comparisons corrected_p clear")

    def verdict(self, n: int) -> str:
        """On the two best that have trials."""
        if not (pairs := self._pairs(n)):
            return ""
        found = compare(*pairs[0], n, self.budget(n), len(pairs))
        return uncertainty.verdict(pairs[0][0].label, pairs[0][1].label, found)

    def ert(self) -> pd.DataFrame:
        rows = []
        for data in self.sets:
            for cell in sorted(data.cells):
                row: Row = {"algorithm": data.label, "function": cell[0], "dimension": cell[1]}
                trials = len(data.records.get(cell, ())) or None
                counts = (
                    data.costs(cell)[1].sum(axis=0).tolist() if trials else [None] * len(TARGETS)
                )
                for target, ert, count in zip(
                    TARGETS, data.ert(cell).tolist(), counts, strict=True
                ):
                    rows.append(
                        row | {"target": target, "ert": ert, "successes": count, "trials": trials}
                    )
        return self._frame(rows)

    def hits(self) -> pd.DataFrame:
        return self._frame(
            head | {"target": target, "evaluations": evaluations}
            for head, record in self._records()
            for target, evaluations in itertools.zip_longest(
                TARGETS, record["reached"], fillvalue=math.inf
            )
        )

    def trials(self) -> pd.DataFrame:
        return self._frame(
            head
            | {key: record.get(key) for key in ("evaluations", "error", "stop", "failure")}
            | {"restarts": len(record["runs"]) - 1 if "runs" in record else record.get("restarts")}
            | {"answer_error": record["answers"][-1][1] if "answers" in record else None}
            for head, record in self._records()
        )

    def _records(self) -> Iterator[tuple[Row, Record]]:
        for data in self.sets:
            for (function, n), records in sorted(data.records.items()):
                head = {"algorithm": data.label, "function": function, "dimension": n}
                yield from ((head | {"instance": r["instance"]}, r) for r in records)

    def _answers(self, record: Record) -> Any:
        return record.get("answers", ())

    def _only(self, wanted: dict[str, set[Any]]) -> Any:
        def fits(key: str, value: Any) -> bool:
            return value in wanted.get(key, [value])

        def narrowed(data: Data) -> Data:
            data = data.only(
                c for c in data.cells if fits("function", c[0]) and fits("dimension", c[1])
            )
            kept = {
                c: [r for r in rs if fits("instance", r["instance"])]
                for c, rs in data.records.items()
            }
            return replace(
                data, records={cell: records for cell, records in kept.items() if records}
            )

        shown = [narrowed(data) for data in self.sets if fits("algorithm", data.label)]
        return self._of(shown, self._cut)

    def _within(self, budget: int) -> Any:
        return self._of([data.within(budget) for data in self.sets], budget)

    def _of(self, shown: list[Data], cut: int | None) -> "TargetResults":
        own = [d for d in shown if d.cells and any(d.logs is other.logs for other in self._own)]
        others = [d for d in shown if d.cells and not any(d is mine for mine in own)]
        if not (own or others or self.folder):
            raise InputError("no trial is left by that selection")
        found = TargetResults(self.folder, own or others, others if own else [])
        found._cut = cut
        return found

    def _whole_rows(self) -> list[Row]:
        """On all of each one's trials."""
        rows = []
        for n, data in itertools.product(self.suite.dimensions, self.sets):
            if functions := data.functions(n):
                budget, best = budget_of(self.conditions, n), self.bests[0]
                row = self._counts(data, n) | {"solved": data.solved(functions, n)}
                row |= {f"ERT_ratio_{b.label}": data.ratio(b, functions, n) for b in self.bests}
                row |= {"revision": data.method and data.method[1], "budget": budget}
                row["solved_within_budget"] = data.solved(functions, n, budget)
                row[_WITHIN] = data.ratio(best, functions, n, budget)
                for key, limit in ((_FULL, math.inf), (_WITHIN, budget)):
                    row[f"{key}_interval"] = data.interval(best, functions, n, limit)
                rows.append(
                    row | {"leading_ratio": _WITHIN if self.budget(n) < math.inf else _FULL}
                )
        return rows

    def stored_tables(self) -> dict[str, pd.DataFrame]:
        return {
            "ranking": self.ranking(),
            "summary": self._frame(self._whole_rows()),
            "ert": self.ert(),
        }

    def display(self, whole: bool) -> list[Block]:
        within = any(self.budget(n) < math.inf for n in self.suite.dimensions)
        title = "ratio within budget" if within else "ERT ratio"
        blocks: list[Block] = []
        if self._ranking_rows:
            blocks.append(self._table(self._ranking_rows, title, whole))
            blocks += [f"{n}-D: {text}" for n in self.ranked if (text := self.verdict(n))]
        ranked = {(row["algorithm"], row["dimension"]): row for row in self._ranking_rows}
        counts = [
            self._counts(d, n) for n in self.suite.dimensions for d in self.sets if d.functions(n)
        ]
        cut = [
            c
            for c in counts
            if not c.items() <= ranked.get((c["algorithm"], c["dimension"]), {}).items()
        ]
        if any(
            c["functions"] != ranked.get((c["algorithm"], c["dimension"]), {}).get("functions")
            for c in cut
        ):
            rows = [
                self._standing(d, n)
                for n in self.suite.dimensions
                for d in self.sets
                if d.functions(n)
            ]
            blocks.append("On all of each one's trials. Compare only rows with the same functions:")
            blocks.append(self._table(rows, title, whole)._replace(best=None))
        if cut and ranked:
            labels = ", ".join(dict.fromkeys(row["algorithm"] for row in cut))
            blocks.append(
                f"The ranking cuts {labels} to the functions and numbers of trials that all have."
            )
        return [*blocks, *self.legend()] if blocks else []

    def _table(self, rows: list[Row], title: str, whole: bool) -> Table:
        frame = pd.DataFrame(rows)
        shown = frame[["algorithm", "dimension", "trials", "functions", "solved"]].copy()
        shown[title] = frame["ratio"]
        shown["95% interval"] = [interval(row["low"], row["high"]) for row in rows]
        if whole:
            shown["restarted"] = frame["restarted"].astype("Int64")
        if frame["failed"].any():
            shown["failed"] = frame["failed"]
        shown["answers meet"] = frame["answer_share"].map(percent, na_action="ignore")
        for group in ("all", *self.suite.split) if whole and self.suite.has_noise else ():
            places = [(row.get(f"place_{group}"), row.get(f"of_{group}")) for row in rows]
            texts = [place and f"{ordinal(place)} of {of}" for place, of in places]
            shown["in the archive" if group == "all" else group] = texts
        return Table(shown.dropna(axis=1, how="all"), title, "dimension")

    def legend(self) -> list[str]:
        rows = self._ranking_rows
        within = any(self.budget(n) < math.inf for n in self.ranked)
        placed = [row for row in rows if row.get("place_all")]
        few = any(row["trials"] < 15 * row["functions"] for row in placed)
        texts = {
            "Ratio within budget: ERT over the 2009 virtual best's, with all trials cut at this "
            "budget and all ERTs capped there. Lower is better.": within,
            "ERT ratio: ERT over the 2009 virtual best's, both capped at 1.5e7 x D. Lower is "
            "better.": not within,
            "Answers meet: the share of the eight targets, from 10 to 1e-8, that the final "
            "answers meet.": any(row["answer_share"] >= 0 for row in rows),
            "A place in the archive is not fair at this budget: its algorithms mostly ran far "
            "longer, and were not set up for a short run.": placed and within,
            "Fewer than 15 instances flatter a place in the archive.": few,
            COCOEX_NOTE: self.suite.has_noise and bool(placed or self._compared),
            uncertainty.METHOD: True,
        }
        return [text for text, applies in texts.items() if applies]
