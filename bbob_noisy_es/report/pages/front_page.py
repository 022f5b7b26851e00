"""The report's first page: which algorithm is best, where, and how sure that is."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..data.notes import COCOEX_NOTE
from .template import rendered, saved

if TYPE_CHECKING:
    from ..targets.results import TargetResults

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


def render(results: "TargetResults", names: dict[str, str], folder: Path, pdf: bool) -> str:
    """The page's HTML. It links only to what `folder` holds."""
    present = [n for n in results.suite.dimensions if any(d.functions(n) for d in results.sets)]
    pages = {f"{_PAGES}/{page}": title for page, title in _LINKS.items()}
    return rendered(
        "front_page.html",
        results,
        folder,
        pdf,
        sections=[_section(results, n, folder, pdf) for n in present],
        links={title: page for page, title in pages.items() if (folder / page).exists()},
        renamed={label: name for label, name in names.items() if label != name},
        cocoex_note=COCOEX_NOTE * results.suite.has_noise,
        landscape=results.suite.landscapes.get,
    )


def _section(results: "TargetResults", n: int, folder: Path, pdf: bool) -> dict[str, Any]:
    present, ranked = [d for d in results.sets if d.functions(n)], results.ranked.get(n, [])
    order = [data.label for data in ranked]
    columns = sorted(present, key=lambda data: order.index(data.label)) if ranked else present
    cut = {data.label: data for data in ranked}
    functions = {function for data in present for function in data.functions(n)}

    def ratio(data: Any, function: int) -> float | None:
        data = next(
            (d for d in (cut.get(data.label), data) if d and (function, n) in d.cells), None
        )
        return data and results.ratio(data, n, [function])

    heat = {
        group: {f: [ratio(data, f) for data in columns] for f in members if f in functions}
        for group, members in results.suite.split.items()
    }
    rows = results.ranking().query("dimension == @n").to_dict("records") if ranked else []
    has_trials = any(data.table is None for data in ranked)
    # For a single algorithm cocopp draws one figure, with a curve per dimension.
    every = "nzall" if results.suite.has_noise else "noiselessall"
    figures = f"pprldmany_{n:02}D_{every}.svg", "pprldmany-single-functions/pprldmany.svg"
    return {
        "dimension": n,
        "budget": results.budget(n) if math.isfinite(results.budget(n)) else None,
        "left_out": len(functions) - (rows[0]["functions"] if rows else 0),
        "ranking": rows,
        "first": next((row for row in rows if row["trials"]), None),
        "verdict": results.verdict(n) if ranked else "",
        "groups": [group for group, cells in heat.items() if rows and rows[0].get(group, 0) > 0],
        "columns": columns,
        "heat": {group: cells for group, cells in heat.items() if cells},
        "ecdf": next((f"{_PAGES}/{f}" for f in figures if (folder / _PAGES / f).exists()), None),
        "answers": has_trials
        and saved(results.select(dimensions=n).figure(), folder, f"answers-{n}", pdf),
    }
