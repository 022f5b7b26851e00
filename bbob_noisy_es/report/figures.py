"""Figures made from the tables of `Results`."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..problems.scoring.targets import TARGETS
from ..support.checks import InputError
from .tables import KEYS

if TYPE_CHECKING:
    from .results import Results

# Mostly from Paul Tol's muted and vibrant schemes.
_COLOURS = (
    *("#0077bb", "#ee7733", "#117733", "#cc3311", "#332288"),
    *("#33bbee", "#aa4499", "#999933", "#44aa99", "#555555"),
)
_DASHES = ((), (4, 2), (1, 1.5))
_SETTINGS: Any = {"svg.hashsalt": "fixed", "pdf.fonttype": 42}
_MOST_PANELS = 60
_NOTHING_SHARED = "the entries share no problem: select some that do"
_TIMES = 80  # points on a curve

Style = tuple[str, tuple[float, ...]]  # a colour, and the lengths of dashes


def style(index: int) -> Style:
    return _COLOURS[index % len(_COLOURS)], _DASHES[index // len(_COLOURS) % len(_DASHES)]


def _look(results: "Results", label: str) -> dict[str, Any]:
    colour, dashes = style(list(results.settings).index(label))
    return {"color": colour, "dashes": dashes or (None, None), "label": _text(label)}


def _text(name: Any) -> str:
    """matplotlib reads $ as mathematics, and hides a label that begins with _."""
    return "\N{ZERO WIDTH SPACE}" * str(name).startswith("_") + str(name).replace("$", r"\$")


def _axes(figure: Figure, rows: int, columns: int) -> Iterator[Any]:
    if rows * columns > _MOST_PANELS:
        raise InputError(
            f"that figure would have over {_MOST_PANELS} panels: select fewer problems"
        )
    figure.set_size_inches(3.3 * columns + 1.6, 2.7 * rows + 0.2)
    for axis in figure.subplots(rows, columns, squeeze=False).flat:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.25)
        yield axis


def _held(trials: pd.DataFrame, column: str, times: Any) -> Any:
    """A row per trial: the value at each time, which stands until the next."""
    keys = [key for key in KEYS if key in trials]
    return np.array(
        [
            own[column].to_numpy(float)[
                (own["evaluations"].searchsorted(times, "right") - 1).clip(0)
            ]
            for _, own in trials.groupby(keys, dropna=False)
        ]
    )


def _targets_met(results: Any, figure: Figure) -> None:
    """What the evaluated points and what the answers have reached, without simulated restarts."""
    if not results.ranked:
        raise InputError(_NOTHING_SHARED)
    if results.trials().empty:
        raise InputError("these results have only ERTs, and no trials to draw")
    axes = _axes(figure, len(results.ranked), 2)
    for n, sets in results.ranked.items():
        evaluated, answered = next(axes), next(axes)
        own = {data.label: data.trials(data.functions(n), n) for data in sets if data.table is None}
        longest = max(record["evaluations"] for records in own.values() for record in records)
        times = np.geomspace(1, min(longest, results.budget(n)), _TIMES)
        for label, records in own.items():
            hits = np.sort([hit for record in records for hit in record["reached"]])
            shares = hits.searchsorted(times, "right") / (len(TARGETS) * len(records))
            evaluated.plot(times / n, 100 * shares, **_look(results, label))
            if all("answers" in record for record in records):
                curves = (np.array(record["answers"], float).T for record in records)
                errors = np.array([e[at.searchsorted(times, "right") - 1] for at, e in curves])
                met = (errors[..., None] <= TARGETS).mean(axis=(0, 2))
                answered.plot(times / n, 100 * met, **_look(results, label))
        for axis, what in ((evaluated, "best evaluated point"), (answered, "answer")):
            axis.set(xscale="log", xlabel="evaluations per dimension", ylim=(0, 100))
            axis.set_xlim(times[0] / n, max(times[-1], 2) / n)
            axis.set_title(f"{n}-D: the {what}", fontsize=10)
        evaluated.set_ylabel("targets met, %")


def _errors(results: "Results", figure: Figure) -> None:
    problems = results.answers().groupby(list(KEYS[:3]), dropna=False, sort=False)
    columns = min(4, len(problems))
    axes = list(_axes(figure, math.ceil(len(problems) / columns), columns))
    for (function, noise, n), rows in problems:
        axis, times = axes.pop(0), np.geomspace(1, max(2, rows["evaluations"].max()), _TIMES)
        for label, own in rows.groupby("algorithm", sort=False):
            errors = np.nan_to_num(_held(own, "error", times), nan=math.inf, posinf=math.inf)
            axis.plot(times, np.median(errors, axis=0), **_look(results, label))
        parts = [function, *[noise] * isinstance(noise, str), f"{n}-D"]
        axis.set_title(_text(", ".join(parts)), fontsize=10)
        axis.set(xscale="log", xlabel="evaluations", ylabel="median error of the answer")
        axis.set_yscale("log" if (rows["error"] > 0).all() else "symlog")
    for unused in axes:
        unused.remove()


def _progress(results: "Results", figure: Figure) -> None:
    (_targets_met if results.suite.restarts_players else _errors)(results, figure)


def _line(results: "Results", label: str, parameter: str) -> str:
    """The name of an entry's line: with all else that differs among those swept from its name."""

    def choices(settings: dict[str, Any]) -> dict[str, Any]:
        protocol = {k: settings.get(k) for k in ("restarts", "sigma0", "start", "paired", "code")}
        return settings["sweep"]["values"] | settings["parameters"] | protocol

    own, base = choices(results.settings[label]), results.settings[label]["sweep"]["of"]
    kin = [choices(s) for s in results.settings.values() if s.get("sweep", {}).get("of") == base]
    differing = (k for k in own if k != parameter and any(c.get(k) != own[k] for c in kin))
    return " ".join([base, *(f"{key}={own[key]}" for key in differing)])


