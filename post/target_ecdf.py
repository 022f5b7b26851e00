"""LRA paper, Figure 5, and RA paper, Figures 1 to 3: the share of targets reached over time."""

import numpy as np
from common import grouped, panels, results, save, trials

found = results()


def runtimes(run):
    evaluations, errors = np.array(run["hits"]).T
    if found.conditions["suite"] == "ra":
        targets = np.geomspace(errors[0], 1e-3, 500)
    else:
        targets = np.geomspace(1e6, 1e-3, 30)
    return np.append(evaluations, np.inf)[np.searchsorted(-errors, -targets)]


by_model = grouped([r | {"model": r["noise"].split(":")[0]} for r in trials(found)], "model")
for (model,), chosen in by_model.items():
    moments = np.geomspace(1, max(run["evaluations"] for run in chosen), 300)
    for axis, records in panels(grouped(chosen, "function", "noise", "dimension")):
        for (label,), runs in grouped(records, "algorithm").items():
            times = np.sort(np.concatenate([runtimes(run) for run in runs]))
            axis.semilogx(moments, times.searchsorted(moments, "right") / len(times), label=label)
        axis.set(xlabel="evaluations", ylabel="share of targets", ylim=(0, 1.02))
    save(found, f"ecdf-{model}")
