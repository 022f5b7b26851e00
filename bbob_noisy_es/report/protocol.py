"""What a BBOB submission needs beside its logs: complete data, and its processor times."""

from collections import defaultdict

from ..experiment.store import Results
from ..problems.suite import Suite
from .data.ert import Data
from .data.notes import failure_note, with_noise
from .data.own import name_of
from .tables import Row, Table, as_text, spans

INSTANCES = range(1, 16)
OPTIONAL_DIMENSION = 40


def checked(results: Results, data: Data) -> str:
    """How an entry's trials meet COCO's protocol, and its processor time per evaluation."""
    have: dict[int, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
    costs: dict[int, dict[str, int]] = defaultdict(dict)
    failures: list[str] = []
    for (function, n), records in data.records.items():
        for record in records:
            have[n][function].add(record["instance"])
            costs[n][name_of(record)] = record["evaluations"]
            failures += filter(None, [record.get("failure")])
    label = with_noise(data.label, data.settings)
    lacks, functions = gaps(have, data.suite), spans(data.suite.functions, "f")
    protocol = f"{functions}, instances 1-15, in 2, 3, 5, 10, 20 and optionally 40-D"
    lines = [f"{label} {'does not meet' if lacks else 'meets'} COCO's protocol ({protocol})."]
    lines += [f"  {gap}" for gap in lacks]
    if failures:
        trials = sum(map(len, costs.values()))
        lines.append(failure_note(label, failures, trials, "exported as far as they got"))
    return "\n".join([*lines, _timing(results, data.settings["folder"], costs)])


def gaps(have: dict[int, dict[int, set[int]]], suite: Suite) -> list[str]:
    """How the instances that there are, by dimension and function, depart from the protocol."""
    absent = [n for n in suite.dimensions if n not in have and n != OPTIONAL_DIMENSION]
    found = [f"Missing dimensions: {', '.join(map(str, absent))}"] * bool(absent)
    for n, functions in sorted(have.items()):
        if lacking := set(suite.functions).difference(functions):
            found.append(f"Missing functions in {n}-D: {spans(lacking, 'f')}")
        alike = defaultdict(list)
        for function, instances in functions.items():
            alike["Missing", spans(set(INSTANCES) - instances)].append(function)
            alike["Surplus", spans(instances.difference(INSTANCES))].append(function)
        found += [
            f"{fault} instances in {n}-D on {spans(group, 'f')}: {numbers}"
            for (fault, numbers), group in alike.items()
            if numbers
        ]
    return found


def _timing(results: Results, folder: str, costs: dict[int, dict[str, int]]) -> str:
    timings, rows = results.timings(folder), list[Row]()
    for n, trials in sorted(costs.items()):
        timed = [name for name in trials if timings.get(name, {}).get("total_seconds") is not None]
        seconds = sum(timings[name]["total_seconds"] for name in timed)
        evaluations = sum(trials[name] for name in timed)
        row = {"dimension": n, "timed trials": f"{len(timed)} of {len(trials)}"}
        each = f"{seconds / evaluations:.2e}" if evaluations else "not recorded"
        rows.append(row | {"evaluations": evaluations, "seconds per evaluation": each})
    title = "CPU timing, with the evaluations and their logging:"
    text = as_text([Table.of(rows, title)]) + "\n"
    if any(not row["evaluations"] for row in rows):
        text += "For a timing that is not recorded, run a few trials into a new folder.\n"
    return text + "In a paper, also name the processor that ran the trials.\n"
