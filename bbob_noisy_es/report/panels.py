"""What a figure shows, apart from how it is drawn: on the page, or by matplotlib."""

from typing import Any, NamedTuple

# Mostly from Paul Tol's muted and vibrant schemes.
_COLOURS = (
    *("#0077bb", "#ee7733", "#117733", "#aa4499", "#33bbee"),
    *("#cc3311", "#332288", "#999933", "#44aa99", "#555555"),
)
_DASHES = ((), (4, 2), (1, 1.5))
CONTROL = 19  # the style of its level line: grey dashes


def style(index: int) -> tuple[str, tuple[float, ...]]:
    """A colour, and the lengths of dashes."""
    return _COLOURS[index % len(_COLOURS)], _DASHES[index // len(_COLOURS) % len(_DASHES)]


class Axis(NamedTuple):
    title: str
    scale: str = "linear"  # or "log", or "symlog", which is linear from -1 to 1
    limits: tuple[float, float] | None = None
    ticks: dict[float, str] | None = None


class Line(NamedTuple):
    label: str
    style: int
    x: Any
    y: Any
    ends: Any = None  # two rows: of a band, or of a bar at each dot
    dots: bool = False


class Panel(NamedTuple):
    title: str
    x: Axis
    y: Axis
    lines: list[Line]


class Chart(NamedTuple):
    panels: list[Panel]
    columns: int = 3
