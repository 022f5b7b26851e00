"""The .tgz or .zip file of a BBOB submission."""

import io
import json
import tarfile
import time
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from ..experiment.revisions import without_version
from ..experiment.store import Results
from ..problems.coco import CocoSuite
from ..support.checks import InputError, unknown
from ..support.files import replacing
from ..support.labels import read_label
from ..support.progress import say
from .data.cocofiles import standard_files
from .data.notes import with_noise
from .data.own import own_data
from .pages.with_cocopp import cocopp_name
from .protocol import checked
from .tables import joined

_README = "README.txt"
_CHECK = b" COCO's protocol ("


@dataclass(frozen=True)
class About:
    """What a submission says of itself."""

    name: str | None = None
    author: str = ""
    description: str = ""


def export(
    results: Results, algorithm: str | None, output: Path | None, about: About, force: bool = False
) -> list[Path]:
    """One .tgz per algorithm, in the folder `output`; or `output` itself if it is a .tgz or .zip.

    Each file holds a README.txt with the check against COCO's protocol and the CPU timing.
    """
    folders = _chosen(results, algorithm)
    output = output or results.path
    zipped = output.name.lower().endswith(".zip")
    single = zipped or output.name.lower().endswith((".tgz", ".tar.gz"))
    if (single or about.name) and len(folders) > 1:
        entries = ((folder, results.algorithms[folder]) for folder in folders)
        listed = ", ".join(folder if "noise" in s else s["label"] for folder, s in entries)
        raise InputError(f"one file or name is for one algorithm: choose with -a among {listed}")
    if single and output.is_dir():
        raise InputError(f"{output} is a folder: remove it, or choose another name with -o")
    sets = {data.settings["folder"]: data for data in own_data(results)}
    labels = [read_label(about.name) if about.name else sets[folder].label for folder in folders]
    names = list(map(cocopp_name, labels if about.name else folders))
    paths = [output if single else output / f"{name}.tgz" for name in names]
    for path in paths:
        if path.exists() and not (force or _is_export(path)):
            raise InputError(f"{path} exists and is no export of ours. --force replaces it")
    for folder, label, name, path in zip(folders, labels, names, paths, strict=True):
        if name != label and (about.name or not sets[folder].settings.get("noise")):
            say(f"Note: {label} is called {name} in the file, since cocopp would garble that name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        settings = results.algorithms[folder] | results.conditions
        settings = {key: value for key, value in settings.items() if key != "label"}
        settings |= {key: text for key, text in vars(about).items() if text and key != "name"}
        comment = f"{json.dumps(settings)} {json.dumps(results.manifest['versions'])}"
        title, author = with_noise(label, settings), about.author and f"Author: {about.author}"
        verdict = checked(results, sets[folder]).rstrip()
        readme = joined(title, author, about.description, verdict, joint="\n\n") + "\n"
        logs = standard_files(sets[folder].logs(), results.suite.name, name, comment)
        files = chain([(_README, readme)], logs)
        with replacing(path) as file:
            (_zip if zipped else _tar)(file, ((f"{name}/{a}", b.encode()) for a, b in files))
        say(verdict)
    return paths


def _is_export(path: Path) -> bool:
    """Ours hold a README.txt with the check against COCO's protocol."""
    with suppress(OSError, EOFError, StopIteration, tarfile.TarError, zipfile.BadZipFile):
        if zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as zipped:
                name = next(name for name in zipped.namelist() if name.endswith(_README))
                return _CHECK in zipped.read(name)
        with tarfile.open(path) as tar:
            file = tar.extractfile(next(each for each in tar if each.name.endswith(_README)))
            return bool(file and _CHECK in file.read())
    return False


def _chosen(results: Results, algorithm: str | None) -> list[str]:
    if not isinstance(results.suite, CocoSuite):
        raise InputError("export is for COCO's suites, not the papers' testbeds or real problems")
    labels = {f: s["label"] for f, s in results.algorithms.items() if results.finished(f)}
    if not labels:
        raise InputError(f"{results.path} has no finished trial")
    key = algorithm and algorithm.casefold()
    names = {f: map(str.casefold, (f, k, without_version(k))) for f, k in labels.items()}
    folders = [folder for folder in labels if key in (None, *names[folder])]
    if not folders:
        raise unknown("algorithm", algorithm, labels.values())
    return folders


def _tar(file: BinaryIO, members: Iterable[tuple[str, bytes]]) -> None:
    with tarfile.open(fileobj=file, mode="w:gz") as tar:
        for name, content in members:
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(content), int(time.time())
            tar.addfile(member, io.BytesIO(content))


def _zip(file: BinaryIO, members: Iterable[tuple[str, bytes]]) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
