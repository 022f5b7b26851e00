"""A picture of how a search went."""

import os
from collections.abc import Mapping
from itertools import islice
from typing import Any

import numpy as np

_PANELS = (
    ("noisy values", ("median", "best")),
    ("step size", ("sigma",)),
    ("population size", ("popsize",)),
    ("learning rates", ("eta_mean", "eta_covariance")),
    ("repeats", ("repeats",)),
)
_MOST_VARIABLES = 8


def _counts(result: Mapping[str, Any]) -> Any:
    """The evaluations up to each recorded one. The record may lack the earliest."""
    counts = result["evaluations"]["repeats"].cumsum()
    return counts + result["nfev"] - counts[-1:]


def plot_history(result: Mapping[str, Any], path: str | os.PathLike[str] | None = None) -> Any:
    """The figure for a result of `minimize` or a trial's trace, saved too if given a path."""
    import matplotlib.pyplot as plt

    history = result.get("history", result)
    evaluations = np.asarray(history["evaluations"], dtype=float)
    restarts = evaluations[:-1][np.diff(history["run"]) > 0]
    made = result.get("evaluations") if "history" in result else None
    named = (
        dict(islice(made["x"].items(), _MOST_VARIABLES))
        if made and isinstance(made["x"], dict)
        else {}
    )
    rows = len(_PANELS) + len(named)
    figure, axes = plt.subplots(rows, sharex=True, figsize=(7, 1.8 * rows), layout="constrained")
    for axis, (name, column) in zip(axes[len(_PANELS) :], named.items(), strict=True):
        axis.plot(_counts(result), column, ".", markersize=2)
        axis.set_ylabel(name, parse_math=False, usetex=False)
        if len(column) and column.max() > 100 * column.min() > 0:
            axis.set_yscale("log")
    for axis, (title, names) in zip(axes, _PANELS, strict=False):
        columns = np.array([history[name] for name in names], dtype=float)
        for name, column in zip(names, columns, strict=True):
            axis.plot(evaluations, column, label=name, linewidth=1)
        shown = columns[np.isfinite(columns)]
        if shown.size and shown.min() > 0:
            axis.set_yscale("log")
        elif shown.any():
            axis.set_yscale("symlog", linthresh=np.quantile(np.abs(shown[shown != 0]), 0.25))
        for position in restarts:
            axis.axvline(position, color="0.85", zorder=0)
        axis.set_ylabel(title)
        if len(names) > 1:
            axis.legend()
    axes[-1].set_xlabel("evaluations (grey lines: restarts)" if restarts.size else "evaluations")
    if path is not None:
        figure.savefig(path)
    return figure