def _sweep(results: "Results", figure: Figure) -> None:
    """A panel per parameter and ranking. A line joins entries that differ in that alone."""
    if not (swept := results.swept()):
        raise InputError("these results have no sweep")
    if (ranking := results.ranking()).empty:
        raise InputError(_NOTHING_SHARED)
    by, measure = ("dimension", "ratio") if "ratio" in ranking else ("ranking", "score")
    parts = ranking.groupby(by, sort=False)
    axes, styles = _axes(figure, len(parts), len(swept)), dict[str, int]()
    for title, rows in parts:
        for name, values in swept.items():
            axis, lines = next(axes), dict[str, list[Any]]()
            for row in rows[rows["algorithm"].isin(values)].to_dict("records"):
                lines.setdefault(_line(results, row["algorithm"], name), []).append(row)
            numeric = all(type(value) in (int, float) for value in values.values())
            for label, own in lines.items():
                points = [(values[r["algorithm"]], r[measure], r["low"], r["high"]) for r in own]
                points = sorted(points) if numeric else [(_text(x), *rest) for x, *rest in points]
                x, y, low, high = zip(*points, strict=True)
                colour = style(styles.setdefault(label, len(styles)))[0]
                axis.plot(x, y, "o-", color=colour, label=_text(label))
                axis.vlines(x, low, high, color=colour, alpha=0.5)
            if numeric and 0 < 20 * min(values.values()) < max(values.values()):
                axis.set_xscale("log")
            axis.set(xlabel=_text(name), ylabel=f"{measure} (lower is better)")
            axis.set_title(f"{title}-D" if by == "dimension" else _text(title), fontsize=10)


def _traces(results: "Results", figure: Figure) -> None:
    """A column per problem, and a row per statistic that varies: its median over the instances."""
    traces = results.traces()
    others = traces.columns[traces.columns.get_loc("evaluations") + 1 :].drop(["run", "best"])
    names = [name for name in others if traces[name].nunique() > 1]
    problems = traces.groupby([key for key in KEYS[:3] if key in traces], dropna=False)
    axes = _axes(figure, len(names), len(problems))
    for name in names:
        for (function, *_, n), rows in problems:
            axis = next(axes)
            for label, own in rows.groupby("algorithm", sort=False):
                times = np.geomspace(own["evaluations"].min(), own["evaluations"].max(), _TIMES)
                middle = pd.DataFrame(_held(own, name, times)).median()
                axis.plot(times, middle, **_look(results, label))
            values = rows[name].dropna()
            wide = len(values) and 0 < 20 * values.min() < values.max()
            axis.set(xscale="log", yscale="log" if wide else "linear", xlabel="evaluations")
            axis.set_ylabel(_text(name))
            axis.set_title(f"{'f' * (not isinstance(function, str))}{function}, {n}-D", fontsize=10)


KINDS = {"progress": _progress, "sweep": _sweep, "traces": _traces}


def drawn(kind: str, results: "Results", path: Any = None) -> Figure:
    if not results.settings:
        raise InputError("there is no finished trial to draw")
    figure = Figure(layout="constrained")
    KINDS[kind](results, figure)
    lines = {str(line.get_label()): line for axis in figure.axes for line in axis.lines}
    figure.legend(lines.values(), lines, loc="outside right upper", frameon=False, fontsize=9)
    if path is not None:
        save(figure, path)
    return figure


def save(figure: Figure, path: Any) -> None:
    with matplotlib.rc_context(_SETTINGS):
        try:
            figure.savefig(path, metadata={"Date": None} if str(path).endswith(".svg") else None)
        except ValueError as error:
            raise InputError(f"cannot save {path}: {error}") from None
