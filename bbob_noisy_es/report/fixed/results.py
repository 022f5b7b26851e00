"""The tables of a study at a fixed budget."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from ...experiment import store
from .. import uncertainty
from ..results import Results
from ..tables import KEYS, Block, Row, Table, digits, duration, interval, percent
from .rows import problem_rows, ranking_rows, solver_rows, tally, trial_rows
from .runs import Run, notes_on
from .scores import Ranking, compare, problems_of, rankings, samples_of, worth_showing

_LEGEND = (
    "Gap: the share of the start's distance to the best known value that is left, in per cent.",
    "Score: the geometric mean over problems of (median gap + 1), minus 1. Lower is better.",
    uncertainty.METHOD,
)
_INFEASIBLE = (
    "An answer that breaks a constraint has a gap of at least 100, as if it were the start."
)
_ON_TESTBEDS = ("function", "noise", "dimension", "algorithm", "trials", "median_error")


class FixedResults(Results):
    csv_table = "trials"

    def __init__(self, folder: store.Results, runs: list[Run]) -> None:
        self.folder, self.suite, self.runs = folder, folder.suite, runs
        self.notes, labels = notes_on(folder, runs), {run.algorithm for run in runs}
        self.settings = {s["label"]: s for s in folder.algorithms.values() if s["label"] in labels}

    @cached_property
    def rankings(self) -> list[Ranking]:
        return rankings(self.runs)

    def ranking(self) -> pd.DataFrame:
        return self._frame(ranking_rows(self.rankings), "ranking score low high")

    def pairwise(self) -> pd.DataFrame:
        rows = []
        for ranking in worth_showing(self.rankings):
            pairs = list(itertools.combinations(ranking.standings, 2))
            for first, second in pairs:
                row = {"ranking": ranking.title, "algorithm": first.algorithm}
                found = compare(first, second, len(pairs))
                rows.append(row | {"other": second.algorithm} | found.as_row())
        return self._frame(rows, "other ranking p comparisons corrected_p clear")

    def trials(self) -> pd.DataFrame:
        return self._frame(trial_rows(self.runs))

    def _records(self) -> Iterator[tuple[Row, dict[str, Any]]]:
        for run in self.runs:
            head = {"algorithm": run.algorithm} | {key: run.record[key] for key in KEYS}
            yield head, run.record | {"errors": run.errors}

    def _answers(self, record: dict[str, Any]) -> Any:
        return record["errors"]

    def _only(self, wanted: dict[str, set[Any]]) -> Any:
        heads = (head for head, _ in self._records())
        kept = (all(head[key] in values for key, values in wanted.items()) for head in heads)
        assert self.folder
        return FixedResults(self.folder, list(itertools.compress(self.runs, kept)))

    def _problem_rows(self) -> list[Row]:
        return problem_rows(self.runs, self.conditions["target"] is not None)

    def stored_tables(self) -> dict[str, pd.DataFrame]:
        found = {"summary": self._frame(self._problem_rows()), "ranking": self.ranking()}
        return found | {"solvers": self._frame(solver_rows(self.runs)), "trials": self.trials()}

    def display(self, whole: bool) -> list[Block]:
        blocks: list[Block] = []
        for ranking in worth_showing(self.rankings):
            blocks += [f"{ranking.title}:", self._ranking_table(ranking), ranking.verdict]
        if not self.runs:
            return blocks
        blocks.append(self._gaps() if self.suite.keeps_failures else self._errors())
        if constrained := [run for run in self.runs if run.feasible is not None]:
            blocks += [self._feasible_shares(constrained), _INFEASIBLE]
        if whole and any(run.timing.get("solver_seconds") for run in self.runs):
            blocks.append(self._solvers())
        return [*filter(None, blocks), *_LEGEND]

    def _ranking_table(self, ranking: Ranking) -> Table:
        rows = []
        for standing in ranking.standings:
            counts, (low, high) = tally(standing.runs), standing.interval or [math.nan] * 2
            rows.append(
                {"algorithm": standing.algorithm, "score": standing.score}
                | {"95% interval": interval(low, high, digits)}
                | ({"feasible": percent(counts["feasible"])} if "feasible" in counts else {})
                | {key: counts[key] for key in ("trials", "restarted", "failed")}
                | {"worse than start": percent(counts["worse_than_start"])}
                | {"clearly worse": percent(counts["clearly_worse"])}
            )
        return Table(pd.DataFrame(rows), "score", written=digits)

    def _gaps(self) -> Table:
        medians = {
            k: {p: s.median for p, s in own.items()} for k, own in samples_of(self.runs).items()
        }
        frame = pd.DataFrame(medians, problems_of(self.runs))
        return Table(
            frame.reset_index(names="median gap on", allow_duplicates=True), written=digits
        )

    def _feasible_shares(self, runs: list[Run]) -> Table:
        shares = {
            label: {name: percent(tally(sample.runs)["feasible"]) for name, sample in own.items()}
            for label, own in samples_of(runs).items()
        }
        frame = pd.DataFrame(shares, problems_of(runs)).fillna("")
        return Table(frame.reset_index(names="feasible on", allow_duplicates=True))

    def _errors(self) -> Table:
        frame = pd.DataFrame(self._problem_rows()).filter([*_ON_TESTBEDS, "success_rate", "SP1"])
        frame.columns = frame.columns.str.replace("_", " ")
        return Table(frame, "median error", list(_ON_TESTBEDS[:3]))

    def _solvers(self) -> Table:
        rows = [
            {"algorithm": row["algorithm"]}
            | {"own time per evaluation": duration(row["solver_seconds_per_evaluation"])}
            | {"answers judged as": ", ".join(f"{k} {n}" for k, n in row["judged_by"].items())}
            for row in solver_rows(self.runs)
        ]
        return Table(pd.DataFrame(rows))
