"""Which of a study's entries runs on which problems, and into which folder."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..problems import real
from ..support.checks import InputError, shown
from .entries import Entry
from .grid import Grid
from .peers import PEERS
from .revisions import Entries, place, revision_of


class Facts(NamedTuple):
    dimension: int
    budget: int
    can_pair: bool
    libraries: tuple[str, ...]


@functools.cache
def facts(name: str) -> Facts:
    """Of a real problem."""
    problem = real.load(name)
    return Facts(problem.dimension, problem.budget, problem.can_pair, problem.libraries)


@dataclass(frozen=True)
class Lineup:
    entries: list[Entry]
    grids: dict[str, Grid]  # by an entry's folder
    notes: list[str]


def line_up(entries: list[Entry], suite: str, grid: Grid, stored: Entries) -> Lineup:
    """`stored` has the entries that are in the results folder already."""
    lineup, skips = Lineup([], {}, []), []
    for entry in _placed(entries, stored):
        functions, why = _supported(entry, suite, grid)
        if skipped := [str(f) for f in grid.functions if f not in functions]:
            skips.append(f"{entry.label} skips {', '.join(skipped) if functions else 'all'}: {why}")
        if functions:
            lineup.entries.append(entry)
            lineup.grids[entry.folder] = replace(grid, functions=functions)
            lineup.notes.extend(_revision_notes(entry, stored))
    if not lineup.entries:
        raise InputError(f"there is nothing to run. {'. '.join(skips)}")
    lineup.notes.extend(f"Note: {skip}." for skip in skips)
    return lineup


def _placed(entries: list[Entry], stored: Entries) -> list[Entry]:
    """The distinct entries, each with its folder. The earlier of two revisions has first pick."""
    taken, folders = dict(stored), {}
    for entry in sorted(entries, key=lambda entry: entry.revision):
        settings = {"label": entry.label, "name": entry.name, "revision": entry.revision}
        folders[id(entry)] = place(settings, taken)
        taken.setdefault(folders[id(entry)], settings)
    by_folder: dict[str, Entry] = {}
    for entry in (replace(entry, place=folders[id(entry)]) for entry in entries):
        other = by_folder.setdefault(entry.folder.lower(), entry)
        if other != entry:
            raise InputError(
                f"two algorithms, {shown(other.label)} and {shown(entry.label)}, would share the "
                f"folder {entry.folder!r}: give each its own label"
            )
    return list(by_folder.values())


def _supported(entry: Entry, suite: str, grid: Grid) -> tuple[list, str]:
    """The functions that an entry can run, and why not the others."""
    functions, reasons = list(grid.functions), []
    suites = PEERS[entry.name].suites if entry.name in PEERS else None
    if suites is not None and suite not in suites:
        kept = [f for f in functions if any(f in real.SUITES.get(s, ()) for s in suites)]
        reasons += [f"it runs only on {', '.join(suites)}"] * (kept != functions)
        functions = kept
    if entry.paired:
        kept = [f for f in functions if suite in real.SUITES and facts(f).can_pair]
        reasons += ["only some real problems can share random numbers"] * (kept != functions)
        functions = kept
    return functions, ", and ".join(reasons)


def _revision_notes(entry: Entry, stored: Entries) -> list[str]:
    return [
        f"Note: {folder}/ holds revision {revision_of(other)} of {entry.label}, and is kept as it "
        f"is. Revision {entry.revision} gives other numbers, so it runs in {entry.folder}/."
        for folder, other in stored.items()
        if (other["label"], other["name"]) == (entry.label, entry.name) and folder != entry.folder
    ]
