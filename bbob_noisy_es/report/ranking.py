"""Rankings: algorithms that ran the same problems in the same setting, by the suite's measure."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..problems.measures import FEWEST_INSTANCES, Measure
from .tables import Row, listed, plural, sentence


class Setting(NamedTuple):
    """What trials must share to be ranked together. None stands for what does not set apart."""

    dimension: int | None = None
    noise: str | None = None
    paired: bool | None = None

    @property
    def columns(self) -> Row:
        return {key: value for key, value in self._asdict().items() if value is not None}

    @property
    def name(self) -> str:
        """The end of an anchor's or a file's name."""
        return re.sub(r"[^\w.]+", "-", f" {self.title}".lower())

    @property
    def title(self) -> str:
        parts = self.dimension and f"{self.dimension}-D", self.noise != "none" and self.noise
        pairing = {True: "Paired", False: "Unpaired", None: ""}[self.paired]
        return sentence(*parts, pairing)


class Scored(NamedTuple):
    """One trial."""

    head: Row  # the columns that tell it from the others
    row: Row  # in `Results.trials`; it has the measure's column
    setting: Setting
    problem: Any
    budget: float
    record: dict[str, Any]


Samples = dict[str, dict[Any, list[Scored]]]  # by label and problem; empty for published ERTs


def by_instance(trials: list[Scored], values: Sequence[Any]) -> Any:
    """A row per instance: the mean of its trials' values. Some archived data repeat instances."""
    instances, found = [trial.head["instance"] for trial in trials], np.array(values, float)
    if len(distinct := set(instances)) == len(instances):
        return found
    return np.array([found[np.equal(instances, each)].mean(axis=0) for each in sorted(distinct)])


@dataclass(eq=False)
class Ranking:
    measure: Measure
    setting: Setting
    group: str  # "all", or a side of the suite's split
    problems: tuple[Any, ...]
    samples: Samples = field(repr=False)  # of the algorithms that ran all those
    limited_by: list[str]  # those for whose sake the group's other problems are left out
    has_everyone: bool

    def trials(self, label: str) -> list[Scored]:
        return [trial for problem in self.problems for trial in self.samples[label][problem]]

    @cached_property
    def numbers(self) -> dict[str, dict[Any, Any]]:
        """By label and problem, a number per instance. An algorithm that lacks any is left out."""
        column, found = self.measure.column, {}
        for label, own in self.samples.items():
            numbers = {p: [trial.row[column] for trial in own[p]] for p in self.problems}
            arrays = {p: by_instance(own[p], some) for p, some in numbers.items()}
            if all(len(array) and not np.isnan(array).any() for array in arrays.values()):
                found[label] = arrays
        return found

    def figure(self, label: str, problems: Sequence[Any] = ()) -> float:
        if label not in self.numbers:
            return math.nan
        terms = [self.measure.term(self.numbers[label][p]) for p in problems or self.problems]
        return float(self.measure.figure(terms))

    def interval(self, label: str) -> tuple[float, float]:
        samples = list(self.numbers.get(label, {}).values())
        if min(map(len, samples), default=0) < FEWEST_INSTANCES:
            return math.nan, math.nan
        return self.measure.interval(samples)

    @cached_property
    def measured(self) -> list[str]:
        """Those with a figure, best first."""
        return sorted(self.numbers, key=lambda label: -self.measure.sign * self.figure(label))

    @property
    def labels(self) -> list[str]:
        return [*self.measured, *(label for label in self.samples if label not in self.numbers)]

    def parts(self, groups: Mapping[str, Sequence[Any]]) -> dict[str, tuple[Any, ...]]:
        """Its problems in each group that has some of them, but not all."""
        found = {g: tuple(p for p in self.problems if p in some) for g, some in groups.items()}
        return {g: some for g, some in found.items() if 0 < len(some) < len(self.problems)}

    def title(self, noun: str = "problem") -> str:
        problems = plural(len(self.problems), f"{self.group} {noun}".removeprefix("all "))
        if self.limited_by:
            problems = f"the {problems} run by {listed(self.limited_by)}"
        elif len(self.problems) > 1:
            problems = f"all {problems}"
        return sentence(self.setting.title, problems)


def rankings(
    measure: Measure, setting: Setting, samples: Samples, groups: Mapping[str, Sequence[Any]]
) -> Iterator[Ranking]:
    """In each group, a ranking for each set of problems that an algorithm ran, the widest first."""
    for group, members in groups.items():
        ran = {label: tuple(p for p in members if p in own) for label, own in samples.items()}
        ran = {label: own for label, own in ran.items() if own}
        common = tuple(p for p in members if all(p in own for own in ran.values()))
        subsets = filter(None, dict.fromkeys([*ran.values(), common] if ran else []))
        for subset in sorted(subsets, key=len, reverse=True):
            able = {label: samples[label] for label, own in ran.items() if {*subset} <= {*own}}
            exactly = [label for label, own in ran.items() if own == subset] or ["every solver"]
            limited_by = exactly * (len(subset) < len(set().union(*ran.values())))
            yield Ranking(measure, setting, group, subset, able, limited_by, len(able) == len(ran))
