"""Scores over problems, and rankings in which every solver ran the same problems."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from .. import uncertainty
from .runs import Run, grouped

_WORST = 1e12  # stands for a gap that is not finite


def _logarithm(gaps: Any) -> Any:
    """A gap below the best known value counts as 0, since a logarithm has no floor."""
    return np.log1p(np.maximum(gaps, 0))


def score(medians: Any) -> float:
    """The geometric mean of (median gap + 1), minus 1."""
    return float(np.expm1(np.mean(_logarithm(medians))))


@dataclass
class Sample:
    """One solver's runs on one problem."""

    runs: list[Run]

    @cached_property
    def median(self) -> float:
        return float(np.median([run.gap for run in self.runs]))

    @property
    def median_value(self) -> float:
        return float(np.median([run.value for run in self.runs]))

    @property
    def gaps(self) -> Any:
        """By instance."""
        runs = sorted(self.runs, key=lambda run: run.record["instance"])
        return np.minimum([run.gap for run in runs], _WORST)

    @cached_property
    def bias_and_variance(self) -> tuple[float, float]:
        """Of the median's term in the score, over all resamples (Maritz and Jarrett)."""
        from scipy.special import betainc

        terms, size = np.sort(_logarithm(self.gaps)), len(self.runs)
        weights = np.diff(betainc((size + 1) / 2, (size + 1) / 2, np.linspace(0, 1, size + 1)))
        mean = weights.dot(terms)
        return mean - _logarithm(np.median(self.gaps)), weights.dot((terms - mean) ** 2)


@dataclass
class Standing:
    """One solver on a ranking's problems."""

    algorithm: str
    samples: list[Sample]

    @property
    def runs(self) -> list[Run]:
        return [run for sample in self.samples for run in sample.runs]

    @property
    def score(self) -> float:
        return score([sample.median for sample in self.samples])

    @cached_property
    def interval(self) -> list[float] | None:
        sizes = [len(sample.runs) for sample in self.samples]
        if min(sizes) < uncertainty.FEWEST_TRIALS:
            return None
        biases, variances = np.transpose([sample.bias_and_variance for sample in self.samples])
        # As for a ratio, it spans both the figure and its corrected value.
        ends = np.sort([0, -biases.mean()]) + uncertainty.margin(variances, sizes) * np.array(
            [-1, 1]
        )
        low, high = np.expm1(math.log1p(self.score) + ends).tolist()
        return [max(0.0, low), high]


def compare(first: Standing, second: Standing, pairs: int) -> uncertainty.Comparison:
    """The further runs of the one that has more are not swapped, but count as in its score."""

    def term(paired: Any, further: Any, chosen: Any) -> Any:
        picked = paired[chosen.nonzero()[1]].reshape(len(chosen), -1)
        gaps = np.hstack((picked, np.tile(further, (len(chosen), 1))))
        return _logarithm(np.median(gaps, axis=1))

    def problems() -> Iterator[tuple[int, Any, Any]]:
        for one, other in zip(first.samples, second.samples, strict=True):
            size = min(len(one.runs), len(other.runs))
            both = partial(term, np.concatenate((one.gaps[:size], other.gaps[:size])))
            yield size, partial(both, one.gaps[size:]), partial(both, other.gaps[size:])

    return uncertainty.compare(problems(), pairs)


@dataclass
class Ranking:
    paired: bool
    group: str  # "all", "tuning" or "reporting"
    problems: list[str]
    limited_by: list[str]  # the solvers for whose sake the group's other problems are left out
    standings: list[Standing]  # best first

    @cached_property
    def verdict(self) -> str:
        """On the two best."""
        if len(self.standings) < 2:
            return ""
        first, second = self.standings[:2]
        found = compare(first, second, math.comb(len(self.standings), 2))
        return uncertainty.verdict(first.algorithm, second.algorithm, found)

    @property
    def title(self) -> str:
        kind = "" if self.group == "all" else f"{self.group} "
        count = len(self.problems)
        problems = f"{count} {kind}problem{'s' * (count > 1)}"
        if self.limited_by:
            problems = f"the {problems} run by {' and '.join(self.limited_by)}"
        elif count > 1:
            problems = f"all {problems}"
        if not self.standings[0].runs[0].suite.keeps_failures:  # a testbed has no pairing
            return problems[0].upper() + problems[1:]
        return f"{'Paired' if self.paired else 'Unpaired'}, {problems}"


def samples_of(runs: list[Run]) -> dict[str, dict[str, Sample]]:
    """By solver, then by problem."""
    return {
        label: {name: Sample(found) for name, found in grouped(own, lambda r: r.problem).items()}
        for label, own in grouped(runs, lambda run: run.algorithm).items()
    }


def problems_of(runs: list[Run]) -> list[str]:
    """Real problems in the order of their suite, and a testbed's by function, noise and size."""
    order = {name: i for run in runs[:1] for i, name in enumerate(run.suite.functions)}

    def key(run: Run) -> tuple[Any, ...]:
        rest = (run.record.get(part) or "" for part in ("function", "noise", "dimension"))
        return order.get(run.problem, 0), *rest

    return list(dict.fromkeys(run.problem for run in sorted(runs, key=key)))


def rankings(runs: list[Run]) -> list[Ranking]:
    """Unpaired runs first, then paired ones; each on all problems and on each side of the split."""
    found: list[Ranking] = []
    for paired, alike in sorted(grouped(runs, lambda run: run.paired).items()):
        samples, problems = samples_of(alike), problems_of(alike)
        for group, members in ({"all": problems} | dict(alike[0].suite.split)).items():
            found += _on_group(paired, group, [p for p in problems if p in members], samples)
    return found


def _on_group(
    paired: bool, group: str, problems: list[str], samples: dict[str, dict[str, Sample]]
) -> Iterator[Ranking]:
    """A ranking for each set of problems that a solver ran, of all solvers that ran that set."""
    covered = {label: tuple(p for p in problems if p in own) for label, own in samples.items()}
    covered = {label: own for label, own in covered.items() if own}
    common = tuple(p for p in problems if all(p in own for own in covered.values()))
    for subset in sorted(filter(None, dict.fromkeys([*covered.values(), common])), key=_widest):
        standings = [
            Standing(label, [samples[label][problem] for problem in subset])
            for label, own in covered.items()
            if set(subset) <= set(own)
        ]
        exactly = [label for label, own in covered.items() if own == subset] or ["every solver"]
        limited_by = exactly if len(subset) < len(problems) else []
        standings.sort(key=lambda standing: standing.score)
        yield Ranking(paired, group, list(subset), limited_by, standings)


def _widest(subset: tuple[str, ...]) -> int:
    return -len(subset)


def worth_showing(found: list[Ranking]) -> list[Ranking]:
    """Without the rankings that repeat an earlier one, as when all problems are for tuning."""
    distinct: dict[Any, Ranking] = {}
    for ranking in found:
        distinct.setdefault((ranking.paired, *ranking.problems), ranking)
    return list(distinct.values())
