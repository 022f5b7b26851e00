"""The report for a fixed budget: who is best, on which problems, and how sure that is."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..figures import style
from ..pages.template import rendered
from . import figures
from .rows import solver_rows, tally
from .runs import CLEAR, Run, grouped
from .scores import Ranking, problems_of, samples_of, worth_showing

if TYPE_CHECKING:
    from .results import FixedResults


def write(results: "FixedResults", folder: Path, pdf: bool) -> str:
    """Draw the figures into `folder`, and return the page's HTML."""
    runs, found = results.runs, worth_showing(results.rankings)
    is_real = results.suite.keeps_failures
    # A solver has one colour, whether paired or not.
    plain = {run.algorithm: run.algorithm.replace(" (paired)", "") for run in runs}
    order = list(dict.fromkeys(plain.values()))
    styles = {label: style(order.index(name)) for label, name in plain.items()}
    sections = [
        _section(alike, [r for r in found if r.paired == paired], styles, folder, pdf)
        for paired, alike in sorted(grouped(runs, lambda run: run.paired).items())
    ]
    return rendered(
        "fixed_page.html",
        results,
        folder,
        pdf,
        sections=sections,
        real=is_real,
        constrained=any(run.feasible is not None for run in runs),
        solvers=solver_rows(runs),
        failures=[run for run in runs if run.failure],
        known={run.problem: run.known for run in runs if is_real},
        styles=styles,
        clear=CLEAR,
        tally=tally,
        shade=_shade,
    )


def _section(
    runs: list[Run], found: list[Ranking], styles: dict[str, Any], folder: Path, pdf: bool
) -> dict[str, Any]:
    name, samples = "paired" if runs[0].paired else "unpaired", samples_of(runs)
    columns = list(dict.fromkeys(s.algorithm for ranking in found for s in ranking.standings))
    problems = []
    for number, problem in enumerate(problems_of(runs), 1):
        cells = {label: samples[label][problem] for label in columns if problem in samples[label]}
        figure, first = f"figures/{name}-{number}.svg", next(iter(cells.values())).runs[0]
        figures.draw(cells, styles, folder / figure, pdf)
        problems.append(
            {"name": problem, "group": first.group, "cells": cells, "figure": figure}
            | {"dimension": first.record["dimension"], "budget": first.budget}
            | {"lowest": min(sample.median for sample in cells.values())}
        )
    parts = {"name": name, "rankings": found, "columns": columns, "problems": problems}
    return parts | {"verdicts": [ranking for ranking in found if ranking.group == "all"]}


def _shade(gap: float) -> str:
    """Blue deepens as the gap closes, and orange marks one that is worse than the start."""
    if round(gap, 6) > 100:
        return "hsl(28 85% 78%)"
    return f"hsl(210 85% {72 + 28 * math.log1p(max(gap, 0)) / math.log(101):.0f}%)"
