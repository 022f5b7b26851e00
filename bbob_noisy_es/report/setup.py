"""The paragraph of a paper that states how a study was run."""

from collections import defaultdict

import pandas as pd

from ..problems.noise import FROZEN
from .tables import spans
from .trials import Trials

STARTS = {"uniform": "uniformly in [-4, 4]^D", "origin": "at the origin"}


def starts(results: Trials) -> str:
    """Where the trials began."""
    if not results.suite.starts:
        return "All algorithms had each problem's own start."
    by_start = defaultdict(list)
    for label, settings in results.entries.items():
        if settings.get("start") in STARTS:
            by_start[STARTS[settings["start"]]].append(label)
    return " ".join(f"{', '.join(labels)} started {where}." for where, labels in by_start.items())


def paragraph(results: Trials) -> str:
    conditions, trials = results.conditions, pd.DataFrame([trial.head for trial in results.scored])
    if trials.empty:
        return ""
    functions = trials["function"].unique().tolist()
    named = spans(functions, "f") if isinstance(functions[0], int) else ", ".join(functions)
    noise = ", ".join(trials["noise"].dropna().unique()) if "noise" in trials else ""
    added = f" with the noise {noise}" * (noise not in ("", "none"))
    sentences = [
        f"The study ran on {results.suite.title} ({named}){added}, "
        f"in the dimensions {', '.join(map(str, sorted(trials['dimension'].unique())))}."
    ]
    if any(kind.partition(":")[0] in FROZEN for kind in noise.split(", ")):
        sentences.append("COCO's noise came from cocoex's Noisifier, and was frozen.")
    by_instances = defaultdict(list)
    for label, own in trials.groupby("algorithm", sort=False):
        by_instances[spans(own["instance"])].append(str(label))
    sentences += [
        f"{', '.join(some)} ran the instances {which}." for which, some in by_instances.items()
    ]
    sentences.append(starts(results))
    stored = results.folder.algorithms.values() if results.folder else ()
    ours = {s["label"] + mark for s in stored for mark in ("", f"@{s['version']}")}
    others = [label for label in trials["algorithm"].unique() if label not in ours]
    if results.folder and len(others) < trials["algorithm"].nunique():
        budget = "each problem's own budget"
        if count := conditions["evaluations"] or conditions["budget"]:
            budget = f"{count:,} evaluations" + " per dimension" * (not conditions["evaluations"])
        if rounds := conditions.get("rounds"):
            budget += f", spent in {rounds} rounds"
        used = (
            ", ".join(map(" ".join, each.items())) for each in results.folder.manifest["versions"]
        )
        sentences.append(f"A trial had {budget}, and the seed was {conditions['seed']}.")
        sentences.append(f"The software was {'; '.join(used)}.")
        if others:
            sentences.append(
                f"{', '.join(others)} ran elsewhere, on budgets and seeds of their own."
            )
    return " ".join(filter(None, sentences))
