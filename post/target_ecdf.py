"""LRA paper, Figure 5, and RA paper, Figures 1 to 3: the share of targets reached over time.

The table has the share at the budget and at a tenth of it, with 95% intervals.
"""

import numpy as np
from common import grouped, mean_and_interval, panels, results, save, trials

from bbob_noisy_es.report.tables import as_text

found = results()


def runtimes(run):
    evaluations, errors = np.array(run["hits"]).T
    if found.conditions["suite"] == "ra":
        targets = np.geomspace(errors[0], 1e-3, 500)
    else:
        targets = np.geomspace(1e6, 1e-3, 30)
    return np.append(evaluations, np.inf)[np.searchsorted(-errors, -targets)]


def draw(groups, name):
    moments = np.geomspace(10, max(budget, 100), 300)
    for axis, records in panels(groups):
        for (label,), runs in grouped(records, "algorithm").items():
            times = np.sort(np.concatenate([run["times"] for run in runs]))
            axis.semilogx(moments, times.searchsorted(moments, "right") / len(times), label=label)
        axis.set(xlabel="evaluations", ylabel="share of targets", ylim=(0, 1.02))
    save(found, name)


def share(runs, limit):
    mean, low, high = mean_and_interval(runs, lambda run: np.mean(run["times"] <= limit))
    return f"{mean:.2f}" + ("" if np.isnan(low) else f" ({max(0, low):.2f}-{min(1, high):.2f})")


every = [r | {"model": r["noise"].split(":")[0], "times": runtimes(r)} for r in trials(found)]
every.sort(key=lambda run: (run["model"], float(run["noise"].partition(":")[2] or 0)))
conditions = found.conditions
budget = conditions["evaluations"] or conditions["budget"] * max(r["dimension"] for r in every)
for (model,), chosen in grouped(every, "model").items():
    draw(grouped(chosen, "function", "noise", "dimension"), f"ecdf-{model}")
draw(grouped(every, "noise"), "ecdf")

rows, labels = [], [label for (label,) in grouped(every, "algorithm")]
groups = {("all",): every} | grouped(every, "model") | grouped(every, "noise")
groups |= grouped(every, "model", "function") | grouped(every, "noise", "function")
for limit in (budget, budget // 10):
    for names, records in groups.items():
        runs = grouped(records, "algorithm")
        cells = {label: share(runs[label,], limit) if runs[label,] else "" for label in labels}
        rows.append({"evaluations": limit, "problems": " ".join(names)} | cells)
print(as_text(rows), end="")
