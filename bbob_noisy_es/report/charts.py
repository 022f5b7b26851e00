"""The figures of a study, as panels of lines. They read the tidy table and the suite's measure."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ..problems.noise import Noise
from ..support.checks import InputError
from .panels import CONTROL, Axis, Chart, Line, Panel
from .ranking import Ranking, Scored, by_instance
from .standings import Standings
from .tables import joined
from .trials import Trials, grouped

_MOST_BANDS = 4  # in one panel
_NOT_DRAWN = ("evaluations", "run", "best")  # of a trace
_TIMES = 80  # points on a curve of errors or traces

Course = Callable[[dict[str, Any], Any], Any]  # of a record, at so many evaluations


def style_of(trials: Trials, label: str) -> int:
    """A solver has one colour, whether paired or not."""
    plain = list(dict.fromkeys(name.removesuffix(" (paired)") for name in trials.entries))
    return plain.index(label.removesuffix(" (paired)"))


def _time(standings: Standings, ranking: Ranking, samples: Any) -> tuple[Any, Any, Axis]:
    """The shares of the budget at which curves have their points, and where those are drawn."""
    budgets = {trial.budget for sample in samples for trial in sample}
    shares = standings.measure.shares(budget := max(2, *budgets))
    title, x = "evaluations", shares * budget
    if n := ranking.setting.dimension:
        title, x = "evaluations per dimension", x / n
    elif len(budgets) > 1:
        title, x = "% of the budget", 100 * shares
    return shares, x, Axis(title, standings.measure.time_scale, (x[0], x[-1]))


def _courses(trials: list[Scored], course: Course, shares: Any) -> Any:
    """A row per instance. None if some trial has no such course."""
    found = [course(trial.record, shares * trial.budget * (1 + 1e-12)) for trial in trials]
    return None if not found or any(each is None for each in found) else by_instance(trials, found)


def overall(
    standings: Standings, ranking: Ranking, title: str, some: Any = (), answers: bool = False
) -> Panel:
    """The measure over time: on COCO's suites, the ECDF."""
    measure, trials, some = standings.measure, standings.trials, some or ranking.problems
    (shares, x, time), lines = _time(standings, ranking, map(ranking.trials, ranking.measured)), []
    course = trials.answer_course if answers else measure.course
    for label in ranking.measured:
        found = [_courses(ranking.samples[label][problem], course, shares) for problem in some]
        if all(each is not None for each in found):
            y = measure.figure([measure.term(each.T) for each in found])
            lines.append(Line(label, style_of(trials, label), x, y))
    return Panel(title, time, Axis(measure.course_title, measure.scale, measure.limits), lines)


def groups(standings: Standings, lead: Ranking, prefix: str = "") -> list[Panel]:
    """The measure over time in each group of problems."""
    parts = lead.parts(standings.trials.groups)
    return [overall(standings, lead, joined(prefix, name), some) for name, some in parts.items()]


def functions(standings: Standings, lead: Ranking, prefix: str = "") -> list[Panel]:
    """The median course on each problem. A few lines have a band between their quartiles."""
    measure, trials, panels = standings.measure, standings.trials, []
    y = Axis(measure.convergence_title, measure.convergence_scale, measure.convergence_limits)
    for problem in trials.problems():
        if labels := standings.on(lead.setting, problem):
            samples, lines = trials.samples[lead.setting], []
            ran = {label: samples[label][problem] for label in labels}
            shares, x, time = _time(standings, lead, [*ran.values()])
            for label, own in ran.items():
                courses = _courses(own, measure.course, shares)
                middle, *ends = measure.convergence(np.quantile(courses, [0.5, 0.25, 0.75], axis=0))
                band = np.array(ends) if len(ran) <= _MOST_BANDS else None
                lines.append(Line(label, style_of(trials, label), x, middle, band))
            panels.append(Panel(joined(prefix, trials.name(problem, True)), time, y, lines))
    return panels


def _dots(label: str, style: int, points: Iterable[tuple[float, Ranking, str]]) -> Line:
    """Figures with their intervals. A point is its place, its ranking and its algorithm."""
    x, y, *ends = np.array(sorted((x, r.figure(k), *r.interval(k)) for x, r, k in points)).T
    return Line(label, style, x, y, np.array(ends), dots=True)


def _figure_axis(standings: Standings) -> Axis:
    measure = standings.measure
    return Axis(f"{measure.name} ({'higher' if measure.sign > 0 else 'lower'} is better)")


