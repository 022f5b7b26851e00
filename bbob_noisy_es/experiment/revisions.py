"""Telling stored entries apart: how two differ, which folder each gets, and how it is shown."""

from typing import Any

from ..support.checks import shown
from ..support.labels import safe_name

Entries = dict[str, dict[str, Any]]  # the settings of each, by folder


def revision_of(settings: dict[str, Any]) -> int:
    return settings.get("revision", 1)


def is_same_method(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """Under one label, whatever its revision and the name of its file."""
    first, second = ((s["label"], s["name"].rpartition(":")[1:]) for s in (one, other))
    return first == second


def differences(old: dict[str, Any], new: dict[str, Any], *ignored: str) -> list[str]:
    """How two entries, or two folders' conditions, differ in what can change a result."""
    found = []
    ignored += ("implied", "sweep", "format_1", "was", *["name"] * ("code" in old))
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
    return f"{key} is {was} there, not {now}"


def version_of(settings: dict[str, Any]) -> str:
    """Trials of one method are pooled only if this is the same."""
    retired = settings.get("retired")  # a protocol that no release runs any more
    return f"revision {revision_of(settings)}" + f" with {retired}" * bool(retired)


def place(settings: dict[str, Any], taken: Entries) -> str:
    """The folder for an entry. That of its label is used unless another revision has it."""
    same = {
        version_of(other): folder
        for folder, other in taken.items()
        if is_same_method(other, settings)
    }
    folder = safe_name(settings["label"])
    while folder in same.values():
        folder += f"-rev{revision_of(settings)}"
    return same.get(version_of(settings), folder)


def as_shown(entries: Entries) -> Entries:
    """Each entry with its revision, which is added to its label where two of a method meet."""
    found = {}
    for folder, settings in entries.items():
        revision, label = revision_of(settings), settings["label"]
        if any(
            o["name"] == settings["name"] and revision_of(o) != revision for o in entries.values()
        ):
            label = f"{label}@{revision}"
        if "retired" in settings:
            twins = [o for o in entries.values() if o["label"] == settings["label"]]
            label += f" ({settings['retired']})" * (len(twins) > 1)
        found[folder] = settings | {"label": label, "revision": revision}
    return found
