"""The makers of tables. Each returns a text or a data frame."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from bbob_noisy_es import benchmark
from bbob_noisy_es.report.data.reference_names import PREFIX, available

NOISES = ["gaussian", "uniform", "cauchy"]
_AT_ORIGIN = (125, 126, 127)  # there a start at the origin meets the easy targets at once


def summary(results):
    return results.summary()


def problems(results):
    """A row per problem and algorithm; with the success rate and SP1 if the study has a target."""
    return results.stored_tables()["summary"]


def shares(results, targets, highest=None, lowest=1e-3):
    """The mean share of the targets that the answers have met: per problem, per noise, and in all.

    The targets are evenly spaced on a log scale, from `highest` or else from the start's error.
    """

    def share(errors):
        return np.mean(errors.min() <= np.geomspace(highest or errors.iloc[0], lowest, targets))

    keys = ["algorithm", "noise", "function"]
    trials = results.answers().groupby([*keys, "dimension", "instance"], sort=False)["error"]
    found = trials.agg(share).reset_index()
    parts = [found.assign(noise="all", function="all"), found.assign(function="all"), found]
    table = pd.concat(parts).pivot_table("error", keys[1:], "algorithm", sort=False)
    return table.reset_index().to_string(index=False, float_format="{:.2f}".format) + "\n"


def page_of_noises(results, page):
    """A page of the manual, with its first table replaced by the area under each noise."""
    rows = results.ranking()
    best = rows["area"] == rows.groupby("noise")["area"].transform("max")
    half = (rows["area_high"] - rows["area_low"]) / 2
    cells = rows["area"].map("{:.1f}".format) + half.map(" ± {:.1f}".format)
    rows["cell"] = cells.mask(best, "**" + cells + "**")
    table = rows.pivot_table("cell", "algorithm", "noise", "first", sort=False)
    head = ["", *(noise.removeprefix("outliers-").replace(":", " ") for noise in table)]
    lines = [head, ["---"] * len(head), *([f"`{k}`", *row] for k, row in table.iterrows())]
    text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
    old = (Path(__file__).parents[1] / page).read_text(encoding="utf-8")
    return re.sub(r"(?m)(^\|.*\n)+", lambda _: text, old, count=1)


def _ratios(results, name):
    """A ranking's ratio and interval, and the same without the functions that favour the origin."""
    others = sorted(set(results.ert()["function"]).difference(_AT_ORIGIN))
    parts = {name: results, f"{name}_without_f125_f127": results.select(functions=others)}
    columns = [
        part.ranking()
        .set_index(["dimension", "algorithm"])[["ratio", "low", "high"]]
        .set_axis([key, f"{key}_low", f"{key}_high"], axis=1)
        for key, part in parts.items()
    ]
    return pd.concat(columns, axis=1)


def ranking(results):
    """Of one of COCO's suites, with each algorithm's start and budget per dimension."""
    table = results.ranking().sort_values(["dimension", "ratio"])
    sets = {data.label: data for data in results.source.sets}
    rows = [(sets[label], n) for label, n in table[["algorithm", "dimension"]].to_numpy()]
    table["start"] = [data.settings.get("start") for data, _ in rows]
    table["budget"] = pd.array([d.budgets.get(n, 0) // n or None for d, n in rows], "Int64")
    table["instances"] = (table["trials"] // table["functions"]).replace(0, None)
    table = table.set_index(["dimension", "algorithm"])
    head = table[["start", "budget", "instances", "functions", "solved"]]
    head = head.join(table[["area", "area_low", "area_high"]])
    tail = table.filter([*NOISES, "uncut_ratio"])
    return pd.concat([head, _ratios(results, "ratio"), tail], axis=1).reset_index()


def ratios(results):
    """The ERT ratios on one of COCO's suites, and the share of targets that the answers meet."""
    columns = ["algorithm", "dimension", "trials", "solved", "area", "ratio", "low", "high"]
    table = results.ranking().sort_values(["dimension", "ratio"])[[*columns, "answer_share"]]
    return table.to_string(index=False, float_format="{:.2f}".format) + "\n"


def reference_ranking(names, dimension, budget):
    """Longer runs are cut at the budget, and shorter ones are left out."""
    if names == "all":
        names = [PREFIX + name for name, sizes in available().items() if dimension in sizes]
    results = benchmark.load(names[0], compare=names[1:])
    return ranking(results.select(dimensions=dimension, budget=budget)).drop(columns="uncut_ratio")


def reference_ratios(names):
    """Per dimension: the ERT ratios, and the ratios within the first reference's budget there."""
    results = benchmark.load(names[0], compare=names[1:])
    table = ranking(results).drop(columns="uncut_ratio")
    first = table[table["algorithm"].str.fullmatch(rf"{names[0]}( \(origin\))?(@\d+)?")]
    within = [
        _ratios(results.select(dimensions=int(n), budget=int(budget)), "within").assign(
            within_budget=int(budget)
        )
        for n, budget in first.groupby("dimension")["budget"].min().items()
    ]
    return table.join(pd.concat(within), on=["dimension", "algorithm"])


def real(results):
    """Every ranking of real problems, with the median gap on each of its problems."""
    trials = results.trials().groupby(["algorithm", "function"])["gap"]
    gaps, seeds = trials.median(), trials.size()
    solvers = results.stored_tables()["solvers"].set_index("algorithm")
    rows = []
    for row in results.ranking().drop(columns="score_interval").to_dict("records"):
        label, names = row["algorithm"], row["problems"]
        row |= {"problems": len(names), "seeds": seeds[label][names].min()}
        row |= solvers.loc[label, ["revision", "solver_seconds_per_evaluation"]].to_dict()
        rows.append(row | gaps[label][names].to_dict())
    return pd.DataFrame(rows)


MAKERS = {
    maker.__name__: maker
    for maker in (
        summary,
        problems,
        shares,
        page_of_noises,
        ranking,
        ratios,
        reference_ranking,
        reference_ratios,
        real,
    )
}
