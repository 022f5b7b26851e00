"""OPL paper, Table III and Figures 3 to 5, from a folder of files that make_reference.py wrote.

A file that the folder lacks is taken from the package's references. In each dimension the methods
are compared within the smallest of their budgets. The figures are written to OUTPUT.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import mean_and_interval

from bbob_noisy_es.problems.bbob_noisy import FUNCTIONS, SUITE
from bbob_noisy_es.problems.coco import DIMENSIONS
from bbob_noisy_es.report.data.reference_names import file_of
from bbob_noisy_es.report.data.references import TARGETS, data_of, load
from bbob_noisy_es.report.tables import as_text

METHODS = "opl", "apop-wide", "pccmsa-wide", "uh-wide"
PARTS = "moderate", "severe", "multimodal", "all"


def runs_of(reference):
    about = {"dimension": reference["dimension"], "noise": None}
    return [t | about | {"hits": np.cumsum(t["steps"])} for t in reference["trials"]]


def share(run, evaluations):
    return np.searchsorted(run["hits"], evaluations, "right") / len(TARGETS)


def within(runs, part):
    return [run for run in runs if run["function"] in SUITE.groups.get(part, FUNCTIONS)]


def summary_row(method, n, runs, budget):
    data = sets[n][method]
    own, its = data.budgets[n], data.functions(n)
    row = {"D": n, "algorithm": method, "own budget": f"{own / n:g}"}
    row |= {"solved in it": data.solved(its, n), "common budget": f"{budget / n:g}"}
    row["solved"] = data.solved(its, n, budget)
    for part in PARTS:
        some = within(runs, part)
        figures = some and mean_and_interval(some, lambda run: share(run, budget))
        row[part] = "{:.3f} ({:.3f} to {:.3f})".format(*np.clip(figures, 0, 1)) if some else "-"
    return row


def per_dimension(method, function, n):
    """The ERT to the last target, with every trial cut at the common budget."""
    data = sets[n].get(method)
    if data is None or function not in data.functions(n):
        return None
    return float(data.ert((function, n), budget=budgets[n])[-1]) / n


def over_dimensions(method, function):
    return np.array([row[method] for row in erts if row["function"] == f"f{function}"], dtype=float)


def duel_row(method):
    pairs = [(row["opl"], row[method]) for row in erts if None not in (row["opl"], row[method])]
    return {
        "algorithm": method,
        "cases": len(pairs),
        "opl's is lower": sum(a < b for a, b in pairs),
        "opl's is higher": sum(a > b for a, b in pairs),
    }


def exponents(method):
    """The k of ERT = c D^k, for each function that is solved in every dimension."""
    table = np.array([over_dimensions(method, f) for f in functions])
    solved = table[np.isfinite(table).all(axis=1)] if len(sets) > 1 else []
    return [1 + np.polyfit(np.log([*sets]), np.log(row), 1)[0] for row in solved]


def finish(figure, name):
    lines = {line.get_label(): line for axis in figure.axes for line in axis.lines}
    figure.legend(lines.values(), lines, loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(args.output / name, dpi=80)
    plt.close(figure)


def draw_shares():
    size = 11, 0.7 + 1.9 * len(budgets)
    figure, axes = plt.subplots(
        len(budgets), len(PARTS), figsize=size, sharey=True, squeeze=False, layout="constrained"
    )
    for row, (n, budget) in zip(axes, budgets.items(), strict=True):
        times = np.geomspace(1, budget / n, 200)
        for axis, part in zip(row, PARTS, strict=True):
            for method, runs in found[n].items():
                if curves := [share(run, times * n) for run in within(runs, part)]:
                    axis.plot(times, np.mean(curves, axis=0), colours[method], label=method)
            axis.set(title=f"{part}, {n}-D", xscale="log", xlim=(1, times[-1]), ylim=(0, 1.02))
            axis.minorticks_off()
    figure.supxlabel("evaluations per dimension")
    figure.supylabel("share of the 51 targets reached")
    finish(figure, "opl-targets.png")


def draw_erts():
    figure = plt.figure(figsize=(13, 10), layout="constrained")
    for f in functions:
        axis = figure.add_subplot(5, 6, FUNCTIONS.index(f) + 1)
        for method in METHODS:
            axis.plot([*sets], over_dimensions(method, f), "o-" + colours[method], label=method)
        axis.set(title=f"f{f}", xscale="log", yscale="log", xlim=(1.7, 47), ylim=(10, 2e7))
        axis.set_xticks(DIMENSIONS, map(str, DIMENSIONS))
        axis.minorticks_off()
    figure.supxlabel("dimension")
    figure.supylabel("ERT to 1e-8, per dimension")
    finish(figure, "opl-ert.png")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("output", type=Path, metavar="OUTPUT")
args = parser.parse_args()

found, sets = {}, {}
for n in DIMENSIONS:
    own = {m: path for m in METHODS if (path := file_of(m, n, args.folder)).exists()}
    shipped = {m: path for m in METHODS if (path := file_of(m, n)).exists()}
    if own:
        paths = shipped | own
        found[n], sets[n] = {}, {}
        for m in filter(paths.get, METHODS):
            reference = load(paths[m])
            entry = reference["algorithm"]
            found[n][m] = runs_of(reference)
            sets[n][m] = data_of(m, (entry["name"], entry["revision"]), [reference])
if not found:
    parser.error(f"{args.folder} has no file of {', '.join(METHODS)}")
budgets = {n: min(data.budgets[n] for data in sets[n].values()) for n in sets}
functions = sorted({f for n in sets for data in sets[n].values() for f in data.functions(n)})
colours = {method: f"C{index}" for index, method in enumerate(METHODS)}

print("Functions solved, and the share of targets reached in the common budget (95% interval).")
print("Budgets are per dimension.\n")
print(as_text([summary_row(m, n, runs, budgets[n]) for n in found for m, runs in found[n].items()]))
erts = [
    {"function": f"f{f}", "D": n} | {m: per_dimension(m, f, n) for m in METHODS}
    for f in functions
    for n in sets
]
print("OPL's ERT to 1e-8 against the others'. A case is a function in a dimension.\n")
print(as_text([duel_row(method) for method in METHODS[1:]]))
if powers := exponents("opl"):
    print(f"OPL's ERT grows as D^{np.median(powers):.1f}: the median of {len(powers)} functions.\n")
print("ERT to 1e-8 in the common budget, per dimension.\n")
print(as_text(erts), end="")
args.output.mkdir(parents=True, exist_ok=True)
draw_shares()
draw_erts()
