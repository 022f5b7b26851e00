"""Turn a bbob-noisy results folder into the package's references, a file per method and dimension.

A dimension with trials still to run is passed over. A file is kept if it has a later revision, a
larger budget or more trials. Whatever the sizes, a uniform start replaces one at the origin, and
never the reverse.
"""

import argparse
import gzip
import itertools
import json
import re
from collections import defaultdict
from pathlib import Path

from bbob_noisy_es import ALGORITHMS
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.report.data import reference_names, references
from bbob_noisy_es.report.data.ert import budget_of
from bbob_noisy_es.report.data.own import own_data
from bbob_noisy_es.support.files import replace_file
from bbob_noisy_es.support.labels import safe_name


def made_from(results, folder):
    """The references of one entry of a results folder, by dimension."""
    trials = defaultdict(list)
    (data,) = (each for each in own_data(results) if each.settings["folder"] == folder)
    for (function, n), records in data.records.items():
        for record in records:
            trial = {"function": function} | {k: record[k] for k in ("instance", "evaluations")}
            trial["precision"] = 1e99 if record["error"] is None else min(record["error"], 1e99)
            trial["steps"] = [b - a for a, b in itertools.pairwise([0, *record["hits"]])]
            failure = record.get("failure")
            trials[n].append(trial | ({"failure": failure} if failure else {}))
    entry = {"revision": 1} | results.algorithms[folder]
    return {
        n: {"format": references.FORMAT, "algorithm": entry, "dimension": n}
        | {"budget": budget_of(results.conditions, n), "seed": results.conditions["seed"]}
        | {"versions": results.manifest["versions"], "trials": found}
        for n, found in trials.items()
    }


def write(reference, path):
    text = json.dumps(reference, separators=(",", ":"))
    replace_file(path, gzip.compress(text.encode(), mtime=0))  # the same trials, the same bytes


def name_of(entry):
    """The label; with the revision only if the method has gone on to another."""
    label, revision = re.sub(r"@\d+", "", entry["label"]), entry["revision"]
    method = ALGORITHMS.get(entry["name"])
    return safe_name(label) + f"@{revision}" * bool(method and method.revision != revision)


def facts(reference):
    entry = reference["algorithm"]
    return entry["start"], entry["revision"], reference["budget"], len(reference["trials"])


def described(reference):
    return "start {}, revision {}, {:,} evaluations, {} trials".format(*facts(reference))


def may_replace(new, old):
    (start, *sizes), (old_start, *old_sizes) = facts(new), facts(old)
    if start != old_start:
        return old_start == "origin"
    return all(size >= was for size, was in zip(sizes, old_sizes, strict=True))


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("-a", "--algorithms", nargs="+", help="their labels (default: all)")
parser.add_argument("-o", "--output", type=Path, default=reference_names.FOLDER)
parser.add_argument("--suffix", default="", help="added to the names, as in --suffix=-short")
parser.add_argument("--force", action="store_true", help="replace a file in any case")
args = parser.parse_args()

try:
    results = Results(args.folder)
except ValueError as error:
    parser.error(str(error))
if results.conditions["suite"] != "bbob-noisy" or results.conditions.get("noise"):
    parser.error("references are for bbob-noisy, with no added noise")
folders = {entry["label"]: folder for folder, entry in results.algorithms.items()}
if unknown := set(args.algorithms or ()).difference(folders):
    parser.error(f"no entry is called {', '.join(unknown)}. There are {', '.join(folders)}")
args.output.mkdir(parents=True, exist_ok=True)
for folder in map(folders.get, args.algorithms or folders):
    for n, new in sorted(made_from(results, folder).items()):
        path = reference_names.file_of(name_of(new["algorithm"]) + args.suffix, n, args.output)
        old = references.load(path) if path.exists() else None
        if missing := [name for name in results.missing(folder) if f"_d{n:02}_" in name]:
            print(f"Passed over {path.name}: {len(missing)} trials are still to run")
        elif old and not args.force and not may_replace(new, old):
            print(f"Kept {path.name}: {described(old)}. The folder has {described(new)}")
        else:
            write(new, path)
            print(f"Wrote {path}: {described(new)}" + (f". It had {described(old)}" if old else ""))
