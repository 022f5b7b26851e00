"""AR paper: ECDFs of the final error, convergence curves, and the table of median errors."""

import numpy as np
from common import grouped, median_error, panels, plot_median_runs, results, save, trials

from bbob_noisy_es.report.tables import as_text

found = results()
every = trials(found)
for axis, records in panels(grouped(every, "dimension") | grouped(every, "dimension", "noise")):
    for (label,), runs in grouped(records, "algorithm").items():
        axis.ecdf(np.clip([run["error"] for run in runs], 1e-16, 1e16), label=label)
    axis.set(xscale="log", xlabel="final error", ylabel="share of runs")
save(found, "final-errors")
plot_median_runs(found, "convergence")

keys, rows = ("function", "noise", "dimension"), []
for names, records in grouped(every, *keys).items():
    runs = grouped(records, "algorithm")
    errors = {a: median_error(runs[a,]) if runs[a,] else "" for (a,) in grouped(every, "algorithm")}
    rows.append(dict(zip(keys, names, strict=True)) | errors)
print(as_text(rows), end="")
