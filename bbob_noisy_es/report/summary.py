"""The two tables that every suite has: the ranking, and a row per problem."""

import math
from collections import Counter
from typing import Any

from . import latex
from .ranking import Ranking
from .standings import Standings
from .tables import MARKS, PLACE, Block, Cell, Row, Table, plural

_MOST_GROUPS = 3  # as columns of a ranking


def title_of(standings: Standings, ranking: Ranking) -> str:
    """Such as '5-D, all 30 functions, 5,000 evaluations'."""
    budgets = {trial.budget for label in ranking.measured for trial in ranking.trials(label)}
    budget = f", {plural(int(budgets.pop()), 'evaluation')}" if len(budgets) == 1 else ""
    return ranking.title(standings.trials.noun) + budget


def _cells(standings: Standings, ranking: Ranking, some: tuple[Any, ...]) -> dict[str, Cell]:
    """Each algorithm's figure on some problems. The best is bold."""
    figures = {label: ranking.figure(label, some) for label in ranking.measured}
    marks = {label: standings.mark(ranking, label, some) for label in figures}
    return _written(standings, figures, marks)


def _written(standings: Standings, figures: dict[str, float], marks: Row) -> dict[str, Cell]:
    measure = standings.measure
    texts = {label: measure.written(figure) for label, figure in figures.items()}
    best = max(figures, key=lambda label: measure.sign * figures[label], default="")
    differ = len(set(texts.values())) > 1
    return {
        label: Cell(
            text, differ and text == texts[best], marks[label], measure.depth(figures[label])
        )
        for label, text in texts.items()
    }


def _tally(standings: Standings, ranking: Ranking, label: str) -> str | None:
    """On how many problems it is better, level and worse."""
    counts = Counter(standings.mark(ranking, label, (problem,)) for problem in ranking.problems)
    return "/".join(str(counts[mark]) for mark in MARKS) if counts.keys() & MARKS.keys() else None


def _legend(standings: Standings, ranking: Ranking) -> str:
    text = f"Against {standings.control}, by a corrected test: + better, = level, - worse."
    return text * (standings.control in ranking.numbers and len(ranking.numbers) > 1)


def ranking_table(standings: Standings, ranking: Ranking, wide: bool) -> Table:
    """A `wide` one also has the suite's split, if that has few sides."""
    measure, trials = standings.measure, standings.trials
    parts = ranking.parts(trials.suite.split) if wide else {}
    parts = parts if len(parts) <= _MOST_GROUPS else {}
    overall = _cells(standings, ranking, ranking.problems)
    groups = {group: _cells(standings, ranking, some) for group, some in parts.items()}
    further, legend = trials.shown(ranking)
    rows = []
    for label in ranking.labels:
        low, high = ranking.interval(label)
        interval = None if math.isnan(low) else " to ".join(map(measure.written, (low, high)))
        row = {"algorithm": label, measure.name: overall.get(label), "95% interval": interval}
        row |= {group: cells.get(label) for group, cells in groups.items()}
        if wide and len(ranking.problems) > 1:
            row["+/=/-"] = _tally(standings, ranking, label)
        failed = sum(bool(trial.row["failure"]) for trial in ranking.trials(label))
        rows.append(row | further[label] | {"failed": failed or None})
    title = title_of(standings, ranking) + f": {measure.title}" * bool(overall)
    return Table.of(rows, title, f"{_legend(standings, ranking)} {legend}".strip())


def problem_table(standings: Standings, lead: Ranking, whole_names: bool = False) -> Table:
    """A row per problem of the lead's setting, also those that only some algorithms ran."""
    measure, trials = standings.measure, standings.trials
    alike = [ranking for ranking in standings.overall if ranking.setting == lead.setting]
    labels = list(dict.fromkeys(label for r in (lead, *alike) for label in r.measured))
    rows: list[list[Any]] = []
    for problem in trials.problems():
        ran = [(label, r) for r in alike if problem in r.problems for label in r.measured]
        figures = {label: measure.typical(r.numbers[label][problem]) for label, r in ran}
        marks = {label: standings.mark(r, label, (problem,)) for label, r in ran}
        if cells := _written(standings, figures, marks):
            rows.append([trials.name(problem, whole_names), *map(cells.get, labels)])
    # The sums are of the lead's problems, so they need all of them.
    if len(lead.problems) == len(rows) > 1:
        for group, some in (lead.parts(trials.suite.split) | {"all": lead.problems}).items():
            name = group if measure.name == measure.column else f"{measure.name}, {group}"
            rows.append([name, *map(_cells(standings, lead, some).get, labels)])
        if any(tallies := [_tally(standings, lead, label) for label in labels]):
            rows.append(["+/=/-", *tallies])
    title = ": ".join(filter(None, (lead.setting.title, measure.term_title)))
    return Table(
        [trials.noun, *labels], rows, title[0].upper() + title[1:], _legend(standings, lead)
    )


def blocks(standings: Standings, per_function: bool) -> list[Block]:
    """The summary as text."""
    found: list[Block] = []
    for ranking in standings.overall:
        found += [ranking_table(standings, ranking, True), standings.verdict(ranking)]
    if per_function or standings.trials.lists_problems:
        found += [problem_table(standings, lead) for lead in standings.leads if lead.measured]
    return [*filter(None, found), *standings.trials.details()]


def for_paper(standings: Standings, per_function: bool) -> list[Table]:
    if per_function:
        tables = (problem_table(standings, lead) for lead in standings.leads)
        found = [part for table in tables for part in latex.in_parts(table)]
    else:
        found = [ranking_table(standings, r, False).without(PLACE) for r in standings.overall]
    suite = standings.trials.suite.title
    return [table._replace(title=f"Results on {suite}. {table.title}") for table in found]
