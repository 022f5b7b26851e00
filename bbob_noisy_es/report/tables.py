"""Tables and sentences as plain text, Markdown, LaTeX, HTML, CSV or JSON. Names stay text."""

import html
import json
import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import pandas as pd

Row = dict[str, Any]
KEYS = ("function", "noise", "dimension", "instance")  # the columns that tell trials apart
_LATEX = {c: f"\\{c}" for c in "&%$#_{}"} | {
    c: rf"\text{name}{{}}"
    for c, name in zip(
        "\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"), strict=True
    )
}
_GREEK = re.compile(r"GREEK SMALL LETTER (?!OMICRON)(\w+)$")


def number(value: float) -> str:
    return f"{value:.2f}" if 0.1 <= value < 1000 else f"{value:.3g}"


def digits(value: float) -> str:
    """Three significant digits, and fewer where they would not matter."""
    size = abs(value)
    if 0.01 <= size < 1e5:
        return f"{value:.{2 if size < 9.995 else 1 if size < 99.95 else 0}f}"
    return f"{value:.2g}"


def interval(low: float, high: float, written: Callable[[float], str] = number) -> str:
    return "-" if math.isnan(low) else f"{written(low)} to {written(high)}"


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


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    unit, size = ("s", 1.0) if seconds >= 1 else ("ms", 1e-3) if seconds >= 1e-3 else ("us", 1e-6)
    return f"{digits(seconds / size)} {unit}"


class Table(NamedTuple):
    frame: pd.DataFrame
    best: str | None = None  # the column whose lowest value is bold,
    within: Any = None  # in each group of rows that agree in these columns
    written: Callable[[float], str] = number

    def cells(self, escaped: Callable[[str], str] = str, bold: str = "{}") -> pd.DataFrame:
        def cell(value: Any) -> str:
            text = self.written(value) if isinstance(value, float) else str(value)
            return "-" if pd.isna(value) else escaped(text)

        cells = self.frame.astype(object).map(cell)
        if self.best:
            values = self.frame[self.best]
            groups = self.frame.groupby(self.within or (lambda row: 0))
            lowest = values == groups[self.best].transform("min")
            cells.loc[lowest, self.best] = cells.loc[lowest, self.best].map(bold.format)
        return cells.rename(columns=escaped)


Block = Table | str


def as_text(blocks: list[Block]) -> str:
    def text(table: Table) -> str:
        cells = table.cells()
        first = cells.columns[0]  # names stand to the left
        width = max(len(first), *cells.iloc[:, 0].str.len())
        cells.iloc[:, 0] = cells.iloc[:, 0].str.ljust(width)
        cells.columns = [first.ljust(width), *(f" {name}" for name in cells.columns[1:])]
        return cells.to_string(index=False) + "\n"

    return "".join((text(b) if isinstance(b, Table) else b) + "\n" for b in blocks)


def as_markdown(blocks: list[Block]) -> str:
    def escaped(text: str) -> str:
        return re.sub(r"([\\`*_|<>\[\]$&~#])", r"\\\1", text)

    def text(table: Table) -> str:
        cells = table.cells(escaped, "**{}**")
        rule = ["---", *["--:"] * (len(cells.columns) - 1)]
        return "\n".join(f"| {' | '.join(row)} |" for row in (cells.columns, rule, *cells.values))

    return "\n\n".join(text(b) if isinstance(b, Table) else escaped(b) for b in blocks) + "\n"


def latex(text: str) -> str:
    """pdfLaTeX knows Greek letters only by their commands."""

    def character(c: str) -> str:
        greek = _GREEK.match(unicodedata.name(c, ""))
        return f"$\\{greek[1].lower().replace('lamda', 'lambda')}$" if greek else _LATEX.get(c, c)

    return "{}" * text.startswith(("[", "*")) + "".join(map(character, text))


def as_latex(blocks: list[Block]) -> str:
    def text(table: Table) -> str:
        cells = table.cells(latex, r"\textbf{{{}}}")
        sides = "l" + "r" * (len(cells.columns) - 1)
        return cells.to_latex(index=False, column_format=sides, escape=False).rstrip()

    parts = (text(b) if isinstance(b, Table) else latex(b) for b in blocks)
    return "% Needs \\usepackage{booktabs}\n" + "\n\n".join(parts) + "\n"


def as_html(blocks: list[Block]) -> str:
    return "".join(
        b.cells().to_html(index=False) if isinstance(b, Table) else f"<p>{html.escape(b)}</p>"
        for b in blocks
    )


FORMS = {"text": as_text, "markdown": as_markdown, "latex": as_latex}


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
