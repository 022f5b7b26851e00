"""Who is ahead: all rankings of a study, the tests between algorithms, and the verdicts."""

import math
from functools import cached_property
from typing import Any, NamedTuple

from ..problems.measures import LEVEL
from ..support.checks import InputError
from .ranking import Ranking, Setting, rankings
from .significance import RESAMPLES, corrected, differences, p_value
from .tables import Row, listed
from .trials import Trials, grouped

_RESAMPLES_PER_PAIR = 40  # so that a p-value can still be clear once it is corrected
METHOD = (
    "An interval has the level 95%, and rests on the spread among each problem's instances. It "
    "tells what other seeds and instances would give, and not other problems. A p-value comes from "
    "dealing two algorithms' trials out at random, and is corrected for the number of tests."
)


class Test(NamedTuple):
    lead: float  # above 0 if the algorithm is ahead of the other
    p: float
    corrected_p: float
    least: float = 0.0  # a lower corrected p-value is beyond what the resamples resolve

    @property
    def verdict(self) -> str:
        return "level" if self.corrected_p > LEVEL else "better" if self.lead > 0 else "worse"


def _size(ranking: Ranking) -> tuple[bool, int]:
    return len(ranking.measured) > 1, len(ranking.measured) * len(ranking.problems)


class Standings:
    def __init__(self, trials: Trials, control: str | None = None) -> None:
        self.trials, self.control, self.measure = trials, control, trials.suite.measure
        problems = trials.problems()
        groups = {"all": problems}
        groups |= {g: [p for p in problems if p in some] for g, some in trials.suite.split.items()}
        self.rankings = [
            ranking
            for setting, samples in trials.samples.items()
            for ranking in rankings(self.measure, setting, samples, groups)
        ]
        self.overall = [ranking for ranking in self.rankings if ranking.group == "all"]
        # For each setting, the ranking that compares most. The figures show those.
        alike = grouped(self.overall, lambda ranking: ranking.setting).values()
        self.leads = [max(some, key=_size) for some in alike]
        self.drawn = [lead for lead in self.leads if lead.measured]
        if control and not any(control in ranking.numbers for ranking in self.overall):
            lack = f"it has no {self.measure.name}, which takes single trials with this budget"
            raise InputError(f"{control} cannot be the control: {lack}")

    def on(self, setting: Setting, problem: Any) -> dict[str, Any]:
        """By label, the numbers of all that ran a problem."""
        alike = (r for r in self.overall if r.setting == setting and problem in r.problems)
        return {label: r.numbers[label][problem] for r in alike for label in r.measured}

    def between(self, ranking: Ranking, first: str, second: str, pairs: int) -> Test:
        """Corrected by Bonferroni's rule. A pair picked from a ranking is one of all its pairs."""
        size = max(RESAMPLES, _RESAMPLES_PER_PAIR * pairs)
        leads: Any = sum(differences(ranking, first, second, size).values())
        return Test(leads[0], p := p_value(leads), min(1.0, p * pairs), max(0.001, pairs / size))

    @cached_property
    def _tests(self) -> dict[tuple[Setting, str, tuple[Any, ...]], Test]:
        """Every algorithm against the control. One false verdict anywhere has a chance of `LEVEL`.

        The tests overall, per group and per problem are three families, which share that level.
        """
        control = self.control or ""
        families: dict[str, dict[Any, Any]] = {"overall": {}, "group": {}, "problem": {}}
        for ranking in self.overall:
            parts = [("overall", ranking.problems)]
            parts += [("group", some) for some in ranking.parts(self.trials.suite.split).values()]
            parts += [("problem", (problem,)) for problem in ranking.problems]
            others = [label for label in ranking.numbers if label != control]
            for label in others if control in ranking.numbers else ():
                leads = differences(ranking, label, control)
                for kind, some in parts:
                    key = ranking.setting, label, some
                    if not any(key in family for family in families.values()):
                        families[kind][key] = sum(leads[problem] for problem in some)
        used = [family for family in families.values() if family]
        return {
            key: Test(leads[0], p_value(leads), min(1.0, p * len(used)))
            for family in used
            for (key, leads), p in zip(family.items(), corrected([*family.values()]), strict=True)
        }

    def mark(self, ranking: Ranking, label: str, problems: tuple[Any, ...] = ()) -> Any:
        return self.against(ranking, label, problems).get("verdict")

    def against(self, ranking: Ranking, label: str, problems: tuple[Any, ...] = ()) -> Row:
        """The columns that a control adds to a table."""
        if test := self._tests.get((ranking.setting, label, problems or ranking.problems)):
            return {"verdict": test.verdict, "p": test.p, "corrected_p": test.corrected_p}
        return {"verdict": "control" if label == self.control else None} if self.control else {}

    def own(self, ranking: Ranking) -> list[str]:
        return [label for label in ranking.measured if label in self.trials.own]

    def verdict(self, ranking: Ranking) -> str:
        """Against the control; without one, on the best two of the study's own entries."""
        marks = grouped(ranking.measured, lambda label: self.mark(ranking, label))
        parts = [
            f"{listed(marks[mark])} {'are' if marks[mark][1:] else 'is'} {mark}"
            for mark in ("better", "level", "worse")
            if mark in marks
        ]
        if parts:
            return f"Against {self.control}: {'; '.join(parts)}."
        if len(own := self.own(ranking)) < 2:
            return ""
        test = self.between(ranking, own[0], own[1], pairs := math.comb(len(own), 2))
        lead = "cannot be told from" if test.verdict == "level" else "is clearly better than"
        p = f"< {test.least:.2g}" if test.corrected_p < test.least else f"= {test.corrected_p:.2g}"
        return f"{own[0]} {lead} {own[1]} (p {p}{f', corrected for {pairs} pairs' * (pairs > 1)})."
