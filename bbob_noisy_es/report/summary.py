"""What `summary` prints."""

import math
from collections import defaultdict
from statistics import fmean, median
from typing import Any

from ..experiment.store import Results
from ..problems import suite
from ..support.checks import InputError
from .bests import BESTS, virtual_best
from .ert import TARGETS, Data, budget_of, leading_budget
from .ranking import interval, resampled_ratio
from .sources import missing_notes, own_data, side_by_side
from .tables import Row, as_csv, as_json, as_text, number

FORMAT = 1
_FULL, _WITHIN = "ERT_ratio_best2009", "ERT_ratio_within_budget"


def summarise(results: Results, compared: list[Data], form: str = "text") -> tuple[str, list[str]]:
    """The summary as "text", "csv" or "json", and notes for the reader."""
    notes = missing_notes(results)
    if results.conditions["suite"] == suite.NAME:
        sets, more = side_by_side(own_data(results), compared)
        rows, notes = _ratio_rows(sets, results.conditions), notes + more
        if any(row["functions"] < len(suite.FUNCTIONS) for row in rows):
            notes.append(
                "A ratio covers its row's functions only: compare rows with the same ones."
            )
        if form == "text":
            rows, legend = _for_reading(rows)
            notes = legend + notes
        key, details = "ert", [] if form == "text" else _ert_rows(sets)
    elif compared:
        raise InputError(f"--compare is for {suite.NAME}, not the papers' testbeds")
    else:
        key, details = "trials", trial_rows(results)
        rows = _error_rows(details, results.conditions["target"] is not None)
    if form == "json":
        parts = {"format": FORMAT, "conditions": results.conditions, "notes": notes}
        return as_json(parts | {"summary": rows, key: details}), notes
    if form == "csv":
        return as_csv(details), notes
    return as_text([{k.replace("_", " "): v for k, v in row.items()} for row in rows]), notes


def _ratio_rows(sets: list[Data], conditions: dict[str, Any]) -> list[Row]:
    references = [virtual_best(name) for name in BESTS]
    rows = []
    for n in suite.DIMENSIONS:
        for data in sets:
            if functions := data.functions(n):
                row: Row = {"algorithm": data.label, "dimension": n}
                trials = 0 if data.virtual else sum(len(data.rows[f, n]) for f in functions)
                row |= {"trials": trials, "functions": len(functions)}
                row["solved"] = data.solved(functions, n)
                for best in references:
                    row[f"ERT_ratio_{best.label}"] = float(data.ratio(best, functions, n))
                budget = budget_of(conditions, n)
                row |= {"budget": budget, "solved_within_budget": data.solved(functions, n, budget)}
                row[_WITHIN] = float(data.ratio(references[0], functions, n, None, budget))
                for key, limit in ((_FULL, math.inf), (_WITHIN, budget)):
                    row[f"{key}_interval"] = interval(resampled_ratio(data, functions, n, limit))
                row["leading_ratio"] = _WITHIN if leading_budget(conditions, n) == budget else _FULL
                rows.append(row)
    return rows


def _for_reading(rows: list[Row]) -> tuple[list[Row], list[str]]:
    """The columns of the text form, with the leading ratio first; and what they mean."""
    within = any(row["leading_ratio"] == _WITHIN for row in rows)
    lead = _WITHIN if within else _FULL
    shown = []
    for row in rows:
        ends = row[f"{lead}_interval"]
        cells = {k: row[k] for k in ("algorithm", "dimension", "trials", "functions", "solved")}
        cells["ratio_within_budget" if within else _FULL] = row[lead]
        cells["95% interval"] = "-".join(map(number, ends)) if ends else "-"
        shown.append(cells | {f"ERT_ratio_{name}": row[f"ERT_ratio_{name}"] for name in BESTS})
    legend = [
        "Ratio within budget: ERT over that of the 2009 virtual best, both capped at this budget.",
        "ERT ratio: both capped at 1.5e7 x D, which suits a budget of 1e6 x D. Lower is better.",
    ]
    if not within:
        legend = [
            "ERT ratio: ERT over a virtual best's, both capped at 1.5e7 x D. Lower is better."
        ]
    return shown, legend if rows else []


def _ert_rows(sets: list[Data]) -> list[Row]:
    rows = []
    for data in sets:
        for cell in sorted(data.rows):
            erts, successes = data.ert(cell).tolist(), data.successes(cell).tolist()
            for target, ert, count in zip(TARGETS, erts, successes, strict=True):
                row = {"algorithm": data.label, "function": cell[0], "dimension": cell[1]}
                counts: Row = {"successes": count, "trials": len(data.rows[cell])}
                counts = dict.fromkeys(counts) if data.virtual else counts
                rows.append(row | {"target": target, "ert": ert} | counts)
    return rows


def trial_rows(results: Results) -> list[Row]:
    keys = ("function", "noise", "dimension", "instance", "evaluations", "stop")
    return [
        {"algorithm": settings["label"]}
        | {key: record[key] for key in keys}
        | {"error": math.inf if record["error"] is None else record["error"]}
        for folder, settings in results.algorithms.items()
        for record in results.records(folder)
    ]


def _success_rate(trials: list[Row]) -> float:
    return fmean(trial["stop"] == "target" for trial in trials)


def _sp1(trials: list[Row]) -> float:
    """The mean evaluations of the successful trials, over the success rate."""
    costs = [trial["evaluations"] for trial in trials if trial["stop"] == "target"]
    return fmean(costs) / _success_rate(trials) if costs else math.inf


MEASURES = {"success_rate": _success_rate, "SP1": _sp1}


def _error_rows(trials: list[Row], with_target: bool) -> list[Row]:
    keys = ("function", "noise", "dimension", "algorithm")
    groups: dict[Any, list[Row]] = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: [trial[key] for key in keys[:3]]):
        groups[tuple(trial[key] for key in keys)].append(trial)
    rows = []
    for names, group in groups.items():
        row = dict(zip(keys, names, strict=True)) | {"trials": len(group)}
        row["median_error"] = median(trial["error"] for trial in group)
        if with_target:
            row |= {name: measure(group) for name, measure in MEASURES.items()}
        rows.append(row)
    return rows
