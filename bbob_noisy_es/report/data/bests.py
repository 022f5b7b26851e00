"""The two virtual bests that cocopp ships, read without importing or unpacking anything."""

import math
import os
import tarfile
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from ...problems.bbob_noisy import SUITE
from ...problems.coco import CocoSuite
from .cocoreader import IndexReader
from .ert import Data, record_of

BESTS = ("best2009", "best09-16")


def best_file(name: str, suite: str) -> Path:
    spec = find_spec("cocopp")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("cocopp is not installed")
    return Path(spec.origin).parent / "refalgs" / f"{name}-{suite}.tar.gz"


@cache
def virtual_best(name: str, suite: CocoSuite = SUITE) -> Data:
    texts = {}
    with tarfile.open(best_file(name, suite.name)) as archive:
        for member in archive:
            if file := archive.extractfile(member):
                texts[os.path.normpath(member.name)] = file.read().decode()
    reader, data = IndexReader(texts.get, [], suite), Data(name, table={}, suite=suite)
    for log in (log for path in texts if path.endswith(".info") for log in reader.trials(path)):
        erts = Data(name, {log.cell: [record_of(log)]}).ert(log.cell)  # its one trial holds them
        data.cells[log.cell] = erts, bool(erts[-1] < math.inf)
    return data
