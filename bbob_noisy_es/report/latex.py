"""Tables for a paper, each with its caption. They fit a column of ACM's two-column format."""

import re
import unicodedata
from collections.abc import Iterator

from .tables import Cell, Table

_COLUMN = 241  # points, as are the next two
_PADDING = 6  # between two columns
_DIGIT = 4.7  # in \small
_MOST_COLUMNS = 5  # beside the names; a table of algorithms goes on in the next one
_BREAK = r"\hspace{0pt}"  # it also lets TeX hyphenate the word beside it
_ESCAPED = {c: f"\\{c}" for c in "&%$#_{}"} | {
    c: rf"\text{name}{{}}"
    for c, name in zip(
        "\\~^<>|", ("backslash", "asciitilde", "asciicircum", "less", "greater", "bar"), strict=True
    )
}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)"
    r"|CAPITAL LETTER (GAMMA|DELTA|THETA|LAMDA|XI|PI|SIGMA|PHI|PSI|OMEGA))$"
)


def escaped(text: str, breaks: bool = False) -> str:
    """pdfLaTeX knows Greek letters only by their commands. `breaks` allows them after signs."""

    def character(c: str) -> str:
        if greek := _GREEK.match(unicodedata.name(c, "").replace("LAMDA", "LAMBDA")):
            return f"$\\{greek[1].lower() if greek[1] else greek[2].title()}$"
        return _ESCAPED.get(c, c) + _BREAK * (breaks and c in "-_=:,/")

    return "{}" * text.startswith(("[", "*")) + "".join(map(character, text))


def _width(text: str) -> float:
    """A generous estimate."""
    sizes = (
        0.6
        if c in " .,:il"
        else 1.7
        if c.isupper() or c in "mw%+=&<>@"
        else 1.1
        if c.isalpha()
        else 1
        for c in text
    )
    return _DIGIT * sum(sizes)


def _need(cell: Cell) -> float:
    return _width(cell.text + " +" * bool(cell.mark)) * (1.15 if cell.bold else 1)


def _widths(rows: list[list[Cell]]) -> list[float]:
    """Of the columns. If they are too wide, the heads wrap, and then the widest columns."""
    left: float = _COLUMN - _PADDING * (len(rows[0]) - 1)
    whole = [max(map(_need, column)) for column in zip(*rows, strict=True)]
    if sum(whole) <= left:
        return whole
    words = [Cell(max(cell.text.split(" "), key=_width)) for cell in rows[0]]
    needs = [max(map(_need, column)) for column in zip(words, *rows[1:], strict=True)]
    for done, need in enumerate(sorted(needs)):
        if need * (len(needs) - done) > left:
            return [min(each, left / (len(needs) - done)) for each in needs]
        left -= need
    return needs


def _table(table: Table) -> Iterator[str]:
    rows = [list(map(Cell, table.head)), *table.cells()]
    widths = _widths(rows)

    def written(cell: Cell, place: int, is_head: bool) -> str:
        wraps = _need(cell) > widths[place]
        text = escaped(cell.text, wraps)
        text = rf"\textbf{{{text}}}" if cell.bold else text
        text += {"": "", " ": r"\,\phantom{$+$}"}.get(cell.mark, rf"\,${cell.mark}$")
        side, edge = "raggedleft" if place else "raggedright", "b" if is_head else "t"
        text_box = rf"{{\{side}\strut{_BREAK}{text}{_BREAK}\strut}}"
        return rf"\parbox[{edge}]{{{widths[place]:.0f}pt}}{text_box}" if wraps else text

    lines = [
        " & ".join(written(cell, place, row is rows[0]) for place, cell in enumerate(row)) + r" \\"
        for row in rows
    ]
    caption = escaped(f"{table.title}. {table.legend}".strip())
    yield from (r"\begin{table}", rf"\caption{{{caption}}}")
    yield rf"\centering\small\setlength{{\tabcolsep}}{{{_PADDING // 2}pt}}"
    yield rf"\begin{{tabular}}{{@{{}}l{'r' * (len(widths) - 1)}@{{}}}}"
    yield from (r"\toprule", lines[0], r"\midrule", *lines[1:], r"\bottomrule")
    yield from (r"\end{tabular}", r"\end{table}")


def in_parts(table: Table) -> Iterator[Table]:
    """A table with a column per algorithm, as several that are narrow enough."""
    for first in range(1, len(table.head), _MOST_COLUMNS):
        head, *rows = ([row[0], *row[first:][:_MOST_COLUMNS]] for row in (table.head, *table.rows))
        yield table._replace(head=head, rows=rows)


def as_latex(tables: list[Table], comments: list[str]) -> str:
    lines = [r"Needs \usepackage{booktabs}", *(line for c in comments for line in c.splitlines())]
    parts = ("\n".join(_table(table)) for table in tables)
    return "\n\n".join(["\n".join(f"% {line}" for line in lines), *parts]) + "\n"
