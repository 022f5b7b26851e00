"""Unpacking a data set into the cache: data files only, and only so much."""

import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import Any

from ...experiment.record import RECORD
from ...support.checks import InputError
from .archive import cache_folder

MAX_BYTES = 2 * 10**9
MAX_FILES = 200_000
_DATA = (".info", ".dat", ".tdat")  # not cocopp's pickles, which could run code


def unpacked(file: Path) -> Path:
    """The folder in the cache that holds a .tgz or .zip file's data."""
    import pooch

    target = cache_folder() / "unpacked" / pooch.file_hash(str(file))
    if not target.is_dir():
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".") as scratch:
            stage = Path(scratch, "data")
            stage.mkdir()
            try:
                _unpack(file, stage)
            except tarfile.FilterError as error:
                raise InputError(f"{file} holds a path that leads outside it: {error}") from None
            except (tarfile.TarError, zipfile.BadZipFile, EOFError, zlib.error, RuntimeError):
                raise InputError(f"{file} is not a whole, readable .tgz or .zip file") from None
            if not target.is_dir():  # another process may have been quicker
                stage.rename(target)
    return target


def _unpack(file: Path, folder: Path) -> None:
    if zipfile.is_zipfile(file):
        with zipfile.ZipFile(file) as zipped:
            zipped.extractall(folder, _wanted(file, zipped.infolist(), "filename", "file_size"))
    else:
        with tarfile.open(file) as tar:
            members = _wanted(file, tar, "name", "size")
            tar.extractall(folder, (m for m in members if m.isfile()), filter="data")


def _wanted(file: Path, members: Iterable[Any], name: str, size: str) -> Iterator[Any]:
    """The data files. `name` and `size` are what this kind of archive calls these attributes."""
    total = 0
    for count, member in enumerate(members, 1):
        total += getattr(member, size)
        if total > MAX_BYTES or count > MAX_FILES:
            raise InputError(f"{file} is over the limit of {MAX_BYTES} bytes or {MAX_FILES} files")
        path = PurePosixPath(getattr(member, name).replace("\\", "/"))  # as packed on Windows
        if path.suffix in _DATA or path.name == RECORD:
            setattr(member, name, str(path))
            yield member
