"""Unpacking a data set into the cache: data files only, and only so much."""

import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from ..experiment.store import RECORD
from ..support.checks import InputError, shown
from .archive import cache_folder, sha256

MAX_BYTES = 2 * 10**9
MAX_FILES = 200_000
_DATA = (".info", ".dat", ".tdat")  # not cocopp's pickles, which could run code


def unpacked(file: Path) -> Path:
    """The folder in the cache that holds a .tgz or .zip file's data."""
    target = cache_folder() / "unpacked" / sha256(file)
    if not target.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
            stage = Path(scratch, "data")
            stage.mkdir()
            try:
                _unpack(file, stage)
            except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError):
                raise InputError(f"{file} is not a whole, readable .tgz or .zip file") from None
            if not target.is_dir():  # another process may have been quicker
                stage.rename(target)
    return target


def _members(file: Path) -> Iterator[tuple[str, int, Callable[[], Any] | None]]:
    """Each member's name and size and, if it is a regular file, a way to open it."""
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as zipped:
            for item in zipped.infolist():
                opener = None if item.is_dir() else partial(zipped.open, item)
                yield item.filename, item.file_size, opener
    else:
        with tarfile.open(file) as tar:
            for member in tar:
                regular = member.isfile()
                yield (
                    member.name,
                    member.size,
                    partial(tar.extractfile, member) if regular else None,
                )


def _unpack(file: Path, folder: Path) -> None:
    total = 0
    for count, (name, size, open_member) in enumerate(_members(file), 1):
        total += size
        if total > MAX_BYTES or count > MAX_FILES:
            raise InputError(f"{file} is over the limit of {MAX_BYTES} bytes or {MAX_FILES} files")
        path = PurePosixPath(name.replace("\\", "/"))
        if open_member is None or (path.suffix not in _DATA and path.name != RECORD):
            continue
        if path.is_absolute() or ".." in path.parts or ":" in path.parts[0]:
            raise InputError(f"{file} holds a path that leads outside it: {shown(name)}")
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        with open_member() as source, (folder / path).open("wb") as sink:
            shutil.copyfileobj(source, sink)
