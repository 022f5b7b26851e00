"""The results folder, as described in docs/formats.md.

A trial is written elsewhere and then renamed into place, so it is there whole or not at all.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import msgspec
from filelock import FileLock, Timeout

from .. import released
from ..problems import SUITES
from ..problems.own import OwnSuite
from ..problems.scoring import Damaged
from ..problems.suite import Suite
from ..support.checks import InputError, shown
from ..support.files import replace_file
from ..support.labels import SAFE_NAME
from .grid import Grid
from .record import RECORD, is_trial, read_trial
from .revisions import Entries, as_shown, differences, with_present

FORMAT = 3
MANIFEST = "experiment.json"
SOURCE = "_source"  # no entry's folder begins like this
TIMING = "timing.jsonl"
_INCOMING = ".incoming"


class _Problems(msgspec.Struct):
    name: str
    listed: dict[str, dict[str, Any]]


class _Conditions(msgspec.Struct):
    suite: str
    seed: int
    budget: float | None
    evaluations: float | None
    target: float | None
    problems: _Problems | None = None
    rounds: int | None = None


class _Entry(msgspec.Struct):
    label: str
    name: str
    revision: int = 1
    version: int = 1
    noise: str | None = None
    parameters: dict[str, Any] = {}


class _Plan(msgspec.Struct):
    algorithms: list[str]
    grid: Grid


class _Manifest(msgspec.Struct):
    """What every reader relies on."""

    conditions: _Conditions
    algorithms: dict[Annotated[str, msgspec.Meta(pattern=rf"^{SAFE_NAME.pattern}\Z")], _Entry]
    plans: list[_Plan]
    versions: list[dict[str, str]]


class Results:
    """A results folder, to read. `all_versions` includes the superseded entries."""

    def __init__(self, path: Path, all_versions: bool = False) -> None:
        self.path, self._all_versions = path, all_versions
        self.manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any]:
        file = self.path / MANIFEST
        if not file.is_file():
            raise InputError(f"{self.path} is not a results folder: it has no {MANIFEST}")
        manifest = _read_json(file)
        version = manifest.get("format")
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{file} has format {shown(version)}, and this release reads 1 to {FORMAT}: "
                "upgrade bbob-noisy-es"
            )
        try:
            msgspec.convert(manifest, _Manifest)
        except msgspec.ValidationError as error:
            raise InputError(f"{file} is damaged: {error}") from None
        return released.upgrade_manifest(manifest)

    @cached_property
    def suite(self) -> Suite:
        if problems := self.conditions.get("problems"):
            return OwnSuite(problems)
        if (name := self.conditions["suite"]) not in SUITES:
            raise InputError(f"{self.path} holds the suite {shown(name)}: upgrade bbob-noisy-es")
        return SUITES[name]

    @property
    def conditions(self) -> dict[str, Any]:
        return self.manifest["conditions"]

    @property
    def algorithms(self) -> Entries:
        """Each entry's settings by its folder, with its revision, version and label as shown."""
        stored = self.manifest["algorithms"].items()
        return as_shown({f: s for f, s in stored if self._all_versions or "superseded" not in s})

    def finished(self, folder: str) -> list[str]:
        """The names of an algorithm's finished trials, sorted."""
        return [name for name in self._subfolders(folder) if is_trial(name)]

    def strays(self, folder: str) -> list[str]:
        """The other folders among them, such as a copy that someone made of a trial."""
        return [name for name in self._subfolders(folder) if not is_trial(name)]

    def _subfolders(self, folder: str) -> list[str]:
        if not (self.path / folder).is_dir():
            return []
        with os.scandir(self.path / folder) as found:
            return sorted(e.name for e in found if e.is_dir() and not e.name.startswith("."))

    def missing(self, folder: str) -> list[str]:
        plans = [plan for plan in self.manifest["plans"] if folder in plan["algorithms"]]
        planned = {case.name for plan in plans for case in Grid(**plan["grid"])}
        return sorted(planned.difference(self.finished(folder)))

    def checked(self, folder: str) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
        """An entry's sound trials by name, and what is wrong with each of the others."""
        sound, damaged, place = {}, {}, str(self.path / folder)
        for name in self.finished(folder):
            try:
                sound[name] = read_trial(f"{place}/{name}", self.suite)
            except Damaged as error:
                damaged[name] = f"{place}/{name} is damaged: {error}"
        return sound, damaged

    def records(self, folder: str) -> Iterator[dict[str, Any]]:
        """An entry's trials. A damaged one is refused, since leaving it out would bias the rest."""
        sound, damaged = self.checked(folder)
        if damaged:
            more = f", and so are {len(damaged) - 1} more" * (len(damaged) > 1)
            raise InputError(f"{min(damaged.values())}{more}. The command that ran it mends that")
        return iter(sound.values())

    def timings(self, folder: str) -> dict[str, dict[str, Any]]:
        """The times of an entry's finished trials by their names, where they are known."""
        file, found = self.path / folder / TIMING, {}
        for line in file.read_bytes().splitlines() if file.is_file() else []:
            with suppress(ValueError, KeyError, TypeError):  # a kill can cut a line short
                timing = json.loads(line)
                found[timing["trial"]] = timing
        return {name: found[name] for name in self.finished(folder) if name in found}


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
            for file in files.keys() - {TIMING}:
                replace_file(stage / Path(file).name, files[file].encode())
            self.add_timing(folder, files)
            if (place := self.path / folder / name).is_dir():  # damaged, and perhaps annotated
                for staged in sorted(stage.iterdir(), key=lambda path: path.name == RECORD):
                    staged.replace(place / staged.name)
                stage.rmdir()
            else:
                stage.rename(place)
        except BaseException:
            shutil.rmtree(stage, ignore_errors=True)
            raise

    def add_timing(self, folder: str, files: Mapping[str, str]) -> None:
        (self.path / folder).mkdir(exist_ok=True)
        if TIMING in files:
            _append_line(self.path / folder / TIMING, files[TIMING])

    def add_source(self, digest: str, files: Mapping[str, str]) -> None:
        """Keep a copy of a user's code, unless the folder has one."""
        for name, text in files.items():
            if not (path := self.path / SOURCE / digest / name).exists():
                path.parent.mkdir(parents=True, exist_ok=True)
                replace_file(path, text.encode())


