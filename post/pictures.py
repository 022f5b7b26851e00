"""The makers of pictures. Each returns a matplotlib figure."""

from pathlib import Path

import blocks
import numpy as np
from matplotlib.figure import Figure

from bbob_noisy_es import Optimizer
from bbob_noisy_es.report import charts
from bbob_noisy_es.report.figures import drawn
from bbob_noisy_es.report.panels import Chart

RED, BLUE = "#cc3311", "#4a6785"


def _panels(size, *grid, **options):
    figure = Figure(size, layout="constrained")
    axes = figure.subplots(*grid, squeeze=False, **options).ravel()
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
    return figure, axes


def progress(results, since=1):
    """The median error of the answers, from `since` evaluations on."""
    figure = results.figure("progress")
    for axis in figure.axes:
        axis.set_xlim(left=since)
    return figure


def noise(results):
    """The area against the level of each noise."""
    return results.figure("noise")


def rates(results):
    """LRA's two learning rates over one trial of each function."""
    trials = results.traces().groupby("function", sort=False)
    figure, axes = _panels((3.1 * len(trials) + 1.6, 2.8), 1, len(trials), sharey=True)
    for axis, (function, trace) in zip(axes, trials, strict=True):
        for name, colour in ("mean", BLUE), ("covariance", RED):
            axis.semilogy(trace["evaluations"], trace[f"eta_{name}"], color=colour, label=name)
        axis.set(title=function, xlabel="evaluations")
        axis.ticklabel_format(axis="x", scilimits=(0, 3))
    axes[0].set_ylabel("learning rate")
    figure.legend(handles=axes[0].get_lines(), loc="outside right upper", frameon=False)
    return figure


def ecdf(dimension, budget):
    """The leaderboard's ECDF in one dimension."""
    standings = blocks.leaderboard(budget).select(dimensions=dimension).standings()
    (lead,) = standings.drawn
    panel = charts.overall(standings, lead, f"bbob-noisy in {dimension}-D (higher is better)")
    lines = [line._replace(label=line.label.removeprefix("ref:")) for line in panel.lines]
    figure = drawn(Chart([panel._replace(lines=lines)]))
    figure.set_size_inches(7, 4.1)
    return figure


def _valley(x):
    return (x[..., 0] + x[..., 1]) ** 2 / 4 + (x[..., 0] - x[..., 1]) ** 2


def _course(name, start, budget, noise):
    """A row per generation: the evaluations, the width of the samples, and the answer."""
    rng, rows = np.random.default_rng(1), []
    optimizer = Optimizer(start, 1, name, budget=budget, seed=1, restarts=None)
    search = optimizer.search
    while not search.ended and (request := optimizer.request()):
        errors = noise * rng.standard_normal(len(request.points)) / np.sqrt(request.repeats)
        optimizer.answer(_valley(request.points) + errors)
        rows.append([search.evaluations, search.es.stds.max(), *optimizer.estimate])
    return np.array(rows)


def two_runs(start, budget, noise):
    """`auto` and plain CMA-ES on one noisy quadratic function in 2-D."""
    figure, (plane, width, error) = _panels((9.6, 3), 1, 3)
    grid = np.stack(np.meshgrid(*[np.linspace(-1.5, 3, 100)] * 2), axis=-1)
    plane.contour(grid[..., 0], grid[..., 1], _valley(grid), [0.1, 0.5, 2, 5], colors="0.8")
    for name, colour in ("cma", BLUE), ("auto", RED):
        rows = _course(name, start, budget, noise)
        path = np.vstack([start, rows[:, 2:]]).T
        plane.plot(*path, "o-", markevery=[-1], color=colour, linewidth=0.8, label=name)
        width.semilogy(rows[:, 0], rows[:, 1], color=colour)
        error.semilogy(rows[:, 0], _valley(rows[:, 2:]), color=colour)
    plane.set(title="The answer's path", xlim=(-1.5, 3), ylim=(-1.5, 3))
    plane.legend(frameon=False, loc="upper left")
    width.set(title="Width of the samples", xlabel="evaluations")
    error.set(title="True error of the answer", xlabel="evaluations")
    return figure


def tutorial(plot):
    """A picture of the result that the first code of docs/minimize.md gives."""
    page = (Path(__file__).parents[1] / "docs" / "minimize.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], names := {})
    return names[plot](names["result"])


MAKERS = {f.__name__: f for f in (progress, noise, rates, ecdf, two_runs, tutorial)}
