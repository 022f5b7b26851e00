"""The makers of the tables that stand in the manual's pages. Each returns Markdown.

They run nothing. They read the package's references, or the stored tables of post/tables/.
"""

from functools import cache

import numpy as np
import pandas as pd

from bbob_noisy_es import ALGORITHMS, benchmark
from bbob_noisy_es.cli.report import ARCHIVE
from bbob_noisy_es.problems.measures import digits
from bbob_noisy_es.report.coco_trials import PLANNERS
from bbob_noisy_es.report.data import reference_names, references
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.ert import FULL_BUDGET
from bbob_noisy_es.report.data.published import published

NOISES = ["gaussian", "uniform", "cauchy"]
AT_ORIGIN = (125, 126, 127)  # there a start at the origin meets the easy targets at once
_CUT = "† The first part of a longer run, by a method that plans for its budget."


def markdown(rows, *notes):
    """A row is a dictionary by heading. A cell that it lacks stays empty."""
    head = list(dict.fromkeys(key for row in rows for key in row))
    cells = [head, *([str(row.get(key, "")) for key in head] for row in rows)]
    lines = [f"| {' | '.join(line)} |\n" for line in cells]
    table = "".join([lines[0], f"|---|{'--:|' * len(head[1:])}\n", *lines[1:]])
    return table + (f"\n{' '.join(filter(None, notes))}\n" if any(notes) else "")


def named(label, revision=None):
    """An earlier revision of one of our methods is never shown under the bare name."""
    if label[0].isupper():  # no name that a user would type
        return label
    is_earlier = label in ALGORITHMS and revision not in (None, ALGORITHMS[label].revision)
    return f"`{label.removeprefix('ref:')}{f'@{revision:g}' if is_earlier else ''}`"


def per_dimension(budget):
    return f"{budget:.0e}·D".replace("e+0", "e")


# From the references.


@cache
def _all_methods():
    return benchmark.load("ref:all")


@cache
def leaderboard(budget):
    """All methods within a budget per dimension, as in `report ref:all --budget`."""
    return _all_methods().select(budget=budget)


@cache
def _ranked(budget):
    results = leaderboard(budget)
    cut = {
        (data.label, n)
        for data in results.source.sets
        for n, had in data.uncut.items()
        if data.settings["name"] in PLANNERS and had > budget * n
    }
    table = results.ranking()
    table["mark"] = [
        "†" * (key in cut) for key in zip(table.algorithm, table.dimension, strict=True)
    ]
    return table


def areas(budget):
    """Each method's area in each dimension, in the order of the dimension with most methods."""
    table = _ranked(budget)
    widest = table[table["dimension"] == table["dimension"].mode()[0]]
    columns = dict.fromkeys((f"{n}-D" for n in sorted(set(table["dimension"]))), "")
    rows = {k: {"Area": named(k)} | columns for k in [*widest["algorithm"], *table["algorithm"]]}
    for row in table.itertuples():
        rows[row.algorithm][f"{row.dimension}-D"] = f"{row.area:.1f}{row.mark}"
    half = (table["area_high"] - table["area"]).max()
    spread = f"Each 95% interval is within ± {np.ceil(10 * half) / 10:.1f}."
    return markdown([*rows.values()], spread, _CUT * any(table["mark"]))


def leaders(budgets):
    """The best two methods under each noise and by their answers, if half of all have a figure."""
    rows, columns = [], {noise.title(): f"area_{noise}" for noise in NOISES} | {"Answer": "answer"}
    table = pd.concat(_ranked(budget).assign(per=budget) for budget in budgets)
    table["answer"] = 100 * table["answer_share"]
    for (n, budget), ran in table.groupby(["dimension", "per"]):
        row = {}
        for title, column in columns.items():
            if 2 * ran[column].count() >= len(ALGORITHMS):
                best = ran.nlargest(2, column)[["algorithm", "mark", column]].to_numpy()
                row[title] = ", ".join(f"{named(k)}{mark} {value:.1f}" for k, mark, value in best)
        if row:
            rows.append({"Setting": f"{n}-D, {per_dimension(budget)}"} | row)
    return markdown(rows, _CUT)


def _longest(name):
    """A reference's longest run in each dimension, with the budget within which ERTs count."""
    (data,) = references.read(name)
    data = data.fitting(lambda n: np.inf)
    for n, had in sorted(data.budgets.items()):
        yield data, n, had if had < FULL_BUDGET * n else np.inf


def against_archive(name, brief=False):
    """The ERT ratios of a method's longest runs, and of the archive's leaders at that budget."""
    later, *others = ARCHIVE
    tables, rows = [published()[other] for other in others], {}
    for data, n, budget in _longest(name):
        functions, ours = data.functions(n), named(data.label)
        fair = [function for function in functions if function not in AT_ORIGIN]
        measures = {
            ours: ("best2009", functions),
            f"{ours}, to 2009-2016": (later, functions),
            "The same without f125-f127": (later, fair),
        }
        cells = {"Budget": per_dimension(data.budgets[n] / n)}
        for title, (best, some) in [*measures.items()][: 1 if brief else None]:
            terms = virtual_best(best), some, n, budget
            cells[title] = "{:.2f} ({:.2f}-{:.2f})".format(
                data.ratio(*terms), *data.interval(*terms)
            )
        for table in tables[: 2 if brief else None]:
            terms = virtual_best("best2009"), functions, n, budget
            cells[table.label] = f"{table.ratio(*terms):.2f}" if table.functions(n) else ""
        for title, cell in cells.items():
            rows.setdefault(title, {"ERT ratio": title})[f"{n}-D"] = cell
    return markdown([*rows.values()])


