"""The makers of the tables in post/tables/, each from a study's results."""

import itertools
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import ranksums

from bbob_noisy_es.problems.cocoex_logs import noise_free
from bbob_noisy_es.report.protocol import INSTANCES


def _revisions(results):
    return {label: entry["revision"] for label, entry in results.source.entries.items()}


def _per_problem(results, trials, **figures):
    """A row per problem and algorithm, which says what ran and how often."""
    keys = [key for key in ("function", "noise", "dimension", "algorithm") if key in trials]
    table = trials.groupby(keys, sort=False).agg(runs=("instance", "size"), **figures).reset_index()
    table.insert(len(keys), "revision", table["algorithm"].map(_revisions(results)))
    return table


def errors(results, subject=None):
    """The median final errors. With a `subject`, how it fares against each other algorithm.

    That verdict is a rank-sum test's at 5%, without a correction, as in the papers.
    """
    trials = results.trials().fillna({"error": np.inf})
    table = _per_problem(results, trials, error=("error", "median"), all=("error", list))
    if subject:
        keys = ["function", "noise", "dimension"]
        own = table[table["algorithm"] == subject].set_index(keys)["all"].rename("subject")
        tests = [ranksums(row.subject, row.all) for row in table.join(own, on=keys).itertuples()]
        table["subject_is"] = [
            "level" if test.pvalue >= 0.05 else "better" if test.statistic < 0 else "worse"
            for test in tests
        ]
        table.loc[table["algorithm"] == subject, "subject_is"] = "itself"
    return table.drop(columns="all")


def origin_errors(study):
    """As `errors`, for a method that evaluates only the origin in each trial of a study."""
    grid, rows = tomllib.loads((Path(__file__).parents[1] / study).read_text("utf-8")), []
    for function, n in itertools.product(grid["functions"], grid["dimensions"]):
        problems = [noise_free(("bbob-noisy", function, n, instance)) for instance in INSTANCES]
        found = [f(np.zeros((1, n))).item() - lowest for f, lowest in problems]
        row = {"function": function, "dimension": n, "algorithm": "The origin alone", "revision": 1}
        rows.append(row | {"runs": len(found), "error": np.median(found)})
    return pd.DataFrame(rows)


def successes(results):
    """The share of runs that reach the study's target, and SP1."""
    keys = ["function", "noise", "dimension", "algorithm"]
    found = results.stored_tables()["summary"][[*keys, "success_rate", "SP1"]]
    return _per_problem(results, results.trials()).merge(found, on=keys)


def shares(results, targets, highest=None, lowest=1e-3):
    """The mean share of the targets that the answer has met in any generation.

    The targets are evenly spaced on a log scale, from `highest` or else from the start's error.
    """

    def share(trial):
        # `answers()` has only some moments, and so misses the lows of a mean that fluctuates.
        errors = [error for _, error in trial.record["hits"]]
        return np.mean(min(errors) <= np.geomspace(highest or errors[0], lowest, targets))

    trials = pd.DataFrame(trial.head | {"share": share(trial)} for trial in results.source.scored)
    return _per_problem(results, trials, share=("share", "mean"))


def noise_areas(results):
    """The area under each added noise, with the margin of its 95% interval."""
    table = results.ranking()
    table["revision"] = table["algorithm"].map(_revisions(results))
    table["margin"] = table["area_high"] - table["area"]
    return table[["noise", "algorithm", "revision", "area", "margin"]]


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


MAKERS = {f.__name__: f for f in (errors, origin_errors, successes, shares, noise_areas, real)}
