"""Keeping revisions of a method apart: which folder each gets, and how they are shown."""

from typing import Any

from .labels import safe_name

Entries = dict[str, dict[str, Any]]  # the settings of each, by folder


def revision_of(settings: dict[str, Any]) -> int:
    return settings.get("revision", 1)


def version_of(settings: dict[str, Any]) -> str:
    """Trials of one method are pooled only if this is the same."""
    retired = settings.get("retired")  # a protocol that no release runs any more
    return f"revision {revision_of(settings)}" + f" with {retired}" * bool(retired)


def place(settings: dict[str, Any], taken: Entries) -> str:
    """The folder for an entry. That of its label is used unless another revision has it."""
    same = {
        version_of(other): folder
        for folder, other in taken.items()
        if (other["label"], other["name"]) == (settings["label"], settings["name"])
    }
    folder = safe_name(settings["label"])
    while folder in same.values():
        folder += f"-rev{revision_of(settings)}"
    return same.get(version_of(settings), folder)


def as_shown(entries: Entries) -> Entries:
    """Each entry with its revision, which is added to its label where two of a method meet."""
    shown = {}
    for folder, settings in entries.items():
        revision, label = revision_of(settings), settings["label"]
        if any(
            o["name"] == settings["name"] and revision_of(o) != revision for o in entries.values()
        ):
            label = f"{label}@{revision}"
        if "retired" in settings:
            twins = [o for o in entries.values() if o["label"] == settings["label"]]
            label += f" ({settings['retired']})" * (len(twins) > 1)
        shown[folder] = settings | {"label": label, "revision": revision}
    return shown
