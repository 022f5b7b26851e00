"""The README's picture of real problems, from the CSV of real_table.py: scores with intervals.

It shows the widest unpaired ranking of a group beside the widest paired one.
"""

import argparse
import csv

import matplotlib.pyplot as plt
from matplotlib.ticker import NullLocator

from bbob_noisy_es.report.tables import digits

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table", help="the CSV file")
parser.add_argument("output", help="a PNG file")
parser.add_argument("--group", choices=("all", "tuning", "reporting"), default="all")
parser.add_argument("--including", metavar="SOLVER", help="take the widest rankings that have it")
args = parser.parse_args()

with open(args.table, encoding="utf-8-sig", newline="") as file:
    rows = [row for row in csv.DictReader(file) if row["group"] == args.group]
if not rows:
    parser.error(f"{args.table} has no ranking on that group")
fitting = [row for row in rows if row["algorithm"].replace(" (paired)", "") == args.including]
if args.including and not fitting:
    parser.error(f"no ranking on that group has {args.including}")
widest = {row["paired"]: row["ranking"] for row in reversed(fitting or rows)}
panels = [[row for row in rows if row["ranking"] == widest[key]] for key in sorted(widest)]
heights = [len(panel) + 0.4 for panel in panels]
size = 6.4, 0.7 + 0.35 * len(panels) + 0.22 * sum(heights)
figure = plt.figure(figsize=size, layout="constrained")
axes = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
for axis, panel in zip(axes, panels, strict=True):
    labels = [row["algorithm"].replace(" (paired)", "") for row in panel]
    for place, (row, label) in enumerate(zip(panel, labels, strict=True)):
        score, low, high = (float(row[key] or row["score"]) for key in ("score", "low", "high"))
        colour = "#cc3311" if label == "auto" else "#4a6785"
        axis.plot([low, high], [place] * 2, color=colour, linewidth=2)
        axis.plot(score, place, "o", color=colour)
        beside = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
        axis.annotate(digits(score), (high, place), color=colour, fontsize=9, **beside)
    axis.set_yticks(range(len(panel)), labels, parse_math=False)
    axis.set_ylim(len(panel) - 0.3, -0.7)
    axis.set_title(panel[0]["ranking"], loc="left", fontsize=10, fontweight="bold")
    axis.spines[["top", "right", "left"]].set_visible(False)
    axis.tick_params(left=False)
    axis.grid(axis="x", alpha=0.25)
ends = [
    float(row[key] or row["score"]) for panel in panels for row in panel for key in ("low", "high")
]
ticks = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)
axes[-1].set_xscale("symlog", linthresh=1, linscale=0.3)
axes[-1].set_xticks(ticks, map(str, ticks))
axes[-1].xaxis.set_minor_locator(NullLocator())
axes[-1].set_xlim(max(0, 0.8 * min(ends) - 0.2), min(1000, 1.5 * max(*ends, 1)))
axes[-1].set_xlabel("share of the start's gap that is left, % (lower is better)")
figure.savefig(args.output, dpi=110)
