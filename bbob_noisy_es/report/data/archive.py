"""COCO's data archives: finding a data set by name, downloading and caching it."""

import ast
import os
import re
import tempfile
import urllib.parse
from contextlib import suppress
from pathlib import Path

import platformdirs

from ...support.checks import InputError, shown, unknown
from ...support.files import replace_file
from ...support.progress import say

_OFFICIAL = "https://numbbo.github.io/data-archive/data-archive"
_MIRRORED = "bbob-noisy"  # the suite whose folder BBOB_NOISY_ES_ARCHIVE names
_INDEX = "coco_archive_definition.txt"
_TIMEOUT = 8
_CHUNK = 2**14
_MAX_INDEX_BYTES = 10**6
_MAX_DOWNLOAD_BYTES = 10**9


def cache_folder() -> Path:
    chosen = os.environ.get("BBOB_NOISY_ES_CACHE")
    return Path(chosen or platformdirs.user_cache_dir("bbob-noisy-es"))


def _cached(suite: str, name: str) -> Path:
    return cache_folder() / ("archive" if suite == _MIRRORED else f"archive-{suite}") / name


def index_path(suite: str) -> Path:
    return _cached(suite, _INDEX)


def _address(suite: str, name: str) -> str:
    """A mirror has the other suites beside the one that it names."""
    base = (os.environ.get("BBOB_NOISY_ES_ARCHIVE") or f"{_OFFICIAL}/{_MIRRORED}").rstrip("/")
    base = base if suite == _MIRRORED else urllib.parse.urljoin(base, suite)
    return f"{base}/{urllib.parse.quote(name)}"


def short_name(entry: str) -> str:
    """'2009/BIPOP-CMA-ES_hansen_noisy.tgz' is 'BIPOP-CMA-ES'."""
    stem = re.sub(r"\.(tgz|tar\.gz|zip)$", "", entry.rpartition("/")[2])
    return re.sub(r"_[^_]+_((bbob-)?noisy|noiseless)$", "", stem)


def index(suite: str, refresh: bool = False) -> dict[str, str]:
    """The SHA-256 sum of each data set. Nothing is cached unless it arrived whole."""
    path = index_path(suite)
    if path.exists() and not refresh:
        with suppress(InputError):  # a damaged one is fetched again
            return _read_index(path.read_bytes())
    with tempfile.TemporaryDirectory() as scratch:  # the cached index stays until this is sound
        file = _retrieve(suite, _INDEX, None, Path(scratch, _INDEX), _MAX_INDEX_BYTES)
        content = file.read_bytes()
    entries = _read_index(content)
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, content)
    return entries


def _read_index(content: bytes) -> dict[str, str]:
    try:
        rows = ast.literal_eval(content.decode("utf-8-sig").strip())
        entries = {str(row[0]): str(row[1]).lower() for row in rows if row[0] != "_url_"}
    except (ValueError, SyntaxError, TypeError, LookupError, RecursionError, MemoryError):
        entries = {}
    # An entry becomes a path in the cache.
    safe = r"([\w+][\w+. -]*/)*[\w+][\w+. -]*"
    if not entries or not all(re.fullmatch(safe, entry) for entry in entries):
        raise InputError(f"the archive's {_INDEX} is not an index of a COCO archive")
    return entries


def _matches(name: str, entries: dict[str, str]) -> list[str]:
    """cocopp puts the suite in front of a name, and in figures has spaces for underscores."""

    def folded(text: str) -> str:
        return re.sub(r"^bbob(-noisy)?/", "", text.casefold().replace("\\", "/").replace(" ", "_"))

    key = folded(name)
    exact = [entry for entry in entries if key in (folded(entry), folded(short_name(entry)))]
    return exact or [entry for entry in entries if key in folded(entry)]


def fetch(suite: str, name: str) -> tuple[str, Path]:
    """The entry that a name means, and its checked file in the cache."""
    try:
        entries = index(suite)
    except InputError as error:
        raise InputError(
            f"{shown(name)} is no local path, and is not cached: {error}. Or fetch its .tgz, which "
            "that index lists, on another machine and give --compare the path"
        ) from None
    if not _matches(name, entries):
        try:
            entries = index(suite, refresh=True)  # the archive may have grown
        except InputError:
            say("Note: the archive cannot be reached, so its cached index is used.")
    found = _matches(name, entries)
    if not found:
        raise unknown("data set", name, sorted(map(short_name, entries), key=str.casefold))
    if len(found) > 1:
        raise InputError(f"{shown(name)} is ambiguous. It matches: {', '.join(found)}")
    (entry,) = found
    path = _cached(suite, entry)
    return entry, _retrieve(suite, entry, entries[entry], path, _MAX_DOWNLOAD_BYTES)


class _SizeLimit:
    """pooch's progress bar, which here only ends a download that grows too large."""

    def __init__(self, limit: int) -> None:
        self._limit, self._size = limit, 0

    def update(self, size: int) -> None:
        self._size += size
        if self._size > self._limit + _CHUNK:  # pooch reports whole chunks
            raise OSError(f"it is over the limit of {self._limit} bytes")

    def reset(self) -> None:
        self._size = 0

    def close(self) -> None:
        pass


def _retrieve(suite: str, name: str, sha256: str | None, path: Path, limit: int) -> Path:
    """An archive's file at `path`. It is downloaded unless it is there, with that checksum."""
    import pooch

    pooch.get_logger().disabled = True
    address, home = _address(suite, name), _cached(suite, name)
    get = pooch.HTTPDownloader(progressbar=_SizeLimit(limit), chunk_size=_CHUNK, timeout=_TIMEOUT)
    try:
        return Path(pooch.retrieve(address, sha256, path.name, path.parent, downloader=get))
    except OSError as error:
        cause = " ".join(str(error).split())
        raise InputError(
            f"cannot download {address} ({cause}). Fetch it and save it as {home}"
        ) from None
    except ValueError:
        raise InputError(
            f"{address} has the wrong SHA-256 checksum, and was not kept. "
            "If the archive has changed, `list --archive` renews its index"
        ) from None
