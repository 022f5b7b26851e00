"""The trials of a study at a fixed budget, and the tables that docs/formats.md lists for it."""

import math
from collections import Counter
from collections.abc import Iterator
from statistics import fmean, median
from typing import Any, Self

from ..experiment import store
from ..problems.measures.gap import CLEAR
from ..problems.suite import Case
from .data.ert import budget_of
from .data.notes import failure_note, folder_notes
from .ranking import Ranking, Scored, Setting
from .tables import Row, Table, duration, percent
from .trials import Trials, grouped

_KEYS = ("function", "noise", "dimension", "instance")
_ERRORS = (*_KEYS[:3], "algorithm", "trials", "median_error", "success_rate", "SP1")


def read_scored(folder: store.Results) -> Iterator[Scored]:
    """Every finished trial, failed ones too."""
    suite: Any = folder.suite
    entries = folder.algorithms
    found = [(place, record) for place in entries for record in folder.records(place)]
    timings = {place: folder.timings(place) for place in entries}
    assessments = suite.measure.assess(suite, [record for _, record in found])
    for (place, record), assessed in zip(found, assessments, strict=True):
        entry, n = entries[place], record["dimension"]
        setting = Setting(paired=None if suite.dimensions else bool(entry.get("paired")))
        head = {"algorithm": entry["label"]} | {key: record[key] for key in _KEYS}
        row = {key: value for key, value in head.items() if value is not None}
        row |= {key: record[key] for key in ("evaluations", "stop")}
        row |= setting.columns | assessed.columns
        row |= {"judged_by": record.get("judged_by") or "returned"}
        row |= {"failure": record.get("failure"), "revision": entry["revision"]}
        case = Case(*(head[key] for key in _KEYS))._replace(dimension=n * bool(suite.dimensions))
        more = {"gaps": assessed.gaps, "answers": assessed.errors, "known": assessed.known}
        more |= {"gap_error": assessed.gap_error, "timing": timings[place].get(case.name, {})}
        budget = record.get("budget") or budget_of(folder.conditions, n)
        yield Scored(head, row, setting, assessed.problem, budget, record | more)