def _append_line(file: Path, line: str) -> None:
    with file.open("a+b") as opened:
        opened.seek(max(0, opened.tell() - 1))
        cut_short = opened.read(1) not in (b"", b"\n")
        opened.write(b"\n" * cut_short + line.encode())


def new_manifest(
    conditions: dict[str, Any],
    algorithms: Entries,
    grids: dict[str, list[Grid]],
    versions: dict[str, str],
) -> dict[str, Any]:
    """`grids` has the problems of each entry, by its folder."""
    distinct = {repr(grid): grid for some in grids.values() for grid in some}.values()
    plans = [
        {"algorithms": [folder for folder in grids if grid in grids[folder]], "grid": asdict(grid)}
        for grid in distinct
    ]
    manifest = {"format": FORMAT, "conditions": conditions, "algorithms": algorithms}
    return json.loads(json.dumps(manifest | {"plans": plans, "versions": [versions]}))


def stored_entries(path: Path) -> Entries:
    """Those that have a trial. One that has none gives way to whatever runs under its label."""
    if not (path / MANIFEST).exists():
        return {}
    results = Results(path)
    entries = results.manifest["algorithms"].items()
    # One of format 1 also has settings that its study does not repeat.
    return {f: s for f, s in entries if results.finished(f) or "implied" in s}


def joined(old: dict[str, Any], new: dict[str, Any], where: Path) -> dict[str, Any]:
    """Two manifests as one, unless their trials would not be comparable."""
    found = differences(old["conditions"], new["conditions"])
    by_lower = {folder.lower(): settings for folder, settings in old["algorithms"].items()}
    entries = dict(old["algorithms"])
    for folder, settings in new["algorithms"].items():
        before = released.as_continued(by_lower.get(folder.lower(), settings), [settings])
        found += [f"{folder}: {text}" for text in differences(before, settings)]
        entries[folder] = settings | before
    if found:
        raise InputError(
            f"{where} holds results with other settings: {'; '.join(found)}. "
            "Use those, or another output folder"
        )
    present = [entries[f] for f, each in new["algorithms"].items() if "superseded" not in each]
    lists = {k: old[k] + [x for x in new[k] if x not in old[k]] for k in ("plans", "versions")}
    return old | lists | {"algorithms": with_present(entries, present)}


def _without_replaced(old: dict[str, Any], new: dict[str, Any], kept: Entries) -> dict[str, Any]:
    """The old manifest, less the entries outside `kept` whose label or folder a new one has."""
    labels = {settings["label"] for settings in new["algorithms"].values()}
    folders = set(map(str.lower, new["algorithms"]))
    entries = {
        folder: settings
        for folder, settings in old["algorithms"].items()
        if folder in kept or not (settings["label"] in labels or folder.lower() in folders)
    }
    plans = [p | {"algorithms": [f for f in p["algorithms"] if f in entries]} for p in old["plans"]]
    return old | {"algorithms": entries, "plans": [plan for plan in plans if plan["algorithms"]]}


def checked_against(path: Path, manifest: dict[str, Any]) -> dict[str, Any]:
    """The manifest that `path` would have after taking this one in."""
    if (path / MANIFEST).exists():
        old, kept = Results(path).manifest, stored_entries(path)
        if not kept and differences(old["conditions"], manifest["conditions"]):
            return manifest  # there is no trial to be unlike
        return joined(_without_replaced(old, manifest, kept), manifest, path)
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
