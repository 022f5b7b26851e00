"""The .tgz or .zip file of a BBOB submission."""

import io
import json
import re
import tarfile
import time
import zipfile
from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from ..experiment.store import Results
from ..problems.bbob_noisy import SUITE as suite
from ..support.checks import InputError, unknown
from ..support.files import replacing
from .cocofiles import standard_files
from .own import own_logs
from .protocol import checked


def export(
    results: Results,
    algorithm: str | None,
    output: Path | None,
    tell: Callable[[str], object] = lambda text: None,
) -> list[Path]:
    """One .tgz per algorithm, in the folder `output`; or `output` itself if it is a .tgz or .zip.

    Each file holds a README.txt with the check against COCO's protocol and the CPU timing.
    `tell` is given that text too.
    """
    folders = _chosen(results, algorithm)
    output = output or results.path
    zipped = output.name.lower().endswith(".zip")
    single = zipped or output.name.lower().endswith((".tgz", ".tar.gz"))
    if single and len(folders) > 1:
        labels = ", ".join(results.algorithms[folder]["label"] for folder in folders)
        raise InputError(f"one file holds one algorithm: choose with -a among {labels}")
    if single and output.is_dir():
        raise InputError(f"{output} is a folder: remove it, or choose another name with -o")
    paths = [output if single else output / f"{folder}.tgz" for folder in folders]
    for folder, path in zip(folders, paths, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        settings = results.algorithms[folder] | results.conditions
        settings = {key: value for key, value in settings.items() if key != "label"}
        comment = f"{json.dumps(settings)} {json.dumps(results.manifest['versions'])}"
        verdict = checked(results, folder)
        logs = standard_files(own_logs(results, folder), folder, comment)
        files = chain(logs, [("README.txt", verdict)])
        with replacing(path) as file:
            (_zip if zipped else _tar)(file, ((f"{folder}/{a}", b.encode()) for a, b in files))
        tell(verdict.rstrip())
    return paths


def _chosen(results: Results, algorithm: str | None) -> list[str]:
    if results.suite.scored_by != "targets":
        raise InputError(f"export is for {suite.name}, not the papers' testbeds or real problems")
    labels = {f: s["label"] for f, s in results.algorithms.items() if results.finished(f)}
    if not labels:
        raise InputError(f"{results.path} has no finished trial")
    key = algorithm and algorithm.casefold()
    folders = [
        folder
        for folder, label in labels.items()  # without a revision, a label means all of them
        if key in (None, folder.casefold(), label.casefold(), re.sub(r"@\d+", "", label).casefold())
    ]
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
