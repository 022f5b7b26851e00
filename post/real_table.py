"""The rankings of a folder of real problems as CSV, with each problem's median gap.

python post/real_table.py results/real > post/tables/real.csv

A second argument names an earlier table of the same study. Its rows stay for the solvers that
the folder lacks, so that a change to one solver needs no run of the others.
"""

import csv
import re
import sys

from common import results

from bbob_noisy_es.problems.real import NAMES
from bbob_noisy_es.report.data.notes import folder_notes
from bbob_noisy_es.report.fixed.rows import solver_rows, tally
from bbob_noisy_es.report.fixed.runs import read_runs
from bbob_noisy_es.report.fixed.scores import Standing, rankings, samples_of
from bbob_noisy_es.report.tables import as_csv


def as_written(text):
    """Undo `as_csv`, which puts a quote before text that begins like a formula."""
    if re.fullmatch(r"-\d[\d.e+-]*", text):
        return float(text)
    return re.sub(r"^'(?=[=+@-])", "", text)


def key_of(row):
    problems = tuple(name for name in NAMES if row.get(name, "") != "")
    return row["paired"] == "True", row["group"], problems


def figures(standing, problems):
    low, high = standing.interval or (None, None)
    solver, samples = solvers[standing.algorithm], standing.samples
    row = (
        {"problems": len(samples), "algorithm": standing.algorithm}
        | {"revision": solver["revision"], "seeds": min(len(s.runs) for s in samples)}
        | {"score": standing.score, "low": low, "high": high}
        | tally(standing.runs)
        | {"solver_seconds_per_evaluation": solver["solver_seconds_per_evaluation"]}
        | dict.fromkeys(NAMES)
        | {name: s.median for name, s in zip(problems, samples, strict=True)}
    )
    return {k: float(f"{v:.3g}") if isinstance(v, float) else v for k, v in row.items()}


found, earlier, table = results(), [], []
runs, notes = read_runs(found)
for note in notes[len(folder_notes(found)) :]:
    print(note, file=sys.stderr)
if len(sys.argv) > 2:
    with open(sys.argv[2], encoding="utf-8-sig", newline="") as file:
        earlier = [{k: as_written(v) for k, v in row.items()} for row in csv.DictReader(file)]
    if not earlier:
        raise SystemExit(f"{sys.argv[2]} is empty. Restore it, and send the output to another file")
solvers = {row["algorithm"]: row for row in solver_rows(runs)}
titles = {key_of(row): row["ranking"] for row in earlier}
for ranking in rankings(runs):
    titles.setdefault((ranking.paired, ranking.group, tuple(ranking.problems)), ranking.title)
for key, title in titles.items():
    paired, group, problems = key
    rows = [row for row in earlier if key_of(row) == key and row["algorithm"] not in solvers]
    for label, own in samples_of([run for run in runs if run.paired == paired]).items():
        if set(problems) <= set(own):
            standing = Standing(label, [own[name] for name in problems])
            head = {"ranking": title, "paired": paired, "group": group}
            rows.append(head | figures(standing, problems))
    table += sorted(rows, key=lambda row: float(row["score"]))
print(as_csv(table), end="")
