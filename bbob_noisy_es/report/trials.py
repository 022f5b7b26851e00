"""A study's trials as one tidy table, which is all that the ranking and the figures read."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, TypeVar

from ..experiment import store
from ..problems.suite import Suite
from ..support.checks import InputError
from .ranking import Ranking, Samples, Scored, Setting
from .tables import Row, Table

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


class Trials(ABC):
    """A subclass reads one kind of data, and adds the columns and tables that only it has."""

    suite: Suite
    folder: store.Results | None  # None for other people's data alone
    scored: list[Scored]
    entries: dict[str, dict[str, Any]]  # each algorithm's settings, by label
    own: list[str]  # the labels that were not added for comparison
    notes: list[str]
    groups: Mapping[str, Sequence[Any]]  # of problems, each with a figure of its own
    definitions: Sequence[str] = ()  # beside the measure's
    noun, has_ecdf = "problem", False
    lists_problems = False  # whether the summary always has a row per problem

    @property
    def conditions(self) -> dict[str, Any]:
        return self.folder.conditions if self.folder else {"suite": self.suite.name}

    @cached_property
    def samples(self) -> dict[Setting, Samples]:
        """The settings and the problems are in the order in which they are shown."""
        found: dict[Setting, Samples] = {}
        for trial in self.scored:
            own = found.setdefault(trial.setting, {}).setdefault(trial.head["algorithm"], {})
            own.setdefault(trial.problem, []).append(trial)
        return found

    def swept(self) -> dict[str, dict[str, Any]]:
        """Each swept parameter's value, by label."""
        found: dict[str, dict[str, Any]] = {}
        for label, settings in self.entries.items():
            for name, value in (settings.get("sweep") or {}).get("values", {}).items():
                found.setdefault(name, {})[label] = value
        return found

    def traced(self) -> list[Scored]:
        if found := [trial for trial in self.scored if "trace" in trial.record]:
            return found
        raise InputError("these results have no traces: run with trace, and select no budget")

    def name(self, problem: Any, whole: bool = False) -> str:
        return str(problem)

    @abstractmethod
    def problems(self) -> list[Any]:
        """In the order in which they are shown."""

    @abstractmethod
    def only(self, wanted: dict[str, set[Any]]) -> Self:
        """Those with the wanted values in these columns."""

    def within(self, budget: int) -> Self:
        raise InputError(f"trials on {self.suite.title} cannot be cut at a budget: see answers()")

    def erts(self) -> list[Row]:
        raise InputError(f"there are no ERTs on {self.suite.title}: see ranking() and answers()")

    def hits(self) -> list[Row]:
        raise InputError(f"there are no targets on {self.suite.title}: see answers()")

    def lists(self, ranking: Ranking) -> bool:
        """Whether `Results.ranking` has it."""
        return True

    @abstractmethod
    def fields(self, ranking: Ranking) -> dict[str, Row]:
        """By label, the further columns of `Results.ranking`."""

    def pair_fields(self, ranking: Ranking, first: str, second: str) -> Row:
        return {}

    @abstractmethod
    def shown(self, ranking: Ranking) -> tuple[dict[str, Row], str]:
        """By label, the further columns of the printed ranking; and their legend."""

    @abstractmethod
    def stored(self) -> dict[str, list[Row]]:
        """The further tables of the JSON summary."""

    def csv(self) -> list[Row]:
        return [trial.row for trial in self.scored]

    def details(self) -> list[Table]:
        """What the summary prints after the rankings."""
        return []

    def appendix(self, leads: list[Ranking]) -> list[Table]:
        """What the page has beside that."""
        return []

    def answer_course(self, record: dict[str, Any], times: Any) -> Any:
        """As the measure's `course`, but of the answer. None if that is no other curve."""
        return None
