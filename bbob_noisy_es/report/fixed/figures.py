"""Progress curves: each solver's median gap over time, in a band between its quartiles."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from ..figures import Style
from .runs import Run
from .scores import Sample

_HIGHEST = 1e12  # stands for a gap that is not finite
_TICKS = (-100, -10, -1, 0, 1, 10, 100, 1000)


def quartiles(runs: list[Run]) -> tuple[Any, Any]:
    """Evaluations, and the three quartiles of the gap there. A run that ended keeps its gap."""
    first = runs[0]
    if "value" in first.record:
        marks = np.array([evaluations for evaluations, _ in first.curve])
    else:
        marks = np.geomspace(min(10, first.budget), first.budget, 60)
    gaps = []
    for run in runs:
        times, values = np.array(run.curve).T
        gaps.append(values[np.searchsorted(times, marks, "right") - 1])
    return marks, np.quantile(np.minimum(gaps, _HIGHEST), [0.25, 0.5, 0.75], axis=0)


def draw(samples: dict[str, Sample], styles: dict[str, Style], path: Path, pdf: bool) -> None:
    """One problem's figure, as SVG. The page has the legend, so only a PDF gets its own."""
    figure = Figure(figsize=(3.8, 2.7))
    axis = figure.add_axes((0.17, 0.17, 0.79, 0.8), xlabel="evaluations", ylabel="gap, %")
    first = next(iter(samples.values())).runs[0]
    medians = []
    for label, sample in samples.items():
        marks, (low, middle, high) = quartiles(sample.runs)
        colour, dashes = styles[label]
        axis.fill_between(marks, low, high, color=colour, alpha=0.12, linewidth=0)
        axis.plot(marks, middle, color=colour, linewidth=1.6, dashes=dashes or (None, None))
        medians += middle.tolist()
    (_real_axes if "value" in first.record else _testbed_axes)(axis, medians)
    axis.margins(x=0)
    axis.axhline(100, color="#888", linewidth=0.7, zorder=0)
    axis.yaxis.set_minor_locator(NullLocator())
    axis.spines[["top", "right"]].set_visible(False)
    axis.tick_params(labelsize=9)
    with matplotlib.rc_context({"svg.hashsalt": "fixed"}):
        figure.savefig(path, metadata={"Date": None})
    if pdf:
        labels = [label.replace("$", r"\$") for label in samples]
        axis.legend(axis.lines[: len(labels)], labels, loc=(1.03, 0), fontsize=8, frameon=False)
        axis.set_title(first.problem)
        figure.savefig(path.with_suffix(".pdf"), bbox_inches="tight")


def _real_axes(axis: Any, medians: list[float]) -> None:
    axis.set_yscale("symlog", linthresh=1, linscale=0.5)
    axis.set_yticks(_TICKS, map(str, _TICKS))
    lowest = min(medians)
    bottom = lowest / 2.5 if lowest > 1 else 1.5 * min(-0.1, lowest)
    axis.set_ylim(bottom, min(2 * max(100, *medians), 5000))
    axis.xaxis.set_major_formatter(EngFormatter(sep=""))


def _testbed_axes(axis: Any, medians: list[float]) -> None:
    axis.set_ylim(min([10, *(gap for gap in medians if gap > 0)]) / 5, 3 * max(100, *medians))
    axis.set(xscale="log", yscale="log")
    axis.xaxis.set_minor_locator(NullLocator())
