"""The rankings of a folder of real problems as CSV, with each problem's median gap.

python post/real_table.py results/real > post/tables/real.csv
"""

import sys

from common import results

from bbob_noisy_es.report.fixed.rows import solver_rows, tally
from bbob_noisy_es.report.fixed.runs import read_runs
from bbob_noisy_es.report.fixed.scores import problems_of, rankings
from bbob_noisy_es.report.sources import missing_notes
from bbob_noisy_es.report.tables import as_csv

found, rows = results(), []
runs, notes = read_runs(found)
for note in notes[len(missing_notes(found)) :]:
    print(note, file=sys.stderr)
solvers, problems = {row["algorithm"]: row for row in solver_rows(runs)}, problems_of(runs)
for ranking in rankings(runs):
    for standing in ranking.standings:
        low, high = standing.interval or (None, None)
        solver, samples = solvers[standing.algorithm], standing.samples
        row = (
            {"ranking": ranking.title, "paired": ranking.paired, "group": ranking.group}
            | {"problems": len(samples), "algorithm": standing.algorithm}
            | {"revision": solver["revision"], "seeds": min(len(s.runs) for s in samples)}
            | {"score": standing.score, "low": low, "high": high}
            | tally(standing.runs)
            | {"solver_seconds_per_evaluation": solver["solver_seconds_per_evaluation"]}
            | dict.fromkeys(problems)
            | {name: s.median for name, s in zip(ranking.problems, samples, strict=True)}
        )
        rows.append({k: float(f"{v:.3g}") if isinstance(v, float) else v for k, v in row.items()})
print(as_csv(rows), end="")
