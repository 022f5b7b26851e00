"""The report's first page: the verdict, the ranking and the curves. Users' text is escaped."""

from pathlib import Path
from typing import Any

import jinja2

from .. import charts, setup, summary
from ..panels import Chart, Panel, style
from ..ranking import Ranking
from ..standings import METHOD, Standings
from ..tables import Block, Table
from .plots import placed

_CHARTS = ("overall", "answers", "groups", "functions")  # of each setting
_ANSWERS = "The same for the recommended points"


def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader(charts.__package__, "templates")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals |= {"placed": placed, "style": style}
    return environment.get_template(name)


def fragment(blocks: list[Block]) -> str:
    """A summary for a notebook."""
    return str(_template("parts.html").module.blocks(blocks))  # type: ignore[attr-defined]


class FrontPage:
    def __init__(self, standings: Standings) -> None:
        self._standings, self._trials = standings, standings.trials
        self._sections = list(map(self._section, standings.leads))
        self._charts = {"sweep": charts.sweep(standings), "scaling": charts.scaling(standings)}
        self._charts["noise"] = charts.noise_levels(standings)

    def _section(self, lead: Ranking) -> dict[str, Any]:
        standings, title = self._standings, summary.title_of(self._standings, lead)
        others = [r for r in standings.overall if r.setting == lead.setting and r is not lead]
        tables = [summary.ranking_table(standings, r, False) for r in (lead, *others)]
        found: dict[str, Any] = {"setting": lead.setting.title, "title": title, "tables": tables}
        if lead.measured:
            first = (standings.own(lead) or lead.measured)[0]
            found["best"] = first, standings.measure.written(lead.figure(first))
            found |= {"rivals": len(standings.own(lead)), "verdict": standings.verdict(lead)}
            found["problems"] = summary.problem_table(standings, lead, whole_names=True)
            found["overall"] = [charts.overall(standings, lead, "")]
            answers = charts.overall(standings, lead, _ANSWERS, answers=True)
            found["answers"] = [answers] * bool(answers.lines)
            found["groups"] = charts.groups(standings, lead)
            found["functions"] = charts.functions(standings, lead)
        return found

    def save_figures(self, folder: Path) -> None:
        """As PDF."""
        from ..figures import drawn

        found: dict[str, list[Panel]] = dict(self._charts)
        for number, section in enumerate(self._sections, 1):
            found |= {f"{k}-{number}": section.get(k, []) for k in _CHARTS}
        folder.mkdir()
        for name, panels in found.items():
            if panels:
                drawn(Chart(panels), folder / f"{name}.pdf", len(panels))

    def html(self, pdf: bool, cocopp: dict[str, Any]) -> str:
        trials = self._trials
        styles = {label: charts.style_of(trials, label) for label in trials.entries}
        drawn = {label for ranking in self._standings.overall for label in ranking.measured}
        return _template("front_page.html").render(
            title=trials.folder.path.resolve().name if trials.folder else "Results",
            trials=trials,
            measure=self._standings.measure,
            notes=list(dict.fromkeys(trials.notes)),
            sections=self._sections,
            styles={label: index for label, index in styles.items() if label in drawn},
            tables=[*trials.details(), *trials.appendix(self._standings.leads), *self._tables()],
            setup=setup.paragraph(trials),
            definitions=[*trials.definitions(), METHOD],
            pdf=pdf,
            cocopp=cocopp,
            **self._charts,
        )

    def _tables(self) -> list[Table]:
        def pairs(values: dict[str, Any]) -> str | None:
            return ", ".join(f"{k}={v}" for k, v in values.items() if v is not None) or None

        failures = [
            {key: trial.row.get(key) for key in (*trial.head, "evaluations", "failure")}
            for trial in self._trials.scored
            if trial.row["failure"]
        ]
        entries = [
            {"label": label, "algorithm": entry["name"], "revision": entry.get("revision", 1)}
            | {"restarts": entry.get("restarts"), "libraries": pairs(entry.get("libraries") or {})}
            | {"parameters": pairs({"sigma0": entry.get("sigma0")} | entry["parameters"])}
            for label, entry in self._trials.entries.items()
            if "parameters" in entry
        ]
        found = {"Failed trials": failures, "The algorithms' settings": entries}
        return [Table.of(rows, title) for title, rows in found.items() if rows]
