"""Filling a report's template. Whatever users wrote is escaped."""

import math
from typing import Any

import jinja2

from ..experiment.store import Results
from .ert import RESAMPLES
from .tables import digits, duration, percent


def rendered(template: str, results: Results, **values: Any) -> str:
    loader = jinja2.PackageLoader(__package__, "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"ratio": _ratio, "colour": _colour, "count": "{:,}".format}
    environment.filters |= {"digits": digits, "duration": duration, "percent": percent}
    return environment.get_template(template).render(
        title=results.path.resolve().name,
        suite=results.suite.title,
        conditions=results.conditions,
        entries=results.algorithms.values(),
        versions=results.manifest["versions"],
        resamples=RESAMPLES,
        **values,
    )


def _ratio(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.1f}" if value < 100 else f"{value:,.0f}"


def _colour(value: float) -> str:
    """Blue below 1 and orange above, which colour-blind readers can tell apart."""
    depth = min(1.0, abs(math.log10(max(value, 0.1))) / (1 if value < 1 else 2.5))
    return f"hsl({210 if value < 1 else 28} 85% {100 - 38 * depth:.0f}%)"
