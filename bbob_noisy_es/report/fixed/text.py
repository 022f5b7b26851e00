"""A summary at a fixed budget, for the terminal."""

from ..tables import Row, as_text, digits, duration, percent
from .rows import solver_rows, tally
from .runs import Run
from .scores import Ranking, problems_of, samples_of

LEGEND = (
    "Gap: the share of the start's distance to the best known value that is left, in per cent.\n"
    "Score: the geometric mean over problems of (median gap + 1), minus 1. Lower is better.\n"
)
_ON_TESTBEDS = ("function", "noise", "dimension", "algorithm", "trials", "median_error")


def testbed_table(rows: list[Row]) -> str:
    keys = (*_ON_TESTBEDS, "success_rate", "SP1")
    return as_text([{k.replace("_", " "): row[k] for k in keys if k in row} for row in rows])


def gap_table(runs: list[Run]) -> str:
    samples = samples_of(runs)
    rows = [
        {"median gap on": problem}
        | {label: own[problem].median if problem in own else None for label, own in samples.items()}
        for problem in problems_of(runs)
    ]
    return as_text(rows, digits)


def ranking_table(ranking: Ranking) -> str:
    rows = []
    for standing in ranking.standings:
        ends, counts = standing.interval, tally(standing.runs)
        rows.append(
            {"algorithm": standing.algorithm, "score": standing.score}
            | {"95% interval": " to ".join(map(digits, ends)) if ends else "-"}
            | {"trials": counts["trials"], "failed": counts["failed"]}
            | {"worse than start": percent(counts["worse_than_start"])}
            | {"clearly worse": percent(counts["clearly_worse"])}
        )
    return f"{ranking.title}:\n{as_text(rows, digits)}"


def solver_table(runs: list[Run]) -> str:
    """Empty for an old testbed folder, which recorded neither."""
    rows = [
        {"algorithm": row["algorithm"]}
        | {"own time per evaluation": duration(row["solver_seconds_per_evaluation"])}
        | {"answers judged as": ", ".join(f"{k} {n}" for k, n in row["judged_by"].items())}
        for row in solver_rows(runs)
    ]
    return as_text(rows) if any("judged_by" in run.record for run in runs) else ""
