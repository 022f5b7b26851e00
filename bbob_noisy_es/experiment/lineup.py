"""Which of a study's entries runs on which problems, and into which folder."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ..problems.suite import Suite
from ..support.checks import InputError, shown
from ..support.labels import safe_name
from .entries import Entry
from .grid import Grid
from .peers import PEERS
from .revisions import Entries, differences, line_of, place, revision_of, version_of


@dataclass(frozen=True)
class Lineup:
    entries: list[Entry]
    grids: dict[str, list[Grid]]  # by an entry's folder
    notes: list[str]
    # By folder, the stored trials of a superseded entry. It runs no others.
    earlier_trials: dict[str, set[str]] = field(default_factory=dict)


def line_up(
    entries: list[Entry],
    suite: Suite,
    grid: Grid,
    stored: Entries,
    time_limit: float | None,
    rounds: int | None,
) -> Lineup:
    """`stored` has the entries that are in the results folder already."""
    lineup, skips, notes = Lineup([], {}, []), [], []
    noises = grid.noise if suite.splits_noises else [None]
    for entry in _placed(entries, noises, suite, stored, time_limit):
        functions, why = _supported(entry, suite, grid, rounds)
        if skipped := [str(f) for f in grid.functions if f not in functions]:
            skips.append(f"{entry.label} skips {', '.join(skipped) if functions else 'all'}: {why}")
        if functions:
            noise = [entry.protocol.get("noise")] if suite.splits_noises else grid.noise
            lineup.entries.append(entry)
            lineup.grids[entry.folder] = [replace(grid, functions=functions, noise=noise)]
            notes += _version_notes(entry, stored)
    if not lineup.entries:
        raise InputError(f"there is nothing to run. {'. '.join(dict.fromkeys(skips))}")
    lineup.notes.extend(f"Note: {note}." for note in dict.fromkeys(notes + skips))
    return lineup


def _placed(
    entries: list[Entry], noises: list[Any], suite: Suite, stored: Entries, limit: float | None
) -> list[Entry]:
    """The distinct entries under each noise, with their folders, versions and whole protocols."""
    taken, by_name, placed = dict(stored), dict[str, Entry](), dict[str, Entry]()
    for given, noise in itertools.product(entries, noises):
        usual = _usual_protocol(given, suite, limit) | ({"noise": noise} if noise else {})
        entry = replace(given, protocol=usual | given.protocol)
        other = by_name.setdefault(safe_name(entry.label).lower(), entry)
        if differences(other.settings(), entry.settings(), "noise"):
            raise InputError(
                f"two algorithms, {shown(other.label)} and {shown(entry.label)}, would share the "
                f"folder {entry.folder!r}: give each its own label"
            )
        for folder, old in stored.items():  # a study of format 1 said less
            same = replace(entry, protocol=usual | old.get("implied", {}) | given.protocol)
            if "implied" in old and (same := same.continuing(old)).format_1:
                entry, taken[folder] = same, same.settings()
                break
        folder, version = place(entry.settings(), taken)
        placed[folder] = replace(entry, place=folder, version=version)
        taken.setdefault(folder, placed[folder].settings())
    return list(placed.values())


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


def _version_notes(entry: Entry, stored: Entries) -> list[str]:
    """What becomes of the versions that the folder shows under the entry's label."""
    label, now, notes = entry.label, entry.settings(), []
    for folder, old in stored.items():
        changes = folder != entry.folder and differences(old, now, "noise")
        if old["label"] != label or "superseded" in old or not changes:
            continue
        if line_of(old) == line_of(now):
            notes.append(
                f"{label} runs as version {version_of(now)}, since version {version_of(old)} is "
                f"not the same: {'; '.join(changes)}. That is kept, and shown with --all-versions"
            )
        elif old.get("noise") == now.get("noise"):
            retired = f" with {old.get('retired')}" * ("retired" in old)
            notes.append(
                f"{folder}/ holds revision {revision_of(old)}{retired} of {label}, and is kept as "
                f"it is. The present one gives other numbers, so it runs in {entry.folder}/"
            )
    return notes
