"""The .tgz file of a BBOB submission."""

import io
import json
import tarfile
import time
from pathlib import Path

from ..experiment.store import Results
from ..problems import suite
from ..support.checks import InputError, unknown
from ..support.files import replacing
from .cocofiles import standard_files
from .sources import own_logs


def export(results: Results, algorithm: str | None, output: Path | None) -> list[Path]:
    """One file per algorithm, in the folder `output`; or `output` itself if it is a .tgz."""
    if results.conditions["suite"] != suite.NAME:
        raise InputError(f"export is for {suite.NAME}, not the papers' testbeds")
    labels = {f: s["label"] for f, s in results.algorithms.items() if results.finished(f)}
    if not labels:
        raise InputError(f"{results.path} has no finished trial")
    key = algorithm and algorithm.casefold()
    folders = [f for f, label in labels.items() if key in (None, f.casefold(), label.casefold())]
    if not folders:
        raise unknown("algorithm", algorithm, labels.values())
    output = output or results.path
    single = output.name.endswith((".tgz", ".tar.gz"))
    if single and len(folders) > 1:
        raise InputError(f"one .tgz holds one algorithm: choose with -a among {', '.join(folders)}")
    paths = [output if single else output / f"{folder}.tgz" for folder in folders]
    for folder, path in zip(folders, paths, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        settings = results.algorithms[folder] | results.conditions
        settings = {key: value for key, value in settings.items() if key != "label"}
        comment = f"{json.dumps(settings)} {json.dumps(results.manifest['versions'])}"
        with replacing(path) as file, tarfile.open(fileobj=file, mode="w:gz") as tar:
            for name, text in standard_files(own_logs(results, folder), folder, comment):
                member, content = tarfile.TarInfo(f"{folder}/{name}"), text.encode()
                member.size, member.mtime = len(content), int(time.time())
                tar.addfile(member, io.BytesIO(content))
    return paths
