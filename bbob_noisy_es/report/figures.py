"""Drawing a chart with matplotlib, for a notebook or a paper."""

import math
import textwrap
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from ..support.checks import InputError
from .panels import Chart, Line, Panel, style

_SETTINGS: Any = {"svg.hashsalt": "fixed", "pdf.fonttype": 42}
_MOST_PANELS = 60
_PANEL = 3.3, 2.7  # inches
_LEGEND_CHARACTERS, _CHARACTER, _LINE = 28, 0.075, 0.2  # a line's length; its sizes in inches


def _text(name: str, width: int = 40) -> str:
    """matplotlib reads $ as mathematics, and hides a label that begins with _."""
    text = textwrap.fill(name, width).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" * name.startswith("_") + text


def _line(axis: Any, line: Line) -> None:
    colour, dashes = style(line.style)
    look = {"color": colour, "dashes": dashes or (None, None), "marker": "o" * line.dots}
    axis.plot(line.x, line.y, label=_text(line.label, _LEGEND_CHARACTERS), markersize=4, **look)
    if line.ends is not None and line.dots:
        axis.vlines(line.x, *line.ends, color=colour, alpha=0.5)
    elif line.ends is not None:
        axis.fill_between(line.x, *line.ends, color=colour, alpha=0.12, linewidth=0)


def _panel(axis: Any, panel: Panel) -> None:
    for line in panel.lines:
        _line(axis, line)
    for name, side in ("x", panel.x), ("y", panel.y):
        linear_part = {"linthresh": 1} if side.scale == "symlog" else {}
        getattr(axis, f"set_{name}scale")(side.scale, **linear_part)
        axis.set(**{f"{name}label": _text(side.title)})
        if side.ticks:
            getattr(axis, f"set_{name}ticks")(list(side.ticks), map(_text, side.ticks.values()))
            getattr(axis, f"{name}axis").set_minor_locator(NullLocator())
        if side.limits:
            axis.set(**{f"{name}lim": side.limits})
    axis.set_title(_text(panel.title), fontsize=10)
    axis.spines[["top", "right"]].set_visible(False)
    axis.grid(alpha=0.25)


def drawn(chart: Chart, path: Any = None, most_panels: float = _MOST_PANELS) -> Figure:
    if (count := len(chart.panels)) > most_panels:
        raise InputError(f"that figure would have over {most_panels} panels: select fewer problems")
    figure, columns = Figure(layout="constrained"), min(chart.columns, count)
    rows = math.ceil(count / columns)
    for place, panel in enumerate(chart.panels, 1):
        _panel(figure.add_subplot(rows, columns, place), panel)
    lines = {str(line.get_label()): line for axis in figure.axes for line in axis.lines}
    figure.legend(lines.values(), lines, loc="outside right upper", frameon=False, fontsize=9)
    legend = "\n".join(lines).splitlines()
    width = _PANEL[0] * columns + 0.9 + _CHARACTER * max(map(len, legend), default=0)
    figure.set_size_inches(width, 0.2 + max(_PANEL[1] * rows, _LINE * len(legend)))
    if path is not None:
        undated = {"Date": None} if str(path).endswith(".svg") else None
        with matplotlib.rc_context(_SETTINGS):
            try:
                figure.savefig(path, metadata=undated)
            except ValueError as error:
                raise InputError(f"cannot save {path}: {error}") from None
    return figure
