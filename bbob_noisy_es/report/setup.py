"""The paragraph of a paper that states how a study was run."""

from collections.abc import Iterator

from .. import __version__
from ..problems.noise import FROZEN
from .data.reference_names import PREFIX
from .tables import spans
from .trials import Trials, grouped

_STARTS = {"uniform": "uniformly in [-4, 4]^D", "origin": "at the origin"}


def paragraph(trials: Trials) -> str:
    return " ".join(_sentences(trials)) if trials.scored else ""


def _sentences(trials: Trials) -> Iterator[str]:
    heads, conditions = [trial.head for trial in trials.scored], trials.conditions
    functions, noises, dimensions = (
        list(dict.fromkeys(head[key] for head in heads if head.get(key)))
        for key in ("function", "noise", "dimension")
    )
    named = spans(functions, "f") if isinstance(functions[0], int) else ", ".join(functions)
    added = f" with the noise {', '.join(noises)}" * (noises not in ([], ["none"]))
    yield f"The study ran on {trials.suite.title} ({named}){added},"
    yield f"in the dimensions {', '.join(map(str, sorted(dimensions)))}."
    if any(noise.partition(":")[0] in FROZEN for noise in noises):
        yield "COCO's noise came from cocoex's Noisifier, and was frozen."
    ran = grouped(heads, lambda head: head["algorithm"])
    for which, labels in grouped(ran, lambda k: spans(h["instance"] for h in ran[k])).items():
        yield f"{', '.join(labels)} ran the instances {which}."
    if not trials.suite.starts:
        yield "All algorithms had each problem's own start."
    for start, labels in grouped(ran, lambda label: trials.entries[label].get("start")).items():
        if start in _STARTS:
            yield f"{', '.join(labels)} started {_STARTS[start]}."
    stored = trials.folder.algorithms.values() if trials.folder else ()
    ours = {s["label"] + mark for s in stored for mark in ("", f"@{s['version']}")}
    if trials.folder and ours.intersection(ran):
        budget = "each problem's own budget"
        if count := conditions["evaluations"] or conditions["budget"]:
            budget = f"{count:,} evaluations" + " per dimension" * (not conditions["evaluations"])
        if rounds := conditions.get("rounds"):
            budget += f", spent in {rounds} rounds"
        used = (", ".join(map(" ".join, v.items())) for v in trials.folder.manifest["versions"])
        yield f"A trial had {budget}, and the seed was {conditions['seed']}."
        yield f"The software was {'; '.join(used)}."
        if others := [label for label in ran if label not in ours]:
            yield f"{', '.join(others)} ran elsewhere, on budgets and seeds of their own."
    if any(label.startswith(PREFIX) for label in ran.keys() - ours):
        yield f"A name with {PREFIX} is a reference run of bbob-noisy-es {__version__}."
