"""Keeping revisions of a method apart: which folder each gets, and how they are shown."""

from typing import Any

from .labels import safe_name

Entries = dict[str, dict[str, Any]]  # the settings of each, by folder


def revision_of(settings: dict[str, Any]) -> int:
    return settings.get("revision", 1)


def place(settings: dict[str, Any], taken: Entries) -> str:
    """The folder for an entry. That of its label is used unless another revision has it."""
    usual = safe_name(settings["label"])
    same = {
        folder: revision_of(other)
        for folder, other in taken.items()
        if (other["label"], other["name"]) == (settings["label"], settings["name"])
    }
    by_revision = {revision: folder for folder, revision in same.items()}
    revision = revision_of(settings)
    return by_revision.get(revision, f"{usual}-rev{revision}" if usual in same else usual)


def as_shown(entries: Entries) -> Entries:
    """Each entry with its revision, which is added to its label where two of a method meet."""
    shown = {}
    for folder, settings in entries.items():
        revision, label = revision_of(settings), settings["label"]
        if any(
            o["name"] == settings["name"] and revision_of(o) != revision for o in entries.values()
        ):
            label = f"{label}@{revision}"
        shown[folder] = settings | {"label": label, "revision": revision}
    return shown
