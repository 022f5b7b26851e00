"""The two tables that every suite has: the ranking, and a row per problem."""

import math
from typing import Any

from ..problems.measures import LEVEL
from .latex import MOST_COLUMNS
from .ranking import Ranking
from .standings import Standings
from .tables import MARKS, Block, Cell, Row, Table, plural, sentence

_MOST_GROUPS = 3  # as columns of a ranking
_FEWEST_DEALS = 2 * 3 / LEVEL  # for a clear two-sided test in one of three families


def title_of(standings: Standings, ranking: Ranking) -> str:
    """Such as '5-D, all 30 functions, 5,000 evaluations'."""
    budgets = {trial.budget for label in ranking.measured for trial in ranking.trials(label)}
    budget = f", {plural(int(budgets.pop()), 'evaluation')}" if len(budgets) == 1 else ""
    return ranking.title(standings.trials.noun) + budget


def _mark(standings: Standings, ranking: Ranking, label: str, some: tuple[Any, ...]) -> str:
    """A single problem has none if its trials are so few that every result would be level."""
    mark = MARKS.get(standings.mark(ranking, label, some), "")
    if mark == MARKS["level"] and len(some) == 1 < len(ranking.problems):
        numbers = standings.on(ranking.setting, some[0])
        ours, theirs = len(numbers[label]), len(numbers[standings.control or label])
        return mark * (math.comb(ours + theirs, ours) >= _FEWEST_DEALS)
    return mark


def _cells(standings: Standings, figures: dict[str, float], ranking: Ranking, some: Any) -> Row:
    """By label, from figures on some problems. The best is bold."""
    measure, cells = standings.measure, {}
    best = measure.written(max(figures.values(), key=lambda f: measure.sign * f, default=0))
    differ = any(measure.written(figure) != best for figure in figures.values())
    for label, figure in figures.items():
        text, mark = measure.written(figure), _mark(standings, ranking, label, some)
        cells[label] = Cell(text, differ and text == best, mark, measure.depth(figure))
    return cells


def _sums(standings: Standings, ranking: Ranking, some: tuple[Any, ...]) -> Row:
    return _cells(standings, {k: ranking.figure(k, some) for k in ranking.measured}, ranking, some)


def _tally(standings: Standings, ranking: Ranking, label: str) -> str | None:
    """On how many problems it is better, level and worse."""
    marks = [_mark(standings, ranking, label, (problem,)) for problem in ranking.problems]
    return "/".join(str(marks.count(mark)) for mark in MARKS.values()) if any(marks) else None


def _legend(standings: Standings, ranking: Ranking) -> str:
    text = f"Against {standings.control}, by a corrected test: + better, = level, - worse."
    return text * (standings.control in ranking.numbers and len(ranking.numbers) > 1)


def ranking_table(standings: Standings, ranking: Ranking, wide: bool) -> Table:
    """A `wide` one also has the suite's split, if that has few sides."""
    measure, trials = standings.measure, standings.trials
    parts = ranking.parts(trials.suite.split) if wide else {}
    parts = parts if len(parts) <= _MOST_GROUPS else {}
    overall = _sums(standings, ranking, ranking.problems)
    groups = {group: _sums(standings, ranking, some) for group, some in parts.items()}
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
        rows.append(row | {"failed": failed or None} | further[label])
    title = title_of(standings, ranking) + f": {measure.title}" * bool(overall)
    return Table.of(rows, title, f"{_legend(standings, ranking)} {legend}".strip())


def problem_table(standings: Standings, lead: Ranking, whole_names: bool = False) -> Table:
    """A row per problem of the lead's setting, also those that only some algorithms ran."""
    measure, trials = standings.measure, standings.trials
    alike = [ranking for ranking in standings.overall if ranking.setting == lead.setting]
    labels = list(dict.fromkeys(label for r in (lead, *alike) for label in r.measured))
    rows: list[list[Any]] = []
    for problem in trials.problems():
        figures = {k: measure.typical(v) for k, v in standings.on(lead.setting, problem).items()}
        if cells := _cells(standings, figures, lead, (problem,)):
            rows.append([trials.name(problem, whole_names), *map(cells.get, labels)])
    is_whole = len(lead.problems) == len(rows)  # or else the lead's sums are not the table's
    if is_whole and len(rows) > 1:
        for group, some in (lead.parts(trials.suite.split) | {"all": lead.problems}).items():
            name = group if measure.name == measure.column else f"{measure.name}, {group}"
            rows.append([name, *map(_sums(standings, lead, some).get, labels)])
        if any(tallies := [_tally(standings, lead, label) for label in labels]):
            rows.append(["+/=/-", *tallies])
    scope = title_of(standings, lead) if is_whole else lead.setting.title
    title = sentence(scope, measure.term_title, joint=": ")
    return Table([trials.noun, *labels], rows, title, _legend(standings, lead))


def blocks(standings: Standings, per_function: bool) -> list[Block]:
    """The summary as text."""
    found: list[Block] = []
    for ranking in standings.overall:
        found += [ranking_table(standings, ranking, True), standings.verdict(ranking)]
    if per_function or standings.trials.lists_problems:
        found += [problem_table(standings, lead) for lead in standings.drawn]
    return [*filter(None, found), *standings.trials.details()]


def for_paper(standings: Standings, per_function: bool) -> list[Table]:
    """A ranking keeps the columns that fit. A table of algorithms goes on in a further one."""
    found = [ranking_table(standings, r, False).part(1, MOST_COLUMNS) for r in standings.overall]
    if per_function:
        tables = [problem_table(standings, lead) for lead in standings.leads]
        found = [
            t.part(k, MOST_COLUMNS) for t in tables for k in range(1, len(t.head), MOST_COLUMNS)
        ]
    suite = standings.trials.suite.title
    return [table._replace(title=f"Results on {suite}. {table.title}") for table in found]
