"""Filling a report's template. Whatever users wrote is escaped."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from .. import figures, setup, uncertainty
from ..tables import digits, duration, ordinal, percent

if TYPE_CHECKING:
    from ..results import Results


def saved(figure: Any, folder: Path, name: str, pdf: bool) -> str:
    """Its path within the report."""
    for ending in ("svg", "pdf")[: 1 + pdf]:
        figures.save(figure, folder / f"figures/{name}.{ending}")
    return f"figures/{name}.svg"


def rendered(template: str, results: "Results", folder: Path, pdf: bool, **values: Any) -> str:
    loader = jinja2.PackageLoader(figures.__package__, "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"ratio": _ratio, "colour": _colour, "count": "{:,}".format}
    environment.filters |= {"digits": digits, "duration": duration, "percent": percent}
    environment.filters["ordinal"] = ordinal
    is_swept = results.swept() and not results.ranking().empty
    return environment.get_template(template).render(
        title=results.folder.path.resolve().name if results.folder else ", ".join(results.settings),
        suite=results.suite.title,
        notes=results.notes,
        entries={label: s for label, s in results.settings.items() if "parameters" in s},
        setup=setup.paragraph(results),
        method=uncertainty.METHOD,
        sweep=is_swept and saved(results.figure("sweep"), folder, "sweep", pdf),
        **values,
    )


def _ratio(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.1f}" if value < 100 else f"{value:,.0f}"


def _colour(value: float) -> str:
    """Blue below 1 and orange above, which colour-blind readers can tell apart."""
    depth = min(1.0, abs(math.log10(max(value, 0.1))) / (1 if value < 1 else 2.5))
    return f"hsl({210 if value < 1 else 28} 85% {100 - 38 * depth:.0f}%)"
