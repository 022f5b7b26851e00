"""AR paper: ECDFs of the final error, convergence curves, and the table of median errors.

"Better" and "worse" are by the rank-sum test at 5%.
"""

from common import (
    clipped_error,
    grouped,
    median_error,
    panels,
    plot_median_runs,
    rank_sum,
    results,
    save,
    trials,
    typical_error,
)

from bbob_noisy_es.report.tables import as_text

found = results()
every = trials(found)
for name, keys in ("final-errors", ["dimension"]), ("by-noise", ["dimension", "noise"]):
    for axis, records in panels(grouped(every, *keys)):
        for (label,), runs in grouped(records, "algorithm").items():
            axis.ecdf([clipped_error(run) for run in runs], label=label)
        axis.set(xscale="log", xlabel="final error", ylabel="share of runs")
    save(found, name)
plot_median_runs(found, "convergence")

keys, rows = ("function", "noise", "dimension"), []
for names, records in grouped(every, *keys).items():
    runs = grouped(records, "algorithm")
    errors = {a: median_error(runs[a,]) if runs[a,] else "" for (a,) in grouped(every, "algorithm")}
    counts = sorted({len(own) for own in runs.values() if own})
    row = dict(zip(keys, names, strict=True)) | {"runs": "/".join(map(str, counts))}
    verdicts = {a: rank_sum(runs["ar",], runs[a,])[0] for a in errors if runs["ar",] and runs[a,]}
    for side in "better", "worse":
        errors[f"ar is {side} than"] = ",".join(a for a in verdicts if verdicts[a] == side) or "-"
    rows.append(row | errors)
print(as_text(rows), end="")

print("\nGeometric means over all these problems, with 95% intervals:")
groups = sorted(grouped(every, "dimension", "algorithm").items())
rows = [{"dimension": n, "algorithm": a} | typical_error(runs) for (n, a), runs in groups]
print(as_text(rows), end="")
