"""One trial's logs, and writing logs in COCO's layout."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

EXTENSIONS = ("dat", "tdat", "rdat")
_KEPT_FIELDS = ("coco_version", "logger", "data_format")
_HEADING = "% f evaluations | g evaluations | best noise-free fitness - Fopt | unused | unused\n"

Cell = tuple[int, int]  # function and dimension
Point = tuple[float, float]  # evaluations, and the best noise-free precision by then


@dataclass
class Log:
    """One trial's share of the data files."""

    fields: dict[str, str]  # from the header in the .info file
    instance: int
    texts: dict[str, str]  # by the file's extension

    @classmethod
    def made_of(cls, cell: Cell, instance: int, hits: list[Point], course: list[Point]) -> "Log":
        """A log with no more than cocopp reads: `hits` for .dat, and `course` for .tdat."""
        fields = {"funcId": str(cell[0]), "DIM": str(cell[1]), "data_format": "bbob-new2"}
        texts = {"dat": _HEADING + _lines(hits), "tdat": _HEADING + _lines(course), "rdat": ""}
        return cls(fields, instance, texts)

    @property
    def cell(self) -> Cell:
        return int(self.fields["funcId"]), int(self.fields["DIM"])

    @property
    def algorithm(self) -> tuple[str, int]:
        """Its name and revision."""
        return self.fields.get("algId", ""), int(self.fields.get("revision", 1))

    def rows(self, extension: str = "dat") -> list[str]:
        lines = self.texts.get(extension, "").splitlines()
        return [line for line in lines if line.strip() and not line.startswith("%")]

    @cached_property
    def points(self) -> list[Point]:
        """The readable lines of the .dat file."""
        return _points(self.rows())

    @property
    def lowest(self) -> float:
        return min(math.inf, *(precision for _, precision in self.points))

    def last(self) -> tuple[int, float]:
        """The evaluations in all, and the precision then."""
        rows = self.rows("tdat")
        ends = self.points[-1:] + _points(rows[:1] + rows[-1:])[-1:]
        return int(max(end[0] for end in ends)), min(end[1] for end in ends)

    def end_at(self, evaluations: int) -> None:
        course = _points(self.rows("tdat")) or self.points
        self.texts["tdat"] = _HEADING + _lines([*course, (evaluations, self.last()[1])])

    def bare(self) -> "Log":
        """The same trial without what cocopp does not need, and so without what could trip it."""
        end = self.last()
        hits, course = (
            sorted({point for point in points if point[0] <= end[0]}, key=_in_time)
            for points in (self.points, [self.points[0], *_points(self.rows("tdat")), end])
        )
        return Log.made_of(self.cell, self.instance, hits or [end], course)


def _in_time(point: Point) -> Point:
    return point[0], -point[1]


def _points(rows: list[str]) -> list[Point]:
    """Both formats have the same first and third column. A row that is cut off is passed over."""
    points, columns = [], min(4, len(rows[0].split())) if rows else 0
    for row in rows:
        words = row.split(None, 3)
        try:
            evaluations, precision = float(words[0]), float(words[2])
        except (ValueError, IndexError):
            continue
        if len(words) >= columns and 0 <= evaluations < 1e15:
            points.append((evaluations, math.inf if math.isnan(precision) else precision))
    return points


def _lines(points: list[Point]) -> str:
    return "".join(f"{count:.0f} 0 {min(value, 1e99):+.9e} 0 0\n" for count, value in points)


def standard_files(
    logs: Iterable[Log], suite: str, name: str, comment: str = ""
) -> Iterator[tuple[str, str]]:
    """Paths and texts in cocoex's own layout, which has one data file per function and dimension.

    Logs of one function must come together, so that only those are in memory at once.
    """
    for function, group in itertools.groupby(logs, lambda log: log.cell[0]):
        entries = []
        ordered = sorted(group, key=lambda log: (log.cell, log.instance))
        for (_, dimension), same in itertools.groupby(ordered, lambda log: log.cell):
            trials = list(same)
            stem, first = f"data_f{function}/bbobexp_f{function}_DIM{dimension}", trials[0]
            blank = first.texts["dat"].partition("\n")[0] + "\n"
            for kind in EXTENSIONS:
                if any(log.texts[kind] for log in trials):
                    yield f"{stem}.{kind}", "".join(log.texts[kind] or blank for log in trials)
            kept = [(k, re.sub(r"[^\w.+-]", "", first.fields.get(k, ""))) for k in _KEPT_FIELDS]
            header = [
                f"suite = '{suite}', funcId = {function}, DIM = {dimension}",
                f"Precision = 1.000e-08, algId = '{name}'",
                *(f"{key} = '{value}'" for key, value in kept if value),
            ]
            ends = ["{}:{}|{:.1e}".format(log.instance, *log.last()) for log in trials]
            entries.append(f"{', '.join(header)}\n% {comment}\n{stem}.dat, {', '.join(ends)}\n")
        yield f"bbobexp_f{function}.info", "".join(entries)
