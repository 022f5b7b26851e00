"""`Results`: what a study found, as tidy tables. Summaries and figures are made from them."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..experiment import store, typed
from ..experiment.study_values import read_functions
from ..problems.suite import Suite
from ..support.checks import InputError, unknown
from . import tables
from .tables import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY_FORMAT = 1


class Results(ABC):
    """The trials of a study, from `benchmark.run` or `benchmark.load`.

    Each table is a pandas DataFrame in long form. It has the column `algorithm`, and a column for
    each swept parameter.

    Attributes:
        notes: What a reader must know, such as missing trials or differing budgets.
    """

    folder: store.Results | None  # None for other people's data alone
    suite: Suite
    notes: list[str]
    settings: dict[str, dict[str, Any]]  # by label
    csv_table: str

    @property
    def conditions(self) -> dict[str, Any]:
        return self.folder.conditions if self.folder else {"suite": self.suite.name}

    # Tables.

    @abstractmethod
    def ranking(self) -> pd.DataFrame:
        """A row per algorithm in each ranking, best first, with its figure and its interval."""

    @abstractmethod
    def pairwise(self) -> pd.DataFrame:
        """A row per pair of algorithms in each ranking, with the test of their difference."""

    @abstractmethod
    def trials(self) -> pd.DataFrame:
        """A row per trial."""

    def ert(self) -> pd.DataFrame:
        """A row per algorithm, function, dimension and target, on COCO's suites."""
        raise InputError(f"there are no ERTs on {self.suite.title}: see ranking() and answers()")

    def hits(self) -> pd.DataFrame:
        """A row per trial and target, with the `evaluations` until it was reached, or else inf."""
        raise InputError(f"there are no targets on {self.suite.title}: see answers()")

    def answers(self) -> pd.DataFrame:
        """The true `error` of each trial's answer so far, after so many `evaluations`.

        That of an infeasible answer is inf.
        """
        return self._frame(
            head | {"evaluations": evaluations, "error": error}
            for head, record in self._records()
            for evaluations, error in self._answers(record)
        ).astype({"error": float}, errors="ignore")

    def traces(self) -> pd.DataFrame:
        """The state of each strategy over time, if the study had `trace`."""
        parts = [pd.DataFrame(head | r["trace"]) for head, r in self._records() if "trace" in r]
        if not parts:
            raise InputError("these results have no traces: run with trace, and select no budget")
        return self._swept(pd.concat(parts, ignore_index=True).infer_objects())

    def select(
        self,
        algorithms: Any = None,
        functions: Any = None,
        dimensions: Any = None,
        instances: Any = None,
        budget: float | None = None,
    ) -> Self:
        """A part of the results. The arguments take the forms that a study does.

        On COCO's suites, a `budget` in evaluations per dimension cuts longer trials there, and
        leaves out those that had a smaller one.
        """
        wanted: dict[str, Any] = {}
        if algorithms is not None:
            wanted["algorithm"] = self._labels(algorithms)
        if functions is not None:
            wanted["function"] = read_functions(functions, self.suite)
        for key, value in (("dimension", dimensions), ("instance", instances)):
            if value is not None:
                wanted[key] = typed.numbers(f"{key}s", value, range(1, 10**6), key[0])
        found = self._only({key: set(values) for key, values in wanted.items()})
        if budget is not None and found.settings:
            found = found._within(typed.count("budget", budget, 1, 10**12))
        if (wanted or budget) and not found.settings:
            raise InputError("no trial is left by that selection")
        return found

    def _within(self, budget: int) -> Self:
        raise InputError(f"trials on {self.suite.title} cannot be cut at a budget: see answers()")

    def _labels(self, wanted: Any) -> list[str]:
        """A swept entry is also known by the name that it was swept from."""
        names: dict[str, list[str]] = {}
        for label, settings in self.settings.items():
            for name in {label, (settings.get("sweep") or {}).get("of", label)}:
                names.setdefault(name.casefold(), []).append(label)
        found = []
        for item in map(str, wanted if pd.api.types.is_list_like(wanted) else [wanted]):
            for name in [item] if item.casefold() in names else map(str.strip, item.split(",")):
                if name.casefold() not in names:
                    raise unknown("algorithm", name, self.settings)
                found += names[name.casefold()]
        return found

    # Texts and pictures.

    def summary(self, form: str = "text") -> str:
        """What the command `summary` prints, as "text", "markdown", "latex", "csv" or "json"."""
        if form == "json":
            head = {"format": SUMMARY_FORMAT, "conditions": self.conditions, "notes": self.notes}
            return tables.as_json(head | self.stored_tables())
        if form == "csv":
            return tables.as_csv(self.stored_tables()[self.csv_table])
        if form not in tables.FORMS:
            raise unknown("form", form, [*tables.FORMS, "csv", "json"])
        setup = [self.setup()] * (form != "text")
        return tables.FORMS[form](
            [*self.display(form == "text"), *dict.fromkeys(self.notes), *setup]
        )

    def setup(self) -> str:
        """One paragraph for a paper: versions, start, budget, instances and seed."""
        from .setup import paragraph

        return paragraph(self)

    def figure(
        self, kind: str = "progress", path: str | os.PathLike[str] | None = None
    ) -> "Figure":
        """A matplotlib figure, saved too if given a path, such as that of a PDF.

        Args:
            kind: "progress" over the evaluations, the result of a "sweep", or the "traces".
            path: Its ending tells the format.
        """
        from . import figures

        if kind not in figures.KINDS:
            raise unknown("figure", kind, figures.KINDS)
        return figures.drawn(kind, self, path)

    def report(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        pdf: bool = False,
        front_page: bool = False,
        force: bool = False,
        jobs: int | None = None,
    ) -> Path:
        """Write the HTML report, and return the path of its first page.

        Args:
            output: A folder. By default `report` within the results folder.
            pdf: Whether to draw each figure as PDF too.
            front_page: Whether to leave out cocopp's pages, which take most of the time.
            force: Whether to replace the report of another study.
            jobs: The processes that draw. By default all cores, up to 4.
        """
        from .pages.build import build_report

        folder = None if output is None else Path(output).expanduser()
        return build_report(self, folder, pdf, front_page, force, jobs)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return tables.as_html([*self.display(True), *self.notes])

    # What each kind of suite fills in.

    @abstractmethod
    def display(self, whole: bool) -> list[tables.Block]:
        """The summary's tables and sentences. `whole` adds what a paper would leave out."""

    @abstractmethod
    def stored_tables(self) -> dict[str, pd.DataFrame]:
        """Those of the JSON summary."""

    @abstractmethod
    def _records(self) -> Iterator[tuple[Row, dict[str, Any]]]:
        """Each trial's algorithm and `KEYS`, and its record."""

    @abstractmethod
    def _answers(self, record: dict[str, Any]) -> Iterable[tuple[int, float | None]]: ...

    @abstractmethod
    def _only(self, wanted: dict[str, set[Any]]) -> Self: ...

    def _frame(self, rows: Iterable[Row], columns: str = "error") -> pd.DataFrame:
        """`columns` are those of an empty one."""
        if len(frame := pd.DataFrame(list(rows))):
            return self._swept(frame)
        return pd.DataFrame(columns=["algorithm", *columns.split()])

    def swept(self) -> dict[str, dict[str, Any]]:
        """Each swept parameter's value, by label."""
        found: dict[str, dict[str, Any]] = {}
        for label, settings in self.settings.items():
            for name, value in (settings.get("sweep") or {}).get("values", {}).items():
                found.setdefault(name, {})[label] = value
        return found

    def _swept(self, frame: pd.DataFrame) -> pd.DataFrame:
        place = frame.columns.get_loc("algorithm") + 1
        for name, values in reversed(self.swept().items()):
            column = f"swept_{name}" if name in frame else name
            frame.insert(place, column, frame["algorithm"].map(values))
        return frame