def along(
    standings: Standings, title: str, x: Axis, places: list[tuple[float, Ranking]]
) -> list[Panel]:
    """Each algorithm's figure in several settings, if those are of the same problems."""
    if len(places) < 2 or len({ranking.problems for _, ranking in places}) > 1:
        return []
    points = [(x, ranking, label) for x, ranking in places for label in ranking.measured]
    lines = [
        _dots(label, style_of(standings.trials, label), own)
        for label, own in grouped(points, lambda point: point[2]).items()
    ]
    return [Panel(title, x, _figure_axis(standings), lines)]


def scaling(standings: Standings) -> list[Panel]:
    """The figure against the dimension, if the budget is the same in all or per dimension."""
    panels, alike = [], grouped(standings.drawn, lambda r: r.setting._replace(dimension=None))
    for rest, some in alike.items():
        places: list[Any] = [(lead.setting.dimension, lead) for lead in some]
        x = Axis("dimension", "log", ticks={n: str(n) for n, _ in places})
        budgets = {n: lead.trials(lead.measured[0])[0].budget for n, lead in places}
        if 1 in (len({*budgets.values()}), len({b / n for n, b in budgets.items() if n})):
            panels += along(standings, rest.title, x, places)
    return panels


def noise_levels(standings: Standings) -> list[Panel]:
    """The figure against the level of each kind of added noise. No noise is level 0 of them all."""
    panels = []
    for rest, some in grouped(standings.drawn, lambda r: r.setting._replace(noise=None)).items():
        noises = [(Noise.read(lead.setting.noise or "none"), lead) for lead in some]
        for model in dict.fromkeys(noise.model for noise, _ in noises if noise.strength):
            places = [(n.strength, lead) for n, lead in noises if n.model in (model, "none")]
            levels = sorted(level for level, _ in places)
            name = "probability of an outlier" if model.startswith("outliers") else "strength"
            x = Axis(name, ticks={level: f"{level:g}" for level in levels})
            if _scale_for([level for level in levels if level]) == "log":  # 0 has no place there
                places = [(levels.index(level), lead) for level, lead in places]
                x = Axis(name, ticks={place: f"{level:g}" for place, level in enumerate(levels)})
            panels += along(standings, joined(rest.title, model), x, places)
    return panels


def _sweep_line(entries: dict[str, dict[str, Any]], label: str, parameter: str) -> str:
    """The name of an entry's line: with all else that differs among those swept from its name."""

    def choices(settings: dict[str, Any]) -> dict[str, Any]:
        protocol = {k: settings.get(k) for k in ("restarts", "sigma0", "start", "paired", "code")}
        return settings["sweep"]["values"] | settings["parameters"] | protocol

    own, base = choices(entries[label]), entries[label]["sweep"]["of"]
    kin = [choices(s) for s in entries.values() if s.get("sweep", {}).get("of") == base]
    differing = (k for k in own if k != parameter and any(c.get(k) != own[k] for c in kin))
    return " ".join([base, *(f"{key}={own[key]}" for key in differing)])


def sweep(standings: Standings) -> list[Panel]:
    """A panel per setting and parameter. A line joins entries that differ in that alone."""
    trials, control, panels, styles = standings.trials, standings.control, [], dict[str, int]()
    for lead, (name, values) in itertools.product(standings.leads, trials.swept().items()):
        (x, places), points = _sweep_axis(name, values), defaultdict(list)
        for label in filter(values.__contains__, lead.measured):
            points[_sweep_line(trials.entries, label, name)].append((places[label], lead, label))
        lines = [_dots(k, styles.setdefault(k, len(styles)), own) for k, own in points.items()]
        if lines and control and control in lead.measured:
            ends = x.limits or (min(places.values()), max(places.values()))
            level = _dots(f"{control} (control)", CONTROL, [(end, lead, control) for end in ends])
            lines.append(level._replace(dots=False))
        panels += [Panel(lead.setting.title, x, _figure_axis(standings), lines)] * bool(lines)
    return panels


def _sweep_axis(name: str, values: dict[str, Any]) -> tuple[Axis, dict[str, float]]:
    """And each label's place on it."""
    if all(type(value) in (int, float) for value in values.values()):
        return Axis(name, _scale_for([*values.values()])), values
    texts = list(dict.fromkeys(map(str, values.values())))
    x = Axis(name, limits=(-0.5, len(texts) - 0.5), ticks=dict(enumerate(texts)))
    return x, {label: texts.index(str(value)) for label, value in values.items()}


