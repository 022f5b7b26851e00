"""Joining results folders."""

import json
from pathlib import Path
from typing import Any

from ..released import as_continued
from ..support.progress import say
from .record import RECORD
from .revisions import Entries, place
from .store import SOURCE, TIMING, Results, Writer, joined, stored_entries, writing


def merge(sources: list[Path], target: Path) -> int:
    """Copy the sound trials that `target` lacks from other results folders. Returns how many."""
    parts, taken = [Results(source) for source in sources], stored_entries(target)
    every = [*taken.values(), *(s for part in parts for s in part.manifest["algorithms"].values())]
    moves = [_moves(part.manifest["algorithms"], taken) for part in parts]
    manifest, *others = (_moved(p.manifest, m, every) for p, m in zip(parts, moves, strict=True))
    for other in others:
        manifest = joined(manifest, other, sources[0])
    with writing(target, manifest, lambda _, stored: as_continued(stored, every)) as writer:
        for copy in (copy for source in sources for copy in source.glob(f"{SOURCE}/*/")):
            files = [file for file in copy.rglob("*.*") if file.suffix in (".py", ".json")]
            writer.add_source(
                copy.name, {str(f.relative_to(copy)): f.read_text("utf-8") for f in files}
            )
        return sum(
            _copy(part, folder, writer, new)
            for part, move in zip(parts, moves, strict=True)
            for folder, new in move.items()
        )


def _moves(entries: Entries, taken: Entries) -> dict[str, str]:
    """Each entry's folder in the target, where another revision may have its name."""
    moves = {}
    for folder, settings in entries.items():
        moves[folder] = place(settings, taken)
        taken.setdefault(moves[folder], settings)
    return moves


def _moved(manifest: dict[str, Any], moves: dict[str, str], every: list[Any]) -> dict[str, Any]:
    entries = {moves[k]: as_continued(entry, every) for k, entry in manifest["algorithms"].items()}
    plans = [
        p | {"algorithms": [moves.get(f, f) for f in p["algorithms"]]} for p in manifest["plans"]
    ]
    return manifest | {"algorithms": entries, "plans": plans}


def _copy(part: Results, folder: str, writer: Writer, new: str) -> int:
    (sound, damaged), timings = part.checked(folder), part.timings(folder)
    for text in damaged.values():
        say(f"{text}. It is left out.")
    names = sorted(sound.keys() - writer.checked(new)[0].keys())
    for name in names:
        place = part.path / folder / name
        files = [place / RECORD, *place.glob("bbobexp_*.info"), *place.glob("bbobexp_*dat")]
        # cocopp tells algorithms apart by this field.
        texts = {
            f.name: f.read_text("utf-8").replace(f"algId = '{folder}'", f"algId = '{new}'")
            for f in files
        }
        if name in timings:
            texts[TIMING] = json.dumps(timings[name], separators=(",", ":")) + "\n"
        writer.add(new, name, texts)
    return len(names)
