"""LRA paper, Figures 3 and 4: success rate and SP1 against dimension, also as CSV.

A second argument names an earlier table. Its rows stay, unless the folder has as many runs of
the same setting, so that this long study can be run in parts.
"""

import csv
import sys
from pathlib import Path

from common import grouped, panels, results, save, success_rows, trials

from bbob_noisy_es.report.fixed.rows import MEASURES
from bbob_noisy_es.report.tables import as_csv

TYPES = {"function": str, "dimension": int, "algorithm": str, "runs": int, "successes": int}

found = results()
earlier = csv.DictReader(Path(sys.argv[2]).read_text().splitlines()) if sys.argv[2:] else []
rows = success_rows(trials(found))
rows += [{key: TYPES.get(key, float)(cell) for key, cell in row.items()} for row in earlier]
settings = sorted(grouped(rows, "function", "dimension", "algorithm").items())
rows = [max(same, key=lambda row: row["runs"]) for _, same in settings]
print(as_csv(rows), end="")

for name in MEASURES:
    for axis, records in panels(grouped(rows, "function")):
        for (label,), own in grouped(records, "algorithm").items():
            points = [(row["dimension"], row[name]) for row in own]
            style = {"color": "black", "zorder": 3} if label == "lra" else {"linestyle": "--"}
            axis.plot(*zip(*points, strict=True), marker="o", label=label, **style)
        scale = {"yscale": "log"} if name == "SP1" else {"ylim": (-0.05, 1.05)}
        axis.set(xlabel="dimension", ylabel=name.replace("_", " "), **scale)
        axis.set_xticks(sorted({row["dimension"] for row in rows}))
    save(found, name)
