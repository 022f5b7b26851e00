"""What `summary` prints."""

import math
from typing import Any

from ..experiment.store import Results
from ..problems.bbob_noisy import SUITE as suite
from .bests import BESTS, virtual_best
from .ert import TARGETS, Data, budget_of, leading_budget
from .fixed import text as fixed
from .fixed.rows import MEASURES, problem_rows, ranking_rows, solver_rows, trial_rows
from .fixed.runs import is_real, read_runs
from .fixed.scores import rankings, worth_showing
from .ranking import interval, resampled_ratio
from .sources import COCOEX_NOTE, check_comparable, missing_notes, own_data, side_by_side
from .tables import Row, as_csv, as_json, as_text, number

__all__ = ["MEASURES", "summarise"]

FORMAT = 1
_Summary = tuple[str, dict[str, list[Row]], list[str]]  # as text, its tables, and notes
_FULL, _WITHIN = "ERT_ratio_best2009", "ERT_ratio_within_budget"


def summarise(results: Results, compared: list[Data], form: str = "text") -> tuple[str, list[str]]:
    """The summary as "text", "csv" or "json", and notes for the reader."""
    check_comparable(results.suite, compared)
    on_suite = results.suite.scored_by == "targets"
    text, tables, notes = _on_suite(results, compared) if on_suite else _at_fixed_budget(results)
    if form == "json":
        parts = {"format": FORMAT, "conditions": results.conditions, "notes": notes}
        return as_json(parts | tables), notes
    return (as_csv(tables["ert" if on_suite else "trials"]) if form == "csv" else text), notes


def _on_suite(results: Results, compared: list[Data]) -> _Summary:
    sets, notes = side_by_side(own_data(results), compared)
    rows = _ratio_rows(sets, results.conditions)
    if any(row["functions"] < len(suite.functions) for row in rows):
        notes.append("A ratio covers its row's functions only: compare rows with the same ones.")
    shown, legend = _for_reading(rows, bool(compared))
    text = as_text([{k.replace("_", " "): v for k, v in row.items()} for row in shown])
    text += "".join(f"{line}\n" for line in legend)
    return text, {"summary": rows, "ert": _ert_rows(sets)}, missing_notes(results) + notes


def _at_fixed_budget(results: Results) -> _Summary:
    runs, notes = read_runs(results)
    found = rankings(runs)
    rows = problem_rows(runs, results.conditions["target"] is not None)
    tables = {"summary": rows, "ranking": ranking_rows(found), "solvers": solver_rows(runs)}
    parts = [
        fixed.gap_table(runs) if is_real(results) else fixed.testbed_table(rows),
        *map(fixed.ranking_table, worth_showing(found)),
        fixed.solver_table(runs),
        fixed.LEGEND * bool(runs),
    ]
    return "\n".join(filter(None, parts)), tables | {"trials": trial_rows(runs)}, notes


def _ratio_rows(sets: list[Data], conditions: dict[str, Any]) -> list[Row]:
    references = [virtual_best(name) for name in BESTS]
    rows = []
    for n in suite.dimensions:
        for data in sets:
            if functions := data.functions(n):
                row: Row = {"algorithm": data.label, "dimension": n}
                trials = 0 if data.virtual else sum(len(data.rows[f, n]) for f in functions)
                row |= {"trials": trials, "functions": len(functions)}
                row["solved"] = data.solved(functions, n)
                for best in references:
                    row[f"ERT_ratio_{best.label}"] = float(data.ratio(best, functions, n))
                row["revision"] = data.method and data.method[1]
                row["failed"] = data.failed(functions, n)
                budget = budget_of(conditions, n)
                row |= {"budget": budget, "solved_within_budget": data.solved(functions, n, budget)}
                row[_WITHIN] = float(data.ratio(references[0], functions, n, None, budget))
                for key, limit in ((_FULL, math.inf), (_WITHIN, budget)):
                    row[f"{key}_interval"] = interval(
                        resampled_ratio(data, functions, n, limit), row[key]
                    )
                row["leading_ratio"] = _WITHIN if leading_budget(conditions, n) == budget else _FULL
                rows.append(row)
    return rows


def _for_reading(rows: list[Row], compared: bool) -> tuple[list[Row], list[str]]:
    """The columns of the text form, with the leading ratio first; and what they mean."""
    within = any(row["leading_ratio"] == _WITHIN for row in rows)
    lead = _WITHIN if within else _FULL
    shown = []
    for row in rows:
        ends = row[f"{lead}_interval"]
        cells = {k: row[k] for k in ("algorithm", "dimension", "trials", "functions")}
        cells["solved"] = row["solved_within_budget" if within else "solved"]
        cells |= {"failed": row["failed"]} if any(other["failed"] for other in rows) else {}
        cells["ratio_within_budget" if within else _FULL] = row[lead]
        cells["95% interval"] = "-".join(map(number, ends)) if ends else "-"
        shown.append(cells | {f"ERT_ratio_{name}": row[f"ERT_ratio_{name}"] for name in BESTS})
    legend = {
        "Ratio within budget: ERT over the 2009 virtual best's, capped at this budget.": within,
        "Compared trials are cut at this budget for it, and for `solved`.": within and compared,
        "ERT ratio: ERT over a virtual best's, both capped at 1.5e7 x D. Lower is better.": rows,
        COCOEX_NOTE: compared,
    }
    return shown, [line for line, applies in legend.items() if applies]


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
