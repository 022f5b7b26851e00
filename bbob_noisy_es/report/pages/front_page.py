"""The report's first page. Its template lays out the tables and charts, and escapes users' text."""

from pathlib import Path
from typing import Any

import jinja2

from .. import charts, setup, summary
from ..figures import drawn
from ..panels import Chart, Panel, style
from ..standings import METHOD, Standings
from ..tables import Table
from ..trials import Trials
from .plots import placed

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(charts.__package__, "templates"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.globals |= {"placed": placed, "style": style, "charts": charts, "summary": summary}
PARTS: Any = _TEMPLATES.get_template("parts.html").module


def front_page(standings: Standings, pdf_folder: Path | None, has_cocopp: bool) -> str:
    def as_pdf(panels: list[Panel], name: str) -> str | None:
        if not pdf_folder:
            return None
        (pdf_folder / "figures").mkdir(exist_ok=True)
        drawn(Chart(panels), pdf_folder / f"figures/{name}.pdf", len(panels))
        return f"figures/{name}.pdf"

    trials = standings.trials
    measured = {label for ranking in standings.overall for label in ranking.measured}
    return _TEMPLATES.get_template("front_page.html").render(
        standings=standings,
        styles={k: charts.style_of(trials, k) for k in trials.entries if k in measured},
        tables=[*trials.details(), *trials.appendix(standings.leads), *_records(trials)],
        setup=setup.paragraph(trials),
        definitions=[*standings.measure.definitions, *trials.definitions, METHOD],
        as_pdf=as_pdf,
        has_cocopp=has_cocopp,
    )


def completed(page: str, **cocopp: Any) -> bytes:
    """With the `state` of cocopp's pages, or those `pages`."""
    return page.replace("<!-- cocopp -->", PARTS.cocopp(**cocopp)).encode(errors="replace")


def _records(trials: Trials) -> list[Table]:
    def pairs(values: dict[str, Any]) -> str | None:
        return ", ".join(f"{k}={v}" for k, v in values.items() if v is not None) or None

    failed = (trial for trial in trials.scored if trial.row["failure"])
    failures = [{k: t.row.get(k) for k in (*t.head, "evaluations", "failure")} for t in failed]
    entries = [
        {"label": label, "algorithm": entry["name"], "revision": entry.get("revision", 1)}
        | {"restarts": entry.get("restarts"), "libraries": pairs(entry.get("libraries") or {})}
        | {"parameters": pairs({"sigma0": entry.get("sigma0")} | entry["parameters"])}
        for label, entry in trials.entries.items()
        if "parameters" in entry
    ]
    found = {"Failed trials": failures, "The algorithms' settings": entries}
    return [Table.of(rows, title) for title, rows in found.items() if rows]