class GapTrials(Trials):
    folder: store.Results

    def __init__(self, folder: store.Results, scored: list[Scored]) -> None:
        self.folder, self.suite, self.groups = folder, folder.suite, folder.suite.split
        self.scored = sorted(scored, key=lambda trial: bool(trial.setting.paired))
        self._by_label = grouped(scored, lambda trial: trial.head["algorithm"])
        entries = folder.algorithms.values()
        self.entries = {s["label"]: s for s in entries if s["label"] in self._by_label}
        self.own, self.lists_problems = list(self.entries), not self.suite.dimensions
        self.notes = [*folder_notes(folder), *self.suite.notes(), *self._notes()]

    def problems(self) -> list[Any]:
        """Real problems in their suite's order, and a testbed's by function, noise and size."""
        order = {name: i for i, name in enumerate(self.suite.functions)}

        def key(trial: Scored) -> tuple[Any, ...]:
            return order.get(trial.problem, 0), *(trial.head[k] or "" for k in _KEYS[:3])

        return list(dict.fromkeys(trial.problem for trial in sorted(self.scored, key=key)))

    def only(self, wanted: dict[str, set[Any]]) -> Self:
        kept = [t for t in self.scored if all(t.head.get(k) in some for k, some in wanted.items())]
        return type(self)(self.folder, kept)

    def fields(self, ranking: Ranking) -> dict[str, Row]:
        row = {"ranking": ranking.title(), "paired": bool(ranking.setting.paired)}
        row |= {"group": ranking.group, "problems": list(ranking.problems)}
        found = {}
        for label in ranking.labels:
            ends = list(ranking.interval(label))
            found[label] = row | {"score_interval": ends if ends[0] >= 0 else None}
            found[label] |= _tally(ranking.trials(label))
        return found

    def pair_fields(self, ranking: Ranking, first: str, second: str) -> Row:
        return {"ranking": ranking.title()}

    def shown(self, ranking: Ranking) -> tuple[dict[str, Row], str]:
        found = {}
        for label in ranking.labels:
            counts = _tally(ranking.trials(label))
            shares = ("feasible", "worse_than_start")
            found[label] = {k.replace("_", " "): percent(counts[k]) for k in shares if k in counts}
        return found, ""

    def stored(self) -> dict[str, list[Row]]:
        return {"summary": self._problem_rows(), "solvers": self._solvers(), "trials": self.csv()}

    def _problem_rows(self) -> list[Row]:
        """A row per problem and solver."""
        rows, by_problem = [], grouped(self.scored, lambda trial: trial.problem)
        for problem in self.problems():
            for label, own in grouped(by_problem[problem], lambda t: t.head["algorithm"]).items():
                first, known = own[0], own[0].record["known"]
                row = {key: first.row[key] for key in _KEYS[:3] if key in first.row}
                row |= {"algorithm": label, "trials": len(own)}
                if known:
                    groups = (g for g, names in self.suite.split.items() if problem in names)
                    row |= {"group": next(groups, None), "paired": first.setting.paired}
                    row |= {"budget": first.budget, "start_value": known.start_value}
                    row |= {"best_known": known.value}
                for column in filter(first.row.__contains__, ("value", "error", "gap")):
                    row[f"median_{column}"] = median(trial.row[column] for trial in own)
                if self.conditions["target"] is not None:
                    costs = [t.row["evaluations"] for t in own if t.row["stop"] == "target"]
                    rate = row["success_rate"] = len(costs) / len(own)
                    row["SP1"] = fmean(costs) / rate if costs else math.inf
                rows.append(row | _tally(own))
        return rows

    def _solvers(self) -> list[Row]:
        return [
            {"algorithm": label, "revision": own[0].row["revision"]}
            | {"paired": bool(own[0].setting.paired)}
            | _tally(own)
            | {"judged_by": dict(Counter(t.row["judged_by"] for t in own).most_common())}
            | {f"{k}_per_evaluation": _each(own, k) for k in ("solver_seconds", "total_seconds")}
            for label, own in self._by_label.items()
        ]

    def details(self) -> list[Table]:
        rows, found = self._problem_rows(), []
        if any("median_error" in row for row in rows):
            errors = [{key.replace("_", " "): row.get(key) for key in _ERRORS} for row in rows]
            found.append(Table.of(errors, "The answers' errors"))
        constrained = [row for row in rows if "feasible" in row]
        if shares := {(r["function"], r["algorithm"]): percent(r["feasible"]) for r in constrained}:
            names = dict.fromkeys(name for name, _ in shares)
            cells = [[name, *(shares.get((name, label)) for label in self.own)] for name in names]
            found.append(Table(["feasible on", *self.own], cells, "The share of feasible answers"))
        if any(trial.record["timing"].get("solver_seconds") for trial in self.scored):
            solvers = [
                {key: row[key] for key in ("algorithm", "trials", "restarted")}
                | {"clearly worse": percent(row["clearly_worse"])}
                | {"own time": duration(row["solver_seconds_per_evaluation"])}
                | {"judged as": ", ".join(f"{k} {n}" for k, n in row["judged_by"].items())}
                for row in self._solvers()
            ]
            found.append(Table.of(solvers, "The solvers, with their own time per evaluation"))
        return found

    def appendix(self, leads: list[Ranking]) -> list[Table]:
        known = {
            t.problem: {"problem": t.problem, "variables": t.head["dimension"], "budget": t.budget}
            | {"start": f"{best.start_value:.7g}", "best known": f"{best.value:.7g}"}
            | {"how it was found": best.how}
            for t in self.scored
            if (best := t.record["known"])
        }
        return [Table.of([*known.values()], "The two ends of each gap")] * bool(known)

    def _notes(self) -> Iterator[str]:
        for label, own in self._by_label.items():
            if failures := [str(trial.row["failure"]) for trial in own if trial.row["failure"]]:
                treatment = "ranked by the answer that they had then"
                yield failure_note(label, failures, len(own), treatment)
        better = (trial for trial in self.scored if trial.row.get("beats_best_known"))
        for problem, found in grouped(better, lambda trial: trial.problem).items():
            best = min(found, key=lambda trial: trial.row["gap"])
            row, record = best.row, best.record
            margin = "beyond" if row["gap"] < -CLEAR * record["gap_error"] else "within"
            yield (
                f"On {problem}, {len(found)} of the runs beat the best known value, "
                f"{record['known'].value:.7g}. The lowest is {row['value']:.7g}, by "
                f"{row['algorithm']} on instance {row['instance']}: a gap of {row['gap']:.2g}%, "
                f"{margin} the error of its valuation."
            )


def _tally(trials: list[Scored]) -> Row:
    """Counts, and the shares of the answers that are feasible or worse than their start."""
    verdicts = [trial.row["feasible"] for trial in trials if "feasible" in trial.row]
    return ({"feasible": fmean(verdicts)} if verdicts else {}) | {
        "trials": len(trials),
        "restarted": sum(len(trial.record.get("runs", ())) > 1 for trial in trials),
        "failed": sum(bool(trial.row["failure"]) for trial in trials),
        "worse_than_start": fmean(trial.row["worse_than_start"] for trial in trials),
        "clearly_worse": fmean(trial.row["clearly_worse"] for trial in trials),
    }


def _each(trials: list[Scored], key: str) -> float | None:
    """Seconds per evaluation."""
    timed = [t.record for t in trials if isinstance(t.record["timing"].get(key), int | float)]
    evaluations = sum(record["evaluations"] for record in timed)
    return sum(record["timing"][key] for record in timed) / evaluations if evaluations else None
