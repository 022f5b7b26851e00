"""Putting data sets side by side, and what a reader must then know."""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from ...experiment.store import Results
from ..tables import listed
from .cocofiles import Cell
from .ert import Data

COCOEX_NOTE = (
    "Archived data and the virtual bests ran under the 2009 definition of the suite. New runs use "
    "cocoex, whose noise departs from it, and whose logs omit the penalty outside [-5, 5]."
)
_MOST_FLAWS = 30  # notes per data set


def with_noise(label: str, settings: dict[str, Any]) -> str:
    """An entry's name where its noises must be told apart."""
    return f"{label} under {settings['noise']}" if settings.get("noise") else label


def folder_notes(results: Results) -> list[str]:
    """On its missing trials, and on folders in it that are no trials."""
    notes = []
    for folder, settings in results.algorithms.items():
        if missing := results.missing(folder):
            label, count = with_noise(settings["label"], settings), len(missing)
            notes.append(f"Unfinished: {label} is missing {count} trials ({listed(missing)}).")
        for name in results.strays(folder):
            notes.append(f"Warning: {folder}/{name} is a copy or no trial: left out.")
    return notes


def failure_note(label: str, failures: list[str], trials: int, treatment: str) -> str:
    causes = Counter((text.strip().splitlines() or ["?"])[-1][:160] for text in failures)
    named = listed([f"{cause} ({count}x)" for cause, count in causes.most_common()])
    return f"Failed: {len(failures)} of {trials} trials of {label}, {treatment}. Causes: {named}"


def notes_on(
    folder: Results | None, own: list[Data], compared: list[Data]
) -> tuple[list[Data], list[str]]:
    """All data sets, cut to the own functions and dimensions, with distinct labels; and notes."""
    cells = dict.fromkeys(cell for data in own for cell in data.cells)
    together, cut = [replace(data) for data in own], [data.only(cells) for data in compared]
    _show_revisions(together + cut)
    notes, everything = folder_notes(folder) if folder else [], together + cut
    for data, whole in zip(cut, compared, strict=True):
        rivals = [d for k, d in enumerate(together) if k < len(own) or d.noise == data.noise]
        while any(data.label == other.label for other in rivals):
            data.label += " (compared)"
        together += [data] * bool(data.cells)
        notes += _coverage_notes(data, sorted({n for _, n in whole.cells}), cells)
    notes += _protocol_notes(together)
    noises = {data.noise for data in own}
    if others := [f"{d.label} ({d.noise})" for d in together if d.noise not in noises]:
        notes.append(f"The added noise differs for {listed(others)}.")
    for data in everything:
        notes += _flaw_notes(data, cells)
        trials = [record for records in data.records.values() for record in records]
        if failures := [record["failure"] for record in trials if record.get("failure")]:
            label = with_noise(data.label, data.settings)
            notes.append(failure_note(label, failures, len(trials), "counted as far as they got"))
    return together, list(dict.fromkeys(notes))


def _show_revisions(sets: list[Data]) -> None:
    methods = {data.method for data in sets if data.method}
    for data in sets:
        if data.method and sum(name == data.method[0] for name, _ in methods) > 1:
            mark = f"@{data.method[1]}"
            data.label += mark * ("@" not in data.label)


def _coverage_notes(data: Data, had: list[int], cells: dict[Cell, None]) -> list[str]:
    if lacking := sorted({n for _, n in cells}.difference(had)):
        lacks, has = (", ".join(f"{n}-D" for n in part) for part in (lacking, had))
        return [f"{data.label} has no data in {lacks}. It has {has}."]
    return [] if data.cells else [f"{data.label} has no data on these functions and dimensions."]


def _protocol_notes(sets: list[Data]) -> list[str]:
    """Data sets that did not begin alike."""
    notes, sets = [], list({data.label: data for data in sets}.values())  # one for all noises
    for key, what in ("start", "starts"), ("sigma0", "first step sizes"):
        groups = defaultdict(list)
        for data in sets:
            swept = key in (data.settings.get("sweep") or {}).get("values", ())
            has_one = "start" in data.settings and (key == "start" or data.settings["restarts"])
            if has_one and not swept:
                groups[data.settings.get(key) or "the usual"].append(data.label)
        if len(groups) > 1:
            parts = "; ".join(f"{value} for {listed(some)}" for value, some in groups.items())
            notes.append(f"The {what} differ: {parts}.")
    if at_origin := [data.label for data in sets if data.settings.get("start") == "origin"]:
        notes.append(f"The origin is close to every optimum, which favours {listed(at_origin)}.")
    return notes


def _flaw_notes(data: Data, cells: dict[Cell, None]) -> list[str]:
    """Only flaws in what is being compared matter."""
    texts = list(dict.fromkeys(f.text for f in data.flaws if f.cell is None or f.cell in cells))
    if len(texts) > _MOST_FLAWS:
        texts[_MOST_FLAWS:] = [f"There are {len(texts) - _MOST_FLAWS} more such warnings."]
    # A file's name can hold anything, also bytes that are no text.
    printable = ("".join(c if c.isprintable() else "?" for c in text) for text in texts)
    return [f"Warning, {data.label}: {text}" for text in printable]
