"""The files that keep compiled kernels. Whatever goes wrong with them only costs a compilation.

Numba finds the folder, and turns machine code into data and back. Its own files do not serve:
they have no checksum, and after a failed write its index points to an earlier release's code.
"""

import hashlib
import pickle
import sys
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numba
from filelock import FileLock
from numba.core.serialize import dumps

from .files import replace_file


@dataclass
class KernelFile:
    """It stands in for Numba's `IndexDataCacheFile`. A key names the signature and the CPU."""

    folder: Path
    name: str
    source: bytes  # as it was imported, since an upgrade may have replaced the file
    locks: ExitStack
    patience: ClassVar[float] = 10  # seconds to wait while another process compiles

    def load(self, key: Any) -> Any:
        if found := self._read(key):
            return found
        try:  # of many new workers one compiles, and the others then find its file
            self.locks.enter_context(FileLock(self.folder / "kernels.lock", self.patience))
        except (OSError, NotImplementedError):
            KernelFile.patience = 0
        return self._read(key)

    def save(self, key: Any, data: Any) -> None:
        content = dumps(data)
        replace_file(self._path(key), self._checksum(content) + content)

    def _read(self, key: Any) -> Any:
        with suppress(OSError):
            stored = self._path(key).read_bytes()
            if stored[:32] == self._checksum(stored[32:]):
                return pickle.loads(stored[32:])
        return None

    def _path(self, key: Any) -> Path:
        kind = hashlib.sha256(f"{key} {sys.version} {numba.__version__}".encode()).hexdigest()
        return self.folder / f"{self.name}.{kind[:16]}.nbc"

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self.source + content).digest()
