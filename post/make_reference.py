"""Turn bbob-noisy results folders into references: a file per method, dimension and budget.

A dimension with trials still to run is passed over. A file is kept if it has a later revision or
more trials. A uniform start replaces one at the origin, and never the reverse.
"""

import argparse
import gzip
import itertools
import json
import math
import time
from collections import defaultdict
from functools import cache
from pathlib import Path

import cocoex
import numpy as np

from bbob_noisy_es.experiment.revisions import without_version
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.report.data import reference_names, references
from bbob_noisy_es.report.data.ert import budget_of
from bbob_noisy_es.report.data.own import name_of, own_data
from bbob_noisy_es.support.files import replace_file
from bbob_noisy_es.support.labels import safe_name

LEAST, MOST = 1e-20, 1e99  # of a stored error


def steps(numbers):
    """Differences compress better."""
    return [b - a for a, b in itertools.pairwise([0, *numbers])]


def level(error):
    """Rounded up, so that an answer meets the same targets as before."""
    error = MOST if error is None else min(max(error, LEAST), MOST)
    return math.ceil(references.LEVELS * math.log10(error))


def packed(record):
    trial = {key: record[key] for key in ("function", "instance", "evaluations")}
    trial["precision"] = MOST if record["error"] is None else min(record["error"], MOST)
    trial["steps"] = steps(record["hits"])
    if record.get("answers"):
        times, errors = zip(*record["answers"], strict=True)
        trial["answers"] = [steps(times), steps(map(level, errors))]
    return trial | ({"failure": record["failure"]} if record.get("failure") else {})


@cache
def bare_seconds(function, n):
    """The processor time of one call of cocoex from Python, without its logger."""
    options = f"dimensions: {n} function_indices: {function - 100}"
    suite = cocoex.Suite("bbob-noisy", "instances: 1", options)
    problem, points = suite[0], np.random.default_rng(1).uniform(-4, 4, (5000, n))
    began = time.process_time()
    list(map(problem, points))
    return (time.process_time() - began) / len(points)


def times_of(records, timings):
    """Of the trials whose times are known, and of their evaluations alone."""
    timed = [record for record in records if name_of(record) in timings]
    bare = (r["evaluations"] * bare_seconds(r["function"], r["dimension"]) for r in timed)
    whole = (timings[name_of(record)]["total_seconds"] for record in timed)
    return {"seconds": round(sum(whole), 4), "bare_seconds": round(sum(bare), 4)} if timed else {}


def runs_of(results, data):
    """The references of one entry of a results folder."""
    folder, records = data.settings["folder"], defaultdict(list)
    for (_, n), some in data.records.items():
        records[n] += some
    head = {"format": references.FORMAT, "algorithm": results.algorithms[folder]}
    head |= {"seed": results.conditions["seed"], "versions": results.manifest["versions"]}
    timings = results.timings(folder)
    for n, some in sorted(records.items()):
        run = head | {"dimension": n, "budget": budget_of(results.conditions, n)}
        yield run | times_of(some, timings) | {"trials": list(map(packed, some))}


def file_name(run):
    label, n = without_version(run["algorithm"]["label"]), run["dimension"]
    return f"{safe_name(label)}_d{n:02}_b{run['budget'] / n:.10g}.json.gz"


def facts(run):
    return run["algorithm"]["start"], run["algorithm"]["revision"], len(run["trials"])


def described(run):
    return "start {}, revision {}, {} trials".format(*facts(run))


def may_replace(new, old):
    (start, *sizes), (old_start, *old_sizes) = facts(new), facts(old)
    if start != old_start:
        return old_start == "origin"
    return all(size >= was for size, was in zip(sizes, old_sizes, strict=True))


def ship(new, missing, path, force):
    """Write a run's file if it should be written, and say what was done."""
    if missing:
        return f"Passed over {path.name}: {len(missing)} trials are still to run"
    if path.exists() and not force:
        old = references.load(path)
        if (old["trials"], facts(old)) == (new["trials"], facts(new)):
            return f"Kept {path.name}, which has these trials"
        if not may_replace(new, old):
            return f"Kept {path.name}: {described(old)}. The folder has {described(new)}"
    replace_file(path, gzip.compress(json.dumps(new, separators=(",", ":")).encode(), mtime=0))
    return f"Wrote {path}: {described(new)}"


def convert(place, labels, output, force):
    results = Results(place)
    if results.conditions["suite"] != "bbob-noisy" or results.conditions.get("noise"):
        raise ValueError("references are for bbob-noisy, with no added noise")
    known = [entry["label"] for entry in results.algorithms.values()]
    if unknown := set(labels or ()).difference(known):
        raise ValueError(f"no entry is called {', '.join(unknown)}. There are {', '.join(known)}")
    # Asked first, so that a study which is still running cannot finish in between.
    missing = {folder: results.missing(folder) for folder in results.algorithms}
    output.mkdir(parents=True, exist_ok=True)
    for data in own_data(results):
        for run in runs_of(results, data) if data.label in (labels or known) else ():
            mark = f"_d{run['dimension']:02}_"
            lacks = [name for name in missing[data.settings["folder"]] if mark in name]
            print(ship(run, lacks, output / file_name(run), force))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
parser.add_argument("-a", "--algorithms", nargs="+", help="their labels (default: all)")
parser.add_argument("-o", "--output", type=Path, default=reference_names.FOLDER)
parser.add_argument("--force", action="store_true", help="replace a file in any case")
args = parser.parse_args()
cocoex.log_level("error")
try:
    for place in args.folders:
        convert(place, args.algorithms, args.output, args.force)
except ValueError as error:
    parser.error(str(error))
