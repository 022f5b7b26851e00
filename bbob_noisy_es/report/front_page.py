"""The report's first page: which algorithm is best, where, and how sure that is."""

import math
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..experiment.store import Results
from ..problems import suite
from .bests import BESTS, virtual_best
from .ert import RESAMPLES, Data

_PAGES = "cocopp/pages"
_LINKS = {
    "pprldmany.html": "ECDFs per function group",
    "pprldmany-single-functions/pprldmany.html": "ECDFs per function",
    "pprldmany-single-functions/pprldflex.html": "ECDFs per function",
    "ppfigs.html": "ERT against dimension",
    "ppfigdim.html": "ERT against dimension",
    "pptables.html": "ERT tables",
    "pptable.html": "ERT tables",
    "ppscatter.html": "Scatter plots",
    "index.html": "All of cocopp's pages",
}
_FEWEST_TRIALS = 3  # for an interval
_SURE = 0.975


def render(
    results: Results, sets: list[Data], names: dict[str, str], notes: list[str], folder: Path
) -> str:
    """The page's HTML. It links only to what `folder` holds."""
    references = [virtual_best(name) for name in BESTS]
    sections = [_section(sets, references, n, folder) for n in suite.DIMENSIONS]
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"ratio": _ratio, "colour": _colour}
    template = files(__package__).joinpath("front_page.html").read_text(encoding="utf-8")
    pages = {f"{_PAGES}/{page}": title for page, title in _LINKS.items()}
    return environment.from_string(template).render(
        title=results.path.resolve().name,
        sections=[section for section in sections if section],
        notes=notes,
        links={title: page for page, title in pages.items() if (folder / page).exists()},
        renamed={label: name for label, name in names.items() if label != name},
        manifest=results.manifest,
        resamples=RESAMPLES,
        landscape=suite.landscape,
    )


def _section(sets: list[Data], references: list[Data], n: int, folder: Path) -> dict[str, Any]:
    present = [data for data in sets if data.functions(n)]
    if not present:
        return {}
    have = [set(data.functions(n)) for data in present]
    common, best = sorted(set.intersection(*have)), references[0]
    rows = [_ranked(data, references, common, n) for data in present] if common else []
    rows.sort(key=lambda row: row["ratios"][0])
    columns = [row["data"] for row in rows] or present
    heat = {
        model: {
            f: [float(d.ratio(best, [f], n)) if (f, n) in d.rows else None for d in columns]
            for f in functions
            if any(f in some for some in have)
        }
        for model, functions in suite.NOISE_MODELS.items()
    }
    figures = f"pprldmany_{n:02}D_nzall.svg", f"pprldmany-single-functions/pprldmany_{n:02}D.svg"
    return {
        "dimension": n,
        "functions": len(common),
        "left_out": len(set.union(*have)) - len(common),
        "ranking": rows,
        "verdict": _verdict([row for row in rows if not row["data"].virtual]),
        "columns": columns,
        "heat": {model: cells for model, cells in heat.items() if cells},
        "ecdf": next((f"{_PAGES}/{f}" for f in figures if (folder / _PAGES / f).exists()), None),
    }


def _ranked(data: Data, references: list[Data], functions: list[int], n: int) -> dict[str, Any]:
    trials = [len(data.rows[function, n]) for function in functions]
    resampled = None
    if min(trials) >= _FEWEST_TRIALS:
        rng = np.random.default_rng(list(data.label.encode()))
        resampled = data.ratio(references[0], functions, n, rng)
    groups = {m: [f for f in functions if f in fs] for m, fs in suite.NOISE_MODELS.items()}
    return {
        "data": data,
        "solved": data.solved(functions, n),
        "trials": sorted({min(trials), max(trials)}),
        "ratios": [float(data.ratio(best, functions, n)) for best in references],
        "resampled": resampled,
        "interval": None if resampled is None else np.quantile(resampled, [0.025, 0.975]).tolist(),
        "by_noise": {m: float(data.ratio(references[0], fs, n)) for m, fs in groups.items() if fs},
    }


def _verdict(rows: list[dict[str, Any]]) -> dict[str, Any]:
    if not rows:
        return {}
    first, *others = rows
    verdict = {"first": first, "second": others[0] if others else None, "share": None}
    if others and first["resampled"] is not None and others[0]["resampled"] is not None:
        share = float(np.mean(first["resampled"] < others[0]["resampled"]))
        verdict |= {"share": share, "sure": share >= _SURE}
    leaders = {m: min(rows, key=lambda row: row["by_noise"][m]) for m in first["by_noise"]}
    return verdict | {"leaders": {model: row["data"].label for model, row in leaders.items()}}


def _ratio(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:.1f}" if value < 100 else f"{value:,.0f}"


def _colour(value: float) -> str:
    """Blue below 1 and orange above, which colour-blind readers can tell apart."""
    depth = min(1.0, abs(math.log10(value)) / (1 if value < 1 else 2.5))
    return f"hsl({210 if value < 1 else 28} 85% {100 - 38 * depth:.0f}%)"
