"""Joining results folders."""

import json
from pathlib import Path
from typing import Any

from ..released import as_continued
from ..support.progress import say
from .record import RECORD
from .revisions import Entries, place, version_of, with_present
from .store import SOURCE, TIMING, Results, Writer, joined, stored_entries, writing


def merge(sources: list[Path], target: Path) -> int:
    """Copy the sound trials that `target` lacks from other results folders. Returns how many."""
    parts, taken = [Results(source) for source in sources], stored_entries(target)
    every = [*taken.values(), *(s for part in parts for s in part.manifest["algorithms"].values())]
    taken = {folder: as_continued(settings, every) for folder, settings in taken.items()}
    moves = [_moves(part.manifest["algorithms"], taken, every) for part in parts]
    manifest, *others = (_moved(p.manifest, m, taken) for p, m in zip(parts, moves, strict=True))
    for other in others:
        manifest = joined(manifest, other, sources[0])
    with writing(target, manifest) as writer:
        if len(writer.algorithms) < len(writer.manifest["algorithms"]):
            say("Note: of several versions the last folder's is shown. See --all-versions.")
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


def _moves(entries: Entries, taken: Entries, every: list[Any]) -> dict[str, str]:
    """Each entry's folder in the target, where another version may have its name or number."""
    moves = {}
    for folder, stored in entries.items():
        settings = as_continued(stored, every)
        moves[folder], version = place(settings, taken)
        number = {"version": version} if version != version_of(settings) else {}
        taken.setdefault(moves[folder], settings | number)
    return moves


def _moved(manifest: dict[str, Any], moves: dict[str, str], taken: Entries) -> dict[str, Any]:
    entries = {moves[folder]: taken[moves[folder]] for folder in manifest["algorithms"]}
    present = [taken[moves[f]] for f, s in manifest["algorithms"].items() if "superseded" not in s]
    plans = [
        p | {"algorithms": [moves.get(f, f) for f in p["algorithms"]]} for p in manifest["plans"]
    ]
    return manifest | {"algorithms": with_present(entries, present), "plans": plans}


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
