"""Which of a study's entries runs on which problems, and into which folder."""

from dataclasses import dataclass, replace
from typing import Any

from ..problems.suite import Suite
from ..support.checks import InputError, shown
from .entries import Entry
from .grid import Grid
from .peers import PEERS
from .revisions import Entries, differences, is_same_method, place, version_of


@dataclass(frozen=True)
class Lineup:
    entries: list[Entry]
    grids: dict[str, list[Grid]]  # by an entry's folder
    notes: list[str]


def line_up(
    entries: list[Entry], suite: Suite, grid: Grid, stored: Entries, time_limit: float | None
) -> Lineup:
    """`stored` has the entries that are in the results folder already."""
    lineup, skips = Lineup([], {}, []), []
    for entry in _placed(entries, suite, stored, time_limit):
        functions, why = _supported(entry, suite, grid)
        if skipped := [str(f) for f in grid.functions if f not in functions]:
            skips.append(f"{entry.label} skips {', '.join(skipped) if functions else 'all'}: {why}")
        if functions:
            lineup.entries.append(entry)
            lineup.grids[entry.folder] = [replace(grid, functions=functions)]
            lineup.notes.extend(_revision_notes(entry, stored))
    if not lineup.entries:
        raise InputError(f"there is nothing to run. {'. '.join(skips)}")
    lineup.notes.extend(f"Note: {skip}." for skip in skips)
    return lineup


def _placed(
    entries: list[Entry], suite: Suite, stored: Entries, time_limit: float | None
) -> list[Entry]:
    """The distinct entries, each with its folder and its whole protocol."""
    taken, by_folder = dict(stored), dict[str, Entry]()
    labels = {entry.label for entry in entries}
    for entry in entries:
        usual = _usual_protocol(entry, suite, time_limit)
        if entry.code and not entry.has_own_label:  # its file may have another name by now
            whole = replace(entry, protocol=usual | entry.protocol).settings()
            twins = (s["label"] for s in stored.values() if not differences(s, whole, "label"))
            entry = replace(entry, label=next((t for t in twins if t not in labels), entry.label))
        entry = replace(entry, place=place(entry.settings(), taken))
        implied = taken.setdefault(entry.folder, entry.settings()).get("implied", {})
        entry = replace(entry, protocol=usual | implied | entry.protocol)
        other = by_folder.setdefault(entry.folder.lower(), entry)
        if other != entry:
            raise InputError(
                f"two algorithms, {shown(other.label)} and {shown(entry.label)}, would share the "
                f"folder {entry.folder!r}: give each its own label"
            )
    return list(by_folder.values())


def _usual_protocol(entry: Entry, suite: Suite, time_limit: float | None) -> dict[str, Any]:
    found: dict[str, Any] = {"start": suite.starts[0]} if suite.starts else {}
    if not entry.is_solver and suite.scored_by != "targets":
        found["final_choice"] = True
    if time_limit and entry.keeps_failures(suite):  # otherwise a late trial is not stored
        found["time_limit"] = time_limit
    return found


def _supported(entry: Entry, suite: Suite, grid: Grid) -> tuple[list, str]:
    """The functions that an entry can run, and why not the others."""
    functions, reasons = list(grid.functions), []
    if entry.name in PEERS and (only := PEERS[entry.name].only_on):
        kept = [f for f in functions if f in suite.groups.get(only, ())]
        reasons += [f"it runs only on {only}"] * (kept != functions)
        functions = kept
    if entry.name in PEERS and not PEERS[entry.name].takes_integers:
        kept = [f for f in functions if not suite.outline(f).has_integers]
        reasons += ["it is for continuous variables only"] * (kept != functions)
        functions = kept
    if entry.paired:
        kept = [f for f in functions if suite.outline(f).can_pair]
        reasons += ["only some real problems can share random numbers"] * (kept != functions)
        functions = kept
    return functions, ", and ".join(reasons)


def _revision_notes(entry: Entry, stored: Entries) -> list[str]:
    return [
        f"Note: {folder}/ holds {version_of(other)} of {entry.label}, and is kept as it is. "
        f"The present one gives other numbers, so it runs in {entry.folder}/."
        for folder, other in stored.items()
        if is_same_method(other, entry.settings()) and folder != entry.folder
    ]
