"""The versions of an entry: how two differ, which folder each gets, and how it is shown.

Whatever can change an entry's numbers makes a new version under its label: a revision of its
method, an edit of its code, another parameter. An edit supersedes the versions before it.
"""

import itertools
import re
from typing import Any

from ..support.checks import shown
from ..support.labels import safe_name

Entries = dict[str, dict[str, Any]]  # the settings of each, by folder
_BOOKKEEPING = ("version", "superseded", "implied", "sweep", "format_1", "was")


def revision_of(settings: dict[str, Any]) -> int:
    return settings.get("revision", 1)


def version_of(settings: dict[str, Any]) -> int:
    return settings.get("version", revision_of(settings))


def without_version(label: str) -> str:
    return re.sub(r"@\d+", "", label)


def names_a_version(*names: str | None) -> bool:
    """Whether one is like `Mine@1`, which asks for superseded entries to be shown."""
    return any(re.search(r"@\d", name or "") for name in names)


def line_of(settings: dict[str, Any]) -> tuple[str, int, str | None]:
    """What an entry's edits have in common. `retired` is a protocol that no release runs."""
    return settings["label"], revision_of(settings), settings.get("retired")


def differences(old: dict[str, Any], new: dict[str, Any], *ignored: str) -> list[str]:
    """How two entries, or two folders' conditions, differ in what can change a result."""
    found = []
    ignored += (*_BOOKKEEPING, *["name"] * ("code" in old))
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if key in ignored or was == now:
            continue
        if key == "problems" and was and now:
            found += [f"the problems' {text}" for text in differences(was, now, "listed")]
        elif isinstance(was, dict) and isinstance(now, dict):
            found += [
                _differing(k, was.get(k), now.get(k)) for k in was | now if was.get(k) != now.get(k)
            ]
        else:
            found.append(_differing(key, was, now))
    return found


def _differing(key: str, *values: Any) -> str:
    was, now = ("unset" if value is None else shown(value) for value in values)
    return "code differs" if key == "code" else f"{key} is {was} there, not {now}"


def place(settings: dict[str, Any], taken: Entries) -> tuple[str, int]:
    """An entry's folder and version. Under each added noise a version has a folder of its own."""
    twins = {f: other for f, other in taken.items() if not differences(other, settings, "noise")}
    label, _, retired = line_of(settings)
    used = {
        version_of(other) for other in taken.values() if line_of(other)[::2] == (label, retired)
    }
    free = (number for number in itertools.count(version_of(settings)) if number not in used)
    version = next(itertools.chain(map(version_of, twins.values()), free))
    noise = settings.get("noise")
    for folder, twin in twins.items():
        if twin.get("noise") == noise:
            return folder, version
    folder = safe_name(label) + f"_{noise}".replace(":", "-").replace("+", "") * bool(noise)
    while folder.lower() in map(str.lower, taken):
        folder += f"-rev{version}"
    return folder, version


def with_present(entries: Entries, present: list[dict[str, Any]]) -> Entries:
    """The entries, of which those are superseded that are other edits of the `present` ones."""
    versions = {line_of(settings): version_of(settings) for settings in present}
    found = {folder: dict(settings) for folder, settings in entries.items()}
    for settings in found.values():
        if line_of(settings) in versions:
            settings.pop("superseded", None)
            if version_of(settings) != versions[line_of(settings)]:
                settings["superseded"] = True
    return found


def as_shown(entries: Entries) -> Entries:
    """Each entry with its revision and its version, which is added to its label where two meet."""
    found = {}
    for folder, settings in entries.items():
        label, revision, retired = line_of(settings)
        version = version_of(settings)
        namesakes = [other for other in entries.values() if other["label"] == label]
        of_method = [other for other in entries.values() if other["name"] == settings["name"]]
        if len({*map(version_of, namesakes)}) > 1 or len({*map(revision_of, of_method)}) > 1:
            label = f"{label}@{version}"
        if retired and len(namesakes) > 1:
            label += f" ({retired})"
        found[folder] = settings | {"label": label, "revision": revision, "version": version}
    return found
