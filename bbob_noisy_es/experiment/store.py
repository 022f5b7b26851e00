"""The results folder, as described in docs/formats.md.

A trial is written elsewhere and then renamed into place, so it is there whole or not at all.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..support.checks import InputError, shown
from ..support.files import replace_file, write_durably
from .grid import Grid
from .labels import SAFE_NAME

FORMAT = 1
MANIFEST = "experiment.json"
RECORD = "trial.json"
_INCOMING = ".incoming"


class Results:
    """A results folder, to read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any]:
        file = self.path / MANIFEST
        if not file.is_file():
            raise InputError(f"{self.path} is not a results folder: it has no {MANIFEST}")
        manifest = _read_json(file)
        version = manifest.get("format")
        if version != FORMAT:
            raise InputError(
                f"{file} has format {shown(version)}, and this release reads {FORMAT}: "
                "upgrade bbob-noisy-es"
            )
        parts = {"conditions": dict, "algorithms": dict, "plans": list, "versions": list}
        if not all(isinstance(manifest.get(key), kind) for key, kind in parts.items()):
            raise InputError(f"{file} is damaged: it must hold {', '.join(parts)}")
        for folder in manifest["algorithms"]:
            if not SAFE_NAME.fullmatch(folder):
                raise InputError(f"{file} is damaged: {shown(folder)} is no algorithm's folder")
        return manifest

    @property
    def conditions(self) -> dict[str, Any]:
        return self.manifest["conditions"]

    @property
    def algorithms(self) -> dict[str, dict[str, Any]]:
        """Each algorithm's settings, by the name of its folder."""
        return self.manifest["algorithms"]

    def finished(self, folder: str) -> list[str]:
        """The names of an algorithm's finished trials, sorted."""
        if not (self.path / folder).is_dir():
            return []
        with os.scandir(self.path / folder) as found:
            return sorted(e.name for e in found if e.is_dir() and not e.name.startswith("."))

    def missing(self, folder: str) -> list[str]:
        plans = [plan for plan in self.manifest["plans"] if folder in plan["algorithms"]]
        planned = {problem.name for plan in plans for problem in Grid(**plan["grid"])}
        return sorted(planned.difference(self.finished(folder)))

    def records(self, folder: str) -> Iterator[dict[str, Any]]:
        return (_read_json(self.path / folder / name / RECORD) for name in self.finished(folder))


def _read_json(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(file.read_bytes())
        if isinstance(content, dict):
            return content
        raise ValueError("not a JSON object")
    except (ValueError, FileNotFoundError) as error:
        raise InputError(f"{file} is damaged: {error}") from None


class Writer(Results):
    """A results folder that this process has locked."""

    def add(self, folder: str, name: str, files: Mapping[str, str]) -> None:
        stage = self.path / _INCOMING / name
        try:
            stage.mkdir(parents=True)
            for file, text in files.items():
                write_durably(stage / Path(file).name, text.encode())
            (self.path / folder).mkdir(exist_ok=True)
            stage.rename(self.path / folder / name)
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            raise


def new_manifest(
    conditions: dict[str, Any],
    algorithms: dict[str, dict[str, Any]],
    grid: Grid,
    versions: dict[str, str],
) -> dict[str, Any]:
    plan = {"algorithms": list(algorithms), "grid": asdict(grid)}
    manifest = {"format": FORMAT, "conditions": conditions, "algorithms": algorithms}
    return json.loads(json.dumps(manifest | {"plans": [plan], "versions": [versions]}))


def joined(old: dict[str, Any], new: dict[str, Any], where: Path) -> dict[str, Any]:
    """Two manifests as one, unless their trials would not be comparable."""
    differences = _differences("", old["conditions"], new["conditions"])
    by_lower = {folder.lower(): settings for folder, settings in old["algorithms"].items()}
    for folder, settings in new["algorithms"].items():
        differences += _differences(f"{folder}: ", by_lower.get(folder.lower(), settings), settings)
    if differences:
        raise InputError(
            f"{where} holds results with other settings: {'; '.join(differences)}. "
            "Use those, or another output folder"
        )
    lists = {k: old[k] + [x for x in new[k] if x not in old[k]] for k in ("plans", "versions")}
    return old | lists | {"algorithms": old["algorithms"] | new["algorithms"]}


def _differences(prefix: str, old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    found = []
    for key in old | new:
        was, now = old.get(key), new.get(key)
        if isinstance(was, dict) and isinstance(now, dict):
            found += _differences(prefix, was, now)
        elif was != now:
            was, now = ("unset" if value is None else shown(value) for value in (was, now))
            found.append(f"{prefix}{key} is {was} there, not {now}")
    return found


def checked_against(path: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The manifest that `path` would have after taking this one in."""
    if (path / MANIFEST).exists():
        return joined(Results(path).manifest, manifest, path)
    if path.exists() and not path.is_dir():
        raise InputError(f"output {path} is a file, not a folder")
    if path.exists() and any(not entry.name.startswith(".") for entry in path.iterdir()):
        raise InputError(f"output {path} holds other files: choose a new or empty folder")
    return manifest


@contextmanager
def writing(path: Path, manifest: dict[str, Any]) -> Iterator[Writer]:
    """Lock a new or existing folder, and add to its manifest."""
    checked_against(path, manifest)  # before anything is created
    path.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path / ".lock")  # the system frees it when its process dies
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{path} is in use by another run") from None
    try:
        shutil.rmtree(path / _INCOMING, ignore_errors=True)
        text = json.dumps(checked_against(path, manifest), indent=1) + "\n"
        replace_file(path / MANIFEST, text.encode())
        yield Writer(path)
    finally:
        shutil.rmtree(path / _INCOMING, ignore_errors=True)
        lock.release()


def merge(sources: list[Path], target: Path) -> int:
    """Copy the trials that `target` lacks from other results folders. Returns how many."""
    parts = [Results(source) for source in sources]
    manifest = parts[0].manifest
    for part in parts[1:]:
        manifest = joined(manifest, part.manifest, sources[0])
    copied = 0
    with writing(target, manifest) as writer:
        for part in parts:
            for folder in part.algorithms:
                for name in sorted(set(part.finished(folder)) - set(writer.finished(folder))):
                    files = (part.path / folder / name).iterdir()
                    texts = {f.name: f.read_text() for f in files if not f.name.startswith(".")}
                    writer.add(folder, name, texts)
                    copied += 1
    return copied
