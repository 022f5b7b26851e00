"""COCO's bbob-noisy data archive: finding a data set by name, downloading and caching it."""

import ast
import hashlib
import os
import re
import urllib.parse
import urllib.request
from http.client import HTTPException
from pathlib import Path
from typing import BinaryIO

import platformdirs

from ..support.checks import InputError, shown, unknown
from ..support.files import replacing
from ..support.progress import say

_OFFICIAL = "https://numbbo.github.io/data-archive/data-archive/bbob-noisy"
_INDEX = "coco_archive_definition.txt"
_TIMEOUT = 8
_MAX_INDEX_BYTES = 10**6
_MAX_DOWNLOAD_BYTES = 10**9


def cache_folder() -> Path:
    return Path(
        os.environ.get("BBOB_NOISY_ES_CACHE") or platformdirs.user_cache_dir("bbob-noisy-es")
    )


def index_path() -> Path:
    return cache_folder() / "archive" / _INDEX


def _address(name: str) -> str:
    base = os.environ.get("BBOB_NOISY_ES_ARCHIVE") or _OFFICIAL
    return f"{base.rstrip('/')}/{urllib.parse.quote(name)}"


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def short_name(entry: str) -> str:
    """'2009/BIPOP-CMA-ES_hansen_noisy.tgz' is 'BIPOP-CMA-ES'."""
    stem = re.sub(r"\.(tgz|tar\.gz|zip)$", "", entry.rpartition("/")[2])
    return re.sub(r"_[^_]+_(bbob-)?noisy$", "", stem)


def index(refresh: bool = False) -> dict[str, str]:
    """The SHA-256 sum of each data set. Nothing is cached unless it arrived whole."""
    path = index_path()
    if path.exists() and not refresh:
        try:
            return _read_index(path.read_bytes())
        except InputError:
            pass  # fetched again
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as file:
        _download(_INDEX, file, _MAX_INDEX_BYTES, path)
        file.flush()
        return _read_index(Path(file.name).read_bytes())


def _read_index(content: bytes) -> dict[str, str]:
    try:
        rows = ast.literal_eval(content.decode("utf-8-sig").strip())
        entries = {str(row[0]): str(row[1]).lower() for row in rows if row[0] != "_url_"}
    except (ValueError, SyntaxError, TypeError, LookupError, RecursionError, MemoryError):
        entries = {}
    # An entry becomes a path in the cache.
    safe = r"([\w+][\w+. -]*/)*[\w+][\w+. -]*"
    if not entries or not all(re.fullmatch(safe, entry) for entry in entries):
        raise InputError(f"{_address(_INDEX)} is not an index of a COCO archive")
    return entries


def _matches(name: str, entries: dict[str, str]) -> list[str]:
    """cocopp puts the suite in front of a name, and in figures has spaces for underscores."""

    def folded(text: str) -> str:
        return text.casefold().replace("\\", "/").replace(" ", "_").removeprefix("bbob-noisy/")

    key = folded(name)
    exact = [entry for entry in entries if key in (folded(entry), folded(short_name(entry)))]
    return exact or [entry for entry in entries if key in folded(entry)]


def fetch(name: str) -> tuple[str, Path]:
    """The entry that a name means, and its checked file in the cache."""
    try:
        entries = index()
    except InputError as error:
        raise InputError(
            f"{shown(name)} is no local path, and is not cached: {error}. Or fetch its .tgz, which "
            "that index lists, on another machine and give --compare the path"
        ) from None
    if not _matches(name, entries):
        try:
            entries = index(refresh=True)  # the archive may have grown
        except InputError:
            say("Note: the archive cannot be reached, so its cached index is used.")
    found = _matches(name, entries)
    if not found:
        raise unknown("data set", name, sorted(map(short_name, entries), key=str.casefold))
    if len(found) > 1:
        raise InputError(f"{shown(name)} is ambiguous. It matches: {', '.join(found)}")
    entry, path = found[0], cache_folder() / "archive" / found[0]
    if not path.exists() or sha256(path) != entries[entry]:
        path.unlink(missing_ok=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as file:
            if _download(entry, file, _MAX_DOWNLOAD_BYTES, path) != entries[entry]:
                raise InputError(
                    f"{_address(entry)} has the wrong SHA-256 checksum, and was not kept. "
                    "If the archive has changed, `list --archive` renews its index"
                )
        say(f"Downloaded {entry}")
    return entry, path


def _download(name: str, file: BinaryIO, limit: int, home: Path) -> str:
    """Write an archive's file, and return its SHA-256 sum."""
    address, digest, size, cause = _address(name), hashlib.sha256(), 0, ""
    try:
        with urllib.request.urlopen(address, timeout=_TIMEOUT) as response:
            while size <= limit and (block := response.read(1 << 20)):
                file.write(block)
                digest.update(block)
                size += len(block)
            promised = int(response.headers.get("Content-Length") or 0)
        if size > limit:
            cause = f"it is over the limit of {limit} bytes"
        elif size < promised:
            cause = f"the download was cut off after {size} of {promised} bytes"
    except (OSError, ValueError, HTTPException) as error:
        cause = str(error) or type(error).__name__
    if cause:
        raise InputError(f"cannot download {address} ({cause}). Fetch it and save it as {home}")
    return digest.hexdigest()