def twins(pairs):
    """Our methods against the archived algorithms that they copy, at the archive's budget."""
    rows = []
    for name, twin in pairs.items():
        (table,) = benchmark.load(twin).source.sets
        for data, n, budget in _longest(name):
            if budget == np.inf:
                functions = data.functions(n)
                solved = (side.solved(functions, n) for side in (data, table))
                row = {"Ours": f"{named(data.label)} in {n}-D", "Archived": twin}
                row["Our ERT over theirs"] = f"{data.ratio(table, functions, n):.2f}"
                rows.append(row | {"Solved": "{} against {}".format(*solved)})
    return markdown(rows)


def solved(name, paper):
    """The functions that a reference's longest runs solve, below a paper's counts by dimension."""
    theirs = {"Solved, of 30": "The paper"} | {f"{n}-D": count for n, count in paper.items()}
    ours = {}
    for data, n, budget in _longest(name):
        ours["Solved, of 30"] = named(data.label)
        short = f" at {per_dimension(budget / n)}" if budget < np.inf else ""
        ours[f"{n}-D"] = f"{data.solved(data.functions(n), n)}{short}"
    return markdown([theirs, ours])


def study_times():
    """The default study's time over that of its evaluations, for the runs that were timed."""
    files = reference_names.available()
    runs = [references.load(path) for name in ALGORITHMS for path in files.get(name, ())]
    runs = [r for r in runs if r["budget"] == references.DEFAULT_BUDGET * r["dimension"]]
    runs = [run for run in runs if "seconds" in run]
    rows, bare = {}, {n: [] for n in sorted({run["dimension"] for run in runs})}
    for run in runs:
        name, n = named(run["algorithm"]["label"], run["algorithm"]["revision"]), run["dimension"]
        row = rows.setdefault(name, {"Time ratio": name} | {f"{n}-D": "" for n in bare})
        row[f"{n}-D"] = f"{run['seconds'] / run['bare_seconds']:.1f}"
        spent = np.mean([trial["evaluations"] for trial in run["trials"]])
        bare[n].append(run["bare_seconds"] * run["budget"] / spent / 60)
    minutes = {f"{n}-D": f"{np.median(some):.1f}" for n, some in bare.items()}
    return markdown([*rows.values(), {"Time ratio": "Bare minutes"} | minutes])


# From stored tables.


def _names(table):
    return list(map(named, table["algorithm"], table["revision"]))


def as_stored(table):
    return markdown(table.drop(columns="table").to_dict("records"))


def pivot(table, rows, columns, cell, where=None, headings=None):
    """`rows`, `columns` and `cell` are formats of a stored row. `name` is its algorithm as shown.

    `headings` picks columns, and renames them.
    """
    found, table = {}, table.query(where) if where else table
    for row in table.assign(name=_names(table)).to_dict("records"):
        title, column = rows.format(**row), columns.format(**row)
        own = found.setdefault(title, {"": title} | dict.fromkeys((headings or {}).values(), ""))
        if not headings or column in headings:
            text = cell.format(**row).replace("e+0", "e").replace("e-0", "e-")
            own[headings[column] if headings else column] = text.replace("inf (0%)", "never")
    return markdown([*found.values()])


def mean_shares(table):
    """The mean over the functions and strengths of each model of noise."""
    table = table.assign(noise=table["noise"].str.partition(":")[0])
    means = table.groupby(["noise", "algorithm", "revision"], sort=False)["share"].mean()
    return pivot(means.reset_index(), "`{noise}`", "{name}", "{share:.2f}")


def tally(table, titles):
    """On how many problems a paper's method beats each other, is level, and loses."""
    table = table.assign(name=_names(table)).query("subject_is != 'itself'")
    cells = {study: [] for study in titles}
    for (study, name), own in table.groupby(["table", "name"], sort=False):
        counts = (sum(own["subject_is"] == word) for word in ("better", "level", "worse"))
        cells[study].append(f"{name} {'/'.join(map(str, counts))}")
    head = "Better/level/worse, against"
    return markdown([{"Problems": titles[k], head: ", ".join(own)} for k, own in cells.items()])


def relative_errors(table, base):
    """Per dimension: the median ratio of the errors to the `base`'s, and the count below 1."""
    keys, rows = ["function", "dimension"], {}
    theirs = table[table["algorithm"] == base].set_index(keys)["error"].rename("base")
    table = table.assign(name=_names(table)).join(theirs, on=keys).query("algorithm != @base")
    for (name, n), own in table.groupby(["name", "dimension"], sort=False):
        ratios = own["error"] / own["base"]
        row = rows.setdefault(name, {f"Error over {base}'s": name})
        row[f"{n}-D"] = f"{ratios.median():.2f} ({sum(ratios < 1)})"
    return markdown([*rows.values()])


def scores(table, titles, solvers):
    """The unpaired scores on the reporting problems of each study."""
    table = table.assign(name=_names(table)).query("not paired and group == 'reporting'")
    table = table[table["problems"] == table.groupby("table")["problems"].transform("max")]
    rows = {}
    for row in table[table["algorithm"].isin(solvers)].itertuples():
        cell = f"{digits(row.score)} ({row.low:.1f}-{row.high:.1f})"
        rows.setdefault(row.name, {"Score": row.name})[titles[row.table]] = cell
    return markdown([*rows.values()])


MAKERS = {
    maker.__name__: maker
    for maker in (
        *(areas, leaders, against_archive, twins, solved, study_times),
        *(as_stored, pivot, mean_shares, tally, relative_errors, scores),
    )
}
