"""Which of a study's entries runs on which problems, and into which folder."""

from collections.abc import Callable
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
    entries: list[Entry],
    suite: Suite,
    grid: Grid,
    stored: Entries,
    time_limit: float | None,
    rounds: int | None,
) -> Lineup:
    """`stored` has the entries that are in the results folder already."""
    lineup, skips = Lineup([], {}, []), []
    for entry in _placed(entries, suite, stored, time_limit):
        functions, why = _supported(entry, suite, grid, rounds)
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
    if not entry.is_solver and suite.has_final_choice:
        found["final_choice"] = True
    if time_limit and entry.keeps_failures(suite):  # otherwise a late trial is not stored
        found["time_limit"] = time_limit
    return found


def _supported(entry: Entry, suite: Suite, grid: Grid, rounds: int | None) -> tuple[list, str]:
    """The functions that an entry can run, and why not the others."""
    peer, outline = PEERS.get(entry.name), suite.outline
    needs: dict[str, Callable[[Any], bool]] = {}  # by the reason to skip a function that fails it
    if peer and (only := peer.only_on):
        needs[f"it runs only on {only}"] = lambda f: f in suite.groups.get(only, [only])
    if peer and not peer.takes_integers:
        needs["it is for continuous variables only"] = lambda f: not outline(f).has_integers
    if peer and rounds and not peer.takes_batches:
        needs["it evaluates one point at a time"] = lambda f: False
    if peer and not peer.takes_constraints:
        needs["it takes no constraints"] = lambda f: not outline(f).has_constraints
    if entry.protocol.get("final_choice") is False:
        needs["constraints need the final choice"] = lambda f: not outline(f).has_constraints
    if entry.paired:
        needs["only some real problems can share random numbers"] = lambda f: outline(f).can_pair
    functions, reasons = list(grid.functions), []
    for reason, is_met in needs.items():
        kept = list(filter(is_met, functions))
        reasons += [reason] * (kept != functions)
        functions = kept
    return functions, ", and ".join(reasons)


def _revision_notes(entry: Entry, stored: Entries) -> list[str]:
    return [
        f"Note: {folder}/ holds {version_of(other)} of {entry.label}, and is kept as it is. "
        f"The present one gives other numbers, so it runs in {entry.folder}/."
        for folder, other in stored.items()
        if is_same_method(other, entry.settings()) and folder != entry.folder
    ]
