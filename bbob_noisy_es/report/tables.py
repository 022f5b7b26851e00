"""Rows of values as aligned text, CSV or JSON."""

import csv
import io
import json
import math
from typing import Any

Row = dict[str, Any]


def as_text(rows: list[Row]) -> str:
    """Text to the left and numbers to the right, under the keys as headings."""
    if not rows:
        return ""
    cells = [list(rows[0]), *([number(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = [str.ljust if isinstance(value, str) else str.rjust for value in rows[0].values()]
    lines = ("  ".join(map(lambda side, *a: side(*a), sides, row, widths)) for row in cells)
    return "".join(line.rstrip() + "\n" for line in lines)


def number(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.2f}" if 0.1 <= value < 1000 else f"{value:.3g}"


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
