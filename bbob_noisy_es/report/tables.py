"""Tables and sentences as plain text, Markdown, CSV or JSON. Names stay text."""

import itertools
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import pandas as pd
from tabulate import tabulate

from ..problems.measures import digits

Row = dict[str, Any]
MARKS = {"better": "+", "level": "=", "worse": "-"}  # against a control


def number(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 1000 else f"{value:.3g}"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(*parts: Any, joint: str = ", ") -> str:
    """The parts that are not empty."""
    return joint.join(map(str, filter(None, parts)))


def sentence(*parts: Any, joint: str = ", ") -> str:
    return (text := joined(*parts, joint=joint))[:1].upper() + text[1:]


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
    mark: str = ""  # one of `MARKS`
    depth: float = 0.0  # of its colour, from 0 to 1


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

    def part(self, first: int, count: int) -> "Table":
        """The names, and so many columns from the `first` on."""
        head, *rows = ([row[0], *row[first : first + count]] for row in (self.head, *self.rows))
        return self._replace(head=head, rows=rows)

    def cells(self) -> list[list[Cell]]:
        """Spaces keep the digits in line in a column that has marks."""
        rows = [list(map(_cell, row)) for row in self.rows]
        for row, place in itertools.product(rows, range(len(self.head))):
            if not row[place].mark and any(other[place].mark for other in rows):
                row[place] = row[place]._replace(mark=" ")
        return rows


def _cell(value: Any) -> Cell:
    if isinstance(value, Cell):
        return value
    return Cell("" if pd.isna(value) else number(value) if isinstance(value, float) else str(value))


Block = Table | str


def as_text(blocks: list[Block]) -> str:
    def text(table: Table) -> str:
        rows = [[f"{c.text} {c.mark}" if c.mark else c.text for c in row] for row in table.cells()]
        sides = ["left", *["right"] * len(table.head[1:])]
        options: Any = {"disable_numparse": True, "preserve_whitespace": True, "colalign": sides}
        body = tabulate([table.head, *rows], tablefmt="plain", **options)
        return "\n" + "\n".join(filter(None, (table.title, body, table.legend)))

    return "".join(f"{text(b) if isinstance(b, Table) else b}\n" for b in blocks).lstrip("\n")


def as_markdown(blocks: list[Block]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]$&~#])", r"\\\1", text)

    def written(cell: Cell) -> str:
        return f"{'**' * cell.bold}{escaped(cell.text)}{'**' * cell.bold} {cell.mark}".rstrip()

    def parts(table: Table) -> list[str]:
        head, rule = map(escaped, table.head), ["---", *["--:"] * len(table.head[1:])]
        rows: list[Any] = [head, rule, *(map(written, row) for row in table.cells())]
        body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
        return [escaped(table.title), body, escaped(table.legend)]

    found = (parts(b) if isinstance(b, Table) else [escaped(b)] for b in blocks)
    return "\n\n".join(text for texts in found for text in texts if text) + "\n"


def as_csv(frame: pd.DataFrame) -> str:
    """Text that a spreadsheet would run as a formula gets a quote in front."""

    def inert(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@")) else value

    rows = pd.DataFrame([{k: inert(v) for k, v in r.items()} for r in _rows(frame)], dtype=object)
    return rows.to_csv(index=False, lineterminator="\n") if len(frame) else ""


def as_json(parts: dict[str, Any]) -> str:
    tables = {k: _rows(v) for k, v in parts.items() if isinstance(v, pd.DataFrame)}
    finite = json.loads(json.dumps(parts | tables), parse_constant=lambda infinity: None)
    return json.dumps(finite, indent=1) + "\n"


def _rows(frame: pd.DataFrame) -> list[Row]:
    """pandas makes floats of the counts in a column that lacks some."""
    floats = frame.select_dtypes(float)
    gapped = [c for c in floats if floats[c].hasnans and (floats[c].dropna() % 1 == 0).all()]
    rows = frame.astype(dict.fromkeys(gapped, "Int64")).to_dict("records")
    return [{k: None if v != v else v for k, v in row.items()} for row in rows]
