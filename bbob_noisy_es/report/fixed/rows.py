"""The tables of a summary at a fixed budget, as docs/formats.md lists them."""

import math
from collections import Counter
from statistics import fmean
from typing import Any

from ..tables import Row
from .runs import Run, grouped
from .scores import Ranking, Sample, problems_of


def _success_rate(trials: list[Row]) -> float:
    return fmean(trial["stop"] == "target" for trial in trials)


def _sp1(trials: list[Row]) -> float:
    """The mean evaluations of the successful trials, over the success rate."""
    costs = [trial["evaluations"] for trial in trials if trial["stop"] == "target"]
    return fmean(costs) / _success_rate(trials) if costs else math.inf


MEASURES = {"success_rate": _success_rate, "SP1": _sp1}


def tally(runs: list[Run]) -> Row:
    """How many runs there are and how many failed; the shares that end worse than their start.

    Where there are constraints, also the share of feasible answers.
    """
    verdicts = [run.feasible for run in runs if run.feasible is not None]
    return ({"feasible": fmean(verdicts)} if verdicts else {}) | {
        "trials": len(runs),
        "restarted": sum(len(run.record.get("runs", ())) > 1 for run in runs),
        "failed": sum(bool(run.failure) for run in runs),
        "worse_than_start": fmean(run.worse for run in runs),
        "clearly_worse": fmean(run.clearly_worse for run in runs),
    }


def trial_rows(runs: list[Run]) -> list[Row]:
    rows = []
    for run in runs:
        keys = ("function", "noise", "dimension", "instance", "evaluations", "stop")
        row = {"algorithm": run.algorithm} | {key: run.record.get(key) for key in keys}
        if "value" in run.record:
            del row["noise"]
            row |= {"value": run.value, "value_error": run.record["value_error"]}
            row |= {"paired": run.paired, "beats_best_known": run.beats_best_known}
            row |= {} if run.feasible is None else {"feasible": run.feasible}
        else:
            row["error"] = run.value
        row |= {"gap": run.gap, "worse_than_start": run.worse, "clearly_worse": run.clearly_worse}
        row |= {"judged_by": run.judged_by, "failure": run.failure, "revision": run.revision}
        rows.append(row)
    return rows


def problem_rows(runs: list[Run], with_target: bool) -> list[Row]:
    """A row per problem and solver."""
    rows, by_problem = [], grouped(runs, lambda run: run.problem)
    for problem in problems_of(runs):
        for label, own in grouped(by_problem[problem], lambda run: run.algorithm).items():
            record = own[0].record
            row: Row = {"function": record["function"]}
            row |= {"group": own[0].group} if "value" in record else {"noise": record["noise"]}
            row |= {"dimension": record["dimension"], "algorithm": label, "trials": len(own)}
            middle = Sample(own).median_value
            if "value" in record:
                known = own[0].known
                row |= {"paired": own[0].paired, "budget": own[0].budget, "median_value": middle}
                row |= {"start_value": known.start_value, "best_known": known.value}
            else:
                row["median_error"] = middle
            if with_target:
                row |= {name: of([run.record for run in own]) for name, of in MEASURES.items()}
            rows.append(row | {"median_gap": Sample(own).median} | tally(own))
    return rows


def ranking_rows(rankings: list[Ranking]) -> list[Row]:
    return [
        {"ranking": ranking.title, "paired": ranking.paired, "group": ranking.group}
        | {"problems": ranking.problems, "algorithm": standing.algorithm}
        | {"score": standing.score, "score_interval": standing.interval}
        | dict(zip(("low", "high"), standing.interval or [math.nan] * 2, strict=True))
        | tally(standing.runs)
        for ranking in rankings
        for standing in ranking.standings
    ]


def solver_rows(runs: list[Run]) -> list[Row]:
    """A row per solver, over all its runs."""
    return [
        {"algorithm": label, "revision": own[0].revision, "paired": own[0].paired}
        | tally(own)
        | {"judged_by": dict(Counter(run.judged_by for run in own).most_common())}
        | {f"{k}_per_evaluation": _per_evaluation(own, k) for k in _TIMES}
        for label, own in grouped(runs, lambda run: run.algorithm).items()
    ]


_TIMES = ("solver_seconds", "total_seconds")


def _per_evaluation(runs: list[Run], key: str) -> Any:
    timed = [run for run in runs if isinstance(run.timing.get(key), int | float)]
    evaluations = sum(run.record["evaluations"] for run in timed)
    return sum(run.timing[key] for run in timed) / evaluations if evaluations else None
