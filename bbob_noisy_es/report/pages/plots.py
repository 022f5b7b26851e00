"""A panel's ticks and paths for the page, in thousandths of its box.

The browser draws them, so text keeps its size at any width, and a reader can pick out a line.
"""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..panels import Axis, Line, Panel

_SIZE, _LN10 = 1000, math.log(10)
_MARGIN = 0.05  # of the data's range, where an axis has no limits
_SCALES: dict[str, Any] = {  # each with its inverse
    "linear": (np.asarray, np.asarray),
    "log": (np.log10, lambda places: np.power(10.0, places)),
    "symlog": (lambda values: np.arcsinh(values) / _LN10, lambda places: np.sinh(places * _LN10)),
}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _number(value: float) -> str:
    return f"{value / 1000:g}k" if 1e4 <= value < 1e6 else f"{value:g}"


def _power(exponent: int) -> str:
    return f"{10.0**exponent:g}" if -1 <= exponent <= 2 else "10" + str(exponent).translate(_RAISED)


class _Scale:
    def __init__(self, axis: Axis, values: list[Any]) -> None:
        self._axis, (self._scaled, self._unscaled) = axis, _SCALES[axis.scale]
        ends = self._scaled(np.hstack([*(axis.limits or values)], dtype=float))
        ends = ends[np.isfinite(ends)] if np.isfinite(ends).any() else np.zeros(1)
        margin = (0 if axis.limits else _MARGIN * np.ptp(ends)) if np.ptp(ends) else 0.5
        self._low, self._high = ends.min() - margin, ends.max() + margin

    def __call__(self, values: Any) -> Any:
        places = (self._scaled(np.asarray(values, float)) - self._low) / (self._high - self._low)
        return np.clip(places, -1, 2) * _SIZE  # the box hides what lies beyond it

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Their places in per cent, and their texts."""
        found = self._axis.ticks or self._round_values(most)
        places = zip(self(list(found)) / 10, found.values(), strict=True)
        return [(round(place, 1), text) for place, text in places if -0.1 <= place <= 100.1]

    def _round_values(self, most: int) -> dict[float, str]:
        scale, low, high = self._axis.scale, self._low, self._high
        if scale == "linear" or high - low < 1:
            ends = self._unscaled(np.array([low, high]))
            return {
                x: _number(x) for x in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(*ends)
            }
        steps = MaxNLocator(most, steps=[1, 2, 3, 5, 10], integer=True).tick_values(low, high)
        powers = {10.0**k: _power(round(k)) for k in steps if k >= 0 or scale == "log"}
        powers |= {3 * x: _number(3 * x) for x in powers if high - low < 2}
        return powers | ({0: "0", -1: "-1", -10: "-10"} if scale == "symlog" else {})


def _path(x: Any, y: Any, then: str = " ") -> str:
    kept = ~np.isnan(y)
    points = np.column_stack((x[kept], _SIZE - y[kept])).round().astype(int).tolist()
    return "M" * bool(points) + then.join(f"{a},{b}" for a, b in points)


def _paths(line: Line, across: _Scale, up: _Scale) -> dict[str, str]:
    x, y = across(line.x), up(line.y)
    found = {"line": _path(x, y)}
    if line.dots:
        bars = (_path(x[[k, k]], up(line.ends[:, k])) for k in range(len(x)))
        found |= {"dots": _path(x, y, "h0M") + "h0", "bars": "".join(bars)}
    elif line.ends is not None:
        low, high = up(line.ends)
        found["band"] = _path(np.append(x, x[::-1]), np.append(low, high[::-1]))
    return found


def placed(panel: Panel, is_large: bool = False) -> dict[str, Any]:
    heights = [line.y for line in panel.lines]
    heights += [line.ends.ravel() for line in panel.lines if line.ends is not None]
    with np.errstate(all="ignore"):
        across, up = _Scale(panel.x, [line.x for line in panel.lines]), _Scale(panel.y, heights)
        lines = [(line, _paths(line, across, up)) for line in reversed(panel.lines)]
        return {"x": across.ticks(8 if is_large else 5), "y": up.ticks(5), "lines": lines}
