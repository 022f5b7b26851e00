"""What the scripts share. Each takes a results folder, and writes its figures into it."""

import math
import sys
from collections import defaultdict
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import stdtrit
from scipy.stats import binomtest, ranksums

from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.report.data.bests import virtual_best
from bbob_noisy_es.report.data.notes import folder_notes
from bbob_noisy_es.report.fixed.rows import MEASURES

AT_ORIGIN = (125, 126, 127)  # there the origin, where `auto` starts, meets the easy targets


def results():
    if len(sys.argv) < 2:
        raise SystemExit(f"usage: python {sys.argv[0]} RESULTS_FOLDER")
    found = Results(Path(sys.argv[1]))
    for note in folder_notes(found):
        print(note, file=sys.stderr)
    return found


def trials(found):
    """Every trial's record, with its algorithm's label and parameters."""
    return [
        record
        | {"algorithm": settings["label"], "parameters": settings["parameters"]}
        | {"error": math.inf if record["error"] is None else record["error"]}
        for folder, settings in found.algorithms.items()
        for record in found.records(folder)
    ]


def grouped(records, *keys):
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return groups


def panels(groups):
    """A figure with a titled panel per group. Yields each panel with its records."""
    rows = math.ceil(len(groups) / 4)
    columns = math.ceil(len(groups) / rows)
    figure = plt.figure(figsize=(4 * columns + 2, 3 * rows), layout="constrained")
    for index, (key, records) in enumerate(groups.items(), 1):
        title = ", ".join(f"{part}-D" if isinstance(part, int) else part for part in key)
        yield figure.add_subplot(rows, columns, index, title=title), records


def save(found, name):
    figure = plt.gcf()
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, [x.replace("$", r"\$") for x in labels], loc="outside right upper")
    path = found.path / "figures" / f"{name}.png"
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path)
    plt.close(figure)
    print(f"Wrote {path}", file=sys.stderr)


def ranking_row(place, n, budget, within=math.inf):
    """`budget` is per dimension. `within` is the one that `rank` was given."""
    low, high = place.interval or (None, None)
    ratios = {"ratio": place.ratio, "low": low, "high": high} | place.by_noise
    others = [f for f in place.data.functions(n) if f not in AT_ORIGIN]
    best = virtual_best("best2009")
    ratios["without_f125_f127"] = place.data.ratio(best, others, n, None, within)
    return (
        {"dimension": n, "budget": budget, "algorithm": place.data.label}
        | {"instances": place.trials[0], "functions": place.functions, "solved": place.solved}
        | {key: value and round(value, 2) for key, value in ratios.items()}
    )


def median_error(records):
    return float(np.median([record["error"] for record in records]))


def rank_sum(ours, theirs):
    """Whether our final errors are "better" or "worse" at 5%, else "-"; and the test's p."""
    test = ranksums(*([run["error"] for run in side] for side in (ours, theirs)))
    verdict = "-" if test.pvalue >= 0.05 else "better" if test.statistic < 0 else "worse"
    return verdict, float(test.pvalue)


def success_rows(records):
    """The LRA paper's measures with 95% intervals: Wilson's for the rate, a bootstrap's for SP1."""
    rows, keys = [], ("function", "dimension", "algorithm")
    for names, runs in grouped(records, *keys).items():
        successes = sum(run["stop"] == "target" for run in runs)
        rates = binomtest(successes, len(runs)).proportion_ci(method="wilson")
        draws = np.random.default_rng(0).choice(runs, (1000, len(runs)))
        costs = np.quantile(list(map(MEASURES["SP1"], draws)), [0.025, 0.975], method="nearest")
        row = dict(zip(keys, names, strict=True)) | {"runs": len(runs), "successes": successes}
        for (name, measure), ends in zip(MEASURES.items(), (rates, costs), strict=True):
            figures = zip(("", "_low", "_high"), (measure(runs), *ends), strict=True)
            row |= {name + part: float(f"{value:.3g}") for part, value in figures}
        rows.append(row)
    return rows


def mean_and_interval(records, measure):
    """A measure's mean over the problems, and its 95% interval. That needs two runs of each."""
    problems = grouped(records, "function", "noise", "dimension").values()
    samples = [np.array([measure(run) for run in runs]) for runs in problems]
    mean = float(np.mean([sample.mean() for sample in samples]))
    if min(map(len, samples)) < 2:
        return mean, math.nan, math.nan
    parts = np.array([sample.var(ddof=1) / len(sample) for sample in samples])
    if not parts.any():
        return mean, mean, mean
    freedom = parts.sum() ** 2 / (parts**2 / [len(sample) - 1 for sample in samples]).sum()  # Welch
    reach = float(stdtrit(freedom, 0.975) * np.sqrt(parts.sum()) / len(samples))
    return mean, mean - reach, mean + reach


def clipped_error(run):
    return min(max(run["error"], 1e-16), 1e16)


def typical_error(records):
    """The geometric mean of the final errors, with its interval."""
    logs = mean_and_interval(records, lambda run: math.log(clipped_error(run)))
    return dict(zip(("error", "low", "high"), map(math.exp, logs), strict=True))


def plot_median_runs(found, name):
    """The error over time of the run whose final error is the median."""
    for axis, records in panels(grouped(trials(found), "function", "noise", "dimension")):
        for (label,), runs in grouped(records, "algorithm").items():
            run = sorted(runs, key=lambda record: record["error"])[len(runs) // 2]
            axis.loglog(*np.array(run["curve"][1:], dtype=float).reshape(-1, 2).T, label=label)
        axis.set(xlabel="evaluations", ylabel="error at the mean")
    save(found, name)
