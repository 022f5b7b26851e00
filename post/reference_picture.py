"""The README's picture of bbob-noisy, from the package's references: targets reached over time.

A curve is the share of all trials' 51 targets that were reached, with no simulated restarts, so
it ends at its budget. The virtual best of 2009 reaches a target at its ERT.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.reference_names import PREFIX, available
from bbob_noisy_es.report.data.references import TARGETS, read
from bbob_noisy_es.report.fixed.figures import style
from bbob_noisy_es.report.targets.ert import hitting_times


def shares(data, functions, n, evaluations):
    """Each function weighs the same, however many trials it has."""
    curves = {function: [] for function in functions}
    for log in data.logs():
        if log.cell[1] == n and log.cell[0] in curves:
            reached = np.searchsorted(hitting_times(log, TARGETS), evaluations, "right")
            curves[log.cell[0]].append(100 * reached / len(TARGETS))
    return np.mean([np.mean(trials, axis=0) for trials in curves.values()], axis=0)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("output", help="a PNG file")
parser.add_argument("names", nargs="*", help="references, such as auto lra (default: all)")
parser.add_argument("-d", "--dimension", type=int, default=5)
parser.add_argument("--budget", type=float, default=1e5, help="where the axis ends, per dimension")
args = parser.parse_intermixed_args()

n = args.dimension
names = [name.removeprefix(PREFIX) for name in args.names] or available()
sets = [data for name in names for data in read(name) if data.functions(n)]
if not sets or (args.names and len(sets) < len(names)):
    parser.error(f"{n}-D is missing. The dimensions are {available()}")
functions = sorted(set.intersection(*(set(data.functions(n)) for data in sets)))
figure, axis = plt.subplots(figsize=(6.4, 3.8), layout="constrained")
for index, data in enumerate([*sets, virtual_best("best2009")]):
    times = np.geomspace(1, min(args.budget, data.budgets.get(n, np.inf) / n), 200)
    label = "best of BBOB 2009" if data.virtual else data.label.removeprefix(PREFIX)
    colour, dashes = ("#c8c8c8", ()) if data.virtual else style(index)
    look = {"linewidth": 4, "zorder": 1} if data.virtual else {"linewidth": 1.3}
    look |= {"color": "black", "linewidth": 2.4, "zorder": 3} if label == "auto" else {}
    curve = shares(data, functions, n, times * n)
    axis.semilogx(
        times, curve, label=label, dashes=dashes or (None, None), **{"color": colour} | look
    )
axis.set(xlabel="evaluations per dimension", ylabel="targets reached, %", xlim=(1, args.budget))
axis.set_ylim(0, 100)
axis.set_title(f"bbob-noisy in {n}-D, {len(functions)} functions (higher is better)", fontsize=11)
axis.spines[["top", "right"]].set_visible(False)
axis.grid(alpha=0.25)
lines = sorted(axis.lines, key=lambda line: -line.get_ydata()[-1])
figure.legend(handles=lines, loc="outside right center", frameon=False, fontsize=9)
figure.savefig(args.output, dpi=110)
