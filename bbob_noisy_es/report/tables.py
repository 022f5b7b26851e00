"""Rows of values as aligned text, CSV or JSON."""

import csv
import io
import json
import math
from collections.abc import Callable
from typing import Any

Row = dict[str, Any]


def number(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 1000 else f"{value:.3g}"


def digits(value: float) -> str:
    """Three significant digits, and fewer where they would not matter."""
    size = abs(value)
    if 0.01 <= size < 1e5:
        return f"{value:.{2 if size < 9.995 else 1 if size < 99.95 else 0}f}"
    return f"{value:.2g}"


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("us", 1e-6)
    return f"{digits(seconds / size)} {unit}"


def as_text(rows: list[Row], written: Callable[[float], str] = number) -> str:
    """Text to the left and numbers to the right, under the keys as headings."""

    def cell(value: Any) -> str:
        return "-" if value is None else written(value) if isinstance(value, float) else str(value)

    if not rows:
        return ""
    cells = [list(rows[0]), *([cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [str.ljust if _is_text(value) else str.rjust for value in rows[0].values()]
    lines = ("  ".join(map(lambda side, *a: side(*a), sides, row, widths)) for row in cells)
    return "".join(line.rstrip() + "\n" for line in lines)


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and not value.endswith("%")


def as_csv(rows: list[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([list(row) for row in rows[:1]])
    writer.writerows([_inert(value) for value in row.values()] for row in rows)
    return text.getvalue()


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value


def as_json(parts: dict[str, Any]) -> str:
    return json.dumps(_finite(parts), indent=1) + "\n"


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
