"""Tables and sentences as plain text, Markdown, CSV or JSON. Names stay text."""

import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..problems.measures import digits

Row = dict[str, Any]
MARKS = {"better": "+", "level": "=", "worse": "-"}  # against a control
PLACE = "in the archive"  # a column that a paper has no room for


def number(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 1000 else f"{value:.3g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Sequence[str], most: int = 4) -> str:
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def spans(numbers: Iterable[int], prefix: str = "") -> str:
    """1, 2, 3 and 7 are '1-3, 7'."""
    found = set(numbers)
    firsts, lasts = (sorted(x for x in found if x + step not in found) for step in (-1, 1))
    return ", ".join(
        f"{prefix}{a}" + f"-{prefix}{b}" * (b > a) for a, b in zip(firsts, lasts, strict=True)
    )


def percent(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    return "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def ordinal(place: int) -> str:
    return f"{place}{ {1: 'st', 2: 'nd', 3: 'rd'}.get(place % 10 * (place // 10 != 1), 'th') }"


def duration(seconds: float | None) -> str | None:
    if seconds is None:
        return None
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("us", 1e-6)
    return f"{digits(seconds / size)} {unit}"


class Cell(NamedTuple):
    text: str
    bold: bool = False
    verdict: str | None = None
    depth: float = 0.0  # of its colour, from 0 to 1
    mark: str = ""  # the verdict's; a space keeps the digits in line with those that have one


class Table(NamedTuple):
    """The first column has names."""

    head: list[str]
    rows: list[list[Any]]
    title: str = ""
    legend: str = ""

    @classmethod
    def of(cls, rows: list[Row], title: str = "", legend: str = "") -> "Table":
        """Without the columns that are empty."""
        keys = dict.fromkeys(key for row in rows for key in row)
        head = [key for key in keys if any(row.get(key) is not None for row in rows)]
        return cls(head, [[row.get(key) for key in head] for row in rows], title, legend)

    def without(self, column: str) -> "Table":
        head, *rows = (
            [x for x, h in zip(r, self.head, strict=True) if h != column]
            for r in (self.head, *self.rows)
        )
        return self._replace(head=head, rows=rows)

    def cells(self) -> list[list[Cell]]:
        def cell(value: Any) -> Cell:
            if value is None or value != value:
                return Cell("")
            if isinstance(value, Cell):
                return value
            return Cell(number(value) if isinstance(value, float) else str(value))

        rows = [list(map(cell, row)) for row in self.rows]
        blanks = [" " * any(c.verdict in MARKS for c in some) for some in zip(*rows, strict=True)]
        return [
            [
                c._replace(mark=MARKS.get(c.verdict or "", b))
                for c, b in zip(row, blanks, strict=True)
            ]
            for row in rows
        ]


Block = Table | str


def _width(text: str) -> int:
    """In a terminal."""
    return sum(
        1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c)
    )


def as_text(blocks: list[Block]) -> str:
    def lines(table: Table) -> list[str]:
        body = ([c.text + f" {c.mark}" * bool(c.mark) for c in row] for row in table.cells())
        rows = [table.head, *body]
        widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
        found = []
        for row in rows:
            gaps = [" " * (width - _width(text)) for text, width in zip(row, widths, strict=True)]
            rest = map(str.__add__, gaps[1:], row[1:])
            found.append("  ".join([row[0] + gaps[0], *rest]).rstrip())
        return [table.title, *found, table.legend]

    parts: list[str] = []
    for block in blocks:
        is_table = isinstance(block, Table)
        parts += [""] * (is_table and bool(parts))
        parts += filter(None, lines(block) if isinstance(block, Table) else [block])
    return "".join(f"{line}\n" for line in parts)


def as_markdown(blocks: list[Block]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]$&~#])", r"\\\1", text)

    def written(cell: Cell) -> str:
        return f"{'**' * cell.bold}{escaped(cell.text)}{'**' * cell.bold} {cell.mark}".rstrip()

    def parts(table: Table) -> list[str]:
        rule = ["---", *["--:"] * (len(table.head) - 1)]
        rows: list[Any] = [
            list(map(escaped, table.head)),
            rule,
            *(map(written, r) for r in table.cells()),
        ]
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return [escaped(table.title), body, escaped(table.legend)]

    found = (parts(b) if isinstance(b, Table) else [escaped(b)] for b in blocks)
    return "\n\n".join(text for texts in found for text in texts if text) + "\n"


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a quote in front."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value

    rows = pd.DataFrame(_rows(frame, inert), dtype=object)
    return rows.to_csv(index=False, lineterminator="\n") if len(frame) else ""


def as_json(parts: dict[str, Any]) -> str:
    tables = {k: _rows(v, _finite) for k, v in parts.items() if isinstance(v, pd.DataFrame)}
    return json.dumps(parts | tables, indent=1) + "\n"


def _rows(frame: pd.DataFrame, clean: Callable[[Any], Any]) -> list[Row]:
    """pandas makes floats of the counts in a column that lacks some."""
    gapped = [
        c
        for c in frame.select_dtypes(float)
        if frame[c].hasnans and (frame[c].dropna() % 1 == 0).all()
    ]
    rows = frame.astype(dict.fromkeys(gapped, "Int64")).to_dict("records")
    return [{k: None if v != v else clean(v) for k, v in row.items()} for row in rows]


def _finite(value: Any) -> Any:
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