def _scale_for(values: Any) -> str:
    return "log" if len(values) and 0 < 20 * np.min(values) < np.max(values) else "linear"


def _medians(trials: Trials, curves: list[tuple[Scored, Any]], until: float = 2) -> list[Line]:
    """A curve is a row of evaluations and one of values, each of which stands until the next."""
    lines = []
    for label, own in grouped(curves, lambda pair: pair[0].head["algorithm"]).items():
        arrays = [np.array(curve, float) for _, curve in own]
        first, last = min(at[0] for at, _ in arrays), max(at[-1] for at, _ in arrays)
        times = np.geomspace(max(1, first), max(until, last), _TIMES)
        held = [values[(at.searchsorted(times, "right") - 1).clip(0)] for at, values in arrays]
        middle = pd.DataFrame(held).median().to_numpy()
        lines.append(Line(label, style_of(trials, label), times, middle))
    return lines


def _problem_of(trial: Scored) -> str:
    function, noise, n = (trial.head.get(key) for key in ("function", "noise", "dimension"))
    return joined(f"f{function}" if isinstance(function, int) else function, noise, f"{n}-D")


def _errors(trials: Trials) -> Chart:
    panels = []
    for title, some in grouped(trials.scored, _problem_of).items():
        curves = [(trial, np.transpose(trial.record["answers"])) for trial in some]
        lines = _medians(trials, curves, max(2, *(at[-1] for _, (at, _) in curves)))
        scale = "log" if all((line.y > 0).all() for line in lines) else "symlog"
        y = Axis("median error of the answer", scale)
        panels.append(Panel(title, Axis("evaluations", "log"), y, lines))
    return Chart(panels, 4)


def _progress(standings: Standings) -> Chart:
    """The ECDF beside that of the answers; or else the answers' errors on each problem."""
    if not standings.trials.has_ecdf:
        return _errors(standings.trials)
    panels = [
        overall(standings, lead, f"{lead.setting.title}: the {what}", answers=what == "answer")
        for lead, what in itertools.product(standings.drawn, ("best evaluated point", "answer"))
    ]
    return Chart([panel for panel in panels if panel.lines], 2)


def _traces(standings: Standings) -> Chart:
    """A column per problem, and a row per statistic that varies: its median over the instances."""
    traced, values, panels = standings.trials.traced(), defaultdict[str, set[float]](set), []
    for trial in traced:
        for name in trial.record["trace"]:
            values[name].update(v for v in trial.record["trace"][name] if v is not None)
    names = [name for name in values if len(values[name]) > 1 and name not in _NOT_DRAWN]
    problems = grouped(traced, _problem_of)
    for name, (title, some) in itertools.product(names, problems.items()):
        traces = [(trial, trial.record["trace"]) for trial in some]
        curves = [(t, [own["evaluations"], own[name]]) for t, own in traces if own.get(name)]
        y, lines = Axis(name, _scale_for([*values[name]])), _medians(standings.trials, curves)
        panels.append(Panel(title, Axis("evaluations", "log"), y, lines))
    return Chart(panels, len(problems))


def _per_setting(panels: Callable[[Standings, Ranking, str], list[Panel]]) -> Any:
    return lambda s: Chart([p for lead in s.drawn for p in panels(s, lead, lead.setting.title)])


# Each with what it needs.
KINDS: dict[str, tuple[Callable[[Standings], Chart], str]] = {
    "progress": (_progress, "single trials, and not only ERTs"),
    "groups": (_per_setting(groups), "functions of several groups"),
    "functions": (_per_setting(functions), "single trials, and not only ERTs"),
    "scaling": (lambda s: Chart(scaling(s)), "one COCO study in several dimensions"),
    "noise": (lambda s: Chart(noise_levels(s)), "the same functions at several levels of noise"),
    "sweep": (lambda s: Chart(sweep(s), len(s.trials.swept())), "a sweep"),
    "traces": (_traces, "a traced number that varies"),
}


def of_kind(kind: str, standings: Standings) -> Chart:
    if not standings.trials.entries:
        raise InputError("there is no finished trial to draw")
    make, needs = KINDS[kind]
    if not (chart := make(standings)).panels:
        raise InputError(f"these results have no figure of the {kind}, which needs {needs}")
    return chart
