"""The report's first page: which algorithm is best, where, and how sure that is."""

import math
from pathlib import Path
from typing import Any

from ..experiment.store import Results
from ..problems.bbob_noisy import SUITE as suite
from .bests import virtual_best
from .ert import Data, leading_budget
from .pages import rendered
from .ranking import SURE, Place, rank
from .sources import COCOEX_NOTE

_PAGES = "cocopp/pages"
_LINKS = {
    "pprldmany.html": "ECDFs per function group",
    "pprldmany-single-functions/pprldmany.html": "ECDFs per function",
    "ppfigs.html": "ERT against dimension",
    "ppfigdim.html": "ERT against dimension",
    "pptables.html": "ERT tables",
    "pptable.html": "ERT tables",
    "ppscatter.html": "Scatter plots",
    "index.html": "All of cocopp's pages",
    "index1.html": "All of cocopp's pages",
}


def render(
    results: Results, sets: list[Data], names: dict[str, str], notes: list[str], folder: Path
) -> str:
    """The page's HTML. It links only to what `folder` holds."""
    best = virtual_best("best2009")
    budgets = {n: leading_budget(results.conditions, n) for n in suite.dimensions}
    sections = [_section(sets, best, n, budget, folder) for n, budget in budgets.items()]
    pages = {f"{_PAGES}/{page}": title for page, title in _LINKS.items()}
    return rendered(
        "front_page.html",
        results,
        sections=[section for section in sections if section],
        notes=notes,
        links={title: page for page, title in pages.items() if (folder / page).exists()},
        renamed={label: name for label, name in names.items() if label != name},
        cocoex_note=COCOEX_NOTE,
        landscape=suite.landscapes.get,
    )


def _section(sets: list[Data], best: Data, n: int, budget: float, folder: Path) -> dict[str, Any]:
    present = [data for data in sets if data.functions(n)]
    if not present:
        return {}
    have = [set(data.functions(n)) for data in present]
    places, common = rank(sets, n, budget), set.intersection(*have)
    columns = [place.data for place in places] or present
    heat = {
        model: {
            f: [
                float(d.ratio(best, [f], n, None, budget)) if (f, n) in d.rows else None
                for d in columns
            ]
            for f in functions
            if any(f in some for some in have)
        }
        for model, functions in suite.split.items()
    }
    # For a single algorithm cocopp draws one figure, with a curve per dimension.
    figures = f"pprldmany_{n:02}D_nzall.svg", "pprldmany-single-functions/pprldmany.svg"
    return {
        "dimension": n,
        "budget": budget if math.isfinite(budget) else None,
        "functions": len(common),
        "left_out": len(set.union(*have)) - len(common),
        "ranking": places,
        "failed": {data.label: k for data in present if (k := data.failed(common, n))},
        "verdict": _verdict([place for place in places if not place.data.virtual]),
        "columns": columns,
        "heat": {model: cells for model, cells in heat.items() if cells},
        "ecdf": next((f"{_PAGES}/{f}" for f in figures if (folder / _PAGES / f).exists()), None),
    }


def _verdict(places: list[Place]) -> dict[str, Any]:
    if not places:
        return {}
    first, second = places[0], places[1] if len(places) > 1 else None
    share = first.lead_over(second) if second else None
    leaders = {m: min(places, key=lambda p: p.by_noise[m]).data.label for m in first.by_noise}
    sure = share is not None and share >= SURE
    return {"first": first, "second": second, "share": share, "sure": sure, "leaders": leaders}
