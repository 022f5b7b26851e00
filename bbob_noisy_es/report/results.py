"""`Results`: what a study found, as tidy tables, texts and figures."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..experiment import typed
from ..experiment.revisions import without_version
from ..experiment.study_values import read_functions
from ..problems.noise import Noise
from ..support.checks import InputError, unknown
from . import charts, latex, setup, summary, tables
from .ranking import Ranking
from .standings import Standings
from .tables import Row
from .trials import Trials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY_FORMAT = 1
_FORMS = ("text", "markdown", "latex", "csv", "json")


class Results:
    """The trials of a study, from `benchmark.run` or `benchmark.load`.

    Each table is a pandas DataFrame in long form. It has the column `algorithm`, and a column for
    each swept parameter.

    Several methods take `against`, the label of a control. Each algorithm is then tested against
    it. By default it is the control that `run` or `load` was given.

    Attributes:
        notes: What a reader must know, such as missing trials or differing budgets.
    """

    def __init__(self, source: Trials, against: str | None = None) -> None:
        self.source, self.notes = source, source.notes
        self.control = against and control_among(against, source.entries)
        self._standings: dict[str | None, Standings] = {}

    def standings(self, against: str | None = None) -> Standings:
        control = control_among(against, self.source.entries) if against else self.control
        if control not in self._standings:
            self._standings[control] = Standings(self.source, control)
        return self._standings[control]

    # Tables.

    def ranking(self, against: str | None = None) -> pd.DataFrame:
        """A row per algorithm in each ranking, best first, with its figure and its interval."""
        standings, measure, rows = self.standings(against), self.source.suite.measure, []
        for ranking in filter(self.source.lists, standings.rankings):
            fields = self.source.fields(ranking)
            rows += [
                {"algorithm": label, **ranking.setting.columns, measure.name: ranking.figure(label)}
                | dict(zip(measure.ends, ranking.interval(label), strict=True))
                | standings.against(ranking, label)
                | fields[label]
                for label in ranking.labels
            ]
        return self._frame(rows, "dimension", measure.name, *measure.ends)

    def per_function(self, against: str | None = None) -> pd.DataFrame:
        """A row per algorithm and problem, with its `area` or its median `gap`."""
        standings, measure, rows = self.standings(against), self.source.suite.measure, {}
        for ranking in standings.overall:
            for label, problem in itertools.product(ranking.measured, ranking.problems):
                sample = ranking.numbers[label][problem]
                head = ranking.samples[label][problem][0].head
                rows[ranking.setting, label, problem] = (
                    {key: value for key, value in head.items() if key != "instance"}
                    | {"instances": len(sample), measure.column: measure.typical(sample)}
                    | standings.against(ranking, label, (problem,))
                )
        return self._frame(rows.values(), "function", measure.column)

    def pairwise(self) -> pd.DataFrame:
        """A row per pair of algorithms in each ranking, with the test of their difference."""
        standings, rows = self.standings(), []
        distinct: dict[Any, Ranking] = {}  # a group that has all problems repeats another ranking
        for ranking in filter(self.source.lists, standings.rankings):
            distinct.setdefault((ranking.setting, ranking.problems), ranking)
        for ranking in distinct.values():
            for first, second in (pairs := list(itertools.combinations(ranking.measured, 2))):
                test = standings.between(ranking, first, second, len(pairs))
                row = {"algorithm": first, "other": second, **ranking.setting.columns}
                row["difference"] = ranking.figure(first) - ranking.figure(second)
                row |= self.source.pair_fields(ranking, first, second)
                row |= {"p": test.p, "comparisons": len(pairs), "corrected_p": test.corrected_p}
                rows.append(row | {"clear": test.verdict != "level"})
        return self._frame(rows, "other", "difference", "p", "comparisons", "corrected_p", "clear")

    def trials(self) -> pd.DataFrame:
        """A row per trial."""
        return self._frame((trial.row for trial in self.source.scored), "error")

    def ert(self) -> pd.DataFrame:
        """A row per algorithm, function, dimension and target, on COCO's suites."""
        return self._frame(self.source.erts(), "ert")

    def hits(self) -> pd.DataFrame:
        """A row per trial and target, with the `evaluations` until it was reached, or else inf."""
        return self._frame(self.source.hits(), "target", "evaluations")

    def answers(self) -> pd.DataFrame:
        """The true `error` of each trial's answer so far, after so many `evaluations`.

        That of an infeasible answer is inf.
        """
        rows = (
            trial.head | {"evaluations": evaluations, "error": error}
            for trial in self.source.scored
            for evaluations, error in trial.record.get("answers", ())
        )
        return self._frame(rows, "error").astype({"error": float}, errors="ignore")

    def traces(self) -> pd.DataFrame:
        """The state of each strategy over time, if the study had `trace`."""
        parts = [pd.DataFrame(t.head | t.record["trace"]) for t in self.source.traced()]
        return self._swept(pd.concat(parts, ignore_index=True).infer_objects())

    def stored_tables(self, against: str | None = None) -> dict[str, pd.DataFrame]:
        """Those of the JSON summary."""
        found = {name: self._frame(rows) for name, rows in self.source.stored().items()}
        found["per_function"] = self.per_function(against)
        return {"ranking": self.ranking(against)} | found

    def select(
        self,
        algorithms: Any = None,
        functions: Any = None,
        dimensions: Any = None,
        instances: Any = None,
        budget: float | None = None,
        noise: Any = None,
    ) -> "Results":
        """A part of the results. The arguments take the forms that a study does.

        On COCO's suites, a `budget` in evaluations per dimension cuts longer trials there, and
        leaves out those that had a smaller one. A reference gives the run that fits it.
        """
        wanted: dict[str, Any] = {}
        if algorithms is not None:
            wanted["algorithm"] = [*self._labels(algorithms), self.control]
        if functions is not None:
            wanted["function"] = read_functions(functions, self.source.suite)
        if noise is not None:
            wanted["noise"] = [str(Noise.read(n)) for n in typed.items("noise", noise, "[,;]")]
        for key, value in (("dimension", dimensions), ("instance", instances)):
            if value is not None:
                wanted[key] = typed.numbers(f"{key}s", value, range(1, 10**6), key[0])
        found = self.source.only({key: set(values) for key, values in wanted.items()})
        if budget is not None and found.entries:
            found = found.within(typed.count("budget", budget, 1, 10**12))
        if (wanted or budget) and not found.entries:
            raise InputError("no trial is left by that selection")
        if self.control and self.control not in found.entries:
            raise InputError(f"no trial of the control {self.control} is left by that selection")
        return Results(found, self.control)

    def _labels(self, wanted: Any) -> list[str]:
        """A swept entry is also known by the name that it was swept from."""
        names: dict[str, list[str]] = {}
        for label, settings in self.source.entries.items():
            swept_from = (settings.get("sweep") or {}).get("of", label)
            for name in {label, without_version(label), swept_from}:
                names.setdefault(name.casefold(), []).append(label)
        found = []
        for item in map(str, wanted if pd.api.types.is_list_like(wanted) else [wanted]):
            for name in [item] if item.casefold() in names else map(str.strip, item.split(",")):
                if name.casefold() not in names:
                    raise unknown("algorithm", name, self.source.entries)
                found += names[name.casefold()]
        return found

    # Texts and pictures.

    def summary(
        self, form: str = "text", *, against: str | None = None, per_function: bool = False
    ) -> str:
        """What the command `summary` prints, as "text", "markdown", "latex", "csv" or "json".

        `per_function` adds a table with a row per function. LaTeX and CSV then have only that.
        """
        if form not in _FORMS:
            raise unknown("form", form, _FORMS)
        if form == "json":
            head = {"format": SUMMARY_FORMAT, "conditions": self.source.conditions}
            return tables.as_json(head | {"notes": self.notes} | self.stored_tables(against))
        if form == "csv":
            rows = self.per_function(against) if per_function else self._frame(self.source.csv())
            return tables.as_csv(rows)
        standings = self.standings(against)
        if form == "latex":
            comments = [*self.notes, self.setup()]
            return latex.as_latex(summary.for_paper(standings, per_function), comments)
        blocks = [*summary.blocks(standings, per_function), *self.notes]
        if form == "markdown":
            return tables.as_markdown([*blocks, self.setup()])
        return tables.as_text(blocks)

    def setup(self) -> str:
        """One paragraph for a paper: versions, start, budget, instances and seed."""
        return setup.paragraph(self.source)

    def figure(
        self,
        kind: str = "progress",
        path: str | os.PathLike[str] | None = None,
        *,
        against: str | None = None,
    ) -> "Figure":
        """A matplotlib figure, saved too if given a path, such as that of a PDF.

        Args:
            kind: "progress" over the evaluations; the same per group of functions ("groups") or
                per function ("functions"); the "scaling" with the dimension; the result
                against the level of the "noise", or that of a "sweep"; or the "traces".
            path: Its ending tells the format.
            against: A control, which is a level line in a sweep.
        """
        from . import figures

        if kind not in charts.KINDS:
            raise unknown("figure", kind, charts.KINDS)
        return figures.drawn(charts.of_kind(kind, self.standings(against)), path)

    def report(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        against: str | None = None,
        pdf: bool = False,
        front_page: bool = False,
        force: bool = False,
        jobs: int | None = None,
    ) -> Path:
        """Write the HTML report, and return the path of its first page.

        Args:
            output: A folder. By default `report` within the results folder.
            against: A control.
            pdf: Whether to draw each figure as PDF too.
            front_page: Whether to leave out cocopp's pages, which take most of the time.
            force: Whether to replace the report of another study.
            jobs: The processes for cocopp, which takes one per added noise. By default up to 4.
        """
        from .pages.build import build_report

        folder = None if output is None else Path(output).expanduser()
        return build_report(self.standings(against), folder, pdf, front_page, force, jobs)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from .pages.front_page import PARTS

        return str(PARTS.blocks([*summary.blocks(self.standings(), False), *self.notes]))

    def _frame(self, rows: Iterable[Row], *columns: str) -> pd.DataFrame:
        """`columns` are those of an empty one."""
        if len(frame := pd.DataFrame(list(rows))):
            return self._swept(frame)
        return pd.DataFrame(columns=["algorithm", *columns])

    def _swept(self, frame: pd.DataFrame) -> pd.DataFrame:
        place = frame.columns.get_loc("algorithm") + 1
        for name, values in reversed(self.source.swept().items()):
            column = f"swept_{name}" if name in frame else name
            frame.insert(place, column, frame["algorithm"].map(values))
        return frame


def control_among(name: str, labels: Iterable[str]) -> str:
    """The label that a name means, in any letter case, and with or without its revision."""
    known = {without_version(label).casefold(): label for label in labels}
    known |= {label.casefold(): label for label in labels} | {label: label for label in labels}
    if found := known.get(name) or known.get(str(name).strip().casefold()):
        return found
    raise unknown("control", name, labels)
