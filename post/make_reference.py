"""Turn a bbob-noisy results folder into the package's references, a file per method and dimension.

A dimension with trials still to run is passed over. So is one whose file has a later revision, or
has the same revision with a larger budget or more trials, unless --force is given.

--join is for a run that is spread over machines. It adds the finished trials to a file in
post/unfinished/, and prints the options of `run` for the trials that this file still lacks.
"""

import argparse
import re
from collections import defaultdict
from pathlib import Path

from bbob_noisy_es.algorithms import ALGORITHMS
from bbob_noisy_es.experiment.store import Results
from bbob_noisy_es.problems.bbob_noisy import SUITE
from bbob_noisy_es.report.data import reference_names, references
from bbob_noisy_es.support.labels import safe_name

UNFINISHED = Path(__file__).with_name("unfinished")
INSTANCES = range(1, 16)


def name_of(entry):
    """The label; with the revision only if the method has gone on to another."""
    label, revision = re.sub(r"@\d+", "", entry["label"]), entry.get("revision", 1)
    method = ALGORITHMS.get(entry["name"])
    return safe_name(label) + f"@{revision}" * bool(method and method.revision != revision)


def falls_short(new, old):
    sizes = [(r["budget"], len(r["trials"])) for r in (new, old)]
    newer = new["algorithm"]["revision"] - old["algorithm"]["revision"]
    return newer < 0 or (newer == 0 and any(a < b for a, b in zip(*sizes, strict=True)))


def joined(new, path):
    old = references.load(path) if path.exists() else new
    for key in ("algorithm", "budget", "seed"):
        if old[key] != new[key]:
            parser.error(f"{path.name} has the {key} {old[key]}, and the folder has {new[key]}")
    trials = {(t["function"], t["instance"]): t for t in new["trials"] + old["trials"]}
    versions = old["versions"] + [v for v in new["versions"] if v not in old["versions"]]
    return old | {"versions": versions, "trials": [trials[key] for key in sorted(trials)]}


def still_to_run(reference):
    done = {(trial["function"], trial["instance"]) for trial in reference["trials"]}
    instances = defaultdict(list)
    for i in INSTANCES:
        if functions := [str(f) for f in SUITE.functions if (f, i) not in done]:
            instances[",".join(functions)].append(str(i))
    return [f"-i {','.join(some)} -f {functions}" for functions, some in instances.items()]


def write(reference, path):
    references.write(reference, path)
    print(f"Wrote {path}: {len(reference['trials'])} trials, {path.stat().st_size:,} bytes")


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", type=Path)
parser.add_argument("-a", "--algorithms", nargs="+", help="their labels (default: all)")
parser.add_argument("-o", "--output", type=Path)
parser.add_argument("--suffix", default="", help="added to the names, as in --suffix=-short")
parser.add_argument("--force", action="store_true")
parser.add_argument("--join", action="store_true")
args = parser.parse_args()
args.output = args.output or (UNFINISHED if args.join else reference_names.FOLDER)

results = Results(args.folder)
if results.conditions["suite"] != SUITE.name:
    parser.error(f"references are for {SUITE.name}")
folders = {entry["label"]: folder for folder, entry in results.algorithms.items()}
if unknown := set(args.algorithms or ()).difference(folders):
    parser.error(f"no entry is called {', '.join(unknown)}. There are {', '.join(folders)}")
args.output.mkdir(parents=True, exist_ok=True)
for folder in map(folders.get, args.algorithms or folders):
    for n, reference in sorted(references.made_from(results, folder).items()):
        path = reference_names.file_of(
            name_of(reference["algorithm"]) + args.suffix, n, args.output
        )
        if args.join:
            write(whole := joined(reference, path), path)
            steps = [f"Still to run: {options}" for options in still_to_run(whole)]
            print(*steps or [f"It is complete: move it to {reference_names.FOLDER}"], sep="\n")
        elif missing := [name for name in results.missing(folder) if f"_d{n:02}_" in name]:
            print(f"Passed over {path.name}: {len(missing)} trials are still to run")
        elif path.exists() and not args.force and falls_short(reference, references.load(path)):
            print(f"Kept {path.name}: it has a later revision, a larger budget or more trials")
        else:
            write(reference, path)
