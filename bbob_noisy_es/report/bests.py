"""The two virtual bests that cocopp ships, read without importing or unpacking anything."""

import os
import tarfile
from collections.abc import Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from .cocofiles import Log
from .cocoreader import Flaw, Reader
from .ert import Data

BESTS = ("best2009", "best09-16")


def best_file(name: str) -> Path:
    spec = find_spec("cocopp")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("cocopp is not installed")
    return Path(spec.origin).parent / "refalgs" / f"{name}-bbob-noisy.tar.gz"


@cache
def _logs(name: str) -> list[Log]:
    texts = {}
    with tarfile.open(best_file(name)) as archive:
        for member in archive:
            if file := archive.extractfile(member):
                texts[os.path.normpath(member.name)] = file.read().decode()
    flaws: list[Flaw] = []
    reader = Reader(texts.get, flaws)
    return [log for path in texts if path.endswith(".info") for log in reader.trials(path)]


@cache
def virtual_best(name: str) -> Data:
    def logs() -> Iterator[Log]:
        return iter(_logs(name))

    return Data(name, logs, virtual=True)
