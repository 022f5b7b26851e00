"""Tables for a paper, each with its caption. They fit a column of 241 pt, as in ACM's format."""

import re
import unicodedata

from .tables import Cell, Table

MOST_COLUMNS = 4  # beside the names
_NAME, _HEAD = (12, 72), (5, 35)  # from so many characters on, it wraps at so many points
_BREAK = r"\hspace{0pt}"  # it also lets TeX hyphenate the word beside it
_MARKS = {"": "", " ": r"\,\phantom{$+$}"} | {sign: rf"\,${sign}$" for sign in "+=-"}
_NAMED = {"\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater"}
_ESCAPED = {c: rf"\text{name}{{}}" for c, name in (_NAMED | {"|": "bar"}).items()}
_ESCAPED |= {c: f"\\{c}" for c in "&%$#_{}"}
_GREEK = re.compile(
    r"GREEK (?:SMALL LETTER (?!OMICRON)(\w+)"
    r"|CAPITAL LETTER (GAMMA|DELTA|THETA|LAMBDA|XI|PI|SIGMA|PHI|PSI|OMEGA))$"
)
_TABLE = r"""
\begin{table}\centering\small\setlength{\tabcolsep}{3pt}
\caption{%s}
\begin{tabular}{@{}l%s@{}}\toprule
%s \\ \midrule
%s \\ \bottomrule
\end{tabular}
\end{table}
"""


def _escaped(text: str, breaks: bool = False) -> str:
    """pdfLaTeX knows Greek letters only by their commands. `breaks` allows them after signs."""

    def character(c: str) -> str:
        if greek := _GREEK.match(unicodedata.name(c, "").replace("LAMDA", "LAMBDA")):
            return f"$\\{greek[1].lower() if greek[1] else greek[2].title()}$"
        return _ESCAPED.get(c, c) + _BREAK * (breaks and not c.isalnum() and c not in ". [(<$")

    return "{}" * text.startswith(("[", "*")) + "".join(map(character, text))


def _wrapped(text: str, size: tuple[int, int], edge: str, side: str) -> str:
    if len(text) <= size[0]:
        return _escaped(text)
    body = rf"\ragged{side}\strut{_BREAK}{_escaped(text, True)}{_BREAK}\strut"
    return rf"\parbox[{edge}]{{{size[1]}pt}}{{{body}}}"


def _figure(cell: Cell) -> str:
    text = _escaped(cell.text).replace(" to ", "--")
    return (rf"\textbf{{{text}}}" if cell.bold else text) + _MARKS[cell.mark]


def _table(table: Table) -> str:
    head = [table.head[0], *(_wrapped(name, _HEAD, "b", "left") for name in table.head[1:])]
    rows = (
        " & ".join([_wrapped(name.text, _NAME, "t", "right"), *map(_figure, figures)])
        for name, *figures in table.cells()
    )
    caption = _escaped(f"{table.title}. {table.legend}".strip())
    return _TABLE % (caption, "r" * len(head[1:]), " & ".join(head), " \\\\\n".join(rows))


def as_latex(tables: list[Table], comments: list[str]) -> str:
    lines = [r"Needs \usepackage{booktabs}", *(line for c in comments for line in c.splitlines())]
    return "".join([*(f"% {line}\n" for line in lines), *map(_table, tables)])
