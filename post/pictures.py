"""The makers of pictures. Each returns a matplotlib figure."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bbob_noisy_es import Optimizer, benchmark
from bbob_noisy_es.problems.measures import digits
from bbob_noisy_es.report.panels import style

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


def ecdf(names, dimension, budget):
    """The share of the targets whose ERT is within a number of evaluations.

    The virtual best of 2009 has only ERTs. Single trials of ours would look better beside them.
    """
    results = benchmark.load(names[0], compare=[*names[1:], "best2009"])
    erts = results.select(dimensions=dimension, budget=budget).ert()
    figure, (axis,) = _panels((7, 4.1))
    times = np.geomspace(1, budget, 200)
    for index, (label, own) in enumerate(erts.groupby("algorithm", sort=False)["ert"]):
        look = {"color": style(index)[0], "linewidth": 1.3}
        if label == names[0]:
            look = {"color": "black", "linewidth": 2.4, "zorder": 3}
        elif label == "best2009":
            label, look = "best of BBOB 2009", {"color": "#c8c8c8", "linewidth": 4, "zorder": 1}
        reached = 100 * np.sort(own).searchsorted(times * dimension, "right") / len(own)
        axis.semilogx(times, reached, label=label.removeprefix("ref:"), **look)
    axis.set(xlabel="evaluations per dimension", ylabel="targets with a lower ERT, %")
    axis.set(xlim=(1, budget), ylim=(0, 100))
    title = f"bbob-noisy in {dimension}-D, {erts['function'].nunique()} functions"
    axis.set_title(f"{title} (higher is better)", fontsize=11)
    lines = sorted(axis.lines, key=lambda line: -line.get_ydata()[-1])
    figure.legend(handles=lines, loc="outside right center", frameon=False, fontsize=9)
    return figure


def scores(results, need_not_have=()):
    """The widest ranking that has all solvers, unpaired and paired, with its intervals."""
    table, panels = results.ranking().query("group == 'all'"), []
    for _, alike in table.groupby("paired"):
        needed = set(alike["algorithm"]).difference(need_not_have)
        whole = [own for _, own in alike.groupby("ranking") if needed <= set(own["algorithm"])]
        if not whole:
            raise ValueError("there is no problem that all solvers ran")
        panels.append(max(whole, key=lambda own: len(own["problems"].iloc[0])))
    heights = [len(panel) + 0.4 for panel in panels]
    size = 7, 0.7 + 0.4 * len(panels) + 0.24 * sum(heights)
    figure, axes = _panels(size, len(panels), sharex=True, height_ratios=heights)
    for axis, panel in zip(axes, panels, strict=True):
        labels = [label.removesuffix(" (paired)") for label in panel["algorithm"]]
        for place, (row, label) in enumerate(zip(panel.itertuples(), labels, strict=True)):
            low, high = np.fmin(row.low, row.score), np.fmax(row.high, row.score)
            colour = RED if label == "auto" else BLUE
            axis.plot([low, row.score, high], [place] * 3, "o-", markevery=[1], color=colour)
            beside = {"xytext": (7, 0), "textcoords": "offset points", "va": "center"}
            axis.annotate(digits(row.score), (high, place), color=colour, fontsize=9, **beside)
        axis.set_yticks(range(len(panel)), labels, parse_math=False)
        axis.set_ylim(len(panel) - 0.3, -0.7)
        kind = "Paired" if panel["paired"].iloc[0] else "Unpaired"
        names = panel["problems"].iloc[0]
        title = f"{kind}, " + (f"{len(names)} problems" if len(names) > 1 else names[0])
        axis.set_title(title, loc="left", fontsize=10, fontweight="bold")
    ends = np.concatenate([line.get_xdata() for axis in axes for line in axis.lines])
    ticks = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)
    axis.set_xscale("symlog", linthresh=1, linscale=0.3)
    axis.set_xticks(ticks, map(str, ticks))
    axis.xaxis.set_minor_locator(NullLocator())
    axis.set_xlim(max(0, 0.8 * ends.min() - 0.2), min(1000, 1.5 * max(*ends, 1)))
    axis.set_xlabel("share of the start's gap that is left, % (lower is better)")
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


MAKERS = {f.__name__: f for f in (progress, noise, rates, ecdf, scores, two_runs, tutorial)}
