"""Pictures of how a search went, and of what each variable does."""

import math
import os
from typing import Any

import numpy as np

from ..search.statistics import estimate
from .advice import counts
from .slices import slices

_INTERNALS = (
    ("noisy values", ("median", "best")),
    ("step size", ("sigma",)),
    ("population size", ("popsize",)),
    ("learning rates", ("eta_mean", "eta_covariance")),
    ("repeats", ("repeats",)),
)
_MOST_PANELS, _MOST_SLICES, _BLOCKS = 8, 16, 30
_AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
Path = str | os.PathLike[str]


def plot_history(result: Any, path: Path | None = None, internals: bool = False) -> Any:
    """The figure of a search's mean value, its constraints and its first eight named variables.

    Args:
        result: From `minimize` or `Optimizer`, or a trial's trace, which has only internals.
        path: A file to save it to.
        internals: Whether to add the method's step size, population, learning rates and repeats.
    """
    import matplotlib.pyplot as plt

    history, panels = result.get("history", result), list[Any]()
    if record := "history" in result and result["evaluations"]:
        means = [("mean value", record["value"], result.fun, result.fun_error)]
        for j, mean in enumerate(result.constr[:_MOST_PANELS]):
            means.append((f"g[{j}]", record["constr"][:, j], mean, result.constr_error[j]))
        panels += [(title, _draw_mean, (result, title, *rest)) for title, *rest in means]
        named = [*record["x"].items()][:_MOST_PANELS] if isinstance(record["x"], dict) else []
        panels += [(name, _draw_variable, (counts(result), column)) for name, column in named]
    if internals or not record:
        panels += [(title, _draw_internals, (history, names)) for title, names in _INTERNALS]
    figure = plt.figure(figsize=(7, 1 + 1.8 * len(panels)), layout="constrained")
    axes = figure.subplots(len(panels), sharex=True, squeeze=False)
    for axis, (title, draw, arguments) in zip(axes.flat, panels, strict=True):
        draw(axis, *arguments)
        axis.set_ylabel(title, **_AS_TEXT)
    axis.set_xlabel("evaluations")
    return _saved(figure, path)


def _draw_mean(axis: Any, result: Any, title: str, values: Any, final: float, error: float) -> None:
    made, repeats = counts(result), result.evaluations["repeats"]
    rows = np.flatnonzero((made <= result.nfev_runs) & np.isfinite(values))
    blocks = np.array_split(rows, min(_BLOCKS, math.isqrt(len(rows)))) if len(rows) else []
    found = [estimate(values[block], repeats[block], dependent=False) for block in blocks]
    means, errors = np.reshape(found, (-1, 2)).T
    middles = [made[block].mean() for block in blocks]
    axis.plot(middles, means, label="the samples' mean, ± 2 errors")
    axis.fill_between(middles, means - 2 * errors, means + 2 * errors, alpha=0.25, linewidth=0)
    axis.errorbar(result.nfev, final, 2 * error if error < math.inf else 0, fmt="o", label="answer")
    if title != "mean value":
        axis.axhline(0, color="C3", linestyle="--", label="the limit")
    else:
        axis.axhline(result.start_fun, color="0.5", linestyle=":", label="the start")
    axis.legend(fontsize="small")


def _draw_variable(axis: Any, made: Any, column: Any) -> None:
    axis.plot(made, column, ".", markersize=2)
    if len(column) and column.max() > 100 * column.min() > 0:
        axis.set_yscale("log")


def _draw_internals(axis: Any, history: Any, names: tuple[str, ...]) -> None:
    evaluations = np.asarray(history["evaluations"], dtype=float)
    columns = np.array([history[name] for name in names], dtype=float)
    for name, column in zip(names, columns, strict=True):
        axis.plot(evaluations, column, label=name, linewidth=1)
    shown = columns[np.isfinite(columns)]
    if shown.size and shown.min() > 0:
        axis.set_yscale("log")
    elif shown.any():
        axis.set_yscale("symlog", linthresh=np.quantile(np.abs(shown[shown != 0]), 0.25))
    for restart in evaluations[:-1][np.diff(history["run"]) > 0]:
        axis.axvline(restart, color="0.85", zorder=0)
    if len(names) > 1:
        axis.legend()


def plot_slices(result: Any, path: Path | None = None, tolerance: float | None = None) -> Any:
    """The figure of `explain`: the loss along each variable, with its deviation and its range.

    Of more than 16 variables it shows those that lose most. It is saved too if given a path.
    """
    import matplotlib.pyplot as plt

    table, curves, tolerance = slices(result, tolerance)
    shown = sorted(np.argsort(-curves[:, 1].max(axis=1))[:_MOST_SLICES])
    width = len(shown) if len(shown) < 4 else min(4, math.ceil(len(shown) / 2))
    rows = math.ceil(len(shown) / width)
    figure = plt.figure(figsize=(0.8 + 2.4 * width, 0.4 + 2.1 * rows), layout="constrained")
    for place, i in enumerate(shown):
        row, (grid, losses, deviations) = table.iloc[i], curves[i]
        axis = figure.add_subplot(rows, width, place + 1)
        axis.axvspan(row["low"], row["high"], color="C2", alpha=0.2, label="just as good")
        axis.fill_between(grid, losses - deviations, losses + deviations, alpha=0.25, linewidth=0)
        axis.plot(grid, losses, label="loss, ± its deviation")
        axis.plot(row["value"], 0, "o", label="the answer")
        axis.axhline(tolerance, color="C3", linestyle="--", label="tolerance")
        axis.set(ylim=(-2 * tolerance, 8 * tolerance), ylabel="" if place % width else "loss")
        axis.set_xscale("log" if result.log_scale[i] else "linear")
        axis.set_title(f"{row.name}: {row['effect']}", fontsize="medium", **_AS_TEXT)
    entries = axis.get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=width, frameon=False)
    return _saved(figure, path)


def _saved(figure: Any, path: Path | None) -> Any:
    if path is not None:
        figure.savefig(path)
    return figure
